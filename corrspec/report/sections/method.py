"""Each group's method, and the reason for it."""

from collections.abc import Iterator

from corrspec.core.names import join_words
from corrspec.report.blocks import Block, Heading, Paragraph, listed
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import PlanReport
from corrspec.report.sections.common import MOST_BRIEF_ROWS

_MOST_LISTED = 20


def brief(report: PlanReport) -> Iterator[Block]:
    yield _heading(report)
    yield from listed(_coupled(report), MOST_BRIEF_ROWS, "group")
    if alone := [group for group in report.groups if not group.is_coupled]:
        names, them = join_words([group.names[0] for group in alone]), "it" if len(alone) == 1 else "them"
        yield Paragraph(f"{names} ({alone[0].method}): no correlation ties {them} to anything.")
    yield from _notes(report, len(report.notes))


def full(sample: MeasuredSample) -> Iterator[Block]:
    report = sample.measured
    yield _heading(report)
    coupled = _coupled(report) or ["No correlation ties any variable to another."]
    yield from listed(coupled, _MOST_LISTED, "group")
    yield from _notes(report, _MOST_LISTED)


def _notes(report: PlanReport, most: int) -> Iterator[Block]:
    if report.notes:
        yield Heading("Notes")
        yield from listed(report.notes, most, "note")


def _heading(report: PlanReport) -> Heading:
    return Heading(f"Method: {report.method}")


def _coupled(report: PlanReport) -> list[str]:
    return [
        f"{join_words(group.names)} ({group.method}): {group.reason}"
        for group in report.groups
        if group.is_coupled
    ]
