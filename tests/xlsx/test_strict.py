import re
from pathlib import Path

import pytest

from corrspec.formulas.addresses import Address
from corrspec.formulas.book import ModelBook
from tests.helpers import invoke
from tests.tables.reading import prices, rewrite, save
from tests.workbooks import simulated, write_model

pytestmark = pytest.mark.usefixtures("here")


def make_strict(path):
    def change(text):
        text = re.sub(
            r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/",
            r"http://purl.oclc.org/ooxml/\1/",
            text,
        )
        text = text.replace('extended-properties"', 'extendedProperties"')
        text = text.replace("<workbook ", '<workbook conformance="strict" ').replace(
            "<workbookPr ", '<workbookPr dateCompatibility="0" '
        )
        return re.sub(r'(<c r="\w+")>((?:<f>[^<]*</f>)?)<v>46082</v>', r'\1 t="d">\2<v>2026-03-01</v>', text)

    rewrite(path, change)
    return path


def test_a_table():
    path = make_strict(save("Item,Price/a,10/b,20/c,45/x,=SUM(B2:B4)|75", "xlsx"))
    assert prices(path)[0] == [10, 20, 45]


def test_a_model_with_dates_names_and_a_table():
    def prepare(_, sheets):
        sheets["Model"].add_table(
            "D1:D3", {"name": "Costs", "data": [[2], [3]], "columns": [{"header": "Cost"}]}
        )

    words = ' xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"'
    cells = {
        "A1": 1,
        "A2": 46082,
        "A3": ("=A2*A1", 46082),
        "A4": words,
        "B1": ("=A3+Rate*SUM(Costs[Cost])", 46087),
    }
    book = ModelBook.read(Path(make_strict(write_model(cells, {"Rate": "=Model!$A$1"}, prepare=prepare))))
    assert [book.values[Address("Model", row, 1)] for row in (2, 3, 4)] == [46082, 46082, words]
    columns, report = simulated('y = cell("Model!B1"); x ~ Uniform(1, 2); cell(x) = "Model!A1"; samples 20')
    assert columns["y"] == pytest.approx(46087 * columns["x"])
    assert report["warnings"] == []


def test_import():
    write_model({"A1": ("=RiskNormal(10,2)", 10), "B1": ("=RiskOutput()+A1*2", 20)})
    usual = invoke("import", "m.xlsx").stdout
    assert "Normal" in usual
    assert invoke("import", make_strict("m.xlsx")).stdout == usual


def test_adding_the_cell_functions_names_the_format_as_the_cause():
    result = invoke("excel", "add", make_strict(write_model({"A1": 1})), "-o", "new.xlsm")
    assert (result.exit_code, Path("new.xlsm").exists()) == (1, False)
    assert "Strict Open XML" in result.stderr
    assert "password" not in result.stderr
