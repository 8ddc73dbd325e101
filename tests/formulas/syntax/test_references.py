"""The language of references, with inputs that differ from trial to trial."""

import zlib

import numpy as np
import pytest

from corrspec.core.diagnostics import SpecError
from corrspec.formulas.addresses import Area
from corrspec.formulas.book import ExcelTable
from corrspec.formulas.compiling import frame
from corrspec.formulas.errors import Error
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.evaluation.program import Program
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.host import Draws
from tests.formulas.sheets import Varying, book_of, calculated, in_each_trial, key

REF, VALUE = Error.REF, Error.VALUE
CELLS = {
    "K1": Varying([1, 2, 3]),
    "A1": [[1, 10], ["=2*K1", 20], [4, "=30*K1"]],
    "T!A1": 100,
    "U!A1": "=1000*S!K1",
    "C99": [7, "=K1", 9],
}
NAMES = {
    "first": "S!$A$1:$A$3",
    "upto": "OFFSET(S!$A$1,0,0,S!$K$1)",
    "picked": "INDEX(S!$A$1:$A$3,S!$K$1)",
    "either": "IF(S!$K$1=1,S!$A$1,S!$A$3)",
    "beside": "S!$C1",
    "fact": "LAMBDA(n,IF(n<2,1,n*fact(n-1)))",
    "is_even": "LAMBDA(n,IF(n=0,TRUE,is_odd(n-1)))",
    "is_odd": "LAMBDA(n,IF(n=0,FALSE,is_even(n-1)))",
    "endless": "LAMBDA(n,endless(n+1))",
}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=SUM((A1:A2,B3))", [33, 65, 97]),
        ("=AREAS((A1:A2,B3,K1))+K1", [4, 5, 6]),
        ("=INDEX((A1:A3,B1:B3),3,1,K1)", [4, 60, REF]),
        ("=A1:A3 A2:B2", [2, 4, 6]),
        ("=first INDEX(A1:B3,K1,0)", [1, 4, 4]),
        ("=A1:A2 INDEX(A1:B3,K1,0)", [1, 4, Error.NULL]),
        ("=SUM(A1:INDEX(B1:B3,K1))", [11, 35, 131]),
        ("=SUM(INDEX(first,K1):A3)", [7, 8, 4]),
        ("=SUM(A1:IF(K1=1,A2,A3))", [3, 9, 11]),
        ("=SUM(A1:CHOOSE(K1,A1,B1,B2))", [1, 11, 37]),
        ("=SUM(A:A)+SUM(2:2)", [29, 33, 37]),
        ("=SUM(S:U!A1)", [1101, 2101, 3101]),
        ("=C99:C101*2", [2, 4, 6]),
        ("=C:C+first", [VALUE] * 3),
        ("=INDEX(B99:C101,0,K1)", [0, 2, REF]),
        ("{=@C99:C101", [[[1]], [[2]], [[3]]]),
        ("=beside", [1, 2, 3]),
        ("=SUM(upto)*ROWS(upto)", [1, 10, 33]),
        ("=picked+ROW(picked)", [2, 6, 7]),
        ("=either+ROW(either)", [2, 7, 7]),
        ("=SUM(IF(K1=2,A1:A3,B1:B3))", [60, 9, 120]),
        ("=SUM(ROW(A1:A3))+K1", [2, 3, 4]),
        ("=SUMPRODUCT(ROW(A1:A3)*A1:A3)", [17, 21, 25]),
        ("=SUMPRODUCT(ROW(A:A)*A:A)", [17, 21, 25]),
        ("=SUMPRODUCT(--(K1:K9000=0))+K1", [9000, 9001, 9002]),
        ('=SUMPRODUCT(ROW(INDIRECT("1:"&K1*5000)))', [12502500, 50005000, 112507500]),
        ("=INDEX(A1:B3,K1)", [REF] * 3),
        ("=INDEX(A1:B1,K1)", [1, 10, REF]),
        ("=INDEX(first,K1-2)", [VALUE, VALUE, 1]),
        ("=SUM(OFFSET(A1,K1-2,0,2,2))", [REF, 35, 120]),
        ("=SUM(OFFSET(A3,0,0,-K1))", [4, 8, 11]),
        ("=OFFSET(INDEX(first,K1),0,1)", [10, 20, 90]),
        ('=COUNTIF(OFFSET(A1,K1-1,0,1,2),">5")', [1, 1, 1]),
        ('=INDIRECT(CHOOSE(K1,"t","U","V")&"!a1")', [100, 2000, REF]),
        ('=SUM(INDIRECT(CHOOSE(K1,"first","A:A","1+1")))', [7, 9, REF]),
        ('=INDIRECT("R"&K1&"C2",FALSE)', [10, 20, 90]),
        ('=SUM(INDIRECT(CHOOSE(K1,"RC[-24]","S!R1C1:R2C1","R2"),FALSE))', [1, 5, 26]),
        ('=SUM(INDIRECT(CHOOSE(K1,"A1","first","C1"),FALSE))', [REF, 9, 11]),
        ("=INDIRECT(ADDRESS(K1,2))", [10, 20, 90]),
        ('=ADDRESS(K1,27,K1,K1<3,"a b")', ["'a b'!$AA$1", "'a b'!AA$2", "'a b'!R[3]C27"]),
        ('=HYPERLINK("x",K1)', [1, 2, 3]),
        ("=LET(x,K1,y,x*2,x,y+1,x+y)", [5, 9, 13]),
        ("=LET(r,IF(K1=1,A1,A3),s,r,ROW(s))", [1, 3, 3]),
        ("=LET(r,INDEX(first,K1),r+SUM(A1:r))", [2, 9, 15]),
        ("=LAMBDA(r,ROW(r))(IF(K1=1,A1,A3))", [1, 3, 3]),
        ("=LET(f,LAMBDA(x,LAMBDA(y,x+y)),f(K1)(A2))", [3, 6, 9]),
        ("=IF(K1=1,LAMBDA(x,x),LAMBDA(x,-x))(A2)", [2, -4, -6]),
        ("=fact(2*K1)", [2, 24, 720]),
        ("=is_even(K1*101)", [False, True, False]),
        ("=endless(K1)", [Error.NUM] * 3),
        ("=IF(K1>1,OFFSET(AA100,1-K1,-24),0)", [0, 7, 0]),
        ("=IF(K1<3,SUM(SEQUENCE(IF(K1<3,K1,1E6),IF(K1<3,1,1E4))),0)", [1, 3, 0]),
    ],
)
def test_a_reference(formula, expected):
    assert in_each_trial(formula, CELLS, names=NAMES) == expected


