"""A review spells out what could turn its text round, and `verify` must read the names as they were."""

from pathlib import Path

import pytest

from tests.helpers import invoke

SPEC = """
`a@b` ~ Normal(0, 1); `c@` ~ Normal(1, 1); corr(`a@b`, `c@`) = 0.3; `s@`[3] ~ Normal(0, 1); autocorr(`s@`) = 0.5^lag
risks ~ Register(table("@r.csv"))
`@y` = 2 * `a@b` + `c@` + sum(`s@`) + sum(risks); `f@` = expected(`@y`); scenario "k@" { `c@` = 1 }
"""


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize("mark", "\u202a\u202c\u202e\u2066")
def test_an_untouched_review_verifies(mark):
    Path(f"{mark}r.csv").write_text(
        f"Risk,Probability,Impact\nFlood{mark},50%,10\nOld\x0bpipe,50%,3\n", encoding="utf-8"
    )
    Path("s.corr").write_text(SPEC.replace("@", mark), encoding="utf-8")
    assert invoke("sample", "s.corr", "-n", 50, "--scenario", f"k{mark}", "-o", "r.xlsx").exit_code == 0
    result = invoke("verify", "r.xlsx")
    assert result.exit_code == 0, result.output
