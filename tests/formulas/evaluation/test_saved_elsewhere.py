"""Workbooks whose saved values are not simply what their formulas give."""

import re
import zipfile

import numpy as np
import pytest

import corrspec
from corrspec import SpecError
from corrspec.formulas.formats.precision import as_displayed
from tests.helpers import codes, invoke
from tests.workbooks import edit_part, write_model

pytestmark = pytest.mark.usefixtures("here")
SPEC = 'x ~ Uniform(1, 2); cell(x) = "Model!A1"; y = cell("Model!D1")'


def displaying(cells, formats):
    def prepare(book, sheets):
        for cell, code in formats.items():
            style = book.add_format({"num_format": code})
            sheets["Model"].set_column(f"{cell[0]}:{cell[0]}", None, style)
            if cell not in cells and not any(":" in place for place in cells):
                sheets["Model"].write_blank(cell, None, style)

    write_model(cells, prepare=prepare)
    return edit_part("m.xlsx", "xl/workbook.xml", "<calcPr ", '<calcPr fullPrecision="0" ')


def test_with_precision_as_displayed_each_cell_is_rounded_as_shown():
    cells = {"A1": "=RiskUniform(0,2)", "B1": "=A1*3+RiskOutput()", "C1": "=RiskTargetD(A1,1.7)"}
    sample = corrspec.simulate(displaying(cells, {"A1": "0", "B1": "0"}), n=1000)
    assert np.unique(sample.values[:, -1], return_counts=True)[1].tolist() == [250, 500, 250]
    assert (sample.values[:, -1] >= 6).mean() == sample.report["figures"][0]["value"] == 0.25
    assert any("precision as displayed" in note for note in sample.report["notes"])


def test_so_is_an_input_and_each_cell_of_an_array():
    sample = corrspec.simulate(displaying({"D1": "=A1/3"}, {"A1": "0.0", "D1": "0%"}), SPEC, n=50)
    assert sample["y"] == pytest.approx(np.round(np.round(sample["x"], 1) / 3, 2))
    cells = {"A1": 1, "B1:C1": "{=A1*{1,1}}", "D1": "=B1+C1"}
    sample = corrspec.simulate(displaying(cells, {"B1": "0", "C1": "0.0"}), SPEC, n=50)
    assert sample["y"] == pytest.approx(np.round(sample["x"]) + np.round(sample["x"], 1))


@pytest.mark.parametrize(
    ("code", "value", "kept"),
    [
        ("#,##0.00", 1.005, 1.01),
        ('"£"#,##0;[Red]("£"#,##0.0);"-"', -2.55, -2.6),
        ('_(* #,##0_);_(* (#,##0);_(* "-"??_);_(@_)', 1234.5, 1235),
        ("0.0%", 0.12345, 0.123),
        ('#,##0,"k"', 12_500.0, 13_000),
        ("0.00E+00", 123_456.0, 123_000),
        ("# ?/4", 1.3, 1.25),
        ("# ?/?", 0.34, 1 / 3),
        ("[>=100]0;0.0", 12.34, 12.3),
        ("d mmm yyyy", 45_000.75, 45_000.75),
        ("@", 1.5, 1.5),
        ("0", "text", "text"),
    ],
)
def test_what_a_format_keeps(code, value, kept):
    assert as_displayed(value, code) == kept


PRICES = '{=_xlfn.STOCKHISTORY("MSFT",TODAY()-9)}'


@pytest.mark.parametrize(
    "cells",
    [
        {"B1": ('=GETPIVOTDATA("Cost",$H$1,"Year",C1)', 40), "C1": 2020},
        {"B1": ('=2*CUBEVALUE("Sales","[Measures].[Total]")', 40)},
        {"B1:B2": (PRICES, 40)},
    ],
)
def test_fetched_data_keep_their_saved_values_with_a_warning(cells):
    sample = corrspec.simulate(write_model({"A1": 1, "D1": ("=A1*B1", 40)} | cells), SPEC, n=9)
    assert sample["y"] == pytest.approx(40 * sample["x"])
    (warned,) = (item for item in sample.report["warnings"] if item["code"] == "external-link")
    assert re.search(
        "No data are fetched for [A-Z]+, so the saved value stands in Model!B1", warned["message"]
    )


