import numpy as np
import pytest

import corrspec
from tests.helpers import codes, concrete, declare, mixed, numbered, refused

IMPOSSIBLE = declare("ABC") + "corr(A, B) = 0.9\ncorr(A, C) = 0.9\ncorr(B, C) = -0.9\n"
ANNEALED = {
    "inconsistent": (
        IMPOSSIBLE,
        "inconsistent: no sample can have corr(A, B) = 0.9 (line 4), corr(A, C) = 0.9 (line 5) and corr(B, C) = -0.9 (line 6)",
    ),
    "unstated zero": (
        declare("ABCD") + "corr(A, B) = 0.9; corr(A, C) = 0.9; corr(A, D) = 0.1\n",
        "and the unstated corr(B, C) = 0.",
    ),
    "bounds": (
        declare("AB", "Exponential(1)") + "corr(A, B) = -0.7\n",
        "out of bounds: these two distributions can only attain -0.6449 to 1.0000",
    ),
    "uniforms": (
        declare("ABC", "Uniform(0, 1)") + "corr(A, B, C) = [1; -0.4, 1; 0.2, 0.8, 1]\n",
        "out of reach of a Gaussian copula",
    ),
    "concrete": (concrete(), "out of reach of a Gaussian copula"),
    "crowded": (
        declare(numbered(10)) + f"corr({', '.join(numbered(10))}) = 0.3; samples 8\n",
        "too few samples",
    ),
    "crowded and independent": (declare(numbered(10)) + "samples 8\n", "too few samples"),
}


@pytest.mark.parametrize(
    ("text", "method"),
    [
        (declare("AB"), "independent"),
        (declare("ABC") + "corr(A, B, C) = 0.5", "normal"),
        (declare("ABC") + "corr(A, B, C) = -0.5", "normal"),
        (declare("AB") + "C ~ Poisson(2); corr(A, B) = 1", "normal"),
        (mixed(5), "norta"),
        (declare("AB") + "corr(A, B) = 0.5; method norta", "norta"),
        (
            declare(numbered(10)) + f"corr({', '.join(numbered(10))}) = 0.3; samples 8; sampling random",
            "normal",
        ),
    ],
)
def test_the_first_feasible_method_is_taken(text, method):
    assert corrspec.compile(text).report["method"] == method


@pytest.mark.parametrize("case", ANNEALED)
def test_annealing_has_its_own_reason_for_each_cause(case):
    text, reason = ANNEALED[case]
    report = corrspec.compile(text).report
    assert report["method"] == "anneal"
    assert reason in report["groups"][0]["reason"]


@pytest.mark.parametrize("method", ["normal", "norta"])
@pytest.mark.parametrize("case", ANNEALED)
def test_asking_for_an_infeasible_method_says_why(case, method):
    text, reason = ANNEALED[case]
    message = refused(text + f"method {method}")
    assert f"method {method} cannot be used" in message
    assert reason in message


def test_each_group_has_its_own_method():
    report = corrspec.compile(
        IMPOSSIBLE + declare("DEF") + "G ~ Gamma(2, 1); H ~ Poisson(1); corr(D, E) = 0.5; corr(F, G) = 0.5"
    ).report
    assert [("".join(group["names"]), group["method"]) for group in report["groups"]] == [
        ("ABC", "anneal"),
        ("DE", "normal"),
        ("FG", "norta"),
        ("H", "independent"),
    ]


def test_a_single_pair_overrides_a_matrix_or_every_pair_in_any_order():
    for statements in (
        "corr(A, B, C) = 0.3; corr(B, A) = 0.5 weight 2",
        "corr(B, A) = 0.5 weight 2; corr(A, B, C) = [1; 0.3, 1; 0.3, 0.3, 1]",
    ):
        pairs = corrspec.compile(declare("ABC") + statements).report["correlations"]
        assert sorted((pair["target"], pair["weight"]) for pair in pairs) == [(0.3, 1), (0.3, 1), (0.5, 2)]


@pytest.mark.parametrize("freedom", ["unstated free", "corr(B, C) = -0.9 weight 0"])
def test_a_free_pair_takes_the_maximum_determinant_value(freedom):
    sample = corrspec.sample(declare("ABC") + f"corr(A, B) = 0.9; corr(A, C) = 0.9; {freedom}")
    achieved = np.corrcoef(sample.values.T)
    assert (sample.report["method"], codes(sample.report)) == ("normal", [])
    assert achieved[0, 1:] == pytest.approx(0.9, abs=1e-5)
    assert achieved[1, 2] == pytest.approx(0.81, abs=0.005)


def test_an_infinite_variance_needs_ranks():
    assert "measure spearman" in refused("A ~ Cauchy(0, 1); B ~ Normal(0, 1); corr(A, B) = 0.5")
    sample = corrspec.sample("A ~ Cauchy(0, 1); B ~ Uniform(0, 1); sampling lhs_median")
    assert np.corrcoef(sample["A"].argsort().argsort(), sample["B"])[0, 1] == pytest.approx(0, abs=1e-5)
    assert "ranks stand in for A" in sample.report["notes"][0]


def test_many_independent_variables_are_refined_within_groups_and_the_plan_says_so():
    sample = corrspec.sample(declare(numbered(300)) + "corr(v00, v01) = 0.5; corr(v02, v03) = 0", n=200)
    assert "only pairs within a group are refined" in sample.report["notes"][0]
    assert [pair["achieved"] for pair in sample.report["correlations"]] == pytest.approx([0.5, 0], abs=1e-5)
    assert codes(sample.report) == []


def test_annealing_random_rows_is_noted():
    assert (
        "no longer independent draws" in corrspec.compile(IMPOSSIBLE + "sampling random").report["notes"][0]
    )


def test_a_plan_is_recompiled_for_another_number_of_rows():
    plan = corrspec.compile(declare(numbered(10)))
    assert (plan.report["method"], corrspec.sample(plan, n=8).report["method"]) == ("independent", "anneal")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("samples 10; method anneal(Nsim=20)", "set twice"),
        ("samples 2.5", "whole number"),
        ("seed -1", "whole number"),
        ("sampling latin", "lhs, lhs_median"),
        ("method anneal(cooling=0.9)", "schedule=paper"),
        ("method norta(band=0.9)", "no option of norta"),
        ("refine off; tolerance 1e-3", "would change nothing"),
        ("method predict; refine on", "No refinement follows"),
        ("generator lehmer; sampling sobol", "Sobol"),
        ("normals polar", "sampling random"),
        ("generator lehmer(5); seed 3", "seed would change nothing"),
        ("generator lehmer(0)", "from 1 to"),
        ("generator wichmann_hill(1, 2)", "all three"),
        ("generator pcg64(1)", "no options"),
        ("method enumerate", "there is none"),
        ("method conditional", "there are none"),
    ],
)
def test_settings_that_make_no_sense_are_errors(settings, cause):
    assert cause in refused(declare("AB") + "corr(A, B) = 0.5\n" + settings)
