"""Refuses a stated figure that lies on or past an end of its family's range.

A search would meet it within its tolerance, by a wild shape that piles the values against that end.
"""

import numpy as np

from corrspec.core.arrays import Numeric
from corrspec.distributions.elicitation.search import percentile_of
from corrspec.distributions.parameters import Family, Parameters, ordered, require


def require_inside(family: Family, stated: Parameters) -> None:
    low, high = _fixed_ends(family, stated)
    ordered(low, high)
    for name, value in stated.items():
        if name in family.parameters or not (name == "mean" or percentile_of(name)):
            continue
        for side, end, word in ((1, low, "above"), (-1, high, "below")):
            room = side * (value - end)
            # Random figures may leave a row without spread, which then takes that one value.
            inside = room >= 0 if np.ndim(room) else room > 0
            message = f"No single {family.name} fits: {name} is {{}}, and must be {word} {{}}, where the distribution {'starts' if side == 1 else 'ends'}."
            if not np.all(inside):
                require(inside, name, message, value, end, hint=_hint(family, name, side, not np.any(room)))


def _fixed_ends(family: Family, stated: Parameters) -> tuple[Numeric, Numeric]:
    """An end that is itself being fitted can move out of the way, and counts as infinite."""
    form = family.form
    if form is None or "min" in family.parameters:
        return stated.get("min", -np.inf), stated.get("max", np.inf)
    if any(name not in stated and not len(grid) for name, grid in form.shapes.items()):
        return -np.inf, np.inf
    location = stated.get("location", stated.get("loc")) if form.has_location else 0.0
    if location is None:
        return -np.inf, np.inf
    shapes = {
        name: stated[name] if name in stated else grid[len(grid) // 2] for name, grid in form.shapes.items()
    }
    standard = form.parameters(0.0, 1.0, **shapes)
    low, high = family.build(*(standard[name] for name in family.parameters)).support
    # Whatever the scale, an end stays on its own side of the location.
    lowest = np.where(low > 0, low * stated.get("scale", 0.0), np.where(low == 0, 0.0, -np.inf))
    return location + lowest, location + np.where(high <= 0, 0.0, np.inf)


def _hint(family: Family, name: str, side: int, on_the_end: bool) -> str:
    end = "min" if side == 1 else "max"
    if family.form is None or end in family.parameters:
        return f"Change {name}, or give a {'lower' if side == 1 else 'higher'} {end}=."
    if on_the_end and name != "mean":
        return "If it is often exactly that, use a Bernoulli for whether it happens, and this for how much."
    return "Check the figure, or use a family that reaches it, such as Normal."
