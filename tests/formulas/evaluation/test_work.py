"""No formula runs on without end, or fills the memory."""

import pytest

from corrspec import SpecError
from tests.formulas.sheets import Varying, calculated, in_each_trial

NAMES = {
    "twice": "LAMBDA(n,IF(n=0,1,twice(n-1)+twice(n-1)))",
    "once": "LAMBDA(n,IF(n=0,0,1+once(n-1)))",
}


@pytest.mark.parametrize(
    "formula",
    [
        "SUM(LEN(REPT(SEQUENCE(1000000),5000)))",
        'SUM(LEN(REPT("a",30000)&SEQUENCE(100000)))',
        'SUM(LEN(CONCATENATE(REPT("a",30000),SEQUENCE(100000))))',
        "twice(50)",
        "SUM(MAKEARRAY(4000,4000,LAMBDA(r,c,r*c)))",
        "SUM(MAKEARRAY(1000,1000,LAMBDA(r,c,SUM(MAKEARRAY(30,30,LAMBDA(a,b,a))))))",
        "SUM(MAP(SEQUENCE(100000),LAMBDA(n,SUM(SEQUENCE(1000000)*n))))",
        "SUM(COUNTIF(A1:A400000,SEQUENCE(400000)))",
    ],
)
def test_too_much_work_is_refused_with_its_place(formula):
    with pytest.raises(SpecError, match=r"S!AA100: it takes more than 2,000,000 steps of work"):
        calculated("{=" + formula, {"A400000": 1}, names=NAMES)


def test_the_limit_is_on_one_trial():
    assert calculated("=twice(12)", names=NAMES) == 4096
    depths = [*range(300, 0, -1)]
    assert in_each_trial("=once(A1)", {"A1": Varying(depths)}, names=NAMES) == depths
