"""Data Tables, against closed forms."""

import numpy as np
import pytest

from corrspec import SpecError
from corrspec.formulas.evaluation.program import Program
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.syntax.data_tables import table_layout
from tests.formulas.sheets import key
from tests.formulas.what_if import checked, made, program_of, run

X = np.array([1.0, 2.5, -3.0, 4.0, 7.0])
MODEL = {"A1": 1, "A2": 10, "A3": 100, "B1": "=A1*2", "B2": "=B1*A2+A3"}
DOWN = {**MODEL, "E1": [["=B2", "=A2&B1", "=B1"]], "D2": [1, 2, "=A1"]}


def test_a_column_input_with_several_heads_and_a_random_value():
    book = made({**DOWN, "H1": "=LEN(F3)", "H2": "=SUM(E2:E4)+B2"}, {"E2:G4": (None, "A2")})
    expected = [2 * X + 100, 2 * X * X + 100, 2 * X, [2, 2, 3, 2, 3], 26 * X + 2 * X * X + 400]
    assert run(book, "E2 E4 G3 H1 H2", X) == pytest.approx(np.array(expected))
    assert [*table_layout(book, key("E2")).heads.addresses()] == [key("E1"), key("F1"), key("G1")]
    assert table_layout(book, key("E2")).inputs == [key("A2")]


def test_a_row_input():
    book = made({**MODEL, "E1": [[1, 2, 3]], "D2": ["=B2", "=-A3"]}, {"E2:G3": ("A3", None)})
    assert run(book, "G2 F3", X) == pytest.approx(np.array([20 * X + 3, 0 * X - 2]))


def test_two_inputs_over_several_batches():
    book = made({**MODEL, "D1": [["=B2", 1, 2, 3]], "D2": [*range(200)]}, {"E2:G201": ("A3", "A2")})
    assert run(book, "G2 E201 F100", X) == pytest.approx(np.array([0 * X + 3, 398 * X + 1, 196 * X + 2]))


@pytest.mark.parametrize(
    "head",
    [
        "=SUM(C1:C30)",
        "=SUMPRODUCT(C:C)",
        "=OFFSET(A1,0,1)",
        '=INDIRECT("B1")',
        "=SUM(OFFSET(C1,0,0,30+(A1>2)))",
    ],
)
@pytest.mark.parametrize("content", [None, 5, "=RAND()", "{=A1*9"])
def test_an_input_cell_is_replaced_however_it_is_read(head, content):
    cells = {"A1": 1, "C1": [content, "=A1", *[1] * 20], "B1": "=C1+C2+20", "E1": head, "D2": [3, 4]}
    assert run(made(cells, {"E2:E3": (None, "C1")}), "E2 E3", X) == pytest.approx(np.array([X + 23, X + 24]))


def test_a_given_cell_as_the_input_and_a_table_of_one_entry():
    assert run(made({**MODEL, "E1": "=B2", "D2": 3}, {"E2:E2": (None, "A1")}), "E2", X)[0] == pytest.approx(
        160
    )


def test_each_entry_draws_afresh_and_a_row_shares_its_draws():
    cells = {"A1": 1, "B1": "=RAND()", "E1": [["=B1+A1", "=-B1"]], "J1": "=B1"}
    cells["H1"] = ["=AVERAGE(E2:E601)-A1", "=VAR(E2:E601)", "=MAX(E2+F2,E601+F601)"]
    book = made(cells, {"E2:F601": (None, "Z9"), "J2:J601": (None, "Z9")})
    x = np.arange(300.0)
    mean, variance, same, *singles = found = run(book, "H1 H2 H3 B1 F2 F3 F258 J2", x)
    assert mean.std() == pytest.approx((1 / 12 / 600) ** 0.5, rel=4 / 600**0.5)
    assert variance.mean() == pytest.approx(1 / 12, abs=4 * (1 / 180 / 600 / 300) ** 0.5)
    assert same == pytest.approx(x)
    assert np.abs(np.corrcoef(singles) - np.eye(5)).max() < 4 / 300**0.5
    assert (run(book, "H1 H2 H3 B1 F2 F3 F258 J2", x[:20], at_once=7)[3:] == found[3:, :20]).all()


