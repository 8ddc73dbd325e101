"""Draws that a switch keeps from the model, that feed nothing, or that only a macro makes."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import corrspec
from tests.helpers import codes, invoke
from tests.workbooks import simulated, stopped, warned, warned_of, with_macros, write_model

pytestmark = pytest.mark.usefixtures("here")


def switched(off, choice, label="Mode", **more):
    """`choice` picks the mean {m} or the draw {d} of a row. The result's sd is 25 when it picks the draws."""
    cells = {"A1": label, "B1": off, "A6": "Net benefit", "B6": ("=E4*10-E3", 100)}
    for row, name, mean, sd in ((3, "Cost", 100, 15), (4, "Effect", 20, 2)):
        cells |= {f"A{row}": name, f"C{row}": mean, f"D{row}": (f"=NORMINV(RAND(),C{row},{sd})", mean + 1)}
        cells[f"E{row}"] = ("=" + choice.format(m=f"C{row}", d=f"D{row}"), mean)
    return write_model(cells | more, names={"Chooser": "=Model!$B$1"})


SWITCHES = {
    "a number": (0, "IF($B$1=1,{d},{m})", "1"),
    "a flag for the means": (True, "IF($B$1,{m},{d})", "FALSE"),
    "a defined name": (0, "IF(Chooser,{d},{m})", "1"),
    "CHOOSE": (1, "CHOOSE($B$1,{m},{d})", "2"),
    "INDEX": (1, "INDEX({m}:{d},$B$1)", "2"),
    "OFFSET": (0, "OFFSET({m},0,$B$1)", "1"),
    "a word": ("Base case", 'IF($B$1="Sampled",{d},{m})', '"Sampled"'),
    "its opposite": ("No", 'IF($B$1="No",{m},{d})', '"Yes"'),
}


def assert_varies(report):
    (answer,) = [output for output in report["outputs"] if output["name"] == report["answer"]["name"]]
    assert answer["cell"] == "Model!B6"
    assert [answer["mean"], answer["sd"]] == pytest.approx([100, 25], abs=4 * 25 / 1000**0.5)


@pytest.mark.parametrize(("off", "choice", "on"), SWITCHES.values(), ids=SWITCHES)
def test_a_switch_is_turned_on(off, choice, on):
    content = Path(switched(off, choice)).read_bytes()
    columns, report = simulated()
    assert_varies(report)
    assert codes(report) == ["draws-switched-on"] and f"to {on}." in report["warnings"][0]["message"]
    by_hand, report = simulated(None, "--set", f"B1={on}")
    assert not report["warnings"] and np.array_equal(by_hand["Net benefit"], columns["Net benefit"])
    imported, report = simulated(invoke("import", "m.xlsx").stdout)
    assert codes(report) == ["draws-switched-on"]
    assert np.array_equal(imported["Net benefit"], columns["Net benefit"])
    assert Path("m.xlsx").read_bytes() == content


def test_a_switch_behind_a_formula_and_one_that_multiplies():
    switched("Means", "IF($G$1=1,{d},{m})", G1=('=IF(B1="Draws",1,0)', 0))
    assert_varies(simulated()[1])
    switched(0, "$B$1*{d}+(1-$B$1)*{m}", label="Run the PSA?")
    assert_varies(simulated()[1])


def test_set_overrules_it():
    switched(0, "IF($B$1=1,{d},{m})")
    columns, report = simulated(None, "--set", "Chooser=0")
    assert set(columns["Net benefit"]) == {100} and codes(report) == ["output-constant"]
    assert report["answer"] is None


def test_a_spec_that_gives_the_means_their_own_spread_leaves_it_off():
    switched(0, "IF($B$1=1,{d},{m})", label="Probabilistic")
    columns, report = simulated('c ~ Uniform(90, 110); cell(c) = "C3"; y = cell("B6")')
    assert columns["y"] == pytest.approx(200 - columns["c"]) and not report["warnings"]


@pytest.mark.parametrize(("label", "is_turned"), [("Probabilistic", True), ("Include extras", False)])
def test_where_a_few_draws_get_through_only_a_switch_that_says_so_is_turned(label, is_turned):
    more = {"G1": ("=RAND()/1000", 0), "B6": ("=E4*10-E3+G1+SUM(G2:G4)", 100)}
    switched(
        0,
        "IF($B$1=1,{d},{m})",
        label,
        **more,
        **{f"G{row}": ("=IF($B$1=1,RAND()/1000,0)", 0) for row in (2, 3, 4)},
    )
    assert codes(simulated()[1]) == ["draws-switched-on"] * is_turned


def test_a_choice_between_draws_is_no_switch():
    switched(1, "IF($B$1=1,{m}+RAND(),{d})", label="Simulation")
    assert "draws-switched-on" not in codes(simulated()[1])


def test_a_quantity_of_none_is_no_switch():
    cells = {"A1": "Units", "B1": 0, "B2": "=RAND()", "A3": "Profit", "B3": "=IF(B1=0,0,B1*B2)"}
    assert warned_of(corrspec.simulate(write_model(cells)).report) == ["output-constant"]


