"""Matrix algebra, with a matrix for each trial."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.declaration import Array, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.values.arrays import FIRST_ERROR, NUMBER, Values
from corrspec.formulas.values.trials import require_room, uniform


def _require_numbers(matrices: Sequence[Values]) -> None:
    """Anything else gives one error value in place of the whole array."""
    for matrix in matrices:
        if not matrix.is_numeric:
            kinds = matrix.kinds.reshape(-1, matrix.trials)
            first = np.take_along_axis(kinds, (kinds != NUMBER).argmax(axis=0)[None], 0)[0]
            kind = uniform(np.where((first != NUMBER) & (first < FIRST_ERROR), Error.VALUE, first))
            if kind != NUMBER:
                raise Failed(Error(kind))


def _squares(matrix: Values) -> Floats:
    """With the trials first."""
    if matrix.shape[0] != matrix.shape[1]:
        raise Failed(Error.VALUE)
    _require_numbers([matrix])
    return np.moveaxis(matrix.numbers, 2, 0)


@function("MMULT")
def mmult(left: Array, right: Array) -> Any:
    (rows, inner), (height, columns) = left.shape, right.shape
    _require_numbers([left, right])
    if inner != height:
        return Error.VALUE
    require_room(rows, columns, max(left.trials, right.trials))
    if left.trials == 1:
        product = (left.numbers[:, :, 0] @ right.numbers.reshape(inner, -1)).reshape(rows, columns, -1)
    elif right.trials == 1:
        product = right.numbers[:, :, 0].T @ left.numbers
    else:
        product = np.einsum("ikt,kjt->ijt", left.numbers, right.numbers)
    return product if uniform(np.isfinite(product).all(axis=(0, 1))) else Error.NUM


@function("MDETERM")
def mdeterm(matrix: Array) -> Any:
    """By elimination, and not through logarithms as numpy does, so that whole numbers mostly stay whole."""
    rows = _squares(matrix).copy()
    trials, determinant = np.arange(len(rows)), np.ones(len(rows))
    while rows.size:
        largest = np.abs(rows[:, :, 0]).argmax(axis=1)
        pivots = rows[trials, largest]
        rows[trials, largest] = rows[:, 0]
        determinant = determinant * np.where(largest == 0, pivots[:, 0], -pivots[:, 0])
        shares = rows[:, 1:, :1] / np.where(pivots[:, 0] == 0, 1.0, pivots[:, 0])[:, None, None]
        rows = rows[:, 1:, 1:] - shares * pivots[:, None, 1:]
    return determinant + 0.0


@function("MINVERSE")
def minverse(matrix: Array) -> Any:
    squares = _squares(matrix)
    if uniform(np.linalg.slogdet(squares)[0] == 0):
        return Error.NUM
    return np.moveaxis(np.linalg.inv(squares), 0, 2)


@function("MUNIT", varies_in_size=True)
def munit(size: int) -> Any:
    if size < 1:
        return Error.VALUE
    require_room(size, size)
    return np.eye(size)[:, :, None]
