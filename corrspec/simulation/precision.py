"""Raises the number of rows until the outputs' intervals are as narrow as was asked."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from corrspec.core import limits
from corrspec.core.diagnostics import SpecError, located, refusal, warning
from corrspec.core.names import join_words, shortened
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.engine.records import Run
from corrspec.model import Model
from corrspec.plan import Plan, fewest_trials
from corrspec.simulation.estimates.schema import CAUSES, Doubt, Intervals
from corrspec.simulation.intervals import output_places
from corrspec.simulation.result import Result, simulate_model
from corrspec.simulation.scenarios import Runs
from corrspec.statistics.catalogue import percentile_key, statistic_in_words
from corrspec.statistics.moments import mean, sd
from corrspec.statistics.quantiles import finite_ascending, sorted_percentiles

MOST_ROWS = 2_000_000
_NEAR_ZERO = 0.1
"""A value within so many of its output's sds of 0."""
_MARGIN = 1.3
_LEAST_GROWTH, _BLIND_GROWTH, _MOST_GROWTH = 1.5, 4.0, 20.0
_ADVICE = "Write it as a percentage, such as 1%."


class _Width(NamedTuple):
    share: float
    """How far the interval reaches from the value, as a share of `scale`. Infinite if there is no interval."""
    figure: str
    scale: str = ""
    why_none: str = ""


def read_precision(text: str) -> float:
    """A share, from `1%` or `0.01`."""
    typed = shortened(text.strip(), 40)
    found = re.fullmatch(r"(?:±|\+/?-|\+)?\s*((?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(%?)", typed)
    if not found:
        raise refusal(
            "setting", f"The precision must be a positive number, and it is '{typed}'.", hint=_ADVICE
        )
    number = float(found[1].replace(",", "."))
    if not found[2] and 0.5 <= number < 100:
        message = f"A precision of {typed} could mean {number:g}% or {100 * number:g}%."
        raise refusal("setting", message, hint=f"Write {number:g}% with its sign.")
    share = number / 100 if found[2] else number
    if not 0 < share < 1:
        message = f"The precision must be above 0% and below 100%, and it is {typed}."
        raise refusal("setting", message, hint=_ADVICE)
    return share


def simulate_precisely(model: Model, precision: float, vet: Callable[[Plan], None]) -> Result:
    """The first result that is precise enough, from the model's own rows up. `vet` may refuse a longer plan."""
    start = model.plan
    if not any(column.kind == "output" for column in start.columns):
        with located(source=start.spec.source):
            raise refusal(
                "setting",
                "A precision is met by outputs, and there are none.",
                hint="Add one, such as total = a + b, or give the number of rows.",
            )

    def simulated(rows: int) -> Result:
        vet((longer := model.with_trials(rows)).plan)
        return simulate_model(longer)

    result, cap = simulated(start.settings.samples), min(model.most_trials, MOST_ROWS)
    fitting = _rows_that_fit(result.runs)
    obstacle = "the most that fit in memory" if fitting < cap else "the most that are tried"
    cap = min(cap, fitting)
    if (stored := fewest_trials(start.fixed_trials)) and stored <= cap:
        cap, obstacle = stored, "which are all the trials that are stored"
    while True:
        rows = result.model.plan.settings.samples
        widths, constant = _widths(result.runs.chosen, result.intervals)
        worst = max(widths, key=lambda width: width.share, default=None)
        if (worst and worst.share <= precision) or rows >= cap:
            break
        growth = _MARGIN * min(worst.share / precision, _MOST_GROWTH) ** 2 if worst else math.inf
        if not worst or math.isinf(worst.share):
            growth = _BLIND_GROWTH
        wanted = rows * min(max(growth, _LEAST_GROWTH), _MOST_GROWTH)
        try:
            result = simulated(min(_round_up(wanted, start.settings.sampling), cap))
        except SpecError as error:
            if any(item.code != "limit" for item in error.diagnostics):
                raise
            obstacle = f"as a longer run was refused ({error.diagnostics[0].message.rstrip('.')})"
            break
    return _annotated(result, precision, worst, constant, obstacle)


def _rows_that_fit(runs: Runs) -> int:
    """Beside the run before, and with room for the report."""
    each = 8 * (6 * runs.chosen.plan.width + 4) * max(1, len(runs.scenarios))
    rows = max(1, limits.free_memory() // each)
    return rows - rows % 10 ** (len(str(rows)) - 1)


def _round_up(rows: float, sampling: str) -> int:
    if sampling == "sobol":
        return 1 << (math.ceil(rows) - 1).bit_length()
    unit = int(10 ** max(0, math.floor(math.log10(rows)) - 1))
    return math.ceil(rows / unit) * unit


def _widths(run: Run, intervals: Intervals) -> tuple[list[_Width], list[str]]:
    """Of every figure that counts, and the outputs that never varied, which more rows may never change."""
    widths: list[_Width] = []
    constant = []
    with repeatable_arithmetic():
        for heading, place in output_places(run).items():
            ascending = finite_ascending(run.columns[place])
            if len(ascending) > 1 and ascending[0] == ascending[-1]:
                constant.append(heading)
            else:
                widths += _output_widths(run, intervals, heading, ascending)
    return widths, constant


def _output_widths(run: Run, intervals: Intervals, heading: str, ascending: np.ndarray) -> Iterator[_Width]:
    percents, spread = run.plan.settings.shown_percents, sd(ascending) if len(ascending) > 1 else np.nan
    values = [mean(ascending), *sorted_percentiles(ascending, percents)] if len(ascending) else [np.nan]
    for key, value in zip(["mean", *map(percentile_key, percents)], values, strict=False):
        figure = f"{statistic_in_words(key)} of {heading}"
        interval = intervals.outputs.get(heading, {}).get(key)
        if interval is None or not np.isfinite(value) or not 0 < spread < np.inf:
            doubt = intervals.output_doubts.get(heading, {}).get(key) or Doubt.FEW_ROWS
            yield _Width(math.inf, figure, why_none=CAUSES[doubt])
            continue
        reach = max(interval[1] - value, value - interval[0])
        if abs(value) < _NEAR_ZERO * spread:
            yield _Width(reach / spread, figure, "the output's sd")
        else:
            yield _Width(reach / abs(value), figure, "its value")


def _annotated(
    result: Result, precision: float, worst: _Width | None, constant: list[str], obstacle: str
) -> Result:
    rows, asked, warnings = result.model.plan.settings.samples, f"{100 * precision:.6g}%", []
    if not worst:
        state = f"{join_words(constant)} never varied"
    elif math.isinf(worst.share):
        state = f"{worst.figure} has no interval, as {worst.why_none}"
    else:
        state = f"{worst.figure} is known to within {100 * worst.share:.3g}% of {worst.scale}"
    if worst and worst.share <= precision:
        note = f"A precision of {asked} was reached at {rows:,} rows. At the widest, {state}."
    else:
        note = f"The search for a precision of {asked} stopped at {rows:,} rows."
        message = f"A precision of {asked} was not reached in {rows:,} rows, {obstacle}: {state}."
        hint = "Ask for less precision, show other percentiles, or give a larger number of rows yourself."
        warnings = [warning("precision-not-reached", message, hint=hint)]
    if worst and constant:
        note += f" That leaves out {join_words(constant)}, which never varied."
    return Result(result.model, result.runs.adding([note], warnings), result.intervals)
