"""Specs that are legal, and whose plainest reading is not what their author meant."""

from pathlib import Path

import numpy as np
import pytest

import corrspec
from corrspec import SpecError
from tests.helpers import codes, invoke

pytestmark = pytest.mark.usefixtures("here")
SIZE = "size ~ Lognormal(mean=40, sd=30); n ~ Poisson(4)\n"
NPV = "npv ~ Normal(0, 1); low = 5%\n"
SERIES = "g[3] ~ Normal(1, 1); autocorr(g) = 0.5^lag; h = 2 * g; w = [1, 2, 3]; y = sum(w * h)\n"


def warnings(text):
    return corrspec.compile(text).report["warnings"]


def both(text):
    """The columns of the base and of scenario s."""
    found = []
    for scenario in ("base", "s"):
        result = invoke("sample", "-", "--scenario", scenario, "--strict", input=text)
        assert result.exit_code == 0, result.stderr
        header, *rows = result.stdout.splitlines()
        found.append(dict(zip(header.split(","), np.loadtxt(rows, delimiter=",").T, strict=True)))
    return found


def test_a_variable_as_the_severity_is_one_size_for_all_and_says_so():
    sample = corrspec.sample(SIZE + "total ~ Compound(Poisson(25), size)", n=20_000)
    (warning,) = sample.report["warnings"]
    assert "that one size" in warning["message"] and "Lognormal(mean=40, sd=30)" in warning["message"]
    assert sample["total"].std() == pytest.approx(794, rel=0.03)
    meant = corrspec.sample("total ~ Compound(Poisson(25), Lognormal(mean=40, sd=30))", n=20_000)
    assert meant["total"].std() == pytest.approx(250, rel=0.01) and not meant.report["warnings"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("a ~ Compound(n, 2 * size)", "likely-slip"),
        ("a ~ Event(10%, Compound(severity=size, count=n))", "likely-slip"),
        ("a ~ Compound(n, Gamma(2, size))", None),
        ("k = 40; a ~ Compound(n, k)", None),
        (
            "a ~ Compound(n, Pareto(2, 1), limit=5); b ~ Compound(n, pareto(2,1), deductible=5)",
            "separate-claims",
        ),
        ("a ~ Compound(n, Gamma(2, 9)); b ~ Compound(n, Gamma(2, 9))", "separate-claims"),
        (
            "a ~ Compound(Poisson(4), Gamma(2, 9), 0, 5); b ~ Compound(Poisson(4), Gamma(2, 9), 5)",
            "separate-claims",
        ),
        ("a ~ Compound(Poisson(4), Gamma(2, 9)); b ~ Compound(Poisson(4), Gamma(2, 9))", None),
        ("a ~ Compound(n, Gamma(2, 9)); b ~ Compound(n, Gamma(9, 2))", None),
        ("a ~ Compound(n, Gamma(mean=2, sd=1)); b ~ Compound(n, Gamma(sd=1, mean=2))", "separate-claims"),
    ],
)
def test_claims_that_may_be_meant_otherwise(text, code):
    assert [item["code"] for item in warnings(SIZE + text)] == [code] * bool(code)


@pytest.mark.parametrize("level", ["5%", "low", "1 - 95%"])
def test_a_low_level_for_mean_beyond_offers_the_worst_rows(level):
    (warning,) = warnings(f"{NPV}worst = mean_beyond(npv, {level})")
    assert "-mean_beyond(-npv, 95%)" in warning["message"]
    report = corrspec.sample(NPV + "worst = -mean_beyond(-npv, 95%)", n=20_000).report
    assert report["figures"][0]["value"] == pytest.approx(-2.0627, abs=0.002) and not report["warnings"]


def test_a_scenario_switches_a_register_off():
    Path("r.csv").write_text("Risk,Probability,Impact\nFlood,10%,100\nFire,20%,50\n")
    text = (
        'risks ~ Register(table("r.csv")); corr(risks) = 0.2; total = 5 + sum(risks) + max(risks) + Flood\n'
    )
    _, none = both(text + "scenario s { risks = 0 }")
    assert {*none["total"]} == {5} and not none["Flood"].any()
    assert {*both(text + "scenario s { risks = 0; Fire = 50 }")[1]["total"]} == {105}


@pytest.mark.parametrize("change", ["a = 0.2", "a ~ Uniform(0, 1)"])
@pytest.mark.parametrize("family", ["Dirichlet([1, 2])", "Joint([0, 1, 0.5; 1, 0, 0.5])"])
def test_one_of_several_that_are_drawn_together_cannot_be_replaced(family, change):
    with pytest.raises(SpecError, match="a and b are drawn together by one"):
        corrspec.compile(f"(a, b) ~ {family}; y = a + 2 * b; scenario s {{ {change} }}")


@pytest.mark.parametrize(
    ("change", "right"),
    [
        ("g[2] = 0", lambda a, b, c: 2 * a + 6 * c),
        ("k = 3; g[k] = 10; g[1] = 1", lambda a, b, c: 2 + 4 * b + 60),
        ("g = 1; g[2] = 0", lambda a, b, c: 8 + 0 * a),
        ("h[2] = 1", lambda a, b, c: 2 * a + 2 + 6 * c),
        ("w[2] = 5; w[3] = -1", lambda a, b, c: 2 * a + 10 * b - 2 * c),
    ],
)
def test_a_scenario_holds_a_step(change, right):
    base, changed = both(f"k = 1; {SERIES}scenario s {{ {change} }}")
    assert changed["y"] == pytest.approx(right(*(base[f"g[{step}]"] for step in (1, 2, 3))))


def test_a_review_of_a_held_step_verifies():
    text = SERIES + "scenario s { g[2] = 0 }"
    assert invoke("sample", "-", "--scenario", "s", "-n", 100, "-o", "r.xlsx", input=text).exit_code == 0
    assert invoke("verify", "r.xlsx").exit_code == 0


def test_a_step_is_held_only_at_a_number_and_is_not_declared_anew():
    with pytest.raises(SpecError, match="only at a number"):
        corrspec.compile(SERIES + "scenario s { g[2] = g[1] }")
    report = corrspec.compile("g[3] ~ Normal(1, 1); y = sum(g); scenario s { g[2] ~ Normal(5, 1) }").report
    assert (
        codes(report) == codes(corrspec.compile(SERIES + "scenario s { w = 10 }").report) == ["likely-slip"]
    )


def test_what_does_not_change_in_a_recurrence_is_worked_out_once():
    sample = corrspec.sample(
        "g[20000] ~ Uniform(1, 2); c[t] = g[t] / sum(g) + g[t] * (1 + max(0 * g + 1))", n=4
    )
    assert sample["c"] == pytest.approx(
        sample["g"] / sample["g"].sum(axis=1, keepdims=True) + 2 * sample["g"]
    )


@pytest.mark.parametrize(
    "rule", ["g[t] / sum(g * t)", "max(g - c[t-1]); c[0] = 0; d[t] = g[t] + c[t]", "npv(t / 100, g)"]
)
def test_a_recurrence_that_goes_through_a_series_at_each_step_has_a_limit(rule):
    with pytest.raises(
        SpecError, match=r":2:\d+: error: This goes through 100,000 values at each of 100,000 steps"
    ):
        corrspec.compile(f"g[100000] ~ Uniform(1, 2)\nc[t <= 100000] = {rule}")
