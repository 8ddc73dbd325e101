"""Compound with constant parameters, against closed forms, Panjer's recursion and plain draws."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import corrspec
from benchmarks.compound import MANY_GAMMAS, many_gammas_at_once, standard_errors_off
from benchmarks.truths.compounds import Line, added_up, layer, lognormal, pareto
from corrspec.distributions.compound import grid as compound_grid
from tests.distributions import test_conformance as conformance
from tests.helpers import codes, marginal, refused

CHANCES = np.array([1e-7, 1e-4, 0.03, 0.3, 0.5])


class GammaTotal:
    """Given the count, a total of gammas is a gamma."""

    def __init__(self, counts, weights, shape, scale=1):
        self.shapes, self.weights, self.scale = shape * np.asarray(counts), weights / np.sum(weights), scale

    def sf(self, x):
        return self.weights @ np.where(self.shapes > 0, special.gammaincc(self.shapes, x / self.scale), 0)

    def isf(self, above):
        if above >= self.sf(1e-300):
            return 0.0
        return np.exp(optimize.brentq(lambda log: self.sf(np.exp(log)) - above, -700, 50, xtol=1e-13))

    def ppf(self, below):
        return np.array([self.isf(1 - chance) for chance in below])

    def stats(self):
        mean = self.weights @ self.shapes
        return mean * self.scale, (mean + self.weights @ (self.shapes - mean) ** 2) * self.scale**2


def gamma_total(count, shape, scale=1, first=0):
    counts = np.arange(max(first, count.ppf(1e-15)), count.isf(1e-15) + 1)
    return GammaTotal(counts, count.pmf(counts), shape, scale)


def test_the_published_case():
    total = marginal("Compound(Poisson(4), Exponential(mean=100))")
    assert total.moments == pytest.approx((400, 80_000**0.5), rel=1e-14)
    assert total.ppf(np.array([0.95, 0.99])) == pytest.approx([937.164, 1261.136], abs=5e-4)
    assert total.cdf(0.0) == pytest.approx(np.exp(-4), rel=1e-12)
    assert np.concatenate(total.ties) == pytest.approx([0, np.exp(-4)], rel=1e-12)


@pytest.mark.parametrize(
    ("text", "reference", "shape"),
    [
        ("Poisson(0.01)", stats.poisson(0.01), 2),
        ("Poisson(4)", stats.poisson(4), 0.5),
        ("Poisson(1000)", stats.poisson(1000), 2),
        ("Poisson(1e4)", stats.poisson(1e4), 0.1),
        ("NegativeBinomial(2, 0.05)", stats.nbinom(2, 0.05), 3),
        ("Binomial(12, 0.3)", stats.binom(12, 0.3), 1),
        ("Poisson(3) shift(2)", stats.poisson(3, loc=2), 2),
        ("IntegerUniform(0, 30)", stats.randint(0, 31), 2),
        ("Discrete([1, 500], [9, 1])", conformance.listed([1, 500], [9, 1]), 2),
        ("12", stats.randint(12, 13), 10_000),
    ],
)
def test_any_count_against_the_closed_form(text, reference, shape):
    ours, exact = marginal(f"Compound({text}, Gamma({shape}, 1))"), gamma_total(reference, shape)
    assert ours.isf(CHANCES) == pytest.approx([*map(exact.isf, CHANCES)], rel=1e-5)
    assert ours.ppf(CHANCES[1:]) == pytest.approx(exact.ppf(CHANCES[1:]), rel=1e-4)
    assert ours.moments == pytest.approx((exact.stats()[0], exact.stats()[1] ** 0.5), rel=1e-8)


def test_a_truncated_count_is_not_taken_for_the_whole_one():
    ours = marginal("Compound(Poisson(3) truncate(min=2), Gamma(2, 1))")
    assert ours.ppf(CHANCES) == pytest.approx(
        gamma_total(stats.poisson(3), 2, first=2).ppf(CHANCES), rel=1e-4
    )


@pytest.mark.parametrize("count", [1e9, 1e12])
def test_a_huge_count_follows_its_cumulants(count):
    z, sd = np.array([-4, -1, 0, 2, 4.0]), (6 * count) ** 0.5
    scores = (marginal(f"Compound(Poisson({count}), Gamma(2, 1))").from_normal(z) - 2 * count) / sd
    assert scores == pytest.approx(z + (z * z - 1) / 6 * 24 * count / sd**3, abs=5e-4)


@pytest.mark.parametrize("count", [0.01, 4, 1000])
def test_a_tail_without_a_mean_against_the_stable_law(count):
    """A total of n Levy claims is n squared times one."""
    counts = np.arange(1, 1500)
    weights = stats.poisson.pmf(counts, count)
    ours = marginal(f"Compound(Poisson({count}), InverseGamma(0.5, 0.5))")
    chances = np.array([1e-14, 1e-9, 1e-6, 1e-3, 0.5]) * min(count, 1)
    found = [weights @ special.erf(counts / np.sqrt(2 * x)) for x in ours.isf(chances)]
    assert found[1:] == pytest.approx(chances[1:], rel=1e-4, abs=0)
    assert found[0] == pytest.approx(chances[0], rel=1e-3, abs=0)  # Past what is checked.
    assert ours.moments == (np.inf, np.inf)


UNEVEN = np.random.default_rng(0).lognormal(5, 1, 12)


@pytest.mark.parametrize(
    "line",
    [
        pareto(4, 0.8),
        pareto(4, 3),
        pareto(0.01, 1.5),
        lognormal(4, 3),
        layer(4),
        Line(3, "Uniform(10, 11)", lambda rng, size: rng.uniform(10, 11, size)),
        Line(3, "Normal(1, 2)", lambda rng, size: rng.normal(1, 2, size)),
        Line(3, "Normal(1, 2), limit=2", lambda rng, size: np.minimum(rng.normal(1, 2, size), 2)),
        Line(3, "Normal(1, 2), deductible=1", lambda rng, size: np.maximum(rng.normal(0, 2, size), 0)),
        Line(9, f"Empirical({UNEVEN.tolist()})", lambda rng, size: rng.choice(UNEVEN, size)),
        Line(3, "Event(30%, Gamma(2, 1))", lambda rng, size: rng.gamma(2 * (rng.random(size) < 0.3))),
        Line(3, "Compound(Poisson(2), Gamma(2, 1))", lambda rng, size: rng.gamma(2 * rng.poisson(2, size))),
    ],
    ids=lambda line: line.text[:60],
)
def test_against_plain_draws(line):
    assert standard_errors_off(line.text, line.totals(np.random.default_rng(1), 300_000)) < 4


def test_a_thousand_claims_against_plain_draws():
    assert standard_errors_off(MANY_GAMMAS.text, many_gammas_at_once(np.random.default_rng(1), 300_000)) < 4


def test_a_fixed_count_with_a_limit():
    totals = added_up(
        np.full(300_000, 3), lambda rng, size: np.minimum(rng.random(size), 0.5), np.random.default_rng(1)
    )
    assert standard_errors_off("Compound(3, Uniform(0, 1), limit=0.5)", totals) < 4


def test_a_layer_has_its_atoms_and_moments():
    total = marginal("Compound(Poisson(4), Exponential(mean=100), deductible=50, limit=200)")
    paid, capped, multiples = 4 * np.exp(-0.5), 4 * np.exp(-2.5), np.arange(4)
    jumps = total.cdf(200.0 * multiples) - total.cdf(total.just_below(200.0 * multiples))
    assert jumps == pytest.approx(np.exp(-paid) * capped**multiples / special.factorial(multiples), rel=1e-9)
    assert (total.ppf(sum(total.ties) / 2)[:4] == 200 * multiples).all()
    mean, square = (
        integrate.quad(lambda y, k=k: k * y ** (k - 1) * np.exp(-y / 100), 0, 200)[0] for k in (1, 2)
    )
    assert total.moments == pytest.approx((paid * mean, (paid * square) ** 0.5), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "mean", "variance"),
    [
        ("Pareto(0.8, 1)", np.inf, np.inf),
        ("Pareto(0.8, 1), deductible=5", np.inf, np.inf),
        ("Pareto(1.5, 1)", 6, np.inf),
        ("Pareto(1.5, 1), deductible=4", 2, np.inf),
        ("Pareto(2.5, 1), deductible=100", 2 / 1500, 2 * 2 / 7.5),
        ("Pareto(0.5, 1), limit=100", 38, 2 * (1 + 4 / 3 * 999)),
        ("Lognormal(mu=0, sigma=3)", 2 * np.exp(4.5), 2 * np.exp(18)),
    ],
)
def test_moments_of_heavy_tails(text, mean, variance):
    assert marginal(f"Compound(Poisson(2), {text})").moments == pytest.approx((mean, variance**0.5), rel=1e-7)


def test_claims_on_a_lattice_match_panjers_recursion():
    claims, chances = {1: 0.5, 3: 0.3, 7: 0.2}, [np.exp(-3)]
    for total in range(1, 60):
        chances.append(3 / total * sum(k * p * chances[total - k] for k, p in claims.items() if k <= total))
    ours = marginal("Compound(Poisson(3), Discrete([1.1, 1.3, 9], [5, 3, 2]), deductible=1, limit=0.7)")
    assert ours.discrete
    assert (ours.values[:60] == np.arange(60) / 10).all()
    assert ours.probabilities[:60] == pytest.approx(chances, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "reference", "step"),
    [
        ("Poisson(3), 2.5", stats.poisson(3), 2.5),
        ("Poisson(1e7), Bernoulli(0.25)", stats.poisson(2.5e6), 1),
        ("Poisson(5), Discrete([-1, 1], [3, 2])", stats.skellam(2, 3), 1),
        ("7, Poisson(3)", stats.poisson(21), 1),
        ("Poisson(3), Uniform(5, 6), limit=2", stats.poisson(3), 2),
    ],
)
def test_whole_claims_give_exact_totals(text, reference, step):
    chances = np.array([1e-6, 0.0013, 0.31, 0.77, 0.9991])
    assert (marginal(f"Compound({text})").ppf(chances) == step * reference.ppf(chances)).all()


def test_truncating_and_shifting_keep_the_atom_right():
    text, chances = "Compound(Poisson(1), Gamma(2, 1))", np.array([0.1, 0.5, 0.99])
    exact = gamma_total(stats.poisson(1), 2)
    assert marginal(f"{text} shift(5) truncate(min=5)").ppf(chances) == pytest.approx(5 + exact.ppf(chances))
    inside = [exact.isf(exact.sf(2) * (1 - chance)) for chance in chances]
    assert marginal(f"{text} truncate(min=2)").ppf(chances) == pytest.approx(inside, rel=1e-5)


@pytest.mark.parametrize(
    "text", ["0, Gamma(2, 1)", "Poisson(3), 0", "Poisson(3), Uniform(0, 1), deductible=1"]
)
def test_nothing_to_pay(text):
    assert not corrspec.sample(f"X ~ Compound({text})")["X"].any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Gamma(2, 50), Poisson(4)", "The count comes first"),
        ("2.5, Gamma(2, 1)", "whole number, and this one can be 2.5"),
        ("Discrete([1, 2.5], [1, 1]), Gamma(2, 1)", "whole number, and this one can be 2.5"),
        ("Poisson(3) shift(-1), Gamma(2, 1)", "cannot be negative, and this one can be -1"),
        ("Poisson(3), Gamma(2, 1), deductible=-1", "deductible cannot be negative"),
        ("Poisson(3), Gamma(2, 1), limit=-1", "limit cannot be negative"),
        ("Poisson(3), StudentT(3)", "heavy tail of negative values"),
        ("IntegerUniform(0, 1e7), Gamma(2, 1)", "too many values"),
        ("Poisson(1e15), Gamma(2, 1)", "cannot be worked out"),
    ],
)
def test_refusals(text, cause):
    assert cause in refused(f"X ~ Compound({text})")


def test_a_grid_that_does_not_settle_is_refused(monkeypatch):
    monkeypatch.setattr(compound_grid, "_SIZES", [256, 512])
    assert "cannot be worked out to within 0.01%" in refused("X ~ Compound(Poisson(4), Pareto(1.5, 1))")


CONFORMING = {
    "Compound(Poisson(4), Exponential(mean=100))": gamma_total(stats.poisson(4), 1, 100),
    "Compound(Poisson(12), Bernoulli(0.25))": stats.poisson(3),
}


@pytest.fixture(params=CONFORMING)
def case(request):
    return request.param, marginal(request.param), CONFORMING[request.param]


def test_conforms_in_its_quantiles(case):
    conformance.test_the_quantile_table_is_close_monotone_and_inside_the_support(case)
    if case[1].discrete:  # A grid is not within the suite's 1e-8.
        conformance.test_quantiles_and_moments(case)


@pytest.mark.parametrize("sampling", ["lhs", "lhs_median", "lhs_mean", "sobol", "random"])
def test_conforms_under_every_design(case, sampling):
    conformance.test_under_every_design(case, sampling)


@pytest.mark.parametrize(
    "setting", ["method norta; refine on", "method anneal", "measure kendall", "method predict"]
)
def test_conforms_under_every_method(case, setting):
    conformance.test_under_every_method(case, setting)


def test_the_sample_gives_no_warning():
    assert codes(corrspec.sample(corrspec.load("samples/annual_loss.corr")).report) == []
