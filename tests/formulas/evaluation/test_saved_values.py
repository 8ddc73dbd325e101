"""Each comparison between what the engine works out and what Excel saved."""

from pathlib import Path

import pytest

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.formulas.book import ModelBook
from corrspec.formulas.errors import Error
from corrspec.formulas.evaluation import saved_values
from corrspec.workbook.inspection import recalculated
from tests.helpers import codes
from tests.workbooks import simulated, stopped, write_model

pytestmark = pytest.mark.usefixtures("here")
SPEC = 'y = cell("Model!B1"); x ~ Uniform(1, 2); cell(x) = "Model!A1"; samples 5\n'
THROUGH_C1 = {"A1": 1, "B1": ("=IF(ISERROR(C1),A1,A1)", 1)}


@pytest.mark.parametrize(
    "cells",
    [
        {"C1": ("=A1*100", 100 * (1 + 5e-8))},
        {"C1": ("=A1-1", 5e-15)},
        {"C1": ("=D1-D1", 5e-15)},
        {"C1": ("=D1+D2", 5e-4), "D1": -1e9, "D2": 1e9},
        {"C1": ("=A1+D1-D1-1", 5e-4), "D1": -1e9},
        {"C1": ("=SUM(D1:D4)", 5e-4), "D1": "text", "D2": 0, "D3": 1e9, "D4": -1e9},
        {"C1": ("=A1>0", 1)},
        {"C1": ("=A1<0", 5e-15)},
        {"C1": ("=A1*1E-15", False)},
        {"C1": ('=IF(A1>0,"yes","no")', "yes")},
        {"C1": ("=A1/0", "#DIV/0!")},
    ],
)
def test_what_agrees(cells):
    write_model(THROUGH_C1 | cells)
    assert codes(simulated(SPEC)[1]) == []


@pytest.mark.parametrize(
    ("cells", "here_and_saved"),
    [
        ({"C1": ("=A1*100", 100 * (1 + 2e-7))}, ("100", "100.00002")),
        ({"C1": ("=D1-D1", 2e-14)}, ("0", "2e-14")),
        ({"C1": ("=D1+D2", 2e-3), "D1": -1e9, "D2": 1e9}, ("0", "0.002")),
        ({"C1": ("=A1>0", False)}, ("TRUE", "FALSE")),
        ({"C1": ('=IF(A1>0,"yes","no")', "no")}, ('"yes"', '"no"')),
        ({"C1": ("=A1/0", "#N/A")}, ("#DIV/0!", "#N/A")),
        ({"C1": ("=A1/0", 5)}, ("#DIV/0!", "5")),
        ({"C1": ("=A1", "#NAME?")}, ("1", "#NAME?")),
        ({"C1": ("=A1", "1.0 kg")}, ("1", '"1.0 kg"')),
        ({"C1": ("=_xll.RiskOutput()+A1", 2)}, ("1", "2")),
    ],
)
def test_what_does_not_stops_the_run(cells, here_and_saved):
    write_model(THROUGH_C1 | cells)
    assert "Model!C1: it works out to {} here, and was saved as {}.".format(*here_and_saved) in stopped(SPEC)


def test_a_formula_goes_on_from_the_saved_value_of_one_that_barely_agrees():
    cells = {"A1": 1, "A2": ("=A1-(1-1E-13)", 1.005e-13), "A3": ("=LOG10(A2)", -12.997833938243492)}
    assert recalculated(AddInWorkbook(ModelBook.read(Path(write_model(cells))))).agreeing == 2


def test_empty_text_agrees_with_an_empty_cell():
    assert saved_values.agrees("", None, 0)
    assert saved_values.agrees(None, 0.0, 0)
    assert not saved_values.agrees(Error.NA, None, 0)


def test_a_later_cell_of_an_array_is_checked():
    write_model({"A1": 1, "B1": ("=H2", 3), "H1:H2": ("=D1:D2*A1", 2), "H2": 4, "D1": 2, "D2": 3})
    assert "Model!H2: it works out to 3 here, and was saved as 4" in stopped(SPEC)


@pytest.mark.parametrize("call", ["RAND()", "RANDBETWEEN(1,9)", "NOW()", "TODAY()"])
def test_a_volatile_function_excuses_what_follows_from_it_and_nothing_else(call):
    cells = {"A1": 1, "C1": (f"={call}", -5), "B1": ("=C1+C2", -3)}
    write_model(cells | {"C2": ("=2*A1", 2)})
    assert codes(simulated(SPEC)[1]) == ["volatile"] * ("RAND" not in call)
    write_model(cells | {"C2": ("=2*A1", 3)})
    assert "Model!C2: it works out to 2" in stopped(SPEC)


@pytest.mark.parametrize(
    ("cells", "spec", "count"),
    [
        (
            {"A1": ("=_xll.RiskNormal(1,1)", "#NAME?"), "B1": ("=C1+C2", 7), "C1": ("=A1", 5)},
            SPEC,
            "1 formula",
        ),
        ({"A1": "=_xll.RiskNormal(1,1)", "B1": ("=A1+C2", 7)}, SPEC, "1 formula"),
        (
            {"A1": ("=_xll.RiskNormal(1,1)", "#NAME?"), "B1": ("=_xll.RiskOutput()+A1+C2", 7)},
            None,
            "1 formula",
        ),
        ({"A1": 1, "B1": ("=_xll.RiskOutput()+A1+C2", "#NAME?")}, SPEC, "1 formula"),
        ({"A1": 1, "B1": "=A1+C2"}, SPEC, "1 formula"),
        (
            {"A1": ("=2*_xll.RiskNormal(1,1)", "#NAME?"), "B1": ("=_xll.RiskOutput()+A1+C2", 7)},
            None,
            "1 formula",
        ),
    ],
)
def test_what_was_not_saved_is_counted_and_the_rest_is_still_checked(cells, spec, count):
    write_model(cells | {"C2": ("=1+1", 2)})
    (found,) = simulated(spec)[1]["warnings"]
    assert f"no saved values for {count} on" in found["message"]
    write_model(cells | {"C2": ("=1+1", 3)})
    assert "Model!C2: it works out to 2" in stopped(spec)


@pytest.mark.parametrize("cells", [{}, {"A1": ("=_xll.RiskNormal(1,1)", 0)}])
def test_an_input_that_is_empty_or_saved_excuses_nothing(cells):
    write_model(cells | {"B1": ("=A1+1", 5)})
    assert "Model!B1: it works out to 1" in stopped(SPEC)


def test_a_cell_with_a_risk_call_is_not_held_to_its_saved_draw():
    write_model({"A1": ("=2*_xll.RiskNormal(1,1)", 3.3), "B1": ("=_xll.RiskOutput()+A1", 3.3)})
    assert codes(simulated()[1]) == []


def test_only_a_link_on_the_way_to_an_output_warns():
    cells = {"A1": 1, "H3": ("=A1*7", 7), "H4": ("=[1]Rates!B2", 3)}
    write_model(cells | {"B1": ("=OFFSET(H1,2,0)", 7)})
    assert codes(simulated(SPEC)[1]) == []
    write_model(cells | {"B1": ("=H3+H4", 10)})
    assert codes(simulated(SPEC)[1]) == ["external-link"]
