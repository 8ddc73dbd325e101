"""ModelRisk's copulas: array formulas whose cells are uniforms, which go to distributions as their U."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from corrspec.addins.dialect import Drawn
from corrspec.addins.drawing import add_in_function
from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.declaration import Array, Context
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax.tree import Call

Uniforms = Callable[[int], Floats]
"""So many independent rows, each with a uniform for every trial."""
_EDGE = 2.0**-53
_ROUNDING = 1e-9
_STRONGEST_CLAYTON = 40
"""Beyond it, the shared gamma factor is too often below the smallest float."""


def _clayton(parameter: Floats, count: int, uniforms: Uniforms) -> Floats:
    alpha = parameter[0, 0]
    if parameter.shape[:2] != (1, 1) or not ((alpha > 0) & (alpha <= _STRONGEST_CLAYTON)).all():
        raise Unsupported(f"a Clayton copula takes one number, above 0 and at most {_STRONGEST_CLAYTON}.")
    drawn = uniforms(count + 1)
    shared = np.maximum(special.gammaincinv(1 / alpha, drawn[0]), 1e-300)
    return np.exp(-np.log1p(-np.log(drawn[1:]) / shared) / alpha)


def _normal(matrix: Floats, count: int, uniforms: Uniforms) -> Floats:
    if matrix.shape[:2] != (count, count):
        raise Unsupported(f"the copula fills {count} cells, so it needs a matrix of {count} by {count}.")
    matrices = np.moveaxis(matrix, -1, 0)
    values, vectors = np.linalg.eigh(matrices)
    if not (
        np.allclose(matrices, matrices.swapaxes(1, 2))
        and np.allclose(np.diagonal(matrix), 1)
        and values.min() > -_ROUNDING
    ):
        raise Unsupported("the copula's correlations are not those of a full, valid correlation matrix.")
    # The symmetric root does not depend on the signs that the eigenvectors happen to have.
    root = vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.swapaxes(1, 2)
    scores = special.ndtri(uniforms(count))
    return special.ndtr(sum(root[:, :, index].T * scores[index] for index in range(count)))


def _normal_pair(parameter: Floats, count: int, uniforms: Uniforms) -> Floats:
    if parameter.shape[:2] != (1, 1) or count != 2:
        raise Unsupported("this copula takes one correlation, and fills two cells.")
    rho, one = parameter[0, 0], np.ones(parameter.shape[-1])
    return _normal(np.array([[one, rho], [rho, one]]), 2, uniforms)


COPULAS = {"COPULAMULTICLAYTON": _clayton, "COPULAMULTINORMAL": _normal, "COPULABINORMAL": _normal_pair}


def copula(call: Call, short: str) -> Drawn:
    joined = COPULAS[short]
    if len(call.arguments) != 1:
        raise Unsupported(f"{call.bare_name} takes 1 parameter, and has {len(call.arguments)}.")

    def draw(frame: Context, parameter: Array) -> Any:
        cells = frame.book.filled_by(frame.cell)
        if not cells or cells.size < 2 or min(cells.shape) > 1:
            raise Unsupported(f"{call.bare_name} must be an array formula over one row or one column.")
        if not parameter.is_numeric:
            raise Unsupported(f"{call.bare_name} takes only numbers, with no empty cell.")
        found = joined(parameter.numbers, cells.size, lambda count: frame.uniforms(count, 1)[:, 0])
        return np.clip(found, _EDGE, 1 - _EDGE).reshape(*cells.shape, -1)

    function = add_in_function(call, draw, call.arguments, draws=True, is_volatile=True)
    return Drawn(call, None, function=function)
