"""The estimators against scipy, the ranking against seeded data, and the test of fit against its level."""

import numpy as np
import pytest
from scipy import stats

from corrspec.distributions.fit.estimators import ESTIMATORS
from corrspec.distributions.fit.quality import Data
from corrspec.distributions.fit.ranking import fit, rank

# Each family's true parameters, its scipy twin from them, and what scipy's own fit must hold.
CASES = {
    "Normal": ((50, 20), stats.norm, {}),
    "Lognormal": ((3, 0.8), lambda mu, sigma: stats.lognorm(sigma, 0, np.exp(mu)), {"floc": 0}),
    "Exponential": ((0.02,), lambda rate: stats.expon(0, 1 / rate), {"floc": 0}),
    "Gamma": ((2.5, 40), lambda shape, scale: stats.gamma(shape, 0, scale), {"floc": 0}),
    "Weibull": ((1.8, 90), lambda shape, scale: stats.weibull_min(shape, 0, scale), {"floc": 0}),
    "Beta": ((0.8, 3, 0, 1), lambda a, b, *_: stats.beta(a, b), {"floc": 0, "fscale": 1}),
    "Gumbel": ((10, 8), stats.gumbel_r, {}),
    "GumbelMin": ((10, 8), stats.gumbel_l, {}),
    "Logistic": ((10, 8), stats.logistic, {}),
    "Laplace": ((10, 8), stats.laplace, {}),
    "Cauchy": ((10, 8), stats.cauchy, {}),
    "Loglogistic": ((3, 20), lambda shape, scale: stats.fisk(shape, 0, scale), {"floc": 0}),
    "InverseGamma": ((3, 20), lambda shape, scale: stats.invgamma(shape, 0, scale), {"floc": 0}),
    "Pareto": ((2.5, 100), lambda shape, scale: stats.pareto(shape, 0, scale), {"floc": 0}),
    "Uniform": ((5, 9), lambda low, high: stats.uniform(low, high - low), {}),
    "Triangular": ((10, 13, 30), lambda a, m, b: stats.triang((m - a) / (b - a), a, b - a), {}),
    "PERT": (
        (10, 15, 30, 4),
        lambda a, m, b, _: stats.beta(1 + 4 * (m - a) / (b - a), 1 + 4 * (b - m) / (b - a), a, b - a),
        None,
    ),
    "GEV": ((10, 8, 0.3), lambda at, scale, shape: stats.genextreme(-shape, at, scale), {}),
    "GeneralizedPareto": ((10, 8, 0.3), lambda at, scale, shape: stats.genpareto(shape, at, scale), {}),
    "Rayleigh": ((7,), lambda scale: stats.rayleigh(0, scale), {"floc": 0}),
    "StudentT": ((3,), stats.t, {"floc": 0, "fscale": 1}),
    "ChiSquare": ((5,), stats.chi2, {"floc": 0, "fscale": 1}),
    "scipy.t": ((3, 10, 8), stats.t, {}),
    "Bernoulli": ((0.3,), stats.bernoulli, None),
    "Poisson": ((4,), stats.poisson, None),
    "Geometric": ((0.2,), lambda p: stats.nbinom(1, p), None),
    "NegativeBinomial": ((3, 0.25), stats.nbinom, None),
    "Binomial": ((12, 0.7), stats.binom, None),
    "IntegerUniform": ((1, 6), lambda low, high: stats.randint(low, high + 1), None),
}


def drawn(name, rows, seed=1):
    truth, twin, _ = CASES[name]
    return twin(*truth).rvs(rows, random_state=np.random.default_rng(seed)).astype(float)


def likelihood(twin, values):
    return (twin.logpmf if hasattr(twin.dist, "pmf") else twin.logpdf)(values).sum()


def fitted(name, values):
    return fit(ESTIMATORS[name], Data(values))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CASES)
