"""One table for each add-in."""

from corrspec.addins.dialect import Dialect
from corrspec.addins.dialects import crystal_ball, psi, risk, vose, xlrisk
from corrspec.formulas.book import ModelBook
from corrspec.formulas.syntax.tree import Call

_BY_PREFIX = (risk.DIALECT, psi.DIALECT, vose.DIALECT, crystal_ball.DIALECT)


def dialect_of(book: ModelBook, call: Call) -> Dialect | None:
    found = next((dialect for dialect in _BY_PREFIX if call.name.startswith(dialect.prefix)), None)
    if found is None or _is_the_workbooks_own(book, call, found):
        return None
    return xlrisk.DIALECT if found is risk.DIALECT and xlrisk.owns(book, call) else found


def _is_the_workbooks_own(book: ModelBook, call: Call, dialect: Dialect) -> bool:
    """A LAMBDA or a macro, such as PsiToBar, whose name only starts like an add-in's."""
    written, name = call.written.lower(), call.bare_name.casefold()
    if call.is_from_an_add_in:
        return False
    if written.startswith("_xlpm.") or any(
        key == name and "LAMBDA(" in text.upper() for (_, key), (_, text) in book.names.items()
    ):
        return True
    return dialect is not risk.DIALECT and dialect.read(call, call.name.removeprefix(dialect.prefix)) is None
