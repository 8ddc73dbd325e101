"""Workbooks that run as they are: random parameters, RAND, figures and scenarios."""

import csv
import math

import numpy as np
import pytest
from distributed import LocalCluster
from scipy import stats

import corrspec
from corrspec.addins.quantiles import quick_quantiles
from corrspec.formulas.evaluation import program
from corrspec.language.construct import Term
from corrspec.workbook.importing import inputs
from corrspec.workbook.running.run_draws import AnonymousUniforms
from tests.helpers import invoke
from tests.workbooks import simulated, stopped, write_model

pytestmark = pytest.mark.usefixtures("here")
OUT = '=RiskOutput("y")+'


def run(cells, n=4000, spec=None, **options):
    return corrspec.simulate(write_model(cells), spec, n=n, seed=1, **options)


def codes(sample):
    return [warning["code"] for warning in sample.report["warnings"]]


def assert_moments(values, mean, variance):
    n, centred = len(values), values - mean
    assert abs(centred.mean()) < 4 * math.sqrt(variance / n)
    assert abs(np.mean(centred**2) - variance) < 4 * np.std(centred**2) / math.sqrt(n) + 1e-12


@pytest.mark.parametrize(
    ("cells", "mean", "variance"),
    [
        ({"A1": "=RiskGamma(3,2)", "A2": OUT + "RiskPoisson(A1)"}, 6, 18),
        ({"A2": OUT + "RiskPoisson(RiskGamma(3,2))"}, 6, 18),
        ({"A2": OUT + "RiskNormal(RiskNormal(RiskNormal(5,1),2),3)"}, 5, 14),
        ({"A1": "=RAND()", "A2": OUT + "RiskBinomial(1,A1)"}, 0.5, 0.25),
        ({"A1": "=RAND()", "A2": OUT + "RiskBinomial(9,A1)"}, 4.5, 8.25),
        ({"A1": "=RAND()", "B1": "=1-A1", "A2": OUT + "RiskDiscrete({4,0},A1:B1)"}, 2, 4),
        ({"A1": "=RANDBETWEEN(1,2)", "A2": OUT + "RiskCumul(0,2*A1,A1,0.5)"}, 1.5, 10 / 3 - 2.25),
        ({"A1": "=RAND()", "A2": OUT + "NORM.INV(RAND(),12*A1,2)"}, 6, 16),
        ({"A1": "=RiskExpon(100)", "A2": OUT + "RiskCompound(RiskPoisson(4),A1)"}, 400, 80_000),
        ({"A2": OUT + "LET(m,RiskNormal(1,1),RiskNormal(m,1)+m)"}, 2, 5),
        ({"A1:A3": "{=RAND()}", "B2": OUT + "SUM(A1:A3)"}, 1.5, 0.25),
        ({"A1": "=RiskUniform(2,4)", "A2": OUT + "RiskNormal(RiskTheoMean(A1),1)"}, 3, 1),
    ],
)
def test_a_parameter_may_be_random(cells, mean, variance):
    sample = run(cells)
    assert_moments(sample["y"], mean, variance)
    assert set(codes(sample)) <= {"no-saved-values", "input-unused"}


def test_a_call_with_random_parameters_is_a_stratified_column_of_its_values():
    sample = run({"A1": "=RiskUniform(0,10)", "A2": '=RiskNormal(A1,2,RiskName("x"))', "A3": OUT + "A2"}, 500)
    mean, x, y = sample.values.T
    np.testing.assert_array_equal(x, y)
    assert sorted((500 * stats.norm.cdf(x, mean, 2)).astype(int)) == [*range(500)]


def test_such_calls_are_correlated_by_their_percentiles():
    cells = {"A1": "=RiskUniform(1,2)", "E1": 1, "E2": 0.8, "F2": 1, "A4": OUT + "A2+A3"}
    cells |= {f"A{k + 1}": f'=RiskNormal(0,A1,RiskName("x{k}"),RiskCorrmat(E1:F2,{k}))' for k in (1, 2)}
    sample = run(cells, 1000)
    spread = sample.values[:, 0]
    assert stats.spearmanr(sample["x1"] / spread, sample["x2"] / spread)[0] == pytest.approx(0.8, abs=1e-4)
    assert "is correlated, and no input" in stopped('y = cell("A4"); s ~ Uniform(1, 2); cell(s) = "A1"')


def test_bad_parameters_spoil_only_the_trials_that_reach_them():
    guarded = run({"A1": "=RiskUniform(-1,3)", "A2": OUT + "IF(A1>0,RiskNormal(0,A1),0)"}, 400)
    assert np.isfinite(guarded["y"]).all() and codes(guarded) == ["no-saved-values"]
    exposed = run({"A1": "=RiskUniform(-1,3)", "A2": OUT + "RiskNormal(0,A1)"}, 400)
    np.testing.assert_array_equal(np.isnan(exposed["y"]), exposed.values[:, 0] < 0)
    assert exposed.report["outputs"][0]["not_finite"] == 100
    assert "Model!A2 is an error: sd cannot be negative" in str(exposed.report["warnings"])
    unused = run({"A1": "=RiskUniform(1,3)", "A2": OUT + "IF(A1<0,RiskPert(3,2,1),A1)"}, 10)
    assert codes(unused) == ["no-saved-values"]


