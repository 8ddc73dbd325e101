"""Checks the Samples sheet against the spec: cell by cell, or where the arrangement differs, by its laws."""

from dataclasses import replace

import numpy as np

from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.core.diagnostics import Diagnostic
from corrspec.core.names import printable, tidy
from corrspec.core.runtime import progress
from corrspec.designs.strata import stratum_means
from corrspec.engine.derive import Draft
from corrspec.engine.records import Run
from corrspec.model import Model
from corrspec.plan import Column, Plan
from corrspec.render.review.book import NOT_FINITE
from corrspec.report.achieved import MISS_WORTH_A_WARNING, achieved_correlations
from corrspec.report.sample import MeasuredSample, correlated_values
from corrspec.tables.grid import column_letters
from corrspec.verify.verdict import Verdict
from corrspec.xlsx.contents import as_seen
from corrspec.xlsx.reader import Sheet

_GOOD_PART = 0.1
_TOLERANCE = 1e-12
"""A spreadsheet that saves the file again keeps 15 digits, and another processor rounds the last ones otherwise."""


def read_samples(sheet: Sheet, plan: Plan, verdict: Verdict) -> Floats:
    """A cell that is not a number is NaN if it says so, and else infinite, which nothing matches."""
    found = np.full((plan.settings.samples, plan.width), np.inf)
    columns = range(1, plan.width + 1)
    headings: tuple[object, ...] = ()
    for row in sheet.rows():
        if row.number % 256 == 1:
            progress("Reading the workbook", row.number / (len(found) + 1))
        room = plan.width if row.number <= len(found) + 1 else 0
        if row.number == 1:
            headings = as_seen(row, room)
        elif room:
            found[row.number - 2] = [
                cell if type(cell) is float else np.nan if cell == NOT_FINITE else np.inf
                for cell in map(row.values.get, columns)
            ]
            for column in row.dates:
                if column <= room:
                    found[row.number - 2, column - 1] = np.inf
        if row.width > room:
            for column, cell in row.values.items():
                if column > room and cell != "":
                    verdict.differ(f"Samples!{column_letters(column)}{row.number} should be empty.")
    for column, name, heading in zip(columns, plan.names, (*headings, *[None] * plan.width), strict=False):
        if tidy(str(heading)) != tidy(printable(name)):
            verdict.differ(f"Samples!{column_letters(column)}1 is {heading}, and should be {name}.")
    return found


def are_close(found: Floats, expected: Floats, tolerance: float = _TOLERANCE) -> Bools:
    finite = np.isfinite(expected)
    clean = np.where(finite, expected, 0)
    allowed = tolerance * np.maximum(np.abs(clean), np.median(np.abs(clean), axis=0))
    return np.where(finite, np.abs(found - clean) <= allowed, np.isnan(found))


def is_another_arrangement(plan: Plan, found: Floats, expected: Floats, wrong: Bools) -> bool:
    """An edit changes a few cells. Another arrangement keeps the values, or changes a good part of a column."""
    columns = [column for column in plan.columns for _ in range(column.width)]
    moved = [place for place in np.flatnonzero(wrong.any(axis=0)) if columns[place].kind != "output"]
    drawn = [place for place in moved if columns[place].kind == "input"]
    if drawn and all(_keeps_values(columns[place], found[:, place], expected[:, place]) for place in drawn):
        return True
    for place in moved:
        # Shuffling a rare event changes few cells too, so it is the measure of a good part.
        shares = np.unique(expected[:, place], return_counts=True)[1] / len(found)
        if wrong[:, place].sum() > max(1, _GOOD_PART * len(found) * (1 - shares @ shares)):
            return True
    return False


def _keeps_values(column: Column, theirs: Floats, ours: Floats) -> bool:
    differs = np.zeros(len(theirs), dtype=bool)
    differs[np.argsort(theirs, kind="stable")] = ~are_close(np.sort(theirs), np.sort(ours), 1e-8)
    if differs.any():
        differs[_rows_at_outer_means(column, theirs)] = False
    return not differs.any()


def _rows_at_outer_means(column: Column, values: Floats) -> Ints:
    """A compromise may put the two extremes at their strata's means, and versions differ on when."""
    ends = np.argsort(values, kind="stable")[[0, -1]]
    if column.kind != "input" or not column.marginal or not np.isfinite(column.marginal.moments[0]):
        return ends[:0]
    return ends[np.isclose(values[ends], stratum_means(column.marginal, len(values))[[0, -1]], 1e-8, 0)]


def _are_same_values(found: Floats, expected: Floats, tolerance: float) -> bool:
    return bool(are_close(np.sort(found, axis=0), np.sort(expected, axis=0), tolerance).all())


