import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from corrspec.core.diagnostics import SpecError
from corrspec.formulas.errors import Error
from corrspec.formulas.functions import ironcalc_fallback as borrowing
from corrspec.formulas.functions import own_functions
from tests.formulas.sheets import Varying, calculated, in_each_trial

ironcalc = pytest.importorskip("ironcalc")


@pytest.fixture
def lacking(monkeypatch):
    """Takes one of our own functions away, so that it is borrowed."""

    borrowing.borrowed.cache_clear()
    yield lambda name: monkeypatch.delitem(own_functions(), name, raising=False)
    borrowing.borrowed.cache_clear()


def test_each_distinct_set_of_arguments_is_sent_once(monkeypatch):
    made, create = [], ironcalc.create
    monkeypatch.setattr(ironcalc, "create", lambda name: made.append(name) or create(name))
    cells = {"A1": Varying([1, 2, 1, Error.DIV0, 2, 1])}
    assert in_each_trial('=CONVERT(A1,"km","m")', cells) == [1000, 2000, 1000, Error.DIV0, 2000, 1000]
    assert len(made) == 2


def test_a_range_is_intersected_or_mapped_where_one_value_is_wanted():
    cells = {"A99": [1, Varying([2, 3])]}
    assert in_each_trial('=CONVERT(A99:A100,"km","m")', cells) == [2000, 3000]
    assert in_each_trial('{=CONVERT(A99:A100,"km","m")', cells) == [[[1000], [2000]], [[1000], [3000]]]


def test_text_stays_text():
    texts = ["=1+1", '")&("', "#N/A", "007", "TRUE", "'a"]
    assert in_each_trial('=REGEXREPLACE(A1,"z","")', {"A1": Varying(texts)}) == texts


def test_an_array_has_its_own_size_in_each_trial():
    found = in_each_trial('{=REGEXEXTRACT(A1,"[0-9]+",1)', {"A1": Varying(["1a22", "3", "4b5"])})
    assert [[item for row in rows for item in row] for rows in found] == [["1", "22"], ["3"], ["4", "5"]]


def test_a_range_keeps_its_blanks_text_logicals_and_errors(lacking):
    lacking("AVERAGE")
    cells = {"A1": [2, Varying([4, None, "8", True, 1, Error.NA])]}
    assert in_each_trial("=AVERAGE(A1:A2)", cells) == [3, 2, 2, 2, 1.5, Error.NA]
    assert calculated('=AVERAGE(2,"4",TRUE,1)') == 2


def test_a_function_that_may_take_dates_is_refused_in_the_1904_system(lacking):
    lacking("MONTH")
    assert calculated("=MONTH(400)") == 2
    assert calculated('=CONVERT(1,"km","m")', date1904=True) == 1000
    with pytest.raises(SpecError, match=r"MONTH is not supported .* 1904"):
        calculated("=MONTH(400)", date1904=True)


def test_threads_do_not_mix_their_calls():
    def metres(start):
        return in_each_trial('=CONVERT(A1,"km","m")', {"A1": Varying(range(start, start + 200))})

    with ThreadPoolExecutor(4) as pool:
        found = [item for part in pool.map(metres, range(0, 1600, 200)) for item in part]
    assert found == [1000 * number for number in range(1600)]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("=MYMACRO(1)", "MYMACRO is not supported"),
        ("=My.Macro2(1)", "Macro2 is not supported"),
        ("=CONVERT(1)", "cannot work out CONVERT"),
    ],
)
def test_what_ironcalc_cannot_do_is_refused(formula, words):
    with pytest.raises(SpecError, match=words):
        calculated(formula)


def test_a_panic_is_refused_at_its_cell(monkeypatch):
    monkeypatch.setattr(ironcalc, "create", lambda _: ironcalc.test_panic())
    with pytest.raises(SpecError, match=r"AA100.*ironcalc engine failed on its CONVERT"):
        calculated('=CONVERT(1,"km","m")')


def test_without_ironcalc_only_its_functions_are_refused(lacking, monkeypatch):
    monkeypatch.setitem(sys.modules, "ironcalc", None)
    assert calculated("=TWICE(SUM(1,2))", names={"TWICE": "LAMBDA(x,2*x)"}) == 6
    with pytest.raises(SpecError, match="CONVERT needs the ironcalc package"):
        calculated('=CONVERT(1,"km","m")')
