"""Each sign of an answer decides between two cells that are otherwise alike, and each kind of workbook leads rightly."""

import json

import numpy as np
import pytest

import corrspec
from corrspec.plan import SavedTrials
from corrspec.report.saved_trials import compared
from corrspec.workbook.detecting import signs
from tests.helpers import invoke
from tests.workbooks import down, simulated, warned, warned_of, with_data_table, write_model

pytestmark = pytest.mark.usefixtures("here")
DRAWS = {"A1": "Price", "B1": "=NORMINV(RAND(),10,1)", "A2": "Volume", "B2": "=NORMINV(RAND(),100,10)"}
TWINS = DRAWS | {"A4": "North", "B4": "=B1*3+B2/100", "A6": "South", "B6": "=B2*2-B1/100"}
SOUTH = np.random.default_rng(1).normal(199.9, 20, 300).tolist()


def report_of(path="m.xlsx", **options):
    return corrspec.simulate(path, seed=1, **options).report


def trials_table(values=SOUTH, head="=B6"):
    cells = {"E1": head} | down(2, 301, D=int, E=lambda n: values[n - 1]) | {"E2": ("=TABLE", values[0])}
    return with_data_table(write_model(TWINS | cells), "E2:E301")


def what_if_table():
    cells = {"C6": 2, "B6": "=B2*C6-B1/100", "E1": "=B6", "D2": 1, "D3": 2, "E2": ("=TABLE", 100), "E3": 200}
    return with_data_table(write_model(TWINS | cells), "E2:E3", "C6")


def pasted(values=SOUTH, **more):
    cells = {"D1": "Trial", "E2": ("=B6", 200)} | down(3, 302, D=int, E=lambda n: values[n - 1])
    return write_model(TWINS | {"B6": (TWINS["B6"], 200)} | saved_draws() | cells | more)


def saved_draws():
    return {"B1": (DRAWS["B1"], 10), "B2": (DRAWS["B2"], 100.05)}


def pasted_elsewhere():
    table = {"Log!A1": "Iteration", "Log!B1": "South", "Log!D1": ("=AVERAGE(B2:B301)", np.mean(SOUTH))}
    table |= {f"Log!{cell}": value for cell, value in down(2, 301, A=int, B=lambda n: SOUTH[n - 1]).items()}
    return write_model(TWINS | {"B6": (TWINS["B6"], 200)} | saved_draws() | table)


def charted(book, sheets):
    chart = book.add_chart({"type": "column"})
    chart.add_series({"values": "=Model!$B$6:$B$6"})
    sheets["Model"].insert_chart("H2", chart)


def bold(book, sheets):
    sheets["Model"].write_formula("B6", TWINS["B6"], book.add_format({"bold": True}), "")


def twins(**changes):
    return lambda: write_model(TWINS | changes)


