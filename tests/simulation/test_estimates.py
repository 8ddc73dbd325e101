"""An output, a figure, a scenario's difference and diff's effect get the same verdict."""

import numpy as np
import pytest
from scipy import stats

import corrspec
from corrspec.comparing.compare import compare
from corrspec.simulation import replicates
from corrspec.simulation.estimates.bounds import half_width
from tests.helpers import invoke, simulation
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")
LOSS = "x ~ Bernoulli(10%); loss = 1000 * x\n"
RARE = "x ~ Normal(0, 1); hit ~ Bernoulli(0.00001); y = x + 1000000 * hit\n"
HEAVY = "x ~ Normal(100, 10); size ~ Pareto(1.1, 100); hit ~ Bernoulli(1%); y = x + hit * size\n"
WORSE = HEAVY.replace("1%", "2%")


def intervals(text, n=1000, seed=0):
    return simulation(corrspec.compile(text, n, seed)).intervals


def diff(old, new):
    return compare(corrspec.parse(old), corrspec.parse(new)).as_dict()


def printed_diff(old, new):
    for name, text in (("old.corr", old), ("new.corr", new)):
        with open(name, "w") as file:
            file.write(text)
    result = invoke("diff", "old.corr", "new.corr")
    assert result.exit_code == 0
    return " ".join(result.stdout.split())


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("percentile(loss, 90%)", (0, 1000)),
        ("percentile(1000 * x, 90%)", (0, 1000)),
        ("1 - percentile(loss, 90%) / 1000", (0, 1)),
        ("percentile(loss, 90%) - percentile(loss, 50%)", (0, 1000)),
        ("percentile(loss, 50%)", (0, 0)),
    ],
)
def test_a_percentile_on_a_step_has_the_outputs_interval(formula, right):
    found = intervals(f"{LOSS}q = {formula}; again = q + 0")
    assert found.figures["q"] == found.figures["again"] == pytest.approx(right)
    assert found.outputs["loss"]["p90"] == (0, 1000)


@pytest.mark.parametrize(
    "text",
    [
        "a ~ Gamma(2, 1); y = a * a",
        "a ~ Poisson(4); b ~ Bernoulli(30%); y = a + 10 * b",
        "a ~ Normal(0, 1); y = a > 1",
        RARE,
        HEAVY,
    ],
)
def test_a_figure_has_the_interval_of_the_same_statistic_of_an_output(text):
    found = intervals(f"{text}\nmean = expected(y); p80 = percentile(y, 80%); p99 = percentile(y, 99%)")
    for key, interval in found.figures.items():
        assert interval == pytest.approx(found.outputs["y"][key])
        assert found.figure_doubts[key] == found.output_doubts["y"][key]


@pytest.mark.parametrize(("text", "doubt"), [(RARE, "rare event"), (HEAVY, "heavy tail")])
@pytest.mark.parametrize(
    "formula",
    [
        "expected(y)",
        "expected(y * 2) / 3",
        "percentile(y, 80%) - expected(y)",
        "stdev(y)",
        "mean_beyond(y, 95%)",
        "probability(x > expected(y))",
        "expected(excess)",
    ],
)
def test_whatever_follows_from_an_unsteady_mean_has_no_interval(text, doubt, formula):
    found = intervals(
        f"{text}excess = x - expected(y); q = {formula}; p = probability(x > 0.3 + percentile(x, 50%))"
    )
    assert (found.figures["q"], found.figure_doubts["q"]) == (None, doubt)
    assert found.figures["p"]


def test_a_rare_event_does_not_spoil_a_chance():
    low, high = intervals(f"{RARE}p = probability(y > 1)").figures["p"]
    assert low < stats.norm.sf(1) < high < low + 0.01


