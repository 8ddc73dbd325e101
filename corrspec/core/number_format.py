"""Numbers as an analyst likes to read them."""

import math

from corrspec.core.digits import decimal_size, decimal_to_places


def decimals_for(spread: float | None, digits: int = 4) -> int:
    """Enough decimals to show `digits` figures of the spread."""
    scale = abs(spread or 1)
    return max(0, digits - 1 - math.floor(math.log10(scale)))


def shown(value: float | None, decimals: int | None = None, missing: str = "-") -> str:
    if value is None:
        return missing
    if decimals is None and not 1e6 <= abs(value) < 1e13:
        return f"{to_figures(value, 6):,.6g}"
    decimals = decimals or 0
    if decimals > 8 or abs(value) >= 1e13:
        return f"{to_figures(value, 4):.4g}"
    return f"{to_decimals(value, decimals):,.{decimals}f}"


def to_decimals(value: float, decimals: int) -> float:
    """As Excel shows it: a half goes away from 0, where Python's goes to the even digit."""
    if not math.isfinite(value):
        return value
    return math.copysign(decimal_to_places(decimal_size(value), decimals), value) + 0.0


def to_figures(value: float, figures: int) -> float:
    return to_decimals(value, figures - 1 - decimal_size(value).adjusted())


def in_full(value: float) -> str:
    """A user's number with every digit that it has, so that a message never quotes another one."""
    return repr(float(value) + 0.0).removesuffix(".0")