def test_the_likelihood_is_scipys_and_the_truth_is_within_chance(name):
    truth, twin, held = CASES[name]
    found = fitted(name, values := drawn(name, 1000))
    assert found.log_likelihood == pytest.approx(likelihood(twin(*found.parameters.values()), values))
    # Twice the gain over the truth is about chi-square, with two degrees for each extreme.
    gain = found.log_likelihood - likelihood(twin(*truth), values)
    assert -1e-6 <= 2 * gain < stats.chi2.isf(1e-4, len(found.estimated) + len(found.estimator.extremes))
    if held is not None:
        family = twin(*truth).dist
        assert found.log_likelihood >= likelihood(family(*family.fit(values, **held)), values) - 1e-4
    assert found.quality.flaw == ""


def test_counts_reach_the_best_of_a_grid():
    values = drawn("NegativeBinomial", 300)
    sizes = np.geomspace(1, 10, 400)[:, None]
    best = stats.nbinom.logpmf(values, sizes, sizes / (sizes + values.mean())).sum(axis=1).max()
    assert best <= fitted("NegativeBinomial", values).log_likelihood < best + 1e-3
    values = drawn("Binomial", 300)
    trials = np.arange(values.max(), 200)[:, None]
    best = stats.binom.logpmf(values, trials, values.mean() / trials).sum(axis=1).max()
    assert fitted("Binomial", values).log_likelihood == pytest.approx(best)


def test_a_long_list_loses_nothing_by_being_condensed():
    values = drawn("GEV", 10_000)
    best = stats.genextreme(*stats.genextreme.fit(values, -0.3, loc=10, scale=8))
    assert fitted("GEV", values).log_likelihood == pytest.approx(likelihood(best, values), abs=1e-3)


@pytest.mark.parametrize("name", ["Normal", "Gumbel", "Logistic", "Cauchy", "PERT", "GEV"])
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1e3), (0, 1e-9)])
def test_units_do_not_matter(name, shift, scale):
    values = drawn(name, 100)
    plain, moved = fitted(name, values), fitted(name, shift + scale * values)
    assert moved.log_likelihood + 100 * np.log(scale) == pytest.approx(plain.log_likelihood, abs=1e-3)
    assert moved.quality.p_value == pytest.approx(plain.quality.p_value, abs=0.01)


@pytest.mark.parametrize(
    "name", ["Normal", "Lognormal", "Gamma", "Weibull", "Uniform", "Pareto", "Poisson", "NegativeBinomial"]
)
def test_the_family_is_recovered(name):
    ranking = rank(Data(drawn(name, 2000)))
    assert ranking.chosen.family.name == name
    assert len({item.estimator.discrete for item in ranking.fits}) == 1


def test_aicc():
    values = drawn("Normal", 10)
    expected = 4 + 12 / 7 - 2 * stats.norm(values.mean(), values.std()).logpdf(values).sum()
    assert fitted("Normal", values).aicc == pytest.approx(expected)


def test_whole_amounts_are_not_counts():
    assert rank(Data(np.round(1000 * drawn("Gamma", 1000)))).chosen.family.name == "Gamma"


@pytest.mark.parametrize("name", ["Normal", "Gamma", "Poisson"])
def test_p_values_allow_for_the_fitted_parameters(name):
    """Without that, next to none would be below 0.2."""
    below = [fitted(name, drawn(name, 100, seed)).quality.p_value < 0.2 for seed in range(150)]
    assert abs(np.mean(below) - 0.2) < 3 * np.sqrt(0.2 * 0.8 / 150)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: np.round(x, -1), "steps of 10"),
        (lambda x: np.minimum(x, 85), "as if at a limit"),
        (lambda x: x + 100 * (np.arange(len(x)) % 2), "more than chance"),
        (lambda x: np.append(x, 190), "190 all but impossible"),
    ],
)
def test_poor_fits_are_named(spoil, words):
    assert words in fitted("Normal", spoil(drawn("Normal", 1000))).quality.flaw


@pytest.mark.parametrize("spoil", [lambda x: np.round(x, -1), lambda x: np.clip(x, 20, 85)])
def test_no_family_is_chosen_for_rounded_or_clipped_data(spoil):
    assert rank(Data(spoil(drawn("Normal", 500)))).chosen is None


def test_cents_are_not_rounding_even_in_a_long_list():
    found = fitted("Normal", np.round(drawn("Normal", 200_000) / 100, 2))
    assert found.quality.flaw == ""
    assert found.quality.p_value > 0.001
