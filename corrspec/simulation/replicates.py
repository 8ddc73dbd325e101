"""Further runs of a plan on other seeds, as large as a budget allows.

Work is counted in rough nanoseconds and never timed, so that every machine makes the same replicates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from corrspec.compiler.pipeline import compile_spec
from corrspec.core import limits
from corrspec.core.runtime import listening, progress
from corrspec.engine.records import Run
from corrspec.engine.run import run as run_plan
from corrspec.engine.run import why_not_streamable
from corrspec.language.statements import Setting
from corrspec.plan import Block, Plan

REPLICATES = 10
_SEED_FAMILY = 0x1A7E
_FEWEST_ROWS = 500
_SHORT = 6e8
_SHORT_WITHOUT_STAND_IN = 2e9
"""For figures, scenarios and workbooks, whose replicates cannot be made cheaper or be replaced by batches."""
_SHARE_OF_A_LONG_RUN = 0.6
_FAILURES = (ValueError, ArithmeticError, MemoryError)  # A SpecError is a ValueError.


@dataclass(frozen=True)
class Design:
    rows: int
    is_searched: bool
    """False if refinement and annealing are left out."""


def affordable_design(run: Run) -> Design | None:
    """The replicates most like the run that the budget allows. None if batches of its rows must do."""
    plan, trace, rows = _whole_plan(run), run.trace, run.columns.shape[1]
    if plan.fixed_trials:
        return None  # Another seed would repeat the library's trials, and show no spread.
    is_special = trace.figures or trace.scenarios or trace.repeat
    own = _row_work(run) * plan.settings.samples + _fixed_work(run) + _search_work(run, rows, False) / 2
    each = max(_SHORT_WITHOUT_STAND_IN if is_special else _SHORT, _SHARE_OF_A_LONG_RUN * own) / REPLICATES
    can_adjust = not _has_scenario_plans(plan)
    for is_searched in (True, False) if can_adjust else (True,):
        fixed = _fixed_work(run) + is_searched * _search_work(run, rows, can_adjust)
        most = int((each - fixed) / _row_work(run))
        if most >= rows and not run.totals:
            return Design(rows, is_searched)
        if not why_not_streamable(plan) and not trace.figures:
            return None  # Independent rows are their own replicates.
        most = min(most, rows // 2 if run.totals else rows)
        if most >= _FEWEST_ROWS:
            is_sobol = plan.settings.sampling == "sobol"
            return Design(1 << most.bit_length() - 1 if is_sobol else most, is_searched)
    return None


def replicates_of(run: Run, design: Design) -> Iterator[Run]:
    """One at a time, to spare memory. One that is refused is left out."""
    repeat, whole, model = run.trace.repeat or run_plan, _whole_plan(run), None
    for index, seed in enumerate(_further_seeds(run.plan.settings.seed)):
        progress("Working out intervals", index / REPLICATES)
        try:
            with listening(lambda *_: None):
                if _has_scenario_plans(whole):
                    plan = _compiled(whole, design.rows, seed)
                else:
                    model = model or _adjusted(whole, design)
                    plan = replace(model, settings=replace(model.settings, seed=seed))
                replicate = repeat(plan)
        except _FAILURES:
            continue
        yield replicate


def _further_seeds(seed: int) -> list[int]:
    states = np.random.SeedSequence([_SEED_FAMILY, seed]).generate_state(REPLICATES, np.uint64)
    return [int(state) & limits.LARGEST_SEED for state in states]


def _whole_plan(run: Run) -> Plan:
    """A scenario's own plan knows nothing of the others."""
    return run.trace.scenarios[0].run.plan if run.trace.scenarios else run.plan


def _has_scenario_plans(plan: Plan) -> bool:
    """They have settings of their own, which only the compiler keeps in step."""
    return bool(getattr(plan, "scenarios", ()))


def _compiled(plan: Plan, rows: int, seed: int) -> Plan:
    spec = plan.spec
    if plan.settings.generator_state:  # It would give every replicate the same numbers.
        stated = [item for item in spec.all(Setting) if item.word == "generator"]
        kept = tuple(item for item in spec.statements if item not in stated)
        spec = spec.model_copy(update={"statements": kept})
    return compile_spec(spec, rows, seed, plan.tables)


def _adjusted(plan: Plan, design: Design) -> Plan:
    if design.rows != plan.settings.samples:
        plan = _compiled(plan, design.rows, 0)
    # Most of a search goes on decimals that no figure feels. Chance alone would miss by 1 / sqrt(rows).
    tolerance = max(plan.settings.tolerance, 0.03 / design.rows**0.5)
    plan = replace(plan, settings=replace(plan.settings, tolerance=tolerance, generator_state=()))
    if design.is_searched:
        return plan
    return replace(plan, blocks=tuple(Block((group,), group.members, group.targets) for group in plan.groups))


def _copies(run: Run) -> int:
    return max(1, len(run.trace.scenarios))


def _row_work(run: Run) -> float:
    plan = run.plan
    drawn = len(plan.variables)
    each = 200 if why_not_streamable(plan) else 70
    return _copies(run) * (each * drawn + 40 * (plan.width - drawn) + 10 * run.trace.formulas)


def _fixed_work(run: Run) -> float:
    plan = run.plan
    steps = sum(column.width for column in plan.columns if column.kind == "output")
    compiling = _has_scenario_plans(_whole_plan(run)) * (3e6 + 4e5 * len(plan.columns))
    return _copies(run) * (
        5e5
        + 8e5 * len(plan.variables)
        + 1e5 * len(plan.derived)
        + 1e4 * steps
        + 5e4 * run.trace.formulas
        + compiling
    )


def _search_work(run: Run, rows: int, is_loose: bool) -> float:
    """Beyond the part that grows with the rows."""
    total = 0.0
    for block in (block for block in run.plan.blocks if block.forcing):
        count = len(block.members)
        work = 2e6 * count + 5e4 * count**2 * min(1, 1000 / rows)
        work *= 2.5 if rows <= 400 else 1
        work *= 2 + rows / 100 if run.plan.settings.measure == "kendall" else 1
        if getattr(block.method, "schedule", None):
            work += 1e5 * count * rows
        elif block.method.anneals and rows <= 128:
            work += 6e8
        elif block.targets.is_compromise or block.method.anneals:
            work *= 5
        elif is_loose:
            work /= 5
        total += work
    return _copies(run) * total
