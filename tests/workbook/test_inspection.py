"""`corrspec check MODEL.xlsx`, and `corrspec.simulate`."""

import json

import pytest

import corrspec
from tests.helpers import invoke
from tests.workbooks import simulated, stopped, write_model

pytestmark = pytest.mark.usefixtures("here")
RISKY = {
    "A1": "Price",
    "B1": ("=_xll.RiskNormal(10,1)", 10.3),
    "B2": ('=_xll.RiskOutput("Sales")+2*B1', 20.6),
    "My sheet!C3": ("=Model!B2+1", 21.6),
}


def checked():
    result = invoke("check", "m.xlsx", "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["agree"] + len(found["differ"]) + len(found["skipped"])) == (
        0,
        found["formulas"],
    )
    return found


def test_a_model_with_add_in_calls():
    write_model(RISKY)
    found = checked()
    assert (found["formulas"], found["agree"], [item["cell"] for item in found["skipped"]]) == (
        3,
        2,
        ["Model!B1"],
    )
    assert [(item["name"], item["cell"]) for item in found["inputs"] + found["outputs"]] == [
        ("Price", "Model!B1"),
        ("Sales", "Model!B2"),
    ]


def test_a_difference_is_listed_where_it_starts_and_each_problem_with_its_reason():
    write_model(
        {
            "A1": ("=1+1", 3),
            "A2": ("=A1*2", 6),
            "A3": ("=Macro(A1)", 4),
            "A4": ("=A3+1", 5),
            "A5": ("=A6+1", 2),
            "A6": ("=A5-1", 1),
            "A7": ("=lost", "#NAME?"),
            "A8": "=A1",
            "A9": ("=A1+", 1),
            "It's!B1": ('="<b>"&1/0', "x"),
        }
    )
    found = checked()
    assert found["differ"] == [
        {"cell": "Model!A1", "saved": 3, "computed": 2},
        {"cell": "'It''s'!B1", "saved": "x", "computed": "#DIV/0!"},
    ]
    reasons = {item["cell"][-2:]: item["reason"] for item in found["skipped"]}
    for cell, words in {
        "A3": "Macro",
        "A5": "circular",
        "A8": "no saved value",
        "A9": "cannot be read",
    }.items():
        assert words in reasons.pop(cell)
    assert (reasons, found["inputs"], found["outputs"]) == ({}, [], [])
    shown = invoke("check", "m.xlsx")
    assert (shown.exit_code, "4 give their saved value, 2 differ, and 4 could not" in shown.stdout) == (
        0,
        True,
    )
    assert invoke("check", "m.xlsx", "--strict").exit_code == 1


def test_a_file_that_is_no_workbook(here):
    (here / "m.xlsx").write_text("no")
    result = invoke("check", "m.xlsx", "--json")
    assert (
        result.exit_code,
        "not an Excel workbook" in json.loads(result.stdout)["errors"][0]["message"],
    ) == (1, True)


def test_python_gives_what_the_command_does():
    write_model(RISKY)
    columns, report = simulated(None, "-n", 50, "--seed", 3)
    sample = corrspec.simulate("m.xlsx", n=50, seed=3)
    assert (sample["Sales"].tolist(), sample.report) == (columns["Sales"].tolist(), report)


@pytest.mark.parametrize("spec", [None, 'Price ~ Normal(10, 1); cell(Price) = "Model!B1"'])
def test_other_outputs(spec):
    write_model(RISKY)
    sample = corrspec.simulate("m.xlsx", spec, n=20, outputs=["My sheet!C3"])
    assert sample.names == ["Price", "'My sheet'!C3"]
    assert sample.values[:, 1] == pytest.approx(2 * sample["Price"] + 1)


def test_an_unknown_name_behind_a_parameter():
    write_model({"A1": "=no_such_name*2", "A2": "=RiskNormal(A1,1)", "A3": "=RiskOutput()+A2"})
    assert "cell Model!A1: it uses no_such_name" in stopped()
