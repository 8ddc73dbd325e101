"""Excel's comparison and rounding, which go by the 15 digits that it shows. So INT(4.35*100) is 435, and not 434."""

import math
import operator
from collections.abc import Callable
from contextvars import ContextVar
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools, Floats

LAST_DIGITS = 2e-14
"""The most by which saving 15 digits can part two numbers, as a share of them."""
_NEAR = 1e-14
"""Numbers that differ by this share, or more, do not agree to 15 digits."""
_MOST_HIDDEN = 5e-15
"""The largest share of a number that lies beyond its 15th digit."""
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
"""Those that a float holds exactly."""
_MOST_PLACES = 308
_CANCELLED = 8
"""In units of the last binary place of a term."""
_NEVER_CANCELLED = 0.125
_EXACT = Context(prec=1200, rounding=ROUND_HALF_UP)
BY_ROUNDING_ALONE: ContextVar[bool] = ContextVar("by_rounding_alone", default=False)
"""Excel rounds both numbers, and so parts two that are one bit apart if the 15th digit turns between them. A sum in
another order then differs in one or two trials of a hundred. Only a check of saved values wants that."""


def to_15_digits(number: float) -> float:
    return float(f"{number:.14e}")


def each_to_15_digits(numbers: Floats) -> Floats:
    """`to_15_digits` of finite numbers, by arithmetic wherever that is exact."""
    places = 14 - np.floor(np.log10(np.abs(numbers) + (numbers == 0)))
    scale = _POWERS_OF_TEN[np.clip(places, 0, len(_POWERS_OF_TEN) - 1).astype(int)]
    scaled = numbers * scale
    whole, size = np.rint(scaled), np.abs(scaled)
    rounded = whole / scale
    doubtful = (np.abs(scaled - whole) == 0.5) | (size >= 1e15) | ((size < 1e14) & (size > 0))
    rounded[doubtful] = [*map(to_15_digits, numbers[doubtful].tolist())]
    return rounded


def difference(first: Any, second: Any) -> Floats:
    """It has the sign of the comparison: 0 where the two agree to 15 significant digits."""
    gaps = np.atleast_1d(np.subtract(first, second))
    near = np.abs(gaps) < _NEAR * np.abs(second)
    if near.any() and (near := near & (gaps != 0)).any():
        a, b = (np.broadcast_to(side, gaps.shape)[near] for side in (first, second))
        gaps[near] = np.where(_are_too_close_to_part(a, b), 0.0, each_to_15_digits(a) - each_to_15_digits(b))
    return gaps


def compared_by(holds: Callable[[Any, Any], Any], many: Floats, bounds: Any) -> Bools:
    """`holds(difference(many, bounds), 0)`, several times as fast where there are far fewer bounds."""
    margin = _NEAR * np.abs(bounds)
    within = np.count_nonzero(many <= bounds + margin) - np.count_nonzero(many < bounds - margin)
    equal = many == bounds
    if within != np.count_nonzero(equal):
        return np.asarray(holds(difference(many, bounds), 0))
    return np.asarray(equal if holds is operator.eq else holds(many, bounds))


def _are_too_close_to_part(first: Any, second: Any) -> Any:
    sizes = np.minimum(np.abs(first), np.abs(second))
    return (np.abs(first - second) < _hidden(sizes)) & (not BY_ROUNDING_ALONE.get())


def agree(first: float, second: float) -> bool:
    """`difference` is 0, for two single numbers."""
    if first == second or not abs(first - second) < _NEAR * abs(second):
        return first == second
    return to_15_digits(first) == to_15_digits(second) or bool(_are_too_close_to_part(first, second))


@lru_cache(maxsize=65_536)
def equal_to(number: float) -> tuple[float, float]:
    """The least and the greatest number that agree with this one to 15 digits."""
    if number == 0:
        return 0.0, 0.0
    ends = []
    for side in (-1, 1):
        inside, outside = number, number + side * max(2 * _NEAR * abs(number), 5e-324)
        while (middle := inside + (outside - inside) / 2) not in (inside, outside) and abs(middle) < np.inf:
            inside, outside = (middle, outside) if agree(middle, number) else (inside, middle)
        ends.append(inside)
    return ends[0], ends[1]


def without_residue(total: Any, term: Any) -> Any:
    """Excel makes a formula's last sum or difference 0 if only rounding is left of it. `term` came last."""
    if type(total) is float:
        return 0.0 if abs(total) < min(_NEVER_CANCELLED, _CANCELLED * math.ulp(term)) else total
    if total.min(initial=np.inf) >= _NEVER_CANCELLED:
        return total
    sizes = np.abs(total)
    if sizes.min() >= _NEVER_CANCELLED or not (sizes < _CANCELLED * 2.0**-52 * np.abs(term)).any():
        return total
    is_residue = sizes < np.minimum(_CANCELLED * np.spacing(np.abs(term)), _NEVER_CANCELLED)
    return np.where(is_residue, 0.0, total)[()]


def _hidden(size: Any) -> Any:
    """Half a unit of the 15th digit."""
    power = np.floor(np.log10(size))
    return 0.5 * 10.0 ** (power - (10.0**power > size) - 14)  # The logarithm of 999.9999999999999 is 3.


def rounded_down(number: Any) -> Any:
    whole, size = np.floor(number), np.abs(number)
    short = whole + 1 - number
    if (short <= _MOST_HIDDEN * size).any():
        return whole + ((short <= _hidden(size)) & (whole != number))
    return whole


def rounded_up(number: Any) -> Any:
    return 0.0 - rounded_down(-number)


def _nearest(size: Any) -> Any:
    """A half goes up."""
    whole = np.floor(size)
    short = whole + 0.5 - size
    if (np.abs(short) <= _MOST_HIDDEN * size).any():
        return whole + ((short <= np.where(size < 1e14, _hidden(size), 0)) & (whole != size))
    return whole + (short < 0)


def to_places(number: Any, places: Any = 0.0, to_whole: Callable[[Any], Any] = _nearest) -> Any:
    """As ROUND. With another `to_whole`, which rounds sizes that have no sign, as ROUNDUP or ROUNDDOWN."""
    size, places = np.abs(number), np.trunc(places)
    # Powers of ten are exact and their reciprocals are not, so each side of the point has its own factor.
    finer = 10.0 ** np.minimum(np.maximum(places, 0), _MOST_PLACES)
    scaled = size * finer
    if (places < 0).any():
        coarser = 10.0 ** np.minimum(np.maximum(-places, 0), _MOST_PLACES)
        scaled = scaled / coarser
        rounded = to_whole(scaled) * coarser / finer
    else:
        rounded = to_whole(scaled) / finer
    if (is_whole := scaled >= 2.0**53).any():
        rounded = np.where(is_whole, size, rounded)
    return np.copysign(rounded, number) + 0.0


def decimal_size(number: float) -> Decimal:
    """Its size to 15 digits, which is what Excel rounds: 1.005 goes up, though the float is below it."""
    return Decimal(f"{abs(number):.14e}")


def decimal_to_places(size: Decimal, places: int) -> Decimal:
    return size.quantize(Decimal(1).scaleb(-places), context=_EXACT)
