"""A Register is the Events that its rows stand for, wherever a spec runs."""

from pathlib import Path

import numpy as np
import pytest

import corrspec
from corrspec.compiler.registers.expansion import with_registers
from corrspec.core.diagnostics import Findings
from corrspec.excel.cells import functions
from corrspec.language.statements import Copula
from corrspec.tables.source import Tables
from tests.helpers import ROOT, codes, invoke, refused
from tests.workbooks import simulated, write_model

HEAD = "ID,Risk,Probability,Min,Most likely,Max,Status,Distribution\n"
ROWS = "R1,Late delivery,35%,40,90,260\nR2,Flood,15%,100,300,900\nR3,Appeal,10%,1,2,3,Closed\n"
RISKS = 'risks ~ Register(table("r.csv"))\n'
TYPED = "`Late delivery` ~ Event(35%, PERT(40, 90, 260)); Flood ~ Event(15%, PERT(100, 300, 900))\n"


@pytest.fixture(autouse=True)
def register(here):
    write(HEAD + ROWS)


def write(text):
    Path("r.csv").write_text(text, encoding="utf-8")


def definitions(spec=RISKS):
    return {column.name: column.definition for column in corrspec.compile(spec).columns}


@pytest.mark.parametrize(
    ("short", "long"),
    [
        (
            "t = sum(risks); m = max(risks, 50)",
            "t = `Late delivery` + Flood; m = max(`Late delivery`, Flood, 50)",
        ),
        ("corr(risks) = 0.2", "corr(`Late delivery`, Flood) = 0.2"),
        ("corr(R1, R2) = 0.2; t = 2 * r2", "corr(`Late delivery`, Flood) = 0.2; t = 2 * Flood"),
        ("x ~ Normal(mean(risks), 1)", "x ~ Normal(mean(`Late delivery`, Flood), 1)"),
    ],
)
def test_it_gives_the_sample_of_the_typed_spec(short, long):
    ours, typed = corrspec.sample(RISKS + short, n=200), corrspec.sample(TYPED + long, n=200)
    assert ours.names == typed.names
    np.testing.assert_array_equal(ours.values, typed.values)


def test_a_copula_takes_the_list():
    spec, _ = with_registers(corrspec.parse(RISKS + "copula(risks) = t(4)"), Tables(None), Findings())
    assert [name.text for name in spec.all(Copula)[0].names] == ["Late delivery", "Flood"]


def test_the_sample_file_has_the_mean_that_its_rows_give():
    sample = corrspec.sample(corrspec.load(ROOT / "samples" / "risk_register.corr"))
    exposure = sample.values[:, sample.names.index("exposure")]
    mean = 0.35 * 110 + 0.05 * 2200 / 6 + 0.2 * 190 + 0.4 * 55 + 0.03 * 3650 / 6 + 52 + 11.25 - 19
    assert abs(exposure.mean() - mean) < 3 * exposure.std() / len(exposure) ** 0.5
    assert codes(sample.report) == []


@pytest.mark.parametrize(
    ("text", "family", "impact"),
    [
        (HEAD + "1,A,50%,1,2,6", ", Triangular", "Triangular(1, 2, 6)"),
        (HEAD + "1,A,50%,1,2,6,,RiskPert", ", Triangular", "PERT(1, 2, 6)"),
        (HEAD + "1,A,50%,1,,6,,uniform", "", "Uniform(1, 6)"),
        (HEAD + "1,A,50%,,20,", "", "20"),
        (HEAD + "1,A,50%,20,20,20", "", "20"),
        ("Risk,Chance,Cost\nA,50%,20", "", "20"),
        ("Risk,Chance,Low,High\nA,50%,1,6", "", "Uniform(1, 6)"),
        ("Risk,Chance,P10,P50,P90\nA,50%,10,20,32", "", "PERT(p10=10, p50=20, p90=32)"),
        (
            "Risk,Chance,Low (P10),ML,High (P90)\nA,50%,10,20,40",
            ", Triangular",
            "Triangular(p10=10, mode=20, p90=40)",
        ),
        ("Risk,Chance,P10,P50,P90\nA,50%,10,20,40", ", Lognormal", "Lognormal(p10=10, p90=40)"),
        ("Risk,Chance,Mean,SD\nA,50%,10,2", ", Lognormal", "Lognormal(mean=10, sd=2)"),
    ],
)
def test_impacts(text, family, impact):
    write(text)
    assert definitions(f'file = table("r.csv"); risks ~ Register(file{family})') == {
        "A": f"Event(0.5, {impact})"
    }


def test_a_p50_that_the_family_misses_is_named():
    write("Risk,P10,P50,P90\nA,10,35,40")
    [warning] = corrspec.compile('risks ~ Register(table("r.csv"), Lognormal)').warnings
    assert "for 35 in row 2" in warning.text


