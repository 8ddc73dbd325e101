"""What verifying a review found."""

import math
from dataclasses import dataclass, field

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.render.review.book import NOT_FINITE
from corrspec.report.sample import MeasuredSample
from corrspec.tables.grid import column_letters

_MOST_NAMED = 20


@dataclass
class Verdict:
    remarks: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    count: int = 0

    def differ(self, text: str) -> None:
        self.count += 1
        if len(self.differences) < _MOST_NAMED:
            self.differences.append(text)

    def differ_at(self, sample: MeasuredSample, found: Floats, wrong: Bools, expected: Floats | None) -> None:
        places = np.argwhere(wrong)
        for row, column in places[:_MOST_NAMED].tolist():
            should = (
                "is not one of this variable's values"
                if expected is None
                else f"should be {_shown(expected[row, column])}"
            )
            self.differ(
                f"Samples!{column_letters(column + 1)}{row + 2} ({sample.plan.names[column]}) is {_shown(found[row, column])}, and {should}."
            )
        self.count += max(0, len(places) - _MOST_NAMED)


def _shown(value: float) -> str:
    return (
        NOT_FINITE if math.isnan(value) else "empty or not a number" if math.isinf(value) else f"{value:.15g}"
    )
