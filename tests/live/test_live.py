import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.utils import get_column_letter

import corrspec
from corrspec.live.layout import CHANGED, MATCHES, STALE
from corrspec.live.rewriting import Rewriting
from tests.helpers import invoke
from tests.live.spreadsheet import run_macro
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")
ROOT, TRIALS = Path(__file__).parents[2], 40
CASH, CASH_SPEC = ROOT / "workbooks/cash_flow.xlsx", ROOT / "samples/cash_flow.corr"
CALLS = [
    "Normal(A1,A2)",
    "Triang(1,A2,A1)",
    "Pert(1,A2,A1)",
    "Uniform(-A2,A1)",
    "Lognorm(A1,A2,RiskTruncate(8,),RiskShift(A2))",
    "Normal(A1,A2,RiskTruncate(9,15))",
    "Lognorm2(A4,A4)",
    "Gamma(A2,A1)",
    "Weibull(A2,A1)",
    "Expon(A1)",
    "BetaGeneral(A2,3,1,A1)",
    "Pearson5(A1,A2)",
    "Extvalue(A1,A2)",
    "Logistic(A1,A2)",
    "Loglogistic(1,A2,A1)",
    "Pareto(A1,A2)",
    "Bernoulli(A4)",
    "Binomial(12,A4)",
    "IntUniform(1,A5)",
    "Poisson(A5)",
    "Normal(B1,1)",
    "Discrete({1,2,5},{3,3,1})",
]
RISK = {
    **{"A1": 10, "A2": 2, "A3": 1.5, "A4": 0.3, "A5": 4},
    **{f"B{row}": f"=Risk{call}" for row, call in enumerate(CALLS, start=1)},
    "C1": '=RiskOutput("total")+SUM(B1:B22)*A3',
    "C2": "=RiskMean(C1)",
    "C3": "=RiskKurtosis(C1)",
    "Live!A1": '="RiskNormal(1,2) <&>"&Model!B1',
}
RAND = {
    **{"A1": 10, "A2": 2, "A3": 1.5},
    "B1": "=NORMINV(RAND(),A1,A2)",
    "B2": "=IF(RAND()<0.4,RANDBETWEEN(1,6),RAND()*A2)",
    "B3": "=NORMINV(RAND(),B1,1)",
    "C1": "=SUM(B1:B3)*A3",
}


def live(*arguments, target="live.xlsx", code=0):
    result = invoke("excel", "live", *map(str, arguments), "-o", target, "-n", str(TRIALS), "--seed", "3")
    assert result.exit_code == code, (result.stderr, result.exception)
    return result.stderr


def outputs(path, spec, cells):
    sample = corrspec.simulate(path, spec and corrspec.load(spec), n=TRIALS, seed=3)
    return [np.asarray(sample[name]) for name in cells or sample.names[-1:]]


def edited(path, changes):
    book = openpyxl.load_workbook(path)
    for (sheet, cell), value in changes.items():
        book[sheet][cell] = value
    book.save("edited.xlsx")
    return "edited.xlsx"


