"""Whether one number is the sum, mean or other statistic of others, as far as rounding lets one tell."""

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.tables.summary_words import SummaryStatistic

_NOISE = 1e-9
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


def last_place(values: Floats | float) -> float:
    """What one in the last decimal is worth: 0.01 for cents, and 1 for whole numbers."""
    head = np.atleast_1d(values)[:1000]
    for decimals in range(9):
        if np.allclose(head, np.round(head, decimals), rtol=1e-13, atol=0):
            return 10.0**-decimals
    return _NOISE


def is_sum(value: float, total: float, count: int, place: float, at_most: float = 0.02) -> bool:
    """Each of `count` terms may be rounded to `place`, which excuses no more than the share `at_most`."""
    slack = min(place * (count + 1) / 2, at_most * abs(value))
    return abs(value - total) <= slack + _NOISE * abs(value)


def is_statistic(value: float, statistic: SummaryStatistic, values: Floats) -> bool:
    if len(values) < 2:
        return False
    if statistic == "count":
        return value == len(values)
    if statistic in ("min", "max"):
        return bool(value == getattr(values, statistic)())
    if statistic == "spread":
        variances = [values.var(), values.var(ddof=1)]
        found = [*variances, *np.sqrt(variances), np.ptp(values)]
    elif statistic == "percentile":
        found = list(np.percentile(values, _PERCENTILES))
    else:
        found = [np.median(values) if statistic == "median" else values.mean()]
    miss = min(abs(value - item) for item in found) - _NOISE * abs(value)
    return bool(miss <= 0.05 * abs(value) and miss <= last_place(value) / 2)


def unlikely_by_chance(value: float, others: Floats) -> str:
    """What `value` is to the others, "sum" or "average", if data would seldom be so. Otherwise ""."""
    terms = others[others != 0]
    if len(terms) < 3 or not value:
        return ""
    place = min(last_place(others), last_place(value))
    if is_sum(value, terms.sum(), len(terms), place, at_most=0.001):
        size = np.abs(terms).sum() / place
        if terms.min() < 0 < terms.max():
            return "sum" if size >= 100 else ""
        is_probability = abs(value + terms.sum() - 1) < _NOISE
        return "sum" if (size >= 10 or len(set(terms)) > 2) and not is_probability else ""
    if _closes_subtotals(value, others):
        return "sum"
    is_mean = (
        abs(value - others.mean()) <= place / 2
        and np.subtract(*np.percentile(others, (75, 25))) >= 500 * place
    )
    return "average" if is_mean else ""


def _closes_subtotals(value: float, others: Floats) -> bool:
    """Whether the others are groups, each with its subtotal first or each with it last, that add up to `value`."""
    if len(others) < 6 or abs(value) < 10 or abs(2 * value - others.sum()) > _NOISE * abs(value):
        return False
    for ordered in (others, others[::-1]):
        running, count = 0.0, 0
        for item in ordered.tolist():
            closes = count > 1 and abs(item - running) <= _NOISE * abs(item)
            running, count = (0.0, 0) if closes else (running + item, count + 1)
        if not count:
            return True
    return False
