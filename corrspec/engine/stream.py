"""Runs of any length in flat memory: chunks are written as they are drawn, and the report added up on the way."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic, located, refusal
from corrspec.core.runtime import listening, progress, repeatable_arithmetic
from corrspec.designs.streams import CHUNK_ROWS
from corrspec.engine import draws
from corrspec.engine.derive import Draft
from corrspec.engine.export import Writer
from corrspec.engine.records import Run
from corrspec.engine.run import refuse_cells, run_chunk, why_not_streamable
from corrspec.engine.sampler import Sampler
from corrspec.engine.totals import Totals
from corrspec.plan import Plan

_CELLS_KEPT = 10_500_000


@dataclass(frozen=True)
class Chunk:
    totals: Totals
    warnings: Sequence[Diagnostic]
    columns: Floats | None
    """Needed for the first rows, from which percentiles are estimated."""


def rows_kept(plan: Plan) -> int:
    return max(1, min(_CELLS_KEPT // plan.width, 2**20) // CHUNK_ROWS) * CHUNK_ROWS


def is_worth_streaming(plan: Plan) -> bool:
    return not why_not_streamable(plan) and plan.settings.samples > rows_kept(plan)


def chunk_of(sampler: Sampler, start: int) -> Chunk:
    columns, warnings = run_chunk(
        sampler, range(start, min(start + CHUNK_ROWS, sampler.plan.settings.samples))
    )
    with repeatable_arithmetic():
        return Chunk(Totals.of(sampler.plan, columns, start), warnings, columns)


def stream(plan: Plan, write: Writer) -> Run:
    refuse_cells(plan)
    with located(source=plan.spec.source):
        if reason := why_not_streamable(plan):
            raise refusal("not-streamable", f"This run cannot be streamed: {reason}.")
        limits.require_memory(
            8 * 6 * CHUNK_ROWS * plan.width, f"Streaming {plan.width:,} columns", "Take fewer columns."
        )
    sampler = Sampler(plan)

    def written() -> Iterator[Chunk]:
        with ThreadPoolExecutor(1) as ahead:  # The next chunk is drawn while this one is written.
            coming = ahead.submit(chunk_of, sampler, 0)
            for start in range(0, plan.settings.samples, CHUNK_ROWS):
                chunk = coming.result()
                if start + CHUNK_ROWS < plan.settings.samples:
                    coming = ahead.submit(chunk_of, sampler, start + CHUNK_ROWS)
                assert chunk.columns is not None
                with listening(lambda *_: None):
                    write(chunk.columns)
                yield chunk

    return add_up(plan, written())


def add_up(plan: Plan, chunks: Iterable[Chunk]) -> Run:
    """A run from its chunks, in order."""
    first_rows = np.empty((plan.width, min(rows_kept(plan), plan.settings.samples)))
    totals: Totals | None = None
    warnings: dict[tuple[str, int], Diagnostic] = {}
    with repeatable_arithmetic():
        for chunk in chunks:
            done = totals.rows if totals else 0
            progress("Sampling and writing", done / plan.settings.samples)
            if done < first_rows.shape[1]:
                first_rows[:, done : done + chunk.totals.rows] = chunk.columns
            if totals:
                totals.add(chunk.totals)
            totals = totals or chunk.totals
            for warning in chunk.warnings:
                warnings.setdefault((warning.code, warning.as_dict()["line"]), warning)
    whole, run = first_rows.shape[1] == plan.settings.samples, Run(plan, first_rows)
    if plan.figures:
        with located(source=plan.spec.source), repeatable_arithmetic():
            run = Draft.of_inputs(plan, first_rows).finished()
        if not whole:
            note = f"The figures come from the first {first_rows.shape[1]:,} of the {plan.settings.samples:,} rows."
            plan = replace(plan, notes=(*plan.notes, note))
    found, uniforms = [*warnings.values(), *run.warnings], _uniforms_again(plan, first_rows.shape[1])
    return Run(plan, first_rows, found, run.figures, uniforms=uniforms, totals=None if whole else totals)


def _uniforms_again(plan: Plan, rows: int) -> dict[str, Floats]:
    """Of the first rows. Drawing them again spares every chunk from carrying its own."""
    if not (tied := [column for column in plan.columns if column.is_drawn_as_uniform]):
        return {}
    sampler = Sampler(plan)
    with repeatable_arithmetic():
        drawn = np.hstack([*map(sampler.independent_chunk, draws.chunks(rows))])
    return {column.key: drawn[column.place].copy() for column in tied}
