"""The inputs that drive each output, by their share of its variance."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.core.runtime import in_threads, progress
from corrspec.engine.records import Run
from corrspec.plan import Column
from corrspec.report.schema import Driver, finite_or_none
from corrspec.report.shares import Standardised, series_indices, shares
from corrspec.simulation.lineage import Lineage
from corrspec.statistics.correlation import score_matrix, sorted_midranks, unit_scores
from corrspec.statistics.quantiles import share_weights

_FIGURES = 5
"""Those of a Driver, from `share` to `mean_when_high`."""
_MOST_ENTRIES = 200_000
_MOST_LINKS = 5


_IN_FULL = 4
"""How many of the leading outputs always take every trial."""
# Work is counted in values of one input against one output, of which some 100 million take a second.
_SORTING = 12
_WITHOUT_A_BUDGET, _BUDGET = 150_000_000, 60_000_000
_FEWEST_ROWS = 2000


class FoundDrivers(NamedTuple):
    by_key: dict[str, list[Driver]]
    """Those of a series drive its last step."""
    notes: list[str]


def find_drivers(run: Run, leading: Sequence[str] = ()) -> FoundDrivers:
    """`leading` are the keys of the outputs, from the answer down. A large workbook's others share a budget."""
    plan, rows = run.plan, run.columns.shape[1]
    outputs = [
        replace(column, first=column.first + column.width - 1, steps=None)
        for column in plan.columns
        if column.kind == "output"
    ]
    if not outputs:
        return FoundDrivers({}, [])
    search = _Search(run, max(10, _MOST_ENTRIES // len(outputs)))
    inputs = len(search.lineage.names)
    for_each_row = _SORTING * (inputs + len(outputs)) + inputs * len(outputs) // 4
    if not plan.cells.addresses or rows * for_each_row <= _WITHOUT_A_BUDGET:
        return FoundDrivers(search.drivers(outputs, rows, lists_all=True), [])
    first = [output for output in outputs if output.key in leading[:_IN_FULL]]
    rest = [output for output in outputs if output.key not in leading[:_IN_FULL]]
    fewer = min(rows, max(_FEWEST_ROWS, int(float(f"{_BUDGET / for_each_row:.1g}"))))
    note = "To save time, an output's drivers leave out the inputs that have no part in it."
    if rest and fewer < rows:
        note += (
            f" Beyond the {len(first)} leading outputs they come from {fewer:,} of the trials."
            " An output that is named with --output takes them all."
        )
    return FoundDrivers(search.drivers(first, rows, False) | search.drivers(rest, fewer, False), [note])


class _Search:
    def __init__(self, run: Run, most: int) -> None:
        self.lineage, self._columns, self._most = Lineage(run.plan, run.blocks), run.columns, most
        self._inputs = [run.columns[own.place] for own in self.lineage.inputs] + [
            own.values for own in run.blocks
        ]

    def drivers(self, outputs: list[Column], rows: int, lists_all: bool) -> dict[str, list[Driver]]:
        """From at most so many rows. Outputs that are finite in the same rows share one ranking of each input."""
        lineage, columns, by_rows = self.lineage, self._columns, dict[bytes, list[Column]]()
        for output in outputs:
            by_rows.setdefault(np.packbits(np.isfinite(columns[output.first])).tobytes(), []).append(output)
        drivers: dict[str, list[Driver]] = {output.key: [] for output in outputs}
        for alike in by_rows.values():
            finite = _at_most(np.isfinite(columns[alike[0].first]), rows)
            if finite.sum() < 2 or not self._inputs:
                continue
            listed = np.array(
                [
                    [lists_all or lineage.is_related(own.key, index) for index in range(len(self._inputs))]
                    for own in alike
                ]
            )
            table = _Effects(lineage, alike, columns, finite).table(
                self._inputs, np.logical_or.reduce(listed)
            )
            for output, figures, own in zip(alike, table, listed, strict=True):
                drivers[output.key] = _largest_drivers(lineage, output, figures, own, self._most)
        return drivers


def _at_most(chosen: Bools, count: int) -> Bools:
    """At random, since a library's trials may be sorted."""
    if len(rows := np.flatnonzero(chosen)) > count:
        chosen = np.zeros_like(chosen)
        chosen[np.random.default_rng(0).choice(rows, count, replace=False)] = True
    return chosen


def _largest_drivers(
    lineage: Lineage, output: Column, figures: Floats, listed: Bools, most: int
) -> list[Driver]:
    used = [lineage.uses(output.key, index) for index in range(len(figures))]
    swings = np.abs(figures[:, 4] - figures[:, 3])
    largest_first = np.lexsort((-swings, np.logical_not(used), -np.nan_to_num(figures[:, 0]).round(9)))
    visible = (
        index
        for index in largest_first[listed[largest_first]].tolist()
        if not lineage.hides(output.key, index)
    )
    drivers = []
    for index in islice(visible, most):
        if (used[index] or index < len(lineage.inputs)) and index not in lineage.counters:
            links = () if used[index] else lineage.links(output.key, index)[:_MOST_LINKS]
            numbers = map(finite_or_none, figures[index].tolist())
            drivers.append(Driver._make((lineage.names[index], *numbers, used[index], links)))
    return drivers


class _Effects:
    """Of every input, on some outputs that are finite in the same rows."""

    def __init__(self, lineage: Lineage, outputs: list[Column], columns: Floats, finite: Bools) -> None:
        self._lineage, self._keys, self._columns = lineage, [output.key for output in outputs], columns
        self._outputs, self._finite = outputs, finite
        self._rows = slice(None) if finite.all() else np.flatnonzero(finite)
        self._values = np.array([columns[output.first][self._rows] for output in outputs])
        self._ranks = score_matrix(self._values, [True] * len(outputs))
        self._standardised = Standardised.of(score_matrix(self._values, [False] * len(outputs)))

    def table(self, inputs: list[Floats], wanted: Bools) -> Floats:
        """Of shape (outputs, inputs, figures)."""
        nothing = np.full((_FIGURES, len(self._keys)), np.nan)
        table = np.array(
            in_threads(
                lambda index: self._of_input(index, inputs[index]) if wanted[index] else nothing,
                range(len(inputs)),
                self._values.size * len(inputs),
            )
        ).transpose(2, 0, 1)
        table[np.isnan(self._ranks[:, 0]), :, :2] = np.nan  # A constant has no variance to share out.
        return table

    def _of_input(self, index: int, column: Floats) -> Floats:
        lineage, everyone = self._lineage, np.arange(len(self._keys))
        progress("Finding the drivers", index / len(lineage.names))
        values = column[..., self._rows]
        if values.ndim == 1 and not np.isfinite(values).all():
            # A draw in a branch that was not taken is judged by the rows in which it has a value.
            defined = self._finite & np.isfinite(column)
            if defined.sum() < 2:
                return np.full((_FIGURES, len(everyone)), np.nan)
            figures = _Effects(lineage, self._outputs, self._columns, defined)._of_input(index, column)
            spread_there = self._values[:, np.isfinite(values)].var(axis=1) / self._values.var(axis=1)
            figures[:2] *= np.minimum(defined.sum() / len(values) * spread_there, 1)
            return figures
        related = np.array([lineage.is_related(key, index) for key in self._keys])
        if values.ndim == 1:
            figures = self._of_values(values, everyone, related)
        else:
            figures = self._of_values(values.mean(axis=0), everyone, np.zeros_like(related))
            scores = np.nan_to_num(self._standardised.scores[related])
            for output, summary in zip(
                everyone[related], series_indices(values, scores) if related.any() else (), strict=True
            ):
                figures[:, [output]] = self._of_values(summary, everyone[[output]], related[[output]])
        figures[:2, [lineage.is_function_of(key, index) for key in self._keys]] = 1
        return figures

    def _of_values(self, values: Floats, outputs: Ints, related: np.ndarray) -> Floats:
        """An output that is not `related` is known to be independent of the values, and their share in it is 0."""
        order = np.argsort(values)
        ascending, scores = values[order], np.empty(len(values))
        scores[order] = unit_scores(sorted_midranks(ascending))
        chosen = slice(outputs[0], outputs[-1] + 1)
        figures = np.zeros((_FIGURES, len(outputs)))
        if related.any():
            figures[:2, related] = shares(ascending, order, self._standardised.among(outputs[related]))
        figures[2] = np.clip(self._ranks[chosen] @ scores, -1, 1)
        for place, rows, weights in (
            (3, order, share_weights(ascending, 0.1)),
            (4, order[::-1], share_weights(-ascending[::-1], 0.1)),
        ):
            figures[place] = self._values[chosen, rows[: len(weights)]] @ weights
        return figures
