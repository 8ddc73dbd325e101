"""A formula depends on the cells that it reads: those that a spec fills too, and not those that it passes over."""

import numpy as np
import pytest

import corrspec
from corrspec import SpecError
from tests.formulas.sheets import Varying, calculated, in_each_trial
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")


def through(cells, place="B5", **options):
    """The input, which goes to `place`, and what D1 makes of it."""
    spec = f'x ~ Uniform(1, 2); cell(x) = "Model!{place}"; y = cell("Model!D1")'
    sample = corrspec.simulate(write_model(cells, **options), spec, n=20)
    return sample["x"], sample["y"]


@pytest.mark.parametrize(
    ("formula", "place", "expected"),
    [
        ('=SUMIF(B:B,">0")+0.1*B5', "B5", lambda x: 100 + 1.1 * x),
        ("=SUM(B1:B2)", "B2", lambda x: 100 + x),
        ("=AVERAGE(B1:B9)", "B5", lambda x: (100 + x) / 2),
        ("=SUMPRODUCT(B:B,B:B)", "B9000", lambda x: 1e4 + x**2),
        ("=COUNTA(2:2)*MAX(2:2)", "ZZ2", lambda x: x),
        ("=LOOKUP(1E+99,B:B)", "B70", lambda x: x),
        ("=SUM(OFFSET(B1,0,0,9))", "B5", lambda x: 100 + x),
    ],
)
def test_an_input_sent_to_an_empty_cell_is_read_like_any_other(formula, place, expected):
    x, y = through({"B1": 100, "D1": formula}, place)
    assert y == pytest.approx(expected(x))


def test_a_sum_over_an_array_formula_without_saved_values():
    x, y = through({"A2:A4": "{=B5*{1;2;3}}", "D1": "=SUM(A1:A4)"})
    assert y == pytest.approx(6 * x)


@pytest.mark.parametrize(
    "cells",
    ["T!A1:T!A3", "'T'!A1:'T'!A3", "T!$A$1:T!$A$3", "'T'!A1:t!A3", "T!A:T!A", "T!1:T!3", "T!A1:T!A2:T!A3"],
)
def test_a_range_may_name_its_sheet_at_both_ends(cells):
    held = {"T!A1": [1, 10, 100]}
    assert (calculated(f"=SUM({cells})", held), calculated(f"=AVERAGE({cells})", held)) == (111, 37)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=SUM(A1:S!A3)", 111),
        ('=SUM(INDIRECT("S!A1:S!A3"))', 111),
        ("=SUMPRODUCT(SUBTOTAL(9,OFFSET(H1,ROW(H1:H3)-1,0)))", 7),
        ("=IFERROR(SUMPRODUCT(SUBTOTAL(9,OFFSET(H1,0,0,ROW(H1:H3)))),0)", 1 + 3 + 7),
        ("=SUMPRODUCT(SUBTOTAL(4,OFFSET(A1:H1,ROW(H1:H3)-1,0)))", 1 + 10 + 100),
        ('=SUMPRODUCT(SUMIF(INDIRECT(L1:L2&"!A1:A3"),">1"))', 110 + 5),
        ('=SUMPRODUCT(COUNTIF(INDIRECT(L1:L2&"!A:A"),{">1",">10"}))', 2 + 1 + 1 + 0),
        ('=SUMPRODUCT(SUMIFS(INDIRECT(L1:L2&"!H1:H3"),INDIRECT(L1:L2&"!A1:A3"),">1"))', 6 + 8),
        ('=SUMPRODUCT(N(OFFSET(INDIRECT(L1:L2&"!A1"),0,7)))', 1 + 8),
        ('=SUMPRODUCT(IFERROR(COUNTIF(INDIRECT({"S","Gone"}&"!A1:A3"),">1"),-1))', 2 - 1),
    ],
)
def test_an_array_of_references_gives_a_result_for_each(formula, expected):
    cells = {"A1": [1, 10, 100], "H1": [1, 2, 4], "L1": ["S", "T"], "T!A1": 5, "T!H1": 8}
    assert calculated("{" + formula, cells) == [[expected]]
    assert "IFERROR(COUNTIF" in formula or calculated(formula, cells) == expected


def test_an_array_of_references_may_move_from_trial_to_trial():
    cells = {"H1": [1, 2, 4, Varying([8, 16, 32])], "A1": Varying([0, 1, 1])}
    assert in_each_trial("=SUMPRODUCT(SUBTOTAL(9,OFFSET(H1,A1+{0,1},0,2)))", cells) == [9, 26, 42]


OVERHEAD = {"A2": "Direct", "A3": "Direct", "A4": "Overhead", "B2": 100, "B3": "=B5", "D1": "=SUM(B2:B4)"}


