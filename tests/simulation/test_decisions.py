"""Percentiles, figures and scenarios."""

import numpy as np
import pytest
from scipy.stats import spearmanr

import corrspec
from corrspec import Spec, SpecError, parse
from corrspec.compiler.percentiles import percents_in, with_percentiles
from corrspec.compiler.pipeline import compile_spec
from corrspec.engine import stream as streaming
from corrspec.language.formatter import format_statements, format_text
from corrspec.model import Model
from corrspec.statistics.quantiles import tail_mean
from tests.helpers import sample_of, simulation
from tests.workbooks import write_model

COSTS = """a ~ PERT(80, 100, 150); b ~ Lognormal(mean=50, sd=20); c ~ Event(10%, PERT(10, 30, 90))
d ~ Bernoulli(20%); e ~ Poisson(b / 10); corr(a, b) = 0.5; total = a + b + c + d + e
"""


def planned(text, n=None, seed=None, folder=None):
    return compile_spec(parse(text, folder=folder), n, seed)


def run(plan):
    return simulation(plan).runs.chosen


def column(done, key):
    return done.columns[done.plan.column_of[key].place]


@pytest.mark.parametrize("typed", ["99.5%, 10%", "P10, p99.5", "10,99.5", "0.1, 0.995", "[10%, 99.5%]"])
def test_percentiles_however_typed(typed):
    assert planned(f"x ~ Normal(0, 1); percentiles {typed}").settings.percentiles == (10, 99.5)


def test_the_option_changes_statements_and_text_alike():
    spec = with_percentiles(parse("percentiles 5%; x ~ Normal(0, 1) # end"), percents_in("P80,7"))
    assert parse(spec.source.text) == spec
    assert compile_spec(spec).settings.percentiles == (7, 80)


def test_figures_are_the_reports_statistics():
    done = run(
        planned(
            "x ~ Normal(2, 1); y = ln(x); z = y - m; p = percentile(y, 80%) - 1; m = expected(y)\n"
            "s = stdev(y); t = mean_beyond(y, 95%); q = probability(y > 1)",
            333,
        )
    )
    y = np.sort(column(done, "y")[np.isfinite(column(done, "y"))])
    assert len(y) < 333 and done.plan.names == ["x", "y", "z"]
    assert [figure.name for figure in done.figures] == [*"pmstq"]
    expected = [np.percentile(y, 80) - 1, y.mean(), y.std(ddof=1), tail_mean(y, 0.05), (y > 1).mean()]
    assert [figure.value for figure in done.figures] == pytest.approx(expected, rel=1e-12)
    assert np.nanmean(column(done, "z")) == pytest.approx(0, abs=1e-12)
    assert len(sample_of(simulation(done.plan)).measured.outputs) == 2


def test_a_streamed_run_says_where_its_figures_come_from(monkeypatch):
    monkeypatch.setattr(streaming, "_CELLS_KEPT", 1)
    text, n = "x ~ Normal(0, 1); sampling random; m = expected(x)\n", streaming.CHUNK_ROWS + 5
    done = streaming.stream(planned(text, n), lambda _: None)
    assert done.figures[0].value == pytest.approx(done.columns.mean())
    assert "first" in done.plan.notes[-1]
    assert not streaming.is_worth_streaming(planned(text + "y = x - m", n))
    assert not streaming.is_worth_streaming(planned(text + "scenario s { x = 1 }", n))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("percentiles 10%, 80", "Did you mean 80%"),
        ("percentiles 1", "could mean"),
        ("p = percentile(a, 80)", "Did you mean 80%"),
        ("p = percentile(a, P80)", "write 80%"),
        ("p = probability(a)", "takes a condition"),
        ("y = a - expected(a); z ~ Normal(y, 1)", "only after the whole run"),
        ("z ~ Normal(expected(a), 1)", "only after the whole run"),
        ('m = expected(a); cell(m) = "A1"', "cannot go into a cell"),
        ("scenario s { seed 2 }", "seed cannot change"),
        ("k = 9; samples k; scenario s { k = 8 }", "changes samples"),
        ("scenario s { a ~ Normal(0, -1) }", "In scenario s"),
        ('scenario s { cell(a) = "A1" }', "links"),
        ("scenario base { a = 1 }", "Choose another"),
        ("scenario s { a = 1", "never closed"),
        ("scenario two words { a = 1 }", "in quotes"),
    ],
)
def test_mistakes(text, words):
    with pytest.raises(SpecError, match=words):
        run(planned("a ~ Normal(0, 1)\n" + text, seed=0))


