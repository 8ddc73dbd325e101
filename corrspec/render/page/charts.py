"""Charts as plotly's traces and layouts. Titles stay in the page, where they wrap and can be searched."""

import html
from typing import Any, assert_never

import numpy as np

from corrspec.core.names import printable, shortened
from corrspec.core.number_format import decimals_for, shown
from corrspec.report import charts
from corrspec.report.schema import finite_or_none

Figure = dict[str, Any]
BLUE, ORANGE = "#2f6db5", "#e07b1a"
_SHARES = {"tickformat": "~%", "hoverformat": ".1%", "rangemode": "tozero"}


def figure(chart: charts.Chart) -> Figure:
    match chart:
        case charts.Histogram():
            return _histogram(chart)
        case charts.CumulativeCurve():
            return _figure([_line(chart.values, chart.probabilities)], yaxis=_SHARES | {"range": [0, 1.02]})
        case charts.Tornado():
            return _tornado(chart)
        case charts.Scatter():
            points = _line(chart.x.values, chart.y.values, mode="markers", marker={"size": 4}, opacity=0.5)
            return _figure([points], xaxis=_titled(chart.x.name), yaxis=_titled(chart.y.name))
        case charts.DescentCurve():
            axis = _titled("rms error") | {"type": "log", "exponentformat": "power"}
            return _figure([_line(chart.trials, chart.errors)], xaxis=_titled("Trials"), yaxis=axis)
        case charts.Correlogram():
            traces = [
                _bars(chart.lags, chart.achieved, name="Achieved"),
                _line(chart.lags, chart.target, ORANGE, mode="markers", name="Target"),
            ]
            return _figure(traces, xaxis=_titled("Lag"), showlegend=True)
        case charts.Fan():
            return _fan(chart)
        case _:
            assert_never(chart)


def _label(text: str, most: int = 200) -> str:
    """plotly reads tags and entities in its labels."""
    return html.escape(shortened(printable(text), most), quote=False)


def _numbers(values: Any) -> list[float | None]:
    return [finite_or_none(value) for value in values]


def _figure(traces: list[Figure], **layout: Any) -> Figure:
    return {"data": traces, "layout": layout}


def _titled(text: str) -> Figure:
    return {"title": {"text": _label(text, 40)}}


def _line(x: Any, y: Any, colour: str = BLUE, **more: Any) -> Figure:
    style = {"mode": "lines", "line": {"color": colour}, "hoverinfo": "x+y"}
    return {"type": "scatter", "x": _numbers(x), "y": _numbers(y), **style, **more}


def _bars(x: Any, y: Any, colour: str = BLUE, **more: Any) -> Figure:
    style = {"marker": {"color": colour}, "hoverinfo": "x+y"}
    return {"type": "bar", "x": _numbers(x), "y": _numbers(y), **style, **more}


def _histogram(chart: charts.Histogram) -> Figure:
    traces = [_bars(chart.centres, chart.counts / max(chart.counts.sum(), 1))]
    if chart.exact_shares is not None:
        mode = "markers" if chart.is_discrete else "lines"
        traces.append(_line(chart.centres, chart.exact_shares, ORANGE, mode=mode))
    is_few = len(chart.centres) <= 6 and (chart.centres == chart.edges[:-1]).all()
    ticks = {"tickvals": _numbers(chart.centres)} if is_few else {}
    return _figure(traces, xaxis=ticks, yaxis=_SHARES, bargap=0.06)


def _tornado(chart: charts.Tornado) -> Figure:
    places, decimals = list(range(len(chart.bars))), decimals_for(chart.spread)
    traces = []
    for side, (name, colour) in enumerate((("Input's lowest tenth", BLUE), ("Highest tenth", ORANGE))):
        swings = [chart.swings(bar)[side] for bar in chart.bars]
        hover = [
            f"{_label(bar.label)}<br>Mean {shown(chart.mean + swing, decimals)}"
            f"<br>{bar.share:.0%} of the variance, {bar.tail_share:.0%} of the tail"
            for bar, swing in zip(chart.bars, swings, strict=True)
        ]
        style = {"orientation": "h", "base": chart.mean, "hovertext": hover, "hoverinfo": "text"}
        traces.append(_bars(swings, places, colour, name=name, width=0.7 - 0.2 * side, **style))
    labels = [f"{_label(bar.label, 32)}  {bar.share:.0%} " for bar in chart.bars]
    return _figure(
        traces,
        barmode="overlay",
        showlegend=True,
        height=120 + 26 * len(places),
        xaxis=_titled("Mean of the output"),
        yaxis={"tickvals": places, "ticktext": labels, "autorange": "reversed", "zeroline": False}
        | {"showgrid": False}
        | _titled("Share of variance"),
    )


def _fan(chart: charts.Fan) -> Figure:
    steps, (p5, p25, p50, p75, p95) = np.arange(1, chart.levels.shape[1] + 1), chart.levels
    traces = []
    for low, high, names in ((p5, p95, ("P5", "P95")), (p25, p75, ("P25", "P75"))):
        edge: Figure = {"line": {"width": 0, "color": BLUE}, "hoverinfo": "y+name"}
        traces += [
            _line(steps, low, name=names[0], **edge),
            _line(steps, high, name=names[1], fill="tonexty", fillcolor="rgba(47,109,181,0.2)", **edge),
        ]
    traces.append(_line(steps, p50, name="P50", hoverinfo="y+name"))
    title = "Step" + f", the first {len(steps):,} of {chart.steps:,}" * (len(steps) < chart.steps)
    ticks = {"tickvals": charts.spaced_steps(len(steps), 8)}
    return _figure(traces, xaxis=_titled(title) | ticks, hovermode="x unified")