@pytest.mark.parametrize(
    "overhead",
    [
        '=0.1*SUMIF(A2:A4,"Direct",B2:B4)',
        '=0.1*SUMIFS(B:B,A:A,"Direct")',
        '=IFERROR(0.2*AVERAGEIF(A2:A4,"Direct",B2:B4),0)',
        "=0.1*(INDEX(B2:B4,1)+INDEX(B2:B4,2))",
        '=0.1*(VLOOKUP("Direct",A2:B4,2,FALSE)+B3)',
        "=IF(B2>0,0.1*(B2+B3),D1)",
    ],
)
def test_a_cell_in_a_range_that_is_not_read_makes_no_circle(overhead):
    x, y = through(OVERHEAD | {"B4": overhead})
    assert y == pytest.approx(1.1 * (100 + x))


@pytest.mark.parametrize(
    "overhead",
    [
        '=0.1*SUMIF(A2:A4,"*",B2:B4)',
        '=0.1*SUMIF(B2:B4,">0")',
        "=IFERROR(0.1*D1,0)",
        "=IF(ISERROR(D1),0,0.1*D1)",
        "=IF(B5>1.5,0.1*D1,0)",
        "=B4+RAND()",
    ],
)
def test_one_that_is_read_does(overhead):
    with pytest.raises(SpecError, match=r"(?s)circular reference: .*Model!B4.*iterative"):
        through(OVERHEAD | {"B4": overhead})


@pytest.mark.parametrize(
    "finish_of", ["SUMIF(A$1:A$60,{},F$1:F$60)", "IFERROR(INDEX(F$1:F$60,MATCH({},A$1:A$60,0)),0)"]
)
def test_a_schedule_that_looks_up_its_predecessors_in_any_order(finish_of):
    rng, cells, before = np.random.default_rng(1), {"H1": "=RiskOutput()+MAX(F1:F60)"}, {}
    for task, row in enumerate(rng.permutation(60) + 1, start=1):
        before[task] = rng.integers(0, task, 2).tolist()
        cells |= {f"A{row}": task, f"B{row}": before[task][0], f"C{row}": before[task][1]}
        cells[f"D{row}"] = f'=RiskUniform(1,{task + 1},RiskName("t{task}"))'
        cells[f"E{row}"] = f"=MAX({finish_of.format(f'B{row}')},{finish_of.format(f'C{row}')})"
        cells[f"F{row}"] = f"=E{row}+D{row}"
    sample, finish = corrspec.simulate(write_model(cells), n=50), {0: np.zeros(50)}
    for task, (first, second) in before.items():
        finish[task] = np.maximum(finish[first], finish[second]) + sample[f"t{task}"]
    assert sample.values[:, -1] == pytest.approx(np.max([*finish.values()], axis=0))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"B2:D2": "{=A2:C2+1}"}, lambda x: x + 3),
        ({"B2:D2": "{=LN(A3:C3)}", "A3:D3": "{=EXP(2*A2:D2)}"}, lambda x: 8 * x),
        ({"A3": 1, "B2:D3": "{=A2:C3*A3:C3+1}"}, lambda x: ((x + 1) * 2 + 1) * 5 + 1),
    ],
)
def test_each_cell_of_an_array_formula_may_read_the_one_before(cells, expected):
    x, y = through({"D1": "=D2"} | cells, "A2")
    assert y == pytest.approx(expected(x))


def test_but_not_itself():
    with pytest.raises(SpecError, match="circular reference: Model!B2 -> Model!B2"):
        through({"D1": "=D2", "B2:D2": "{=A2:C2+0.1*B2:D2}"}, "A2")


def test_a_parameter_that_passes_over_its_own_cell_is_still_a_constant():
    cells = OVERHEAD | {"B3": 50, "B4": '=0.1*SUMIF(A2:A4,"Direct",B2:B4)', "E1": "=RiskUniform(0,B4)"}
    report = corrspec.simulate(write_model(cells | {"E2": "=RiskOutput()+E1"}), n=20).report
    assert report["variables"][0]["definition"] == "Uniform(0, 15)"


@pytest.mark.parametrize("unused", ["RiskPert(5,C9,1)", "RiskNormal(5,C9)", "B1"])
def test_a_call_that_no_trial_reaches_may_lack_a_parameter(unused):
    cells = {"A1": "=RiskNormal(1,1)", "B1": "=RiskPert(5,C9,1)", "D1": f"=RiskOutput()+IF(1=1,A1,{unused})"}
    values = corrspec.simulate(write_model(cells), n=20).values
    assert (values[:, -1] == values[:, 0]).all()
