"""A workbook's program with its inputs' places: what is recalculated for some trials, here or on a worker."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic, warning
from corrspec.core.names import count_of
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.evaluation.program import Program
from corrspec.workbook.running.run_draws import AnonymousUniforms, RunDraws, Tally
from corrspec.workbook.running.wiring import Wiring

_MOST_BLOCKS = 100


@dataclass(frozen=True)
class Job:
    """Some trials of one simulation."""

    seed: int
    trials: int
    is_stratified: bool
    scenario: int
    inputs: Mapping[Any, Floats | float]
    uniforms: Mapping[tuple[Key, int], Floats]
    part: range | None = None
    """Which trials the arrays hold, if not all."""

    def draws(self, tally: Tally) -> Callable[[range], RunDraws]:
        """For each chunk of its trials."""
        anonymous = AnonymousUniforms(self.seed, self.trials, self.is_stratified)
        first = self.part.start if self.part else 0
        return lambda chunk: RunDraws(chunk, self.scenario, anonymous, self.uniforms, tally, first)

    def among(self, part: range) -> "Job":
        rows = slice(part.start, part.stop)
        inputs = {key: own[rows] if isinstance(own, np.ndarray) else own for key, own in self.inputs.items()}
        return replace(
            self, inputs=inputs, uniforms={key: own[rows] for key, own in self.uniforms.items()}, part=part
        )


@dataclass
class Recalculated:
    values: Sequence[Floats]
    """A row for each result."""
    block_sums: Floats
    failures: dict[Key, str]
    """Why a cell's draw first failed."""
    with_value_errors: set[Any]
    unsettled: dict[Key, int]


class Recalculation:
    def __init__(self, workbook: AddInWorkbook, wiring: Wiring) -> None:
        self.workbook, self.wiring = workbook, wiring
        replaceable = [cell for cell in wiring.in_scenarios if cell in workbook.book.formulas]
        self.program = Program(wiring.graph(workbook), [*wiring.results.values()], replaceable)
        self.blocks = _blocks(self.program, workbook, wiring)
        """The cells whose draws have no column, as the drivers group them."""
        self._block_of = {cell: index for index, cells in enumerate(self.blocks) for cell in cells}
        self._lock = threading.Lock()

    def run(self, job: Job, into: Sequence[Floats] = ()) -> Recalculated:
        """The first results go `into` these rows, which spares a long run a second copy of them."""
        part, program = job.part or range(job.trials), self.program
        tally = Tally(self._block_of, np.zeros((len(self.blocks), len(part))))
        with self._lock:  # The program remembers its last run.
            program.with_value_errors = set()
            values = [*into, *np.empty((len(program.outputs) - len(into), len(part)))]
            program.fill(values, len(part), job.inputs, job.draws(tally))
            failures = {cell: problem for cell, (_, problem) in tally.failures.items()}
            return Recalculated(
                values, tally.block_sums, failures, program.with_value_errors, program.unsettled
            )


def _blocks(program: Program, workbook: AddInWorkbook, wiring: Wiring) -> list[list[Key]]:
    """Copies of one formula on one sheet. If those are too many, the smallest are taken together by sheet."""
    graph, with_columns = program.graph, {cell for cell, _ in wiring.uniforms.values()}
    by_shape: dict[tuple[str, int], list[Key]] = defaultdict(list)
    cells = program.precedents.formulas
    if program.precedents.is_open:
        cells = cells | {
            cell: graph.compiled(cell) for cell in program.check.values if graph.is_formula(cell)
        }
    for cell, compiled in cells.items():
        if compiled.shape.draws and (cell not in with_columns or len(workbook.calls(cell).sites) > 1):
            by_shape[cell[0], id(compiled.shape)].append(cell)
    blocks = sorted(map(sorted, by_shape.values()), key=len, reverse=True)
    rest: dict[str, list[Key]] = defaultdict(list)
    for block in blocks[_MOST_BLOCKS:]:
        rest[block[0][0]] += block
    return sorted([*blocks[:_MOST_BLOCKS], *map(sorted, rest.values())])


_MOST_FAILURES = 3


def run_warnings(program: Program, result: Recalculated, count: int) -> list[Diagnostic]:
    """What only a run shows of its first `count` results, the outputs. If bad parameters left no output a single value, it is refused."""
    book, outputs, found = program.graph.book, result.values[:count], []
    for cell, trials in result.unsettled.items():
        message = (
            f"The circular reference at {Address(*cell)} does not settle in {count_of(trials, 'trial')}."
        )
        found.append(
            warning("not-settled", message, hint="Their values are those of the last pass, as in Excel.")
        )
    if not result.failures:
        return found
    failing = sorted(result.failures)
    behind = program.precedents.behind({cell: 1 << index for index, cell in enumerate(failing)})
    are_empty = not any(np.isfinite(row).any() for row in outputs)
    reaching = 0
    for cell in program.outputs[: len(outputs)]:
        if are_empty or cell in result.with_value_errors:
            reaching |= behind.get(cell, 0)
    for cell in [cell for index, cell in enumerate(failing) if reaching >> index & 1][:_MOST_FAILURES]:
        if are_empty:
            raise book.refuse(cell, result.failures[cell])
        message = f"In some trials the draw in {Address(*cell)} is an error: {result.failures[cell]}"
        found.append(
            warning(
                "bad-parameters", message, hint="An output's statistics leave out the trials that it spoils."
            )
        )
    return found
