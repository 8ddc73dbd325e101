import datetime
import shutil

import numpy as np
import openpyxl
import pytest

import corrspec
from tests.helpers import ROOT, codes, invoke, refused
from tests.libreoffice import recalculated
from tests.workbooks import simulated, stopped, write_model

pytestmark = pytest.mark.usefixtures("here")
MODEL, MODEL_SPEC = ROOT / "workbooks" / "cash_flow.xlsx", ROOT / "samples" / "cash_flow.corr"
SPEC = 'y = cell("Model!B1"); x ~ Uniform(1, 2); cell(x) = "Model!A1"; samples 20\n'


def test_the_cash_flow_model_matches_libreoffice(here):
    before = MODEL.read_bytes()
    sample = corrspec.simulate(MODEL, corrspec.load(MODEL_SPEC), n=20)
    assert sample.names == [
        "investment",
        "volume",
        "growth",
        "price",
        "unit_cost",
        "irr",
        "value",
        "loses_money",
    ]
    book = openpyxl.load_workbook(MODEL)
    for trial, row in enumerate(sample.values):
        for offset, value in enumerate(row[:5]):
            book["Assumptions"].cell(3 + offset, 2, value)
        book.save(f"trial{trial}.xlsx")
    copies = recalculated([here / f"trial{trial}.xlsx" for trial in range(20)], here)
    expected = [
        [openpyxl.load_workbook(copy, data_only=True)["Results"][cell].value for cell in ("B4", "B3")]
        for copy in copies
    ]
    assert sample.values[:, 5:7] == pytest.approx(np.array(expected), rel=1e-9)
    assert (codes(sample.report), MODEL.read_bytes()) == ([], before)


def test_verify_checks_the_inputs_and_with_the_model_the_outputs():
    assert invoke("simulate", MODEL, MODEL_SPEC, "-n", 50, "-o", "r.xlsx").exit_code == 0
    assert "Only the inputs were checked" in invoke("verify", "r.xlsx").stderr
    assert invoke("verify", "r.xlsx", MODEL).exit_code == 0
    for cell in ("F3", "A3"):
        book = openpyxl.load_workbook("r.xlsx", data_only=True)
        book["Samples"][cell] = 0.5
        book.save("edited.xlsx")
        results = [invoke("verify", "edited.xlsx"), invoke("verify", "edited.xlsx", MODEL)]
        assert [result.exit_code for result in results] == [1, 1]
        assert f"Samples!{cell}" in results[1].stderr
        # Without the model, an edited output shows only in the figures that no longer follow from it.
        assert (f"Samples!{cell}" in results[0].stderr) == (cell == "A3")


def add_table(_, sheets):
    sheets["Model"].add_table(
        "D1:E3",
        {
            "name": "Parts",
            "data": [[2, 10], [3, 20]],
            "columns": [{"header": "Unit count"}, {"header": "Cost"}],
        },
    )


