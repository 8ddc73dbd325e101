"""Prices, yields and durations of bonds that pay coupons, for 100 of face value."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from corrspec.formulas.compiling.declaration import StrictNumber as Strict
from corrspec.formulas.compiling.declaration import elementwise
from corrspec.formulas.functions.dates.day_counts import (
    ACTUAL,
    ACTUAL_360,
    ACTUAL_365,
    Schedule,
    days_between,
)
from corrspec.formulas.functions.dates.days import length_of, months_later, split
from corrspec.formulas.functions.financial.coupons import Bond
from corrspec.formulas.functions.financial.roots import by_newton

_NO_PERIODS: Any = 0.0


class _Payments(NamedTuple):
    """Times are in coupon periods, and a `force` is the logarithm of 1 + the yield for one period."""

    wait: Any
    """Until the next coupon."""
    coupons: Any
    coupon: Any
    redemption: Any
    extra: Any = 0.0
    """What the next coupon pays beyond a regular one."""

    def value_and_duration(self, force: Any) -> tuple[Any, Any]:
        count = self.coupons
        annuity = np.where(force == 0, count, np.expm1(-count * force) / np.expm1(-force))
        mean_time = np.where(
            np.abs(count * force) < 1e-3,
            (count - 1) / 2 - (count**2 - 1) * force / 12,
            1 / np.expm1(force) - count / np.expm1(count * force),
        )
        coupons, repaid = self.coupon * annuity, self.redemption * np.exp((1 - count) * force)
        total = self.extra + coupons + repaid
        return total * np.exp(-self.wait * force), self.wait + (
            coupons * mean_time + repaid * (count - 1)
        ) / total

    def value(self, yield_: Any, frequency: Any) -> Any:
        return self.value_and_duration(np.log1p(yield_ / frequency))[0]

    def yield_at(self, value: Any, frequency: Any) -> Any:
        """The logarithm of the value is convex in the force, so Newton's method finds its one root from anywhere."""

        def correction(force: Any, target: Any, *payments: Any) -> Any:
            own, duration = _Payments(*payments).value_and_duration(force)
            return np.log(target / own) / duration

        return frequency * np.expm1(
            by_newton(correction, 0.0, (value, *self), tolerance=1e-11, most_steps=100)
        )


def _regular(bond: Bond, rate: Any, redemption: Any) -> tuple[_Payments, Any]:
    """And the accrued interest."""
    bond.bad = bond.bad | (rate < 0) | (redemption <= 0)
    coupon, past = 100 * rate / bond.frequency, bond.share_past
    return _Payments(1 - past, bond.coupons_left, coupon, redemption), coupon * past


def _price_and_yield(prefix: str) -> Callable[[Callable[..., Any]], None]:
    """Declares two functions. The `quote` is the yield for a price, and the price for a yield."""

    def declare(function: Callable[..., Any]) -> None:
        elementwise(prefix + "PRICE")(partial(function, is_price=True))
        elementwise(prefix + "YIELD")(partial(function, is_price=False))

    return declare


@_price_and_yield("")
def with_regular_periods(
    settlement: Strict,
    maturity: Strict,
    rate: Strict,
    quote: Strict,
    redemption: Strict,
    frequency: Strict,
    basis: Strict = 0.0,
    *,
    is_price: bool,
) -> Any:
    """In the last period, interest is simple."""
    bond = Bond(settlement, maturity, frequency, basis)
    payments, accrued = _regular(bond, rate, redemption)
    if is_price:
        simple = (redemption + payments.coupon) / (1 + payments.wait * quote / bond.frequency)
        value = np.where(payments.coupons == 1, simple, payments.value(quote, bond.frequency))
        return bond.answer(value - accrued, quote < 0)
    simple = ((redemption + payments.coupon) / (quote + accrued) - 1) * bond.frequency / payments.wait
    compound = payments.yield_at(quote + accrued, bond.frequency)
    return bond.answer(np.where(payments.coupons == 1, simple, compound), quote <= 0)


@elementwise("DURATION")
def duration(
    settlement: Strict, maturity: Strict, rate: Strict, yield_: Strict, frequency: Strict, basis: Strict = 0.0
) -> Any:
    bond = Bond(settlement, maturity, frequency, basis)
    periods = _regular(bond, rate, 100.0)[0].value_and_duration(np.log1p(yield_ / bond.frequency))[1]
    return bond.answer(periods / bond.frequency, yield_ < 0)


@elementwise("MDURATION")
def modified_duration(
    settlement: Strict, maturity: Strict, rate: Strict, yield_: Strict, frequency: Strict, basis: Strict = 0.0
) -> Any:
    return duration(settlement, maturity, rate, yield_, frequency, basis) / (1 + yield_ / np.trunc(frequency))


