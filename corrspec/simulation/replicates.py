"""Further runs of a plan on other seeds, as large as a budget allows.

Work is counted in rough nanoseconds and never timed, so that every machine makes the same replicates.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from corrspec.compiler.pipeline import compile_spec
from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.runtime import listening
from corrspec.engine.records import Run
from corrspec.engine.run import why_not_streamable
from corrspec.language.statements import Setting
from corrspec.model import Model
from corrspec.plan import Block, Plan
from corrspec.simulation.scenarios import Runs, run_scenarios

REPLICATES = 10
_SEED_FAMILY = 0x1A7E
_FEWEST_ROWS = 500
_SHORT = 6e8
_SHORT_WITHOUT_STAND_IN = 2e9
"""For figures and scenarios, whose replicates cannot be made cheaper or be replaced by batches."""
_SHARE_OF_A_LONG_RUN, _SHARE_FOR_A_WORKBOOK = 0.6, 0.1
_FAILURES = (ValueError, ArithmeticError, MemoryError)  # A SpecError is a ValueError.


@dataclass(frozen=True)
class Design:
    rows: int
    is_searched: bool
    """False if refinement and annealing are left out."""


def affordable_design(model: Model, run: Run) -> Design | None:
    """The replicates most like the run that the budget allows. None if batches of its rows must do."""
    plan, rows, (per_trial, per_run) = model.plan, run.columns.shape[1], model.cost()
    if plan.fixed_trials:
        return None  # Another seed would repeat the library's trials, and show no spread.
    is_special, copies = plan.figures or plan.scenarios, len(model.scenarios)
    share = _SHARE_FOR_A_WORKBOOK if model.has_workbook else _SHARE_OF_A_LONG_RUN
    own = per_trial * plan.settings.samples + per_run + copies * _search_work(run.plan, rows, False) / 2
    each = max(_SHORT_WITHOUT_STAND_IN if is_special else _SHORT, share * own) / REPLICATES
    for is_searched in (True,) if plan.scenarios else (True, False):
        fixed = per_run + is_searched * copies * _search_work(run.plan, rows, not plan.scenarios)
        most = int((each - fixed) / per_trial)
        if most >= rows and not run.totals:
            return Design(rows, is_searched)
        if not why_not_streamable(plan) and not run.figures:
            return None  # Independent rows are their own replicates.
        most = min(most, rows // 2 if run.totals else rows)
        if most >= _FEWEST_ROWS:
            is_sobol = plan.settings.sampling == "sobol"
            return Design(1 << most.bit_length() - 1 if is_sobol else most, is_searched)
    return None


def replicates(
    model: Model, seeds: Iterable[int], tolerated: tuple[type[Exception], ...] = ()
) -> Iterator[Runs]:
    """One at a time, to spare memory. Each takes its own stretch of any library, if all are long enough."""
    plan, rows = model.plan, model.plan.settings.samples
    has_room = all(item.count is None or item.count >= REPLICATES * rows for item in plan.fixed_trials)
    for index, seed in enumerate(seeds):
        start = index * rows * has_room
        stored = tuple(
            replace(item, values=partial(_later, item.values, start)) for item in plan.fixed_trials
        )
        reseeded = replace(plan, settings=replace(plan.settings, seed=seed), fixed_trials=stored)
        try:
            with listening(lambda *_: None):
                runs = run_scenarios(model.with_plan(reseeded))
        except tolerated:
            continue
        yield runs


def designed_replicates(model: Model, design: Design) -> Iterator[Runs]:
    """On seeds that follow from the run's. One that is refused is left out."""
    try:
        with listening(lambda *_: None):
            smaller = model.with_plan(_adjusted(model.plan, design))
    except _FAILURES:
        return
    family = np.random.SeedSequence([_SEED_FAMILY, model.plan.settings.seed])
    seeds = (int(state) & limits.LARGEST_SEED for state in family.generate_state(REPLICATES, np.uint64))
    yield from replicates(smaller, seeds, _FAILURES)


def _later(values: Callable[[range], Floats], by: int, rows: range) -> Floats:
    return values(range(rows.start + by, rows.stop + by))


def _adjusted(plan: Plan, design: Design) -> Plan:
    spec = plan.spec
    if plan.settings.generator_state:  # It would give every replicate the same numbers.
        stated = [item for item in spec.all(Setting) if item.word == "generator"]
        kept = tuple(item for item in spec.statements if item not in stated)
        spec = spec.model_copy(update={"statements": kept})
    if design.rows != plan.settings.samples or (plan.scenarios and plan.settings.generator_state):
        plan = compile_spec(spec, design.rows, 0, plan.tables)
    if plan.scenarios:  # They have settings of their own, which only the compiler keeps in step.
        return plan
    # Most of a search goes on decimals that no figure feels. Chance alone would miss by 1 / sqrt(rows).
    tolerance = max(plan.settings.tolerance, 0.03 / design.rows**0.5)
    plan = replace(plan, settings=replace(plan.settings, tolerance=tolerance, generator_state=()))
    if design.is_searched:
        return plan
    return replace(plan, blocks=tuple(Block((group,), group.members, group.targets) for group in plan.groups))


def _search_work(plan: Plan, rows: int, is_loose: bool) -> float:
    """Beyond the part that grows with the rows."""
    total = 0.0
    for block in (block for block in plan.blocks if block.forcing):
        count = len(block.members)
        work = 2e6 * count + 5e4 * count**2 * min(1, 1000 / rows)
        work *= 2.5 if rows <= 400 else 1
        work *= 2 + rows / 100 if plan.settings.measure == "kendall" else 1
        if getattr(block.method, "schedule", None):
            work += 1e5 * count * rows
        elif block.method.anneals and rows <= 128:
            work += 6e8
        elif block.targets.is_compromise or block.method.anneals:
            work *= 5
        elif is_loose:
            work /= 5
        total += work
    return total
