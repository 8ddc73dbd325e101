import numpy as np
import pytest

from tests.workbook.importing.test_risk_models import link_to
from tests.workbooks import simulated, stopped, write_model

pytestmark = pytest.mark.usefixtures("here")

MODEL = {
    "My sheet!B1": "=[1]!RiskBeta(2,2,10,20)",
    "My sheet!B2": "=B1*2",
    "My sheet!B3": "=B1+[1]!RiskSCorrel({1,2,3},{1,30,20})",
    "My sheet!B4": "=B1+[1]!RiskIsValidCorrmat({1,0.5;0.5,1})",
}


def write(sheet):
    write_model(MODEL | {f"XLRisk!{cell}": value for cell, value in sheet.items()})
    link_to("XLRisk.xlam")


@pytest.mark.parametrize("place", ["'My sheet'!$B$2", "My sheet'!$B$2", "'[m.xlsx]My sheet'!B2"])
def test_the_sheet_gives_outputs_up_to_its_first_blank_row(place):
    write({"G4": place, "H4": "Twice", "G5": "'My sheet'!B3:B4", "H5": "More", "G7": "nonsense"})
    columns = simulated()[0]
    drawn, *outputs = columns.values()
    assert list(columns)[1:] == ["Twice", "More", "More 2"]
    assert np.array(outputs) == pytest.approx(np.array([2 * drawn, drawn + 0.5, drawn + 1]))
    assert drawn.mean() == pytest.approx(15, abs=0.01)


@pytest.mark.parametrize(("seed", "stratifies", "sampling"), [(7, False, "random"), (0, True, "lhs")])
def test_the_sheet_gives_settings(seed, stratifies, sampling):
    write({"B2": seed, "B4": 120, "B5": stratifies, "G4": "'My sheet'!B2"})
    assert [simulated()[1][key] for key in ("samples", "seed", "sampling")] == [120, seed, sampling]


def test_an_output_that_is_no_cell_is_refused():
    write({"G4": "Gone!B2"})
    assert "XLRisk!G4: the output Gone!B2 is not a cell" in stopped()
