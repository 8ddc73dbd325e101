"""Ordinary uses of the add-ins that are easy to read as something else."""

import numpy as np
import pytest
from scipy import stats

import corrspec
from corrspec.addins.dialects.johnson import by_moments
from tests.helpers import codes, invoke
from tests.sipmath.test_sipmath import stepped_model
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")


def report_of(cells, spec=None, names=None, n=1000):
    return corrspec.simulate(write_model(cells, names), spec, n=n).report


def figure(cells):
    return report_of(cells)["figures"][0]["value"]


def shares(report, output):
    drivers = next(item["drivers"] for item in report["outputs"] if item["name"] == output)
    return {driver["name"]: driver["share"] for driver in drivers}


@pytest.mark.parametrize(
    ("statistic", "right"),
    [
        ("RiskMean(B6,RiskTruncateP(0.95,))", 400),
        ("RiskMean(B6,RiskTruncateP(0.99,))", 1000),
        ("RiskMean(B6,RiskTruncateP(,0.99))", 1000 / 99),
        ("RiskMean(B6,RiskTruncateP(0.9,0.99))", 1000 / 9),
    ],
)
def test_a_share_of_the_trials_is_counted_through_ties(statistic, right):
    assert figure({"B6": "=RiskOutput()+1000*RiskBernoulli(0.02)", "C1": f"={statistic}"}) == pytest.approx(
        right
    )


@pytest.mark.parametrize(
    ("statistic", "right"),
    [("RiskTargetD(B1,0.3)", 0.25), ("RiskTarget(B1,0.3)", 0.75), ("RiskMax(B1,RiskTruncate(,0.3))", 0.3)],
)
def test_a_target_is_compared_as_the_workbook_compares(statistic, right):
    cells = {"B1": "=RiskOutput()+RiskDuniform({1,2,3,4})*0.1", "C1": f"={statistic}"}
    assert figure(cells) == pytest.approx(right)


@pytest.mark.parametrize("call", ["PsiTheoPercentileD(A1,1.5)", "RiskTheoPercentileD(A1,-0.5)"])
def test_a_percentile_outside_the_distribution_is_an_error(call):
    cells = {"A1": "=PsiUniform(0,10)", "B1": f'=RiskOutput("y")+IFERROR({call},99)+0*A1'}
    assert set(corrspec.simulate(write_model(cells))["y"]) == {99}


def test_two_compounds_on_one_count_do_not_drive_each_other():
    report = report_of(
        {
            "A1": '=RiskPoisson(3,RiskName("count"))',
            "B1": '=RiskOutput("cost")+RiskCompound(A1,RiskLognorm(10,3))',
            "B2": '=RiskOutput("delay")+RiskCompound(A1,RiskLognorm(5,1))',
        }
    )
    for output, other in (("cost", "delay"), ("delay", "cost")):
        assert shares(report, output)["count"] > 0.8 and shares(report, output)[f"{other} draw"] == 0
    assert not any(item["used"] for output in report["outputs"] for item in output["drivers"][2:])


def test_a_made_input_stands_for_its_parts():
    cells = {"B1": "=RiskNormal(100,10)", "B2": "=RiskNormal(100,10)", "B3": "=RiskMakeInput(B1+B2)"}
    found = shares(
        report_of(cells | {"B4": "=RiskNormal(100,12)", "B5": '=RiskOutput("y")+B3+B4'}, n=5000), "y"
    )
    assert [*found.values()] == pytest.approx([200 / 344, 144 / 344], abs=0.02)


PAIR = {
    "A1": "=RiskNormal(0,1,RiskCorrmat(D1:E2,1))",
    "A2": "=RiskNormal(0,1,RiskCorrmat(D1:E2,2))",
    "B1": "=A1+A2",
    **{"D1": 1, "D2": 0.8, "E2": 1},
}
BOTH_ENDS = 'a ~ Normal(0, 1); cell(a) = "Model!A1"; cell(b) = "Model!A2"; y = cell("Model!B1")\n'


@pytest.mark.parametrize(
    ("rest", "warns"),
    [
        ("b ~ Normal(0, 1)", True),
        ("b ~ Normal(0, 1); corr(a, b) = 0", False),
        ("b ~ Normal(0, 1); corr(a, b) = 0.8", False),
        ("b = 2 * a", False),
        ("b = 2", False),
    ],
)
def test_a_spec_that_replaces_a_correlated_pair_must_speak_of_it(rest, warns):
    assert ("correlation-left-out" in codes(report_of(PAIR, BOTH_ENDS + rest))) == warns


@pytest.mark.parametrize("content", [2, "=1+1"])
def test_a_scenario_sets_a_defined_name_that_the_base_leaves_alone(content):
    cells = {"A1": 0, "A2": content, "B1": "=A1*A2"}
    spec = 'x ~ Uniform(0, 2); y = cell("Model!B1"); scenario A { q = 5 }; scenario B { x = 3 }'
    report = report_of(cells, spec, {"x": "=Model!$A$1", "q": "=Model!$A$2"})
    assert [item["outputs"][0]["mean"] for item in report["scenarios"]] == pytest.approx([2, 5, 6], abs=1e-3)
    assert set(codes(report)) <= {"no-saved-values"}


def test_stored_trials_still_run_beside_a_spec(tmp_path):
    path = stepped_model(tmp_path, "=C1+F1")
    sample = corrspec.simulate(path, 'x ~ Uniform(0, 1); cell(x) = "Sheet!F1"; y = cell("Sheet!C2")')
    assert sample["y"] - sample["x"] == pytest.approx([30, 10, 40, 20])


def test_a_live_copy_runs_with_a_spec():
    model = write_model({"A1": "=RiskUniform(0,1)", "A2": 1, "B1": '=RiskOutput("y")+A1*A2'})
    assert invoke("excel", "live", model, "-o", "live.xlsx", "-n", 50).exit_code == 0
    again = corrspec.simulate("live.xlsx", 'k = 2; cell(k) = "Model!A2"; y = cell("Model!B1")')
    assert again["y"] == pytest.approx(2 * corrspec.simulate(model, n=50)["y"])


def test_resampling_without_replacement_takes_each_value_once():
    cells = {f"D{row}": row for row in range(1, 21)} | {"A1": '=RiskOutput("y")+RiskResample(3,D1:D20)'}
    values = corrspec.simulate(write_model(cells), n=20)["y"].tolist()
    assert sorted(values) == [*range(1, 21)] != values
    report = corrspec.simulate("m.xlsx", n=30).report
    assert report["outputs"][0]["not_finite"] == 10 and "bad-parameters" in codes(report)


@pytest.mark.parametrize(
    ("skewness", "kurtosis"),
    [(0, 3), (0, 6), (0, 2), (1, 7), (-1, 7), (1, 3.5), (-0.5, 2.2), (2, 10.8635), (0.2, 3.05), (3, 12)],
)
def test_a_johnson_distribution_has_the_moments_that_it_is_given(skewness, kurtosis):
    (term,) = by_moments(10.0, 2.0, skewness, kurtosis)
    family = getattr(stats, term.name.removeprefix("scipy.").replace("Normal", "norm"))
    scores = np.linspace(-8, 8, 4001)
    own = family(*term.arguments, **term.named)
    values = np.where(scores < 0, own.ppf(stats.norm.cdf(scores)), own.isf(stats.norm.sf(scores)))
    moments = [
        np.average(((values - 10) / 2) ** power, weights=stats.norm.pdf(scores)) for power in (1, 2, 3, 4)
    ]
    assert moments == pytest.approx([0, 1, skewness, kurtosis], abs=2e-3)
