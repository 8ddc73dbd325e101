from dataclasses import replace

import numpy as np
import pytest

import corrspec
from corrspec import api
from corrspec.engine.records import Figure
from corrspec.render.review.book import write_review
from corrspec.render.terminal.layout import show_run
from corrspec.simulation.estimates.schema import Intervals
from corrspec.simulation.result import Result
from corrspec.simulation.scenarios import Runs
from tests.helpers import sample_of, simulation
from tests.workbooks import write_model


def test_scenarios_figures_and_intervals_reach_the_report(capsys):
    runs = []
    for shift in (0, 10):
        plan = corrspec.compile(f"X ~ Uniform(0, 100); total = X + {shift}")
        result = simulation(replace(plan, settings=replace(plan.settings, percentiles=(99.5,))))
        runs.append(replace(result.runs.chosen, figures=[Figure("reserve", 5.0 + shift)]))
    fake = Intervals(
        {"total": {"mean": (49.1234, 51.1234), "p99.5": None}},
        {"reserve": (4, 6)},
        differences={"dear": Intervals({"total": {"mean": (9, 11)}})},
    )
    sample = sample_of(Result(result.model, Runs(runs[0], {"base": runs[0], "dear": runs[1]}), fake))
    (output,), dear = sample.report["outputs"], sample.report["scenarios"][1]
    assert output["percentiles"]["p99.5"] == pytest.approx(np.percentile(sample["total"], 99.5))
    assert (output["intervals"]["mean"], output["intervals"]["p99.5"]) == ([49.1234, 51.1234], None)
    assert sample.report["figures"] == [{"name": "reserve", "value": 5, "interval": [4, 6]}]
    assert dear["outputs"][0]["difference"]["mean"] == {"value": pytest.approx(10), "interval": [9, 11]}
    assert dear["figures"][0]["difference"]["value"] == 10
    show_run(sample.measured)
    answer = capsys.readouterr().err.partition("Method:")[0]
    assert "49.1 " in answer and "too few rows" in answer and "dear" in answer


def test_many_undefined_outputs_share_a_warning():
    sample = corrspec.sample("X ~ Uniform(-1, 1);" + ";".join(f"y{i} = sqrt(X) + {i}" for i in range(4)))
    (warning,) = [item for item in sample.warnings if item.code == "output-not-finite"]
    assert "3 other outputs" in warning.message


def test_a_model_with_scenarios_and_a_branch_verifies(tmp_path):
    model, review = tmp_path / "model.xlsx", tmp_path / "review.xlsx"
    cells = {
        "B1": "=RiskNormal(0.5,1)",
        "B2": "=IF(B1>0,RiskGamma(B1,2),0)",
        "B3": "=RiskSimtable({1,5})",
        "B4": '=RiskOutput("total")+B2*B3+RAND()',
        "B5": "=RiskMean(B4)",
    }
    write_model(cells, path=model)
    sample = api.run_model(None, model, api.RunOptions(200, 1, scenario="2"))
    (output,) = sample.report["outputs"]
    assert output["cell"].endswith("!B4") and sample.report["figures"][0]["cell"].endswith("!B5")
    assert all(driver["share"] is not None for driver in output["drivers"])
    write_review(review, sample, model.name)
    assert api.verify(review).differences == api.verify(review, model).differences == []
