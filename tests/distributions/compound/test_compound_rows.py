"""Compound with a declared count or random parameters, which is drawn claim by claim."""

import numpy as np
import pytest
from scipy import special, stats

import corrspec
from corrspec.designs.streams import CHUNK_ROWS
from corrspec.distributions.compound.rows import RowTotals
from corrspec.distributions.finite import constant
from corrspec.distributions.marginal import ByRow
from corrspec.distributions.shapes import Gamma
from corrspec.engine.run import run_chunk
from corrspec.engine.sampler import Sampler
from tests.helpers import marginal, refused

ROWS = 20_000


def levels(sample, name, scale):
    """Uniform, if each total is the gamma that its count makes it."""
    some = sample["n"] > 0
    assert not sample[name][~some].any()
    return special.gammainc(2 * sample["n"], sample[name] / scale)[some]


@pytest.mark.parametrize("sampling", ["lhs", "lhs_median", "random"])
def test_totals_that_share_a_count_are_right_and_otherwise_independent(sampling):
    sample = corrspec.sample(
        "n ~ Poisson(3); s ~ Uniform(1, 9); a ~ Compound(n, Gamma(2, 5)); b ~ Compound(n, Gamma(2, 5));"
        f"c ~ Compound(n, Gamma(2, s)); sampling {sampling}",
        n=ROWS,
    )
    found = np.array([levels(sample, "a", 5), levels(sample, "b", 5), levels(sample, "c", sample["s"])])
    assert min(stats.kstest(row, "uniform").pvalue for row in found) > 1e-3
    assert np.abs(np.corrcoef(found) - np.eye(3)).max() < 4 / found.shape[1] ** 0.5


@pytest.mark.parametrize(
    ("by_row", "same"),
    [
        (
            "r ~ Gamma(4, 1); X ~ Compound(Poisson(r), Pareto(1.5, 1))",
            "Compound(NegativeBinomial(4, 0.5), Pareto(1.5, 1))",
        ),
        (
            "n ~ Poisson(4); X ~ Compound(n, Pareto(1.2, 1), 3, 10)",
            "Compound(Poisson(4), Pareto(1.2, 1), 3, 10)",
        ),
        (
            "d ~ Discrete([1], [1]); X ~ Compound(Poisson(4), Gamma(2, 1), d)",
            "Compound(Poisson(4), Gamma(2, 1), 1)",
        ),
        (
            "s ~ Discrete([1], [1]); X ~ Compound(5, Lognormal(mu=0, sigma=s))",
            "Compound(5, Lognormal(mu=0, sigma=1))",
        ),
        ("n ~ Poisson(4); X ~ Compound(n, Normal(1, 2))", "Compound(Poisson(4), Normal(1, 2))"),
        ("n ~ Poisson(4); X ~ Compound(n, 3, limit=2)", "Compound(Poisson(4), 2)"),
        (
            "n ~ Poisson(2); X ~ Event(30%, Compound(n, Gamma(2, 1)))",
            "Event(30%, Compound(Poisson(2), Gamma(2, 1)))",
        ),
        ("n ~ Discrete([2], [1]); X ~ Compound(3, Compound(n, Gamma(2, 1)))", "Gamma(12, 1)"),
    ],
)
def test_it_agrees_with_the_same_distribution_by_transform(by_row, same):
    totals, exact = corrspec.sample(by_row, n=ROWS)["X"], marginal(same)
    points = exact.ppf(np.array([0.02, 0.2, 0.5, 0.8, 0.95, 0.995]))
    chances, found = exact.cdf(points), (totals[:, None] <= points).mean(axis=0)
    assert (np.abs(found - chances) < 4 * np.sqrt(chances * (1 - chances) / ROWS)).all()


@pytest.mark.parametrize("shape_varies", [False, True])
def test_a_row_does_not_depend_on_the_rows_beside_it(shape_varies):
    rng = np.random.default_rng(1)
    counts, shapes, uniforms = rng.poisson(40, 2000) * 1.0, rng.uniform(1, 2, 2000), rng.random(2000)

    def drawn(rows):
        severity = ByRow(Gamma(shapes[rows])) if shape_varies else Gamma(2.0)
        return RowTotals(ByRow(constant(0.0).shifted(counts[rows])), severity, 0.0, np.inf).ppf(
            uniforms[rows]
        )

    pieces = [drawn(rows) for rows in (slice(0, 1), slice(1, 777), slice(777, None))]
    assert (np.concatenate(pieces) == drawn(slice(None))).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "n ~ Uniform(1, 2); X ~ Compound(n, Gamma(2, 1))",
            "X cannot be drawn: A count must be a whole number",
        ),
        (
            "n ~ IntegerUniform(-1, 2); X ~ Compound(n, Gamma(2, 1))",
            "X cannot be drawn: A count cannot be negative",
        ),
        ("m ~ Uniform(1, 2); X ~ Compound(Normal(m, 1), Gamma(2, 1))", "this distribution is continuous"),
        ("n ~ Poisson(1e7); X ~ Compound(n, Gamma(2, 1))", "the limit is 1,000,000 in a row"),
        ("n ~ Poisson(9e5); X ~ Compound(n, Gamma(2, 1))", "the limit is 500,000,000"),
        ("n ~ Poisson(3); X ~ Compound(n, Gamma(2, 1)) truncate(max=5)", "cannot be truncated"),
    ],
)
def test_refusals(text, cause):
    message = refused(text)
    assert cause in message
    assert ":1:" in message


def test_threads_and_chunks_change_no_value(monkeypatch):
    text = "r ~ Uniform(0, 2); n ~ Poisson(1); a ~ Compound(n, Gamma(2, 5)); b ~ Compound(Poisson(r), Uniform(0, r))"
    plan = corrspec.compile(f"{text}; sampling random", n=CHUNK_ROWS + 500)
    monkeypatch.setenv("CORRSPEC_THREADS", "1")
    last_chunk, _ = run_chunk(Sampler(plan), range(CHUNK_ROWS, CHUNK_ROWS + 500))
    monkeypatch.setenv("CORRSPEC_THREADS", "3")
    assert (corrspec.sample(plan).values[CHUNK_ROWS:] == last_chunk.T).all()


def test_a_layer_applies_where_the_severity_has_a_random_parameter():
    text = "m ~ Discrete([1, 3], [1, 1]); total ~ Compound(Poisson(4), Exponential(mean=m), deductible=0.5, limit=2)"
    total = corrspec.sample(text, n=20_000)["total"]
    right = 4 * np.mean([mean * (np.exp(-0.5 / mean) - np.exp(-2.5 / mean)) for mean in (1, 3)])
    assert total.mean() == pytest.approx(right, abs=4 * stats.sem(total))
