"""Circular references in a workbook that iterates, against closed forms."""

import numpy as np
import pytest

from corrspec import SpecError
from corrspec.formulas.errors import Error
from tests.formulas.sheets import key
from tests.formulas.what_if import checked, made, program_of, run

X = np.array([100.0, 250.0, 0.0, -40.0, 1e9])
DEBT = {"A1": 100, "B1": "=A1+B2", "B2": "=0.05*B1"}


@pytest.mark.parametrize(
    "cells",
    [
        {},
        {"B1": "=A1+0.05*B1"},
        {"B1": "=SUM(A1,B2:B40)", "B2": ["=B$1*0.05/20"] * 20},
        {"B1": "=SUMPRODUCT(B2:B3)", "B3": "=A1"},
        {"B2": "=IF(C1,0,0.05*B1)", "C1": False},
        {"B2": "=IFERROR(0.05/(1/B1),0)"},
        {"B2": "{=B1*{0.02;0.03}", "B1": "=A1+SUM(B2:B3)"},
        {"B2": "=0.05*OFFSET(A1,0,1)"},
        {"B2": '=0.02*B1+INDIRECT("C1")', "C1": "=C2*B1", "C2": "=0.03+0*A1"},
        {"B1": "=OFFSET(C1,0,0)", "C1": "=A1+0.05*C1"},
        {"B2": '=IF(C1="owes",0.05,0)*B1', "C1": '=IF(B1<>0,"owes","free")'},
        {"B2": [*(f"=B{row + 1}" for row in range(2, 1500)), "=0.05*B1"]},
    ],
)
def test_debt_that_pays_interest_on_itself(cells):
    program = program_of(made(DEBT | cells, passes=100), ["B1"])
    assert run(program, "", X)[0] == pytest.approx(X / 0.95, rel=1e-12)
    assert program.unsettled == {}


def test_without_iteration_the_hint_says_how_to_turn_it_on():
    with pytest.raises(SpecError, match="circular reference") as caught:
        run(made(DEBT), "B1", X)
    assert "Enable iterative calculation" in caught.value.diagnostics[0].hint


def test_a_breaker_in_some_trials_and_circles_in_a_row():
    cells = DEBT | {"B2": "=IF(A1>200,0,0.05*B1)", "C1": "=SUM(B1:B2)+C1/2", "D1": "=C1+SUM(B1:B2)"}
    total = np.where(X > 200, X, X * 1.05 / 0.95)
    assert run(made(cells, passes=100), "D1", X)[0] == pytest.approx(3 * total, rel=1e-11)


@pytest.mark.parametrize("seed", range(4))
def test_random_linear_systems_through_ranges(seed):
    rng, size = np.random.default_rng(seed), 30
    weights, formulas = np.zeros((size, size)), []
    for row in range(size):
        first, other = rng.integers(size, size=2)
        last = min(size, first + rng.choice([1, 2, 17]))
        weights[row, first:last] += 0.4 / (last - first)
        weights[row, other] -= 0.2
        name = rng.choice(["SUM", "SUMPRODUCT"])
        formulas.append(f"=A1*{row}+0.4*{name}(B{first + 1}:B{last})/{last - first}-0.2*B{other + 1}")
    book = made({"A1": 1, "B1": formulas, "C1": "=SUM(B1:B30)"}, passes=100)
    solution = np.linalg.solve(np.eye(size) - weights, np.arange(size))
    together = run(book, "B7 C1", X)
    assert together == pytest.approx(np.outer([solution[6], solution.sum()], X), rel=1e-10)
    assert (run(book, "B7 C1", X, at_once=3) == together).all()


def test_trials_that_do_not_settle_are_counted_and_leave_the_others_alone():
    program = program_of(made({"A1": 0.5, "B1": "=1+A1*B1"}, saved={"B1": 2}, passes=50), ["B1"])
    x = [0.05, 1, 0.5, -1, 0.7, 0.99]
    together = run(program, "", x)
    assert (program.unsettled, together[0, 1]) == ({key("B1"): 3}, 52)
    assert (run(program, "", x, at_once=1) == together).all()
    assert program.unsettled == {key("B1"): 3}


def test_a_draw_is_kept_through_the_passes_and_can_be_watched():
    book = made(DEBT | {"B2": "=RAND()/2*B1"}, passes=100)
    program = program_of(book, ["B1", (key("B2"), 0)], watched_calls={key("B2"): frozenset({0})})
    debt, drawn = run(program, "", X)
    assert debt == pytest.approx(X / (1 - drawn / 2), rel=1e-11)
    assert len(set(drawn)) == len(X)


def test_a_circle_that_no_input_moves_gets_all_its_digits():
    cells, saved = DEBT | {"B1": "=100+B2", "C1": "=B1*2"}, {"B1": [105.2625, 5.263125], "C1": 210.525}
    assert run(made(cells, saved=saved, passes=100), "C1", X)[0] == pytest.approx(200 / 0.95, rel=1e-12)


def test_every_member_has_all_the_sources():
    book = made(DEBT | {"B2": "=C1*SUM(B1:B1,B3:B4)", "C1": "=0.05", "B3": "=0*B2"}, passes=100)
    precedents = program_of(book, ["B1"]).precedents
    members = {key("B1"), key("B2"), key("B3")}
    masks = precedents.behind({key("A1"): 1, key("C1"): 2, key("B3"): 4})
    assert ({masks[cell] for cell in members}, masks[key("C1")]) == ({7}, 2)
    assert precedents.changing_in_a_trial == members


def test_the_check_allows_for_where_excel_stops_and_no_more():
    saved = {"B1": [105.2625, 5.263125], "C1": 105.262}
    check = checked(made(DEBT | {"C1": "=B1", "D1": "=A1"}, saved=saved | {"D1": 100.0005}, passes=100))
    assert (check.agreeing, [item.cell for item in check.differences]) == (3, [key("D1")])
    for options in ({"saved": saved, "change": 1e-6}, {"saved": {"B1": [105, 5.25]}}):
        with pytest.raises(SpecError, match="S!B1: it works out to"):
            run(made(DEBT, passes=100, **options), "B1", X)


@pytest.mark.parametrize("cells", [{"B1": "=B1+1"}, {"B1": "=B1/2+A2", "A2": "=RAND()"}])
def test_a_circle_that_excel_could_not_settle_is_not_compared(cells):
    check = checked(made(cells | {"C1": "=B1"}, saved={"A2": 0.5, "B1": 100, "C1": 99}, passes=100))
    assert check.differences == []
    assert all("not settled" in check.skipped[key(cell)] for cell in ("B1", "C1"))


def test_a_saved_error_is_no_start():
    book = made(DEBT, saved={"B1": [Error.DIV0, Error.DIV0]}, passes=100)
    assert run(book, "B1", X)[0] == pytest.approx(X / 0.95)
