import numpy as np
import pytest
from scipy import stats
from xlsxwriter.utility import xl_rowcol_to_cell

from corrspec.workbook.importing import correlations
from tests.helpers import codes, invoke
from tests.workbook.importing.test_risk_models import correlated
from tests.workbooks import simulated, write_model

pytestmark = pytest.mark.usefixtures("here")

IMPOSSIBLE = {"E2": 0.9, "E3": 0.9, "F3": -0.9}
WEIGHTS = {"M_Weights": "=Model!$I$1:$K$3"}


def ranks(columns, count):
    return stats.spearmanr(np.transpose(list(columns.values())[:count])).statistic


def test_dependents_follow_their_independent_input():
    cells = {
        "A1": '=RiskNormal(0,1,RiskIndepC("Price"))',
        "A2": "=RiskGamma(2,1,RiskDepC(C1,C2))",
        "A9": "=RiskOutput()+SUM(A1:A8)",
        "C1": "price",
        "C2": -0.8,
    }
    write_model(cells)
    columns, report = simulated()
    assert ranks(columns, 2) == pytest.approx(-0.8, abs=1e-3)
    assert set(codes(report)) <= {"no-saved-values"}
    write_model(
        cells | {"A3": '=RiskUniform(0,1,RiskDepC("Price",0.5))', "A4": '=RiskUniform(0,1,RiskDepC("x",1))'}
    )
    columns, report = simulated()
    assert ranks(columns, 4)[2] == pytest.approx([0.5, -0.4, 1, 0], abs=1e-3)
    assert {"unconfirmed-meaning", "correlation-left-out"} <= set(codes(report))


def test_weights_of_100_yield_when_nothing_can_keep_them():
    correlated([1, 2, 3], IMPOSSIBLE | {"I2": 100, "I3": 100, "J3": 100}, WEIGHTS)
    report = simulated()[1]
    assert [pair["achieved"] for pair in report["correlations"]] == pytest.approx([0.5, 0.5, -0.5], abs=0.03)
    assert "weights-yield" in codes(report)


@pytest.mark.parametrize("weights", [{}, {"I2": 100, "I3": 40}, {"I2": 100, "I3": 100, "J3": 100}])
def test_one_matrix_statement_says_what_the_pairs_say(weights, monkeypatch):
    def pairs():
        keys = ("target", "fixed", "weight")
        return sorted([pair[key] for key in keys] for pair in simulated(None, "-n", 50)[1]["correlations"])

    correlated([3, 1, 2, 2], {"E2": 0.5, "E3": -0.2, "F3": 0.1} | weights, WEIGHTS if weights else None)
    expected = pairs()
    monkeypatch.setattr(correlations, "_MOST_STATED_IN_PAIRS", 2)
    assert pairs() == expected


def test_a_large_matrix_is_one_statement_that_reads_back(here, monkeypatch):
    monkeypatch.setattr(correlations, "_MOST_STATED_IN_PAIRS", 4)
    cells = {f"A{row}": f"=RiskNormal(0,1,RiskCorrmat($C$1:$G$5,{row}))" for row in range(1, 6)}
    cells |= {xl_rowcol_to_cell(row, row + 1): -0.3 for row in range(1, 5)}
    write_model(cells | {"A60": "=RiskOutput()+SUM(A1:A5)"})
    assert invoke("import", "m.xlsx", "-o", "m.corr").exit_code == 0
    assert (here / "m.corr").read_text().count("corr(") == 1
    assert invoke("fmt", "--check", "m.corr").exit_code == 0
    direct, imported = (invoke("simulate", "m.xlsx", *spec, "-n", 200).stdout for spec in ([], ["m.corr"]))
    assert direct == imported != ""


def test_a_matrix_can_rest_on_a_corrected_one():
    typed = {"I1": 1, "J2": 1, "K3": 1, "I2": 0.9, "I3": 0.9, "J3": -0.9}
    checks = {"A8": "=1000*RiskCheckCorrmat(E1:G3)+100*RiskCheckCorrmat(I1:K3)"}
    correlated([1, 2, 3], typed | checks | {"E1:G3": "=RiskCorrectCorrmat(I1:K3)"})
    columns, report = simulated()
    assert [pair["target"] for pair in report["correlations"]] == pytest.approx([0.5, 0.5, -0.5])
    assert list(columns.values())[-1].mean() == pytest.approx(1000, abs=1)
