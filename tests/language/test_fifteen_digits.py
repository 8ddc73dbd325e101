"""A spec compares and rounds as Excel does."""

import pytest

import corrspec
from corrspec.core.number_format import shown

FOUR = "n ~ Discrete([1, 2, 3, 4], [1, 1, 1, 1])\n"


def figure(text, **options):
    return corrspec.sample(text, **options).report["figures"][0]["value"]


@pytest.mark.parametrize(
    ("operator", "right"), [(">", 0.25), (">=", 0.5), ("<", 0.5), ("<=", 0.75), ("=", 0.25), ("<>", 0.75)]
)
def test_a_comparison_sees_fifteen_digits(operator, right):
    assert figure(f"{FOUR}p = probability(n * 0.1 {operator} 30%)") == right


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("floor(4.35 * @)", 435),
        ("ceil(0.07 * @)", 7),
        ("round(4.81 - 4.46 * @ / 100, 1)", 0.4),
        ("round(1.005 * @)", 101),
        ("round(-0.025 * @)", -3),
        ("(0.001 * @ + 0.2 - 0.3)", 2**-54),
        ("0.001 * @ + 0.2 - 0.3", 0),
    ],
)
@pytest.mark.parametrize("hundred", ["100", "drawn"])
def test_rounding_is_of_the_decimal(formula, right, hundred):
    text = f"drawn ~ Discrete([100], [1]); x = {formula.replace('@', hundred)}; y = x * drawn / 100"
    assert corrspec.sample(text, n=10)["y"] == pytest.approx(right, rel=1e-12, abs=0)


def test_a_sum_in_another_order_is_the_same_sum():
    text = """
    A ~ Uniform(5, 10); B ~ Uniform(10, 30); C ~ Uniform(15, 25); D ~ Uniform(3, 9)
    end = A + max(B, C) + D; p = probability(D + C + A = end)
    """
    sample = corrspec.sample(text, n=20_000)
    assert sample.report["figures"][0]["value"] == (sample["C"] >= sample["B"]).mean()
    assert figure(text, n=20_000) == pytest.approx(0.5, abs=4 * 0.5 / 20_000**0.5)


def test_a_half_is_shown_away_from_zero():
    assert [shown(number, 0) for number in (1234.5, -1234.5, 2.5)] == ["1,235", "-1,235", "3"]
