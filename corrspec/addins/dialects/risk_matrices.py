"""The functions of @RISK and XLRisk that test and mend a correlation matrix, or measure one entry."""

from typing import Any

import numpy as np

from corrspec.addins.drawing import add_in_function
from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.declaration import Array, Function
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.syntax.tree import Call
from corrspec.formulas.values.arrays import BLANK, NUMBER, Values
from corrspec.statistics.correlation import SPEARMAN

_ROUNDING = 1e-10


def _numbers(values: Values) -> Floats:
    if values.numbers.shape[-1] > 1:
        raise Unsupported("its range must be the same in every trial.")
    if not np.isin(values.kinds, (NUMBER, BLANK)).all():
        raise Failed(Error.VALUE)
    return np.where(values.kinds == BLANK, 0, values.numbers)[..., 0]


def _whole(values: Values) -> Floats | None:
    """From a triangle or a symmetric square. None if it is neither, or holds what is no correlation."""
    matrix = _numbers(values)
    if matrix.shape != matrix.T.shape:
        return None
    if not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any()):
        matrix = matrix + matrix.T - np.diag(matrix.diagonal())
    misses = np.abs(matrix - matrix.T), np.abs(matrix.diagonal() - 1), np.abs(matrix) - 1
    return matrix if all(miss.max() <= _ROUNDING for miss in misses) else None


def _is_valid(values: Array) -> bool:
    return (matrix := _whole(values)) is not None and bool(np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING)


def _corrected(values: Array) -> Any:
    """Both add-ins shrink all the correlations by one factor, until the smallest eigenvalue is 0."""
    if (matrix := _whole(values)) is None:
        raise Failed(Error.VALUE)
    smallest = min(np.linalg.eigvalsh(matrix)[0], 0)
    return ((matrix - smallest * np.eye(len(matrix))) / (1 - smallest))[..., None]


def _rank_correlation(first: Array, second: Array) -> float:
    if first.size != second.size:
        raise Failed(Error.VALUE)
    return float(SPEARMAN.of_sample(_numbers(first).ravel(), _numbers(second).ravel()))


def validity(call: Call) -> Function:
    return add_in_function(call, _is_valid, call.arguments[:1])


def correction(call: Call) -> Function:
    return add_in_function(call, _corrected, call.arguments[:1])


def rank_correlation(call: Call) -> Function:
    return add_in_function(call, _rank_correlation, call.arguments)