@pytest.mark.parametrize("options", [[], ["--set", "B1=yes", "--set", "C3=90"]], ids=["found", "set"])
def test_the_review_and_the_live_copy_take_it(options):
    switched("No", 'IF($B$1="No",{m},{d})')
    assert not invoke("simulate", "m.xlsx", "-o", "review.xlsx", *options).exit_code
    for model in ([], ["m.xlsx"]):
        result = invoke("verify", "review.xlsx", *model)
        assert result.exit_code == 0, result.output
    facts = [row[:2] for row in openpyxl.load_workbook("review.xlsx")["Spec"].values]
    assert (("Set", "Model!C3=90") if options else ("Switched", 'Model!B1="Yes"')) in facts
    result = invoke("excel", "live", "m.xlsx", "-o", "live.xlsx", "-n", 50, *options)
    assert result.exit_code == 0, result.stderr
    live = openpyxl.load_workbook("live.xlsx", data_only=True)
    columns, _ = simulated(None, "-n", 50, *options)
    assert live["Model"]["B1"].value.lower() == "yes"
    assert live["Model"]["B6"].value == pytest.approx(columns["Net benefit"][0])
    assert not json.loads(invoke("check", "live.xlsx", "--json").stdout)["differ"]


BESIDE = {
    **{"A1": "Name", "B1": "Value", "C1": "Mean", "D1": "Drawn"},
    **{"A2": "cost", "B2": 100, "C2": 100, "D2": "=NORMINV(RAND(),C2,15)"},
    **{"A3": "effect", "B3": 20, "C3": 20, "D3": "=C3+2*NORMSINV(RAND())"},
    **{"A5": "Spent", "B5": "=B2*2", "A6": "Net benefit", "B6": "=B3*10-B2"},
}


def test_draws_that_a_macro_pastes_come_with_the_statements_that_link_them():
    with_macros(write_model(BESIDE))
    report = corrspec.simulate("m.xlsx").report
    (warning,) = warned(report)
    assert (warning["code"], report["answer"], report["outputs"]) == ("draws-unused", None, [])
    (fix,) = warning["fixes"]
    assert "macro" in warning["message"] and fix["spec"].strip() in warning["message"]
    report = corrspec.simulate("m.xlsx", fix["spec"]).report
    assert_varies(report)
    assert not warned(report)
    Path("links.corr").write_text(fix["spec"])
    assert not invoke("simulate", "m.xlsx", "links.corr", "-o", "review.xlsx").exit_code
    assert not invoke("verify", "review.xlsx", "m.xlsx").exit_code
    assert not invoke("excel", "live", "m.xlsx", "links.corr", "-o", "live.xlsx", "-n", 20).exit_code


def test_data_that_leads_to_no_result_is_not_offered_for_linking():
    cells = {
        "A1": "Residual",
        "B1": 0.5,
        "C1": "=RiskNormal(0,1)",
        "Fit!A1": ('="From "&Model!B1', "From 0.5"),
    }
    (warning,) = warned(corrspec.simulate(write_model(cells)).report)
    assert (warning["code"], warning["fixes"]) == ("draws-unused", [])


def test_nor_is_a_draws_own_mean():
    cells = {"A1": "Slope", "B1": 3, "C1": "=RiskNormal(B1,1)", "A3": "Low", "B3": "=B1-1.96"}
    (warning,) = warned(corrspec.simulate(write_model(cells)).report)
    assert (warning["code"], warning["fixes"]) == ("draws-unused", [])


def test_draws_with_nothing_beside_them():
    write_model(
        {"A1": "Die", "B1": "=RANDBETWEEN(1,6)", "A5": "Stake", "B5": 50, "A6": "Total", "B6": "=B5*2"}
    )
    (warning,) = simulated()[1]["warnings"]
    assert (warning["code"], warning["fixes"]) == ("draws-unused", [])
    write_model({"A1": "Die", "B1": "=RANDBETWEEN(1,6)"})
    assert not simulated()[1]["warnings"]


def test_a_result_beside_its_base_case_is_not_unused():
    write_model({"A1": "Profit", "B1": 100, "C1": "=B1*NORMINV(RAND(),1,0.1)", "A2": "Tax", "B2": "=B1/5"})
    assert not simulated()[1]["warnings"]


def test_a_cell_cannot_be_sent_to_one_that_it_reads():
    write_model(BESIDE)
    assert "cannot also go into it" in stopped('c = cell("D2"); cell(c) = "C2"; y = cell("B6")')


@pytest.mark.parametrize(
    ("formula", "words"),
    [("=B1*2", "any randomness is in its macros"), ("=DrawNormal(B1,2)", "DrawNormal in Model!B2")],
)
def test_randomness_that_is_all_in_a_macro(formula, words):
    with_macros(write_model({"B1": 5, "B2": formula, "B3": "=B2+1"}))
    assert words in (message := stopped()) and "cell(X)" in message
    columns, _ = simulated('X ~ Normal(100, 10); cell(X) = "Model!B2"; result = cell("Model!B3")')
    assert columns["result"] == pytest.approx(columns["X"] + 1)