def test_a_workbooks_statistics_get_the_same_verdicts():
    cells = {
        "A1": '=RiskOutput("loss")+1000*RiskBernoulli(0.1)',
        "A2": '=RiskOutput("y")+RiskNormal(0,1)+1000000*RiskBernoulli(0.00001)',
        "A3": '=RiskOutput("z")+RiskGamma(2,1)',
        "C1": "=RiskPercentile(A1,0.9)",
        "C2": "=SUM(C1:C1)/10+D1",
        "C3": "=RiskPercentileD(A1,0.1)",
        "C4": "=RiskMean(A2)",
        "C5": "=C1-C4",
        "C6": "=RiskMax(A3)-1",
        "C7": "=RiskMean(A3)",
        "C8": "=RiskTarget(A3,2)",
        "D1": 5,
    }
    report = corrspec.simulate(write_model(cells), n=1000).report
    found = [figure["interval"] for figure in report["figures"]]
    assert found[:6] == [[0, 1000], [5, 105], [0, 1000], None, None, None]
    assert found[6] == pytest.approx(report["outputs"][2]["intervals"]["mean"])
    assert found[7][0] <= stats.gamma(2).cdf(2) <= found[7][1]


def test_people_are_told_why():
    words = " ".join(invoke("sample", "-", "-o", "s.csv", input=HEAVY).stderr.split())
    assert '"Heavy tail" means' in words and "Take more samples" not in words


def test_a_difference_on_a_step_spans_it():
    text = "k = 1000; x ~ Bernoulli(10%); loss = k * x; same = 5 * x\n"
    figures = "q = percentile(loss, 90%); scaled = k * percentile(x, 90%)\n"
    found = intervals(text + figures + "scenario dear { k = 3000 }").differences["dear"]
    assert found.outputs["loss"]["p90"] == found.figures["q"] == (0, 2000)
    assert found.figures["scaled"] == pytest.approx((0, 2000))
    assert found.outputs["same"]["p90"] == (0, 0)


def test_a_difference_is_judged_by_what_differs():
    scenarios = (
        "m = expected(y); scenario often { hit ~ Bernoulli(2%) }; scenario dear { x ~ Normal(110, 10) }"
    )
    found = intervals(HEAVY + scenarios).differences
    assert found["often"].outputs["y"]["mean"] is found["often"].figures["m"] is None
    assert found["dear"].outputs["y"]["mean"] == found["dear"].figures["m"] == pytest.approx((10, 10))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (HEAVY, WORSE, "very large values"),
        (HEAVY.replace("10)", "1e7)"), WORSE.replace("10)", "1e7)"), "very large values"),
        ("a ~ Pareto(0.9, 100); y = a + 1", "a ~ Pareto(0.9, 120); y = a + 1", "very large values"),
        ("a ~ Normal(1, 1); y = 1 / a", "a ~ Normal(2, 1); y = 1 / a", "very large values"),
        (RARE, RARE.replace("0.00001", "0.00002"), "too rare"),
        (RARE, RARE.replace("1000000", "2000000"), "too rare"),
    ],
)
def test_diff_gives_no_effect_that_it_cannot_trust(old, new, reason):
    found = diff(old + "\nm = expected(y)", new + "\nm = expected(y)")
    assert "mean" not in found["total"]["y"] and "m" not in found["total"] and "p50" in found["total"]["y"]
    assert any("the mean of y and m" in note and reason in note for note in found["notes"])
    words = printed_diff(old, new)
    assert reason in words and "No output moves" not in words and "the mean shows no move" not in words


@pytest.mark.parametrize(
    ("old", "new", "right"),
    [
        (HEAVY, HEAVY.replace("Normal(100", "Normal(107"), 7),
        ("a ~ Pareto(1.1, 100); y = 2 * a", "a ~ Pareto(1.1, 110); y = 2 * a", 220),
        (HEAVY + "z ~ Normal(0, 1); w = z * 1", HEAVY + "z ~ Normal(1, 1); w = z * 1", 0),
    ],
)
def test_diff_still_gives_one_that_it_can(old, new, right):
    found = diff(old, new)
    assert found["total"]["y"]["mean"] == pytest.approx(right) and not found["notes"]


def test_a_wild_input_does_not_bias_an_output_that_tames_it():
    old, new = (f"a ~ Pareto(1.1, 100); y = a > {limit}" for limit in (20_000, 10_000))
    right = 100**-1.1 - 200**-1.1
    assert diff(old, new)["total"]["y"]["mean"] == pytest.approx(right, abs=1e-4)


