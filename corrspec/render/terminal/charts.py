"""A small histogram, a tornado and a fan, in text. `plain` keeps to ASCII."""

import numpy as np

from corrspec.core.number_format import decimals_for, shown
from corrspec.report.charts import Fan, Histogram, Tornado, spaced_steps

_HEIGHT = 5
_BAR_WIDTH = 3
_HALF_TORNADO = 12
_FAN_WIDTH = 40
_MOST_FAN_ROWS = 12


def histogram_lines(histogram: Histogram, plain: bool) -> list[str]:
    edges, counts = histogram.edges.tolist(), histogram.counts.tolist()
    blocks = " ...:::##" if plain else " ▁▂▃▄▅▆▇█"
    eighths = [-(-count * 8 * _HEIGHT // max(counts)) for count in counts]
    lines = [
        "".join(blocks[min(max(height - 8 * level, 0), 8)] * _BAR_WIDTH for height in eighths).rstrip()
        for level in reversed(range(_HEIGHT))
    ]
    axis = ""
    for index, edge in enumerate(edges):
        if not axis or len(axis) + 2 <= index * _BAR_WIDTH:
            axis = (
                axis.ljust(index * _BAR_WIDTH)
                + "|"
                + shown(edge, decimals_for(edges[1] - edges[0], digits=2) if edge % 1 else 0)
            )
    return [*lines, axis]


def tornado_rows(tornado: Tornado, plain: bool) -> list[list[str]]:
    swings = [tornado.swings(bar) for bar in tornado.bars]
    widest = max((abs(swing) for pair in swings for swing in pair), default=0) or 1
    decimals = decimals_for(tornado.spread)
    rows = []
    for bar, pair in zip(tornado.bars, swings, strict=True):
        cells = [" "] * _HALF_TORNADO + ["|"] + [" "] * _HALF_TORNADO
        for swing, mark in sorted(
            zip(pair, "-#" if plain else "░█", strict=True), key=lambda side: -abs(side[0])
        ):
            for step in range(1, round(abs(swing) / widest * _HALF_TORNADO) + 1):
                cells[_HALF_TORNADO + (step if swing > 0 else -step)] = mark
        # A no-break space keeps rich from trimming the bar off its axis.
        drawn = "".join(cells).replace(" ", "." if plain else "\u00a0")
        low, high = shown(bar.mean_when_low, decimals), shown(bar.mean_when_high, decimals)
        rows.append([bar.label, f"{bar.share:.0%}", f"{bar.tail_share:.0%}", low, drawn, high])
    return rows


def fan_rows(fan: Fan, plain: bool) -> list[list[str]]:
    """For some of the steps: the step, P5, the median, P95, and its bands on a scale that all share."""
    steps = spaced_steps(fan.levels.shape[1], _MOST_FAN_ROWS)
    levels = fan.levels[:, np.array(steps) - 1].T
    defined = levels[np.isfinite(levels)]
    low, span = (defined.min(), np.ptp(defined)) if len(defined) else (0, 0)
    blank, outer, inner, middle = ".-=#" if plain else "\u00a0░▒█"
    rows = []
    for step, own in zip(steps, levels, strict=True):
        cells = np.full(_FAN_WIDTH, blank)
        figures = ["-"] * 3
        if np.isfinite(own).all():
            at = np.rint((own - low) / (span or 1) * (_FAN_WIDTH - 1)).astype(int)
            cells[at[0] : at[4] + 1], cells[at[1] : at[3] + 1], cells[at[2]] = outer, inner, middle
            figures = [shown(value, decimals_for(float(span or low))) for value in own[::2]]
        rows.append([str(step), *figures, "".join(cells)])
    return rows
