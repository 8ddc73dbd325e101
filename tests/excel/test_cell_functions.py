import datetime
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import corrspec
from corrspec.excel.cells import cache, functions
from tests.excel.real_xlwings import OMITTED
from tests.helpers import EXAMPLE, invoke

NOT_AVAILABLE, SPILL, CALC = -2146826246, -2146826243, -2146826238
COLUMN = [[statement] for statement in EXAMPLE.split("; ")]
IN_PIECES = [
    ["X ~ Exponential(", 1.0, ")"],
    [None, "", None],
    ["Y ~ Uniform(0,", Decimal("1.00"), ")"],
    ["corr(X, Y) =", 0.6, "weight 10"],
    ["method anneal(Nsim =", 64.0, ")"],
]
PAIR = "X ~ Exponential(1); Y ~ Uniform(0, 1)"
MATRIX = [[None, "y", "x"], ["Y", 1.0, None], ["X", 0.6, 1.0]]
INVALID = [[1.0, 0.9, 0.9], [0.9, 1.0, -0.9], [0.9, -0.9, 1.0]]
DATA = np.column_stack(
    [np.random.default_rng(0).gamma(2, size=200), np.random.default_rng(1).poisson(4, 200)]
).tolist()


def command_line(text, *options):
    header, *rows = invoke("sample", "-", *options, input=text).stdout.splitlines()
    return [header.split(","), *([*map(float, row.split(","))] for row in rows)]


@pytest.mark.parametrize(
    "spec",
    [
        EXAMPLE,
        [[EXAMPLE]],
        COLUMN,
        IN_PIECES,
        [[statement + ";" for (statement,) in COLUMN]],
        [["\r\n".join(EXAMPLE.split("; "))]],
    ],
)
def test_every_shape_of_spec_gives_the_command_lines_numbers(cell, spec):
    expected = command_line(EXAMPLE)
    assert cell("CS_SAMPLE", spec) == expected
    assert cell("CS_DRAW", spec, "y", 7.0) == expected[7][1]
    assert cell("CS_STATS", spec)[1][:2] == ["X", pytest.approx(np.mean([row[0] for row in expected[1:]]))]
    assert cell("CS_CHECK", spec)[:2] == [["Status", "OK"], ["Method", "anneal"]]


@pytest.mark.parametrize("blank", [OMITTED, None, "", [[None]]])
def test_blank_arguments_take_their_defaults(cell, blank):
    assert cell("CS_SAMPLE", EXAMPLE + "; seed 3", blank, blank, blank, blank) == command_line(
        EXAMPLE, "--seed", 3
    )
    assert cell("CS_NEAREST", INVALID, blank) == cell("CS_NEAREST", INVALID)
    assert (
        cell("CS_CORRELATE", DATA, [[1.0, 0.5], [0.5, 1.0]], blank, blank, blank)
        == corrspec.correlate(DATA, [[1, 0.5], [0.5, 1]]).tolist()
    )


@pytest.mark.parametrize("ten", [10.0, [[10.0]], Decimal(10), "10"])
def test_counts_and_headers(cell, ten):
    assert cell("CS_SAMPLE", EXAMPLE + "; seed 3", ten, 0.0, False) == command_line(EXAMPLE, "-n", 10)[1:]


def test_a_matrix_as_the_last_argument(cell):
    expected = command_line(PAIR + "; corr(X, Y) = 0.6")
    assert cell("CS_SAMPLE", PAIR, None, None, None, MATRIX) == expected
    assert cell("CS_DRAW", PAIR, [["X"]], [[1000.0]], None, None, MATRIX) == expected[1000][0]
    assert cell("CS_STATS", PAIR, None, None, MATRIX)[2][-1] == max(row[1] for row in expected[1:])
    assert ["Correlation", "Y, X: target 0.6, achieved 0.600000"] in cell(
        "CS_CHECK", PAIR, None, None, MATRIX
    )


