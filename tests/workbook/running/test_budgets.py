"""Work that is not the answer has a budget, and the report says what was left out."""

import tracemalloc

import numpy as np
import pytest

import corrspec
from corrspec.core.runtime import listening
from corrspec.report import drivers
from corrspec.workbook.running import summary_figures
from tests.workbooks import down, with_data_table, write_model

pytestmark = pytest.mark.usefixtures("here")


def table_of_trials():
    cells = {"A1": "Cost", "B1": "=RAND()", "A2": "Total", "B2": "=B1*10", "E1": "=B2"} | down(
        2, 201, D=int, E=float
    )
    cells |= {"E2": ("=TABLE", 1), "G1": "Mean", "H1": ("=AVERAGE(E2:E201)", 100.5)}
    return with_data_table(write_model(cells), "E2:E201")


def test_a_costly_table_takes_the_runs_own_trials(monkeypatch):
    monkeypatch.setattr(summary_figures, "_BUDGET_FOR_REPEATS", 0)
    sample = corrspec.simulate(table_of_trials())
    assert sample.report["figures"][0]["value"] == pytest.approx(sample["Total"].mean(), rel=1e-12)


def test_a_figure_beyond_the_budget_keeps_its_saved_value_and_can_be_asked_for(monkeypatch):
    monkeypatch.setattr(summary_figures, "_BUDGET", 0)
    monkeypatch.setattr(summary_figures, "_BUDGET_FOR_EACH_FORMULA", 0)
    report = corrspec.simulate(table_of_trials()).report
    assert (report["figures"][0]["value"], report["figures"][0]["saved"]) == (None, 100.5)
    assert any('--output "Model!H1" -n 10' in note for note in report["notes"])
    (output,) = corrspec.simulate("m.xlsx", n=10, outputs=["Model!H1"]).report["outputs"]
    assert output["mean"] == pytest.approx(5, abs=4 * 10 / (12 * 2000) ** 0.5)


def test_the_leading_outputs_drivers_take_every_trial(monkeypatch):
    cells = down(1, 8, A="Part {n}x", B="=RiskNormal(0,{n})", C="=RiskOutput()+B{r}+$B$1")
    write_model(cells | {"A9": "Total", "C9": "=RiskOutput()+SUM(C1:C8)"})
    whole = corrspec.simulate("m.xlsx", n=8000).report
    monkeypatch.setattr(drivers, "_WITHOUT_A_BUDGET", 0)
    monkeypatch.setattr(drivers, "_BUDGET", 0)
    short = corrspec.simulate("m.xlsx", n=8000).report
    assert "from 2,000 of the trials" in short["notes"][-1] and not whole["notes"]
    for key in ("share", "tail_share", "rank_correlation"):
        ours, theirs = ([own[key] for own in report["outputs"][-1]["drivers"]] for report in (short, whole))
        assert ours == pytest.approx(theirs)
    for few, full in zip(short["outputs"], whole["outputs"], strict=True):
        shares = {own["name"]: own["share"] for own in full["drivers"] if own["used"]}
        assert {own["name"]: own["share"] for own in few["drivers"]} == pytest.approx(
            shares, abs=4 / 2000**0.5
        )


def test_a_long_run_keeps_no_second_copy_of_its_outputs(monkeypatch):
    write_model({"A1": "=RAND()"} | down(1, 40, B="=RiskOutput()+$A$1*{n}"))
    corrspec.simulate("m.xlsx", n=10)
    monkeypatch.setenv("CORRSPEC_THREADS", "1")
    tracemalloc.start()
    try:
        sample = corrspec.simulate("m.xlsx", n=400_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.5 * sample.values.nbytes


def test_progress_names_each_step_and_moves():
    cells = down(1, 6000, A=lambda _: ("=RAND()", 0.5), B=lambda n: (f"=A{n}*2", 1)) | {
        "D1": ("=AVERAGE(B1:B6000)", 1)
    }
    heard = {}
    with listening(lambda stage, share: heard.setdefault(stage, []).append(share)):
        report = corrspec.simulate(write_model(cells)).report
    assert report["figures"][0]["value"] == pytest.approx(1, abs=4 / (3 * 6000) ** 0.5)
    for stage in (
        "Finding the draws",
        "Finding the outputs",
        "Telling trials from their summaries",
        "Working out the workbook's figures",
    ):
        assert len(heard[stage]) > 1 and (np.diff(heard[stage]) > 0).all() and heard[stage][-1] <= 1, stage
