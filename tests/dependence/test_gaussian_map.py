import numpy as np
import pytest
from scipy import integrate, stats

import corrspec
from corrspec.dependence import hermite
from corrspec.dependence.bivariate import joint_cdf
from corrspec.dependence.gaussian_map import bounds
from corrspec.distributions.finite import Finite
from corrspec.statistics.correlation import correlation_matrix
from tests.helpers import marginal

EXPONENTIAL, UNIFORM, LOGNORMAL = "Exponential(1)", "Uniform(0, 1)", "Lognormal(mu=0, sigma=1)"
STATISTICS = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}


def gaussian(first, second, target, measure="pearson"):
    plan = corrspec.compile(f"A ~ {first}; B ~ {second}; corr(A, B) = {target}; measure {measure}")
    return plan.report["correlations"][0]["gaussian"]


@pytest.mark.parametrize(
    ("first", "second", "target", "expected"),
    [
        (EXPONENTIAL, UNIFORM, 0.6, 0.6858104),
        (EXPONENTIAL, EXPONENTIAL, 0.49, 0.5367359),
        (EXPONENTIAL, EXPONENTIAL, -0.6, -0.9092134),
        (UNIFORM, UNIFORM, 0.6, 0.6180340),
        (UNIFORM, UNIFORM, 0.995, 0.995462),
        *(("Bernoulli(0.5)", "Bernoulli(0.5)", r, np.sin(np.pi * r / 2)) for r in (0.5, 0.9, -0.99)),
        *((LOGNORMAL, LOGNORMAL, r, np.log(1 + r * (np.e - 1))) for r in (-0.36, 0.01, 0.5, 0.999)),
        ("Normal(0, 1)", "Bernoulli(0.5)", 0.79, 0.79 * (np.pi / 2) ** 0.5),
    ],
)
def test_normal_space_values(first, second, target, expected):
    assert gaussian(first, second, target) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (EXPONENTIAL, UNIFORM, (-(3**0.5) / 2, 3**0.5 / 2)),
        (EXPONENTIAL, EXPONENTIAL, (1 - np.pi**2 / 6, 1)),
        (UNIFORM, UNIFORM, (-1, 1)),
        ("Bernoulli(0.5)", "Bernoulli(0.5)", (-1, 1)),
        (LOGNORMAL, LOGNORMAL, (-1 / np.e, 1)),
        ("Bernoulli(0.1)", "Bernoulli(0.5)", (-1 / 3, 1 / 3)),
    ],
)
def test_attainable_bounds(first, second, expected):
    assert bounds(marginal(first), marginal(second), "pearson") == pytest.approx(expected, abs=1e-8)


def test_a_step_against_a_kink_near_the_bound():
    r = gaussian("Bernoulli(0.3)", "Cumulative([0, 1, 9], [0, 0.7, 1])", 0.8)

    def term(z):
        value = np.interp(stats.norm.cdf(z), [0, 0.7, 1], [0, 1, 9])
        return (
            value
            * (stats.norm.cdf((r * z - stats.norm.ppf(0.7)) / (1 - r * r) ** 0.5) - 0.3)
            * stats.norm.pdf(z)
        )

    covariance = integrate.quad(term, -8, 8, points=[stats.norm.ppf(0.7)])[0]
    sd = marginal("Cumulative([0, 1, 9], [0, 0.7, 1])").moments[1]
    assert r > 0.95
    assert covariance / sd / 0.21**0.5 == pytest.approx(0.8, abs=1e-6)


@pytest.mark.parametrize("r", [-0.97, 0.0, 0.4])
def test_bivariate_normal(r):
    points = np.array([-1.3, 0.0, 0.7])
    expected = [[stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([h, k]) for k in points] for h in points]
    assert joint_cdf(points, points, r) == pytest.approx(np.array(expected), abs=1e-7)


@pytest.mark.parametrize("measure", STATISTICS)
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Poisson(1)", "Binomial(3, 0.4)"),
        ("Bernoulli(0.3)", "Gamma(2, 1)"),
        ("Cumulative([0, 0, 1], [0, 0.5, 1])", UNIFORM),
        (UNIFORM, "Gamma(2, 1)"),
    ],
)
def test_unrefined_draws_meet_the_target_ties_included(first, second, measure):
    n = 200_000
    sample = corrspec.sample(
        f"A ~ {first}; B ~ {second}; corr(A, B) = 0.5; measure {measure}; sampling random", n=n
    )
    assert STATISTICS[measure](sample["A"], sample["B"]).statistic == pytest.approx(0.5, abs=4 / n**0.5)


@pytest.mark.parametrize("rows", [30, 3000])
@pytest.mark.parametrize("measure", STATISTICS)
def test_measures_agree_with_scipy(measure, rows):
    x, y = np.random.default_rng(3).poisson(2, (2, rows)).astype(float)
    assert correlation_matrix([x, x + y], measure)[0, 1] == pytest.approx(
        STATISTICS[measure](x, x + y).statistic, abs=1e-13
    )


def test_a_long_empirical_distribution_is_expanded_as_exactly_as_a_short_one(monkeypatch):
    data = Finite(np.random.default_rng(0).gamma(2, size=20_000), np.ones(20_000))
    condensed = hermite.expand.__wrapped__(data, False).coefficients
    monkeypatch.setattr(hermite, "_MOST_STEPS_SUMMED", np.inf)
    assert condensed == pytest.approx(hermite.expand.__wrapped__(data, False).coefficients, abs=1e-11)
