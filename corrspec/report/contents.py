"""Every section of a report, in order. A section that is listed here shows in every renderer."""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

from corrspec.report.blocks import Block
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import PlanReport, Report
from corrspec.report.sections import answer, correlations, method, opening, results, series, variables

Chapter = Literal["Summary", "Variables", "Correlations", "Series"]


class Section(NamedTuple):
    chapter: Chapter
    """Where a review has it, such as on which sheet."""
    brief: Callable[[Report], Iterable[Block]]
    """After a run, at a glance."""
    full: Callable[[MeasuredSample], Iterable[Block]] | None = None
    """For a review, if that shows more."""
    planned: Callable[[PlanReport], Iterable[Block]] | None = None
    """Before sampling, if there is anything to show."""


SECTIONS = [
    Section("Summary", opening.brief, opening.full, opening.brief),
    Section("Summary", answer.brief),
    Section("Summary", lambda _: (), opening.warnings),
    Section("Summary", method.brief, method.full, method.brief),
    Section("Variables", variables.brief, variables.full, variables.planned),
    Section("Correlations", correlations.brief, correlations.full, correlations.planned),
    Section("Series", series.brief, series.full, series.planned),
    Section("Summary", results.brief, results.full),
    Section("Summary", answer.descriptions),
    Section("Summary", results.approximation),
]


def planned_blocks(report: PlanReport) -> Iterator[Block]:
    for section in SECTIONS:
        if section.planned:
            yield from section.planned(report)


def brief_blocks(report: Report) -> Iterator[Block]:
    for section in SECTIONS:
        yield from section.brief(report)


def chapters(sample: MeasuredSample) -> dict[Chapter, list[Block]]:
    """A review's blocks, without the chapters that have none."""
    found: dict[Chapter, list[Block]] = {}
    for section in SECTIONS:
        blocks = section.full(sample) if section.full else section.brief(sample.measured)
        found.setdefault(section.chapter, []).extend(blocks)
    return {chapter: blocks for chapter, blocks in found.items() if blocks}
