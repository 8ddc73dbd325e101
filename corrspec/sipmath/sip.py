"""One variable of a library, kept as rows of cells so that a reviewer workbook can record it.

Each row starts with a word. `trials` rows hold stored values. Otherwise there is one `metalog` row of
coefficients, perhaps `lower` and `upper`, and `hdr` rows, each a weight in the copula and four seeds.
Either kind may end in a `rounding` row.
Reviewer workbooks store these rows, so their form must not change.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import refusal
from corrspec.core.digits import rounded_down, rounded_up, to_places
from corrspec.core.names import name_key
from corrspec.distributions.metalog import metalog_ppf
from corrspec.sipmath.hdr import hdr_uniforms
from corrspec.tables.grid import Cell, Grid

Rows = list[list[Cell]]
ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "nearest": to_places,
    "up": rounded_up,
    "down": rounded_down,
}
_VALUES_IN_A_ROW = 10


def stored_rows(values: Sequence[float]) -> Rows:
    starts = range(0, len(values), _VALUES_IN_A_ROW)
    return [["trials", *values[start : start + _VALUES_IN_A_ROW]] for start in starts]


def _word(seed: str) -> str:
    """An argument's name is one word."""
    return re.sub(r"\W+", "_", seed)


def _key(seed: str) -> str:
    return name_key(_word(seed))


class Sip:
    def __init__(self, grid: Grid, parameters: Mapping[str, int]) -> None:
        """`parameters` are the seeds that the library leaves to its user, by key."""
        self._rows: dict[Cell, list[list[Any]]] = {}
        for word, *cells in filter(None, grid.rows):
            self._rows.setdefault(word, []).append(cells)
        generators = self._rows.get("hdr", [])
        open_seeds = {_key(seed): seed for row in generators for seed in row[1:] if isinstance(seed, str)}
        self.parameters = set(open_seeds)
        if missing := [seed for key, seed in open_seeds.items() if key not in parameters]:
            example = ", ".join(f"{_word(seed)}=1" for seed in missing)
            message = f"{grid.name} leaves a seed open: {missing[0]}."
            raise refusal("arguments", message, hint=f"Give it after the file, as in {example}.")
        try:
            self._stored = np.array([value for row in self._rows.get("trials", []) for value in row], float)
            self._generators = [
                (float(weight), [parameters[_key(s)] if isinstance(s, str) else int(s) for s in seeds])
                for weight, *seeds in generators
            ]
            self.trials(range(1))
        except (KeyError, IndexError, TypeError, ValueError):
            raise refusal("table", f"The stored copy of {grid.name} is damaged.") from None

    @property
    def count(self) -> int | None:
        """None if a generator makes as many trials as are wanted."""
        return len(self._stored) or None

    def trials(self, rows: range) -> Floats:
        """`rows` count from 0."""
        values = self._unrounded(rows)
        with np.errstate(all="ignore"):
            return ROUNDINGS[self._rows["rounding"][0][0]](values) if "rounding" in self._rows else values

    def _unrounded(self, rows: range) -> Floats:
        if self.count:
            return self._stored[rows.start : rows.stop]
        numbers = np.arange(rows.start, rows.stop) + 1
        if len(self._generators) == 1:
            return self._metalog(hdr_uniforms(numbers, *self._generators[0][1]))
        scores = sum(weight * ndtri(hdr_uniforms(numbers, *seeds)) for weight, seeds in self._generators)
        return self._metalog(np.clip(ndtr(scores), 2.0**-54, 1 - 2.0**-53))

    def _metalog(self, uniforms: Floats) -> Floats:
        low, high = self._rows.get("lower", [[-np.inf]])[0][0], self._rows.get("upper", [[np.inf]])[0][0]
        return metalog_ppf(self._rows["metalog"][0], uniforms, low, high)