MARKED = {"B4": "=RiskOutput()+B1*3+B2/100", "B6": "=RiskOutput()+B2*2-B1/100"}
COPIES = {"A1": "North", "B1": "South", "D1": "=AVERAGE(B2:B41)"} | down(2, 41, A="=RAND()*3", B="=RAND()*5")
PATH = {"D1": "Path", "D2": "=B1+B2"} | down(3, 9, D="=D{p}*1.1")
FOR = {
    "marks it as an output": (twins(B6=MARKED["B6"]), "B6"),
    "a Data Table collects": (trials_table, "E1"),
    "live cell over a table of pasted": (pasted, "E2"),
    "pasted trials is headed like it": (pasted_elsewhere, "B6"),
    "summaries read it": (lambda: write_model(COPIES), "B2"),
    "author's own summaries": (twins(**MARKED, D1="=RiskMean(B6)"), "B6"),
    "heads a Data Table": (what_if_table, "E1"),
    "a chart shows it": (lambda: write_model(TWINS, prepare=charted), "B6"),
    "most of the draws": (twins(B4="=B1*3"), "B6"),
    "add up to it": (
        twins(B4=MARKED["B4"], A5="West", B5="=RiskOutput()+B2", B6="=RiskOutput()+B4+B5"),
        "B6",
    ),
    "no other result follows": (twins(B4=MARKED["B4"], B6="=RiskOutput()+B4*2"), "B6"),
    "last step of a path": (twins(**PATH), "D9"),
    "names a bottom line": (twins(A4="Total sales", A6="NPV"), "B6"),
    "names a result": (twins(A6="Total"), "B6"),
    "sheet of results": (twins(**{"Results!A1": "East", "Results!B1": "=Model!B2-Model!B1"}), "Results!B1"),
    "is emphasised": (lambda: write_model(TWINS, prepare=bold), "B6"),
    "has a defined name": (lambda: write_model(TWINS, names={"South": "=Model!$B$6"}), "B6"),
}
AGAINST = {
    "a bare draw": {"B4": "=RiskOutput()+RiskNormal(0,1)", "B6": "=RiskOutput()+B2*2"},
    "a check": {"A4": "Check"},
    "a yes or no": MARKED
    | {"B4": "=IF(B1*10>B2,1,0)", "D1": "=RiskMean(B4)", "D2": "=RiskMean(B6)", "B6": TWINS["B6"]},
    "no label": MARKED
    | {
        "A4": None,
        "B4": None,
        "K9": MARKED["B4"],
        "A6": None,
        "B6": None,
        "A12": "South",
        "B12": MARKED["B6"],
    },
    "a step of a series": {"B4": None, "B6": None}
    | down(4, 6, A="Year {n}", B="=RiskOutput()+$B$1*{n}+$B$2"),
}


def test_twins_leave_the_answer_in_doubt():
    report = report_of(write_model(TWINS))
    (warning,) = warned(report)
    assert (report["answer"]["name"], warning["code"]) == ("North", "answer-in-doubt")
    assert "North (Model!B4) leads" in warning["message"] and "South (Model!B6)" in warning["message"]
    spec = invoke("import", "m.xlsx").stdout.replace("answer North\n", warning["fixes"][1]["spec"])
    settled = corrspec.simulate("m.xlsx", spec).report
    assert (settled["answer"]["name"], warned(settled)) == ("South", [])
    asked = report_of(outputs=["B6", "B4"])
    assert (asked["answer"]["cell"], warned(asked)) == ("Model!B6", [])


@pytest.mark.parametrize("words", FOR)
def test_a_sign_for(words):
    write, cell = FOR[words]
    answer = report_of(write(), n=200)["answer"]
    assert answer["cell"].removeprefix("Model!") == cell
    assert words in answer["reason"]


def test_every_sign_for_has_a_workbook():
    assert all(any(words in sign.words for words in FOR) for sign in signs.SIGNS if sign.words)


@pytest.mark.parametrize("changes", AGAINST.values(), ids=AGAINST)
def test_a_sign_against(changes):
    cells = {cell: content for cell, content in (TWINS | changes).items() if content}
    assert report_of(write_model(cells), n=200)["answer"]["cell"] in ("Model!B6", "Model!B12")


@pytest.mark.parametrize(
    "cells",
    [TWINS | MARKED, DRAWS | {"A4": "Cost", "B4": "=B1*B2", "A6": "In thousands", "B6": "=B2*B1/1000"}],
    ids=["a few marked outputs", "the same answer twice"],
)
def test_no_doubt_where_either_would_do(cells):
    assert not warned(report_of(write_model(cells)))


def test_many_marked_outputs_with_nothing_between_them_are_in_doubt():
    cells = down(
        1, 15, A=lambda n: f"Site {'ABCDEFGHIJKLMNO'[n - 1]}", B="=RiskNormal(0,1)", C="=RiskOutput()+B{r}*2"
    )
    assert warned_of(report_of(write_model(cells))) == ["answer-in-doubt"]
    report = report_of(write_model(cells | {"E1": "=RiskOutput()+SUM(C1:C15)"}))
    assert (report["answer"]["cell"], warned(report)) == ("Model!E1", [])
    assert [output["cell"] for output in report["outputs"]][:3] == ["Model!C1", "Model!E1", "Model!C2"]


