"""The add-ins rank-correlate the uniforms behind the values, so ties do not count: `measure uniforms`."""

import numpy as np
import pytest
from scipy import stats

import corrspec
from tests.helpers import codes, invoke
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")
TRIALS = 20_000
EVENTS = "".join(f"e{index} ~ Bernoulli(10%)\n" for index in range(10))
NAMES = [f"e{index}" for index in range(10)]
TEN_EVENTS = (
    f"{EVENTS}corr({', '.join(NAMES)}) = 0.3\ntotal = 100 * ({' + '.join(NAMES)})\nmeasure uniforms\n"
)


def ten_events_workbook():
    cells = {f"A{row}": f"=RiskBernoulli(0.1,RiskCorrmat(M,{row}))" for row in range(1, 11)}
    cells |= {f"{'DEFGHIJKLM'[b]}{a + 1}": 1 if a == b else 0.3 for a in range(10) for b in range(10)}
    return write_model(cells | {"B1": '=RiskOutput("total")+100*SUM(A1:A10)'}, {"M": "=Model!$D$1:$M$10"})


def chances_of_counts(events, chance, rank_correlation):
    """By the one factor that equally correlated normals share."""
    rho = 2 * np.sin(np.pi * rank_correlation / 6)
    factor, weights = np.polynomial.hermite_e.hermegauss(80)
    given = stats.norm.cdf((stats.norm.ppf(chance) + rho**0.5 * factor) / (1 - rho) ** 0.5)
    return stats.binom.pmf(np.arange(events + 1)[:, None], events, given) @ weights / weights.sum()


def assert_tail_of_ten_events(total):
    chances, amounts = chances_of_counts(10, 0.1, 0.3), 100.0 * np.arange(11)
    variance, tail = chances @ (amounts - 100) ** 2, chances[5:].sum()
    assert (round(variance**0.5), round(tail, 3)) == (141, 0.034)
    assert total.var() == pytest.approx(variance, abs=4 * stats.sem((total - 100) ** 2))
    assert (total >= 500).mean() == pytest.approx(tail, abs=4 * (tail / len(total)) ** 0.5)


def test_correlated_events_have_the_tail_that_the_add_in_gives():
    sample = corrspec.simulate(ten_events_workbook(), n=TRIALS)
    assert_tail_of_ten_events(sample["total"])
    assert set(codes(sample.report)) <= {"no-saved-values"}
    assert max(abs(pair["achieved"] - 0.3) for pair in sample.report["correlations"]) < 0.005


def test_the_imported_spec_says_so_and_gives_the_same_trials():
    text = invoke("import", ten_events_workbook()).stdout
    assert "measure uniforms" in text
    assert np.array_equal(*(corrspec.simulate("m.xlsx", spec, n=500)["total"] for spec in (None, text)))


@pytest.mark.parametrize("method", ["", "method norta", "method anneal", "sampling random"])
def test_a_spec_can_ask_for_it(method):
    sample = corrspec.sample(TEN_EVENTS + method, n=TRIALS)
    assert_tail_of_ten_events(sample["total"])
    assert not sample.report["warnings"]


def test_other_measures_still_count_the_ties():
    sample = corrspec.sample(TEN_EVENTS.replace("uniforms", "spearman"), n=TRIALS)
    assert stats.spearmanr(sample["e0"], sample["e1"]).statistic == pytest.approx(0.3, abs=0.005)
    assert sample["total"].std() == pytest.approx(300 * (0.1 * (1 + 9 * 0.3)) ** 0.5, rel=0.01)


def test_an_event_beside_a_pert_does_not_need_its_top():
    cells = {
        "A1": '=RiskBernoulli(0.05,RiskCorrmat(D1:E2,1),RiskName("hit"))',
        "A2": '=RiskPert(1,2,6,RiskCorrmat(D1:E2,2),RiskName("cost"))',
        "B1": "=RiskOutput()+A1*A2",
    }
    sample = corrspec.simulate(write_model(cells | {"D1": 1, "D2": 0.5, "E2": 1}), n=TRIALS)
    assert set(codes(sample.report)) <= {"no-saved-values"}
    rho, top = 2 * np.sin(np.pi / 12), stats.norm.ppf(0.05)
    share = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf([top, top]) / 0.05
    in_top = sample["cost"][sample["hit"] == 1] > np.quantile(sample["cost"], 0.95)
    assert in_top.mean() == pytest.approx(share, abs=4 * stats.sem(in_top))


def test_without_ties_it_is_spearman():
    spec = "a ~ Gamma(2, 1); b ~ Uniform(0, 1); corr(a, b) = 0.7; measure "
    assert np.array_equal(*(corrspec.sample(spec + name).values for name in ("uniforms", "spearman")))


def test_a_series_and_a_scenario_follow_it():
    spec = "hit[2] ~ Bernoulli(10%); autocorr(hit) = [0.6]; measure uniforms; both = hit[1] * hit[2]\n"
    sample = corrspec.sample(spec + "scenario worse { hit[2] ~ Bernoulli(30%) }", n=TRIALS)
    for found, chance in zip(sample.report["scenarios"], (0.1, 0.3), strict=True):
        both = chances_of_counts(2, chance, 0.6)[2]
        assert found["outputs"][0]["mean"] == pytest.approx(both, abs=4 * (both / TRIALS) ** 0.5)
    assert not sample.report["warnings"]


def test_a_review_of_it_verifies():
    assert invoke("sample", "-", "-n", 500, "-o", "review.xlsx", input=TEN_EVENTS).exit_code == 0
    result = invoke("verify", "review.xlsx")
    assert result.exit_code == 0, result.output


def test_a_change_of_measure_is_a_change():
    specs = {"old.corr": TEN_EVENTS.replace("uniforms", "spearman"), "new.corr": TEN_EVENTS}
    for name, text in specs.items():
        with open(name, "w") as file:
            file.write(text)
    assert "uniforms" in invoke("diff", *specs).stdout
