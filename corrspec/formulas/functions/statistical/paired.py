"""Statistics of two ranges whose cells go in pairs: covariance, correlation and the straight line through them."""

from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import Array, Number, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.mathematics.totals import RangeNumbers
from corrspec.formulas.functions.statistical.spreads import centred, total
from corrspec.formulas.values.arrays import FIRST_ERROR, NUMBER, Values
from corrspec.formulas.values.trials import require_room


def pairs_in(first: Values, second: Values) -> tuple[RangeNumbers, RangeNumbers]:
    """Row by row. A pair counts only if both are numbers, and each side carries the errors of both."""
    sides = [_array(side) for side in (first, second)]
    if first.size != second.size:
        raise Failed(Error.NA)
    shape = (first.size, max(first.trials, second.trials))
    require_room(shape[0], 1, shape[1])
    layers = [side.numbers[:, 0] for side in sides]
    if all(side.is_numeric for side in sides):
        one, other = (RangeNumbers(layer, np.ones((shape[0], 1), dtype=bool), None) for layer in layers)
        return one, other
    counted = (sides[0].kinds[:, 0] == NUMBER) & (sides[1].kinds[:, 0] == NUMBER)
    errors = Values.stacked(sides, 0).first_error()
    one, other = (RangeNumbers(np.where(counted, layer, 0.0), counted, errors) for layer in layers)
    return one, other


def _array(values: Values) -> Values:
    """As one column. A single value that is no number does not make an array."""
    if values.size == 1:
        return values.failing((values.kinds != NUMBER) & (values.kinds < FIRST_ERROR), Error.VALUE)
    return values.flattened()


class _Line:
    """The sums of squares and products about the means."""

    def __init__(self, ys: Values, xs: Values) -> None:
        y, x = pairs_in(ys, xs)
        self.answer = y.answer
        self.count, self.mean_y, self.dy = centred(y)
        _, self.mean_x, self.dx = centred(x)
        self.xy, self.xx = total(self.dx * self.dy), total(self.dx**2)

    @property
    def slope(self) -> Any:
        return self.xy / self.xx

    def fitted(self, result: Any) -> Any:
        return self.answer(result, (self.xx == 0, Error.DIV0))

    def correlation(self, power: int) -> Any:
        spread = np.sqrt(self.xx) * np.sqrt(total(self.dy**2))
        return self.answer(np.clip(self.xy / spread, -1, 1) ** power, (spread == 0, Error.DIV0))

    def covariance(self, lost: int) -> Any:
        return self.answer(self.xy / (self.count - lost), (self.count <= lost, Error.DIV0))


@function("COVARIANCE.P", "COVAR")
def population_covariance(first: Array, second: Array) -> Any:
    return _Line(first, second).covariance(lost=0)


@function("COVARIANCE.S")
def sample_covariance(first: Array, second: Array) -> Any:
    return _Line(first, second).covariance(lost=1)


@function("CORREL", "PEARSON")
def correlation(first: Array, second: Array) -> Any:
    return _Line(first, second).correlation(power=1)


@function("RSQ")
def r_squared(ys: Array, xs: Array) -> Any:
    return _Line(ys, xs).correlation(power=2)


@function("SLOPE")
def slope(ys: Array, xs: Array) -> Any:
    line = _Line(ys, xs)
    return line.fitted(line.slope)


@function("INTERCEPT")
def intercept(ys: Array, xs: Array) -> Any:
    return forecast(0.0, ys, xs)


@function("FORECAST.LINEAR", "FORECAST")
def forecast(x: Number, ys: Array, xs: Array) -> Any:
    line = _Line(ys, xs)
    return line.fitted(line.mean_y - line.slope * line.mean_x + line.slope * x)


@function("STEYX")
def standard_error(ys: Array, xs: Array) -> Any:
    line = _Line(ys, xs)
    result = np.sqrt(total((line.dy - line.slope * line.dx) ** 2) / (line.count - 2))
    return line.answer(result, ((line.count < 3) | (line.xx == 0), Error.DIV0))
