"""The z, t, F and chi-squared tests."""

from typing import Any

import numpy as np
from scipy import special

from corrspec.formulas.compiling.declaration import Array, Number, Range, RangeOrArray, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.mathematics.totals import RangeNumbers, numbers_in
from corrspec.formulas.functions.statistical.paired import pairs_in
from corrspec.formulas.functions.statistical.spreads import centred, total
from corrspec.formulas.values.arrays import failing
from corrspec.formulas.values.reference import values_of

_PAIRED, _POOLED, _WELCH = 1, 2, 3


class _Sample:
    def __init__(self, numbers: RangeNumbers) -> None:
        self.count, self.mean, deviations = centred(numbers)
        self.degrees, self.squares = self.count - 1, total(deviations**2)
        self.variance = self.squares / self.degrees
        self.errors = numbers.errors, numbers.errors


@function("Z.TEST", "ZTEST")
def z_test(array: Range, x: Number, sigma: Number | None = None) -> Any:
    sample = _Sample(numbers_in([array]))
    sd = np.sqrt(sample.variance) if sigma is None else sigma
    return failing(
        special.ndtr((x - sample.mean) / sd * np.sqrt(sample.count)),
        sample.errors,
        (sample.count == 0, Error.NA),
        (~(sd > 0), Error.DIV0 if sigma is None else Error.NUM),
    )


@function("T.TEST", "TTEST")
def t_test(first: RangeOrArray, second: RangeOrArray, tails: int, kind: int) -> Any:
    if tails not in (1, 2) or kind not in (_PAIRED, _POOLED, _WELCH):
        raise Failed(Error.NUM)
    if kind == _PAIRED:
        x, y = pairs_in(values_of(first), values_of(second))
        a = b = _Sample(x._replace(values=x.values - y.values))
        gap, variance, degrees = a.mean, a.variance / a.count, a.degrees
    else:
        a, b = _Sample(numbers_in([first])), _Sample(numbers_in([second]))
        gap, degrees = a.mean - b.mean, a.degrees + b.degrees
        variance = (a.squares + b.squares) / degrees * (1 / a.count + 1 / b.count)
    if kind == _WELCH:
        own, other = a.variance / a.count, b.variance / b.count
        variance = own + other
        degrees = variance**2 / (own**2 / a.degrees + other**2 / b.degrees)
    result = tails * special.stdtr(degrees, -np.abs(gap) / np.sqrt(variance))
    is_undefined = ~(variance > 0) | (a.count == 0) | (b.count == 0)
    return failing(result, a.errors, b.errors, (is_undefined, Error.DIV0))


@function("F.TEST", "FTEST")
def f_test(first: RangeOrArray, second: RangeOrArray) -> Any:
    a, b = _Sample(numbers_in([first])), _Sample(numbers_in([second]))
    arguments = a.degrees, b.degrees, a.variance / b.variance
    result = 2 * np.minimum(special.fdtr(*arguments), special.fdtrc(*arguments))
    return failing(result, a.errors, b.errors, (~((a.variance > 0) & (b.variance > 0)), Error.DIV0))


@function("CHISQ.TEST", "CHITEST")
def chi_squared_test(actual: Array, expected: Array) -> Any:
    seen, due = pairs_in(actual, expected)
    if actual.size == 1:
        return seen.answer(Error.NA)
    rows, columns = actual.shape
    statistic = total(np.where(due.counted, (seen.values - due.values) ** 2 / due.values, 0.0))
    return seen.answer(
        special.chdtrc((rows - 1) * (columns - 1) or actual.size - 1, statistic),
        ((due.counted & (due.values == 0)).any(axis=0) | (due.count == 0), Error.DIV0),
        (statistic < 0, Error.NUM),
    )
