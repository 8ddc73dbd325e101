"""An output that is a row or a column of cells."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import corrspec
from tests.helpers import invoke
from tests.workbooks import stopped, warned, write_model

pytestmark = pytest.mark.usefixtures("here")
CELLS = {
    "A1": "Growth",
    "B1": "=NORMINV(RAND(),1.1,0.05)",
    "A3": "Cash",
    "B3": 100,
    "C3": "=B3*$B$1",
    "D3": "=C3*$B$1",
}
SPEC = 'g ~ Uniform(1, 2); cell(g) = "B1"; cash = cell("{}"); whole = sum(cash); answer cash\n'


def model():
    return write_model(CELLS | {"F1": "=B3", "F2": "=C3", "F3": "=D3"}, names={"Flows": "=Model!$B$3:$D$3"})


@pytest.mark.parametrize("place", ["Model!B3:D3", "$B$3:$D$3", "d3:b3", "F1:F3", "Flows"])
def test_a_spec_reads_a_series(place):
    sample = corrspec.simulate(model(), SPEC.format(place) + "scenario flat { g = 1 }")
    assert sample["cash"] == pytest.approx(100 * sample["g"][:, None] ** np.arange(3))
    assert sample["whole"] == pytest.approx(sample["cash"].sum(axis=1))
    report = sample.report
    assert (report["answer"]["name"], warned(report)) == ("cash[3]", [])
    assert len({output["cell"] for output in report["outputs"][:3]}) == 3
    assert report["outputs"][2]["drivers"][0]["share"] == pytest.approx(1, abs=0.001)
    assert report["scenarios"][1]["outputs"][3]["mean"] == 300


@pytest.mark.parametrize("spec", [False, True])
def test_it_has_a_fan_chart_a_review_and_a_live_copy(spec):
    Path("s.corr").write_text(SPEC.format("Flows"))
    run = [model(), "s.corr"] if spec else [model(), "--output", "Model!B3:D3"]
    result = invoke("simulate", *run)
    assert result.stdout.splitlines()[0].split(",")[3] == ("cash[3]" if spec else "Flows[3]")
    assert "Paths of" in result.stderr
    assert not invoke("simulate", *run, "-o", "review.xlsx").exit_code
    for given in ([], ["m.xlsx"]):
        result = invoke("verify", "review.xlsx", *given)
        assert result.exit_code == 0, result.output
    if spec:
        assert not invoke("excel", "live", *run, "-o", "live.xlsx", "-n", 20).exit_code
        means = [row[1] for row in openpyxl.load_workbook("live.xlsx", data_only=True)["Live"].values][5:8]
        assert means == pytest.approx(
            corrspec.simulate("m.xlsx", SPEC.format("Flows"), n=20)["cash"].mean(axis=0)
        )


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("B1:C3", "one row or one column"),
        ("B3:E3", "Model!E3 is empty"),
        ("A1:A30000", "the limit is 20,000"),
        ("A1:ZZZ1", "not a cell"),
    ],
)
def test_mistakes(place, words):
    model()
    assert words in stopped(SPEC.format(place))
    assert invoke("simulate", "m.xlsx", "--output", place).exit_code == 1