def test_diffs_margin_spans_a_step():
    found = diff(LOSS, LOSS.replace("1000", "3000"))
    assert found["total"]["loss"]["p90"] == 0 and found["margins"]["total"]["loss"]["p90"] >= 1800


def test_a_half_width_is_students_t_at_95_percent():
    values = np.random.default_rng(0).normal(size=11)
    assert half_width(values, 1) == pytest.approx(2.2281 * values.std(ddof=1), rel=1e-4)
    assert half_width(values, 0.25) == pytest.approx(2.2622 * values[1:].std(ddof=1) / 2, rel=1e-4)


@pytest.mark.parametrize("budget", [2e9, 1.1e8], ids=["whole replicates", "smaller ones"])
def test_the_width_is_that_of_the_closed_form(monkeypatch, budget):
    monkeypatch.setattr(replicates, "_SHORT_WITHOUT_STAND_IN", budget / 5)
    text, rows, runs = "x ~ Normal(10, 2); y = x * 1; m = expected(y); sampling random", 40_000, 12
    found = [intervals(text, rows, seed) for seed in range(runs)]
    assert ("scaled" in found[0].method) == (budget < 1e9)
    ratios = [np.ptp(own.figures["m"]) / 2 / (2.24 * 2 / rows**0.5) for own in found]
    assert np.mean(ratios) == pytest.approx(0.975, abs=3 * 0.23 / runs**0.5)


def test_a_percentiles_difference_lies_about_the_truth():
    text = "k = 1; x ~ Normal(10, 2); y = k * x; q = percentile(y, 80%); scenario dear { k = 1.5 }"
    found, right = intervals(text).differences["dear"], 0.5 * stats.norm(10, 2).ppf(0.8)
    for low, high in (found.outputs["y"]["p80"], found.figures["q"]):
        assert right - 0.05 < low < right < high < right + 0.05


def test_a_contingency_covers_its_true_value():
    text = "a ~ Gamma(1, 2); b ~ Gamma(2, 2); y = a + b; c = percentile(y, 80%) - expected(y); s = stdev(y)"
    rights = {"c": stats.gamma(3, scale=2).ppf(0.8) - 6, "s": 12**0.5}
    found = [intervals(text, 500, seed).figures for seed in range(40)]
    for name, right in rights.items():
        assert sum(own[name][0] <= right <= own[name][1] for own in found) >= 40 * 0.95 - 3 * 1.4


def test_diff_measures_a_register_with_a_rare_lognormal_loss():
    text = "a ~ PERT(10, 20, 50); hit ~ Bernoulli(0.5%); size ~ Lognormal(mean=1000, sd=1500); y = a + hit * size"
    found = diff(text, text.replace("0.5%", "2%"))
    assert found["total"]["y"]["mean"] == pytest.approx(15, abs=found["margins"]["total"]["y"]["mean"])
    assert found["margins"]["total"]["y"]["mean"] < 3 and not found["notes"]


def test_batches_serve_a_figure_of_one_statistic():
    found = intervals(
        "k ~ Trial(1000); x ~ Normal(0, 1); y = x + 0 * k; m = 2 * expected(y); s = stdev(y); c = expected(5)"
    )
    assert "batches" in found.method and found.figures["s"] is found.figures["c"] is None
    assert found.figures["m"] == pytest.approx(np.multiply(2, found.outputs["y"]["mean"]))


def test_one_or_two_freak_rows_give_no_interval():
    text = "x ~ Normal(100, 10); k ~ Bernoulli(1%); j ~ Bernoulli(1%); y = x + 1000000 * k * j"
    assert intervals(text).outputs["y"]["mean"] is None


@pytest.mark.parametrize(
    "formula", ["abs(expected(x) - 100)", "(expected(x) - 100) ^ 2", "0 - abs(expected(x) - 100)"]
)
def test_a_figure_may_turn_within_its_terms_interval(formula):
    found = intervals(f"x ~ Normal(100, 10); m = expected(x); f = {formula}").figures
    assert found["m"][0] < 100 < found["m"][1] and 0 in found["f"]
