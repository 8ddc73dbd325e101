"""What each cell function returns: rows of values, or one short message."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from corrspec.api import Sample, correlate_range, nearest_range
from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic, SpecError, refusal
from corrspec.core.names import count_of, did_you_mean, join_words, printable
from corrspec.core.places import Message
from corrspec.excel.cells import arguments
from corrspec.excel.cells.cache import FolderFinder, Outcome, outcome_of
from corrspec.language.values import whole_number

Rows = list[list[Any]]
Arguments = ParamSpec("Arguments")

MESSAGE_PREFIX = "#corrspec: "
NOT_FINITE = "#NUM!"
_LONGEST_TEXT = 255  # One longer string turns a whole array into #VALUE!.
_CHECK_LINE = 110
_MOST_LISTED = 200
_PERCENTILES = ("p1", "p5", "p10", "p25", "p50", "p75", "p90", "p95", "p99")
"""Fixed, since users' formulas refer to these columns by position."""


def _answering(function: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
    """xlwings would show an exception as a reversed traceback, so none may pass."""

    @wraps(function)
    def answer(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
        try:
            return function(*args, **kwargs)
        except SpecError as error:
            more = (
                f" (and {count_of(len(error.diagnostics) - 1, 'more error')})"
                if len(error.diagnostics) > 1
                else ""
            )
            message = error.diagnostics[0].text
        except MemoryError:
            message, more = "This does not fit in memory. Take fewer samples.", ""
        except Exception as error:
            message, more = f"Something went wrong inside corrspec ({type(error).__name__}: {error}).", ""
        return _short(MESSAGE_PREFIX + message, _LONGEST_TEXT - len(more)) + more

    return answer


@_answering
def sample_table(spec: Any, n: Any, seed: Any, headers: Any, matrix: Any, folder: FolderFinder) -> Rows:
    with_headers = arguments.switch(headers, "headers", default=True)
    sample = _sample(spec, n, seed, matrix, folder)
    limits.require_fits_a_sheet(len(sample), sample.plan.width, "Use the command line.")
    return [[*map(_short, sample.names)]] * with_headers + _rows(sample.values)


@_answering
def draw(spec: Any, name: Any, trial: Any, n: Any, seed: Any, matrix: Any, folder: FolderFinder) -> Any:
    label, position = arguments.single(name, "name"), arguments.number(trial, "trial")
    if label is None or position is None:
        raise refusal("argument", f"{'name' if label is None else 'trial'} is blank.")
    label = f"{label:.15g}" if isinstance(label, float) else label
    sample = _sample(spec, n, seed, matrix, folder)
    if label not in sample:
        hint = did_you_mean(label, [column.name for column in sample.plan.columns])
        raise refusal("unknown-name", f"The spec has no variable or output {label}.", hint=hint)
    value = sample[label][whole_number(position, "trial", 1, len(sample), None) - 1]
    rows = _rows(np.atleast_2d(value))
    return rows if np.ndim(value) else rows[0][0]


@_answering
def statistics(spec: Any, n: Any, seed: Any, matrix: Any, folder: FolderFinder) -> Rows:
    rows: Rows = [["name", "mean", "sd", "min", *map(str.upper, _PERCENTILES), "max"]]
    for entry in _sample(spec, n, seed, matrix, folder).report["variables"]:
        percentiles = (entry["percentiles"][key] for key in _PERCENTILES)
        figures = (entry["mean"], entry["sd"], entry["min"], *percentiles, entry["max"])
        rows.append(
            [_short(entry["name"]), *(NOT_FINITE if figure is None else figure for figure in figures)]
        )
    return rows


@_answering
def check(spec: Any, n: Any, seed: Any, matrix: Any, folder: FolderFinder) -> Rows:
    """It samples too, since a missed target only shows in the sample."""
    try:
        text = arguments.spec_text(spec)
        outcome = _outcome(text, n, seed, matrix, folder)
        sample = _sample_of(outcome, text)
    except SpecError as error:
        return _labelled(
            [
                ("Status", f"REFUSED: {count_of(len(error.diagnostics), 'error')}"),
                *(("Error", item.text) for item in error.diagnostics),
            ]
        )
    report, warnings = sample.report, _with_places_in_words(sample.warnings, text)
    entries = [("Status", f"CHECK: {count_of(len(warnings), 'warning')}" if warnings else "OK")]
    entries += [("Warning", item.text) for item in warnings]
    entries.append(("Method", report["method"]))
    entries.append(
        ("Settings", ", ".join(f"{key} {report[key]}" for key in ("samples", "seed", "sampling", "measure")))
    )
    groups = [group for group in sample.plan.outline if group.is_coupled][:_MOST_LISTED]
    entries += [
        ("Group", f"{join_words(group.names)} ({group.method}): {group.reason.moved(text.place_of)}")
        for group in groups
    ]
    entries += [("Note", note) for note in report["notes"]]
    for pair in report["correlations"][:_MOST_LISTED]:
        achieved = "undefined" if pair["achieved"] is None else f"{pair['achieved']:.6f}"
        entries.append(
            ("Correlation", f"{pair['a']}, {pair['b']}: target {pair['target']:.6g}, achieved {achieved}")
        )
    if len(report["correlations"]) > _MOST_LISTED:
        entries.append(("Note", f"Only the first {_MOST_LISTED} correlations are listed."))
    return _labelled(entries)


@_answering
def correlate(data: Any, matrix: Any, weights: Any, measure: Any, seed: Any) -> Rows:
    result = correlate_range(
        arguments.required_grid(data, "the data"),
        arguments.required_grid(matrix, "the matrix"),
        arguments.grid(weights, "the weights"),
        str(arguments.single(measure, "measure") or "pearson"),
        arguments.count(seed, "seed"),
    )
    headings = [[*map(_short, result.labels)]] if result.labels else []
    return _with_warnings(headings + result.values.tolist(), result.warnings)


@_answering
def nearest(matrix: Any, weights: Any) -> Rows:
    result = nearest_range(
        arguments.required_grid(matrix, "the matrix"), arguments.grid(weights, "the weights")
    )
    rows = result.values.tolist()
    if result.labels:
        labels = [*map(_short, result.labels)]
        rows = [["", *labels], *([label, *row] for label, row in zip(labels, rows, strict=True))]
    return _with_warnings(rows, result.warnings)


def _outcome(text: arguments.SpecText, n: Any, seed: Any, matrix: Any, folder: FolderFinder) -> Outcome:
    return outcome_of(
        text,
        arguments.count(n, "n"),
        arguments.count(seed, "seed"),
        arguments.grid(matrix, "the matrix"),
        folder,
    )


def _sample(spec: Any, n: Any, seed: Any, matrix: Any, folder: FolderFinder) -> Sample:
    text = arguments.spec_text(spec)
    return _sample_of(_outcome(text, n, seed, matrix, folder), text)


def _sample_of(outcome: Outcome, text: arguments.SpecText) -> Sample:
    if outcome.sample is None:
        raise SpecError(_with_places_in_words(outcome.errors, text))
    return outcome.sample


def _with_places_in_words(diagnostics: Sequence[Diagnostic], text: arguments.SpecText) -> list[Diagnostic]:
    """With the place in the message itself, as a row of the range or a line of the text."""
    placed = [item.moved(text.place_of) for item in diagnostics]
    whole = "the spec file" if text.is_path else "the spec"
    return [
        replace(item, words=Message.of(f"Line {item.span.line} of {whole}: ", item.words))
        if item.span
        else item
        for item in placed
    ]


def _rows(values: Floats) -> Rows:
    # xlwings would turn NaN into a blank, which a sum takes for 0.
    finite = np.isfinite(values)
    return values.tolist() if finite.all() else np.where(finite, values.astype(object), NOT_FINITE).tolist()


def _labelled(entries: list[tuple[str, str]]) -> Rows:
    return [
        [label if index == 0 else "", line]
        for label, text in entries
        for index, line in enumerate(textwrap.wrap(printable(text), _CHECK_LINE))
    ]


def _with_warnings(rows: Rows, warnings: Sequence[str]) -> Rows:
    """These two functions have no CS_CHECK, so a compromise is told under the result."""
    return rows + [
        [_short(f"{MESSAGE_PREFIX}warning: {text}")] + [""] * (len(rows[0]) - 1) for text in warnings
    ]


def _short(text: str, most: int = _LONGEST_TEXT) -> str:
    text = printable(text).replace("\n", " ")
    while len(text.encode("utf-16-le")) > 2 * most:  # Excel counts a character beyond the basic plane twice.
        text = text[: min(len(text) - 4, most - 3)] + "..."
    return text