def test_an_answer_that_is_no_end_of_the_flow_comes_after_the_other_columns():
    cells = DRAWS | {"A4": "NPV", "B4": "=B1*B2-900", "A5": "Bonus", "B5": "=MAX(0,B4)/10"}
    sample = corrspec.simulate(write_model(cells))
    assert (sample.names, sample.report["answer"]["name"]) == (["Price", "Volume", "Bonus", "NPV"], "NPV")


def test_a_walk_leads_with_its_level_and_not_its_last_increment():
    cells = {"A1": "Level", "B1": "Change", "A2": 100} | down(2, 30, B="=A{r}*NORMSINV(RAND())/100")
    assert report_of(write_model(cells | down(3, 30, A="=A{p}+B{p}")))["answer"]["cell"] == "Model!A30"


@pytest.mark.parametrize("lookup", ["VLOOKUP(1,$A$1:$C$1,2,FALSE)", "SUMIF($E$1:$G$1,7,$A$1:$C$1)"])
def test_a_table_that_covers_the_result_is_no_circle(lookup):
    cells = {"A1": 1, "B1": 7, "C1": "=B4+100", "A3": "Demand", "B3": "=RAND()", "A4": "Profit"}
    cells |= {"B4": f"=B3*{lookup}", "F1": 7}
    sample = corrspec.simulate(write_model(cells))
    assert sample[sample.report["answer"]["name"]] == pytest.approx(7 * sample["Demand"])


def test_a_result_that_cannot_be_worked_out_is_not_passed_over_in_silence():
    (warning,) = report_of(write_model(DRAWS | {"A4": "Value", "B4": "=MyMacro(B1,B2)"}))["warnings"][:1]
    assert warning["code"] == "output-left-out" and "MyMacro" in warning["message"]


class TestOutputsThatDoNotVary:
    CELLS = DRAWS | {"A4": "NPV", "B4": "=MAX(5,B1*B2/1000000)", "A6": "South", "B6": "=B2*2"}

    def test_one_never_leads_and_is_named(self):
        report = report_of(write_model(self.CELLS))
        assert report["answer"]["name"] == "South"
        assert warned_of(report) == ["output-constant"]
        assert "NPV (Model!B4) is 5 in every trial" in warned(report)[0]["message"]
        assert (
            corrspec.simulate("m.xlsx", invoke("import", "m.xlsx").stdout).report["answer"]["name"] == "South"
        )

    def test_alone_it_gives_no_answer_and_no_advice_to_sample_more(self):
        result = invoke("simulate", write_model(self.CELLS), "--output", "B4", "--report", "r.json")
        with open("r.json") as file:
            assert json.load(file)["answer"] is None
        assert "is 5 in every trial" in result.stderr and "more samples" not in result.stderr

    def test_a_check_that_holds_is_only_a_note(self):
        report = report_of(write_model(self.CELLS | {"A4": "Check", "B4": "=B1/B2*B2/B1", "A6": "Profit"}))
        assert not warned(report) and any("Check (Model!B4) is 1 in" in note for note in report["notes"])

    def test_a_rare_loss_leads_in_a_run_that_is_long_enough(self):
        cells = self.CELLS | {"B4": "=IF(RAND()<0.0005,-B1*B2,0)"}
        assert report_of(write_model(cells), n=20_000)["answer"]["name"] == "NPV"
        imported = invoke("import", "m.xlsx").stdout
        assert corrspec.simulate("m.xlsx", imported, n=20_000).report["answer"]["name"] == "NPV"

    def test_one_amid_the_flow_is_named_too(self):
        report = report_of(write_model(self.CELLS | {"B6": "=B2*2+B4"}))
        assert (report["answer"]["name"], warned_of(report)) == ("South", ["output-constant"])

    def test_a_parameter_does_not_take_its_place(self):
        report = report_of(write_model(DRAWS | {"A4": "NPV", "B4": self.CELLS["B4"]}))
        assert (report["answer"], warned_of(report)) == (None, ["output-constant"])


