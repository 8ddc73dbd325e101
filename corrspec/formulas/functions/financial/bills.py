"""Securities that pay once, and prices that are quoted in fractions."""

from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import StrictNumber as Strict
from corrspec.formulas.compiling.declaration import elementwise
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.dates.day_counts import basis_of, days_between, days_in_year, years_between
from corrspec.formulas.functions.dates.days import Checked, months_later, not_where
from corrspec.formulas.values.arrays import failing


def _term(start: Any, end: Any, basis: Any, *positive: Any) -> Any:
    """In years. It is NaN, which makes any result #NUM!, where an argument is out of range."""
    checked = Checked()
    start, end, basis = checked.day(start), checked.day(end), basis_of(checked, basis)
    return checked.answer(
        years_between(start, end, basis), start >= end, *(number <= 0 for number in positive)
    )


@elementwise("DISC")
def discount_rate(
    settlement: Strict, maturity: Strict, price: Strict, redemption: Strict, basis: Strict = 0.0
) -> Any:
    return (1 - price / redemption) / _term(settlement, maturity, basis, price, redemption)


@elementwise("INTRATE", "YIELDDISC")
def simple_yield(
    settlement: Strict, maturity: Strict, price: Strict, redemption: Strict, basis: Strict = 0.0
) -> Any:
    return (redemption - price) / price / _term(settlement, maturity, basis, price, redemption)


@elementwise("PRICEDISC")
def discounted_price(
    settlement: Strict, maturity: Strict, discount: Strict, redemption: Strict, basis: Strict = 0.0
) -> Any:
    return redemption * (1 - discount * _term(settlement, maturity, basis, discount, redemption))


@elementwise("RECEIVED")
def received(
    settlement: Strict, maturity: Strict, investment: Strict, discount: Strict, basis: Strict = 0.0
) -> Any:
    price = 1 - discount * _term(settlement, maturity, basis, investment, discount)
    return not_where(investment / price, price <= 0)


@elementwise("ACCRINTM")
def accrued_at_maturity(
    issue: Strict, settlement: Strict, rate: Strict, par: Strict = 1000.0, basis: Strict = 0.0
) -> Any:
    return par * rate * _term(issue, settlement, basis, rate, par)


def _paid_at_maturity(
    settlement: Any, maturity: Any, issue: Any, rate: Any, basis: Any
) -> tuple[Any, Any, Any]:
    """For 100 of face value, the payment and the accrued interest. Then the years that are left, as `_term` gives them."""
    checked = Checked()
    settlement, maturity, issue = map(checked.day, (settlement, maturity, issue))
    basis = basis_of(checked, basis)
    year = days_in_year(issue, settlement, basis)
    whole, past = (days_between(issue, day, basis) / year for day in (maturity, settlement))
    left = checked.answer(whole - past, settlement >= maturity, issue > settlement, rate < 0)
    return 100 * (1 + rate * whole), 100 * rate * past, left


@elementwise("PRICEMAT")
def price_at_maturity(
    settlement: Strict, maturity: Strict, issue: Strict, rate: Strict, yield_: Strict, basis: Strict = 0.0
) -> Any:
    payment, accrued, years = _paid_at_maturity(settlement, maturity, issue, rate, basis)
    return not_where(payment / (1 + yield_ * years) - accrued, yield_ < 0)


@elementwise("YIELDMAT")
def yield_at_maturity(
    settlement: Strict, maturity: Strict, issue: Strict, rate: Strict, price: Strict, basis: Strict = 0.0
) -> Any:
    payment, accrued, years = _paid_at_maturity(settlement, maturity, issue, rate, basis)
    return not_where((payment / (price + accrued) - 1) / years, price <= 0)


def _days_of_bill(settlement: Any, maturity: Any, positive: Any) -> Any:
    checked = Checked()
    start, end = checked.day(settlement), checked.day(maturity)
    return checked.answer(end - start, start >= end, end > months_later(start, 12), positive <= 0)


@elementwise("TBILLPRICE")
def bill_price(settlement: Strict, maturity: Strict, discount: Strict) -> Any:
    price = 100 * (1 - discount * _days_of_bill(settlement, maturity, discount) / 360)
    return not_where(price, price <= 0)


@elementwise("TBILLYIELD")
def bill_yield(settlement: Strict, maturity: Strict, price: Strict) -> Any:
    return (100 - price) / price * 360 / _days_of_bill(settlement, maturity, price)


@elementwise("TBILLEQ")
def bond_equivalent_yield(settlement: Strict, maturity: Strict, discount: Strict) -> Any:
    """Past half a year, the bond that it is compared with has paid a coupon, which earns interest."""
    days = _days_of_bill(settlement, maturity, discount)
    gain, years = 100 / bill_price(settlement, maturity, discount) - 1, days / np.maximum(days, 365)
    return np.where(
        days <= 182, gain / years, 2 * gain / (years + np.sqrt(years**2 + (2 * years - 1) * gain))
    )


def _rescaled(price: Any, denominator: Any, power: int) -> Any:
    whole, parts = np.trunc(price), np.trunc(denominator)
    scale = 10 ** np.ceil(np.log10(parts)) / parts
    return failing(
        whole + (price - whole) * scale**power, (denominator < 0, Error.NUM), (parts == 0, Error.DIV0)
    )


@elementwise("DOLLARDE")
def decimal_price(price: Strict, denominator: Strict) -> Any:
    return _rescaled(price, denominator, 1)


@elementwise("DOLLARFR")
def fractional_price(price: Strict, denominator: Strict) -> Any:
    return _rescaled(price, denominator, -1)
