"""The public workbooks that Excel saved. Every formula gives its saved value, but for those listed here."""

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.formulas.book import ModelBook
from corrspec.workbook.inspection import recalculated

NOT_AGREEING = {"BESSEL": 6, "IRR": 2, "ERROR.TYPE": 2, "IFERROR": 2, "T_VALUE_VALUETOTEXT": 2}
"""By file, how many do not. docs/formulas.md gives the causes."""


def test_the_agreement_with_excel_holds(public_data):
    formulas, not_agreeing = 0, {}
    for path in sorted((public_data / "excel-values").rglob("*.xlsx")):
        check = recalculated(AddInWorkbook(book := ModelBook.read(path)))
        formulas += len(book.formulas)
        if missing := len(book.formulas) - check.agreeing:
            not_agreeing[path.stem] = missing
    assert (formulas, not_agreeing) == (68_334, NOT_AGREEING)