def test_a_path_starts_from_the_workbook_and_edits_are_noticed(cell, tmp_path):
    book = tmp_path / "book.xlsm"
    (tmp_path / "specs").mkdir()
    assert "There is no file" in cell("CS_DRAW", r"specs\a.corr", "X", 1.0, workbook=book)
    for shift, value in ((0, 1), (0, 2), (5, 2)):
        (tmp_path / "specs" / "a.corr").write_text(f'X ~ Empirical(column("d.csv", "x")) shift({shift})')
        (tmp_path / "specs" / "d.csv").write_text(f"x\n{value}\n")
        assert cell("CS_DRAW", r"specs\a.corr", "X", 1.0, workbook=book) == value + shift
    assert "Save it" in cell("CS_SAMPLE", "specs/a.corr")


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (
            ("CS_SAMPLE", [["X ~ Normal(0, 1)\n# two lines"], [None], ["Y ~ Normal(0, -1)"]]),
            "Row 3 of the spec: sd cannot be negative",
        ),
        (
            ("CS_SAMPLE", [["X ~ Normal(0, 1)"], ["X ~ Normal(0, 2)"]]),
            "Row 2 of the spec: X is declared twice: here and on row 1.",
        ),
        (("CS_SAMPLE", "X ~ Nrml(0, 1); Y ~ Normal(0)"), "Did you mean Normal? (and 1 more error)"),
        (
            ("CS_STATS", [["X ~ Normal(0, 1)", None], ["samples 5", NOT_AVAILABLE]]),
            "Row 2 of the spec holds the error #N/A",
        ),
        (("CS_SAMPLE", [["X ~ Normal(0,", SPILL, ")"]]), "Row 1 of the spec holds the error #SPILL!"),
        (("CS_SAMPLE", [["X ~ Normal(0,", datetime.datetime(2026, 1, 2), ")"]]), "holds a date"),
        (("CS_SAMPLE", None), "The spec is empty"),
        (("CS_SAMPLE", EXAMPLE, 2.7), "whole number"),
        (("CS_SAMPLE", EXAMPLE, NOT_AVAILABLE), "n is the error #N/A"),
        (("CS_SAMPLE", EXAMPLE, None, CALC), "seed is the error #CALC!"),
        (("CS_SAMPLE", EXAMPLE, True), "n is TRUE"),
        (("CS_SAMPLE", EXAMPLE, [[1.0, 2.0]]), "one cell"),
        (("CS_SAMPLE", EXAMPLE, None, None, "maybe"), "TRUE or FALSE"),
        (("CS_SAMPLE", EXAMPLE, 2e6), "the limit is 1,048,575"),
        (
            ("CS_SAMPLE", PAIR, None, None, None, [[None, "X", "Z"], ["X", 1.0, 0.5]]),
            "the matrix, row 1, column 3: the label Z",
        ),
        (("CS_SAMPLE", "x" * 400 + " ~ Normal(0, 1); t = " + "y" * 400), "yyy..."),
        (("CS_DRAW", EXAMPLE, "Z", 1.0), "no variable or output Z"),
        (("CS_DRAW", EXAMPLE, "X", 65.0), "from 1 to 64"),
        (("CS_DRAW", EXAMPLE, "X", 1.5), "whole number"),
        (("CS_DRAW", EXAMPLE, "X", None), "trial is blank"),
        (("CS_NEAREST", [[1.0, NOT_AVAILABLE], [0.5, 1.0]]), "row 1, column 2: there is the error #N/A"),
        (("CS_NEAREST", [[1.0, 1.5], [1.5, 1.0]]), "from -1 to 1"),
        (("CS_NEAREST", INVALID, [[1.0, 1.0], [1.0, 1.0]]), "has 2 rows"),
        (
            ("CS_CORRELATE", [[1.0, 2.0], [None, 3.0], [2.0, 1.0]], [[1.0, 0.5], [0.5, 1.0]]),
            "row 2, column 1: a number is missing",
        ),
        (("CS_CORRELATE", DATA, INVALID), "has 3 rows"),
        (("CS_CORRELATE", DATA, MATRIX, None, "rank"), "no measure rank"),
    ],
)
def test_a_mistake_is_one_short_message(cell, call, expected):
    message = cell(*call)
    assert message.startswith("#corrspec: ")
    assert expected in message
    assert len(message) <= 255


