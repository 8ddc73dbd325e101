import numpy as np
import pytest

from corrspec.core.digits import each_to_15_digits, to_15_digits
from corrspec.formulas.errors import Error
from tests.formulas.sheets import Varying, calculated, in_each_trial


@pytest.mark.parametrize(
    ("formula", "is_zero"),
    [
        ("=A1+A2+A3+A4", True),
        ("=(A1+A2+A3+A4)", False),
        ("=A1+A2+A3+A4+0", False),
        ("=SUM(A1:A4)", True),
        ("=SUM(A:A)", True),
        ("=SUM(A1:A4,0)", False),
        ("=1+7*2^-52-B1", True),
        ("=1+8*2^-52-B1", False),
        ("=115*B1-113.2-1.8", False),
    ],
)
@pytest.mark.parametrize("held", [float, lambda number: Varying([number] * 2)])
def test_only_the_last_addition_loses_its_residue(formula, is_zero, held):
    cells = {"A1": [held(1.333), 1.225, -1.333, -1.225], "B1": held(1)}
    assert {result == 0 for result in in_each_trial(formula, cells)} == {is_zero}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=A1*1E-16>0", [True, False]),
        ("=(A1+3)%", [0.05, 0.02]),
        ("=(A1>0)=(A1>-5)", [True, False]),
        ("=OR(TRUE,1/(A1-2)>1)", [Error.DIV0, True]),
        ("=SUM(IF(A1>0,B1:B2,C1:C2))", [3, 30]),
        ('="<"&A1/3', ["<0.666666666666667", "<-0.333333333333333"]),
        ('=IF(A1>0,"x"&A1,"-"&A1)&"!"', ["x2!", "--1!"]),
        ('=(""&A1)+1', [3, 0]),
    ],
)
def test_in_every_trial(formula, expected):
    assert in_each_trial(formula, {"A1": Varying([2, -1]), "B1": [[1, 10], [2, 20]]}) == expected


def test_numbers_are_equal_to_15_digits():
    assert calculated("=0.1+0.2=0.3") is True
    assert in_each_trial("=A1=A2", {"A1": Varying([0.1 + 0.2, 1 + 1e-14]), "A2": Varying([0.3, 1])}) == [
        True,
        False,
    ]


def test_rounding_many_numbers_to_15_digits_is_rounding_each():
    rng = np.random.default_rng(4)
    tens = 10.0 ** np.arange(-20, 20)
    beside_tens = (tens[:, None] * (1 + 2.0**-53 * np.arange(-50, 50))).ravel()
    numbers = np.concatenate([rng.normal(size=20_000) * rng.choice(tens, 20_000), beside_tens, [0, 5e-324]])
    assert each_to_15_digits(numbers).tolist() == [*map(to_15_digits, numbers.tolist())]
