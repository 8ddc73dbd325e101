import numpy as np
import pytest
from scipy import stats

import corrspec
from benchmarks import truth
from benchmarks.truths import MODELS
from tests.helpers import EXAMPLE, ROOT, codes, declare, mixed, numbered

HEAVY = "Lognormal(mu=0, sigma=2)"
CONFLICT = "corr(A, B) = 0.9; corr(A, C) = 0.9; corr(B, C) = -0.9"
BY_NAME = {model.name: model for model in MODELS}
WRONG_WHEN_FORCED = [
    "40 events of 0.5%",
    "30 events of 3%",
    "30 events of 4%",
    "10 events of 1%, Pearson 0.2",
    "10 Lognormal(0, 2)",
    "10 Lognormal(0, 2), Pearson 0.3",
    "100 Lognormal(0, 1)",
    "20 risks of 2% x Lognormal(0, 1)",
]


@pytest.mark.parametrize("name", [*WRONG_WHEN_FORCED, "10 mixed costs, Pearson 0.4", "24 steps of Gamma(2)"])
def test_totals_and_tails_are_those_of_plain_monte_carlo(name):
    assert [figure for figure in truth.compare(BY_NAME[name], 1000, 60) if figure.strain > 1] == []


def test_the_truth_table_sees_a_moved_tail():
    assert (
        max(figure.strain for figure in truth.compare(BY_NAME["30 events of 4%"], 1000, 10, "refine on")) > 1
    )


def test_forty_rare_events_happen_two_at_a_time():
    plan, chance = corrspec.compile(BY_NAME["40 events of 0.5%"].spec, n=10_000), stats.binom.sf(1, 40, 0.005)
    found = np.mean([corrspec.sample(plan, seed=seed)["total"] >= 2 for seed in range(10)])
    assert found == pytest.approx(chance, abs=3 * (chance / 100_000) ** 0.5)


@pytest.mark.parametrize(("p", "correlation"), [(0.188, 0), (0.188, 0.02)])
def test_rounding_to_whole_rows_does_not_add_up(p, correlation):
    """Two events should share 35.3 or 38.4 rows, and the nearest count is too low for every pair."""
    names = numbered(12)
    text = declare(names, f"Bernoulli({p})") + f"corr({', '.join(names)}) = {correlation}"
    samples = [corrspec.sample(text, seed=seed) for seed in range(20)]
    ratios = [
        sample.values.sum(axis=1).var() / (12 * p * (1 - p) * (1 + 11 * correlation)) for sample in samples
    ]
    assert np.mean(ratios) == pytest.approx(1, abs=4 * stats.sem(ratios))
    assert samples[0].report["rho_max"] < 0.01
    assert samples[0].report["notes"] == codes(samples[0].report) == []


@pytest.mark.parametrize("name", WRONG_WHEN_FORCED)
def test_left_pairs_are_named_and_give_no_warning(name):
    plan = corrspec.compile(BY_NAME[name].spec)
    assert "Left to chance: " in plan.report["notes"][0]
    assert [code for seed in range(10) for code in codes(corrspec.sample(plan, seed=seed).report)] == []


def test_the_note_names_the_pairs_and_the_others_are_met():
    sample = corrspec.sample(declare("ABC") + f"H ~ {HEAVY}; corr(H, A) = 0.1; corr(A, B) = 0.5")
    assert sample.report["notes"][0].startswith("Left to chance: corr(A, H) and 2 unstated pairs of H. ")
    assert np.corrcoef(sample.values.T)[[0, 0, 1], [1, 2, 2]] == pytest.approx([0.5, 0, 0], abs=1e-5)


def test_unstated_pairs_do_not_cost_a_stated_one_its_place():
    sample = corrspec.sample(declare(numbered(60), "Exponential(1)") + "corr(v00, v01) = 0.5")
    assert sample.report["correlations"][0]["achieved"] == pytest.approx(0.5, abs=1e-5)
    assert "1,769 unstated pairs" in sample.report["notes"][0]


def test_a_left_pair_keeps_the_sampling_error_of_its_copula():
    plan = corrspec.compile(declare("AB") + f"H ~ {HEAVY}; corr(H, A) = 0.1; corr(A, B) = 0.5")
    r = 0.1 * np.sqrt(np.expm1(4)) / 2
    samples = [corrspec.sample(plan, seed=seed) for seed in range(100)]
    found = [np.corrcoef(np.log(sample["H"]), sample["A"])[0, 1] for sample in samples]
    error = (1 - r * r) / 1000**0.5
    assert np.mean(found) == pytest.approx(r, abs=4 * error / 10)
    assert np.std(found) == pytest.approx(error, rel=4 / 200**0.5)


def test_a_left_pair_that_sampling_cannot_explain_is_missed():
    report = corrspec.sample("E ~ Bernoulli(0.5%); A ~ Normal(0, 1); corr(E, A) = 0.9").report
    assert codes(report) == ["out-of-bounds", "target-missed"]


@pytest.mark.parametrize("setting", ["", "measure spearman"])
def test_the_impact_of_a_rare_event_keeps_its_whole_distribution(setting):
    plan = corrspec.compile(
        f"event ~ Bernoulli(0.2%); impact ~ Normal(0, 1); other ~ Normal(0, 1); {setting}"
    )
    samples = [corrspec.sample(plan, seed=seed) for seed in range(200)]
    means = [sample["impact"][sample["event"] == 1].mean() for sample in samples]
    assert np.std(means) == pytest.approx(0.5**0.5, rel=4 / 400**0.5)


