"""Ranges that are percentages of a base, or rates for a quantity, and the column that makes amounts of them."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.digits import to_15_digits
from corrspec.core.names import join_words
from corrspec.tables.grid import Grid
from corrspec.tables.numbers import Numbers
from corrspec.tables.register.chances import is_percentage
from corrspec.tables.register.columns import RegisterColumns
from corrspec.tables.register.headings import ColumnHeading
from corrspec.tables.register.rows import text_of
from corrspec.tables.register.words import (
    holds_percentages,
    is_a_code,
    is_a_score,
    measure_of,
    units_of,
    words_of,
)

_LARGEST_FRACTION = 3
_LARGE_BASE = 1000
"""Beside this, a range of -0.1 to 0.3 is no amount. A workbook's percentages come so, without their sign."""


@dataclass(frozen=True)
class ScaledRow:
    grid: Grid
    """With amounts in place of the ranges."""
    by: ColumnHeading | None = None
    note: str = ""
    doubts: list[str] = field(default_factory=list)
    bases: Mapping[int, float] = field(default_factory=dict)
    """By row."""
    refusals: Mapping[int, SpecError] = field(default_factory=dict)
    """For the rows that have no number to be scaled by, should they turn out to be risks."""


def scaled(grid: Grid, columns: RegisterColumns, choices: Mapping[str, str]) -> ScaledRow:
    others = [*_other_numbers(grid, columns)]
    return (
        _Scaler(grid, columns, others).scaled(choices)
        if others or columns.base or columns.quantity
        else ScaledRow(grid)
    )


def _other_numbers(grid: Grid, columns: RegisterColumns) -> Iterator[ColumnHeading]:
    are_rates = any(measure_of(item.text) == "rate" for item in columns.impacts.values())
    body = range(columns.heading_rows.stop, len(grid.rows))
    for item in (item for item in columns.headings if item not in columns.impacts.values()):
        cells = (grid.cell(row, item.column) for row in body)
        if item in columns.unused and not (is_a_code(item.text) or is_a_score(item.text)):
            yield item
        elif measure_of(item.text) == "quantity" and any(re.match(r"[\d.,]+ ", str(cell)) for cell in cells):
            yield item  # 1200 m3 is no number, and must not be passed over for that.
        elif are_rates and words_of(item.text) in (["nr"], ["no"], ["number"]):
            texts = (text_of(grid.cell(row, item.column)) for row in body)
            counts = [int(text) for text in texts if text.isdecimal()]
            numbers_the_rows = counts == sorted({*counts}) and min(counts, default=1) <= 1
            if not numbers_the_rows:
                yield item


