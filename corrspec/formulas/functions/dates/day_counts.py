"""The five bases on which Excel counts days and years, and the dates on which a bond pays."""

from typing import Any, NamedTuple

import numpy as np

from corrspec.formulas.functions.dates.days import Checked, day_in, length_of, months_later, split, start_of

US_30_360, ACTUAL, ACTUAL_360, ACTUAL_365, EUROPEAN_30_360 = range(5)


def basis_of(checked: Checked, basis: Any) -> Any:
    return checked.whole(basis, US_30_360, EUROPEAN_30_360)


def frequency_of(checked: Checked, frequency: Any) -> Any:
    frequency = checked.whole(frequency, 1, 4)
    checked.bad = checked.bad | (frequency == 3)
    return frequency


def has_months_of_30(basis: Any) -> Any:
    return (basis == US_30_360) | (basis == EUROPEAN_30_360)


def ends_february(month: Any, day_of_month: Any) -> Any:
    return (month % 12 == 1) & (day_of_month == length_of(month))


def days_between(start: Any, end: Any, basis: Any, whole_period: bool = False) -> Any:
    """At the end of a `whole_period`, the US basis takes any month's last day for its 30th."""
    if not np.any(has_months_of_30(basis)):
        return end - start + 0 * basis
    (first_month, first), (last_month, last) = split(start), split(end)
    is_us = basis == US_30_360
    from_february = is_us & ends_february(first_month, first)
    to_february = is_us & ends_february(last_month, last) & (from_february | whole_period)
    last = np.where(to_february | ((last == 31) & (~is_us | (first >= 30) | whole_period)), 30, last)
    first = np.where(from_february, 30, np.minimum(first, 30))
    return np.where(has_months_of_30(basis), 30 * (last_month - first_month) + last - first, end - start)


def days_in_year(start: Any, end: Any, basis: Any) -> Any:
    fixed = np.where(basis == ACTUAL_365, 365.0, 360.0)
    if not np.any(basis == ACTUAL):
        return fixed
    first, last = split(start)[0] // 12, split(end)[0] // 12
    mean = (start_of(12 * last + 12) - start_of(12 * first)) / (last - first + 1)
    has_leap_day: Any = False
    for year in (first, last):
        leap_day = start_of(12 * year + 1) + 28
        has_leap_day = has_leap_day | (
            (length_of(12 * year + 1) == 29) & (start <= leap_day) & (leap_day <= end)
        )
    over_one_new_year = (first != last) & (end <= months_later(start, 12))
    return np.where(basis == ACTUAL, np.where(over_one_new_year, 365 + has_leap_day, mean), fixed)


def years_between(start: Any, end: Any, basis: Any) -> Any:
    return days_between(start, end, basis) / days_in_year(start, end, basis)


class Period(NamedTuple):
    """From one coupon to the next."""

    start: Any
    end: Any
    number: Any
    """0 if it starts at its schedule's anchor, and -1 if it ends there."""


class Schedule:
    """Coupon dates before and after an anchor. If that is the last day of its month, they all are."""

    def __init__(self, anchor: Any, frequency: Any, basis: Any) -> None:
        self.frequency, self.basis = frequency, basis
        self._month, day = split(anchor)
        self._day = np.where(day == length_of(self._month), 31, day)
        self._step = 12 // frequency

    def period(self, number: Any) -> Period:
        return Period(self._coupon(number), self._coupon(number + 1), number)

    def around(self, day: Any) -> Period:
        """A coupon date belongs to the period that it starts."""
        number = (split(day)[0] - self._month) // self._step
        return self.period(number - (self._coupon(number) > day))

    def length(self, period: Period) -> Any:
        year = np.where(self.basis == ACTUAL_365, 365, 360)
        return np.where(self.basis == ACTUAL, period.end - period.start, year / self.frequency)

    def share(self, start: Any, end: Any, period: Period) -> Any:
        """The days from `start` to `end`, as a part of a period's length."""
        return days_between(start, end, self.basis) / self.length(period)

    def _coupon(self, number: Any) -> Any:
        return day_in(self._month + number * self._step, self._day)
