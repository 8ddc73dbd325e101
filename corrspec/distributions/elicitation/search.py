"""Finds a family's parameters from percentiles and moments.

Every stated figure is `location + scale * f(shapes)`, or `scale * f(shapes)` for a spread. Two of them fix
location and scale for any shapes, so only the shapes are searched for, and every solution is found.
"""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from corrspec.core.arrays import Floats, Numeric
from corrspec.core.names import join_words
from corrspec.distributions.metalog import CUMULATIVE, Metalog
from corrspec.distributions.parameters import Family, Form, ParameterError, Parameters, not_negative, require

_SPREADS = ("sd", "scale")
_TOLERANCE = 1e-8
ROUGHLY = 1e-3  # How close a figure must also come relative to its own size, however small that is.
EXCEEDANCE = (
    "Here p10 is the low value, with 10% below it. If yours follow the exceedance convention of oil and "
    "gas, where P90 is the low case, swap them."
)


def percentile_of(name: str) -> float | None:
    """0.025 for p2.5, and None for a name that is no percentile."""
    if name == "median":
        return 0.5
    if not re.fullmatch(r"p[0-9]+(\.[0-9]+)?", name):
        return None
    if not 0 < float(name[1:]) < 100:
        raise ParameterError(
            name, f"{name} is not between p0 and p100.", "Write p10 for the tenth percentile."
        )
    return float(name[1:] + "e-2")


def sorted_percentiles(stated: Parameters) -> list[tuple[float, str]]:
    """Refuses percentiles that repeat or descend."""
    found = sorted((probability, name) for name in stated if (probability := percentile_of(name)))
    # Only figures that fall all the way are mended by reading them from the other end.
    falling = all(np.all(stated[a] >= stated[b]) for (_, a), (_, b) in itertools.pairwise(found))
    hint = EXCEEDANCE if falling else "A higher percentile needs a higher value."
    for (first_probability, first), (second_probability, second) in itertools.pairwise(found):
        if first_probability == second_probability:
            raise ParameterError(second, f"{first} and {second} are the same percentile.", "Keep one.")
        message = f"{first} is {{}}, which is above {second}, {{}}."
        require(stated[first] <= stated[second], second, message, stated[first], stated[second], hint=hint)
    return found


def metalog_through(stated: Parameters) -> Metalog:
    percentiles = sorted_percentiles(stated)
    probabilities = np.array([probability for probability, _ in percentiles])
    values = np.array([stated[name] for _, name in percentiles])
    return Metalog(probabilities, values, stated.get("min", -np.inf), stated.get("max", np.inf))


def other_family(stated: Parameters, advice: str = "Check the figures") -> str:
    """A hint that names a family only if it takes these very figures."""
    if any(
        np.ndim(value) or not (name in ("min", "max") or percentile_of(name))
        for name, value in stated.items()
    ):
        return f"{advice}."
    try:
        metalog_through(stated)
    except ParameterError:
        return f"{advice}. {CUMULATIVE}"
    return f"{advice}, or use Metalog, which passes through them all."


def fit(family: Family, stated: Parameters) -> Parameters:
    """`stated` has as many figures as the family has parameters."""
    assert family.form
    not_negative(**{name: stated[name] for name in _SPREADS if name in stated})
    fixed = {name: stated[name] for name in family.form.shapes if name in stated}
    figures = {name: value for name, value in stated.items() if name not in fixed}
    if "mu" in figures:
        figures["p50.000"] = np.exp(figures.pop("mu"))
    problem = _Problem(family, family.form, figures, fixed)
    if missing := [name for name in problem.free if not len(family.form.shapes[name])]:
        hint = "Percentiles and moments can stand in for loc and scale only."
        raise ParameterError(None, f"{family.name} needs {join_words(missing)}.", hint)
    if any(map(np.ndim, fixed.values())) or (problem.free and any(map(np.ndim, figures.values()))):
        message = f"{family.name} cannot be fitted to percentiles or moments that are random."
        raise ParameterError(None, message, f"Give its own parameters: {family.usage}.")
    if not problem.free:
        location, scale, _ = problem.place(())
        require(
            np.isfinite(scale) & (scale >= 0), None, _unreachable(family, stated), hint="Check the figures."
        )
        return family.form.parameters(location, scale, **fixed)
    solutions = [problem.parameters(shapes) for shapes in problem.solve()]
    if family.mend_fit:
        solutions = family.mend_fit(stated, solutions)
    if not solutions:
        given = {
            name: value
            for name, value in stated.items()
            if name in ("min", "max") or name not in family.defaults
        }
        raise ParameterError(None, _unreachable(family, stated), other_family(given))
    if len(solutions) > 1:
        readings = [
            ", ".join(f"{name}={value:.10g}" for name, value in item.items()) for item in solutions[:2]
        ]
        message = f"More than one {family.name} has this {join_words(list(stated))}: ({readings[0]}) and ({readings[1]})."
        raise ParameterError(None, message, "Write the one you mean, or state other percentiles.")
    return solutions[0] | {name: stated[name] for name in family.parameters if name in stated}


