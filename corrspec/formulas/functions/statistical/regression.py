"""Least squares on several variables: LINEST and TREND, and LOGEST and GROWTH on the logarithms."""

from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.declaration import Array, function
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.functions.statistical.spreads import total
from corrspec.formulas.values.arrays import NUMBER, Values
from corrspec.formulas.values.trials import require_room, uniform

_MOST_VARIABLES = 255
_REDUNDANT = 1e-26
"""A variable is left out if the others explain all but this share of its sum of squares."""


def _only_numbers(values: Values) -> Floats:
    if not values.is_numeric and uniform((values.kinds != NUMBER).any(axis=(0, 1))):
        raise Failed(Error.VALUE)
    return values.numbers


class _Data:
    """`y` has the shape (observations, trials), and `x` the shape (observations, variables, trials)."""

    def __init__(self, ys: Values, xs: Values | None, in_logarithms: bool) -> None:
        self.xs = Values(np.arange(1.0, ys.size + 1).reshape(*ys.shape, 1)) if xs is None else xs
        self._is_single = self.xs.shape == ys.shape
        self._is_down = ys.shape == (self.xs.shape[0], 1)
        if not (self._is_single or self._is_down or ys.shape == (1, self.xs.shape[1])):
            raise Failed(Error.REF)
        self.y = _only_numbers(ys).reshape(ys.size, -1)
        self.x = self.observations(self.xs)
        if self.x.shape[1] > _MOST_VARIABLES:
            raise Unsupported(f"it fits {self.x.shape[1]:,} variables, and the limit is {_MOST_VARIABLES}.")
        require_room(max(self.x.shape[:2]), self.x.shape[1] + 1, max(ys.trials, self.xs.trials))
        if in_logarithms:
            if uniform((self.y <= 0).any(axis=0)):
                raise Failed(Error.NUM)
            self.y = np.log(self.y)

    def observations(self, xs: Values) -> Floats:
        numbers = _only_numbers(xs)
        if self._is_single:
            return numbers.reshape(xs.size, 1, -1)
        return numbers if self._is_down else numbers.transpose(1, 0, 2)

    def shape_for(self, xs: Values) -> tuple[int, int]:
        """Of the predictions at these points."""
        return xs.shape if self._is_single else (xs.shape[0], 1) if self._is_down else (1, xs.shape[1])


class _Fit:
    """By modified Gram-Schmidt, in all trials at once. A redundant variable gets 0, as in Excel."""

    def __init__(self, data: _Data, has_constant: bool) -> None:
        count, variables, trials = data.x.shape
        self.count, self.has_constant = count, has_constant
        self.mean_x, self.mean_y = (total(layer) / count * has_constant for layer in (data.x, data.y))
        columns, residuals = data.x - self.mean_x, data.y - self.mean_y
        floors = _REDUNDANT * total(data.x**2)
        # Each column, once it is orthogonal to the earlier ones, as a mix of the variables.
        self._mixes = np.repeat(np.eye(variables)[:, :, None], trials, axis=2)
        self._weights = np.zeros((variables, trials))
        self.slopes: Any = 0.0
        self.explained: Any = 0.0
        for index in range(variables):
            own, later = columns[:, index], slice(index + 1, None)
            squares = total(own**2)
            self._weights[index] = weight = np.where(squares > floors[index], 1 / squares, 0.0)
            overlaps = total(own[:, None] * columns[:, later]) * weight
            columns[:, later] -= own[:, None] * overlaps
            self._mixes[later] -= overlaps[:, None] * self._mixes[index]
            along = total(own * residuals) * weight
            residuals = residuals - own * along
            self.slopes = self.slopes + self._mixes[index] * along
            self.explained = self.explained + along**2 * squares
        self.unexplained = total(residuals**2)
        self.constant = self.mean_y - total(self.slopes * self.mean_x)

    def table(self, with_statistics: bool, in_logarithms: bool) -> Values:
        table = np.zeros((5 if with_statistics else 1, len(self.slopes) + 1, len(self.constant)))
        table[0, :-1], table[0, -1] = self.slopes[::-1], self.constant
        if in_logarithms:
            table[0] = np.exp(table[0])
        if not with_statistics:
            return Values.of_numbers(table)
        used = np.count_nonzero(self._weights, axis=0)
        degrees = self.count - used - self.has_constant
        unexplained = np.where(degrees > 0, self.unexplained, 0.0)
        variance = unexplained / np.maximum(degrees, 1)
        table[1, :-1] = np.sqrt(variance * total(self._mixes**2 * self._weights[:, None]))[::-1]
        leverage = total((self._mixes * self.mean_x).sum(axis=1) ** 2 * self._weights)
        table[1, -1] = np.sqrt(variance * (1 / self.count + leverage))
        table[2, 0] = np.where(unexplained > 0, self.explained / (self.explained + unexplained), 1.0)
        table[2, 1] = np.sqrt(variance)
        table[3, 0], table[3, 1] = self.explained / used / variance, degrees
        table[4, 0], table[4, 1] = self.explained, unexplained
        is_unused = np.zeros((*table.shape[:2], 1), dtype=bool)
        is_unused[2:, 2:], is_unused[1, -1] = True, not self.has_constant
        return Values.of_numbers(table).failing(is_unused, Error.NA)


def _predicted(data: _Data, new: Values | None, has_constant: bool) -> Floats:
    new = data.xs if new is None else new
    points, fit = data.observations(new), _Fit(data, has_constant)
    if points.shape[1] != data.x.shape[1]:
        raise Failed(Error.REF)
    require_room(*new.shape, len(fit.constant))
    return ((points * fit.slopes).sum(axis=1) + fit.constant).reshape(*data.shape_for(new), -1)


@function("LINEST")
def linear_fit(
    ys: Array, xs: Array | None = None, has_constant: bool = True, statistics: bool = False
) -> Any:
    return _Fit(_Data(ys, xs, in_logarithms=False), has_constant).table(statistics, in_logarithms=False)


@function("LOGEST")
def growth_fit(
    ys: Array, xs: Array | None = None, has_constant: bool = True, statistics: bool = False
) -> Any:
    return _Fit(_Data(ys, xs, in_logarithms=True), has_constant).table(statistics, in_logarithms=True)


@function("TREND")
def trend(ys: Array, xs: Array | None = None, new: Array | None = None, has_constant: bool = True) -> Any:
    return _predicted(_Data(ys, xs, in_logarithms=False), new, has_constant)


@function("GROWTH")
def growth(ys: Array, xs: Array | None = None, new: Array | None = None, has_constant: bool = True) -> Any:
    return np.exp(_predicted(_Data(ys, xs, in_logarithms=True), new, has_constant))
