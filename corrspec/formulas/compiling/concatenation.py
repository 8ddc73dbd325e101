"""Text that is joined with &."""

from functools import cached_property
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.declaration import Text
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import TEXT, Values, failing
from corrspec.formulas.values.trials import require_room_for_text
from corrspec.formulas.values.work_limit import CHARACTERS_IN_A_STEP, spend

LONGEST_TEXT = 32_767


lengths_of = np.vectorize(len, otypes=[int])


def joined(first: Text, *others: Text) -> Any:
    lengths = sum(map(lengths_of, others), lengths_of(first))
    require_room_for_text(characters := lengths.sum(), lengths.shape[-1])
    spend(characters / lengths.shape[-1] / CHARACTERS_IN_A_STEP)
    return failing(sum(others, first), (lengths > LONGEST_TEXT, Error.VALUE))


class PrefixedNumbers(Values):
    """Such as ">"&A1. A criterion takes the numbers as they are, so they are only spelt if something else asks."""

    def __init__(self, prefix: str, source: Floats) -> None:
        self.prefix, self.source = prefix, source
        self.numbers = np.zeros((1, 1, len(source)))
        self._kinds = np.full(self.numbers.shape, TEXT, dtype=np.uint8)

    @cached_property
    def texts(self) -> np.ndarray:  # type: ignore[override]
        spelt = Values.of(self.source).as_texts().texts
        assert spelt is not None
        return self.prefix + spelt
