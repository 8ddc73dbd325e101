"""A matrix of correlations or weights, typed in the spec or read from a table, checked entry by entry."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.number_format import in_full
from corrspec.core.places import Message, Place, Span
from corrspec.tables.matrix import Matrix

_ROUNDING = 1e-9


@dataclass(frozen=True)
class StatedMatrix:
    names: list[str]
    values: Floats
    """Square, with NaN where nothing was written."""
    locate: Callable[[int, int], Place]

    def refuse(self, code: str, at: Bools, message: Callable[[int, int], str], hint: str) -> SpecError:
        i, j = divmod(int(np.argmax(at)), len(at))
        place = self.locate(i, j)
        if isinstance(place, Span):
            return refusal(code, message(i, j), place, hint)
        return refusal(code, Message.of("In ", place, f": {message(i, j)}"), hint=hint)

    def correlations(self) -> Floats:
        values, names = self.values, self.names
        off_diagonal = ~np.eye(len(values), dtype=bool)
        sizes = np.where(off_diagonal, np.nan_to_num(np.abs(values)), 0)
        if sizes.max(initial=0) > 1 + _ROUNDING:
            count = np.sum(np.triu(np.maximum(sizes, sizes.T) > 1 + _ROUNDING))
            worst = f" It is the furthest out of {count:,} pairs." if count > 1 else ""
            raise self.refuse(
                "range",
                sizes >= sizes.max() * (1 - _ROUNDING),
                lambda i, j: (
                    f"{names[i]} with {names[j]} is {_out_of_range(values[i, j])}, and a correlation must be from -1 to 1.{worst}"
                ),
                "Write 60% or 0.6, not 60. Covariances must be turned into correlations first.",
            )
        if (wrong := ~off_diagonal & (np.abs(values - 1) > _ROUNDING)).any():
            raise self.refuse(
                "diagonal",
                wrong,
                lambda i, _: f"The diagonal must be 1, and for {names[i]} it is {values[i, i]:.10g}.",
                "Each variable has a correlation of 1 with itself, and a triangle includes those.",
            )
        return np.clip(self._symmetric(), -1, 1)

    def weights(self, blank: float = 1.0, most: float = np.inf) -> Floats:
        if (negative := self.values < 0).any():
            raise self.refuse(
                "range",
                negative,
                lambda i, j: f"A weight cannot be negative, and this is {in_full(self.values[i, j])}.",
                "0 means no preference.",
            )
        if (large := self.values > most).any():
            raise self.refuse(
                "range",
                large,
                lambda i, j: f"A weight must be from 0 to {most:g}, and this is {self.values[i, j]:g}.",
                "",
            )
        return np.nan_to_num(self._symmetric(), nan=blank)

    def _symmetric(self) -> Floats:
        values, names = self.values, self.names
        if (unlike := np.tril(np.abs(values - values.T) > _ROUNDING)).any():
            raise self.refuse(
                "asymmetric",
                unlike,
                lambda i, j: (
                    f"The matrix is not symmetric: {names[i]} with {names[j]} is {values[i, j]:.10g} here, and {values[j, i]:.10g} across the diagonal."
                ),
                "Make the two agree, or give one triangle and leave the other empty.",
            )
        return np.fmin(values, values.T)


def _out_of_range(value: float) -> str:
    """Four figures, unless they would round it into range or drop whole digits."""
    return f"{value:.4g}" if 1.001 < abs(value) < 1000 else in_full(value)


def picked_matrix(found: Matrix, picked: list[int], names: list[str]) -> StatedMatrix:
    """These rows and columns of a table's matrix, in this order."""
    values = found.values[np.ix_(picked, picked)]
    return StatedMatrix(names, values, lambda i, j: found.place(picked[i], picked[j]))
