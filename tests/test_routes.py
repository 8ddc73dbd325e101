"""One model has one answer, by every route. A new feature belongs in this model."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import corrspec
from tests.excel.conftest import cell  # noqa: F401
from tests.helpers import invoke
from tests.live.spreadsheet import run_macro
from tests.workbooks import down, write_model

pytestmark = pytest.mark.usefixtures("here")
TRIALS, SEED = 400, 7
RUN = ("-n", TRIALS, "--seed", SEED)
INPUTS = """
works ~ PERT(80, 100, 150)
weeks ~ Discrete([1, 2, 3, 4], [1, 1, 1, 1])
flood ~ Bernoulli(10%)
strike ~ Bernoulli(20%)
claims ~ Lognormal(mean=8, sd=3)
corr(works, flood) = 0.4; corr(flood, strike) = 0.3; measure uniforms
"""
FIGURES = """
expectation = expected(total); spread = stdev(total); p80 = percentile(total, 80%)
least = percentile(total, 0%); most = percentile(total, 100%)
"""
SPEC = f"""{INPUTS}
rate = 4.35
total = works + if(weeks * 0.1 > 30%, floor(rate * 100) / 10, 0) + sum(50 * flood, 20 * strike) + round(claims, 1)
{FIGURES}"""
LINKS = "".join(
    f'cell({name}) = "Model!B{row}"\n'
    for row, name in enumerate(["works", "weeks", "flood", "strike", "claims"], start=1)
)
TOTAL = "B1+IF(B2*0.1>30%,INT(B6*100)/10,0)+SUM(D:D)+ROUND(B5,1)"
ARITHMETIC = {"B6": 4.35, "D1": "=50*B3", "D3": "=20*B4"}
CALLS = {
    "B1": '=RiskPert(80,100,150,RiskName("works"),RiskCorrmat(H1:J3,1))',
    "B2": '=RiskDiscrete({1,2,3,4},{1,1,1,1},RiskName("weeks"))',
    "B3": '=RiskBernoulli(0.1,RiskName("flood"),RiskCorrmat(H1:J3,2))',
    "B4": '=RiskBernoulli(0.2,RiskName("strike"),RiskCorrmat(H1:J3,3))',
    "B5": '=RiskLognorm(8,3,RiskName("claims"))',
    **{"H1": 1, "H2": 0.4, "I2": 1, "H3": 0, "I3": 0.3, "J3": 1},
    "B8": f'=RiskOutput("total")+{TOTAL}',
    "F1": "=RiskMean(B8)",
    "F2": "=RiskStdDev(B8)",
    "F3": "=RiskPercentile(B8,0.8)",
    "F4": "=RiskMin(B8)",
    "F5": "=RiskMax(B8)",
}
WITH_LINKS = f'{INPUTS}{LINKS}rate = 4.35; cell(rate) = "Model!B6"; total = cell("Model!B8")\n{FIGURES}'


def by_numpy(sample, extra=43.5):
    tenths = np.floor(sample["claims"] * 10 + 0.5) / 10
    return (
        sample["works"]
        + extra * (sample["weeks"] == 4)
        + 50 * sample["flood"]
        + 20 * sample["strike"]
        + tenths
    )


def figures_of(total):
    return [total.mean(), total.std(ddof=1), np.percentile(total, 80), total.min(), total.max()]


def values(figures):
    return [figure["value"] for figure in figures]


@pytest.fixture(scope="module")
def answer():
    sample = corrspec.sample(SPEC, n=TRIALS, seed=SEED)
    assert sample["total"] == pytest.approx(by_numpy(sample), rel=1e-13) and not sample.report["warnings"]
    assert values(sample.report["figures"]) == pytest.approx(figures_of(by_numpy(sample)))
    return sample


def add_ins_workbook():
    return write_model(ARITHMETIC | CALLS, path="risk.xlsx")


def plain_workbook():
    return write_model(ARITHMETIC | {"B1": 100, "B2": 1, "B8": f"={TOTAL}"}, path="plain.xlsx")


ROUTES = {
    "workbook": lambda: (add_ins_workbook(), None),
    "workbook with a spec": lambda: (plain_workbook(), WITH_LINKS),
    "imported spec": lambda: (add_ins_workbook(), invoke("import", "risk.xlsx").stdout),
}


def arguments(route):
    model, spec = ROUTES[route]()
    Path("m.corr").write_text(spec or "")
    return [model, *["m.corr"] * bool(spec)]


@pytest.mark.parametrize("route", ROUTES)
def test_a_workbook(answer, route):
    sample = corrspec.simulate(*ROUTES[route](), n=TRIALS, seed=SEED)
    for name in answer.names:
        assert sample[name] == pytest.approx(answer[name], rel=1e-13), name
    found, right = sample.report, answer.report
    assert values(found["figures"]) == pytest.approx(values(right["figures"]))
    for own, other in zip(found["figures"], right["figures"], strict=True):
        assert own["interval"] == pytest.approx(other["interval"])
    assert found["outputs"][0]["intervals"]["p80"] == pytest.approx(right["figures"][2]["interval"])


@pytest.mark.parametrize("route", ["spec", "workbook with a spec"])
def test_a_scenario(answer, route):
    def run(text):
        text = text.replace("rate = 4.35", "rate = 0.07") + "scenario dear { rate = 4.35 }"
        model = [plain_workbook()] * (route != "spec")
        return (corrspec.simulate if model else corrspec.sample)(*model, text, n=TRIALS, seed=SEED).report

    _, dear = run(SPEC if route == "spec" else WITH_LINKS)["scenarios"]
    assert values(dear["figures"]) == pytest.approx(values(answer.report["figures"]))
    differences = np.subtract(figures_of(by_numpy(answer)), figures_of(by_numpy(answer, 0.7)))
    assert [figure["difference"]["value"] for figure in dear["figures"]] == pytest.approx(differences)
    of_output, of_figure = dear["outputs"][0]["difference"]["p80"], dear["figures"][2]["difference"]
    assert of_output["interval"] == pytest.approx(of_figure["interval"])


def test_diff():
    Path("old.corr").write_text(SPEC.replace("rate = 4.35", "rate = 0.07"))
    Path("new.corr").write_text(SPEC)
    found = json.loads(invoke("diff", "old.corr", "new.corr", "--json").stdout)
    text = Path("old.corr").read_text() + "scenario dear { rate = 4.35 }"
    _, dear = corrspec.sample(text, n=20_000, seed=SEED).report["scenarios"]
    assert found["total"]["total"]["mean"] == pytest.approx((43.5 - 0.7) / 4, rel=1e-3)
    for figure, key in zip(dear["figures"], ("mean", None, "p80"), strict=False):
        effect, margin = (
            part[figure["name"]]["value"] for part in (found["total"], found["margins"]["total"])
        )
        low, high = figure["difference"]["interval"]
        assert abs(effect - (low + high) / 2) <= margin + high - low
        assert key is None or effect == pytest.approx(found["total"]["total"][key])


def test_a_live_copy(answer, tmp_path):
    lines = []
    for route in ("workbook", "workbook with a spec"):
        copy = Path(f"{len(route)}.xlsx").resolve()
        result = invoke("excel", "live", *arguments(route), "-o", copy, *RUN)
        assert result.exit_code == 0, result.stderr
        lines += [f'Load("{copy.as_uri()}")', f'Dump("trials", At("PMTable", "C4:C{TRIALS + 3}"))']
        lines += ['Dump("figures", At("Model", "F1:F5"))'] * (route == "workbook") + ["book.close(True)"]
    found = run_macro(lines, tmp_path)
    assert found["trials"] == pytest.approx(np.tile(answer["total"], 2), rel=1e-12)
    assert found["figures"] == pytest.approx(values(answer.report["figures"]))


def test_a_cell_function(answer, cell):  # noqa: F811
    names, *rows = cell("CS_SAMPLE", [[line] for line in SPEC.splitlines() if line], TRIALS, SEED)
    assert list(names) == list(answer.names) and np.array_equal(rows, answer.values)


@pytest.mark.parametrize("route", ["spec", *ROUTES])
def test_a_review_and_its_verification(answer, route):
    Path("s.corr").write_text(SPEC)
    command = ["sample", "s.corr"] if route == "spec" else ["simulate", *arguments(route)]
    assert invoke(*command, "-o", "review.xlsx", *RUN).exit_code == 0
    names, *rows = openpyxl.load_workbook("review.xlsx")["Samples"].values
    assert [row[names.index("total")] for row in rows] == pytest.approx(answer["total"], rel=1e-13)
    result = invoke("verify", "review.xlsx", *command[1:2] * (route != "spec"))
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("route", ["workbook", "imported spec"])
def test_the_answer_leads_though_it_is_not_last(answer, route):
    model = write_model(ARITHMETIC | CALLS | {"B9": '=RiskOutput("spare")+B1*2'})
    spec = invoke("import", model).stdout if route == "imported spec" else None
    in_spec = corrspec.sample(SPEC + "spare = works * 2; answer total", n=TRIALS, seed=SEED)
    for sample in (in_spec, corrspec.simulate(model, spec, n=TRIALS, seed=SEED)):
        assert sample[sample.report["answer"]["name"]] == pytest.approx(answer["total"], rel=1e-13)


@pytest.mark.parametrize("spec", [[], ["m.corr"]])
def test_a_cell_that_is_set(answer, spec):
    write_model(ARITHMETIC | CALLS | {"B6": 0.07})
    Path("m.corr").write_text(invoke("import", "m.xlsx").stdout)
    run = ["m.xlsx", *spec, "--set", "B6=4.35", *RUN]
    assert not invoke("simulate", *run, "-o", "review.xlsx").exit_code
    names, *rows = openpyxl.load_workbook("review.xlsx")["Samples"].values
    assert [row[names.index("total")] for row in rows] == pytest.approx(answer["total"], rel=1e-13)
    assert not invoke("verify", "review.xlsx", "m.xlsx").exit_code
    assert not invoke("excel", "live", *run, "-o", "live.xlsx").exit_code
    live = openpyxl.load_workbook("live.xlsx", data_only=True)
    assert live["Model"]["F1"].value == pytest.approx(answer["total"].mean())


def test_a_range_as_an_output():
    text = "g[3] ~ Normal(1, 1)\n"
    right = corrspec.sample(text + "d = g * 2", n=TRIALS, seed=SEED)
    model = write_model(down(1, 3, B=float, C="=B{r}*2"))
    linked = text + 'cell(g) = "Model!B1:B3"; d = cell("Model!C1:C3")'
    sample = corrspec.simulate(model, linked, n=TRIALS, seed=SEED)
    assert sample.names == right.names and np.array_equal(sample.values, right.values)


def test_a_register_of_percentages():
    for name, first in (("old", 1000), ("new", 2000)):
        rows = f"Item,Base,Low,Likely,High\nA,{first},-10%,0%,30%\nB,5000,-5%,0%,20%\n"
        Path(f"{name}.csv").write_text(rows)
        Path(f"{name}.corr").write_text(f'r ~ Register(table("{name}.csv")); t = sum(r)\n')
    old, new = Path("old.corr").read_text(), Path("new.corr").read_text()
    right = corrspec.sample(new, n=TRIALS, seed=SEED)["t"]
    mean = 2000 * (1 + 0.2 / 6) + 5000 * (1 + 0.15 / 6)
    assert right.mean() == pytest.approx(mean, abs=4 * right.std() / TRIALS**0.5)

    linked = new + 'cell(t) = "Model!B1"; shown = cell("Model!B2")'
    in_workbook = corrspec.simulate(write_model({"B1": 1, "B2": "=B1"}), linked, n=TRIALS, seed=SEED)
    assert np.array_equal(in_workbook["shown"], right)
    changed = old + 'scenario dear { r ~ Register(table("new.csv")) }'
    _, dear = corrspec.sample(changed, n=TRIALS, seed=SEED).report["scenarios"]
    assert dear["outputs"][0]["mean"] == pytest.approx(right.mean(), rel=1e-13)
    found = json.loads(invoke("diff", "old.corr", "new.corr", "--json").stdout)
    assert found["new"]["t"]["mean"] == pytest.approx(mean)


def test_a_held_step():
    text = "g[3] ~ Normal(1, 1); t = sum(g); scenario pause { g[2] = 0 }\n"
    in_spec = corrspec.sample(text, n=TRIALS, seed=SEED)
    right = in_spec["g"][:, [0, 2]].sum(axis=1).mean()
    model = write_model({"B1": 1, "B2": 1, "B3": 1, "C1": "=SUM(B1:B3)"})
    linked = text + 'cell(g) = "Model!B1:B3"; shown = cell("Model!C1")'
    in_workbook = corrspec.simulate(model, linked, n=TRIALS, seed=SEED)
    means = [own["mean"] for run in (in_spec, in_workbook) for own in run.report["scenarios"][1]["outputs"]]
    assert means == pytest.approx([right] * 3, rel=1e-13)
