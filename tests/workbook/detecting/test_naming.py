from datetime import date
from pathlib import Path

import pytest

from corrspec.formulas.addresses import Address
from corrspec.formulas.book import ModelBook
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.workbook.detecting.naming import Namer
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")
DRAWS = {"C3": "=RAND()", "D3": "=RAND()", "E3": "=RAND()"}
C3, D3 = Address("Model", 3, 3), Address("Model", 3, 4)


def namer(cells, **options):
    return Namer(FormulaGraph(ModelBook.read(Path(write_model(cells, **options)))))


@pytest.mark.parametrize(
    ("cells", "name"),
    [
        ({"A1": "Year", "C1": 2, "D1": 3, "E1": 4, "A3": "Demand", "B3": "units"}, "Demand, Year 3"),
        ({"C2": 2026, "D2": 2027, "E2": 2028, "A3": "Price:", "B3": "USD"}, "Price, 2027"),
        ({"C2": "North", "D2": "South", "B3": "Sales"}, "Sales, South"),
        ({"D1": "Gap", "A1": "Day", "A2": 1, "A3": 2, "A4": 3, "D2": "=RAND()", "B3": 7}, "Gap, Day 2"),
        ({"C2": 1, "D2": 2, "E2": 3}, "Model!D3"),
        ({"A3": "Toss", "B3": ('=IF(C3<0.5,"Heads","Tails")', "Heads")}, "Toss"),
        ({"A3": ("=H9", "Cost"), "H9": "Cost"}, "Cost"),
        ({"D2": "Press F9 to draw again"}, "Model!D3"),
        ({"B3": "$m"}, "Model!D3"),
    ],
)
def test_full_names(cells, name):
    assert namer(DRAWS | cells).full_name("", D3) == name


def test_a_date_heading():
    def prepare(book, sheets):
        for month in (1, 2, 3):
            sheets["Model"].write(
                1, month + 1, date(2027, month, 1), book.add_format({"num_format": "mmm-yy"})
            )

    assert namer(DRAWS | {"B3": "Rain"}, prepare=prepare).full_name("", D3) == "Rain, 2027-02-01"


def test_chosen_names_come_first_and_all_are_unique():
    own = namer(DRAWS | {"B3": "Cost"}, names={"Rate": "=Model!$E$3"})
    asked = [("", C3), ("", D3), ("", Address("Model", 3, 5)), ("rate", C3)]
    assert [own.full_name(*item) for item in asked] == ["Cost", "Cost (Model!D3)", "Rate", "rate 2"]


def test_descriptions():
    own = namer(DRAWS | {"B2": "Year", "C2": 1, "D2": 2, "E2": 3, "B3": "Return", "B9": "Tax", "C9": 1})
    assert [own.name("", cell) for cell in (C3, D3)] == ["Return", "Return 2"]
    assert own.description(D3, "Return 2") == "Return, Year 2 (Model!D3)"
    assert own.description(D3, "Yield") == own.description(Address("Model", 9, 3), "Tax") == ""


def test_block_names():
    own = namer({"B1": "Step"} | {f"B{row}": "=RAND()" for row in range(2, 202)})
    assert own.block_name([("Model", row, 2) for row in range(2, 202)]) == "Step (Model!B2:B201)"
