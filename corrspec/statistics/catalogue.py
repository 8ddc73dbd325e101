"""Finds a statistic by a spec's word for it, or by the report's key."""

import pkgutil
from importlib import import_module

from corrspec import statistics
from corrspec.statistics.declaration import Statistic
from corrspec.statistics.moments import MEAN, SD
from corrspec.statistics.quantiles import MAX, MEAN_BEYOND, MIN, PERCENTILE

FIGURES: dict[str, Statistic] = {
    item.usage.partition("(")[0]: item
    for module in pkgutil.iter_modules(statistics.__path__, f"{statistics.__name__}.")
    for item in vars(import_module(module.name)).values()
    if isinstance(item, Statistic) and item.usage
}


def reported_as(key: str) -> tuple[Statistic, list[float]]:
    """With its numbers. `key` is mean, sd, min, max, or such as p10 or mean_beyond_p95."""
    if plain := {"mean": MEAN, "sd": SD, "min": MIN, "max": MAX}.get(key):
        return plain, []
    start, _, percent = key.partition("p")
    return MEAN_BEYOND if start else PERCENTILE, [float(percent) / 100]


def excel_formula(key: str, trials: str) -> str:
    """Empty if Excel has no function for it."""
    statistic, numbers = reported_as(key)
    return statistic.excel.format(trials, *(f"{number:.14g}" for number in numbers))


def percentile_key(percent: float) -> str:
    return f"p{percent:.12g}"


def statistic_in_words(key: str) -> str:
    return "the mean" if key == "mean" else key.upper()
