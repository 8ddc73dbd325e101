import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import corrspec
from tests.helpers import codes, marginal, refused

TWO = [
    "Normal",
    "Uniform",
    "Lognormal",
    "Gamma",
    "Weibull",
    "Gumbel",
    "GumbelMin",
    "Logistic",
    "Laplace",
    "Cauchy",
    "Loglogistic",
    "Pareto",
    "InverseGamma",
]
THREE = ["Triangular", "PERT", "GEV", "GeneralizedPareto", "Metalog"]


def test_published_ranges():
    assert marginal("Triangular(p10=100, mode=200, p90=300)").support == pytest.approx(
        (19.0983, 380.9017), abs=5e-5
    )
    assert marginal("PERT(p5=-1.644, p50=0, p95=1.644)").support == pytest.approx((-2.6453, 2.6453), abs=5e-5)


@settings(max_examples=150)
@given(st.sampled_from(TWO + THREE), st.floats(-1e3, 1e6), st.floats(1, 1e4), st.floats(0.05, 0.95))
def test_a_percentile_form_reproduces_its_inputs_or_is_refused(family, low, spread, middle):
    stated = {2.5: low, 90: low + spread} | ({50: low + middle * spread} if family in THREE else {})
    try:
        found = marginal(
            f"{family}({', '.join(f'p{percent}={value!r}' for percent, value in stated.items())})"
        )
    except corrspec.SpecError as error:
        assert any(
            reason in str(error) for reason in ("No single", "No metalog", "overflow", "More than one")
        )
        return
    assert found.ppf(np.array(list(stated)) / 100) == pytest.approx(
        list(stated.values()), abs=1e-8 * spread, rel=0
    )


@pytest.mark.parametrize("family", [*TWO, "Beta"])
def test_ordinary_percentiles_are_reached(family):
    assert marginal(f"{family}(p10=0.2, p90=0.7)").ppf(np.array([0.1, 0.9])) == pytest.approx(
        [0.2, 0.7], abs=5e-9
    )


@pytest.mark.parametrize("family", [name for name in [*TWO, "Beta"] if name != "Cauchy"])
def test_moments_are_reached(family):
    assert marginal(f"{family}(mean=0.4, sd=0.1)").moments == pytest.approx((0.4, 0.1), abs=1e-9)


@pytest.mark.parametrize(
    ("stated", "reference"),
    [
        ("Exponential(p90=2.302585092994046)", stats.expon()),
        ("Rayleigh(median=1.1774100225154747)", stats.rayleigh()),
        ("StudentT(p97.5=2.570581835636314)", stats.t(5)),
        ("ChiSquare(mean=4)", stats.chi2(4)),
        ("Gamma(shape=2, mean=6)", stats.gamma(2, scale=3)),
        ("Lognormal(mu=0, p97.5=7.099071384231335)", stats.lognorm(1)),
        ("Triangular(0, mean=1, max=3)", stats.triang(0, 0, 3)),
        ("Beta(min=1, max=11, mean=4, sd=1)", stats.beta(6, 14, 1, 10)),
        ("scipy.skewnorm(a=0, p50=1, sd=2)", stats.norm(1, 2)),
    ],
)
def test_mixed_figures(stated, reference):
    u = np.array([0.05, 0.5, 0.95])
    assert marginal(stated).ppf(u) == pytest.approx(reference.ppf(u), abs=1e-7)


def test_four_percentiles_fix_a_beta():
    values = stats.beta(2, 5, 10, 30).ppf([0.05, 0.25, 0.5, 0.95])
    found = marginal("Beta(p5={}, p25={}, p50={}, p95={})".format(*values))
    assert found.support == pytest.approx((10, 40), abs=1e-4)


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ("Normal(p10=120, p90=80)", "exceedance convention"),
        ("Metalog(p10=3, p50=2, p90=1)", "exceedance convention"),
        ("Normal(p10=1, p50=2, p90=3)", "too many"),
        ("Normal(p10=1)", "too few"),
        ("Normal(p0=1, p90=2)", "not between"),
        ("Lognormal(p10=-1, p90=2)", "No single Lognormal"),
        ("Triangular(p10=1, p50=1.01, p90=9)", "No single Triangular"),
        ("Lognormal(mean=100, p90=150)", "More than one Lognormal"),
        ("Metalog(p10=1, p50=1.1, p90=5)", "No metalog"),
        ("Poisson(p10=1)", "no parameter p10"),
        ("Lognormal(mu=0, sigma=200)", "overflow"),
        ("Lognormal(mu=1000, sigma=1)", "logarithm"),
        ("Uniform(-1e308, 1e308)", "overflow"),
        ("Weibull(0.001, 1)", "overflow"),
        ("Uniform(0, 1) truncate(2, 3)", "Nothing is left"),
        ("scipy.beta(-1, 2)", "does not allow"),
        ("scipy.skewnrm(1)", "scipy.skewnorm"),
        ("scipy.pearsonr(1)", "no one-variable distribution"),
        ("Cumulative([1, 2], [0.1, 1])", "from 0 to 1"),
    ],
)
def test_refusals(stated, cause):
    assert cause in refused(f"X ~ {stated}")


def test_far_tails_on_both_sides():
    assert marginal("Normal(0, 1) truncate(8, 9)").ppf(0.5) == pytest.approx(8.084888899, abs=1e-9)
    assert marginal("Normal(0, 1) truncate(-9, -8)").ppf(0.5) == pytest.approx(-8.084888899, abs=1e-9)
    assert marginal("Exponential(1) truncate(min=500)").moments == pytest.approx((501, 1))
    assert marginal("Exponential(1)").from_normal(np.array([9.0])) == pytest.approx(-stats.norm.logsf(9))
    sample = corrspec.sample("X ~ Normal(0, 1) truncate(8, 9); K ~ Poisson(3) truncate(min=40)")
    assert codes(sample.report).count("little-mass") == 2
    assert (np.unique(sample["X"]).size, sample["K"].min()) == (1000, 40)


@pytest.mark.parametrize(
    ("stated", "mean", "sd"),
    [
        ("Pareto(1.5, 1)", 3, None),
        ("StudentT(2)", 0, None),
        ("Loglogistic(0.8, 1)", None, None),
        ("Cauchy(0, 1) truncate(min=0)", None, None),
        ("Cauchy(0, 1) truncate(-1, 1)", 0, (4 / np.pi - 1) ** 0.5),
    ],
)
def test_moments_that_do_not_exist_are_null(stated, mean, sd):
    exact = corrspec.compile(f"X ~ {stated}").report["variables"][0]["exact"]
    assert (exact["mean"], exact["sd"]) == pytest.approx((mean, sd), abs=1e-9)


@pytest.mark.parametrize(
    "stated",
    [
        "Triangular(5, 5, 5)",
        "PERT(5, 5, 5)",
        "Normal(5, 0)",
        "Normal(p10=5, p90=5)",
        "Lognormal(mean=5, sd=0)",
        "Binomial(5, 1)",
        "Discrete([5, 6], [1, 0])",
    ],
)
def test_no_spread_is_a_constant_column(stated):
    assert corrspec.sample(f"X ~ {stated}", n=3)["X"].tolist() == [5, 5, 5]


@pytest.mark.parametrize(
    ("stated", "expected"), [("1", []), ("2", ["exponential-rate"]), ("rate=2", []), ("mean=2", [])]
)
def test_a_bare_exponential_warns(stated, expected):
    assert codes(corrspec.compile(f"X ~ Exponential({stated})").report) == expected
