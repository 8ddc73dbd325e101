"""Lays out a report's charts as native ones, and fills the sheet that holds their points."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.names import printable
from corrspec.core.number_format import decimals_for
from corrspec.report import charts
from corrspec.report.schema import finite_or_none
from corrspec.xlsx.page import BLUE, GREY, NAVY, ORANGE, PALE_BLUE, RULE, Entry, Page

Chart = dict[str, Any]
Cells = list[Any]
"""A sheet's name, and a first and a last row and column."""

_FONT = {"size": 9, "color": GREY}
_GRID = {"visible": True, "line": {"color": RULE, "width": 0.5}}


class Charts:
    def __init__(self) -> None:
        self.data = Page("Chart data", [])

    def draw(self, chart: charts.Chart) -> tuple[Chart, int]:
        """XlsxWriter's options, and how many rows of the sheet it needs."""
        match chart:
            case charts.Histogram():
                return self._histogram(chart), 9
            case charts.CumulativeCurve():
                return self._cumulative(chart), 10
            case charts.Tornado():
                return self._tornado(chart), 10
            case charts.Scatter():
                return self._scatter(chart), 11
            case charts.DescentCurve():
                return self._descent(chart), 10
            case charts.Correlogram():
                return self._correlogram(chart), 13
            case charts.Fan():
                return self._fan(chart), 13

    def _histogram(self, histogram: charts.Histogram) -> Chart:
        name, edges, counts = histogram.name, histogram.edges, histogram.counts
        columns = {"value": histogram.centres, "sample": counts / counts.sum()}
        if histogram.exact_shares is not None:
            columns["exact"] = histogram.exact_shares
        # Not every program thins out the labels when asked, so most are left empty.
        every = -(-len(counts) // 5)
        labels = [
            centre if index % every == every // 2 else None for index, centre in enumerate(columns["value"])
        ]
        shown = _axis_format(columns["value"], edges[1] - edges[0])
        centres, _, shares, *expected = self._store(
            f"Histogram of {name}", {"label": labels, **columns}, shown
        )
        bars = {"name": "sample", "categories": centres, "values": shares, "gap": 8, "fill": {"color": BLUE}}
        x_axis = {
            "num_format": shown,
            "interval_unit": 1,
            "major_tick_mark": "none",
            "num_font": _FONT | {"rotation": 360},
        }
        chart = _chart(
            {"type": "column"},
            histogram.title,
            [bars],
            x_axis,
            {"num_format": "0%"},
        )
        if expected:
            line = {"none": True} if histogram.is_discrete else {"color": ORANGE, "width": 1.75}
            marker = _dot(ORANGE, 5) if histogram.is_discrete else {"type": "none"}
            chart["overlay"] = {
                "name": "exact",
                "categories": centres,
                "values": expected[0],
                "line": line,
                "marker": marker,
            }
        return chart

    def _cumulative(self, cumulative: charts.CumulativeCurve) -> Chart:
        x, y = self._store(
            f"Cumulative curve of {cumulative.name}",
            {"value": cumulative.values, "probability": cumulative.probabilities},
        )
        curve = {"categories": x, "values": y, "line": {"color": BLUE, "width": 2.25}}
        x_axis = _scale(cumulative.ticks)
        return _chart(
            {"type": "scatter", "subtype": "straight"},
            cumulative.title,
            [curve],
            x_axis,
            {"num_format": "0%", "min": 0, "max": 1, "major_unit": 0.25, "crossing": "min"},
        )

    def _tornado(self, tornado: charts.Tornado) -> Chart:
        upward = tornado.bars[::-1]
        names = [
            f"{bar.label if len(bar.label) <= 50 else bar.label[:35] + '...' + bar.label[-12:]}: {bar.share:.0%}"
            for bar in upward
        ]
        low, high = zip(*map(tornado.swings, upward), strict=True)
        swings = {"lowest tenth of the input": low, "highest tenth of the input": high}
        labels, *sides = self._store(f"Tornado of {tornado.name}", {"input": names, **swings})
        bars = [
            {
                "name": label,
                "categories": labels,
                "values": side,
                "gap": 45,
                "overlap": 100,
                "fill": {"color": colour},
            }
            for label, side, colour in zip(swings, sides, (ORANGE, BLUE), strict=True)
        ]
        title = f"{tornado.title}: share of the variance, and change in the mean when an input is low or high"
        # In a bar chart, XlsxWriter's x axis is the horizontal one, of values.
        values_axis = {
            "num_format": _axis_format(np.concatenate([*swings.values()])),
            "major_gridlines": _GRID,
        }
        chart = _chart(
            {"type": "bar"},
            title,
            bars,
            values_axis,
            {"major_gridlines": {"visible": False}, "major_tick_mark": "none"},
        )
        return chart | {"legend": {"position": "bottom", "font": _FONT}}

    def _scatter(self, scatter: charts.Scatter) -> Chart:
        x, y = (["Samples", 1, axis.place, len(axis.values), axis.place] for axis in (scatter.x, scatter.y))
        axes = [
            {"name": _label(axis.name), **_scale(axis.ticks), "crossing": "min"}
            for axis in (scatter.x, scatter.y)
        ]
        dots = {"categories": x, "values": y, "marker": _dot(BLUE, 3)}
        return _chart({"type": "scatter"}, scatter.title, [dots], *axes)

    def _descent(self, descent: charts.DescentCurve) -> Chart:
        errors = descent.errors
        x, y = self._store("Descent of the error", {"swaps tried": descent.trials, "rms error": errors})
        line = {"categories": x, "values": y, "line": {"color": BLUE, "width": 1.75}, "marker": _dot(BLUE, 3)}
        wide = errors.max() > 5 * errors.min()
        y_axis = {
            "name": "rms error",
            "crossing": "min",
            **({"log_base": 10, "num_format": "0E+00"} if wide else {"num_format": "0.00000"}),
        }
        return _chart(
            {"type": "scatter", "subtype": "straight_with_markers"},
            descent.title,
            [line],
            {"name": "swaps tried", "num_format": "#,##0", "min": 0},
            y_axis,
        )

    def _correlogram(self, correlogram: charts.Correlogram) -> Chart:
        columns = {"lag": correlogram.lags, "achieved": correlogram.achieved, "target": correlogram.target}
        lags, achieved, target = self._store(f"Autocorrelation of {correlogram.name}", columns)
        bars = {
            "name": "achieved",
            "categories": lags,
            "values": achieved,
            "gap": 40,
            "fill": {"color": BLUE},
        }
        chart = _chart(
            {"type": "column"},
            correlogram.title,
            [bars],
            {"name": "lag"},
            {"num_format": "0.0"},
        )
        overlay = {
            "name": "target",
            "categories": lags,
            "values": target,
            "line": {"color": ORANGE, "width": 1.75},
            "marker": _dot(ORANGE, 4),
        }
        return chart | {"overlay": overlay, "legend": {"position": "bottom", "font": _FONT}}

    def _fan(self, fan: charts.Fan) -> Chart:
        levels, shown = fan.levels, fan.levels.shape[1]
        columns = {
            "step": np.arange(1, shown + 1),
            "P5": levels[0],
            "P5 to P25": levels[1] - levels[0],
            "P25 to P75": levels[3] - levels[1],
            "P75 to P95": levels[4] - levels[3],
            "median": levels[2],
        }
        defined = {key: [*map(finite_or_none, values)] for key, values in columns.items()}
        steps, *bands, median = self._store(f"Fan of {fan.name}", defined)
        fills = [{"none": True}, *({"color": colour} for colour in (PALE_BLUE, "#8DB3DC", PALE_BLUE))]
        areas = [
            {"categories": steps, "values": band, "fill": fill, "border": {"none": True}}
            for band, fill in zip(bands, fills, strict=True)
        ]
        x_axis = {
            "name": "step" if shown == fan.steps else f"step (the first {shown})",
            "interval_unit": -(-shown // 12),
        }
        chart = _chart(
            {"type": "area", "subtype": "stacked"},
            fan.title,
            areas,
            x_axis,
            {"num_format": _axis_format(np.nan_to_num(levels.ravel()))},
        )
        return chart | {
            "overlay": {"categories": steps, "values": median, "line": {"color": NAVY, "width": 2}}
        }

    def _store(
        self, title: str, columns: Mapping[str, Sequence[Any] | Floats], first_format: str | None = None
    ) -> list[Cells]:
        left, found = len(self.data.widths), []
        self.data.widths = [*self.data.widths, *[16] * len(columns), 3]
        self.data.cells[0, left] = Entry(title[:80], "text", across=len(columns))
        self.data.heights |= {0: 32, 1: 32}
        for column, (heading, values) in enumerate(columns.items(), start=left):
            self.data.cells[1, column] = Entry(heading, "header right")
            for row, value in enumerate(values, start=2):
                shown = first_format if column == left else None
                self.data.cells[row, column] = Entry(
                    value if value is None or isinstance(value, str) else float(value), "plain", shown
                )
            found.append([self.data.name, 2, column, len(values) + 1, column])
        return found


def _chart(
    kind: dict[str, str],
    title: str,
    series: list[dict[str, Any]],
    x_axis: dict[str, Any],
    y_axis: dict[str, Any],
) -> Chart:
    axis = {
        "num_font": _FONT,
        "name_font": {**_FONT, "bold": False},
        "label_position": "low",
        "line": {"color": RULE},
    }
    return {
        "kind": kind,
        "series": series,
        "title": {"name": _label(title, 100), "name_font": {"size": 11, "bold": True, "color": NAVY}},
        "x_axis": axis | {"major_gridlines": {"visible": False}} | x_axis,
        "y_axis": axis | {"major_gridlines": _GRID} | y_axis,
        "legend": {"none": True},
        "chartarea": {"border": {"color": RULE}},
    }


def _label(text: str, most: int = 40) -> str:
    """XlsxWriter takes a title such as Sheet!A1 for a reference, unless its mark is another character."""
    text = printable(text).replace("!", "ǃ")
    return text if len(text) <= most else text[: most - 3] + "..."


def _dot(colour: str, size: int) -> dict[str, Any]:
    return {"type": "circle", "size": size, "fill": {"color": colour}, "border": {"none": True}}


def _scale(edges: Floats) -> dict[str, Any]:
    step = float(edges[1] - edges[0])
    return {
        "min": float(edges[0]),
        "max": float(edges[-1]),
        "major_unit": step,
        "num_format": _axis_format(edges, step),
    }


def _axis_format(values: Sequence[Any] | Floats, step: float | None = None) -> str:
    """The fewest decimals that tell the labels apart."""
    points = np.asarray(values, dtype=float)
    decimals = decimals_for(step or float(np.ptp(points)) / 5, digits=2)
    while decimals and np.allclose(points.round(decimals - 1), points, rtol=0, atol=10.0 ** -(decimals + 3)):
        decimals -= 1
    if decimals > 7 or np.abs(points).max() >= 1e12:
        return "0.00E+00"
    return "#,##0" + ("." + "0" * decimals if decimals else "")