class TestTheAuthorsOwnTrials:
    def test_the_average_of_pasted_trials_is_no_output(self):
        mean = np.mean([200, *SOUTH])
        report = report_of(pasted(G1="Total NPV", H1=("=AVERAGE(E2:E302)", mean)))
        assert report["answer"]["cell"] == "Model!E2"
        assert "Model!H1" not in [output["cell"] for output in report["outputs"]]

    @pytest.mark.parametrize("write", [trials_table, pasted, pasted_elsewhere])
    def test_they_stand_beside_ours(self, write):
        report = report_of(write())
        (saved,) = [output["saved_trials"] for output in report["outputs"] if output["saved_trials"]]
        assert (saved["trials"], saved["agrees"], warned(report)) == (300, True, [])
        assert [saved["mean"], saved["sd"]] == pytest.approx([np.mean(SOUTH), np.std(SOUTH, ddof=1)])
        assert f"{np.mean(SOUTH):.2f}" in invoke("simulate", "m.xlsx").stderr

    def test_copied_rows_are_trials_too(self):
        values = np.random.default_rng(2).random(40).tolist()
        cells = {"B1": "Loss", "D1": ("=AVERAGE(B2:B41)", np.mean(values))}
        (output,) = report_of(write_model(cells | down(2, 41, B=lambda n: ("=RAND()", values[n - 1]))))[
            "outputs"
        ]
        assert output["saved_trials"]["cells"] == "Model!B2:B41"
        assert output["saved_trials"]["mean"] == pytest.approx(np.mean(values))

    @pytest.mark.parametrize(("shift", "scale"), [(8, 1), (0, 1.6), (500, 1)])
    def test_a_difference_in_mean_or_spread_is_a_warning(self, shift, scale):
        values = [200 + shift + scale * (value - 200) for value in SOUTH]
        assert warned_of(report_of(pasted(values))) == ["saved-trials-differ"]
        assert "saved-trials-differ" not in warned_of(simulated(None, "--set", "B1=9")[1])

    def test_chance_alone_seldom_is_even_with_heavy_tails(self):
        rng = np.random.default_rng(3)
        draws = (
            rng.standard_cauchy,
            rng.standard_normal,
            lambda n: rng.lognormal(0, 2, n),
            lambda n: 1.0 * (rng.random(n) < 0.02),
        )
        verdicts = [
            compared(SavedTrials("", draw(count)), draw(1000)).agrees
            for draw in draws
            for count in (30, 5000) * 100
        ]
        assert np.mean(verdicts) > 0.997

    def test_a_list_under_a_random_item_is_not_taken_for_trials(self):
        cells = {"A1": "Works", "B1": ("=RAND()*9", 4)} | down(
            2, 41, A=lambda n: f"Item {chr(64 + n)}x", B=lambda n: n % 7 + 1
        )
        total = 4 + sum(n % 7 + 1 for n in range(1, 41))
        report = report_of(write_model(cells | {"A42": "Sum", "B42": ("=SUM(B1:B41)", total)}))
        assert (report["answer"]["cell"], warned(report)) == ("Model!B42", [])


def test_a_review_shows_the_answer_and_verifies():
    for write in (trials_table, twins(A4="NPV")):
        assert not invoke("simulate", write(), "-o", "review.xlsx").exit_code
        for model in ([], ["m.xlsx"]):
            result = invoke("verify", "review.xlsx", *model)
            assert result.exit_code == 0, result.output


def test_check_says_which_output_would_lead():
    found = json.loads(invoke("check", write_model(TWINS | {"A4": "NPV"}), "--json").stdout)
    assert found["answer"] == report_of()["answer"]
    assert "The answer is NPV, in Model!B4." in invoke("check", "m.xlsx").stdout