def test_libreoffice_gives_the_trials_of_simulate_before_and_after_edits(tmp_path):
    names = openpyxl.load_workbook(CASH).defined_names
    sheet, rate = next(names[next(name for name in names if "discount" in name)].destinations)
    both = {("Model", "A3"): 1.25, ("Model", "A1"): 11, ("Model", "A2"): 2.5}
    cases = {
        "cash": (
            CASH,
            CASH_SPEC,
            {"irr": "Results!B4", "value": "Results!B3"},
            {(sheet, rate.replace("$", "")): 0.13},
        ),
        "risk": (
            write_model(RISK, path="risk.xlsx"),
            None,
            {"total": "Model!C1"},
            both | {("Model", "A4"): 0.3},
        ),
        "rand": (write_model(RAND, path="rand.xlsx"), None, {}, both),
    }
    lines, wanted = [], {}
    for case, (path, spec, cells, changes) in cases.items():
        live(path, *filter(None, [spec]), target=f"{case}_live.xlsx")
        lines.append(f'Load("{Path(f"{case}_live.xlsx").resolve().as_uri()}")')
        results = "Live_2" if case == "risk" else "Live"
        for stage in ("before", "after"):
            if stage == "after":
                lines += [
                    f'At("{sheet}", "{cell}").setValue({value})' for (sheet, cell), value in changes.items()
                ]
                lines.append("book.calculateAll()")
            lines.append(f'Dump("{case} status", At("{results}", "A2"))')
            found = outputs(edited(path, changes) if stage == "after" else path, spec, cells)
            for index, (values, place) in enumerate(zip(found, cells.values() or ["Model!C1"], strict=True)):
                label, letter = f"{case} {stage} {index}", get_column_letter(3 + 4 * index)
                wanted[f"{label} table"] = wanted[f"{label} stepped"] = values
                lines += [
                    f'Dump("{label} table", At("PMTable", "{letter}4:{letter}{TRIALS + 3}"))',
                    f"For trial = 1 To {TRIALS}",
                    f'At("{results}", "B3").setValue(trial)',
                    'Dump("{} stepped", At("{}", "{}"))'.format(label, *place.split("!")),
                    "Next",
                ]
        if case == "risk":
            lines += ['At("Model", "A5").setValue(5)', f'Dump("risk status", At("{results}", "A2"))']
        lines.append("book.close(True)")
    found = run_macro(lines, tmp_path)
    for label, values in wanted.items():
        np.testing.assert_allclose(found[label], values, rtol=1e-9, err_msg=label)
    assert found["cash status"] == found["rand status"] == [MATCHES, CHANGED]
    assert found["risk status"] == [MATCHES, CHANGED, STALE]


@pytest.mark.parametrize(
    ("call", "formula"),
    [
        ("RiskStdDev(C1)", "=_xlfn.STDEV.S(total.live)"),
        ("PsiPercentile(C1,0.9)", "=_xlfn.PERCENTILE.INC(total.live,0.9)"),
        ("VoseSimMean(C1)", "=AVERAGE(total.live)"),
        ("RiskTarget(C1,3)", "=NA()"),
    ],
)
def test_a_statistic_takes_the_formula_that_it_declares(call, formula):
    live(write_model({"B1": "=RiskNormal(3,1)", "C1": '=RiskOutput("total")+B1', "C2": "=" + call}))
    assert openpyxl.load_workbook("live.xlsx")["Model"]["C2"].value == formula


def test_other_parts_keep_their_bytes_and_the_table_has_excels_form():
    live(CASH, CASH_SPEC)
    with zipfile.ZipFile(CASH) as old, zipfile.ZipFile("live.xlsx") as new:
        changed = {part for part in old.namelist() if old.read(part) != new.read(part)}
        sheets = "".join(new.read(part).decode() for part in new.namelist() if "worksheets/sheet" in part)
    listing = {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"}
    assert all(re.fullmatch(r"xl/worksheets/sheet\d.xml", part) for part in changed - listing)
    assert '<c r="C4"><f t="dataTable" ref="C4:C43" dt2D="0" dtr="0" r1="A1"/><v>' in sheets
    book, (value,) = openpyxl.load_workbook("live.xlsx", data_only=True), outputs(CASH, CASH_SPEC, ["value"])
    assert book["Results"]["B3"].value == pytest.approx(value[0])
    assert book["Live"]["G7"].value == pytest.approx(np.percentile(value, 80))
    assert book["Live"]["A2"].value == MATCHES
    assert {"PM_Index", "PM_Trials", "PM_Meta", "unit_cost", "unit_cost.MD"} <= set(book.defined_names)


def test_add_in_calls_are_gone_and_text_stays():
    assert "Model!C3" in live(write_model(RISK))
    formulas, values = (openpyxl.load_workbook("live.xlsx", data_only=flag) for flag in (False, True))
    assert not [cell for row in formulas["Model"].values for cell in row if "Risk" in str(cell)]
    assert values["Model"]["C2"].value == pytest.approx(outputs("m.xlsx", None, ["total"])[0].mean())
    assert values["Live"]["A1"].value.startswith(
        f"RiskNormal(1,2) <&>{values['Model']['B1'].value:.12f}"[:26]
    )


def test_shared_formulas_a_calculation_chain_and_anonymous_draws():
    write_model(
        {"A1": 1, **{f"B{row}": "=RAND()" for row in range(1, 311)}, "C1": "=SUM(B1:B310)"}, path="plain.xlsx"
    )
    with zipfile.ZipFile("plain.xlsx") as old, zipfile.ZipFile("m.xlsx", "w") as new:
        chain = '<Relationship Id="c" Type="x/calcChain" Target="calcChain.xml"/></Relationships>'
        for part in old.namelist():
            text = (
                old.read(part).decode().replace("<f>RAND()", '<f t="shared" si="0" ref="B1:B310">RAND()', 1)
            )
            text = text.replace("<f>RAND()</f>", '<f t="shared" si="0"/>')
            new.writestr(part, text.replace("</Relationships>", chain) if "workbook.xml" in part else text)
        new.writestr("xl/calcChain.xml", "<calcChain/>")
    Path("s.corr").write_text('x ~ Normal(0, 1)\ncell(x) = "B1"\ntotal = cell("C1")')
    live("m.xlsx", "s.corr")
    with zipfile.ZipFile("live.xlsx") as copy:
        everything = str(copy.namelist()) + "".join(copy.read(part).decode() for part in copy.namelist())
    assert not re.search(r'calcChain|RAND\(|t="shared"', everything)
    book = openpyxl.load_workbook("live.xlsx", data_only=True)
    assert book["Model"]["C1"].value == pytest.approx(outputs("m.xlsx", "s.corr", ["total"])[0][0])


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("=RiskPoisson(RiskUniform(1,2))", "random parameter"),
        ("=RiskCompound(RiskPoisson(2),RiskNormal(1,2))", "not one draw"),
        ("=_xlfn.LAMBDA(_xlpm.x,_xlpm.x*RAND())(2)", "many times"),
    ],
)
def test_what_excel_cannot_follow_is_refused_with_its_cell(formula, words):
    message = live(write_model({"B1": formula, "C1": "=RiskOutput()+B1"}), code=1)
    assert "Model!B1" in message and words in message and not Path("live.xlsx").exists()


