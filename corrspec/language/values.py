"""What an expression can evaluate to.

A constant is a float, a column has shape (rows,), and a series has shape (steps, rows). A list
serves as a series wherever one is needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Floats, Numeric
from corrspec.core.diagnostics import refusal
from corrspec.core.number_format import in_full
from corrspec.core.places import Place

Value = Any


@dataclass(frozen=True)
class Listing:
    """A list or matrix. `spans` gives each entry's place, if it was typed in the spec."""

    rows: list[Any]
    spans: list[list[Place]] | None = None
    has_gaps: bool = False
    """Empty cells were left out, so it no longer lines up with the columns beside it."""


@dataclass(frozen=True)
class TableReference:
    path: str
    part: str | None


def starts_key(key: str) -> str:
    """Where a scope keeps a recurrence's starting values, by step. No name has such a key."""
    return key + "\n"


def describe(value: Value) -> str:
    if isinstance(value, str):
        return "text"
    if isinstance(value, Listing):
        return "a list"
    if isinstance(value, TableReference):
        return "a table"
    return ("a number", "a random value", "a series")[np.ndim(value)]


def numeric(value: Value, span: Place | None) -> Numeric:
    if isinstance(value, str | Listing | TableReference):
        hint = ""
        if isinstance(value, str) and any(map(str.isalpha, value)):
            hint = "A name with spaces goes in backticks, not in quotes."
        raise refusal("type", f"A number is needed here, and this is {describe(value)}.", span, hint)
    return value


def one_per_row(value: Value, span: Place | None) -> Numeric:
    if np.ndim(numeric(value, span)) == 2:
        hint = "Take one step, as in demand[3], or combine them, as in sum(demand)."
        raise refusal("type", "One value is needed here, and this is a whole series.", span, hint)
    return value


def finite_number(value: Value, span: Place | None) -> float:
    if np.ndim(numeric(value, span)):
        raise refusal("type", f"A constant is needed here, and this is {describe(value)}.", span)
    if not np.isfinite(value):
        hint = "Look for a division by 0, a root or logarithm of a negative number, or an overflow."
        raise refusal("not-finite", "This does not work out to a finite number.", span, hint)
    return float(value)


def whole_number(value: Value, what: str, least: int, most: int, span: Place | None, typed: str = "") -> int:
    """`typed` is the number's own text, which may have more digits than a float keeps."""
    number = int(value) if isinstance(value, Integral) else finite_number(value, span)
    # 1.1 * 1000 is a whole number to anyone but a computer.
    if not least <= round(number) <= most or abs(number - round(number)) > 1e-14 * abs(number):
        message = f"{what} must be a whole number from {least:,} to {most:,}, and it is {typed or _spelled(number)}."
        raise refusal("range", message, span)
    return round(number)


def _spelled(number: float) -> str:
    if isinstance(number, int):
        return str(number) if abs(number) < 10**100 else "over 100 digits long"
    return f"about {number:.6g}" if abs(number) >= 2**53 else in_full(number)


def entries(listing: Listing, span: Place | None) -> list[Value]:
    """The entries of a list that was written as one row or as one column."""
    if len(listing.rows) > 1 and any(len(row) > 1 for row in listing.rows):
        hint = "To go on in the next line, end this one with a comma. Decimals take a point, not a comma."
        raise refusal("type", "A plain list is needed here, and this has several rows.", span, hint)
    return [one_per_row(entry, span) for row in listing.rows for entry in row]


def constant_list(value: Value, span: Place | None) -> Floats:
    if not isinstance(value, Listing):
        hint = 'Write [1, 2, 3], or column("file.csv", "Heading").'
        raise refusal("type", f"A list is needed here, and this is {describe(value)}.", span, hint)
    if value.spans is None:  # A table's column, which has been checked.
        return np.asarray(value.rows[0], dtype=float)
    return np.array([finite_number(entry, span) for entry in entries(value, span)], dtype=float)


def as_series(value: Value, span: Place | None) -> Numeric:
    """A list becomes a series, with one column if it is constant. Any other number stays as it is."""
    if not isinstance(value, Listing):
        return numeric(value, span)
    if value.has_gaps:
        message = "This column has empty cells, so its values no longer line up with the steps."
        raise refusal("type", message, span, "Fill them in, with 0 where there is nothing.")
    if not (steps := entries(value, span)):
        raise refusal("type", "This list is empty, so it has no steps.", span)
    if not any(map(np.ndim, steps)):
        return np.array(steps, dtype=float)[:, None]
    return np.array(np.broadcast_arrays(*steps))


def is_constant(value: Value) -> bool:
    if isinstance(value, Listing):
        return value.spans is None or not any(np.ndim(entry) for row in value.rows for entry in row)
    return not np.ndim(value)


def listing_of(steps: Sequence[Value], span: Place) -> Listing:
    return Listing([list(steps)], [[span] * len(steps)])


def checked_count(word: str, value: Any, span: Place | None, typed: str = "") -> int:
    if isinstance(value, bool) or value is None or isinstance(value, complex | list | tuple):
        raise refusal("range", f"{word} must be a whole number, and it is {value}.", span)
    least, most = (1, limits.LARGEST_SAMPLES) if word == "samples" else (0, limits.LARGEST_SEED)
    return whole_number(value, word, least, most, span, typed)
