import csv
import re
from dataclasses import replace
from pathlib import Path

import pytest
from openpyxl.utils import get_column_letter

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.formulas.book import ModelBook
from corrspec.workbook.detecting.detect_outputs import detect_outputs
from corrspec.xlsx.contents import DataTable, Formula, Range
from tests.helpers import ROOT
from tests.workbooks import down, write_model

pytestmark = pytest.mark.usefixtures("here")
MODELS = ROOT.parent / "shared" / "data" / "models"


def headed(*headings):
    return {f"{get_column_letter(index)}1": text for index, text in enumerate(headings, 1) if text}


def opened(book):
    drawing = {
        cell for cell, formula in book.formulas.items() if re.search(r"RAND|Risk(?!Out)", formula.text)
    }
    return AddInWorkbook(book).graph, drawing


def read(cells, **options):
    return ModelBook.read(Path(write_model(cells, **options)))


def found_in(book):
    found = detect_outputs(*opened(book if isinstance(book, ModelBook) else read(book)))
    outputs = " ".join(str(cell).removeprefix("Model!") for cell in found.outputs)
    summaries = {str(cell).removeprefix("Model!"): count for cell, count in found.summaries.items()}
    return outputs, summaries, " ".join(found.notes)


def across(row, first, last, formula):
    return {
        f"{get_column_letter(column)}{row}": formula.format(
            c=get_column_letter(column), p=get_column_letter(column - 1 or 1)
        )
        for column in range(first, last + 1)
    }


TRIALS = headed("No", "Demand", "Profit") | down(2, 201, A=int, B="=NORMINV(RAND(),100,9)", C="=B{r}*3-250")
DARTS = headed("n", "x", "y", "Hit") | down(
    2, 201, A=int, B="=RAND()", C="=RAND()", D="=IF(B{r}^2+C{r}^2<1,1,0)"
)
PATHS = {"A1": "Price"} | down(2, 31, A=lambda _: 100)
for own in range(2, 32):
    PATHS |= across(own, 2, 21, f"={{p}}{own}*EXP(NORMSINV(RAND())/10)")
SAMPLES = {"Z1": "Sample mean", "AB1": "=STDEV(Z2:Z41)"} | down(2, 41, Z="=AVERAGE(A{r}:Y{r})")
for own in range(2, 42):
    SAMPLES |= across(own, 1, 25, "=RAND()")

LAYOUTS = {
    "plain": ({"A1": "Cost", "B1": "=RAND()", "A2": "Total", "B2": "=B1*2", "D9": "=B1+1"}, "B2", {}),
    "bare draw": ({"A1": "Die", "B1": "=RANDBETWEEN(1,6)"}, "B1", {}),
    "unlabelled": ({"B1": "=RAND()", "B2": "=B1*2"}, "B2", {}),
    "text and copies": (
        {"A1": "Cost", "B1": "=RAND()", "A2": "Total", "B2": "=B1*2", "A3": "Verdict"}
        | {"B3": '=IF(B2>1,"high","low")', "A5": "Again", "B5": "=B2", "A6": "Once more", "B6": "=+B2"},
        "B5",
        {},
    ),
    "flag": (
        {"A1": "Cost", "B1": "=RAND()", "A2": "Total", "B2": "=B1*2", "A3": "Over", "B3": "=IF(B2>1,1,0)"},
        "B2 B3",
        {},
    ),
    "random parameter": (
        {"A1": "p", "B1": "=RiskBeta(1,2)", "A2": "n", "B2": "=RiskBinomial(9,B1)"},
        "B2",
        {},
    ),
    "copied rows": (
        TRIALS
        | {"F1": "=AVERAGE(C:C)", "F2": "=MIN(C2:C201)", "F3": "=F1*12", "F4": '=COUNTIF(C2:C201,"<0")'},
        "C2",
        {"F1": 200, "F2": 200, "F3": 200, "F4": 200},
    ),
    "copied rows alone": (TRIALS, "C2", {}),
    "total that may be either": (TRIALS | {"E1": "Total", "F1": "=SUM(C2:C201)"}, "C2 F1", {}),
    "total of trials": (TRIALS | {"A1": "Trial #", "F1": "=SUM(C2:C201)"}, "C2", {"F1": 200}),
    "total of days": (TRIALS | {"A1": "Day", "E1": "Total", "F1": "=SUM(C2:C201)"}, "F1", {}),
    "deviations": (
        TRIALS | down(2, 201, D="=(C{r}-$F$1)^2") | {"F1": "=AVERAGE(C2:C201)", "F2": "=SUM(D2:D201)/199"},
        "C2",
        {"F1": 200, "F2": 200},
    ),
    "switched rows": (
        headed("No", "Loss")
        | down(2, 61, A=int, B='=IF(A{r}<=$E$1,RAND(),"")')
        | {"E1": 60, "E2": "=MEDIAN(B2:B61)"},
        "B2",
        {"E2": 60},
    ),
    "pi": (DARTS | {"G1": "=SUM(D2:D201)", "G2": 200, "G3": "=4*G1/G2"}, "D2", {"G1": 200, "G3": 200}),
    "points of a chart": (
        DARTS | down(2, 201, E="=IF(D{r}=1,C{r},NA())") | {"E1": "Inside", "G1": "=4*AVERAGE(D2:D201)"},
        "D2",
        {"G1": 200},
    ),
    "unused first year": (
        headed("Return", "Wealth") | down(2, 9, A="=RAND()") | down(3, 9, B="=B{p}*A{r}") | {"B2": 5},
        "B9",
        {},
    ),
    "common factor": (
        {"D1": "=RAND()", "D2": "Default rate", "E2": "=AVERAGE(B2:B201)"}
        | down(2, 201, B="=IF(RAND()<$D$1,1,0)"),
        "E2",
        {},
    ),
    "own parameters": (
        down(2, 41, A="Risk {n}", B=lambda n: n / 50, C="=IF(RAND()<B{r},9,0)")
        | {"A42": "Total", "C42": "=SUM(C2:C41)", "A43": "Mean", "C43": "=AVERAGE(C2:C41)"},
        "C42 C43",
        {},
    ),
    "twelve months": (down(1, 12, B="=RAND()") | {"A13": "Mean", "B13": "=AVERAGE(B1:B12)"}, "B13", {}),
    "walk": (headed("Step", "Place") | {"B2": 0} | down(3, 3000, B="=B{p}+RAND()-0.5"), "B3000", {}),
    "queue": (
        headed("Gap", "Wait")
        | down(3, 200, A="=-LN(RAND())", B="=MAX(0,B{p}+RAND()-A{r})")
        | {"D1": "Mean wait", "E1": "=AVERAGE(B3:B200)"},
        "E1",
        {},
    ),
    "paths": (PATHS | {"U33": "=AVERAGE(U2:U31)"}, "U2", {"U33": 30}),
    "paths with a mean for each step": (
        PATHS | across(1, 2, 21, "Stage {c}") | across(33, 2, 21, "=AVERAGE({c}2:{c}31)"),
        "U2",
        dict.fromkeys(across(33, 2, 21, ""), 30),
    ),
    "copied across": (
        {"A1": "Cost", "A3": "=STDEV(B1:AE1)"} | across(1, 2, 31, "=RAND()*5"),
        "B1",
        {"A3": 30},
    ),
    "a sample in each row": (SAMPLES, "Z2", {"AB1": 40}),
    "chart helper": (
        {"A1": "Cost", "B1": "=RAND()", "A2": "Marker for chart", "B2": "=B1*2"},
        "B1",
        {},
    ),
    "indirect": (
        TRIALS | {"E1": "C2:C201", "F1": "=AVERAGE(INDIRECT(E1))", "F2": "=STDEV(OFFSET(C1,1,0,50,1))"},
        "C2",
        {"F1": 200, "F2": 50},
    ),
}


