"""All that the formula engine asks of whoever uses it. The defaults serve a plain workbook at rest."""

from collections.abc import Sequence

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.formulas.addresses import Key
from corrspec.formulas.compiling.declaration import Function
from corrspec.formulas.compiling.frame import DrawSite
from corrspec.formulas.errors import Error
from corrspec.formulas.functions import excel_function
from corrspec.formulas.syntax.tree import Call


class Host:
    """Says what each call means, when its formula is compiled. Functions reach it as `frame.host`."""

    def function(self, call: Call) -> Function | None:
        """None if it is unknown. Raises Unsupported."""
        return excel_function(call)


class Draws:
    """The random numbers of one chunk of trials. Functions reach it as `frame.draws`."""

    scenario = 0
    """Counted from 1 in a run."""
    trial_numbers: Floats = np.zeros(1)

    def uniforms(self, draw: DrawSite, count: int) -> Floats:
        """Of shape (count, the chunk's trials). They are the same whenever `draw` is."""
        return np.full((count, 1), 0.5)

    def uniforms_of_each(self, cells: Sequence[Key], draw: DrawSite) -> Floats:
        """A row for each cell, with the one number in each trial that such a draw gives there."""
        return np.concatenate([self.uniforms(draw._replace(cell=cell), 1) for cell in cells])

    def shuffled(self, draw: DrawSite, count: int) -> Ints:
        """The numbers below `count`, in an order that is the call's own for the whole run."""
        return np.arange(count)

    def note_failure(self, cell: Key, problem: str) -> None:
        """A draw in this cell gave an error in some trials. That matters only if it reaches an output."""


class Watcher:
    """Hears of each formula that `Calculation.ensure` works out."""

    def before(self, cell: Key) -> None:
        """May raise Unsupported."""

    def after(self, cell: Key) -> None:
        """It now has its value."""

    def stand_in(self, cell: Key) -> Error | None:
        """The value of a cell that cannot be worked out. With None, the workbook is refused."""
        return None
