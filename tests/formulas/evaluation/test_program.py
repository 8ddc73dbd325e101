"""Whole workbooks over many trials: order, memory, threads and limits."""

import tracemalloc

import numpy as np
import pytest

import corrspec
from corrspec.formulas.errors import Error
from corrspec.formulas.evaluation import program
from corrspec.formulas.evaluation.program import Program
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.syntax.operands import FilledDown, Lifter
from tests.formulas.sheets import Varying, book_of, calculated, in_each_trial, key

X = np.random.default_rng(0).uniform(1, 2, 1000)


def made(cells, output, **options):
    return Program(FormulaGraph(book_of(cells, **options)[0], given=[key("A1")]), [key(output)])


def run(cells, output, x=X, **options):
    return made({"A1": 1, **cells}, output, **options).run(len(x), {key("A1"): x})[0]


def refusal(formula, cells=None, **options):
    with pytest.raises(corrspec.SpecError) as caught:
        run({"B1": formula, **(cells or {})}, "B1", X[:3], **options)
    return str(caught.value)


def test_a_chain_of_100_000_cells_against_the_order_of_the_sheet():
    chain = [f"=B{row + 1}+1" for row in range(1, 100_000)] + ["=A1"]
    assert run({"B1": chain}, "B1", X[:2]) == pytest.approx(X[:2] + 99_999)


def test_a_long_chain_that_is_only_found_while_it_runs():
    chain = [f"=OFFSET(B{row},1,0)+1" for row in range(1, 5000)] + ["=A1"]
    assert run({"B1": chain}, "B1", X[:2]) == pytest.approx(X[:2] + 4999)


def test_a_sum_of_two_thousand_terms():
    assert run({"B1": "=" + "+".join(["A1"] * 2000)}, "B1") == pytest.approx(2000 * X)


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize(("name", "reduce"), [("SUM", np.sum), ("MAX", np.max), ("AVERAGE", np.mean)])
def test_ranges_that_slide_along_a_line(name, reduce, across):
    def address(line, place):
        return (
            f"{corrspec.tables.grid.column_letters(place)}{line}" if across else f"{'ABCDE'[line - 1]}{place}"
        )

    cells, terms = {}, np.array([X * (place % 7) if place % 5 else 0 * X + place for place in range(2, 150)])
    for place in range(2, 150):
        cells[address(2, place)] = f"=$A$1*{place % 7}" if place % 5 else place
        ranges = (f"{name}({address(2, first)}:{address(2, place)})" for first in (2, max(2, place - 70)))
        cells[address(3, place)] = "=" + "+".join(ranges)
    cells["A200"] = f"=SUM({address(3, 2)}:{address(3, 149)})"
    expected = sum(
        reduce(terms[: end + 1], 0) + reduce(terms[max(0, end - 70) : end + 1], 0) for end in range(148)
    )
    assert run(cells, "A200") == pytest.approx(expected)


def test_the_result_is_the_same_in_chunks_of_any_size_on_any_threads(monkeypatch):
    cells = {
        "B1": [f"=IF($A$1>1.{row},$A$1*{row},1/0)" for row in range(1, 300)],
        "C1": "=IFERROR(SUM(B1:B2),COUNT(B:B))",
    }
    whole = run(cells, "C1")
    monkeypatch.setattr(program, "_MOST_TRIALS_AT_ONCE", 100)
    for threads in "12":
        monkeypatch.setenv("CORRSPEC_THREADS", threads)
        assert (run(cells, "C1") == whole).all()


def test_memory_does_not_grow_with_the_formulas_or_the_trials():
    ready = made({"A1": 1, "B1": ["=A1", *(f"=B{row}*1.001+A$1" for row in range(1, 500))]}, "B500")
    x = np.ones(200_000)
    tracemalloc.start()
    ready.run(len(x), {key("A1"): x})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * x.nbytes


def test_what_no_input_moves_is_worked_out_once():
    assert [step[0] for step in made({"A1": 1, "B1": ["=2+3", "=B1*2", "=B2*A1"]}, "B3")._steps] == [
        key("B3")
    ]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("=" + "(" * 200 + "A1" + ")" * 200, "nested deeper"),
        ("=" + "-" * 15_000 + "A1", "nested deeper"),
        ("=" + "+".join(["A1"] * 9000), "longer than Excel allows"),
        ("=SUM(A1:A1048577)", "outside the sheet"),
        ("=SUM(A1:XFE2)", "outside the sheet"),
        ("=SUM(" + ",".join(["A1"] * 256) + ")", "cannot take 256 arguments"),
        ("=SUM(RANDARRAY(1000000,10000))+A1", "the limit is 20,000,000 cells"),
        ("=A1+", "cannot be read"),
        ('=A1&"open', "cannot be read"),
        ("=no_such_name*A1", "it uses no_such_name"),
        ("=loop*A1", "the name loop is a circular reference"),
        ("=IFERROR(NOSUCH(A1),0)", "the function NOSUCH is not supported"),
        ("=C1+A1", "S!B1 -> S!C1 -> S!B1"),
    ],
    ids=lambda text: text[:20],
)
def test_what_cannot_be_calculated_is_refused_with_its_cell(formula, cause):
    message = refusal(formula, {"C1": "=B1"}, names={"loop": "loop+1"})
    assert ("cell S!B1" in message, cause in message) == (True, True)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=(A1+3)%", [0.05, 0.02]),
        ("=(A1>0)=(A2>0)", [True, False]),
        ("=A1*1E-16>0", [True, False]),
        ("=OR(A1>0,1/0>1)", [Error.DIV0, Error.DIV0]),
        ("=SUM(IF(A1>0,E1:E3,D1:D3))", [60, 6]),
        ("=-A1^2", [4, 1]),
        ("=2^A1^2", [16, 0.25]),
        ("=A1/10+0.1-0.3=0", [False, False]),
        ("=A1/10+0.1=0.3", [True, False]),
        ("=A1/10+0.1-0.3", [0, -0.3]),
        ("=IFERROR(A1*1E308,7)", [7, -1e308]),
        ('=A1&"%"', ["2%", "-1%"]),
        ("=Lost!A1+A1", [Error.REF, Error.REF]),
    ],
)
def test_excels_rules_in_every_trial(formula, expected):
    cells = {"A1": Varying([2, -1]), "A2": 1, "D1": [1, 2, 3], "E1": [10, 20, 30]}
    assert in_each_trial(formula, cells) == expected


@pytest.mark.parametrize(
    "text",
    ['SUM($A5:B$2,5:7,C:C)&"A5 100%"+LOG10(A5)*5%', "'Q1 A5'!A5+Q1!$B6+S:Q1!C4", "T[A5]+{1,2}+A5#"],
)
def test_a_formula_that_was_filled_down_is_known_by_its_text(text):
    from openpyxl.formula.translate import Translator

    lifter = Lifter(["S", "Q1", "Q1 A5"])
    pattern = FilledDown(text, 5, lifter.lift(text, "S"))
    copy = Translator("=" + text.replace("#", ""), "A5").translate_formula("A12")[1:] + "#" * text.endswith(
        "#"
    )
    assert (pattern.is_copy(copy, 12), pattern.is_copy(copy, 13)) == (True, False)
    assert pattern.lifted.moved(7, 0) == lifter.lift(copy, "S").operands


def test_names_that_look_like_cells_or_numbers():
    assert (
        calculated("=ZZZ1+Rate1.5+A1B+_1", names={"ZZZ1": "1", "Rate1.5": "2", "A1B": "4", "_1": "8"}) == 15
    )