def check_statistically(sample: MeasuredSample, own: MeasuredSample, model: Model, verdict: Verdict) -> None:
    plan, found = sample.plan, own.values
    inputs = [column for column in plan.columns if column.kind != "output"]
    if not all(np.isfinite(found[:, column.place]).all() for column in inputs):
        verdict.differ_at(
            sample, found, np.isinf(found) | (np.isnan(found) & np.isfinite(sample.values)), None
        )
        return
    for column in inputs:
        for place in range(column.first, column.first + column.width):
            _check_marginal(sample, column, place, found, verdict)
    recomputed = with_outputs(model, plan, found.T.copy()).columns.T
    wrong = ~are_close(found, recomputed, 1e-9)
    if wrong.any():  # A threshold or a small difference can hang on digits that a spreadsheet dropped.
        wrong &= ~are_close(
            found, with_outputs(model, plan, _with_every_digit(found, sample)).columns.T, 1e-9
        )
    verdict.differ_at(sample, found, wrong, recomputed)
    # Versions differ on which pairs they force, so an honest file may be worse than ours by chance.
    # The file holds no uniforms, so ours are left out too.
    allowed = (
        (achieved_correlations(plan, sample.values.T).norms.rho_rms or 0)
        + MISS_WORTH_A_WARNING
        + 4 / np.sqrt(len(found))
    )
    if (own.measured.norms.rho_rms or 0) > allowed:
        for message in misses_among(own.warnings):
            verdict.differ(message)


def with_outputs(model: Model, plan: Plan, columns: Floats) -> Run:
    """Worked out again from the inputs among `columns`."""
    return model.finish(Draft.of_inputs(plan, columns), model.chosen)


def misses_beyond_chance(own: MeasuredSample) -> list[str]:
    """As if no pair had been forced, which asks the same of every version."""
    unforced = replace(own.plan, blocks=tuple(replace(block, forcing=None) for block in own.plan.blocks))
    if np.shares_memory(correlated_values(own), own.values) and any(
        item.is_drawn_as_uniform for item in own.plan.columns
    ):
        return []  # Ties hide the uniforms of another arrangement.
    return misses_among(own.warnings) and misses_among(
        achieved_correlations(unforced, correlated_values(own).T).warnings
    )


def misses_among(warnings: list[Diagnostic]) -> list[str]:
    return [item.message for item in warnings if item.code == "target-missed"]


def _with_every_digit(found: Floats, sample: MeasuredSample) -> Floats:
    """The file's columns, with our values in the file's order wherever they are the same."""
    columns = found.T.copy()
    for theirs, ours in zip(columns, sample.values.T, strict=True):
        if _are_same_values(theirs, ours, _TOLERANCE):
            theirs[np.argsort(theirs)] = np.sort(ours)
    return columns


def _check_marginal(
    sample: MeasuredSample, column: Column, place: int, found: Floats, verdict: Verdict
) -> None:
    ours, theirs = np.sort(sample.values[:, place]), found[:, place]
    if _are_same_values(theirs, ours, 1e-8):
        return
    nearest = np.clip(np.searchsorted(ours, theirs), 1, len(ours) - 1)
    foreign = ~(are_close(theirs, ours[nearest], 1e-8) | are_close(theirs, ours[nearest - 1], 1e-8))
    foreign[_rows_at_outer_means(column, theirs)] = False
    if column.marginal and column.marginal.discrete:  # An outer stratum holds many values that it may take.
        marginal, ends = column.marginal, [np.argmin(theirs), np.argmax(theirs)]
        foreign[ends] &= marginal.cdf(theirs[ends]) == marginal.cdf(marginal.just_below(theirs[ends]))
    if column.kind == "series":  # Its rows are never rearranged.
        foreign = ~are_close(theirs, sample.values[:, place], 1e-8)
    if column.kind in ("input", "series") and 0 < foreign.mean() < _GOOD_PART:
        wrong = np.zeros(found.shape, dtype=bool)
        wrong[:, place] = foreign
        verdict.differ_at(sample, found, wrong, sample.values if column.kind == "series" else None)
        return
    # Kolmogorov's distance. Two stratified samples lie within a stratum or two, and two random ones within this but once in 100,000.
    stratified = column.kind == "input" and sample.plan.settings.sampling != "random"
    ours, theirs = (np.sort(_to_digits(values)) for values in (ours, theirs))
    points = np.concatenate([ours, theirs])
    distance = np.abs(np.searchsorted(ours, points, "right") - np.searchsorted(theirs, points, "right")).max()
    if distance > (1 if stratified else np.sqrt(len(ours) * np.log(2e5 * column.width))):
        verdict.differ(
            f"Column {column_letters(place + 1)} of Samples ({sample.plan.names[place]}) does not follow {column.definition}."
        )


def _to_digits(values: Floats) -> Floats:
    """About twelve, so that an outcome is the same one after a spreadsheet has rounded it."""
    fractions, exponents = np.frexp(values)
    return np.ldexp(np.round(fractions * 2.0**40), exponents - 40)
