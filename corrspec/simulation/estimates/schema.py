"""The intervals of a run, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

Interval = tuple[float, float] | None
"""95%. None where there is a doubt."""
ByKey = Mapping[str, Interval]
"""By `mean`, and by each reported percentile's key, such as p80 or p99.5."""


class Doubt(StrEnum):
    """Why there is no interval."""

    FEW_ROWS = "too few rows"
    RARE_EVENT = "rare event"
    HEAVY_TAIL = "heavy tail"
    CONSTANT = "never varied"
    EXTREME = "an extreme"


CAUSES: Mapping[str, str] = {
    Doubt.FEW_ROWS: "too few rows decide it",
    Doubt.RARE_EVENT: "it rests on an event that is too rare for so few rows to show",
    Doubt.HEAVY_TAIL: "a few very large values decide it, and more rows may never settle it",
    Doubt.CONSTANT: "it was the same in every row",
    Doubt.EXTREME: "one or two rows decide it, however many are taken",
}


@dataclass(frozen=True)
class Intervals:
    outputs: Mapping[str, ByKey] = field(default_factory=dict)
    """By the column's heading."""
    figures: Mapping[str, Interval] = field(default_factory=dict)
    output_doubts: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    figure_doubts: Mapping[str, str] = field(default_factory=dict)
    scenarios: Mapping[str, "Intervals"] = field(default_factory=dict)
    """Of each scenario's own outputs and figures."""
    differences: Mapping[str, "Intervals"] = field(default_factory=dict)
    """Of each scenario's outputs and figures less the first scenario's, which is the base."""
    method: str = ""
    """A sentence that says where they come from."""
