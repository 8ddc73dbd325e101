"""Rearranges an analyst's own columns, and repairs a matrix on its own."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corrspec.compiler.pipeline import compile_spec
from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Source, SpecError, refusal
from corrspec.core.names import count_of, join_words, name_key, printable, tidy
from corrspec.core.places import ArgumentPlace, Place
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.dependence.nearest import nearest_correlation
from corrspec.language.construct import At, Term
from corrspec.language.statements import Spec
from corrspec.model import Model
from corrspec.report.achieved import achieved_correlations
from corrspec.simulation.scenarios import run_scenarios
from corrspec.statistics.correlation import MEASURES
from corrspec.tables.column import ColumnValues
from corrspec.tables.grid import Grid
from corrspec.tables.matrix import read_matrix
from corrspec.tables.numbers import Numbers, looks_numeric
from corrspec.tables.source import Tables
from corrspec.tables.stated_matrix import StatedMatrix, picked_matrix
from corrspec.tables.workbook import plain_cell


@dataclass(frozen=True)
class Rearranged:
    values: Floats
    labels: list[str] | None
    warnings: list[str]


@dataclass(frozen=True)
class DataColumns:
    name: str
    headings: list[str] | None
    columns: Floats


def array_data(array: Any, name: str) -> DataColumns:
    values = _rectangle(array, name)
    if len(values) < 2 or not np.isfinite(values).all():
        return grid_data(array_grid(values, name))  # Which names what is wrong.
    return DataColumns(name, None, values.T)


def _rectangle(array: Any, name: str) -> Floats:
    try:
        values = np.asarray(array, dtype=float)
    except (TypeError, ValueError):
        raise refusal("type", f"{name} must be a rectangle of numbers.") from None
    if values.ndim != 2:
        raise refusal(
            "type", f"{name} must have rows and columns, and it has {count_of(values.ndim, 'dimension')}."
        )
    return values


def array_grid(array: Any, name: str) -> Grid:
    """NaN is an empty cell."""
    values = _rectangle(array, name)
    rows = values.tolist()
    for row, column in np.argwhere(~np.isfinite(values)).tolist():
        rows[row][column] = None if np.isnan(values[row, column]) else plain_cell(rows[row][column])
    return Grid(rows, name, has_addresses=False)


def nearest_grid(matrix: Grid, weights: Grid | None) -> Rearranged:
    labels = _own_labels(matrix)
    stated = _stated(matrix, labels)
    labels = labels and stated.names
    limits.require_at_most(len(stated.names), limits.GROUP, "variables in one matrix")
    target = np.nan_to_num(stated.correlations())
    np.fill_diagonal(target, 1)
    with repeatable_arithmetic():
        found = nearest_correlation(
            target, _stated(weights, stated.names, in_order=True).weights() if weights else None
        )
    remark = "The search stopped at its iteration limit: this matrix is valid, but may not be the nearest."
    return Rearranged(found.matrix, labels, [] if found.converged else [remark])


def correlate_data(
    data: DataColumns, matrix: Grid, weights: Grid | None, measure: str, seed: int | None
) -> Rearranged:
    """The medians of n strata of an empirical distribution are the n data, so an ordinary run does the job."""
    if name_key(str(measure)) not in MEASURES:
        raise refusal(
            "setting", f"There is no measure {measure}.", hint=f"Write {join_words(MEASURES, 'or')}."
        )
    headings, columns = data.headings, data.columns
    labels = _own_labels(matrix)
    names = headings or (
        _stated(matrix, labels).names if labels else [f"column {index + 1}" for index in range(len(columns))]
    )
    if len(names) != len(columns) or len(columns) < 2:
        message = f"{data.name} has {count_of(len(columns), 'column')}, and needs one for each row of the matrix, two at least."
        raise refusal("matrix-shape", message)
    tables = Tables(None, sealed=True)
    for part, grid in (("matrix", matrix), ("weights", weights)):
        if grid:
            tables.grids[part, None] = replace(grid, labels_name="a heading of the data")
    for name, column in zip(names, columns, strict=True):
        tables.columns["data", name] = ColumnValues(column)
    try:
        plan = compile_spec(_spec(names, bool(weights), name_key(measure)), columns.shape[1], seed, tables)
        done = run_scenarios(Model(plan)).chosen
    except SpecError as error:
        raise SpecError([item.moved(_in_an_argument) for item in error.diagnostics]) from None
    with repeatable_arithmetic():
        warnings = [
            *done.plan.warnings,
            *achieved_correlations(done.plan, done.correlated_columns()).warnings,
        ]
    # The data are all in the sample, however rare some of their values are.
    told = [item.moved(_in_an_argument).message for item in warnings if item.code != "rare-event"]
    return Rearranged(np.ascontiguousarray(done.columns.T), headings, told)


def _spec(names: list[str], weighted: bool, measure: str) -> Spec:
    at = At(ArgumentPlace("the call"))
    statements = (
        *(at.declaration(name, Term("Empirical", Term("column", "data", name))) for name in names),
        at.correlation(names, Term("table", "matrix"), Term("table", "weights") if weighted else None),
        at.setting("measure", measure),
        at.setting("sampling", "lhs_median"),
        at.setting("refine", "on"),
    )
    return Spec.model_construct(statements=statements, source=Source(""))


def _in_an_argument(place: Place) -> Place | None:
    """There is only one statement of each kind, so only an entry is worth citing."""
    return place if isinstance(place, ArgumentPlace) and place.row else None


def grid_data(data: Grid) -> DataColumns:
    rows = [row for row, cells in enumerate(data.rows) if any(cell is not None for cell in cells)]
    first = data.rows[rows[0]] if rows else []
    has_headings = bool(rows) and all(isinstance(cell, str) and not looks_numeric(cell) for cell in first)
    rows = rows[has_headings:]
    if len(rows) < 2:
        raise refusal("table", f"{data.name} needs two or more rows of numbers.")
    columns = []
    for column in range(data.width):
        numbers = Numbers(data, (data.cell(row, column) for row in rows))
        columns.append([numbers.read(row, column) for row in rows])
        for row in np.flatnonzero(np.isnan(columns[-1]))[:1]:
            raise data.refuse(
                rows[row], column, "a number is missing.", "Every column needs the same number of values."
            )
    return DataColumns(
        data.name, [printable(tidy(str(cell))) for cell in first] if has_headings else None, np.array(columns)
    )


def _own_labels(matrix: Grid) -> list[str] | None:
    """The words along the top and down the left, for a matrix that no spec gives names to."""
    edge = (
        [*matrix.rows[0], *(cells[0] for cells in matrix.rows if cells)]
        if matrix.rows and matrix.rows[0]
        else []
    )
    words = [cell for cell in edge if isinstance(cell, str) and not looks_numeric(cell)]
    # With labels on both sides, the corner is a title.
    if len(words) > 2 and words[0] == edge[0] and name_key(words[1]) in map(name_key, words[2:]):
        words = [word for word in words if word != edge[0]] if words.count(words[0]) == 2 else words
    return list({name_key(word): tidy(word) for word in words}.values()) if len(words) > 1 else None


def _stated(grid: Grid, names: list[str] | None, in_order: bool = False) -> StatedMatrix:
    found = read_matrix(grid, names or [])
    if found.members is None:
        if in_order and names and len(names) != len(found.values):
            raise refusal(
                "matrix-shape", f"{grid.name} has {len(found.values)} rows, and the matrix has {len(names)}."
            )
        return StatedMatrix(
            names if in_order and names else [f"row {index + 1}" for index in range(len(found.values))],
            found.values,
            found.place,
        )
    assert names
    if not in_order:
        return StatedMatrix([names[member] for member in found.members], found.values, found.place)
    if len(found.members) != len(names):
        raise refusal("matrix-shape", f"{grid.name} must have the same labels as the matrix.")
    return picked_matrix(found, np.argsort(found.members).tolist(), names)