def test_percentiles_too_skewed_for_a_pert_get_a_family_that_fits():
    write("Risk,P10,P50,P90\nA,100,300,900")
    assert "Register(..., Lognormal)" in refused(RISKS)
    assert corrspec.compile(RISKS[:-2] + ", Lognormal)").warnings == ()


def test_repeated_and_long_names():
    long = "There is a risk that `the` supplier " + "is very late and " * 9
    write(HEAD + f"R1,Flood,5%,1,2,3\nR2,flood,6%,1,2,3\n,Flood,7%,1,2,3\nR4,{long},8%,1,2,3\n9,,9%,1,2,3")
    assert [*definitions()] == [
        "Flood (R1)",
        "flood (R2)",
        "Flood (row 4)",
        "There is a risk that 'the' supplier is very late and is...",
        "Risk 9",
    ]
    assert "`Flood (R1)`, `flood (R2)` or `Flood (row 4)`" in refused(RISKS + "t = Flood")


def test_a_row_that_was_pasted_twice_is_named():
    write(HEAD + ROWS + "R4,Flood,15%,100,300,900")
    assert "figures of row 3" in corrspec.compile(RISKS).warnings[0].text


def test_two_registers_keep_their_risks_apart():
    plan = corrspec.compile(RISKS + RISKS.replace("risks", "more"))
    assert [column.name for column in plan.columns][1::2] == ["Flood (risks)", "Flood (more)"]
    assert "independently" in plan.warnings[0].text


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (RISKS + "t = 2 * risks", "2:9: error: One value is needed here, and risks is a whole register"),
        (RISKS + "t = sum(risks * 2)", "whole register"),
        (RISKS + 'cell(risks) = "B2"', "whole register"),
        (RISKS + "flood = 3", "flood is also the name of the risk in r.csv, cell B3"),
        (RISKS + "risks = 3", "declared twice"),
        (RISKS + "corr(Appeal, Flood) = 0.2", "Appeal is closed, in r.csv, cell B4"),
        (RISKS + "t = Floods", "Did you mean Flood?"),
        (RISKS.replace("~", "="), "A Register follows ~"),
        (RISKS[:-1] + " truncate(min=0)", "no steps, truncate or shift"),
        ('risks ~ Register("r.csv")', "needs a table"),
        ("a = b; b = a; risks ~ Register(a)", "A table or text is needed"),
        (RISKS[:-2] + ", Triangel)", "Did you mean Triangular?"),
        (
            RISKS[:-2] + ", Lognormal)",
            "cell B2 (row 2, column 2): A Lognormal impact is not fixed by a min or max",
        ),
        (RISKS[:-2] + ', probabilty="P")', "Did you mean probability?"),
        (RISKS[:-2] + ', min="Least")', 'no column headed "Least"'),
        (RISKS[:-2] + ', min="Max", max="Max")', "chosen twice"),
    ],
)
def test_mistakes(spec, words):
    assert words in refused(spec)


@pytest.mark.parametrize("cells", ["1,,3", ",,3", "1,2,"])
def test_a_missing_figure_is_refused(cells):
    write(HEAD + f"R1,Flood,5%,{cells}")
    assert "cell B2 (row 2, column 2): The impact of this risk lacks its" in refused(RISKS)


def test_notes_survive_another_number_of_samples():
    plan = corrspec.compile(RISKS)
    assert "Left out of r.csv as closed: row 4 (Appeal)." in corrspec.compile(plan, n=77).notes


def test_a_reviewer_workbook_verifies_without_the_register(here):
    write("\n\nBridge\n" + HEAD + ROWS + "R4,Fire,10%,1,2,3,Occurred\n,Total,,142,394,1166")
    (here / "a.corr").write_text(RISKS + "total = sum(risks); samples 100")
    assert invoke("sample", "a.corr", "-o", "review.xlsx").exit_code == 0
    (here / "r.csv").unlink()
    result = invoke("verify", "review.xlsx")
    assert result.exit_code == 0, result.output


def test_cell_functions_follow_the_file(here):
    def headings():
        return functions.sample_table([[RISKS]], [[100]], None, None, None, lambda: here)[0]

    assert headings() == ["Late delivery", "Flood"]
    write(HEAD + ROWS.replace("Closed", "Open"))
    assert headings() == ["Late delivery", "Flood", "Appeal"]


def test_risks_feed_a_workbook_model():
    write_model({"A1": 0, "A2": 0, "A3": "=A1+2*A2"})
    links = 't = sum(risks); cell(t) = "A1"; cell(Flood) = "A2"; out = cell("A3"); samples 100'
    columns, _ = simulated(RISKS + links)
    np.testing.assert_allclose(columns["out"], columns["Late delivery"] + 3 * columns["Flood"])
