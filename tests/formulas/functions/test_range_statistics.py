import statistics

import numpy as np
import pytest
from scipy import stats

from corrspec.formulas.errors import Error
from corrspec.formulas.functions.statistical.sorted_numbers import sorted_numbers
from corrspec.formulas.values import memo
from corrspec.formulas.values.arrays import Values
from tests.formulas.sheets import Varying, calculated, in_each_trial

RNG = np.random.default_rng(5)
X, Y, Z = RNG.integers(1, 7, (11, 6)).astype(float), RNG.gamma(3, size=(11, 6)), RNG.normal(size=(11, 6))
CELLS = {
    "A1": [*map(Varying, X), "text", None, True],
    "B1": [*map(Varying, Y), 1, 2, 3],
    "C1": [[Varying(x), Varying(z)] for x, z in zip(X, Z, strict=True)],
}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("STDEV(A:A)", statistics.stdev),
        ("VAR.P(A1:A14,TRUE)", lambda x: np.var([*x, 1])),
        ("STDEVA(A1:A14)", lambda x: np.std([*x, 0, 1], ddof=1)),
        ("AVERAGEA(A1:A14)", lambda x: np.mean([*x, 0, 1])),
        ("MINA(A1:A14)", lambda _: 0),
        ("AVEDEV(A1:A14)", lambda x: np.abs(x - x.mean()).mean()),
        ("SKEW(A1:A14)", lambda x: stats.skew(x, bias=False)),
        ("SKEW.P(A1:A14)", stats.skew),
        ("KURT(A1:A14)", lambda x: stats.kurtosis(x, bias=False)),
        ("GEOMEAN(A1:A14)", stats.gmean),
        ("HARMEAN(A1:A14)", stats.hmean),
        ("MEDIAN(A1:A14,9)", lambda x: np.median([*x, 9])),
        ("MODE(A1:A14)", statistics.mode),
        ("PERCENTILE(A1:A14,0.37)", lambda x: np.quantile(x, 0.37)),
        ("PERCENTILE.EXC(A1:A14,0.37)", lambda x: np.quantile(x, 0.37, method="weibull")),
        ("QUARTILE(A1:A14,3.9)", lambda x: np.quantile(x, 0.75)),
        ("LARGE(A1:A14,4)", lambda x: sorted(x)[-4]),
        ("SMALL(A1:A14,A1)", lambda x: sorted(x)[int(x[0]) - 1]),
        ("TRIMMEAN(A1:A14,0.5)", lambda x: stats.trim_mean(x, 0.25)),
        ("RANK(A3,A1:A14)", lambda x: stats.rankdata(-x, "min")[2]),
        ("RANK(A3,A1:A14,1)", lambda x: stats.rankdata(x, "min")[2]),
        ("RANK.AVG(A3,A1:A14)", lambda x: stats.rankdata(-x)[2]),
        ("Z.TEST(A1:A14,3,2)", lambda x: stats.norm.sf(x.mean(), 3, 2 / 11**0.5)),
    ],
)
def test_a_statistic_of_one_range(formula, expected):
    assert in_each_trial("=" + formula, CELLS) == pytest.approx([*map(expected, X.T)])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("CORREL({})", lambda x, y: stats.pearsonr(x, y)[0]),
        ("COVARIANCE.S({})", statistics.covariance),
        ("SLOPE({})", lambda x, y: np.polyfit(x, y, 1)[0]),
        ("FORECAST(7,{})", lambda x, y: np.polyval(np.polyfit(x, y, 1), 7)),
        ("STEYX({})", lambda x, y: (np.polyfit(x, y, 1, full=True)[1][0] / 9) ** 0.5),
        ("T.TEST({},2,1)", lambda x, y: stats.ttest_rel(x, y).pvalue),
        ("T.TEST({},1,2)", lambda x, y: stats.ttest_ind(x, [*y, 1, 2, 3]).pvalue / 2),
        ("T.TEST({},2,3)", lambda x, y: stats.ttest_ind(x, [*y, 1, 2, 3], equal_var=False).pvalue),
        ("CHISQ.TEST(A1:A11,B1:B11)", lambda x, y: stats.chi2.sf(((x - y) ** 2 / y).sum(), 10)),
    ],
)
def test_a_statistic_of_two_ranges(formula, expected):
    found = in_each_trial("=" + formula.format("B1:B14,A1:A14"), CELLS)
    assert found == pytest.approx([*map(expected, X.T, Y.T)])