def test_check_shows_warnings_and_errors_in_rows_that_fit_a_cell(cell):
    rows = cell("CS_CHECK", [[f"{name} ~ Normal(0, 1)"] for name in "ABC"] + [["corr(A, B, C) = -0.9"]])
    assert rows[0] == ["Status", "CHECK: 2 warnings"]
    assert rows[1][1].startswith(
        "Row 4 of the spec: The correlations are inconsistent: no sample can have corr(A, B) = -0.9 (row 4)"
    )
    assert all(len(row) == 2 and len(row[1]) <= 255 for row in rows)
    assert [row[0] for row in cell("CS_CHECK", "X ~ Normal(0, -1); Y ~ Gama(1, 1)")] == [
        "Status",
        "Error",
        "Error",
    ]


def test_a_value_that_is_not_finite_is_not_a_blank(cell):
    assert cell("CS_SAMPLE", "X ~ Uniform(-2, -1); t = ln(X)", 1.0)[1][1] == "#NUM!"


@pytest.mark.parametrize(
    ("measure", "statistic"),
    [("Pearson", stats.pearsonr), ("spearman", stats.spearmanr), ("kendall", stats.kendalltau)],
)
def test_own_columns_keep_their_values_and_meet_the_matrix(cell, measure, statistic):
    header, *rows = cell("CS_CORRELATE", [["x", "y"], *DATA, [None, None]], MATRIX, None, measure, 2.0)
    assert header == ["x", "y"]
    assert (np.sort(rows, axis=0) == np.sort(DATA, axis=0)).all()
    assert statistic(*np.transpose(rows)).statistic == pytest.approx(0.6, abs=1e-4)


def test_a_compromise_on_own_columns_is_told(cell):
    data = np.random.default_rng(0).normal(size=(300, 3))
    assert (
        "warning: The correlations are inconsistent" in cell("CS_CORRELATE", data.tolist(), INVALID)[300][0]
    )
    with pytest.warns(UserWarning) as caught:
        corrspec.correlate(data, INVALID)
    assert "inconsistent" in str(caught[0].message)
    assert not re.search(r"line \d", str(caught[0].message))


@pytest.mark.parametrize("corner", [None, "Correlations"])
def test_nearest_keeps_labels_and_takes_weights_by_label(cell, corner):
    matrix = [[corner, "A", "B", "C"], ["A", 1.0, None, None], ["B", 0.9, 1.0, None], ["C", 0.9, -0.9, 1.0]]
    header, *rows = cell(
        "CS_NEAREST",
        matrix,
        [[None, "C", "B", "A"], ["C", None, 1.0, 5.0], ["B", None, None, 1.0], ["A", None, None, None]],
    )
    assert (header, [row[0] for row in rows]) == (["", "A", "B", "C"], ["A", "B", "C"])
    assert rows[0][1:] == pytest.approx([1, 0.35569, 0.74697], abs=1e-5)
    assert corrspec.nearest(INVALID)[0] == pytest.approx([1, 0.5, 0.5])


def test_ten_thousand_draws_cost_one_sampling_and_the_cache_is_bounded(monkeypatch):
    runs, run = [], cache.api.sample
    monkeypatch.setattr(cache.api, "sample", lambda plan: runs.append(1) or run(plan))
    draws = [
        functions.draw("Z ~ Normal(3, 4)", "Z", trial, 10_000, None, None, Path.cwd)
        for trial in range(1, 10_001)
    ]
    assert (draws, len(runs)) == (run("Z ~ Normal(3, 4)", n=10_000)["Z"].tolist(), 1)
    for seed in range(2 * cache.MOST_RUNS):
        functions.draw("Z ~ Normal(3, 4)", "Z", 1, 2, seed, None, Path.cwd)
    assert len(cache._recent) == cache.MOST_RUNS
