"""The warning about draws that feed nothing, with a spec that would link them to the model."""

from collections.abc import Iterator, Sequence

from corrspec.core.diagnostics import Diagnostic, Fix, warning
from corrspec.core.names import join_words
from corrspec.core.places import Cell
from corrspec.formulas.book import ModelBook
from corrspec.language.construct import At, Term
from corrspec.language.printer import statement_text
from corrspec.language.statements import Correlation, Property, Setting, Statement
from corrspec.workbook.detecting.naming import Namer
from corrspec.workbook.detecting.unused_draws import UnusedDraws

_MOST_LINES = 40


def unused_draws_warning(
    book: ModelBook, unused: UnusedDraws, imported: Sequence[Statement], namer: Namer
) -> Diagnostic:
    many = len(unused.cells) > 1
    cells = join_words([*map(str, unused.cells)], most=3)
    message = f"The {'draws' if many else 'draw'} in {cells} {'feed' if many else 'feeds'} no formula, so the model's results do not vary."
    if not unused.inputs:
        message += " A macro may use them, and corrspec never runs one." * book.has_macros
        hint = 'Let the formulas read the draws, or say in a spec where each goes, as in X ~ Normal(0, 1); cell(X) = "Sheet1!B4".'
        return warning("draws-unused", message, hint=hint)
    draw, place = next(iter(unused.inputs.items()))
    message += f" The model reads the numbers beside them, such as {place} for {draw.cell}"
    message += (
        ", where a macro probably pastes them. corrspec never runs a macro." if book.has_macros else "."
    )
    lines = _lines(_linking(book, unused, imported, namer))
    advice = ["To link them, save these statements as links.corr, and run corrspec simulate MODEL links.corr"]
    advice += lines[:_MOST_LINES]
    advice += [f"# All {len(lines):,} lines are under fixes in what --report writes."] * (
        len(lines) > _MOST_LINES
    )
    fix = Fix("Link the draws to the cells beside them", "\n".join(lines) + "\n")
    return warning("draws-unused", message, hint="\n".join(advice), fixes=[fix])


def _linking(
    book: ModelBook, unused: UnusedDraws, imported: Sequence[Statement], namer: Namer
) -> Iterator[Statement]:
    """The imported inputs go to the model's cells. A draw that is more than one call is read, and passed on."""
    at, waiting = At(Cell(book.path.name)), {str(draw): draw for draw in unused.inputs}
    is_correlated = any(isinstance(item, Correlation) for item in imported)
    for item in imported:
        if isinstance(item, Property) and (draw := waiting.pop(item.value.steps[0].word, None)):
            yield at.property("cell", item.name.text, str(unused.inputs[draw]))
        elif is_correlated or not (isinstance(item, Setting) and item.word == "measure"):
            yield item
    for draw in waiting.values():
        yield at.definition(name := namer.full_name("", draw), Term("cell", str(draw)))
        yield at.property("cell", name, str(unused.inputs[draw]))
    if unused.result:
        yield at.definition(namer.full_name("", unused.result), Term("cell", str(unused.result)))


def _lines(statements: Iterator[Statement]) -> list[str]:
    lines: list[str] = []
    for item in statements:
        start = f"{lines.pop()}; " if isinstance(item, Property) else ""
        lines.append(start + statement_text(item))
    return lines
