"""Depreciation. Each method has a closed form, so a long life costs no more than a short one."""

from typing import Any

import numpy as np

from corrspec.core.digits import to_places
from corrspec.formulas.compiling.declaration import Logical, Number, StrictNumber, elementwise
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.dates.day_counts import (
    ACTUAL_360,
    basis_of,
    days_between,
    days_in_year,
    has_months_of_30,
)
from corrspec.formulas.functions.dates.days import Checked, not_where, split
from corrspec.formulas.values.arrays import failing


@elementwise("SLN")
def straight_line(cost: Number, salvage: Number, life: Number) -> Any:
    return failing((cost - salvage) / life, (life == 0, Error.DIV0))


@elementwise("SYD")
def sum_of_years(cost: Number, salvage: Number, life: Number, period: Number) -> Any:
    amount = (cost - salvage) * (life - period + 1) * 2 / (life * (life + 1))
    return not_where(amount, salvage < 0, period <= 0, period > life)


@elementwise("DB")
def fixed_declining(
    cost: Number, salvage: Number, life: Number, period: Number, months: Number = 12.0
) -> Any:
    months, whole = np.trunc(months), np.trunc(period)
    rate = np.where(cost == 0, 0.0, to_places(1 - (salvage / cost) ** (1 / life), 3))
    first = cost * rate * months / 12
    later = (cost - first) * (1 - rate) ** (whole - 2) * rate * np.where(whole > life, (12 - months) / 12, 1)
    return not_where(
        np.where(whole <= 1, first, later),
        (cost < 0) | (salvage < 0) | (life <= 0) | (period <= 0) | (whole > life + 1),
        (months < 1) | (months > 12),
    )


def _book_value(cost: Any, salvage: Any, rate: Any, periods: Any) -> Any:
    return np.maximum(cost * (1 - rate) ** periods, salvage)


@elementwise("DDB")
def declining(cost: Number, salvage: Number, life: Number, period: Number, factor: Number = 2.0) -> Any:
    rate, end = np.minimum(factor / life, 1), np.maximum(period, 1)
    amount = _book_value(cost, salvage, rate, end - 1) - _book_value(cost, salvage, rate, end)
    return not_where(amount, (cost < 0) | (salvage < 0) | (period <= 0) | (period > life) | (factor <= 0))


def _periods_before_switch(cost: Any, salvage: Any, life: Any, rate: Any) -> Any:
    """Once a straight line to the end takes more than the declining balance, it always does. So this can bisect."""
    low, high = np.zeros(np.broadcast(cost, salvage, life, rate).shape), np.ceil(np.clip(life, 0, 2.0**52))
    while np.any(is_open := low < high):
        middle = np.floor((low + high) / 2)
        value = _book_value(cost, salvage, rate, middle)
        switches = (value - salvage) / (life - middle) > np.minimum(value * rate, value - salvage)
        switches |= value <= salvage  # Nothing is left, so it makes no difference.
        low, high = np.where(is_open & ~switches, middle + 1, low), np.where(is_open & switches, middle, high)
    return low


@elementwise("VDB")
def variable_declining(
    cost: Number,
    salvage: Number,
    life: Number,
    start: Number,
    end: Number,
    factor: Number = 2.0,
    no_switch: Logical = False,
) -> Any:
    rate = np.minimum(factor / life, 1)
    switch = np.where(no_switch, np.inf, _periods_before_switch(cost, salvage, life, rate))
    at_switch = _book_value(cost, salvage, rate, switch)

    def value_at(time: Any) -> Any:
        whole = np.floor(time)
        before, after = (_book_value(cost, salvage, rate, periods) for periods in (whole, whole + 1))
        straight = salvage + (at_switch - salvage) * (life - time) / (life - switch)
        return np.where(time > switch, straight, before + (after - before) * (time - whole))

    return not_where(
        value_at(start) - value_at(end),
        (cost < 0) | (salvage > cost) | (life <= 0) | (factor < 0),
        (start < 0) | (start > end) | (end > life),
    )


def _is_leap_day(day: Any) -> Any:
    month, day_of_month = split(day)
    return (month % 12 == 1) & (day_of_month == 29)


class _FrenchAsset(Checked):
    """What AMORLINC and AMORDEGRC share. Their period 0 runs from the purchase to the end of the first period."""

    def __init__(
        self, cost: Any, bought: Any, first_end: Any, salvage: Any, period: Any, rate: Any, basis: Any
    ) -> None:
        super().__init__()
        bought, first_end, basis = self.day(bought), self.day(first_end), basis_of(self, basis)
        # Where actual days are counted, 29 February is taken for the 28th.
        start, end = (day - (~has_months_of_30(basis) & _is_leap_day(day)) for day in (bought, first_end))
        years = days_between(start, end, basis) / days_in_year(bought, bought, basis)
        self.has_part_year = years != 0
        self.first_years = np.where(self.has_part_year, years, 1.0)
        self.bad = self.bad | (bought > first_end) | (basis == ACTUAL_360) | (period < 0) | (rate <= 0)
        self.bad = self.bad | (cost <= 0) | (salvage < 0) | (salvage > cost)


@elementwise("AMORLINC")
def french_linear(
    cost: StrictNumber,
    bought: StrictNumber,
    first_end: StrictNumber,
    salvage: StrictNumber,
    period: StrictNumber,
    rate: StrictNumber,
    basis: StrictNumber = 0.0,
) -> Any:
    asset = _FrenchAsset(cost, bought, first_end, salvage, period, rate, basis)
    first = np.minimum(cost * rate * asset.first_years, cost - salvage)
    left = cost - salvage - first - (np.trunc(period) - 1) * cost * rate
    is_over = (cost == salvage) | (period > np.ceil(1 / rate))
    return asset.answer(
        np.select(
            [is_over, period == 0, period < 1], [0.0, first, cost * rate], np.clip(left, 0, cost * rate)
        )
    )


@elementwise("AMORDEGRC")
def french_declining(
    cost: StrictNumber,
    bought: StrictNumber,
    first_end: StrictNumber,
    salvage: StrictNumber,
    period: StrictNumber,
    rate: StrictNumber,
    basis: StrictNumber = 0.0,
) -> Any:
    """The last two periods each take half of what is left."""
    asset, life = _FrenchAsset(cost, bought, first_end, salvage, period, rate, basis), np.ceil(1 / rate)
    is_idle, period = (period > life) | ((period > 0) & (period < 1)), np.trunc(period)
    rate = rate * np.select([life <= 4, life <= 6], [1.5, 2.0], 2.5)
    first = to_places(np.minimum(cost * rate * asset.first_years, cost - salvage))
    halving = np.maximum(life + asset.has_part_year - 3, 1)
    opening = (
        (cost - first) * (1 - rate) ** (np.minimum(period, halving) - 1) / np.where(period > halving, 2, 1)
    )
    amount = opening * np.select(
        [period < halving, period == halving, period == halving + 1], [rate, 0.5, 1.0], 0.0
    )
    later = np.where((opening < salvage) | (cost == salvage), 0.0, to_places(amount))
    return asset.answer(np.select([is_idle, period == 0], [0.0, first], later), life < 3)
