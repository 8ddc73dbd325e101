"""corrspec's own ranks, percentiles and bracketed roots, beside the library calls that could replace them."""

import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize.elementwise import find_root

import corrspec
from benchmarks.measure import best_time
from corrspec.dependence import gaussian_map
from corrspec.formulas.functions.financial import roots
from corrspec.language import rate_of_return
from corrspec.statistics.correlation import midranks
from corrspec.statistics.quantiles import sorted_percentiles


def compare(title: str, ours: Callable[[], Any], theirs: Callable[[], Any]) -> None:
    (own, found), (other, expected) = best_time(ours), best_time(theirs)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11)
    print(f"{title}: the library takes {other / own:.1f} times as long.", flush=True)


def polynomial_root(coefficients: np.ndarray, low: float, high: float) -> np.ndarray:
    """One for each column."""
    return find_root(
        lambda x, *own: np.polynomial.polynomial.polyval(x, own, False), (low, high), args=(*coefficients,)
    ).x


def at_size(size: int) -> None:
    rng, percents = np.random.default_rng(0), [1, 5, 10, 25, 50, 75, 80, 90, 95, 99]
    values, at = rng.normal(size=size), f", {size:,} values"
    ascending = np.sort(values)
    compare("Ranks" + at, lambda: midranks(values), lambda: stats.rankdata(values))
    compare(
        "Percentiles of a sorted column" + at,
        lambda: sorted_percentiles(ascending, percents),
        lambda: np.percentile(ascending, percents),
    )
    flows = np.vstack([np.full(size, -500.0), 65 + rng.gamma(4, 30, (8, size))])
    compare("irr" + at, lambda: rate_of_return._root(flows), lambda: polynomial_root(flows, 0, 3))
    series, targets = np.tile(0.5 ** np.arange(1.0, 21)[:, None], size), rng.uniform(0.1, 0.7, size)
    compare(
        "NORTA's map" + at,
        lambda: gaussian_map._invert_series(series, targets, 0.95),
        lambda: polynomial_root(np.vstack([-targets, series]), 0, 0.95),
    )
    metalog, x = (
        corrspec.compile("X ~ Metalog(p10=1, p50=2, p90=4)").columns[0].marginal,
        rng.uniform(1, 4, size),
    )
    compare(
        "A metalog's cdf" + at,
        lambda: metalog._log_odds(x),
        lambda: find_root(lambda odds, own: metalog._at(odds) - own, (-745, 745), args=(x,)).x,
    )
    guess = np.full(size, 0.1)
    compare(
        "XIRR" + at, lambda: roots.by_bracketing(discounted, guess, [flows]), lambda: dated_root(guess, flows)
    )


def discounted(force: np.ndarray, flows: np.ndarray) -> np.ndarray:
    return (flows * np.exp(-force * np.arange(len(flows))[:, None])).sum(axis=0)


def dated_root(guess: np.ndarray, flows: np.ndarray) -> np.ndarray:
    ends = np.sort(roots._brackets(discounted, guess, [flows]), axis=0)
    return find_root(
        lambda force, at: discounted(force, flows[:, at]), (*ends,), args=(np.arange(len(guess)),)
    ).x


def start_up(modules: str) -> float:
    return best_time(lambda: subprocess.run([sys.executable, "-c", f"import {modules}"], check=True))[0]


if __name__ == "__main__":
    np.seterr(all="ignore")
    for module in ("scipy.optimize", "scipy.stats"):
        ratio = start_up(f"corrspec.api, {module}") / start_up("corrspec.api")
        print(f"Starting with {module} takes {ratio:.1f} times as long.")
    for count in (10, 1000, 100_000):
        at_size(count)