def run(book, output, inputs):
    """Through a whole program, which only knows the cells that a formula says it depends on."""
    book.values |= {key(cell): float(values[0]) for cell, values in inputs.items()}
    given = {key(cell): np.array(values, dtype=float) for cell, values in inputs.items()}
    trials = len(next(iter(given.values())))
    return Program(FormulaGraph(book, given=given), [key(output)]).run(trials, given)[0].tolist()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=SUM(Parts[Cost])", [7, 12]),
        ("=SUM(Parts)", [10, 15]),
        ("=Parts[[#This Row],[Cost]]", [5, 10]),
        ("=Parts[@Cost]*Parts[@[Unit '#]]", [10, 20]),
        ("=SUM(Parts[[#This Row],[Unit '#]:[Cost]])", [7, 12]),
        ("=SUM(Parts[[#Data], [#Totals], [Cost]])", [14, 24]),
        ("=Parts[[#Totals],[Cost]]+ROWS(Parts[#All])", [11, 16]),
        ("=INDEX(Parts[Cost],K1)", [2, 10]),
        ('=SUM(INDIRECT("Parts[Cost]"))', [7, 12]),
    ],
)
def test_a_table(formula, expected):
    book, _ = book_of(
        {"A1": [["Unit #", "Cost"], [1, 2], [2, "=5*K1"], [None, "=SUM(Parts[Cost])"]], "D3": formula}
    )
    book.tables["parts"] = ExcelTable(Area("S", 1, 1, 4, 2), ["unit #", "cost"], 1, 1)
    assert run(book, "D3", {"K1": [1, 2]}) == expected


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("=rate", 5), ("=S!rate", 2), ("=[0]!rate", 2), ("=twice", 4), ("=T!thrice", 15)],
)
def test_a_sheet_may_have_a_name_to_itself(formula, expected):
    book, _ = book_of({"T!A1": f"{formula}*S!K1"}, names={"rate": "2", "twice": "2*rate"})
    book.names |= {("T", "rate"): ("rate", "5"), ("T", "thrice"): ("thrice", "3*rate")}
    assert run(book, "T!A1", {"K1": [1, 2]}) == [expected, 2 * expected]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=SUM(A1#)", [1, 6, 3, np.nan]),
        ("=SUM(A1:A4)", [1, 6, 3, np.nan]),
        ("=COUNT(A:A)", [2, 4, 3, 1]),
        ("=A3", [0, 3, 0, 0]),
        ("=SUM(B1#)", [2, 12, 6, np.nan]),
        ("=SUM(B1:B4)", [2, 12, 6, np.nan]),
        ("=B3", [0, 6, 0, 0]),
        ("=INDEX(A1:A4,K1)", [1, 3, 2, np.nan]),
        ("=INDEX(A1#,ROWS(A1#))", [1, 3, 2, np.nan]),
    ],
)
def test_a_spill_may_change_its_size_or_be_blocked(formula, expected):
    book, _ = book_of({"A1": "{=SEQUENCE(K1)", "A5": 0, "B1": "{=2*A1#", "D9": formula})
    np.testing.assert_array_equal(run(book, "D9", {"K1": [1, 3, 2, 5]}), expected)


