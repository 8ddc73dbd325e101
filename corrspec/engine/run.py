"""Runs a Plan in memory."""

from dataclasses import replace

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic, SpecError, located, refusal
from corrspec.core.names import did_you_mean, join_words, name_key
from corrspec.core.places import Message
from corrspec.core.runtime import in_threads, progress, repeatable_arithmetic
from corrspec.engine.arrange import arrange
from corrspec.engine.derive import CellReader, derive, require_finite
from corrspec.engine.draws import chunks
from corrspec.engine.records import Run, Scenario
from corrspec.engine.sampler import Sampler
from corrspec.plan import BASE, Plan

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


def run(plan: Plan, read_cells: CellReader | None = None, scenario: str | None = None) -> Run:
    """Runs the base and every scenario, and returns the base or the one that is named."""
    chosen = scenario_index(plan, scenario)
    if not plan.scenarios:
        return _run_one(plan, read_cells)
    rows, width = plan.settings.samples, sum(item.plan.width for item in plan.scenarios) + 4 * plan.width
    with located(source=plan.spec.source):
        what = f"A run of {rows:,} rows and {len(plan.scenarios) + 1} scenarios"
        limits.require_memory(8 * rows * width, what, "Scenarios are never streamed, so take fewer samples.")
    base = _run_one(plan, read_cells)
    runs = [Scenario(BASE, base)]
    runs += [
        Scenario(item.name, _run_scenario(item.name, item.plan, base, read_cells)) for item in plan.scenarios
    ]
    base.trace.latent.clear()
    name, found = runs[chosen]
    warnings = [*found.trace.warnings]
    known = {item.text for item in warnings}
    for other, own in runs:
        warnings += [_said_of(other, item) for item in own.trace.warnings if item.text not in known]
    trace = replace(found.trace, warnings=warnings, scenarios=runs, scenario=name)
    # The base's plan has the warnings of all, and any slip in the chosen block is among them.
    return replace(found, plan=replace(found.plan, warnings=plan.warnings), trace=trace)


def scenario_index(plan: Plan, asked: str | None) -> int:
    """0 for the base."""
    names = [BASE, *(item.name for item in plan.scenarios)]
    keys = [*map(name_key, names)]
    if asked is None or name_key(asked) in keys:
        return keys.index(name_key(asked or BASE))
    hint = did_you_mean(asked, names) or f"Write {join_words(names, 'or')}."
    raise refusal(
        "scenario", f"There is no scenario {asked}.", hint=hint if plan.scenarios else "This spec has none."
    )


def _run_scenario(name: str, plan: Plan, base: Run, read_cells: CellReader | None) -> Run:
    # The base's plan may have been given another seed, or been tied to a workbook, since it was compiled.
    settings = replace(plan.settings, seed=base.plan.settings.seed, samples=base.plan.settings.samples)
    plan = replace(plan, settings=settings, cells=base.plan.cells)
    constants = {
        key: np.broadcast_to(value, settings.samples)
        for key, value in plan.constants.items()
        if isinstance(value, float)
        and not (isinstance(old := base.plan.constants.get(key), float) and old == value)
    }
    reader: CellReader | None = (lambda known: read_cells({**constants, **known})) if read_cells else None
    try:
        return _run_one(plan, reader, base)
    except SpecError as error:
        raise SpecError([_said_of(name, item) for item in error.diagnostics], error.source) from None


def _said_of(name: str, item: Diagnostic) -> Diagnostic:
    return replace(item, words=Message.of(f"In scenario {name}: ", item.words))


def _run_one(plan: Plan, read_cells: CellReader | None, base: Run | None = None) -> Run:
    rows = plan.settings.samples
    with located(source=plan.spec.source), repeatable_arithmetic():
        if read_cells is None:
            refuse_cells(plan)
        # Measuring the report takes a second copy, and a search two more.
        needed = 8 * rows * (plan.width * (4 if why_not_streamable(plan) else 2.2) + 4) + 70 * plan.width
        uses_figure = not plan.after_the_run.isdisjoint(plan.column_of)
        advice = (
            "Take fewer samples: an output that uses a figure is never streamed."
            if uses_figure
            else STREAMING_ADVICE
        )
        limits.require_memory(needed, f"A run of {rows:,} rows and {plan.width:,} columns", advice)
        columns, sampler = np.empty((plan.width, rows)), Sampler(plan, base.plan if base else None)

        def draw(chunk: range) -> None:
            progress("Sampling", chunk.start / rows)
            if plan.settings.sampling == "random":
                sampler.draw_independent_rows(chunk, columns[:, chunk.start : chunk.stop])
            sampler.draw_series(chunk, columns[:, chunk.start : chunk.stop])
            _require_finite_inputs(plan, columns[:, chunk.start : chunk.stop], chunk.start)

        if plan.settings.sampling != "random":
            sampler.draw_strata(columns)
        in_threads(draw, chunks(rows), columns.size)
        trace = arrange(sampler, columns, base)
        for variable in plan.variables if plan.scenarios else ():
            if variable.latent:
                trace.latent[variable.key] = columns[plan.column_of[variable.key].first].copy()
        derived = derive(plan, columns, read_cells=read_cells)
        trace.warnings += derived.warnings
        trace.figures, trace.uniforms = derived.figures, derived.uniforms
    return Run(plan, columns, trace)


def run_chunk(sampler: Sampler, rows: range) -> tuple[Floats, list[Diagnostic]]:
    """One chunk of a streamable plan, of shape (width, rows), and any warnings."""
    plan = sampler.plan
    with located(source=plan.spec.source), repeatable_arithmetic():
        columns = sampler.independent_chunk(rows)
        _require_finite_inputs(plan, columns, rows.start)
        return columns, derive(plan, columns, rows.start, whole=False).warnings


def refuse_cells(plan: Plan) -> None:
    for link in [*plan.cells.outputs, *plan.cells.drawn][:1]:
        message = f"{plan.column_of[link.key].name} is read from a workbook, and none was given."
        with located(source=plan.spec.source):
            raise refusal("needs-workbook", message, link.span, "Run corrspec simulate MODEL.xlsx SPEC.")


def _require_finite_inputs(plan: Plan, columns: Floats, first_row: int) -> None:
    for column in plan.columns:
        if column.kind in ("input", "series"):
            require_finite(plan, column.key, columns[column.place], first_row)
