"""What a calculation asks of the run that it is part of."""

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.formulas.addresses import Key
from corrspec.formulas.compiling.frame import Frame


class Draws:
    """For one chunk of trials. This one serves a workbook at rest, where every draw is the median."""

    scenario = 0
    """Counted from 1 in a run."""
    trial_numbers: Floats = np.zeros(1)

    def uniforms(self, frame: Frame, count: int) -> Floats:
        """Of shape (count, the chunk's trials). They are the same whenever the frame's cell, site and invocation are."""
        return np.full((count, 1), 0.5)

    def shuffled(self, frame: Frame, count: int) -> Ints:
        """The numbers below `count`, in an order that is the call's own for the whole run."""
        return np.arange(count)

    def note_failure(self, cell: Key, problem: str) -> None:
        """A draw in this cell gave an error in some trials. That matters only if it reaches an output."""