class _Scaler:
    def __init__(self, grid: Grid, columns: RegisterColumns, others: list[ColumnHeading]) -> None:
        self._grid, self._columns, self._impacts = grid, columns, [*columns.impacts.values()]
        self._body = range(columns.heading_rows.stop, len(grid.rows))
        self._others = others
        read = (grid.cell(row, item.column) for row in self._body for item in (*self._impacts, *self._others))
        self._reader = Numbers(grid, [*read])
        self._ranges = self._numbers(self._impacts)
        cells = (grid.cell(row, item.column) for row in self._body for item in self._impacts)
        self._has_signs = np.reshape([*map(is_percentage, cells)], self._ranges.shape)
        self._is_marked = self._has_signs.any() or any(holds_percentages(item.text) for item in self._impacts)
        self._measure = measure_of(" ".join(item.text for item in self._impacts))

    def scaled(self, choices: Mapping[str, str]) -> ScaledRow:
        if self._columns.quantity:
            return self._times(self._columns.quantity, [])
        if self._columns.base:
            if (offset := self._offset()) is None:
                message = f"In {self._grid.name}, the ranges are neither changes around 0 nor multiples around 100%."
                hint = f"If they are shares of it, write quantity={self._columns.base}."
                raise refusal("table", message, hint=hint)
            return self._on_base(self._columns.base, offset)
        if choices.keys() & {"base", "quantity"} or not np.nan_to_num(self._ranges).any():
            return ScaledRow(self._grid)
        return self._as_percentages() or self._as_rates() or ScaledRow(self._grid)

    def _as_percentages(self) -> ScaledRow | None:
        bases, offset = self._those("amount"), self._offset()
        is_small = np.nanmax(np.abs(self._ranges)) < _LARGEST_FRACTION
        if not self._is_marked:
            stands_apart = any(
                self._size(item) > 2 * self._size(*self._impacts) for item in bases or self._others
            )
            is_an_estimate = bases and (offset or not self._columns.probability)
            if offset is None or not stands_apart or not (is_small or is_an_estimate):
                return None
        is_mixed = self._has_signs.any() and np.nan_to_num(self._ranges[~self._has_signs]).any()
        is_per_unit = self._those("quantity") and not self._those("rate")
        is_doubtful = (
            offset is None or is_mixed or is_per_unit or self._columns.probability or len(bases) != 1
        )
        if not is_doubtful and (self._is_marked or (is_small and self._size(bases[0]) >= _LARGE_BASE)):
            return self._on_base(bases[0], offset or 0)
        likeliest = (bases or self._others)[0]
        advice = f'If they are changes or multiples of a base, write base={likeliest}, and if they are shares of it, quantity={likeliest}. If they are amounts, write base="".'
        doubt = self._doubt("the ranges look like percentages or changes", self._others, advice)
        return ScaledRow(self._grid, doubts=[doubt])

    def _as_rates(self) -> ScaledRow | None:
        partner = {"rate": "quantity", "quantity": "rate"}.get(self._measure)
        unexplained = [
            item for item in self._others if measure_of(item.text) not in ("amount", self._measure)
        ]
        if self._measure != "quantity" and self._are_whole_amounts():
            return None
        if partner and len(partners := self._those(partner)) == 1:
            return self._times(partners[0], [item for item in unexplained if item not in partners])
        suspects = unexplained if partner else self._quantities()
        if any(units_of(item.text).get("period") for item in self._impacts):  # They may be a schedule's.
            suspects = suspects or self._those("rate")
        if not suspects:
            return None
        advice = f'If they are to be multiplied, write quantity={suspects[0]}. If they are whole amounts, write quantity="".'
        doubt = self._doubt("the ranges may be rates or quantities", suspects, advice)
        return ScaledRow(self._grid, doubts=[doubt])

    def _quantities(self) -> list[ColumnHeading]:
        return [item for item in self._those("quantity") if (self._numbers([item]) > 1).any()]

    def _are_whole_amounts(self) -> bool:
        """Their headings say so, or they lie about another column's amounts where the quantity is not 1."""
        if any({"total", "amount"}.intersection(words_of(item.text)) for item in self._impacts):
            return True
        low, high = np.fmin.reduce(self._ranges, axis=1), np.fmax.reduce(self._ranges, axis=1)
        for counts in (self._numbers([item])[:, 0] for item in self._quantities()):
            amounts = [self._numbers([item])[:, 0] for item in self._those("amount")]
            amounts += [counts * self._numbers([item])[:, 0] for item in self._those("rate")]
            telling = (counts != 1) & np.isfinite(low + counts)
            if any(
                2 * ((low * 0.9 <= own) & (own <= high * 1.1))[telling].sum() > telling.sum()
                for own in amounts
            ):
                return True
        return False

    def _fractions(self) -> Floats:
        """A bare 30 is 30%, and a bare 0.3 is too."""
        bare = np.nan_to_num(np.abs(self._ranges[~self._has_signs]))
        return np.where(
            self._has_signs | (bare.max(initial=0) < _LARGEST_FRACTION), self._ranges, self._ranges / 100
        )

    def _offset(self) -> int | None:
        """1 for changes, which stand around 0, and 0 for multiples, which stand around 100%."""
        rows = self._fractions()[np.isfinite(self._ranges).sum(axis=1) > 1]
        if not len(rows) or "sd" in self._columns.impacts:
            return None
        low, high = np.nanmin(rows, axis=1), np.nanmax(rows, axis=1)
        if (
            low.min() < 0
            and np.median(low) <= 0 <= np.median(high)
            and (low.min() >= -1 or not self._is_marked)
        ):
            return 1
        return 0 if low.min() > 0 and 0.5 <= np.median(low) <= 1 <= np.median(high) else None

    def _on_base(self, base: ColumnHeading, offset: int) -> ScaledRow:
        amounts = self._numbers([base])
        grid = self._with_amounts((offset + self._fractions()) * amounts)
        for row in self._body:
            if not any(self._grid.cell(row, item.column) is not None for item in self._impacts):
                for item in self._impacts:
                    grid.rows[row][item.column] = grid.cell(row, base.column)
        note = f"The ranges are {'changes to' if offset else 'multiples of'} {base}."
        bases = dict(zip(self._body, amounts[:, 0].tolist(), strict=True))
        refusals = self._refusals(base, "Give the amount that it applies to.")
        return ScaledRow(grid, base, note, self._reader.doubts(), bases, refusals)

    def _times(self, quantity: ColumnHeading, unexplained: list[ColumnHeading]) -> ScaledRow:
        is_in_percent = any(holds_percentages(item.text) for item in self._impacts)
        grid = self._with_amounts(
            (self._fractions() if is_in_percent else self._ranges) * self._numbers([quantity])
        )
        doubts = self._reader.doubts()
        if unexplained:
            what = f"the ranges were multiplied by {quantity} alone"
            doubts.append(self._doubt(what, unexplained, f"If that is right, write quantity={quantity}."))
        note = f"The ranges are multiplied by {quantity}."
        refusals = self._refusals(quantity, "Write 1 for a lump sum.")
        return ScaledRow(grid, quantity, note, doubts, refusals=refusals)

    def _refusals(self, by: ColumnHeading, hint: str) -> dict[int, SpecError]:
        found = {}
        for row in self._body:
            try:
                if math.isnan(self._reader.read(row, by.column)):
                    raise self._grid.refuse(
                        row, by.column, f"this row has a range, but nothing under {by}.", hint
                    )
            except SpecError as error:
                found[row] = error
        return found

    def _with_amounts(self, amounts: Floats) -> Grid:
        """A cell that gives none stays, for the reader to refuse."""
        width = self._grid.width
        rows = [[*cells, *[None] * (width - len(cells))] for cells in self._grid.rows]
        for row, own in zip(self._body, amounts.tolist(), strict=True):
            for item, amount in zip(self._impacts, own, strict=True):
                if math.isfinite(amount):
                    kind = type(cell) if isinstance(cell := rows[row][item.column], float) else float
                    rows[row][item.column] = kind(to_15_digits(amount))  # A total's formula stays one.
        return replace(self._grid, rows=rows)

    def _doubt(self, what: str, unused: list[ColumnHeading], advice: str) -> str:
        listed = join_words([item.told_from(self._columns.headings) for item in unused])
        return f"In {self._grid.name}, {what}, and the numbers under {listed} were not used. {advice}"

    def _those(self, measure: str) -> list[ColumnHeading]:
        return [item for item in self._others if measure_of(item.text) == measure]

    def _size(self, *headings: ColumnHeading) -> float:
        sizes = np.abs(self._numbers([*headings]))
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0

    def _numbers(self, headings: list[ColumnHeading]) -> Floats:
        values = [self._reader.if_any(row, item.column) for row in self._body for item in headings]
        return np.reshape(values, (-1, len(headings)))
