"""What is legal but probably unmeant warns and keeps its meaning. Its ordinary neighbours stay quiet."""

import re
from datetime import date, timedelta

import numpy as np
import pytest

import corrspec
from corrspec.language.formatter import format_text
from tests.helpers import ROOT, codes

INPUTS = "a ~ Normal(0, 1); b ~ Normal(0, 1); s[12] ~ Normal(100, 20); price[12] ~ Uniform(1, 2); flows = [1, 2, 3]\n"


def warnings_of(text, **options):
    return corrspec.compile(text, **options).report["warnings"]


def codes_of(text, **options):
    return [warning["code"] for warning in warnings_of(text, **options)]


def test_a_sum_of_a_minimum_keeps_its_meaning_and_the_hint_gives_the_other():
    sample = corrspec.sample(INPUTS + "t = sum(min(s, 110))")
    assert np.array_equal(sample["t"], np.minimum(sample["s"].min(axis=1), 110))
    (warning,) = warnings_of(INPUTS + "t = sum(min(s, 110))")
    mended = corrspec.sample(INPUTS + f"t = sum({re.search(r'write (.*).$', warning['message'])[1]})")
    assert mended["t"] == pytest.approx(np.minimum(mended["s"], 110).sum(axis=1))


@pytest.mark.parametrize("outer", ["sum({})", "mean({})", "min({})", "max({})", "npv(5%, {})"])
@pytest.mark.parametrize(
    "inner",
    [
        "min(s, 110)",
        "2 * max(s - 100, 0)",
        "max(s, price)",
        "sum(s)",
        "(mean(s))",
        "npv(1%, s)",
        "max(flows)",
    ],
)
def test_every_reduction_of_a_reduction_warns(outer, inner):
    assert codes_of(INPUTS + f"t = {outer.format(inner)}") == ["likely-slip"]
    assert codes_of(INPUTS + f"t = {outer.format('part')}; part = {inner}") == ["likely-slip"]


@pytest.mark.parametrize(
    "statement",
    [
        "t = sum(min(s, 110) * price)",
        "sold = min(s, 110); t = npv(1%, sold * price)",
        "t = npv(1%, -500, min(s, 110))",
        "t = sum(max(min(s, 110), 90))",
        "t ~ Normal(sum(min(s, 110)), 1)",
    ],
)
def test_a_cap_that_was_meant_for_each_step_warns(statement):
    assert codes_of(INPUTS + statement) == ["likely-slip"]


def test_the_mean_of_a_comparison_is_the_comparison():
    sample = corrspec.sample(INPUTS + "t = mean(a > b)")
    assert np.array_equal(sample["t"], sample["a"] > sample["b"])


@pytest.mark.parametrize(
    "value",
    ["mean(a > b)", "sum(a > b)", "sum(a)", "max(a - b)", "min((a))", "mean(s[3])", "mean(if(a > 0, b, 0))"],
)
def test_a_reduction_of_one_column_warns(value):
    assert codes_of(INPUTS + f"t = {value}") == ["row-by-row"]


@pytest.mark.parametrize(
    "statement",
    [
        "t = mean(s > 100)",
        "t = mean(a > 0, b > 0)",
        "t = sum(s / max(s))",
        "t = sum((s - mean(s))^2)",
        "t = max(sum(s) - 1000, 0)",
        "t = sum(sum(s), sum(price))",
        "t = max(s, 0)",
        "t = min(max(a, 0), 1)",
        "t = sum(max(a, 0), max(b, 0))",
        "t = npv(5%, a)",
        "t = npv(mean(price), s)",
        "t = sum([a, b]) + sum(flows)",
        "peak = max(s, price); t = sum(peak, a)",
        "autocorr(s) = max(0, 1 - lag / 4)",
    ],
)
def test_ordinary_reductions_are_quiet(statement):
    assert codes_of(INPUTS + statement) == []


def test_a_date_keeps_its_value():
    text = "start = 2027-03-01; X ~ Normal(start, 0)"
    assert corrspec.sample(text, n=2)["X"].tolist() == [2023, 2023]
    (warning,) = warnings_of(text)
    assert (warning["code"], warning["column"]) == ("likely-slip", 9)
    assert "2027-03-01 looks like a date, but is read as arithmetic, which gives 2023." in warning["message"]


@pytest.mark.parametrize(
    "layout",
    [
        "{:%Y-%m-%d}",
        "{:%Y/%m/%d}",
        "{:%d/%m/%Y}",
        "{0.month}/{0.day}/{0.year}",
        "{:%d-%m-%Y}",
        "{:%d/%m/%y}",
        "{:%Y–%m–%d}",
    ],
)
def test_dates_warn_in_any_layout_and_after_formatting(layout):
    days = [
        date(1999, 12, 31) + timedelta(int(step)) for step in np.random.default_rng(1).integers(0, 20_000, 40)
    ]
    text = "X ~ Normal(0, 1)\n" + "".join(
        f"d{i} = X + 2 * {layout.format(day)}\n" for i, day in enumerate(days)
    )
    assert codes_of(text) == codes_of(format_text(text)) == ["likely-slip"] * len(days)


