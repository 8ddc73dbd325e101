"""Level payments and compound interest. Payments are `in_advance` if that argument is anything but 0."""

from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import Number, StrictNumber, elementwise
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.dates.days import not_where
from corrspec.formulas.functions.financial.roots import by_newton
from corrspec.formulas.values.arrays import failing


def _compounded(rate: Any, periods: Any) -> tuple[Any, Any]:
    """What 1 grows to, and what 1 at the end of each period does."""
    exponent = periods * np.log1p(rate)
    growth, annuity = np.exp(exponent), np.expm1(exponent) / rate
    if np.any(rate <= 0):
        growth = np.where(rate <= -1, np.power(1 + rate, periods), growth)
        annuity = np.where(rate == 0, periods, np.where(rate <= -1, (growth - 1) / rate, annuity))
    return growth, annuity


def _timing(rate: Any, in_advance: Any) -> Any:
    return 1.0 if np.ndim(in_advance) == 0 and not in_advance else 1 + rate * (in_advance != 0)


@elementwise("FV")
def future_value(
    rate: Number, periods: Number, payment: Number, present: Number = 0.0, in_advance: Number = 0.0
) -> Any:
    growth, annuity = _compounded(rate, periods)
    value = 0.0 - present * growth - payment * _timing(rate, in_advance) * annuity
    return failing(value, ((rate == -1) & (periods < 0), Error.DIV0))


@elementwise("PV")
def present_value(
    rate: Number, periods: Number, payment: Number, future: Number = 0.0, in_advance: Number = 0.0
) -> Any:
    discount, annuity = _compounded(rate, -periods)
    value = payment * _timing(rate, in_advance) * annuity - future * discount
    return failing(value, ((rate == -1) & (periods > 0), Error.DIV0))


@elementwise("PMT")
def level_payment(
    rate: Number, periods: Number, present: Number, future: Number = 0.0, in_advance: Number = 0.0
) -> Any:
    payment = -(present * rate + (present + future) / _compounded(rate, periods)[1]) / _timing(
        rate, in_advance
    )
    if np.any(rate < 0):  # There the two terms above cancel.
        growth, annuity = _compounded(rate, periods)
        falling = -(present * growth + future) / (annuity * _timing(rate, in_advance))
        return not_where(np.where(rate < 0, falling, payment), rate <= -1)
    return payment


@elementwise("NPER")
def period_count(
    rate: Number, payment: Number, present: Number, future: Number = 0.0, in_advance: Number = 0.0
) -> Any:
    gain = -(present + future) * rate / (payment * _timing(rate, in_advance) + present * rate)
    count = np.where(rate == 0, -(present + future) / payment, np.log1p(gain) / np.log1p(rate))
    return failing(not_where(count, rate <= -1), ((rate == 0) & (payment == 0), Error.DIV0))


def _rate_correction(rate: Any, periods: Any, payment: Any, present: Any, future: Any, advance: Any) -> Any:
    growth, annuity = _compounded(rate, periods)
    growth_slope = periods * growth / (1 + rate)
    annuity_slope = np.where(
        np.abs(rate) < 1e-9, periods * (periods - 1) / 2, (growth_slope - annuity) / rate
    )
    timed = payment * (1 + rate * advance)
    slope = present * growth_slope + timed * annuity_slope + payment * advance * annuity
    return (present * growth + timed * annuity + future) / slope


@elementwise("RATE")
def interest_rate(
    periods: Number,
    payment: Number,
    present: Number,
    future: Number = 0.0,
    in_advance: Number = 0.0,
    guess: Number = 0.1,
) -> Any:
    """Newton's method on the future value. Like Excel, it misses a root that is far from the guess."""
    data = (periods, payment, present, future, in_advance != 0)
    rate = by_newton(_rate_correction, guess, data, tolerance=1e-9, most_steps=128)
    return failing(not_where(rate, periods <= 0, rate < -1 + 1e-7), (guess <= -1, Error.VALUE))


def _outside_the_term(rate: Any, period: Any, periods: Any) -> Any:
    return (period < 1) | (period >= periods + 1) | (rate <= -1)


@elementwise("IPMT")
def interest_payment(
    rate: Number,
    period: Number,
    periods: Number,
    present: Number,
    future: Number = 0.0,
    in_advance: Number = 0.0,
) -> Any:
    repaid = _compounded(rate, period - 1)[1] / _compounded(rate, periods)[1]
    interest = rate * ((present + future) * repaid - present) / _timing(rate, in_advance)
    interest = np.where((period == 1) & (in_advance != 0), 0.0, interest)
    return not_where(interest, _outside_the_term(rate, period, periods))


@elementwise("PPMT")
def principal_payment(
    rate: Number,
    period: Number,
    periods: Number,
    present: Number,
    future: Number = 0.0,
    in_advance: Number = 0.0,
) -> Any:
    share = _compounded(rate, period - 1)[0] / _compounded(rate, periods)[1]
    principal = -(present + future) * share / _timing(rate, in_advance)
    if np.any(is_first := (period == 1) & (in_advance != 0)):
        principal = np.where(is_first, level_payment(rate, periods, present, future, in_advance), principal)
    return not_where(principal, _outside_the_term(rate, period, periods))


@elementwise("CUMPRINC")
def cumulative_principal(
    rate: StrictNumber,
    periods: StrictNumber,
    present: StrictNumber,
    start: StrictNumber,
    end: StrictNumber,
    in_advance: StrictNumber,
) -> Any:
    first, last = np.ceil(start), np.floor(end)
    opens = (first == 1) & (in_advance != 0)  # That payment holds no interest.
    before = first - 1 + opens
    share = _compounded(rate, before)[0] * _compounded(rate, last - before)[1] / _compounded(rate, periods)[1]
    opening = opens * level_payment(rate, periods, present, 0.0, in_advance)
    return not_where(
        opening - present * share / _timing(rate, in_advance),
        (rate <= 0) | (present <= 0) | (start < 1) | (start > end) | (end > periods),
        (in_advance != 0) & (in_advance != 1),
    )


@elementwise("CUMIPMT")
def cumulative_interest(
    rate: StrictNumber,
    periods: StrictNumber,
    present: StrictNumber,
    start: StrictNumber,
    end: StrictNumber,
    in_advance: StrictNumber,
) -> Any:
    paid = (np.floor(end) - np.ceil(start) + 1) * level_payment(rate, periods, present, 0.0, in_advance)
    return paid - cumulative_principal(rate, periods, present, start, end, in_advance)


@elementwise("ISPMT")
def straight_interest(rate: Number, period: Number, periods: Number, present: Number) -> Any:
    return failing(present * rate * (period / periods - 1), (periods == 0, Error.DIV0))


@elementwise("RRI")
def growth_rate(periods: Number, present: Number, future: Number) -> Any:
    return not_where(np.where(present == future, 0.0, (future / present) ** (1 / periods) - 1), periods <= 0)


@elementwise("PDURATION")
def periods_to_grow(rate: Number, present: Number, future: Number) -> Any:
    return not_where((np.log(future) - np.log(present)) / np.log1p(rate), rate <= 0)


@elementwise("EFFECT")
def effective_rate(nominal: StrictNumber, periods: StrictNumber) -> Any:
    periods = np.trunc(periods)
    return not_where(np.expm1(periods * np.log1p(nominal / periods)), nominal <= 0, periods < 1)


@elementwise("NOMINAL")
def nominal_rate(effective: StrictNumber, periods: StrictNumber) -> Any:
    periods = np.trunc(periods)
    return not_where(periods * np.expm1(np.log1p(effective) / periods), effective <= 0, periods < 1)
