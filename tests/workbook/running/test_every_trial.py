"""Formulas that agree with their saved value, and that an engine can still get wrong in other trials."""

import numpy as np
import pytest

from tests.workbooks import simulated, write_model

pytestmark = pytest.mark.usefixtures("here")

CELLS = {
    "A1": "=RiskIntUniform(-2,45)",
    **{f"D{row}": key for row, key in enumerate([-10, 10, 20, 20, 30], 1)},
    **{f"E{row}": 100 * row for row in range(1, 6)},
    **{"F1": "closed", "F3": "open", "G1": 1, "G2": "=A1", "G3": 4, "H1": 46041, "H2": 46069, "J1": 7},
}


def banded(x):
    return np.select([x >= 30, x >= 20, x >= 10], [500, 400, 200], 100)


def working_days(x):
    first = np.datetime64("1899-12-30")
    found = np.busday_offset(first + 46027, x.astype(int), holidays=first + np.array([46041, 46069]))
    return (found - first).astype(float)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("VLOOKUP(A1,D1:E6,2)", banded),
        ("LOOKUP(A1,D1:D6,E1:E6)", banded),
        ("100*MATCH(A1,D1:D6)", banded),
        ('SUMIF(F1:F3,"<>closed",G1:G3)', lambda x: x + 4),
        ("SUM(IF(A1>20,E1:E3,D1:D3))", lambda x: np.where(x > 20, 600, 20)),
        ("WORKDAY(46027,A1,H1:H2)", working_days),
        ("ISNUMBER(MATCH(A1,J1,0))", lambda x: x == 7),
        ("SUMPRODUCT(POWER(G1:G3,2))", lambda x: x**2 + 17),
        ("SUMPRODUCT(--ISNUMBER(F1:G3))*A1", lambda x: 3 * x),
        ("IFERROR(OR(TRUE,1/A1>1),9)", lambda x: np.where(x == 0, 9, 1)),
        ("A1*2E-16>0", lambda x: x > 0),
        ("(A1+3)%", lambda x: (x + 3) / 100),
        ("(A1>0)=(J1>0)", lambda x: x > 0),
        ("IFERROR(LN(EXP(680+A1)),0)", lambda x: np.where(x >= 30, 0, 680 + x)),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_formula_is_right_in_every_trial(formula, expected):
    write_model(CELLS | {"B1": f"={formula}", "C1": '=RiskOutput("y")+B1'})
    columns, _ = simulated(None, "-n", 96)
    x, y = columns.values()
    assert len(set(x)) == 48
    np.testing.assert_allclose(y, expected(x).astype(float), rtol=1e-14)


def test_a_draw_may_choose_between_ranges():
    write_model(CELLS | {"A1": 0, "C1": '=RiskOutput("y")+SUM(IF(RiskBernoulli(0.3)=1,E1:E3,D1:D3))'})
    drawn, y = simulated()[0].values()
    np.testing.assert_array_equal(y, np.where(drawn, 600, 20))