def test_excels_own_draws_are_shown_as_the_distributions_that_they_are():
    draws = ["NORM.INV(RAND(),E1,3)", "RANDBETWEEN(1,6)", "RAND()", "2*LOGNORM.INV(RAND(),0,1)"]
    cells = {"E1": 10, "A5": "Total", "B5": "=SUM(B1:B4)"}
    for row, (label, draw) in enumerate(zip(["Price", "Die", "Chance", "Loss"], draws, strict=True), 1):
        cells |= {f"A{row}": label, f"B{row}": f"={draw}"}
    sample = run(cells, 600)
    assert [(item["name"], item["definition"]) for item in sample.report["variables"][:4]] == [
        ("Price", "Normal(10, 3)"),
        ("Die", "IntegerUniform(1, 6)"),
        ("Chance", "Uniform(0, 1)"),
        ("Loss", "Lognormal(mu=0, sigma=1)"),
    ]
    np.testing.assert_allclose(sample["Total"], sample.values[:, :4] @ [1, 1, 1, 2])


WALK = {"A1": "=RAND()", **{f"A{row}": f"=A{row - 1}+RiskNormal(A1,1)*0+RAND()" for row in range(2, 13)}}


@pytest.mark.parametrize("setting", ["", "sampling random"])
def test_draws_without_columns_are_the_same_in_any_chunks_on_any_threads(monkeypatch, setting):
    spec = f'y = cell("A12"); {setting}'
    whole = run(WALK, 3000, spec)
    assert_moments(whole["y"], 6, 1)
    monkeypatch.setattr(program, "_MOST_TRIALS_AT_ONCE", 700)
    monkeypatch.setenv("CORRSPEC_THREADS", "3")
    assert run(WALK, 3000, spec).values.tobytes() == whole.values.tobytes()


def test_past_the_limit_the_largest_blocks_get_no_columns(monkeypatch):
    monkeypatch.setattr(inputs, "MOST_UNNAMED_COLUMNS", 5)
    sample = run(WALK, outputs=["A12"])
    assert len(sample.names) == 2
    block, single = sample.report["outputs"][0]["drivers"]
    assert "A2:A12" in block["name"] and block["share"] > 0.35
    assert single["share"] == pytest.approx(1 / 12, abs=0.02)


@pytest.mark.parametrize("trials", [1, 7, 1000, 1024])
def test_anonymous_uniforms_are_stratified_and_independent(trials):
    source, rows = AnonymousUniforms(3, trials, stratified=True), range(trials)
    drawn = np.vstack(
        [source.of(str(key), count, rows, np.arange(trials)) for key in range(100) for count in (1, 3)]
    )
    assert (np.sort((drawn * trials).astype(int), axis=1) == np.arange(trials)).all()
    assert stats.kstest(drawn[:, 0], "uniform").pvalue > 1e-3
    if trials >= 1000:
        assert_moments(drawn.sum(axis=0), 200, 400 / 12)


@pytest.mark.parametrize("family", ["Poisson", "Binomial"])
def test_quick_quantiles_are_scipys(family):
    u, p, size = np.random.default_rng(0).random((3, 5000))
    arguments = (50 * size,) if family == "Poisson" else (np.floor(100 * size), np.round(p, 2))
    twin = stats.poisson if family == "Poisson" else stats.binom
    np.testing.assert_array_equal(quick_quantiles([Term(family, *arguments)], u), twin.ppf(u, *arguments))


def test_statistics_and_what_follows_from_them_are_figures():
    cells = {
        "B1": "=RiskUniform(0,10)",
        "B2": "=2*B1",
        "B3": ("=RiskMean(B2)", 9.9),
        "B4": "=RiskPercentile(B2,0.9)",
    }
    cells |= {"B5": "=RiskOutput()+B4-B3", "B6": "=RiskMean(B2,RiskTruncateP(0.5,))", "B7": "=B1-B3"}
    figures = run(cells).report["figures"]
    assert [item["cell"] for item in figures] == [f"Model!B{row}" for row in (3, 4, 5, 6)]
    assert [item["value"] for item in figures] == pytest.approx([10, 18, 8, 15], abs=0.01)
    assert figures[0]["saved"] == 9.9