def _unreachable(family: Family, stated: Parameters) -> str:
    return f"No single {family.name} has this {join_words(list(stated))}."


@dataclass
class _Problem:
    family: Family
    form: Form
    figures: Parameters
    fixed: Parameters

    def __post_init__(self) -> None:
        self.free = [name for name in self.form.shapes if name not in self.fixed]
        positions = sorted(
            (name for name in self.figures if name not in _SPREADS),
            key=lambda name: np.mean(self.figures[name]),
        )
        spreads = [name for name in self.figures if name in _SPREADS]
        if self.form.has_location and not positions:
            raise ParameterError(
                None, f"Nothing says where this {self.family.name} lies.", "Give a mean or a percentile."
            )
        self.origin = positions[0] if self.form.has_location else None
        self.ruler = (spreads or positions)[-1] if self.form.has_scale and self.figures else None
        self.others = [name for name in self.figures if name not in (self.origin, self.ruler)]

    def _standard_figures(self, shapes: Numeric) -> Parameters:
        parameters = self.form.parameters(0.0, 1.0, **self.fixed, **dict(zip(self.free, shapes, strict=True)))
        standard = self.family.build(*(parameters[name] for name in self.family.parameters))

        def figure(name: str) -> float:
            if probability := percentile_of(name):
                return float(standard.quantile(probability, 1 - probability))
            return parameters[name] if name in parameters else standard.moments[name == "sd"]

        return {name: np.float64(figure(name)) for name in self.figures}

    def place(self, shapes: Numeric) -> tuple[Numeric, Numeric, Floats]:
        """Location, scale, and the misses of the other figures as shares of the stated spread."""
        standard = self._standard_figures(shapes)

        def from_origin(figures: Parameters, name: str) -> Numeric:
            return figures[name] - (figures[self.origin] if self.origin and name not in _SPREADS else 0)

        scale = (
            from_origin(self.figures, self.ruler) / from_origin(standard, self.ruler) if self.ruler else 1.0
        )
        if not np.isfinite(list(standard.values())).all():
            scale = np.nan
        location = self.figures[self.origin] - scale * standard[self.origin] if self.origin else 0.0
        misses = [
            scale * from_origin(standard, name) - from_origin(self.figures, name) for name in self.others
        ]
        return location, scale, np.array(misses) / self._spread() if misses else np.empty(0)

    def _spread(self) -> float:
        positions = [value for name, value in self.figures.items() if name not in _SPREADS] or [0]
        spreads = [self.figures[name] for name in _SPREADS if name in self.figures]
        return max([np.ptp(positions), *spreads]) or abs(positions[0]) or 1.0

    def parameters(self, shapes: Numeric) -> Parameters:
        location, scale, _ = self.place(shapes)
        return self.form.parameters(
            location, scale, **self.fixed, **dict(zip(self.free, shapes, strict=True))
        )

    def misses(self, shapes: Numeric) -> Floats:
        _, scale, misses = self.place(shapes)
        return misses if 0 < scale < np.inf else np.full(len(self.free), np.nan)

    def solve(self) -> list[Floats]:
        if len(self.others) != len(self.free):
            return []
        if len(self.free) == 2:
            return self._confirmed(self._roots_of_two())
        grid = self.form.shapes[self.free[0]]
        if (solutions := self._confirmed(self._roots_of_one(grid))) or grid[0] <= 0:
            return solutions
        # Extreme shapes come second, since they would make many ordinary figures fit twice.
        wider = np.append(
            np.geomspace(grid[0] / 1e4, grid[0], 17), np.geomspace(grid[-1], grid[-1] * 1e5, 21)
        )
        return self._confirmed(self._roots_of_one(wider))

    def _confirmed(self, candidates: list[Floats]) -> list[Floats]:
        solutions: list[Floats] = []
        for shapes in candidates:
            is_new = not any(np.allclose(shapes, known, rtol=1e-3, atol=1e-6) for known in solutions)
            if (
                is_new
                and np.abs(self.misses(shapes)).max() < _TOLERANCE / 2
                and self._meets_small_figures(shapes)
            ):
                solutions.append(shapes)
        return solutions

    def _meets_small_figures(self, shapes: Floats) -> bool:
        """For a family that starts at 0, a figure far below the spread is not met by any value near 0."""
        if self.form.has_location:
            return True
        sizes = np.abs([self.figures[name] for name in self.others])
        return bool((np.abs(self.misses(shapes)) * self._spread() <= ROUGHLY * sizes).all())

    def _roots_of_one(self, grid: Floats) -> list[Floats]:
        from scipy.optimize import brentq, minimize_scalar

        def miss(shape: float) -> float:
            return float(self.misses([shape])[0])

        scanned = [(shape, miss(shape)) for shape in grid]
        # A root can hide next to where a moment stops existing, or in a dip between two scanned shapes.
        for (first, before), (second, after) in list(itertools.pairwise(scanned)):
            if np.isnan(before) != np.isnan(after):
                good, bad = (second, first) if np.isnan(before) else (first, second)
                for _ in range(40):
                    value = miss(middle := (good + bad) / 2)
                    good, bad = (good, middle) if np.isnan(value) else (middle, bad)
                    scanned.append((middle, value))
        scanned = sorted(point for point in scanned if np.isfinite(point[1]))
        for left, dip, right in list(zip(scanned, scanned[1:], scanned[2:], strict=False)):
            if left[1] * right[1] > 0 and abs(dip[1]) < 0.999 * min(abs(left[1]), abs(right[1])):
                lowest = minimize_scalar(
                    lambda x, side: side * miss(x), bounds=(left[0], right[0]), args=(np.sign(left[1]),)
                )
                scanned.append((lowest.x, miss(lowest.x)))
        scanned.sort()
        roots = [shape for shape, value in (scanned[:1] + scanned[-1:]) if abs(value) < 1e-12]
        for (first, before), (second, after) in itertools.pairwise(scanned):
            if before * after <= 0:
                try:
                    roots.append(brentq(miss, first, second, xtol=1e-300, rtol=1e-15, disp=False))
                except ValueError:  # The sign changed across a gap, not through a root.
                    continue
        return [np.array([root]) for root in roots]

    def _roots_of_two(self) -> list[Floats]:
        from scipy.optimize import least_squares

        grids = [self.form.shapes[name] for name in self.free]
        logarithmic = np.array([grid[0] > 0 for grid in grids])

        def shapes_at(point: Floats) -> Floats:
            return np.where(logarithmic, np.exp(point), point)

        def misses(point: Floats) -> Floats:
            return np.nan_to_num(self.misses(shapes_at(point)), nan=1e3, posinf=1e3, neginf=-1e3)

        axes = [np.log(grid) if grid[0] > 0 else grid for grid in grids]
        bounds = ([axis[0] for axis in axes], [axis[-1] for axis in axes])
        starts = [np.array(point) for point in itertools.product(*(axis[1:24:2] for axis in axes))]
        for start in sorted(starts, key=lambda point: np.abs(misses(point)).max())[:8]:
            try:
                found = least_squares(
                    misses, start, bounds=bounds, xtol=1e-15, ftol=1e-15, gtol=None, max_nfev=400
                )
            except ParameterError:  # Where the misses are flat, the next step is not a number.
                continue
            if np.abs(found.fun).max() < _TOLERANCE / 2:
                return [shapes_at(found.x)]
        return []
