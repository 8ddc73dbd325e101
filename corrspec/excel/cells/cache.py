"""Keeps recent runs, so that thousands of CS_DRAW cells cost one sampling."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from corrspec import api
from corrspec.api import Sample
from corrspec.core import limits
from corrspec.core.diagnostics import Diagnostic, SpecError, refusal
from corrspec.core.files import fingerprint
from corrspec.core.places import ArgumentPlace
from corrspec.excel.cells.arguments import SpecText
from corrspec.language.construct import At, Term
from corrspec.language.parser import load, parse
from corrspec.language.statements import Spec
from corrspec.language.usage import reads_files
from corrspec.tables.grid import Grid
from corrspec.tables.source import Tables

MOST_RUNS = 32
MOST_BYTES = 500_000_000
_MATRIX_NAME = "the matrix argument"
FolderFinder = Callable[[], Path | None]


@dataclass(frozen=True)
class Outcome:
    """A sample, or the errors that prevented it. Errors are kept too, since every cell would repeat them."""

    sample: Sample | None
    errors: tuple[Diagnostic, ...]
    files: dict[Path, object]

    @property
    def size(self) -> int:
        return 0 if self.sample is None else self.sample.values.nbytes


_recent: OrderedDict[object, Outcome] = OrderedDict()


def outcome_of(
    spec: SpecText, n: int | None, seed: int | None, matrix: Grid | None, find_folder: FolderFinder
) -> Outcome:
    # Asking Excel for the folder is slow, and only a spec that names a file needs it.
    folder = find_folder() if spec.is_path or _reads_files(spec.text) else Path()
    key = (spec.text, n, seed, matrix and tuple(map(tuple, matrix.rows)), folder)
    outcome = _recent.pop(key, None)
    if outcome is None or any(fingerprint(path) != mark for path, mark in outcome.files.items()):
        outcome = _run(spec, n, seed, matrix, folder)
    _recent[key] = outcome
    while len(_recent) > 1 and (
        len(_recent) > MOST_RUNS or sum(kept.size for kept in _recent.values()) > MOST_BYTES
    ):
        _recent.popitem(last=False)
    return outcome


@lru_cache(maxsize=MOST_RUNS)
def _parsed(text: str) -> Spec | tuple[Diagnostic, ...]:
    try:
        return parse(text)
    except SpecError as error:
        return error.diagnostics


@lru_cache(maxsize=MOST_RUNS)
def _reads_files(text: str) -> bool:
    return isinstance(spec := _parsed(text), Spec) and reads_files(spec)


def _run(
    text: SpecText, n: int | None, seed: int | None, matrix: Grid | None, folder: Path | None
) -> Outcome:
    files: dict[Path, object] = {}
    tables = None
    try:
        spec = _read(text, folder, files)
        if matrix:
            stated = At(ArgumentPlace("the matrix")).correlation((), Term("table", _MATRIX_NAME))
            spec = Spec.model_construct(statements=(*spec.statements, stated), source=spec.source)
        tables = Tables(spec.source.folder, {(_MATRIX_NAME, None): matrix} if matrix else None)
        plan = api.compile_with(spec, n, seed, tables)
        if spec.source.folder is None and any(not path.is_absolute() for path in tables.files):
            raise _unsaved()
        limits.require_at_most(
            plan.settings.samples,
            limits.SHEET_ROWS,
            "samples for a cell function",
            hint="Use the command line.",
        )
        return Outcome(api.sample(plan), (), files | tables.files)
    except SpecError as error:
        if folder is None and error.diagnostics[0].code == "file":
            error = _unsaved()
        return Outcome(None, error.diagnostics, files | (tables.files if tables else {}))


def _read(text: SpecText, folder: Path | None, files: dict[Path, object]) -> Spec:
    if not text.is_path:
        if not isinstance(spec := _parsed(text.text), Spec):
            raise SpecError(spec)
        return spec.model_copy(
            update={"source": replace(spec.source, folder=str(folder) if folder else None)}
        )
    path = Path(text.text.strip('"').replace("\\", "/"))
    if folder is None and not path.is_absolute():
        raise _unsaved()
    path = (folder or Path()) / path
    files[path] = fingerprint(path)
    return load(path)


def _unsaved() -> SpecError:
    return refusal(
        "file",
        "Paths start from the workbook's folder, and this workbook has none on this computer.",
        hint="Save it, and press Ctrl+Alt+F9. If it is on OneDrive or SharePoint, give the full path.",
    )
