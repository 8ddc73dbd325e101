"""Runs a Plan in memory."""

from collections.abc import Sequence

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic, located, refusal
from corrspec.core.runtime import in_threads, progress, repeatable_arithmetic
from corrspec.engine.arrange import arrange
from corrspec.engine.derive import Draft, derive, require_finite
from corrspec.engine.draws import chunks
from corrspec.engine.records import Run
from corrspec.engine.sampler import Sampler
from corrspec.plan import Plan

STREAMING_ADVICE = (
    "Take fewer samples, or use sampling random with no refinement or annealing, and write a .csv or "
    ".parquet file: that is streamed in chunks, at any size."
)


def why_not_streamable(plan: Plan) -> str:
    """Empty if the rows are independent draws that any process can make, chunk by chunk."""
    if plan.settings.sampling != "random":
        return f"sampling {plan.settings.sampling} spreads its values over the whole run"
    if any(block.is_rearranged for block in plan.blocks):
        return "its rows are rearranged to meet the correlations"
    if plan.scenarios:
        return "its scenarios are run side by side"
    for column in (column for column in plan.columns if column.key in plan.after_the_run):
        return f"{column.name} uses a figure, which is known only after the whole run"
    return "a classic generator is one stream" if plan.settings.generator != "pcg64" else ""


def draw(plan: Plan, base: Run | None = None) -> Draft:
    """`base` is given for a scenario."""
    rows, advice = plan.settings.samples, STREAMING_ADVICE
    if not plan.after_the_run.isdisjoint(plan.column_of):
        advice = "Take fewer samples: an output that uses a figure is never streamed."
    # Measuring the report takes a second copy, and a search two more.
    needed = 8 * rows * (plan.width * (4 if why_not_streamable(plan) else 2.2) + 4) + 70 * plan.width
    limits.require_memory(needed, f"A run of {rows:,} rows and {plan.width:,} columns", advice)
    columns, sampler = np.empty((plan.width, rows)), Sampler(plan, base.plan if base else None)

    def draw_chunk(chunk: range) -> None:
        progress("Sampling", chunk.start / rows)
        if plan.settings.sampling == "random":
            sampler.draw_independent_rows(chunk, columns[:, chunk.start : chunk.stop])
        sampler.draw_series(chunk, columns[:, chunk.start : chunk.stop])
        _require_finite_inputs(plan, columns[:, chunk.start : chunk.stop], chunk.start)

    if plan.settings.sampling != "random":
        sampler.draw_strata(columns)
    in_threads(draw_chunk, chunks(rows), columns.size)
    descents = arrange(sampler, columns, base)
    latent = [variable.key for variable in plan.variables if variable.latent and plan.scenarios]
    kept = {key: columns[plan.column_of[key].first].copy() for key in latent}
    return derive(Run(plan, columns, descents=descents, latent=kept))


def run_chunk(sampler: Sampler, rows: range) -> tuple[Floats, Sequence[Diagnostic]]:
    """One chunk of a streamable plan, of shape (width, rows), and any warnings."""
    plan = sampler.plan
    with located(source=plan.spec.source), repeatable_arithmetic():
        columns = sampler.independent_chunk(rows)
        _require_finite_inputs(plan, columns, rows.start)
        return columns, derive(Run(plan, columns), rows.start, whole=False).finished().warnings


def refuse_cells(plan: Plan) -> None:
    for link in [*plan.cells.outputs, *plan.cells.drawn][:1]:
        message = f"{plan.column_of[link.key].name} is read from a workbook, and none was given."
        with located(source=plan.spec.source):
            raise refusal("needs-workbook", message, link.span, "Run corrspec simulate MODEL.xlsx SPEC.")


def _require_finite_inputs(plan: Plan, columns: Floats, first_row: int) -> None:
    for column in plan.columns:
        if column.kind in ("input", "series"):
            require_finite(plan, column.key, columns[column.place], first_row)
