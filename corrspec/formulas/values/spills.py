"""The result of an array formula, whose size may differ from trial to trial."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrspec.core.arrays import Ints
from corrspec.formulas.addresses import LAST_COLUMN, LAST_ROW, Area
from corrspec.formulas.values.arrays import BLANK, Result, Values
from corrspec.formulas.values.cell_index import CellIndex
from corrspec.formulas.values.trials import merged, require_room, uniform


@dataclass(frozen=True)
class Spill:
    values: Values
    """Blank where a trial's own result stops short."""
    sizes: Ints
    """Rows and columns in each trial, of shape (2, trials)."""

    @staticmethod
    def of(values: Values) -> "Spill":
        """In a cell, a blank result shows as 0."""
        if not values.is_numeric and (blank := values.kinds == BLANK).any():
            values = Values.where(blank, Values.of(0.0), values)
        return Spill(values, np.reshape(values.shape, (2, 1)))

    @staticmethod
    def merged(parts: Sequence["Spill"], groups: Sequence[Ints], trials: int) -> "Spill":
        sizes = np.empty((2, trials), dtype=int)
        for part, group in zip(parts, groups, strict=True):
            sizes[:, group] = part.sizes
        rows, columns = sizes.max(axis=1).tolist()
        require_room(rows, columns, trials)
        padded = [part.values.padded((rows, columns), None) for part in parts]
        return Spill(Values.of(merged(padded, groups, trials)), sizes)

    @property
    def shape(self) -> tuple[int, int]:
        """Once it is the same in all the trials at hand."""
        rows, columns = uniform(self.sizes).tolist()
        return rows, columns

    def cell(self, row: int, column: int) -> Result:
        rows, columns = self.values.shape
        return self.values.at(row, column).lightest() if row < rows and column < columns else None

    def among(self, trials: Ints) -> "Spill":
        values = self.values[:, :, trials] if self.values.trials > 1 else self.values
        return Spill(values, self.sizes[:, trials] if self.sizes.shape[1] > 1 else self.sizes)


def room_to_grow(saved: Area, used: CellIndex) -> Area:
    """The blank cells below a saved spill, or beside one that is a row, as far as the next that holds anything."""
    rows, columns = saved.shape
    if rows == 1 and columns > 1:
        beside = used.cells_in(saved._replace(left=saved.right + 1, right=LAST_COLUMN))
        return saved._replace(right=min((cell[2] - 1 for cell in beside), default=LAST_COLUMN))
    below = used.cells_in(saved._replace(top=saved.bottom + 1, bottom=LAST_ROW))
    return saved._replace(bottom=min((cell[1] - 1 for cell in below), default=LAST_ROW))
