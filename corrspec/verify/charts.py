"""Checks the points on Chart data against the review's own Samples.

The bins, the probabilities and the drivers are the file's own choice. What it shows for them must be true.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.digits import LAST_DIGITS
from corrspec.verify.remeasured import RELATIVE, Remeasured
from corrspec.verify.shown import CellClaim, Expected, ShownSheet, is_number, label
from corrspec.verify.tables import lag_figure

_TITLE_LENGTH = 80
_FIRST_ROW = 2
_WHOLE_PERCENT = 0.0051
_EXACT_SHARE = 1e-6
_SIDES = {"lowest tenth of the input": "low", "highest tenth of the input": "high"}
_BANDS = {"P5": (5,), "P5 to P25": (5, 25), "P25 to P75": (25, 75), "P75 to P95": (75, 95), "median": (50,)}


@dataclass(frozen=True)
class _Block:
    """One chart's points: a title, and columns under headings, up to the next empty column."""

    sheet: ShownSheet
    left: int
    columns: dict[str, int]
    rows: range

    @property
    def title(self) -> str:
        return self.sheet.text(0, self.left)

    def claim(self, row: int, heading: str, expected: Expected) -> CellClaim:
        return self.sheet.claim(row, self.columns[heading], expected)

    def number(self, row: int, heading: str) -> float:
        value = self.sheet.value(row, self.columns[heading])
        return value if is_number(value) else np.nan

    def fault(self, row: int, heading: str, what: str) -> CellClaim:
        return self.sheet.fault(row, self.columns[heading], what)


def chart_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    outputs = [label(entry.name) for entry in truth.report.outputs]
    series = [label(entry.name) for entry in truth.report.series]
    paths = [label(entry.name) for entry in truth.report.paths]
    kinds: dict[str, tuple[Callable[[_Block, str, Remeasured], Iterator[CellClaim]], list[str], set[str]]] = {
        "Histogram of ": (_histogram, [*truth.places], {"label", "value", "sample"}),
        "Cumulative curve of ": (_cumulative, [*truth.places], {"value", "probability"}),
        "Tornado of ": (_tornado, outputs, {"input", *_SIDES}),
        "Fan of ": (_fan, series + paths, {"step", *_BANDS}),
        "Autocorrelation of ": (_autocorrelation, series, {"lag", "achieved", "target"}),
    }
    for block in _blocks(sheet):
        for opening, (check, names, headings) in kinds.items():
            titled, headed = block.title.startswith(opening), block.columns.keys() >= headings
            meant = [name for name in names if (opening + name)[:_TITLE_LENGTH].strip() == block.title]
            if headed and meant and block.rows:
                yield from _best([[*check(block, name, truth)] for name in meant])
            elif titled or headed:
                yield sheet.fault(0, block.left, "does not head the points of a chart of this sample.")


def _blocks(sheet: ShownSheet) -> Iterator[_Block]:
    width, left = len(sheet.rows[1]) if len(sheet.rows) > 1 else 0, 0
    while left < width:
        columns = [*takewhile(lambda column: sheet.text(1, column), range(left, width))]
        if columns:
            end = _FIRST_ROW
            while any(sheet.value(end, column) is not None for column in columns):
                end += 1
            yield _Block(sheet, left, {sheet.text(1, item): item for item in columns}, range(_FIRST_ROW, end))
        left += len(columns) + 1


def _best(readings: list[list[CellClaim]]) -> list[CellClaim]:
    """Long names are cut short, so several may be meant."""
    return min(readings, key=lambda claims: sum(bool(claim.fault) for claim in claims))


def _histogram(block: _Block, name: str, truth: Remeasured) -> Iterator[CellClaim]:
    ascending, steps = truth.ascending(name), np.arange(len(block.rows))
    points = np.array([block.number(row, "value") for row in block.rows])
    # Medians, so that one wrong cell is the one that is named.
    gaps = np.diff(points)[np.isfinite(np.diff(points))]
    width = float(np.median(gaps)) if len(gaps) else 1.0
    if not len(ascending) or not width > 0 or np.isnan(points).all():
        yield block.fault(_FIRST_ROW, "value", "does not start the bars of a histogram of this sample.")
        return
    grid = np.nanmedian(points - steps * width) + steps * width
    slack = len(steps) * LAST_DIGITS * np.abs(grid).max()
    if len(grid) == 1:  # It holds every row, and is as wide as a round number.
        middle = (ascending[0] + ascending[-1]) / 2
        grid, slack = np.array([middle]), max(0.5 + slack, np.ptp(ascending), RELATIVE * abs(middle))
    # A bar one wide on a whole number stands for that number, and any other for its middle.
    edges = grid[1:] - (0 if width == 1 and not (grid % 1).any() else width / 2)
    # Where a value lies on an edge, the last digit decides its bar, unless both are whole.
    is_whole = not (ascending % 1).any() and not (edges % 1).any() and np.abs(grid).max() < 1e12
    early, late = edges - slack, edges + (-slack if is_whole else slack)
    below = (np.searchsorted(ascending, cuts) / len(ascending) for cuts in (early, late))
    shares = {"sample": _shares(*below, slack=RELATIVE)}
    marginal = next((item.marginal for item in truth.plan.columns if label(item.name) == name), None)
    if marginal and "exact" in block.columns:
        below = (marginal.cdf(marginal.just_below(cuts)) for cuts in (early, late))
        shares["exact"] = _shares(*below, slack=_EXACT_SHARE)
    for step, row in enumerate(block.rows):
        yield block.claim(row, "value", Expected(grid[step], slack))
        if block.sheet.value(row, block.columns["label"]) is not None:
            yield block.claim(row, "label", Expected(grid[step], slack))
        yield from (block.claim(row, heading, figures[step]) for heading, figures in shares.items())