@pytest.mark.parametrize(("cells", "outputs", "summaries"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(cells, outputs, summaries):
    assert found_in(cells)[:2] == (outputs, summaries)


@pytest.mark.parametrize(
    "running",
    [
        down(2, 201, F="=4*AVERAGE(D$2:D{r})"),
        down(2, 201, F="=4*SUM(D$2:D{r})/A{r}"),
        {"E2": "=D2"} | down(3, 201, E="=E{p}+D{r}") | down(2, 201, F="=4*E{r}/A{r}"),
    ],
)
def test_a_running_estimate_is_a_summary(running):
    outputs, summaries, _ = found_in(DARTS | {"E1": "Hits", "F1": "Pi"} | running)
    assert (outputs, summaries["F201"]) == ("D2", 200)


def test_spilled_trials():
    def prepare(_, sheets):
        sheets["Model"].write_dynamic_array_formula("A2:A301", "=RANDARRAY(300)")
        sheets["Model"].write_dynamic_array_formula("B2:B301", "=ANCHORARRAY(A2)*5")

    cells = headed("u", "Cost") | {"D1": "=AVERAGE(_xlfn.ANCHORARRAY(B2))"}
    cells["D2"] = "=AVERAGE(_xlfn.RANDARRAY(5000))"
    assert found_in(read(cells, prepare=prepare))[:2] == ("B2", {"D1": 300, "D2": 5000})


def test_the_head_of_a_data_table_is_one_trial_whatever_it_holds():
    book = read(TRIALS | {"E1": "Mean", "F1": "=AVERAGE(C2:C201)", "I1": "=F1", "K1": "=MAX(I2:I11)"})
    table = DataTable((9, 20), None, False, False, False, False)
    book.formulas["Model", 2, 9] = Formula("", 2, 9, Range(2, 9, 11, 9), data_table=table)
    book.anchors |= {("Model", row, 9): ("Model", 2, 9) for row in range(3, 12)}
    assert found_in(book)[:2] == ("I1", {"K1": 10})


@pytest.mark.parametrize(
    ("formula", "reason"), [("=B1+#REF!", "#REF!"), ("=MyMacro(B1)", "MyMacro"), ("=B1+B3", "circular")]
)
def test_what_cannot_be_run_is_left_out(formula, reason):
    outputs, _, notes = found_in({"A1": "Cost", "B1": "=RAND()", "B2": formula, "A3": "Total", "B3": "=B2*2"})
    assert outputs == "B1"
    assert "Model!B2 and Model!B3 are left out" in notes
    assert reason in notes


def test_a_circle_that_iterates_has_outputs():
    book = read({"A1": "Loan", "B1": "=RAND()", "A2": "Debt", "B2": "=B1+B3", "A3": "Fee", "B3": "=B2/20"})
    book = replace(book, calculation=book.calculation._replace(iterates=True))
    assert found_in(book)[0] == "B2 B3"


def test_no_more_than_fifty():
    cells = down(1, 70, A=lambda n: f"Risk {get_column_letter(n)}", B="=RAND()*{n}")
    outputs, _, notes = found_in(cells)
    assert len(outputs.split()) == 50
    assert "50 of 70" in notes


@pytest.mark.skipif(not MODELS.exists(), reason="The public models are not here.")
def test_public_models():
    with open(MODELS / "saved_means.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if "Data Table" in row["saved_in"]]
    for name in {row["file"] for row in rows}:
        found = detect_outputs(*opened(ModelBook.read(MODELS / name)))
        assert {row["cell"] for row in rows if row["file"] == name} <= set(map(str, found.outputs))
