"""Some things, such as the size of a range, must be the same in all the trials that are worked out together.

Where they differ, `Split` is raised. The nearest formula with a single result then starts again on each group of
trials that agree, so any function can be written for one size at a time.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from corrspec.core.arrays import Ints
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.values.arrays import TEXT, Item, Result, Values
from corrspec.formulas.values.work_limit import (
    CELLS_IN_A_STEP,
    CHARACTERS_IN_A_STEP,
    MOST_STEPS,
    foresee,
    spend,
)

MOST_CELLS = 20_000_000
"""In one array of one trial."""
_MOST_ENTRIES = 2**25
_MOST_CHARACTERS = MOST_STEPS * CHARACTERS_IN_A_STEP


class Split(Exception):
    def __init__(self, labels: Ints) -> None:
        self.labels = labels
        """Equal for trials that belong together."""

    def groups(self) -> list[Ints]:
        order = np.argsort(self.labels, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.labels[order].astype(np.int64))) + 1)


def uniform(array: Any) -> Any:
    """The entries of an array whose last axis is the trials, once they are the same in each of them."""
    array = np.asarray(array)
    if array.ndim == 0:
        return array[()]
    if array.shape[-1] > 1 and (array != array[..., :1]).any():
        rows = array.reshape(-1, array.shape[-1])
        rows = rows[(rows != rows[:, :1]).any(axis=1)]
        if rows.dtype == object:
            numbering: dict[Any, int] = {}
            raise Split(
                np.array([numbering.setdefault(key, len(numbering)) for key in zip(*rows, strict=True)])
            )
        labels = (
            np.unique(rows[0], return_inverse=True)
            if len(rows) == 1
            else np.unique(rows, axis=1, return_inverse=True)
        )
        raise Split(labels[1].ravel())
    return array[..., 0][()]


def uniform_values(values: Values) -> Values:
    """With one trial that stands for all."""
    if values.trials > 1:
        uniform(values.kinds)
        uniform(values.numbers)
        if values.texts is not None:
            uniform(np.where(values.kinds == TEXT, values.texts, ""))
    return values[:, :, :1]


def uniform_item(values: Values) -> Item:
    return uniform_values(values).item()


def require_room(rows: float, columns: float, trials: int = 1) -> None:
    """Call it before making an array. With too many trials at once, they are taken in smaller groups."""
    if rows * columns > MOST_CELLS:
        raise Unsupported(
            f"it makes an array of {rows:,.0f} by {columns:,.0f} cells, and the limit is {MOST_CELLS:,} cells."
        )
    if rows * columns >= CELLS_IN_A_STEP:
        spend(rows * columns / CELLS_IN_A_STEP)
    if trials > 1 and rows * columns * trials > _MOST_ENTRIES:
        raise Split(np.arange(trials) // max(1, int(_MOST_ENTRIES // 2 // (rows * columns))))


def require_room_for_text(characters: float, trials: int) -> None:
    """Of all the texts of one array, in all its trials."""
    foresee(characters / trials / CHARACTERS_IN_A_STEP)
    if characters > _MOST_CHARACTERS:
        raise Split(np.arange(trials) * 2 // trials)


def merged(parts: Sequence[Result], groups: Sequence[Ints], trials: int) -> Result:
    """One result from those of each group of trials. They must have one shape."""
    if all(type(part) in (float, np.ndarray) for part in parts):
        numbers = np.empty(trials)
        for part, group in zip(parts, groups, strict=True):
            numbers[group] = part
        return numbers

    def scattered(*layers: np.ndarray) -> np.ndarray:
        whole = np.empty((*layers[0].shape[:2], trials), dtype=layers[0].dtype)
        for layer, group in zip(layers, groups, strict=True):
            whole[:, :, group] = layer
        return whole

    return Values.combined(scattered, [*map(Values.of, parts)]).lightest()