def _shares(least_below: Floats, most_below: Floats, *, slack: float) -> list[Expected]:
    """Each bar's share, from the shares below each inner edge. The outer bars hold all that lies beyond."""
    least, most = (np.concatenate([[0], below, [1]]) for below in (least_below, most_below))
    return [
        Expected((low + high) / 2, (high - low) / 2 + slack)
        for low, high in zip(least[1:] - most[:-1], most[1:] - least[:-1], strict=True)
    ]


def _cumulative(block: _Block, name: str, truth: Remeasured) -> Iterator[CellClaim]:
    for row in block.rows:
        probability = block.number(row, "probability")
        if 0 <= probability <= 1:
            yield block.claim(row, "value", truth.statistic(name, f"p{100 * probability}"))
        else:
            yield block.fault(row, "probability", "is not a probability.")


def _tornado(block: _Block, output: str, truth: Remeasured) -> Iterator[CellClaim]:
    inputs = [column for column in truth.plan.columns if column.kind != "output"]
    names = {label(name) for column in inputs for name in (column.name, *column.headings)}
    names.update(truth.drivers(output))
    for row in block.rows:
        text = block.sheet.text(row, block.columns["input"])
        readings = [[*_bar(block, row, output, name, truth)] for name in names if name[:40].strip() == text]
        if match := re.fullmatch(r"(.+): (-?[0-9]+(?:\.[0-9]+)?)%", text):
            readings += [
                [
                    *_bar(block, row, output, name, truth),
                    *_share(block, row, truth.share(output, name), match[2]),
                ]
                for name in names
                if match[1] in (_shortened(name), _shortened(f"{name} (not used)"))
            ]
        yield from _best(readings or [[block.fault(row, "input", f"names nothing that drives {output}.")]])


def _shortened(text: str) -> str:
    """As from 0.2.0, whose labels end in the share. 0.1.0 gave a name's first 40 characters."""
    return text if len(text) <= 50 else f"{text[:35]}...{text[-12:]}"


def _bar(block: _Block, row: int, output: str, driver: str, truth: Remeasured) -> Iterator[CellClaim]:
    for heading, side in _SIDES.items():
        yield block.claim(row, heading, truth.swing(output, driver, side))


def _share(block: _Block, row: int, share: Expected, percent: str) -> Iterator[CellClaim]:
    if not abs(float(percent) / 100 - (share.value or 0)) <= _WHOLE_PERCENT + share.slack:
        yield block.fault(row, "input", f"says {percent}%, where it should say {share.value or 0:.0%}.")


def _fan(block: _Block, name: str, truth: Remeasured) -> Iterator[CellClaim]:
    steps = truth.values(name).shape[1]
    for step, row in enumerate(block.rows, start=1):
        if step > steps:
            yield block.fault(row, "step", f"lies past the last step of {name}.")
            return
        yield block.claim(row, "step", Expected(step))
        for heading, percents in _BANDS.items():
            if not len(truth.ascending(f"{name}[{step}]")):
                yield block.claim(row, heading, Expected(None))
                continue
            *low, high = (truth.percentile(f"{name}[{step}]", percent) for percent in percents)
            value = (high.value or 0) - sum(item.value or 0 for item in low)
            yield block.claim(row, heading, Expected(value, sum(item.slack for item in (*low, high))))


def _autocorrelation(block: _Block, name: str, truth: Remeasured) -> Iterator[CellClaim]:
    series = next(entry for entry in truth.report.series if label(entry.name) == name)
    for row, lag in zip(block.rows, series.autocorrelation, strict=False):
        for key in ("lag", "achieved", "target"):
            yield block.claim(row, key, lag_figure(series, lag, key, truth))
