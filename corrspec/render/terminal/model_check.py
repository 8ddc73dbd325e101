"""What `corrspec check MODEL.xlsx` shows."""

from collections import Counter
from collections.abc import Iterator, Sequence

from corrspec.core.names import count_of, join_words
from corrspec.formulas.addresses import Address
from corrspec.formulas.evaluation.saved_values import shown
from corrspec.report.blocks import Block, Heading, Label, Omitted, Paragraph, Table
from corrspec.workbook.inspection import Inspection

_MOST_ROWS = 20


def inspection_blocks(found: Inspection) -> Iterator[Block]:
    yield Paragraph(
        f"{count_of(found.formulas, 'formula')}: {found.agree:,} give their saved value, "
        f"{len(found.differ):,} differ, and {len(found.skipped):,} could not be compared.",
        "note",
    )
    differences = [
        (str(Address(*item.cell)), shown(item.saved), shown(item.computed)) for item in found.differ
    ]
    yield from _table("Formulas that differ", ("", "saved", "computed"), differences, "formula")
    first = {reason: cell for cell, reason in reversed(found.skipped.items())}
    reasons = [
        (f"{first[reason]}" + f" and {count - 1:,} more" * (count > 1), reason)
        for reason, count in Counter(found.skipped.values()).most_common()
    ]
    yield from _table("Not compared", ("", ""), reasons, "reason")
    if found.borrowed:
        yield Paragraph(f"The ironcalc engine works out {join_words(found.borrowed, most=30)}.", "note")
    inputs = [(item.name, item.cell, item.definition) for item in found.inputs]
    yield from _table("Inputs of a run", ("", "cell", "distribution"), inputs, "input")
    yield from _table(
        "Outputs of a run", ("", "cell"), [(item.name, item.cell) for item in found.outputs], "output"
    )
    if found.answer and len(found.outputs) > 1:
        yield Paragraph("The answer is {name}, in {cell}. {reason}".format_map(found.answer))
    if found.obstacles:
        yield Heading("Without a spec, corrspec simulate would stop")
        yield from (Paragraph(item.text) for item in found.obstacles[:_MOST_ROWS])


def _table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], noun: str) -> Iterator[Block]:
    if rows:
        yield Heading(title)
        yield Table(list(headings), [[*map(Label, row)] for row in rows[:_MOST_ROWS]], labels=len(headings))
    if len(rows) > _MOST_ROWS:
        yield Omitted(len(rows) - _MOST_ROWS, noun)