def test_nothing_is_replaced_and_a_taken_name_or_wrong_ending_is_refused():
    before = Path(write_model(RAND)).read_bytes()
    assert "exists already" in live("m.xlsx", target="m.xlsx", code=1)
    assert Path("m.xlsx").read_bytes() == before
    assert "ends in .xlsx" in live("m.xlsx", target="live.xlsm", code=1)
    assert "PM_Index already" in live(write_model(RAND, {"PM_Index": "=Model!$A$1"}), code=1)


def test_a_copy_that_would_differ_from_the_run_is_not_written(monkeypatch):
    store = Rewriting._store
    monkeypatch.setattr(Rewriting, "_store", lambda self, name, values: store(self, name, values[::-1]))
    assert "where the run gives" in live(write_model(RAND), code=1)
    assert [path.name for path in Path().iterdir()] == ["m.xlsx"]


def test_macros_and_an_empty_input_cell_survive():
    Path("vba.bin").write_bytes(b"macros")
    write_model({"C3": "=B1*2+A3"}, path="m.xlsm", prepare=lambda book, _: book.add_vba_project("vba.bin"))
    Path("s.corr").write_text(
        'x ~ Normal(0, 1)\ncell(x) = "B1"\ny ~ Poisson(3)\ncell(y) = "A3"\nz = cell("C3")'
    )
    assert "ends in .xlsm" in live("m.xlsm", "s.corr", code=1)
    live("m.xlsm", "s.corr", target="live.xlsm")
    with zipfile.ZipFile("live.xlsm") as copy:
        assert copy.read("xl/vbaProject.bin") == b"macros"
        assert re.findall(r'<c r="(\w+)"', copy.read("xl/worksheets/sheet1.xml").decode()) == [
            "B1",
            "A3",
            "C3",
        ]


def test_an_events_uniforms_fill_its_steps_so_that_a_new_chance_is_met():
    live(write_model({"A1": 0.25, "B1": "=RiskBernoulli(A1)", "C1": "=RiskOutput()+B1*2"}))
    rows = [*openpyxl.load_workbook("live.xlsx")["Sample"].values][3 : 3 + TRIALS]
    np.testing.assert_allclose(sorted(row[-1] for row in rows), (np.arange(TRIALS) + 0.5) / TRIALS)