def test_rare_events_beside_a_conflict_are_still_left():
    text = declare("ABC") + CONFLICT + "\n" + BY_NAME["30 events of 4%"].spec
    found = np.mean([corrspec.sample(text, seed=seed)["total"] >= 3 for seed in range(10)])
    assert found == pytest.approx(stats.binom.sf(2, 30, 0.04), abs=0.01)


@pytest.mark.parametrize("setting", ["refine on", "method anneal"])
def test_a_written_setting_forces_everything_and_warns(setting):
    sample = corrspec.sample(declare("ABC", "Lognormal(mu=0, sigma=1)") + f"corr(A, B) = 0.3; {setting}")
    assert np.corrcoef(sample.values.T)[np.triu_indices(3, 1)] == pytest.approx([0.3, 0, 0], abs=1e-4)
    (warning,) = sample.report["warnings"]
    assert (warning["code"], warning["line"]) == ("tail-moved", 4)
    assert f"Remove {setting}" in warning["message"]


@pytest.mark.parametrize("name", WRONG_WHEN_FORCED)
def test_forcing_a_model_that_it_would_change_warns(name):
    assert "tail-moved" in codes(corrspec.compile(BY_NAME[name].spec + "refine on").report)


@pytest.mark.parametrize(
    "text", [EXAMPLE, mixed(10) + "refine on", declare("AB", HEAVY) + "measure spearman; refine on"]
)
def test_harmless_forcing_does_not_warn(text):
    assert codes(corrspec.sample(text).report) == []


@pytest.mark.parametrize("name", ["project_cost", "insurer", "oil_in_place", "demand_series"])
def test_the_samples_are_met_without_a_warning(name):
    report = corrspec.sample(corrspec.load(ROOT / "samples" / f"{name}.corr")).report
    assert (codes(report), report["rho_max"]) == ([], pytest.approx(0, abs=1e-5))


def test_own_data_is_always_forced():
    data = np.random.default_rng(1).lognormal(0, 1, (1000, 2))
    with pytest.warns(UserWarning, match="changes the tail"):
        found = corrspec.correlate(data, [[1, 0.4], [0.4, 1]])
    assert np.corrcoef(found.T)[0, 1] == pytest.approx(0.4, abs=1e-4)


@pytest.mark.parametrize("distribution", [HEAVY, "Lognormal(mu=0, sigma=1)", "Pareto(2.5, 1)"])
@pytest.mark.parametrize("setting", ["", "method anneal", "samples 6000"])
def test_a_compromise_leaves_the_bulk_of_the_rows_their_signs(distribution, setting):
    sample = corrspec.sample(declare("ABC", distribution) + f"{CONFLICT}; {setting}")
    pairs = np.triu_indices(3, 1)
    assert (stats.spearmanr(sample.values).statistic[pairs] * [1, 1, -1] > 0.1).all()
    assert (np.corrcoef(sample.values.T)[pairs] * [1, 1, -1] > [0.5, 0.5, 0]).all()
    assert "heavy-tails" not in codes(sample.report)


def test_measures_that_disagree_in_sign_warn():
    sample = corrspec.sample(declare("ABC", HEAVY) + f"{CONFLICT}; method anneal(schedule=paper, Nsim=200)")
    pairs = np.triu_indices(3, 1)
    assert (stats.spearmanr(sample.values).statistic * np.corrcoef(sample.values.T))[pairs].min() < 0
    assert "heavy-tails" in codes(sample.report)


def test_a_compromise_does_not_pin_a_heavy_tail_to_its_mean():
    assert (
        len(
            {
                corrspec.sample(declare("ABC", HEAVY) + CONFLICT, n=200, seed=seed)["A"].max()
                for seed in (0, 1)
            }
        )
        == 2
    )


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        (BY_NAME["10 Lognormal(0, 2), Spearman 0.3"].spec + "sampling lhs_mean", True),
        (BY_NAME["10 Lognormal(0, 2), Spearman 0.3"].spec + "sampling lhs_mean; samples 100000", False),
        (f"A ~ {HEAVY}; sampling lhs_mean", False),
        (f"A ~ {HEAVY}; sampling lhs_mean; samples 50", True),
        (mixed(10) + "sampling lhs_mean", False),
        (mixed(10) + "sampling lhs_mean; samples 32", False),
        (f"A ~ {HEAVY}; sampling lhs_median", True),
        ("E ~ Bernoulli(0.54%); sampling lhs_median", True),
        (mixed(10) + "E ~ Bernoulli(5%); sampling lhs_median", False),
    ],
)
def test_designs_with_one_point_for_each_stratum_warn_of_a_heavy_tail(text, warns):
    assert codes(corrspec.compile(text).report) == ["tail-moved"] * warns


@pytest.mark.parametrize("sampling", ["sobol", "lhs", "lhs_median", "lhs_mean"])
@pytest.mark.parametrize(("count", "rows"), [(300, 1024), (300, 1000), (40, 64)])
def test_no_design_is_worse_at_independence_than_random_draws(sampling, count, rows):
    sample = corrspec.sample(declare(numbered(count)) + f"sampling {sampling}; refine off", n=rows)
    found = np.corrcoef(sample.values.T)[np.triu_indices(count, 1)] * (rows - 1) ** 0.5
    assert np.abs(found).max() < stats.norm.isf(0.0005 / len(found))
    assert np.mean(found**2) < 1 + 4 * (2 / len(found)) ** 0.5