@pytest.mark.parametrize(
    ("spill", "total"), [("SEQUENCE(1,K1)", "SUM(1:1)"), ("IF(K1>1,F2:F4,1)", "A1+A2+A3")]
)
def test_a_spill_that_was_saved_as_one_cell_grows(spill, total):
    book, _ = book_of({"A1": "{=" + spill.replace("K1", "K9"), "F2": [1, 2, 3], "D9": "=" + total})
    assert run(book, "D9", {"K9": [1, 3]}) == [1, 6]


@pytest.mark.parametrize("reader", ["=C1", "=SUM(B1:E1)"])
def test_a_spill_that_grows_sideways_is_never_read_as_blanks(reader):
    book, _ = book_of({"A1": "{=SEQUENCE(1,K9)", "D9": reader + "+A1"})
    with pytest.raises(SpecError, match="spills into blank cells that S!D9 reads"):
        run(book, "D9", {"K9": [1, 3]})


def test_index_may_pick_from_its_own_column():
    book, _ = book_of({"A1": ["=K1", "=INDEX(A:A,ROW()-1)+1", "=SUM(A1:INDEX(A:A,ROW()-1))"]})
    assert run(book, "A3", {"K1": [1, 5]}) == [3, 11]
    with pytest.raises(SpecError, match="circular"):
        calculated("=INDEX(AA:AA,100)")


def test_offset_reads_no_cell_between_those_that_it_picks():
    book, _ = book_of({"A1": ["=K1*2", "=OFFSET(A2,K1,0)", "=K1*3"]})
    assert run(book, "A2", {"K1": [-1, 1]}) == [-2, 3]


@pytest.mark.parametrize(
    "formula",
    [
        "=INDEX(A1:A200,K1)",
        "=MAX(0,INDEX(A:A,K1,1))",
        "=SUM(OFFSET(A1,K1-1,0,1,2))",
        "=LET(x,OFFSET(A1,K1-1,0),x)",
        "=XLOOKUP(K1,C1:C200,A1:A200)",
        "=VLOOKUP(K1,A1:A200,1)",
    ],
)
def test_a_position_that_varies_does_not_split_the_trials(formula, monkeypatch):
    positions = np.random.default_rng(2).integers(1, 201, 500).tolist()
    cells = {"K1": Varying(positions), "A1": [*range(1, 200), "=200+0*K1"], "C1": [*range(1, 201)]}
    monkeypatch.delattr(frame.Frame, "among")
    assert in_each_trial(formula, cells) == positions


def test_draws_in_a_lambda_differ_by_call_and_stay_when_trials_are_split():
    class Seeded(Draws):
        def uniforms(self, own, count):
            return np.random.default_rng(zlib.crc32(str(own.invocation).encode())).random((count, 50))

    def result(formula):
        calculation = Calculation(FormulaGraph(book_of({"A1": formula})[0]), 50, draws=Seeded())
        with calculation.working():
            calculation.ensure([key("A1")])
        return calculation.frame.spill(key("A1")).values.numbers

    drawn = "{=LET(x,MAKEARRAY(3,1,LAMBDA(r,c,RANDBETWEEN(1,4))),"
    whole = result(drawn + "x)")
    assert (whole[0] != whole[1]).any()
    np.testing.assert_array_equal(result(drawn + "y,SEQUENCE(MAX(x)),x)"), whole)
    assert result("{=LET(f,LAMBDA(RAND()),f()-f())").all()
