"""Bounds the work of one formula in one trial, which would otherwise grow without end, or fill the memory."""

import threading

from corrspec.formulas.errors import Unsupported

MOST_STEPS = 2_000_000
"""A step is a call of a LAMBDA, or whatever else takes about as long."""
DEEP_CALL = 20
"""What a call counts for in a recursion, whose end cannot be foreseen and should be met soon."""
CELLS_IN_A_STEP = 2000
ENTRIES_IN_A_STEP = 10
"""Of an array that is worked out entry by entry, in Python."""
CHARACTERS_IN_A_STEP = 100


class _Work(threading.local):
    steps = 0.0
    """Those of the formula at hand."""


work = _Work()


def spend(steps: float) -> None:
    work.steps += steps
    foresee(0)


def foresee(steps: float) -> None:
    """Refuses at once what would pass the limit later."""
    if work.steps + steps > MOST_STEPS:
        raise Unsupported(
            f"it takes more than {MOST_STEPS:,} steps of work, which is the limit for one formula. "
            "Look for a LAMBDA that calls itself more than once, or a very large array."
        )
