"""--set, which gives a cell another value for one run."""

import json

import numpy as np
import openpyxl
import pytest

from tests.helpers import codes, invoke
from tests.workbooks import simulated, write_model

pytestmark = pytest.mark.usefixtures("here")
CELLS = {
    **{
        "A1": "Rate",
        "B1": 10,
        "A2": "Mean",
        "B2": ("=B1*2", 20),
        "A3": "Demand",
        "B3": ("=RiskNormal(B2,1)", 20),
    },
    **{"A4": "Region", "B4": "North", "A5": "Extra", "A6": "Total", "C1": 3},
    "B6": ('=RiskOutput()+B3+IF(B4="South",100,0)+SUM(B5:C5)', 20),
    "B7": ("=RiskMean(B6)", 20.1),
}


@pytest.mark.parametrize(
    ("setting", "mean"),
    [
        ("B1=15", 30),
        ("Model!B2=50%", 0.5),
        (" 'Model'!$B$2 = 1,000 ", 1000),
        ("Rate=-1e1", -20),
        ("B4=South", 120),
        ('B4="South"', 120),
        ("B5=7", 27),
    ],
)
def test_any_cell_can_be_set(setting, mean):
    write_model(CELLS, names={"Rate": "=Model!$B$1"})
    before, _ = simulated()
    after, report = simulated(None, "--set", setting)
    assert after["Total"] == pytest.approx(before["Total"] + mean - 20)
    assert not report["warnings"] and any("This run sets Model!B" in note for note in report["notes"])
    assert (report["figures"][0]["value"], report["figures"][0]["saved"]) == (
        pytest.approx(mean, abs=0.01),
        20.1,
    )


def test_a_draw_can_be_held():
    write_model(CELLS | {"C5": ("=RiskUniform(0,1)", 0)})
    columns, _ = simulated(None, "--set", "B3=5")
    assert "Demand" not in columns and columns["Total"].mean() == pytest.approx(5.5, abs=0.001)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["B1"], "does not give a cell and a value"),
        (["B1="], "a number, a text, TRUE or FALSE"),
        (["B1==B2"], "a number, a text, TRUE or FALSE"),
        (["B1=1,5"], "Decimals take a point"),
        (["Modle!B1=1"], "Did you mean Model"),
        (["B1:B2=1"], "One cell is needed"),
        (["B1=1", "B1=2"], "is set twice"),
        (["E2=1"], "part of an array"),
    ],
)
def test_mistakes(settings, words):
    write_model(CELLS | {"E1:E2": "=B1:B2*2"})
    result = invoke("simulate", "m.xlsx", *(part for own in settings for part in ("--set", own)))
    assert result.exit_code == 1 and words in result.stderr


def test_a_cell_that_nothing_reads_is_named():
    write_model(CELLS)
    assert codes(simulated(None, "--set", "C1=4")[1]) == ["input-unused"]


def test_a_spec_may_not_fill_the_same_cell():
    write_model(CELLS)
    result = invoke(
        "simulate", "m.xlsx", "-", "--set", "B3=1", input='x ~ Normal(0, 1); cell(x) = "B3"; y = cell("B6")'
    )
    assert result.exit_code == 1 and "given a value twice" in result.stderr


def test_a_formula_that_differs_from_its_saved_value_still_stops_the_run():
    write_model(CELLS | {"B2": ("=B1*2", 21)})
    result = invoke("simulate", "m.xlsx", "--set", "B1=15")
    assert result.exit_code == 1 and "was saved as 21" in result.stderr


def test_check_takes_it():
    found = json.loads(invoke("check", write_model(CELLS), "--json", "--set", "B1=15").stdout)
    assert (found["differ"], found["inputs"][0]["definition"]) == ([], "Normal(30, 1)")
    assert invoke("check", "-", "--set", "B1=1", input="x ~ Normal(0, 1)").exit_code == 2


def test_verify_fails_if_the_record_of_it_is_changed():
    assert not invoke("simulate", write_model(CELLS), "--set", "B5=7", "-o", "review.xlsx").exit_code
    assert not invoke("verify", "review.xlsx", "m.xlsx").exit_code
    book = openpyxl.load_workbook("review.xlsx")
    (row,) = [row for row in book["Spec"].rows if row[0].value == "Set"]
    row[1].value = "Model!B5=8"
    book.save("review.xlsx")
    assert "Samples!" in invoke("verify", "review.xlsx", "m.xlsx").output


def test_a_spill_may_change_its_size():
    def prepare(_, sheets):
        sheets["Model"].write_dynamic_array_formula("D1:D2", "=SEQUENCE(B1)", None, 1)
        sheets["Model"].write_number("D2", 2)

    write_model(
        {"B1": 2, "B2": ("=RAND()", 0.5), "A3": "Total", "B3": ("=B2+SUM(_xlfn.ANCHORARRAY(D1))", 3.5)},
        prepare=prepare,
    )
    assert np.floor(simulated(None, "--set", "B1=4")[0]["Total"]) == pytest.approx(10)
