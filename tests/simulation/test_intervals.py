import pytest

import corrspec
from benchmarks.intervals import MODELS, scores
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.engine.run import run
from corrspec.engine.stream import stream
from corrspec.simulation.intervals import intervals_of
from corrspec.simulation.precision import precise_run, read_precision

NORMAL = "x ~ Normal(10, 2); y = x * 1"


def ran(text, n=1000):
    return run(corrspec.compile(text, n))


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
    found = intervals_of(ran(text, n)).outputs["y"]
    assert found[key] is None and found["p50"]


def test_an_atom_is_exact_and_the_edge_of_one_is_not():
    found = intervals_of(ran("x ~ Bernoulli(0.1); y = 5 * x")).outputs["y"]
    assert (found["p50"], found["p90"]) == ((0, 0), (0, 5))


def test_a_fixed_state_still_gives_replicates_that_differ():
    low, high = intervals_of(ran(f"{NORMAL}; sampling random; generator lehmer(1)")).outputs["y"]["mean"]
    assert 0.4 < (high - low) / (2 * 1.96 * 2 / 1000**0.5) < 2


def test_refused_replicates_leave_batches():
    def refuse(plan):
        raise refusal("overflow", "No.")

    done = ran(NORMAL)
    done.trace.repeat = refuse
    found = intervals_of(done)
    assert "batches" in found.method and found.outputs["y"]["mean"][0] < 10 < found.outputs["y"]["mean"][1]


def test_a_streamed_mean_rests_on_every_row():
    done = stream(corrspec.compile(f"{NORMAL}; sampling random", 1_500_000), lambda _: None)
    low, high = intervals_of(done).outputs["y"]["mean"]
    assert high - low == pytest.approx(2 * 1.96 * 2 / 1_500_000**0.5, rel=0.01)


def test_scenarios_differ_on_common_random_numbers():
    figures = "over = probability(y > 11); never = probability(y > 99); most = percentile(y, 100%)"
    text = f"k = 1; x ~ Normal(10, 2); y = x * k; {figures}; scenario dearer {{ k = 1.05 }}; sampling random"
    found = intervals_of(ran(text))
    low, high = found.differences["dearer"].outputs["y"]["mean"]
    own = found.scenarios["base"].outputs["y"]["mean"]
    assert high - low == pytest.approx(0.05 * (own[1] - own[0]))
    assert found.figures["never"] is None and found.figures["most"] is None
    assert sum(found.figures["over"]) / 2 == pytest.approx(0.3085, abs=4 * 0.0146)
    assert found.differences["dearer"].figures["over"][0] > 0


@pytest.mark.parametrize("most", [2000, 10**6])
def test_precision_gives_the_ordinary_run_or_a_warning(most):
    text = f"{NORMAL}; sampling random"
    done = precise_run(corrspec.compile(text), 0.01, lambda n: ran(text, n), most)
    assert (done.columns == ran(text, done.plan.settings.samples).columns).all()
    assert [item.code for item in done.trace.warnings] == ["precision-not-reached"] * (most == 2000)
    assert intervals_of(done) is intervals_of(done)


def test_reading_a_precision():
    assert {read_precision(text) for text in ("1%", " 1 % ", "0.01", "0,01", "±1%")} == {0.01}
    for text in ("1", "0", "-1%", "100%", "nan", ""):
        with pytest.raises(SpecError):
            read_precision(text)