@pytest.mark.parametrize("setting", ["", "sampling sobol", "sampling random", "measure spearman"])
@pytest.mark.parametrize("change", ["c ~ Event(2%, PERT(10, 30, 90))", "a ~ PERT(80, 100, 400)", "c = 0"])
def test_a_scenario_leaves_the_other_inputs_in_their_rows(setting, change):
    result = simulation(planned(f"{COSTS}{setting}\nscenario s {{ {change} }}"))
    base, other = result.runs.scenarios.values()
    assert np.array_equal(base.columns, run(planned(COSTS + setting)).columns)
    for key in set("abcde") - {change[0]}:
        assert spearmanr(column(base, key), column(other, key))[0] > 0.99
    assert not np.array_equal(column(base, change[0]), column(other, change[0]))
    assert sample_of(simulation(result.model.plan, "s")).warnings == sample_of(result).warnings


def test_a_difference_has_little_variance():
    plan = planned(COSTS + "sampling random; scenario s { a ~ PERT(84, 105, 157.5) }")
    base, other = (column(own, "total") for own in simulation(plan).runs.scenarios.values())
    assert np.var(other - base) < (base.var() + other.var()) / 10


def test_what_a_scenario_replaces(tmp_path):
    (tmp_path / "r.csv").write_text(
        "ID,Risk,Probability,Min,Most likely,Max\nR1,Flood,50%,1,2,3\nR2,Fire,50%,1,2,3\n"
    )
    plan = planned(
        'risks ~ Register(table("r.csv")); total = sum(risks); g[3] ~ Normal(0, 1); corr(R1, R2) = 0.2\n'
        "x[0] = 0; x[t] = x[t-1] + g[t]; m = expected(total)\n"
        "scenario one { R1 = 0; x[0] = 5 }\nscenario two { corr(Fire, Flood) = 0.6; x[k] = 2 * g[k]; totl = 1 }",
        folder=tmp_path,
    )
    runs = simulation(plan, "ONE").runs
    assert runs.scenario == "one" and [*runs.scenarios] == ["base", "one", "two"]
    done, (base, one, two) = runs.chosen, runs.scenarios.values()
    assert np.array_equal(column(done, "total"), column(base, "fire"))
    assert np.allclose(column(one, "x"), column(base, "x") + 5)
    assert np.allclose(column(two, "x"), 2 * column(base, "g"))
    assert np.corrcoef(column(two, "fire"), column(two, "flood"))[0, 1] == pytest.approx(0.6, abs=0.01)
    assert one.figures[0].value == pytest.approx(1, abs=0.01)
    assert any("Did you mean total?" in item.text for item in plan.warnings)
    with pytest.raises(SpecError, match="Did you mean two"):
        Model(plan, "twoo")


def test_a_workbook_gets_the_scenarios_constants(here):
    text = 'x ~ Normal(0, 1); k = 1; cell(k) = "A1"; y = cell("A2"); m = expected(y); scenario s { k = 3 }'
    report = corrspec.simulate(write_model({"A1": 5, "A2": "=A1"}), text).report
    assert [own["figures"][0]["value"] for own in report["scenarios"]] == [1, 3]


def test_layout_json_and_free_words():
    text = "scenario=1;expected~Normal(scenario,1)\nscenario 'a b'{scenario=2;#why\n#more\nl=[1\n2]} # end\npercentiles 1%,P50"
    spec, laid_out = parse(text), format_text(text)
    assert laid_out == (
        'scenario = 1\nexpected ~ Normal(scenario, 1)\nscenario "a b" {\n    scenario = 2 #why\n    #more\n'
        "    l = [1\n        2]\n} # end\npercentiles 1%, P50\n"
    )
    assert format_text(laid_out) == laid_out
    assert parse(laid_out) == parse(format_statements(spec.statements)) == spec
    assert Spec.model_validate_json(spec.model_dump_json()) == spec
