"""One side of a comparison: a spec, compiled with the tables that lie beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from corrspec.compiler.pipeline import compile_spec
from corrspec.compiler.registers.expansion import with_registers
from corrspec.core.diagnostics import Findings
from corrspec.language.construct import At, Named, Term
from corrspec.language.statements import Declaration, Definition, Spec
from corrspec.plan import Plan
from corrspec.tables.grid import Grid
from corrspec.tables.source import Tables


class _TablesWithSpares(Tables):
    """git hands over a spec without its neighbours, so a missing table is looked for in other folders."""

    def __init__(self, folder: str | None, spares: Sequence[Path]) -> None:
        super().__init__(folder)
        self._spares = spares
        self.borrowed: dict[str, Path] = {}

    def made(self, path: str, part: str | None, read: Callable[[Path], Grid]) -> Grid:
        relative = path.replace("\\", "/")
        if (path, part) not in self.grids and not _exists(self._folder / relative):
            for folder in self._spares:
                if _exists(folder / relative):
                    self.grids[path, part] = Tables(str(folder)).made(path, part, read)
                    self.borrowed[path] = folder / relative
                    break
        return super().made(path, part, read)


def _exists(file: Path) -> bool:
    try:
        return file.exists()
    except OSError:
        return False


@dataclass(frozen=True)
class Version:
    side: str
    """OLD or NEW."""
    written: Spec
    plan: Plan
    registers: dict[str, list[str]] = field(default_factory=dict)
    """The names of each register's risks."""
    borrowed: dict[str, Path] = field(default_factory=dict)
    """The tables that were not beside the spec, and the files that stood in for them."""


def read_version(side: str, spec: Spec, spares: Sequence[Path]) -> Version:
    tables = _TablesWithSpares(spec.source.folder, spares)
    plan = compile_spec(spec, tables=tables)
    return Version(side, spec, plan, _registers(spec, tables), tables.borrowed)


def _registers(spec: Spec, tables: Tables) -> dict[str, list[str]]:
    """The compiler spells a register out inside a sum, so a sum of each is added and read back."""
    names = [item.name for item in spec.all(Declaration) if item.family.name.key == "register"]
    if not names:
        return {}
    sums = [At(name.span).definition(f"`{name.key}`", Term("sum", Named(name.text))) for name in names]
    probed = spec.model_copy(update={"statements": (*spec.statements, *sums)})
    spelled = with_registers(probed, tables, Findings())[0].all(Definition)[-len(sums) :]
    return {
        name.key: [step.word for step in total.value.names()]
        for name, total in zip(names, spelled, strict=True)
    }