def test_a_given_call_keeps_its_value_in_every_entry():
    book = made({"A2": 0, "E1": "=RAND()+A2", "D2": [1, 2]}, {"E2:E3": (None, "A2")})
    program = Program(FormulaGraph(book, given_calls={key("E1"): frozenset({0})}), [key("E2"), key("E3")])
    assert program.run(5, {(key("E1"), 0): X}) == pytest.approx(np.array([X + 1, X + 2]))


def test_a_table_behind_the_head_of_another():
    cells = {**MODEL, "A3": "=A2*7", "E1": "=B2", "D2": [1, 2], "H1": "=SUM(E2:E3)", "G2": [0, 5]}
    book = made(cells, {"E2:E3": (None, "A2"), "H2:H3": (None, "A3")})
    assert run(book, "H1 H2 H3", X) == pytest.approx(np.array([6 * X + 21, 6 * X, 6 * X + 10]))


def test_a_circle_behind_a_head():
    book = made(
        {"A1": 1, "A2": 0, "E1": "=A1+A2*E1", "D2": [0.05, 0.5, -1]}, {"E2:E4": (None, "A2")}, passes=100
    )
    program = program_of(book, ["E2", "E3"])
    assert run(program, "", [0, 1, 2]) == pytest.approx(np.outer([1 / 0.95, 2], [0, 1, 2]), rel=1e-11)
    assert program.unsettled == {key("E1"): 2}


@pytest.mark.parametrize("passes", [0, 100])
@pytest.mark.parametrize("head", ["=SUM(E2:E3)+A1", "=IF(A2=2,OFFSET(D2,0,1),A1)"])
def test_a_table_of_itself_is_refused(head, passes):
    book = made({"A1": 1, "A2": 0, "E1": head, "D2": [1, 2]}, {"E2:E3": (None, "A2")}, passes=passes)
    with pytest.raises(SpecError, match="S!E2: it is a Data Table that depends on its own entries"):
        run(book, "E3", X)
    assert key("E2") in checked(book).skipped


def test_a_deleted_input():
    book = made({**DOWN, "H1": "=ERROR.TYPE(F3)"}, {"E2:G4": (None, "A2")})
    formula = book.formulas[key("E2")]
    book.formulas[key("E2")] = formula._replace(data_table=formula.data_table._replace(first_is_deleted=True))
    assert run(book, "H1", X)[0] == pytest.approx(4)
    assert table_layout(book, key("E2")).inputs == []


def test_what_the_tables_change_and_draw_again():
    cells = {**DOWN, "A2": "=B9", "B9": "=1", "J1": "=C1", "C1": "=RAND()", "L1": "=Macro()"}
    book = made(cells, {"E2:E4": (None, "A2"), "J2:J4": (None, "Z9"), "L2:L4": (None, "A3")})
    precedents = program_of(book, ["E3", "J3"]).precedents
    assert precedents.changing_in_a_trial == {key("A2"), key("Z9")}
    assert precedents.redrawn(blank_only=True) == {key("J1"), key("C1")}
    assert precedents.redrawn() == {*map(key, ["J1", "C1", "E1", "B2", "B1"])}


def test_a_fixed_table_is_compared_and_a_random_one_is_not():
    cells, tables = {**MODEL, "E1": "=B2", "D2": [1, 2]}, {"E2:E3": (None, "A2")}
    saved = {"B1": [2, 120], "E1": [120, 102, 104]}
    assert checked(made(cells, tables, saved)).agreeing == 4
    with pytest.raises(SpecError, match="S!E3: it works out to 104 here, and was saved as 105"):
        run(made(cells, tables, saved | {"E3": 105}), "E2", X)
    for draw in ("=RAND()", "=OFFSET(Z1,1,0)"):
        check = checked(made(cells | {"B1": draw, "Z2": "=RAND()"}, tables, saved | {"E3": 105, "Z2": 2}))
        assert (check.differences, "Data Table" in check.skipped[key("E2")]) == ([], True)
