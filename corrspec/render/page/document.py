"""Lays out a report's chapters as one file that needs nothing else."""

import json
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from corrspec.core.diagnostics import Diagnostic
from corrspec.core.files import replacing
from corrspec.core.names import count_of
from corrspec.core.runtime import progress, repeatable_arithmetic
from corrspec.render.page.charts import figure
from corrspec.render.page.markup import escaped, markup
from corrspec.render.page.thresholds import steps_for, threshold_data
from corrspec.report.blocks import Block, Gallery, Heading, Paragraph, listed
from corrspec.report.charts import Chart, CumulativeCurve, Histogram, cumulative_curve, histogram
from corrspec.report.contents import chapters
from corrspec.report.sample import MeasuredSample
from corrspec.report.sections.common import frequencies_of
from corrspec.report.sections.opening import title_of

_MOST_UNFOLDED = 8
_MOST_WARNINGS = 200
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"


def write_page(target: Path, sample: MeasuredSample, model_name: str = "") -> None:
    progress("Writing the page")
    content = page_html(sample, model_name).encode()
    with replacing(target) as draft:
        draft.write_bytes(content)


def page_html(sample: MeasuredSample, model_name: str = "") -> str:
    from plotly.offline import get_plotlyjs

    with repeatable_arithmetic():
        body = _Body(sample)
        sections = body.sections()
    title = escaped(title_of(sample, model_name))
    links = "".join(f'<a href="#{name}">{name}</a>' for name in sections)
    content = "\n".join(f'<section id="{name}">{text}</section>' for name, text in sections.items())
    # Without a "<", no text can end the script.
    data = json.dumps(body.data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    style, script = (
        files("corrspec.render.page").joinpath(name).read_text("utf-8") for name in ("page.css", "page.js")
    )
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>{title}</title><style>{style}</style></head>
<body><main><h1>{title}</h1><nav>{links}</nav>
<noscript><p class="caution">The charts need JavaScript. Open this file in a browser.</p></noscript>
{content}</main>
<script type="application/json" id="data">{data}</script>
<script>{get_plotlyjs()}</script>
<script>{script}</script></body></html>
"""


class _Body:
    def __init__(self, sample: MeasuredSample) -> None:
        self._sample, report = sample, sample.measured
        self.data: dict[str, list[Any]] = {"figures": [], "thresholds": []}
        variables = [output.variable for output in report.results] or report.variables[:_MOST_UNFOLDED]
        self._waiting = {item.name: item for item in variables if item.statistics.sd}
        """Those whose threshold is not yet on the page."""
        self._steps = steps_for(len(self._waiting))

    def sections(self) -> dict[str, str]:
        sections: dict[str, str] = {}
        for name, content in chapters(self._sample).items():
            if name == "Summary":
                sections[name] = self._summary(content)
            else:
                sections[name] = "\n".join(self._block(block) for block in content)
        if (text := self._sample.plan.spec.source.text).strip():
            lines = "".join(f"<li>{escaped(line)}</li>" for line in text.rstrip().split("\n"))
            sections["Spec"] = f'<h2>The spec</h2><ol class="spec">{lines}</ol>'
        return sections

    def _summary(self, content: Sequence[Block]) -> str:
        parts = [
            self._with_thresholds(block) if isinstance(block, Gallery) else markup(block)
            for block in _with_warnings(content, self._sample.warnings)
        ]
        if self._waiting:
            parts.append(markup(Heading("Other distributions")))
        for index, name in enumerate(list(self._waiting)[::-1]):
            opened = " open" * (index < _MOST_UNFOLDED)
            parts.append(
                f"<details{opened}><summary>{escaped(name)}</summary>{self._threshold(name)}</details>"
            )
        return "\n".join(parts)

    def _with_thresholds(self, gallery: Gallery) -> str:
        """A section's own histogram and curve give way to a pair with a threshold."""
        kinds = (Histogram, CumulativeCurve)
        names = [
            chart.name for chart in gallery.charts if isinstance(chart, kinds) and chart.name in self._waiting
        ]
        others = [chart for chart in gallery.charts if not (isinstance(chart, kinds) and chart.name in names)]
        return "".join(map(self._threshold, dict.fromkeys(names))) + self._gallery(others, gallery.across)

    def _block(self, block: Block) -> str:
        return self._gallery(*block) if isinstance(block, Gallery) else markup(block)

    def _gallery(self, charts: Sequence[Chart], across: int) -> str:
        drawn = "".join(map(self._chart, charts))
        return f'<div class="gallery across-{min(across, 3)}">{drawn}</div>' if charts else ""

    def _chart(self, chart: Chart) -> str:
        figures, title = self.data["figures"], escaped(chart.title)
        figures.append(figure(chart))
        height = figures[-1]["layout"].setdefault("height", 240)
        return (
            f'<figure><figcaption>{title}</figcaption><div class="chart" role="img" aria-label="{title}" '
            f'data-figure="{len(figures) - 1}" style="height:{height}px"></div></figure>'
        )

    def _threshold(self, name: str) -> str:
        variable, thresholds = self._waiting.pop(name), self.data["thresholds"]
        frequencies = frequencies_of(self._sample, name, variable.place)
        charts = self._gallery([histogram(name, frequencies), cumulative_curve(variable, frequencies)], 2)
        data = threshold_data(variable, self._sample.values[:, variable.place].ravel(), self._steps)
        thresholds.append(
            data | {"range": frequencies.edges[[0, -1]].tolist(), "whole": frequencies.is_whole}
        )
        return (
            f'<div class="threshold" data-threshold="{len(thresholds) - 1}">{charts}<div class="controls">'
            f'<label>The chance that <strong>{escaped(name)}</strong> is at most <input type="text" '
            'autocomplete="off"></label> <output></output>'
            f'<input type="range" aria-label="Threshold for {escaped(name)}"></div></div>'
        )


def _with_warnings(content: Sequence[Block], warnings: Sequence[Diagnostic]) -> Iterator[Block]:
    """Marks the warnings that the sections give, says at the top that there are some, and adds any others."""
    unsaid = dict.fromkeys(item.text for item in warnings)
    if warnings:
        yield Paragraph(f"This run has {count_of(len(warnings), 'warning')}.", "caution")
    for block in content:
        if isinstance(block, Paragraph) and (said := [text for text in unsaid if text in block.text]):
            del unsaid[max(said, key=len)]
            yield Paragraph(block.text, "caution")
        else:
            yield block
    if unsaid:
        yield Heading("Further warnings")
        yield from listed(list(unsaid), _MOST_WARNINGS, "warning")