@pytest.mark.parametrize(
    ("cells", "names", "factor"),
    [
        ({"B1": ("=+A1 * 2\n+ A1", 3)}, {}, 3),
        (
            {"B1": ("=A1*rate*twice*local", 30), "C1": 5},
            {"rate": "=3", "twice": "=1+1", "Model!local": "=Model!$C$1"},
            30,
        ),
        (
            {
                "B1": ("=SUM('Bob''s 1:Last'!A1)", 5),
                "Bob's 1!A1": ("=Model!A1*2", 2),
                "Last!A1": ("=Model!A1*3", 3),
            },
            {},
            5,
        ),
        ({"B1": ("=SUM(C:C)+SUM(9:9)", 6), "C5": ("=A1*2", 2), "F9": ("=A1*4", 4)}, {}, 6),
        (
            {
                "B1": ("=A1*SUMPRODUCT(Parts[Unit count],Parts[[#Data],[Cost]])+G2", 90),
                "G2": ("=Parts[[#This Row],[Cost]]*A1", 10),
            },
            {},
            90,
        ),
        ({"B1": ("=OFFSET(H1,2,0)", 7), "H3": ("=A1*7", 7), "H4": "=NOSUCH(1)"}, {}, 7),
        ({"B1": ('=INDIRECT("Other!A"&3)', 7), "Other!A3": ("=Model!A1*7", 7)}, {}, 7),
        ({"B1": ("=SUM(A1:INDEX(A1:A3,2))+SUM(A1:A2 A1:A1)", 3), "A2": ("=A1", 1)}, {}, 3),
        ({"B1:B1": ("=SUM(D2:D3*E2:E3)*A1", 80)}, {}, 80),
        ({"B1": ("=H2", 3), "H1:H2": ("=D2:D3*A1", 2), "H2": 3}, {}, 3),
        ({"B1": ("=G3", 3), "G3": ("=counts*A1", 3)}, {"counts": "=Model!$D$2:$D$3"}, 3),
        ({"B1": ("=A1*ROW(B1)*(C1-DATE(2026,1,1))", 9), "C1": datetime.date(2026, 1, 10)}, {}, 9),
        ({"B1": ("=SUMIF(D2:D3,3,H2)", 4), "H3": ("=4*A1", 4)}, {}, 4),
        (
            {"B1": ('=IF(C1="",A1,0)*IF(C2,2,0)*IFERROR(C3,5)', 10), "C2": True, "C3": ("=1/0", "#DIV/0!")},
            {},
            10,
        ),
    ],
)
def test_ways_to_refer_to_cells(cells, names, factor):
    write_model({"A1": 1, **cells}, names, prepare=add_table)
    columns, report = simulated(SPEC)
    assert list(columns) == ["x", "y"]
    assert columns["y"] == pytest.approx(factor * columns["x"])
    assert codes(report) == []


def test_a_spill_that_changes_size_is_followed():
    def spill(_, sheets):
        sheets["Model"].write_dynamic_array_formula("C1:C1", "=SEQUENCE(INT(A1*A1))", None, 1)

    write_model({"A1": 1, "B1:B1": ("=SUM(_xlfn.ANCHORARRAY(C1))", 1)}, prepare=spill)
    columns, _ = simulated(SPEC)
    assert columns["y"].tolist() == [sum(range(int(x * x) + 1)) for x in columns["x"]]


def test_series_constants_and_expressions_go_into_cells():
    write_model(
        {"A1": 1, "A2": 1, "A3": ("=1+0", 1), "A4": 1, "B1": ("=(A1+2*A2)*A3+A4", 4)},
        {"flows": "=Model!$A$1:$A$2"},
    )
    columns, _ = simulated(
        'z = y + 1; y = cell("B1"); flows[2] ~ Normal(0, 1); k = 7; cell(k) = "A3"; w = flows[1]^2; cell(w) = "A4"'
    )
    assert columns["z"] == pytest.approx(
        (columns["flows[1]"] + 2 * columns["flows[2]"]) * 7 + columns["flows[1]"] ** 2 + 1
    )


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (
            {"B1": ("=C1+1", 6), "C1": ("=A1*2", 5)},
            "cell Model!C1: it works out to 2 here, and was saved as 5",
        ),
        (
            {"B1": ("=IFERROR(C1,0)", 2), "C1": ("=MyMacro(A1)", 2)},
            "cell Model!C1: the function MyMacro is not supported",
        ),
        ({"B1": ("=IFERROR(C1,0)+A1", 1), "C1": ("=SUM(B1:B2)", 1)}, "circular reference"),
        ({"B1": ("=A1+ABS(1,2)", 1)}, "cell Model!B1: ABS cannot take 2 arguments"),
        ({"B1": ("=A1*missing", 1)}, "cell Model!B1: it uses missing"),
        ({"B1": ("=A1*[1]Rates!B2", 3)}, "links are never followed"),
    ],
)
def test_a_problem_on_the_path_stops_the_run_and_one_elsewhere_does_not(cells, cause):
    write_model({"A1": 1, **cells})
    assert cause in stopped(SPEC)
    write_model({"A1": 1, **cells, "Z1": ("=A1", 1)})
    assert codes(simulated(SPEC.replace("B1", "Z1"))[1]) == []


