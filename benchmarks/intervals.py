"""Coverage, width and cost of the 95% intervals, on models with known answers: python -m benchmarks.intervals"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

import corrspec
from corrspec import model as models
from corrspec.report.measure import measure
from corrspec.simulation.result import simulate_model

PERCENTS = (10, 50, 80, 95, 99)
LEAST_COVERAGE, WIDEST = 0.9, 1.5


@dataclass(frozen=True)
class Model:
    """Its output is y."""

    name: str
    text: str
    mean: float
    quantile: Callable[[float], float]


def _rare_quantile(level: float) -> float:
    def short_of(x: float) -> float:
        return float(0.98 * stats.norm.cdf(x, 100, 10) + 0.02 * stats.norm.cdf(x, 600, 10100**0.5) - level)

    return float(optimize.brentq(short_of, 0, 2000))


MODELS = (
    Model(
        "correlated sum",
        "a ~ Normal(10, 2); b ~ Normal(20, 3); c ~ Normal(5, 1); corr(a, b) = 0.5; y = a + b + c",
        35,
        stats.norm(35, 20**0.5).ppf,
    ),
    Model(
        "skewed sum", "a ~ Gamma(1, 2); b ~ Gamma(2, 2); c ~ Gamma(0.5, 2); y = a + b + c", 7,
        stats.gamma(3.5, scale=2).ppf,
    ),
    Model(
        "largest of three", "a ~ Uniform(0, 1); b ~ Uniform(0, 1); c ~ Uniform(0, 1); y = max(a, b, c)", 0.75,
        stats.beta(3, 1).ppf,
    ),
    Model(
        "rare event",
        "a ~ Normal(100, 10); hit ~ Bernoulli(0.02); loss ~ Normal(500, 100); y = a + hit * loss",
        110,
        _rare_quantile,
    ),
    Model(
        "lognormal product", "a ~ Normal(0, 1); b ~ Normal(0, 0.75); y = exp(a) * exp(b)", np.exp(1.25**2 / 2),
        stats.lognorm(1.25).ppf,
    ),
    Model("Pareto tail", "u ~ Uniform(0, 1); y = u ^ (-0.4)", 2.5 / 1.5, stats.pareto(2.5).ppf),
)  # fmt: skip


@dataclass(frozen=True)
class Score:
    given: int
    """In how many runs there was an interval."""
    coverage: float
    width: float
    """The mean width, over that of the narrowest fixed interval about the run's figure that covers 95%."""

    @property
    def covers(self) -> bool:
        return (
            self.coverage >= LEAST_COVERAGE - 2 * (LEAST_COVERAGE * (1 - LEAST_COVERAGE) / self.given) ** 0.5
        )


def scores(model: Model, rows: int, seeds: int) -> dict[str, Score]:
    plan = corrspec.compile(model.text, rows)
    truths = {"mean": model.mean, **{f"p{percent}": model.quantile(percent / 100) for percent in PERCENTS}}
    values, bounds = [], []
    for seed in range(seeds):
        done = simulate_model(models.Model(corrspec.compile(plan, seed=seed)))
        y, found = done.runs.chosen.columns[plan.column_of["y"].first], done.intervals.outputs["y"]
        values.append([y.mean(), *np.percentile(y, PERCENTS)])
        bounds.append([found[key] or (np.nan, np.nan) for key in truths])
    result = {}
    for (key, truth), own, (low, high) in zip(
        truths.items(), np.transpose(values), np.transpose(bounds, (1, 2, 0)), strict=True
    ):
        given = int(np.isfinite(low).sum())
        ideal = 2 * np.quantile(np.abs(own - truth), 0.95)
        covered = ((low <= truth) & (truth <= high)).sum()
        result[key] = Score(given, covered / max(given, 1), np.nansum(high - low) / max(given, 1) / ideal)
    return result


def show(model: Model, rows: int, seeds: int) -> None:
    print(f"{model.name}, {rows:,} rows, {seeds} seeds")
    for key, score in scores(model, rows, seeds).items():
        misses = ["COVERAGE"] * (not score.given or not score.covers) + ["WIDTH"] * int(score.width > WIDEST)
        print(
            f"  {key:5} given {score.given:4}  covers {score.coverage:6.1%}  width {score.width:5.2f}",
            *misses,
            flush=True,
        )


def show_cost(name: str, text: str, rows: int) -> None:
    """Beside the run and the rest of its report."""
    started = time.process_time()
    done = simulate_model(models.Model(corrspec.compile(text, rows)))
    ran = time.process_time()
    found = done.intervals
    bounded = time.process_time()
    measure(done)
    own = ran - started + time.process_time() - bounded
    print(
        f"{name}, {rows:,} rows: {own:.2f} s, and {1 + (bounded - ran) / own:.2f} times that with intervals."
    )
    print(f"  {found.method}", flush=True)


def _sum_of(count: int, setting: str = "") -> str:
    names = [f"x{index}" for index in range(count)]
    return "\n".join([*(f"{name} ~ PERT(1, 2, 5)" for name in names), f"y = {' + '.join(names)}", setting])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--long-seeds", type=int, default=60)
    options = parser.parse_args()
    for model in MODELS:
        show(model, 1000, options.seeds)
    show(MODELS[0], 200_000, options.long_seeds)
    show_cost("10 inputs", _sum_of(10), 1000)
    show_cost("10 inputs", _sum_of(10), 500_000)
    show_cost("10 inputs, sampling random", _sum_of(10, "sampling random"), 1_000_000)
    show_cost("150 inputs", _sum_of(150), 1000)
    show_cost("10 inputs, annealed", _sum_of(10, "method anneal"), 30)


if __name__ == "__main__":
    main()
