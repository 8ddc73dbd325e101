"""From a table to a spec, with the evidence for each of its lines."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from corrspec.compiler.pipeline import compile_spec
from corrspec.core.diagnostics import Diagnostic, Findings, Source, SpecError, refusal
from corrspec.core.names import count_of, join_words, printable
from corrspec.core.places import Cell
from corrspec.core.runtime import progress, repeatable_arithmetic
from corrspec.distributions.fit.quality import Data
from corrspec.distributions.fit.ranking import Fit, Ranking, rank
from corrspec.fitting.columns import History, HistoryColumns, read_columns
from corrspec.fitting.dependence import rank_correlations, warn_of_neighbours
from corrspec.language.construct import At, Term
from corrspec.language.formatter import format_statements
from corrspec.language.statements import Spec, Statement
from corrspec.tables.column import read_column
from corrspec.tables.grid import Grid
from corrspec.tables.source import Tables

_FEW_ROWS = 30
_SHORT_LIST, _LONGEST_LIST = 100, 10_000


@dataclass(frozen=True)
class Proposal:
    text: str
    rankings: list[tuple[History, Ranking]]
    constants: list[History]
    left_out: list[tuple[str, str]]
    warnings: tuple[Diagnostic, ...]


def term_of(fit: Fit) -> Term:
    defaults = fit.family.defaults
    stated = {
        name: value
        for name, value in fit.plain_parameters.items()
        if name in fit.estimated or value != defaults.get(name)
    }
    return Term(fit.family.name, **stated)


def propose(file: Path, part: str | None, folder: Path) -> Proposal:
    """`folder` is where the spec will be kept, which any path in it starts from."""
    findings = Findings()
    grid = _grid(file, part)
    columns = read_columns(grid, findings)
    varying = [column for column in columns.read if np.ptp(column.values) > 0]
    constants = [column for column in columns.read if np.ptp(column.values) == 0]
    if not varying:
        raise _nothing_to_fit(grid, columns, findings)
    table = _Table(grid, _path_from(folder, file), part)
    at = At(Cell(grid.name))
    items: list[Statement | str] = [f"Fitted to {grid.name} by maximum likelihood.", ""]
    rankings = []
    with repeatable_arithmetic():
        for index, column in enumerate(varying):
            progress("Fitting", index / len(varying))
            rankings.append((column, ranking := rank(Data(column.values))))
            items += _declared(at, column, ranking, table, findings)
            warn_of_neighbours(column, findings)
        pairs = rank_correlations(varying, findings)
    _warn_of_few_rows(varying, findings)
    items += [at.definition(column.name, float(column.values[0])) for column in constants]
    if pairs:
        items += ["", "The columns' rank correlations.", at.setting("measure", "spearman")]
        items += [at.correlation(names, value) for names, value in pairs.items()]
    source = Source(format_statements(items), f"<spec of {file.name}>", str(folder))
    statements = tuple(item for item in items if not isinstance(item, str))
    plan = compile_spec(
        Spec.model_construct(statements=statements, source=source),
        tables=Tables(source.folder, {(table.path, part): grid}),
    )
    # They would otherwise come as a surprise in the first run.
    of_the_spec = [replace(item, place=None) for item in plan.warnings]
    return Proposal(source.text, rankings, constants, columns.left_out, (*findings.warnings, *of_the_spec))


def _grid(file: Path, part: str | None) -> Grid:
    try:
        return Tables(None).grid(str(file), part)
    except SpecError as error:
        first = error.diagnostics[0]
        if part is None and first.code == "table" and file.suffix.lower() in (".xlsx", ".xlsm"):
            raise SpecError([replace(first, hint="Choose the sheet or range with --sheet.")]) from None
        raise


def _path_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # On another drive.
        return file.resolve().as_posix()


def _nothing_to_fit(grid: Grid, columns: HistoryColumns, findings: Findings) -> SpecError:
    reasons = [*columns.left_out, *((column.name, "one value only") for column in columns.read)]
    listed = join_words([f"{name} ({reason})" for name, reason in reasons])
    hint = f"It has {listed}." if reasons else "Give a table with a heading over each column of numbers."
    return refusal(
        "table",
        f"{grid.name} has no column of numbers that vary.",
        hint=" ".join([hint, *(item.text for item in findings.warnings[:3])]),
    )


@dataclass(frozen=True)
class _Table:
    grid: Grid
    path: str
    part: str | None

    def reference(self, column: History) -> Term | None:
        """If a spec would read just these values by it."""
        texts = [self.path, *([self.part] if self.part else []), " ".join(column.heading.split())]
        with suppress(SpecError):
            if column.heading and all(text == printable(text) and "\n" not in text for text in texts):
                read = read_column(self.grid, texts[-1])
                if np.array_equal(read.values, column.values):
                    return Term("column", *texts)
        return None


def _declared(
    at: At, column: History, ranking: Ranking, table: _Table, findings: Findings
) -> Iterator[Statement | str]:
    if chosen := ranking.chosen:
        if not chosen.marginal.has_finite_variance:
            message = f"The {chosen.family.name} fitted to {column.name} has no finite variance, so a few extreme rows will rule any total."
            findings.warn("heavy-tails", message, hint="If there is a largest possible value, add truncate.")
        yield at.declaration(column.name, term_of(chosen))
        return
    hint = "The spec uses Empirical, which draws the column's own values and never goes beyond them."
    if ranking.fits:
        best = ranking.fits[0]
        message = f"No family fits {column.name}. Even the best, {best.family.name}, is a poor fit: {best.quality.flaw}."
        findings.warn("poor-fit", message, hint=hint)
    else:
        message = (
            f"No family could be fitted to the {count_of(len(column.values), 'value')} of {column.name}."
        )
        findings.warn("poor-fit", message, hint=hint)
    yield f"No family fits {column.name}, so its own values are drawn."
    values = np.sort(column.values)
    if len(values) > _SHORT_LIST and (reference := table.reference(column)):
        yield at.declaration(column.name, Term("Empirical", reference))
        return
    if len(values) > _LONGEST_LIST:
        values = values[((np.arange(_LONGEST_LIST) + 0.5) * len(values) / _LONGEST_LIST).astype(int)]
        message = f"The spec lists {_LONGEST_LIST:,} evenly ranked values of {column.name}, out of {len(column.values):,}."
        hint = (
            "For all of them, give the column a heading of its own, with only numbers or empty cells below."
        )
        findings.warn("cells-left-out", message, hint=hint)
        yield message
    yield at.declaration(column.name, Term("Empirical", values.tolist()))


def _warn_of_few_rows(columns: list[History], findings: Findings) -> None:
    if few := [f"{item.name} ({len(item.values)})" for item in columns if len(item.values) < _FEW_ROWS]:
        message = f"There are few rows for {join_words(few)}."
        hint = f"With fewer than {_FEW_ROWS}, most families pass the test, and tails and correlations are little more than guesses."
        findings.warn("few-rows", message, hint=hint)