def test_the_average_of_copied_trials_is_a_figure_and_one_row_is_the_output():
    cells = {"A1": "Profit", "C1": "Mean profit", "D1": "=AVERAGE(A2:A501)"}
    report = run(cells | {f"A{row}": "=NORM.INV(RAND(),50,20)" for row in range(2, 502)}, 2000).report
    assert [output["sd"] for output in report["outputs"]] == pytest.approx([20], rel=0.01)
    assert [(item["name"], round(item["value"])) for item in report["figures"]] == [("Mean profit", 50)]
    assert "output-is-a-summary" in codes(corrspec.simulate("m.xlsx", n=10, outputs=["D1"]))


SIMTABLE = {"A1": "Order", "B1": "=RiskSimtable({30,10,20})", "B2": "=RiskNormal(B1,1)", "B3": OUT + "B2"}


def test_simtable_gives_scenarios_on_the_same_random_numbers():
    write_model(SIMTABLE | {"B4": "=RiskMean(B3,2)"})
    first, report = simulated()
    assert [own["name"] for own in report["scenarios"]] == ["1: Order = 30", "2: Order = 10", "3: Order = 20"]
    assert [own["outputs"][0]["mean"] for own in report["scenarios"]] == pytest.approx([30, 10, 20], abs=0.01)
    assert report["figures"][0]["value"] == pytest.approx(10, abs=0.01)
    np.testing.assert_allclose(simulated(None, "--scenario", "2")[0]["y"], first["y"] - 20)
    assert "from 1 to 3" in invoke("simulate", "m.xlsx", "--scenario", "4").stderr


def test_output_names_cells_in_order_and_still_names_a_file(here):
    write_model({"A1": "=RAND()", "A2": "=A1+1", "A3": "=A1+2"})
    report = simulated(None, "--output", "A3", "--output", "Model!A2")[1]
    assert [output["cell"] for output in report["outputs"]] == ["Model!A3", "Model!A2"]
    assert invoke("simulate", "m.xlsx", "--output", "s.csv").exit_code == 0 and (here / "s.csv").exists()


def test_the_imported_spec_says_what_stays_in_the_workbook_and_gives_the_same_numbers():
    write_model({"A1": "=RiskGamma(3,2)", "A2": OUT + "RiskPoisson(A1)+SUM(RANDARRAY(3))"})
    spec = invoke("import", "m.xlsx").stdout
    assert '~ cell("Model!A2#1")' in spec and "get no column: 1." in spec
    assert corrspec.simulate("m.xlsx", spec).values.tobytes() == corrspec.simulate("m.xlsx").values.tobytes()


def test_a_cluster_gives_the_same_values(here):
    write_model(WALK | {"B1": OUT + "A12+SUM(RANDARRAY(4))*C1", "C1": 1})
    run = ("simulate", "m.xlsx", "-n", 50, "--set", "C1=3")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, protocol="tcp://", local_directory=here, **options
    ) as cluster:
        found = invoke(*run, "--scheduler", cluster.scheduler_address)
    assert (found.exit_code, found.stdout) == (0, invoke(*run).stdout)


def test_public_models_give_the_means_that_were_saved_in_them(public_data):
    with open(public_data / "models" / "saved_means.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if "3.4" not in row["file"]]
    for name in {row["file"] for row in rows}:
        sample = corrspec.simulate(public_data / "models" / name, n=5000, seed=1)
        name_of = {cell: name for name, cell in sample.plan.cells.addresses.items()}
        for row in (row for row in rows if row["file"] == name):
            values = sample[name_of[row["cell"]]]
            error = np.nanstd(values) * math.sqrt(1 / float(row["trials"]) + 1 / np.isfinite(values).sum())
            assert abs(np.nanmean(values) - float(row["mean"])) < 4 * error, row


@pytest.mark.parametrize(
    ("change", "mean", "ratio"),
    [
        ("k ~ Uniform(4, 6)", 500, None),
        ("z ~ Uniform(0, 1); x ~ Normal(z, 1)", 200.5, 100.25),
        ("k = 4", 400, 100),
        ("Scale = 3", 600, 100),
    ],
)
def test_statistics_are_those_of_the_chosen_scenario(change, mean, ratio):
    cells = {"A1": 1, "A2": 2, "A3": 1, "B1": "=A1+100*A2*A3", "C1": "=RiskMean(B1)", "C2": "=C1/A2/A3"}
    write_model(cells, {"Scale": "=Model!$A$3"})
    spec = (
        f'k = 2; x ~ Normal(0, 1); cell(x) = "A1"; cell(k) = "A2"; y = cell("B1"); scenario s {{ {change} }}'
    )
    figures = simulated(spec, "--scenario", "s")[1]["figures"]
    assert [item["value"] for item in figures] == pytest.approx([*filter(None, (mean, ratio))], abs=0.05)


def test_a_refusal_names_the_simulation_that_it_comes_from():
    write_model({"A1": "=RiskSimtable({1,-1})", "B1": OUT + "RiskNormal(0,A1)"})
    assert "In scenario 2: " in stopped()
