import pytest

import corrspec
from benchmarks.intervals import MODELS, scores
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.model import Model
from corrspec.simulation.precision import read_precision, simulate_precisely
from corrspec.simulation.result import Result
from corrspec.simulation.scenarios import Runs
from tests.helpers import simulation

NORMAL = "x ~ Normal(10, 2); y = x * 1"


def ran(text, n=1000):
    return simulation(corrspec.compile(text, n))


def test_intervals_cover_and_are_not_wide():
    for key, score in scores(MODELS[-1], 1000, 20).items():
        assert score.covers and score.given >= 15 and score.width < 3, key


@pytest.mark.parametrize(
    ("text", "n", "key"),
    [
        (NORMAL, 100, "p99"),
        ("u ~ Uniform(0, 1); y = 1 / u", 1000, "mean"),
        ("x ~ Normal(0, 1); hit ~ Bernoulli(0.00001); y = x + 1000000 * hit", 1000, "mean"),
    ],
)
def test_too_few_rows_give_none(text, n, key):
    found = ran(text, n).intervals.outputs["y"]
    assert found[key] is None and found["p50"]


def test_an_atom_is_exact_and_the_edge_of_one_is_not():
    found = ran("x ~ Bernoulli(0.1); y = 5 * x").intervals.outputs["y"]
    assert (found["p50"], found["p90"]) == ((0, 0), (0, 5))


def test_a_fixed_state_still_gives_replicates_that_differ():
    low, high = ran(f"{NORMAL}; sampling random; generator lehmer(1)").intervals.outputs["y"]["mean"]
    assert 0.4 < (high - low) / (2 * 1.96 * 2 / 1000**0.5) < 2


def test_refused_replicates_leave_batches(monkeypatch):
    def refuse(*_):
        raise refusal("overflow", "No.")

    done = ran(NORMAL)
    monkeypatch.setattr(Model, "run", refuse)
    found = done.intervals
    assert "batches" in found.method and found.outputs["y"]["mean"][0] < 10 < found.outputs["y"]["mean"][1]


def test_a_streamed_mean_rests_on_every_row():
    model = Model(corrspec.compile(f"{NORMAL}; sampling random", 1_500_000))
    low, high = Result(model, Runs(model.stream(lambda _: None))).intervals.outputs["y"]["mean"]
    assert high - low == pytest.approx(2 * 1.96 * 2 / 1_500_000**0.5, rel=0.01)


def test_scenarios_differ_on_common_random_numbers():
    figures = "over = probability(y > 11); never = probability(y > 99); most = percentile(y, 100%)"
    text = f"k = 1; x ~ Normal(10, 2); y = x * k; {figures}; scenario dearer {{ k = 1.05 }}; sampling random"
    found = ran(text).intervals
    low, high = found.differences["dearer"].outputs["y"]["mean"]
    own = found.scenarios["base"].outputs["y"]["mean"]
    assert high - low == pytest.approx(0.05 * (own[1] - own[0]))
    assert found.figures["never"] is None and found.figures["most"] is None
    assert sum(found.figures["over"]) / 2 == pytest.approx(0.3085, abs=4 * 0.0146)
    assert found.differences["dearer"].figures["over"][0] > 0


@pytest.mark.parametrize("most", [2000, 10**6])
def test_precision_gives_the_ordinary_run_or_a_warning(most):
    text = f"{NORMAL}; sampling random"
    (model := Model(corrspec.compile(text))).most_trials = most
    done = simulate_precisely(model, 0.01, lambda _: None)
    run = done.runs.chosen
    assert (run.columns == ran(text, run.plan.settings.samples).runs.chosen.columns).all()
    assert [item.code for item in run.warnings] == ["precision-not-reached"] * (most == 2000)
    assert done.intervals is done.known_intervals


def test_reading_a_precision():
    assert {read_precision(text) for text in ("1%", " 1 % ", "0.01", "0,01", "±1%")} == {0.01}
    for text in ("1", "0", "-1%", "100%", "nan", ""):
        with pytest.raises(SpecError):
            read_precision(text)