@pytest.mark.parametrize("value", ["2027-03", "03/2027", "2027 - 03 - 01"])
def test_a_leading_zero_gives_a_date_away(value):
    assert codes_of(f"X ~ Normal({value}, 1)") == ["likely-slip"]


@pytest.mark.parametrize(
    "value",
    [
        "1/2000",
        "2030-2025",
        "2027 - 3 - 1",
        "100/12/30",
        "2027-13-01",
        "2027-02-30",
        "1/2/3",
        "2000/12/3.5",
        "2000-10-5%",
    ],
)
def test_arithmetic_is_not_taken_for_a_date(value):
    assert codes_of(f"X ~ Normal({value}, 1)") == []


@pytest.mark.parametrize(
    "text", ["d = 01.03.2027", "d = 2027.3.1", "X ~ Normal(1.3.27, 1)", "X ~ Uniform(2027-03-01, 2027-12-15)"]
)
def test_a_refusal_that_a_date_caused_says_so(text):
    with pytest.raises(corrspec.SpecError, match="looks like a date"):
        corrspec.compile(text)


@pytest.mark.parametrize(
    "declaration",
    [
        "X ~ Bernoulli(0.01%)",
        "X ~ Bernoulli(0.1%)",
        "X ~ Bernoulli(99.9%) shift(3)",
        "X ~ Binomial(10, 0.0001)",
        "X ~ Poisson(0.002)",
        "X ~ Geometric(0.999)",
        "X ~ scipy.zipf(10)",
        "X ~ Discrete([0, 10, 1e5], [90%, 9.9%, 0.1%])",
        "X ~ Discrete([-1e5, 1, 2, 1e5, 1.1e5], [1, 5000, 5000, 1, 1])",
        "X ~ Cumulative([0, 0, 1e6], [0, 99.9%, 1])",
        "X[3] ~ Bernoulli(0.1%)",
        "(X, Y) ~ Joint([0, 0, 50%; 0, 1, 49.9%; 1, 1, 0.1%])",
    ],
)
def test_a_rare_outcome_warns_until_there_are_as_many_samples_as_the_hint_says(declaration):
    (warning,) = warnings_of(declaration)
    assert warning["code"] == "rare-event"
    needed = int(re.search(r"It takes ([\d,]+) samples", warning["message"])[1].replace(",", ""))
    assert (codes_of(declaration, n=needed - 1), codes_of(declaration, n=needed)) == (["rare-event"], [])


@pytest.mark.parametrize(
    "declaration",
    [
        "X ~ Bernoulli(0.5%)",
        "X ~ Bernoulli(0)",
        "X ~ Bernoulli(30%); samples 4",
        "X ~ Poisson(0.05)",
        "X ~ Poisson(3); samples 10",
        "X ~ Binomial(1000, 0.001)",
        "X ~ NegativeBinomial(0.1, 0.01)",
        "X ~ IntegerUniform(1, 1e9)",
        "X ~ IntegerUniform(1, 5000)",
        "X[24] ~ Bernoulli(0.1%)",
    ],
)
def test_ordinary_counts_are_quiet(declaration):
    assert codes_of(declaration) == []


def test_a_rare_event_keeps_its_chance_and_many_share_one_warning():
    text = "".join(f"e{index} ~ Bernoulli(0.2%)\n" for index in range(40))
    (warning,) = warnings_of(text)
    assert "1 in 500" in warning["message"]
    assert "only 2 times" in warning["message"]
    assert corrspec.sample(text)["e0"].sum() == 2


def test_an_event_too_rare_to_draw_warns():
    assert codes_of("X ~ Bernoulli(1e-20)") == ["rare-event"]


@pytest.mark.filterwarnings("error")
def test_reordering_data_with_an_outlier_is_no_rare_event():
    data = np.random.default_rng(0).normal(size=(200, 2))
    data[0, 0] = 30
    assert corrspec.correlate(data, [[1, 0.2], [0.2, 1]], measure="spearman").max() == 30


@pytest.mark.parametrize("path", sorted((ROOT / "samples").glob("*.corr")), ids=lambda path: path.stem)
def test_the_samples_gain_no_warning(path):
    expected = ["inconsistent"] if path.stem == "conflict" else []
    assert codes(corrspec.compile(corrspec.load(path)).report) == expected
