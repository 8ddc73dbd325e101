"""Each statistic's three forms against numpy, scipy and the formula engine."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import corrspec
from corrspec.statistics import chances, correlation, moments, quantiles
from corrspec.statistics.catalogue import FIGURES, excel_formula, reported_as
from tests.formulas.sheets import calculated
from tests.helpers import marginal

VALUES = np.random.default_rng(0).gamma(3, 2, 200)
GAMMA = stats.gamma(3, scale=2)
NO_EXACT = np.nan
CASES = [
    (moments.MEAN, (), VALUES.mean(), 6),
    (moments.SD, (), VALUES.std(ddof=1), GAMMA.std()),
    (moments.VARIANCE, (), VALUES.var(ddof=1), 12),
    (moments.STANDARD_ERROR, (), stats.sem(VALUES), NO_EXACT),
    (moments.COEFFICIENT_OF_VARIATION, (), stats.variation(VALUES, ddof=1), NO_EXACT),
    (moments.SKEWNESS, (), stats.skew(VALUES, bias=False), GAMMA.stats("s")),
    (moments.KURTOSIS, (), stats.kurtosis(VALUES, bias=False) + 3, 5),
    (moments.POPULATION_SKEWNESS, (), stats.skew(VALUES), NO_EXACT),
    (moments.POPULATION_KURTOSIS, (), stats.kurtosis(VALUES) + 3, NO_EXACT),
    (quantiles.PERCENTILE, (0.8,), np.percentile(VALUES, 80), GAMMA.ppf(0.8)),
    (quantiles.from_the_top(quantiles.PERCENTILE), (0.2,), np.percentile(VALUES, 80), GAMMA.isf(0.2)),
    (quantiles.MEDIAN, (), np.percentile(VALUES, 50), GAMMA.median()),
    (quantiles.MIN, (), min(VALUES), 0),
    (quantiles.MAX, (), max(VALUES), np.inf),
    (quantiles.MEAN_BEYOND, (0.95,), np.sort(VALUES)[-10:].mean(), NO_EXACT),
    (chances.CHANCE_BELOW, (5.0,), np.mean(VALUES <= 5), GAMMA.cdf(5)),
    (chances.CHANCE_ABOVE, (5.0,), np.mean(VALUES > 5), GAMMA.sf(5)),
]


@pytest.mark.parametrize(("statistic", "numbers", "of_sample", "exact"), CASES)
def test_of_a_sample_exact_and_in_excel(statistic, numbers, of_sample, exact):
    assert statistic.measure(VALUES, *numbers)[1] == pytest.approx(of_sample, rel=1e-12)
    found = statistic.exact(marginal("Gamma(3, 2)"), *map(np.atleast_1d, numbers))
    assert np.ravel(found)[0] == pytest.approx(exact, rel=1e-6, nan_ok=True)
    cells = {f"A{row}": value for row, value in enumerate(VALUES.tolist(), start=1)}
    if statistic.excel:
        formula = "=" + statistic.excel.format("A1:A201", *numbers)
        assert calculated(formula, cells | {"A201": "not finite"}) == pytest.approx(of_sample, rel=1e-12)
    elif statistic.array_formula:
        formula = "{=" + statistic.array_formula("A1:A200", 200, *numbers)
        assert calculated(formula, cells) == [[pytest.approx(of_sample, rel=1e-12)]]


def test_failed_trials_do_not_count_but_keep_their_place():
    trials = np.array([1, np.nan, 3, np.inf])
    estimand, value = moments.MEAN.measure(trials)
    assert value == 2 and estimand.subject is trials
    assert quantiles.IN_TRIAL.measure(trials, 3)[1] == 3
    assert np.isnan(moments.MEAN.measure(trials[1::2])[1])


def test_a_restated_statistic_has_the_interval_of_the_other():
    estimand, _ = quantiles.from_the_top(quantiles.PERCENTILE).measure(VALUES, 0.25)
    assert (estimand.kind, estimand.level) == ("percentile", 0.75)
    assert chances.CHANCE_ABOVE.measure(VALUES, 5.0)[0].subject.tolist() == (VALUES > 5).tolist()


def test_a_tail_of_less_than_a_trial_is_the_largest():
    assert quantiles.MEAN_BEYOND.measure(VALUES, 1 - 1e-14)[1] == pytest.approx(VALUES.max())


@given(st.lists(st.integers(-20, 20), min_size=2, max_size=40), st.floats(0, 100))
def test_our_percentiles_and_ranks_are_the_libraries(numbers, percent):
    values = np.array(numbers) / 3
    assert quantiles.sorted_percentiles(np.sort(values), percent) == pytest.approx(
        np.percentile(values, percent), abs=1e-12
    )
    assert correlation.midranks(values).tolist() == stats.rankdata(values).tolist()


def test_the_reports_keys_and_a_specs_words_mean_the_same():
    figures = "m = expected(y); s = stdev(y); p = percentile(y, 80%); t = mean_beyond(y, 95%)"
    sample = corrspec.sample(f"x ~ Gamma(3, 2); y = ln(x - 1); {figures}", 333)
    (output,) = sample.report["outputs"]
    for key, figure in zip(("mean", "sd", "p80", "mean_beyond_p95"), sample.report["figures"], strict=True):
        statistic, numbers = reported_as(key)
        expected = pytest.approx(statistic.measure(sample["y"], *numbers)[1], rel=1e-13)
        assert (output | output["percentiles"])[key] == expected and figure["value"] == expected
    assert excel_formula("p99.5", "y") == "_xlfn.PERCENTILE.INC(y,0.995)"
    assert FIGURES.keys() >= {"expected", "stdev", "percentile", "mean_beyond", "probability"}
