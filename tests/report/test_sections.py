import numpy as np
import pytest

import corrspec
from corrspec.render.review.book import report_pages
from corrspec.render.terminal import layout as terminal
from corrspec.report import blocks, charts, contents

SPEC = """
A ~ Gamma(2, 1); B ~ Normal(0, 1); C ~ Poisson(3); S[4] ~ Normal(0, 1)
corr(A, B) = 0.5; total = A + B + C; samples 200; method norta; refine off
"""


@pytest.fixture(scope="module")
def sample():
    return corrspec.sample(SPEC)


def shown(sample, kind):
    """The cells and charts of a review that are of one kind."""
    content = [block for chapter in contents.chapters(sample).values() for block in chapter]
    cells = [
        cell for block in content if isinstance(block, blocks.Table) for row in block.rows for cell in row
    ]
    drawn = [chart for block in content if isinstance(block, blocks.Gallery) for chart in block.charts]
    found = [item for item in cells + drawn if isinstance(item, kind)]
    assert found
    return found


def test_one_declaration_shows_a_section_in_the_terminal_and_the_workbook(sample, monkeypatch, capsys):
    def upside(report):
        total = report.variable_named["total"].statistics
        yield blocks.Heading("Upside")
        yield blocks.Table(
            ["", "P75"], [[blocks.Label("total"), blocks.StatisticCell("total", "p75", 123, total)]]
        )

    monkeypatch.setattr(contents, "SECTIONS", [*contents.SECTIONS, contents.Section("Summary", upside)])
    terminal.show_run(sample.measured)
    assert capsys.readouterr().err.split()[-4:] == ["Upside", "P75", "total", "123.000"]
    cells = report_pages(sample)[0][0].cells.values()
    assert (123, "=_xlfn.PERCENTILE.INC(total,0.75)") in [(cell.value, cell.formula) for cell in cells]


def test_a_cell_is_the_statistic_that_it_says_it_is(sample):
    by_key = {
        "mean": np.mean,
        "sd": lambda values: np.std(values, ddof=1),
        "min": np.min,
        "max": np.max,
        "mean_beyond_p95": lambda values: np.sort(values)[-10:].mean(),
        "mean_beyond_p99": lambda values: np.sort(values)[-2:].mean(),
    }
    for cell in shown(sample, blocks.StatisticCell):
        values = sample[cell.column]
        expected = (
            by_key[cell.key](values) if cell.key in by_key else np.percentile(values, int(cell.key[1:]))
        )
        assert cell.value == pytest.approx(expected)


def test_the_charts_hold_the_points_of_the_sample(sample):
    for curve in shown(sample, charts.CumulativeCurve):
        assert curve.values == pytest.approx(np.quantile(sample[curve.name], curve.probabilities))
    for fan in shown(sample, charts.Fan):
        assert fan.levels == pytest.approx(np.percentile(sample[fan.name], [5, 25, 50, 75, 95], axis=0))
    for histogram in shown(sample, charts.Histogram):
        edges = [-np.inf, *histogram.edges[1:-1], np.inf]
        assert histogram.counts.tolist() == np.histogram(sample[histogram.name], edges)[0].tolist()


def test_a_long_series_has_a_fan_of_its_first_steps():
    sample = corrspec.sample("S[1001] ~ Normal(0, 1); samples 10")
    (fan,) = shown(sample, charts.Fan)
    assert fan.levels[2] == pytest.approx(np.median(sample["S"][:, :240], axis=0))


def test_no_column_is_sorted_again_to_be_shown(monkeypatch):
    sample, sorts, sort = corrspec.sample(SPEC), [], np.sort
    monkeypatch.setattr(np, "sort", lambda values, **how: sorts.append(values.size) or sort(values, **how))
    terminal.show_run(sample.measured)
    report_pages(sample)
    assert sorts.count(200) == len(sample.names)


def test_the_dictionaries_are_the_callers_own():
    sample = corrspec.sample(SPEC)
    before = repr(sample.report)

    def empty(item):
        if isinstance(item, dict | list):
            for part in item.values() if isinstance(item, dict) else item:
                empty(part)
            item.clear()

    empty(sample.report)
    assert repr(sample.measured.as_dict()) == before


def test_a_column_of_the_smallest_floats_is_measured():
    (output,) = corrspec.sample("E ~ Bernoulli(0.5); tiny = E * 1e-322").report["outputs"]
    assert sum(output["histogram"]["counts"]) == 1000
