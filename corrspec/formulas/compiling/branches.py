"""Takes, in each trial, the branch that IF or one of its relatives picks."""

from collections.abc import Callable, Sequence
from enum import Enum, auto

import numpy as np

from corrspec.formulas.compiling.calling import Closure, common_shape
from corrspec.formulas.compiling.frame import Code, Frame
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import FIRST_ERROR, Result, Values
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import uniform

_MAY_BE_RECURSION = 3


class Need(Enum):
    """What the formula around a call does with a range that it returns."""

    VALUE = auto()
    EITHER = auto()
    REFERENCE = auto()


class BranchArgument:
    """An argument that is worked out only if it is called."""

    __slots__ = ("_code", "frame", "is_guarded", "need")

    def __init__(self, code: Code, frame: Frame, need: Need, is_guarded: bool = False) -> None:
        """A guarded one is only worked out in the trials that take it: in others, its OFFSET could close a circle."""
        self._code, self.frame, self.need, self.is_guarded = code, frame, need, is_guarded

    def __call__(self) -> Result:
        return self._code(self.frame)

    def known(self, result: Result) -> "BranchArgument":
        return BranchArgument(lambda _: result, self.frame, self.need)


def pick(choice: Values, branches: Sequence[Callable[[], Result]]) -> Result:
    """`choice` holds positions in `branches`, or errors. A branch that no trial takes is not worked out.

    The others are worked out in every trial, which is quicker than sorting the trials, and gives the same.
    """
    positions = np.where(choice.kinds >= FIRST_ERROR, -1, choice.numbers).astype(int)
    taken = np.flatnonzero(np.bincount(positions.ravel() + 1)[1:]).tolist()
    if choice.size == 1 and positions.min() == positions.max() and taken:
        return branches[taken[0]]()
    arguments = [branch for branch in branches if isinstance(branch, BranchArgument)]
    # In a recursion, the trials that have ended would else go on for ever.
    if choice.size == 1 and any(own.is_guarded or own.frame.depth >= _MAY_BE_RECURSION for own in arguments):
        uniform(positions)
    results = [branches[position]() for position in taken]
    need = arguments[0].need if arguments else Need.VALUE
    if choice.size == 1 and not all(_mixes(result, need) for result in results):
        uniform(positions)
    parts = [values_of(Error.VALUE if isinstance(result, Closure) else result) for result in results]
    shape = common_shape([choice, *parts])
    choice = choice.stretched(shape)
    picked = choice
    for position, part in zip(taken, parts, strict=True):
        here = (choice.numbers == position) & (choice.kinds < FIRST_ERROR)
        picked = Values.where(here, part.stretched(shape), picked)
    return picked.lightest()


def _mixes(result: Result, need: Need) -> bool:
    """Whether it can stand beside other results as one value for each trial."""
    if isinstance(result, Reference):
        # Only a number means the same to SUM in a cell as it does typed.
        return need is not Need.REFERENCE and result.size == 1 and result.values().is_numeric
    return not isinstance(result, Closure) and (not isinstance(result, Values) or result.size == 1)