def test_so_do_those_behind_a_parameter():
    cells = {"B1": ('=GETPIVOTDATA("Cost",$H$1)', 40), "C1": ("=RiskNormal(B1,1)", 40)}
    report = corrspec.simulate(write_model(cells | {"D1": ("=RiskOutput()+C1", 40)}), n=9).report
    assert (report["variables"][0]["definition"], codes(report)) == ("Normal(40, 1)", ["external-link"])


@pytest.mark.parametrize(
    "fetching",
    [
        ('=GETPIVOTDATA("Cost",$H$1,"Year",A1)', 40),
        ('=GETPIVOTDATA("Cost",$H$1)*RAND()', 40),
        '=GETPIVOTDATA("Cost",H1)',
    ],
)
def test_but_not_where_a_draw_feeds_them_or_nothing_was_saved(fetching):
    with pytest.raises(SpecError, match=r"Model!B1: .*GETPIVOTDATA"):
        corrspec.simulate(write_model({"A1": 1, "B1": fetching, "D1": "=A1*B1"}), SPEC, n=9)


@pytest.mark.parametrize("cut", [lambda value: float(f"{value:.10g}"), lambda value: round(value, 10)])
def test_values_that_were_saved_to_ten_digits_pass_the_check(cut):
    draw, third = 0.333333412345678, 1 / 3
    results = {
        "B1": ("=1/3", third),
        "B2": ("=1+B1/100", 1 + third / 100),
        "B3": ("=B2^3600", (1 + third / 100) ** 3600),
        "B4": ("=INT(B1*3)", 1),
        "B5": ("=RAND()", draw),
        "B6": ("=B5-B1", draw - third),
        "B7": ("=B1/7E5", third / 7e5),
        "D1": ("=A1+B4+0*SUM(B1:B7)", 2),
    }
    cells = {cell: (formula, cut(value)) for cell, (formula, value) in results.items()}
    sample = corrspec.simulate(write_model({"A1": 1} | cells), SPEC, n=9)
    assert sample["y"] == pytest.approx(sample["x"] + 1)
    with pytest.raises(SpecError, match="B6: it works out to"):
        corrspec.simulate(write_model({"A1": 1} | cells | {"B6": ("=B5-B1", 9e-8)}), SPEC, n=9)


@pytest.mark.parametrize(("scale", "saved"), [(1, 2.9802322387695314e-09), (100, 2.98e-07)])
def test_an_xirr_that_excel_gave_up_on_passes_the_check(scale, saved):
    cells = {"A1": 1, "B1": -10, "B2": ("=A1", 1), "C1": 44000, "C2": 44365}
    sample = corrspec.simulate(write_model(cells | {"D1": (f"={scale}*XIRR(B1:B2,C1:C2)", saved)}), SPEC, n=9)
    assert sample["y"] == pytest.approx(scale * (sample["x"] / 10 - 1))
    with pytest.raises(SpecError, match="D1: it works out to"):
        corrspec.simulate(write_model(cells | {"D1": ("=XIRR(B1:B2,C1:C2)", 0.001)}), SPEC, n=9)


def test_a_workbook_that_lacks_any_one_part_is_read_or_refused():
    with zipfile.ZipFile(write_model({"A1": 1, "C1": "Total", "D1": ("=A1*RAND()", 0.5)})) as whole:
        for lost in whole.namelist():
            with zipfile.ZipFile("less.xlsx", "w") as less:
                for part in set(whole.namelist()) - {lost}:
                    less.writestr(part, whole.read(part))
            for command in ("simulate", "check", "import"):
                result = invoke(command, "less.xlsx")
                assert result.exit_code == 0 or "error: less.xlsx is" in result.stderr
                assert lost != "xl/_rels/workbook.xml.rels" or "where its sheets are" in result.stderr


def test_excel_may_part_two_sums_that_are_one_bit_apart():
    edge = 12.34567890123455  # The 15th digit turns between this and its neighbour.
    near = np.nextafter(edge, [0, np.inf])
    low, high = (near[0], edge) if f"{near[0]:.14e}" != f"{edge:.14e}" else (edge, near[1])
    write_model({"A1": 1, "B1": 111, "C1": 222, "D1": ("=A1+(B1=C1)", 1)})
    for old, new in ((111, low), (222, high)):
        edit_part("m.xlsx", "xl/worksheets/sheet1.xml", f"<v>{old}</v>", f"<v>{float(new)!r}</v>")
    sample = corrspec.simulate("m.xlsx", SPEC, n=10)
    assert sample["y"] == pytest.approx(sample["x"] + 1) and not sample.report["warnings"]
