"""Paths and shares in the report, the terminal, a review, a stream, cell functions and a workbook model."""

import pickle

import numpy as np
import openpyxl
import pytest

import corrspec
from corrspec.engine import stream
from corrspec.excel import udfs
from corrspec.model import Model
from corrspec.simulation.result import Result
from corrspec.simulation.scenarios import Runs
from tests.helpers import invoke, sample_of
from tests.workbooks import write_model

SPEC = """g[3] ~ Normal(10%, 2%); r[3] ~ Normal(3%, 1%); autocorr(r) = 0.5^lag; corr(g, r) = 0.4
(oil, gas) ~ Dirichlet([2, 3])
price = 100 * cumprod(1 + g)
cash[0] = 50 * oil; cash[t] = cash[t-1] * (1 + r[t]) + price[t] - 120
yield = irr(-200, price); samples 60
"""


def test_every_step_is_an_output_and_the_last_has_the_drivers():
    sample = corrspec.sample(SPEC)
    outputs = {output["name"]: output for output in sample.report["outputs"]}
    assert outputs["price[2]"]["mean"] == pytest.approx(sample["price[2]"].mean())
    assert outputs["price[2]"]["drivers"] == []
    first, second, *_ = outputs["price[3]"]["drivers"]
    assert (first["name"], second["name"], second["correlated_with"]) == ("g", "r", ["g"])


def test_the_terminal_has_a_fan_on_one_scale():
    text = invoke("sample", "-", input=SPEC).stderr
    rows = text.split("Paths of price")[1].splitlines()[2:5]
    medians = np.median(corrspec.sample(SPEC)["price"], axis=0)
    assert [float(row.split()[2]) for row in rows] == pytest.approx(medians, abs=0.01)
    first, second, third = (row.index("█") for row in rows)
    assert (second - first) / (third - first) == pytest.approx(
        (medians[1] - medians[0]) / np.ptp(medians), abs=0.06
    )
    assert "between series" in text and "price[1] to [3]" in invoke("check", "-", input=SPEC).stdout


@pytest.mark.parametrize(("steps", "rows"), [(4, 20), (1200, 3)])
def test_undefined_steps_give_one_warning_and_a_review_that_verifies(here, steps, rows):
    text = f"a ~ Uniform(1, 2); x[t <= {steps}] = if(t = {steps - 1}, ln(-a), a); samples {rows}"
    (warning,) = corrspec.sample(text).report["warnings"]
    assert f"x[{steps - 1}] is not a finite number in {rows} of" in warning["message"]
    assert invoke("sample", "-", "-o", "r.xlsx", input=text).exit_code == 0
    assert invoke("verify", "r.xlsx").exit_code == 0


@pytest.mark.parametrize(
    ("sheet", "label", "down", "across"),
    [("Series", "cash[2]", 0, 3), ("Series", "g, r", 0, 2), ("Chart data", "Fan of price", 3, 2)],
)
def test_verify_finds_a_changed_figure_whoever_wrote_the_file(here, sheet, label, down, across):
    invoke("sample", "-", "-o", "r.xlsx", input=SPEC)
    book = openpyxl.load_workbook("r.xlsx", data_only=True)
    next(row for row in book["Spec"].rows if row[0].value == "Platform")[1].value = "another"
    book.save("r.xlsx")
    assert invoke("verify", "r.xlsx").exit_code == 0
    cell = next(cell for row in book[sheet].rows for cell in row if cell.value == label).offset(down, across)
    cell.value += 0.01
    book.save("r.xlsx")
    result = invoke("verify", "r.xlsx")
    assert (result.exit_code, f"{sheet}!{cell.coordinate} is" in result.stderr) == (1, True)


def test_a_review_that_starts_with_a_fan_can_be_written_over(here):
    assert [invoke("sample", "-", "-o", "r.xlsx", input=SPEC).exit_code for _ in range(2)] == [0, 0]


def test_a_stream_gives_the_rows_of_a_run_in_memory(monkeypatch):
    monkeypatch.setattr(stream, "_CELLS_KEPT", 1)
    plan, chunks = corrspec.compile(SPEC + "sampling random", n=stream.CHUNK_ROWS + 100), []
    model = Model(pickle.loads(pickle.dumps(plan)))
    streamed = sample_of(Result(model, Runs(model.stream(chunks.append)))).report
    whole = corrspec.sample(plan)
    assert np.array_equal(np.hstack(chunks).T, whole.values)
    assert np.array_equal(corrspec.sample(plan, n=30).values, whole.values[:30])
    assert streamed["outputs"][1]["mean"] == pytest.approx(whole["price[2]"].mean())
    assert "correlations" in streamed["approximate"]["figures"]


def test_cell_functions():
    assert udfs.CS_DRAW([[SPEC]], [["cash"]], [[2.0]]) == [corrspec.sample(SPEC)["cash"][1].tolist()]
    assert any("g, r: target 0.4, achieved" in row[1] for row in udfs.CS_CHECK([[SPEC]]))


def test_a_path_goes_into_a_workbook_and_a_recurrence_starts_from_it(here):
    write_model({"A1": 1, "A2": 1, "A3": 1, "B1": "=A1+10*A3"})
    sheet = openpyxl.load_workbook("m.xlsx").sheetnames[0]
    links = f'cell(cash) = "{sheet}!A1:A3"; out = cell("{sheet}!B1"); x[0] = out; x[t] = x[t-1] + g[t]'
    sample = corrspec.simulate("m.xlsx", SPEC + links)
    assert sample["out"] == pytest.approx(sample["cash"] @ [1, 0, 10])
    assert sample["x[3]"] == pytest.approx(sample["out"] + sample["g"].sum(axis=1))