def _odd_first(
    bond: Bond, issue: Any, first_coupon: Any, rate: Any, redemption: Any
) -> tuple[_Payments, Any]:
    """And the accrued interest. A long first period is measured in the regular periods that would have filled it."""
    issue, first_coupon, settlement = bond.day(issue), bond.day(first_coupon), bond.settlement
    after, basis = bond.schedule.around(first_coupon), bond.basis
    bond.bad = (
        bond.bad | (issue >= settlement) | (settlement >= first_coupon) | (first_coupon >= bond.maturity)
    )
    bond.bad = bond.bad | (after.start != first_coupon) | (rate < 0) | (redemption <= 0)
    schedule = Schedule(first_coupon, bond.frequency, basis)
    current = schedule.around(settlement)
    length, count = schedule.length(current), np.where(bond.bad, 0, -schedule.around(issue).number)

    earned, past, end = _NO_PERIODS, _NO_PERIODS, first_coupon
    for period in range(int(np.max(count))):
        start = months_later(end, -12 // bond.frequency)
        days = np.select([period >= count, basis == ACTUAL], [np.inf, end - start], length)
        earned = earned + np.where(period == count - 1, _days(issue, end, basis) / days, period < count)
        past = past + _days(np.maximum(issue, start), np.minimum(settlement, end), basis) / days
        end = start
    counts_days = (basis == ACTUAL_360) | (basis == ACTUAL_365)
    wait = _whole_periods(settlement, first_coupon, 12 // bond.frequency) + np.where(
        counts_days,
        _days(settlement, current.end, basis) / length,
        1 - _days(current.start, settlement, basis) / length,
    )

    is_short = _days(issue, first_coupon, basis) < length
    earned, past, wait = (
        np.where(is_short, _days(start, end, basis) / length, long)
        for start, end, long in (
            (issue, first_coupon, earned),
            (issue, settlement, past),
            (settlement, first_coupon, wait),
        )
    )
    coupon = 100 * rate / bond.frequency
    return _Payments(wait, 1 - after.number, coupon, redemption, coupon * (earned - 1)), coupon * past


def _days(start: Any, end: Any, basis: Any, whole_period: bool = False) -> Any:
    return np.maximum(days_between(start, end, basis, whole_period), 0)


def _whole_periods(settlement: Any, first_coupon: Any, months: Any) -> Any:
    """As Excel counts them. Before a coupon at a month's end, the rest of the settlement's month is one."""
    (month, day), (coupon_month, coupon_day) = split(settlement), split(first_coupon)
    is_last = day == length_of(month)
    by_month_ends = (coupon_day == length_of(coupon_month)) | ((coupon_day > 28) & is_last)
    count = (coupon_month - month - (by_month_ends | (day >= coupon_day))) // months
    return np.maximum(count, 0) + (by_month_ends & ~is_last)


@_price_and_yield("ODDF")
def with_odd_first_period(
    settlement: Strict,
    maturity: Strict,
    issue: Strict,
    first_coupon: Strict,
    rate: Strict,
    quote: Strict,
    redemption: Strict,
    frequency: Strict,
    basis: Strict = 0.0,
    *,
    is_price: bool,
) -> Any:
    bond = Bond(settlement, maturity, frequency, basis)
    payments, accrued = _odd_first(bond, issue, first_coupon, rate, redemption)
    if is_price:
        return bond.answer(payments.value(quote, bond.frequency) - accrued, quote < 0)
    return bond.answer(payments.yield_at(quote + accrued, bond.frequency), quote <= 0)


def _odd_last(bond: Bond, last_interest: Any, rate: Any, redemption: Any) -> tuple[Any, Any, Any]:
    """The last payment, the accrued interest, and the years until that payment.

    Excel steps from each period's end to the next, so a date that a short month has cut stays cut.
    """
    last_interest = bond.day(last_interest)
    bond.bad = bond.bad | (last_interest >= bond.settlement) | (rate < 0) | (redemption <= 0)
    settlement, maturity, basis = bond.settlement, bond.maturity, bond.basis
    count = np.where(bond.bad, 0, -bond.schedule.around(last_interest).number)
    earned, past, left, start = _NO_PERIODS, _NO_PERIODS, _NO_PERIODS, last_interest
    for period in range(int(np.max(count))):
        end = months_later(start, 12 // bond.frequency)
        days = np.where(period < count, _days(start, end, basis, whole_period=True), np.inf)
        whole = np.where(
            period == count - 1, _days(start, maturity, basis, whole_period=True) / days, period < count
        )
        earned = earned + whole
        past = past + np.where(
            end < settlement, whole, (start < settlement) * _days(start, settlement, basis) / days
        )
        left = left + _days(np.maximum(start, settlement), np.minimum(end, maturity), basis) / days
        start = end
    coupon = 100 * rate / bond.frequency
    return redemption + coupon * earned, coupon * past, left / bond.frequency


@_price_and_yield("ODDL")
def with_odd_last_period(
    settlement: Strict,
    maturity: Strict,
    last_interest: Strict,
    rate: Strict,
    quote: Strict,
    redemption: Strict,
    frequency: Strict,
    basis: Strict = 0.0,
    *,
    is_price: bool,
) -> Any:
    bond = Bond(settlement, maturity, frequency, basis)
    payment, accrued, years = _odd_last(bond, last_interest, rate, redemption)
    if is_price:
        return bond.answer(payment / (1 + quote * years) - accrued, quote < 0)
    return bond.answer((payment / (quote + accrued) - 1) / years, quote <= 0)