@pytest.mark.parametrize(
    ("cells", "code", "named"),
    [
        ({"B1": "=A1*2"}, "no-saved-values", "1 formula"),
        ({"B1": ("=A1*2", 0)}, "no-saved-values", "1 formula"),
        ({"B1": ("=A1+C1", 1.3), "C1": ("=NOW()", 0.3)}, "volatile", "NOW in Model!C1"),
        ({"B1": ("=A1*C1", 3), "C1": ("=[1]Rates!B2", 3)}, "external-link", "Model!C1"),
        ({"B1": ("=A2", 3), "A2": 3}, "input-unused", "x"),
    ],
)
def test_warnings(cells, code, named):
    write_model({"A1": 1, **cells})
    first = simulated(SPEC)[1]["warnings"][0]
    assert (first["code"], named in first["message"]) == (code, True)


@pytest.mark.parametrize("otherwise", ["SQRT(-1)", '"none"', '""'])
def test_trials_with_an_error_are_counted_and_never_zero(otherwise):
    write_model({"A1": 1, "B1": (f"=IF(A1<1.75,A1,{otherwise})", 1)})
    columns, report = simulated(SPEC)
    assert (np.isnan(columns["y"]) == (columns["x"] >= 1.75)).all()
    assert (
        f"is an error, or no number, in 5 of 20 rows. The first is row {np.argmax(columns['x'] >= 1.75) + 1}."
        in report["warnings"][0]["message"]
    )


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (SPEC.replace("Model!A1", "Modle!A1"), "Did you mean Model?"),
        (SPEC.replace("Model!B1", "Model!B9"), "Model!B9 is empty"),
        (SPEC.replace("Model!A1", "A1"), "several sheets"),
        (SPEC.replace("Model!A1", "Model!A1:A2"), "is 2 cells"),
        (SPEC.replace("Model!A1", "Model!A1#2"), "no random call number 2"),
        (SPEC.replace("Model!B1", "reslt"), "Did you mean result?"),
        (SPEC + 'z ~ Normal(0, 1); cell(z) = "Model!A1"', "Two inputs go to Model!A1"),
        (SPEC + 'cell(y) = "Model!A2"', "cannot also go into it"),
        (SPEC + "z = cell(3)", "text in quotes"),
        ("z ~ Normal(0, 1)", "Nothing in the spec is tied"),
    ],
)
def test_mistakes_in_the_spec(spec, cause):
    write_model({"A1": 1, "B1": ("=A1", 1), "Other!A1": 1}, {"result": "=Model!$B$1"})
    assert cause in stopped(spec)


def test_a_spec_for_a_model_is_not_sampled_without_it():
    assert "corrspec simulate" in refused(SPEC)


def test_the_model_is_never_written_over(here):
    shutil.copy(MODEL, "m.xlsx")
    assert invoke("simulate", "m.xlsx", MODEL_SPEC, "-o", "m.xlsx").exit_code == 1
    assert (here / "m.xlsx").read_bytes() == MODEL.read_bytes()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MODEL.read_bytes()[:3000], "corrupt"),
        (b"\xd0\xcf\x11\xe0" + bytes(500) + "EncryptedPackage".encode("utf-16-le"), "password"),
        (b"\xd0\xcf\x11\xe0" + bytes(500), "old .xls"),
    ],
    ids=["corrupt", "password", "xls"],
)
def test_unreadable_files(here, content, cause):
    (here / "m.xlsx").write_bytes(content)
    assert cause in stopped(SPEC)


def test_an_oversized_file(monkeypatch):
    shutil.copy(MODEL, "m.xlsx")
    monkeypatch.setattr(corrspec.core.limits, "UNZIPPED_BYTES", 1000)
    assert "too large" in stopped(SPEC)


@pytest.mark.parametrize("statement", ["quantity = 2 * x", "quantity = 7"])
def test_a_name_that_does_not_reach_the_workbook_warns(statement):
    write_model({"A1": 1, "A2": 5, "B1": ("=A1*quantity", 5)}, {"quantity": "=Model!$A$2"})
    assert codes(simulated(SPEC + statement)[1]) == ["name-not-linked"]
