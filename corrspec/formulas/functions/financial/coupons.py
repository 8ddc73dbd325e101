"""A bond's coupon dates, and the interest that accrues between them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import Logical, elementwise
from corrspec.formulas.compiling.declaration import StrictNumber as Strict
from corrspec.formulas.functions.dates.day_counts import (
    US_30_360,
    Schedule,
    basis_of,
    days_between,
    frequency_of,
)
from corrspec.formulas.functions.dates.days import Checked


class Bond(Checked):
    """As it stands on the day of settlement."""

    def __init__(self, settlement: Any, maturity: Any, frequency: Any, basis: Any) -> None:
        super().__init__()
        self.settlement, self.maturity = self.day(settlement), self.day(maturity)
        self.frequency, self.basis = frequency_of(self, frequency), basis_of(self, basis)
        self.bad = self.bad | (self.settlement >= self.maturity)
        self.schedule = Schedule(self.maturity, self.frequency, self.basis)
        self.period = self.schedule.around(self.settlement)

    @property
    def coupons_left(self) -> Any:
        return -self.period.number

    @property
    def days_past(self) -> Any:
        return days_between(self.period.start, self.settlement, self.basis)

    @property
    def days_left(self) -> Any:
        whole = days_between(self.period.start, self.period.end, self.basis, whole_period=True)
        left = days_between(self.settlement, self.period.end, self.basis)
        return np.where(self.basis == US_30_360, whole - self.days_past, left)

    @property
    def share_past(self) -> Any:
        return self.days_past / self.schedule.length(self.period)


def _declare(name: str, answer: Callable[[Bond], Any]) -> None:
    @elementwise(name)
    def of_bond(settlement: Strict, maturity: Strict, frequency: Strict, basis: Strict = 0.0) -> Any:
        return answer(Bond(settlement, maturity, frequency, basis))


_declare("COUPDAYBS", lambda bond: bond.answer(bond.days_past))
_declare("COUPDAYS", lambda bond: bond.answer(bond.schedule.length(bond.period)))
_declare("COUPDAYSNC", lambda bond: bond.answer(bond.days_left))
_declare("COUPNUM", lambda bond: bond.answer(bond.coupons_left))
_declare("COUPNCD", lambda bond: bond.date(bond.period.end))
_declare("COUPPCD", lambda bond: bond.date(bond.period.start))


@elementwise("ACCRINT")
def accrued_interest(
    issue: Strict,
    first_interest: Strict,
    settlement: Strict,
    rate: Strict,
    par: Strict,
    frequency: Strict,
    basis: Strict = 0.0,
    from_issue: Logical = True,
) -> Any:
    """Excel counts from the start of the period before the first coupon, and backwards to a settlement before that."""
    checked = Checked()
    issue, first_interest, settlement = map(checked.day, (issue, first_interest, settlement))
    frequency, basis = frequency_of(checked, frequency), basis_of(checked, basis)
    schedule = Schedule(first_interest, frequency, basis)
    is_later = (settlement > first_interest) & from_issue
    last = schedule.period(np.where(is_later, schedule.around(settlement - 1).number, -1))
    opening = schedule.around(issue)
    is_broken = issue > opening.start
    whole = (last.number - opening.number - is_broken) * from_issue
    earlier = whole + is_broken * schedule.share(issue, opening.end, opening)
    periods = schedule.share(np.maximum(issue, last.start), settlement, schedule.period(-1))
    periods = periods + np.where(issue < last.start, earlier, 0.0)
    return checked.answer(par * rate / frequency * periods, issue >= settlement, rate <= 0, par <= 0)
