"""Reviews with figures and scenarios, and those of workbook models."""

import shutil
from pathlib import Path

import openpyxl
import pytest

from corrspec.simulation import precision
from corrspec.verify.review import verify
from corrspec.workbook.importing import inputs
from tests.helpers import invoke
from tests.verify.test_verify import cell_with, differences, places, retype, reverse_rows, written
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")
MODEL = {
    "B1": "=RiskNormal(0.5,1)",
    "B3": "=RiskSimtable({1,5})",
    "B4": '=RiskOutput("total")+B1*B3+SUM(C1:C3)',
    "B5": "=RiskMean(B4)",
    **{f"C{row}": "=RAND()" for row in range(1, 4)},
}
DECISION = "f = percentile(t, 80%) - 1; percentiles 20%, 97.5%; samples 100\nscenario dear { x ~ Normal(2, 1); extra = 2 * x }"


@pytest.fixture(autouse=True)
def no_columns_for_unnamed_draws(monkeypatch):
    monkeypatch.setattr(inputs, "MOST_UNNAMED_COLUMNS", 0)


def simulated(*options):
    write_model(MODEL)
    result = invoke("simulate", "m.xlsx", "-n", 200, "-o", "r.xlsx", *options)
    assert result.exit_code == 0, result.stderr


def beside(start, column):
    def change(book):
        book["Summary"].cell(cell_with(book["Summary"], start).row, column).value += 0.01

    return change


def test_every_number_on_a_models_summary_is_checked_with_the_model_or_without():
    simulated("--scenario", "2", "--percentiles", "20,80", "--precision", "90%")
    changed = set()

    def overtype(book):
        for cell in (cell for row in book["Summary"] for cell in row if type(cell.value) in (int, float)):
            cell.value += 1e-3 * max(abs(cell.value), 1)
            changed.add(f"Summary!{cell.coordinate}")

    assert differences("r.xlsx") == verify(Path("r.xlsx"), Path("m.xlsx")).differences == []
    assert "taken on trust" in verify(Path("r.xlsx")).remarks[-2]
    assert len(differences("r.xlsx", overtype)) == 20
    assert (
        verify(Path("edited.xlsx")).count == verify(Path("edited.xlsx"), Path("m.xlsx")).count == len(changed)
    )
    assert verify(Path("r.xlsx"), Path(shutil.copy("m.xlsx", "renamed.xlsx"))).differences == []


def test_a_bar_for_draws_without_a_column_is_checked():
    simulated()
    sheet = openpyxl.load_workbook("r.xlsx")["Chart data"]
    column = cell_with(sheet, "Tornado").column
    bar = next(sheet.cell(row, column) for row in (3, 4) if "C3" in sheet.cell(row, column).value)
    swing = sheet.cell(bar.row, column + 1).coordinate
    assert "names nothing" in differences("r.xlsx", **{f"Chart_data_{bar.coordinate}": "luck: 96%"})[0]
    assert places(differences("r.xlsx", **{f"Chart_data_{swing}": 1})) == {f"Chart data!{swing}"}


def test_the_model_shows_up_a_record_that_was_changed_with_the_summary():
    simulated()

    def change(book):
        retype("Summary", "The 95% intervals", "intervals come", "intervals stem")(book)
        cell = next(cell for cell in book["Spec"]["B"] if "intervals come" in str(cell.value))
        cell.value = cell.value.replace("intervals come", "intervals stem")

    assert differences("r.xlsx", change) == []
    assert verify(Path("edited.xlsx"), Path("m.xlsx")).count == 1
    assert "lacks what the model gave" in differences("r.xlsx", retype("Spec", "|{", "{", "["))[0]


@pytest.mark.parametrize("options", [("--percentiles", "33.3,80"), ("--scenario", "dear")])
@pytest.mark.parametrize("model", [None, "m.xlsx"])
def test_a_review_of_a_decision_verifies(model, options):
    write_model({"A1": 1, "B1": ("=2*A1", 2)})
    text = "x ~ Normal(0, 1); " + ('cell(x) = "A1"; t = cell("B1"); ' if model else "t = 2 * x; ") + DECISION
    command = ("simulate", model) if model else ("sample",)
    assert invoke(*command, "-", "-o", "r.xlsx", *options, input=text).exit_code == 0
    assert differences("r.xlsx") == verify(Path("r.xlsx"), model and Path(model)).differences == []
    assert len(differences("r.xlsx", beside("Figure f", 3))) == 1


def test_a_figure_must_follow_from_samples_whoever_wrote_the_file():
    text = "x ~ Normal(0, 1); t = 2 * x; reserve = percentile(t, 80%) - 1; samples 100"
    invoke("sample", "-", "-o", "r.xlsx", input=text)
    assert differences("r.xlsx", Spec_B4="0.0.1") == []
    assert len(differences("r.xlsx", beside("reserve", 2), Spec_B4="0.0.1")) == 1
    assert differences(written(text, reverse_rows)) == []


@pytest.mark.parametrize(("asked", "said"), [("50%", "was reached"), ("0.001%", "was not reached")])
def test_a_run_to_a_precision_verifies(monkeypatch, asked, said):
    monkeypatch.setattr(precision, "MOST_ROWS", 200)
    text = "x ~ Normal(10, 1); t = 2 * x; samples 200"
    assert said in invoke("sample", "-", "-o", "r.xlsx", "--precision", asked, input=text).stderr
    assert differences("r.xlsx") == []
    assert len(differences("r.xlsx", retype("Summary", "A precision of", asked, "1%"))) == 1