def test_frequencies_and_modes_have_their_own_size_in_each_trial():
    assert in_each_trial("{=MODE.MULT(A1:A14)", CELLS) == [
        [[m] for m in statistics.multimode(x)] for x in X.T
    ]
    cells = {"A1": [1, 2, 3, 4, 5], "B1": [4, Varying([1, 4, "x"])]}
    assert in_each_trial("{=FREQUENCY(A1:A5,B1:B2)", cells) == [[[3], [1], [1]], [[4], [0], [1]], [[4], [1]]]


def test_a_percent_rank_is_cut_and_not_rounded():
    cells = {"A1": [13, 12, 11, 8, 4, 3, 2, 1, 1, 1], "B1": Varying([1, 4, 5, 8, 14])}
    assert in_each_trial("=PERCENTRANK(A1:A10,B1)", cells) == [0, 0.555, 0.583, 0.666, Error.NA]


@pytest.mark.parametrize(
    ("formula", "error"),
    [
        ("STDEV(A1)", Error.DIV0),
        ("MEDIAN(C1:C3)", Error.NUM),
        ("MEDIAN(A1:B3)", Error.NAME),
        ("MODE(A1:A3)", Error.NA),
        ("RANK(2.5,A1:A3)", Error.NA),
        ("PERCENTILE.EXC(A1:A3,0.1)", Error.NUM),
        ("CORREL(A1:A3,A1:A2)", Error.NA),
        ("SLOPE(A1:A3,{1;1;1})", Error.DIV0),
        ("LINEST(A1:A3,A1:A2)", Error.REF),
        ("LINEST(A1:A4)", Error.VALUE),
        ("LOGEST({1,0,2})", Error.NUM),
    ],
)
def test_errors(formula, error):
    assert calculated("=" + formula, {"A1": [1, 2, 3], "B1": Error.NAME}) is error


def test_a_fit_of_two_variables():
    tables = in_each_trial("{=LINEST(B1:B11,C1:D11,,TRUE)", CELLS)
    growths = in_each_trial("=GROWTH(B1:B11,C1:D11,{2,3})", CELLS)
    for table, growth, x, z, y in zip(tables, growths, X.T, Z.T, Y.T, strict=True):
        design = np.c_[z, x, np.ones(11)]
        weights, (residual,), *_ = np.linalg.lstsq(design, y)
        explained, variance = 11 * y.var() - residual, residual / 8
        assert table[0] == pytest.approx(weights)
        assert table[1] == pytest.approx(np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design))))
        assert [item for row in table[2:] for item in row[:2]] == pytest.approx(
            [explained / (11 * y.var()), variance**0.5, explained / 2 / variance, 8, explained, residual]
        )
        assert [row[2] for row in table[2:]] == [Error.NA] * 3
        assert growth == pytest.approx(np.exp(np.linalg.lstsq(design, np.log(y))[0] @ [3, 2, 1]))


def test_a_redundant_variable_is_left_out():
    table = calculated("{=LINEST({1,2,4,5},{0.1,0.2,0.3,0.4;0.3,0.6,0.9,1.2},,TRUE)")
    assert table[0] == pytest.approx([0, 14, -0.5])
    assert (table[1][0], table[3][1]) == (0, 2)


def test_a_range_is_sorted_once_and_let_go_with_it():
    values = Values(RNG.random((5, 1, 3)))
    owner = id(values.numbers)
    assert sorted_numbers(values) is sorted_numbers(values)
    del values
    assert owner not in memo._MEMOS
