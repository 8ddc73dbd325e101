"""Present values and rates of return of a series of cash flows."""

from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.calling import PASS, settled
from corrspec.formulas.compiling.declaration import Number, Range, RangeOrArray, StrictNumber, function
from corrspec.formulas.compiling.frame import Missing
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.dates.days import Checked, not_where
from corrspec.formulas.functions.financial.roots import among, by_bracketing, iterated
from corrspec.formulas.functions.mathematics.totals import RangeNumbers, numbers_in
from corrspec.formulas.values.arrays import BLANK, LOGICAL, NUMBER, TEXT, Result, Values, failing
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import require_room

_PLAIN = (float, np.ndarray)
_MOST_CELLS_IN_PLACE = 2000


def _polynomial(factor: Any, flows: Sequence[Any] | Floats) -> Any:
    """The first flow, and each later one times one more `factor`."""
    total: Any = 0.0
    for flow in reversed(flows):
        total *= factor
        if type(flow) is np.ndarray and np.size(total) < len(flow):
            total = total + flow
        else:
            total += flow
    return total


def _closed_up(numbers: RangeNumbers) -> Floats:
    """In each trial, what is no number takes up no period."""
    if numbers.counted.all():
        return numbers.values
    return np.take_along_axis(numbers.values, np.argsort(~numbers.counted, axis=0, kind="stable"), axis=0)


def _npv_in_place(rate: Result, *arguments: Result) -> Result:
    """Where all is plain numbers, cell by cell, so that no range is laid out."""
    if type(rate) not in _PLAIN or np.any(rate == -1):
        return PASS
    flows = []
    for argument in arguments:
        if type(argument) in _PLAIN:
            flows.append(argument)
        elif type(argument) is Reference and argument.size <= _MOST_CELLS_IN_PLACE:
            values = argument.reader.values
            try:
                cells = [values[cell] for area in argument.areas for cell in area.addresses()]
            except Missing:  # Reading the range asks for all of its cells at once.
                return PASS
            if any(isinstance(cell, Values | Error) for cell in cells):
                return PASS
            flows += [cell for cell in cells if type(cell) in _PLAIN]
        else:
            return PASS
    factor = 1 / (1 + rate)
    return settled(factor * _polynomial(factor, flows))


@function("NPV", shortcut=_npv_in_place)
def net_present_value(rate: Number, first: Range, *others: Range) -> Any:
    numbers, factor = numbers_in((first, *others)), 1 / (1 + rate)
    return numbers.answer(factor * _polynomial(factor, _closed_up(numbers)), (rate == -1, Error.DIV0))


def _start(guess: Any, flows: Floats, trials: int) -> Floats:
    """The guess in each trial, or NaN where there can be no root."""
    require_room(len(flows), 1, trials)
    has_both_signs = (flows.min(axis=0, initial=0) < 0) & (flows.max(axis=0, initial=0) > 0)
    return np.broadcast_to(np.where(has_both_signs & (guess > -1), guess, np.nan), trials)


def _secant_step(factor: Floats, before: Floats, at_before: Floats, flows: Floats) -> Any:
    value = _polynomial(factor, flows)
    new = factor - value * (factor - before) / (value - at_before)
    return [np.where(new <= 0, factor / 2, new), factor, value], np.abs(new - factor) < 1e-7


@function("IRR")
def internal_rate(values: RangeOrArray, guess: Number = 0.1) -> Any:
    """The secant method on the discount factor, with the start and the stop that give Excel's own last digits.

    They decide which of several roots is found. Where that method fails, a change of sign is looked for.
    """
    numbers = numbers_in((values,))
    flows = _closed_up(numbers)
    start = _start(guess, flows, max(flows.shape[1], np.size(guess)))
    first = 1 / (1 + start)
    state = [first - 0.001, first, np.broadcast_to(_polynomial(first, flows), first.shape)]
    factor = iterated(_secant_step, state, [flows], 50)
    # After a wild step the next is tiny, though no root is near.
    is_root = np.abs(_polynomial(factor, flows)) < 1e-7 * _polynomial(factor, np.abs(flows))
    rate = 1 / factor - 1
    if (failed := ~is_root & ~np.isnan(start)).any():
        rate[failed] = np.expm1(
            by_bracketing(
                lambda force, own: _polynomial(np.exp(-force), own),
                np.log1p(start[failed]),
                among([flows], failed),
            )
        )
    return numbers.answer(rate, (guess <= -1, Error.VALUE))


@function("MIRR")
def modified_rate(values: RangeOrArray, finance_rate: Number, reinvestment_rate: Number) -> Any:
    numbers = numbers_in((values,))
    flows, last = _closed_up(numbers), numbers.count - 1
    require_room(len(flows), 1, max(len(finance_rate), len(reinvestment_rate)))
    periods = np.arange(len(flows))[:, None]
    returns = np.where(flows > 0, flows * (1 + reinvestment_rate) ** (last - periods), 0.0).sum(axis=0)
    outlay = np.where(flows < 0, -flows / (1 + finance_rate) ** periods, 0.0).sum(axis=0)
    return numbers.answer(
        (returns / outlay) ** (1 / last) - 1, (outlay == 0, Error.DIV0), (last < 1, Error.DIV0)
    )


class _DatedFlows:
    """Arrays of shape (flows, trials)."""

    def __init__(self, values: Reference | Values, dates: Reference | Values, other: Any) -> None:
        """`other` is the function's rate or guess."""
        self._parts = amounts, serials = values_of(values).flattened(), values_of(dates).flattened()
        if amounts.size != serials.size:
            raise Failed(Error.NUM)
        self.trials = max(amounts.trials, serials.trials, np.size(other))
        require_room(amounts.size, 1, self.trials)
        checked = Checked()
        days = checked.day(serials.numbers[:, 0])
        self.amounts, self.years = amounts.numbers[:, 0], np.maximum(days - days[0], 0) / 365
        self.is_misdated = (checked.bad | ((days < days[0]) & (self.amounts != 0))).any(axis=0)

    def holds(self, *kinds: int) -> Any:
        found: Any = False
        for part in self._parts:
            if not part.is_numeric:
                found = found | np.isin(part.kinds, kinds).any(axis=(0, 1))
        return found

    def answer(self, result: Any, *cases: tuple[Any, Any]) -> Any:
        errors = [(error, error) for error in map(Values.first_error, self._parts)]
        return failing(result, *errors, *cases, (self.is_misdated, Error.NUM))


def _discounted(force: Floats, amounts: Floats, years: Floats) -> Floats:
    """`force` is the logarithm of 1 + rate."""
    return (amounts * np.exp(-force * years)).sum(axis=0)


@function("XNPV")
def dated_present_value(rate: StrictNumber, values: RangeOrArray, dates: RangeOrArray) -> Any:
    flows = _DatedFlows(values, dates, rate)
    value = _discounted(np.log1p(rate), flows.amounts, flows.years)
    return flows.answer(not_where(value, rate <= 0, flows.holds(BLANK, TEXT, LOGICAL)))


XIRR_GIVES_UP: ContextVar[bool] = ContextVar("xirr_gives_up", default=False)
"""For the check of saved values. Where Excel finds no rate, it shows no error but a number next to 0."""
_GIVEN_UP = 0.1 / 2**25


@function("XIRR")
def dated_rate(values: RangeOrArray, dates: RangeOrArray, guess: StrictNumber = 0.1) -> Any:
    """Excel too looks for a change of sign, but stops up to 1E-8 short of the root."""
    if XIRR_GIVES_UP.get():
        return _GIVEN_UP
    flows = _DatedFlows(values, dates, guess)
    start = np.log1p(_start(guess, flows.amounts, flows.trials))
    rate = np.expm1(by_bracketing(_discounted, start, [flows.amounts, flows.years]))
    return flows.answer(rate, (flows.holds(TEXT, LOGICAL), Error.VALUE))


@function("FVSCHEDULE")
def scheduled_value(principal: StrictNumber, schedule: RangeOrArray) -> Any:
    rates = values_of(schedule)
    errors, is_odd = rates.first_error(), ~np.isin(rates.kinds, (NUMBER, BLANK))
    value = principal * (1 + rates.numbers).prod(axis=(0, 1))
    return failing(value, (errors, errors), (is_odd.any(axis=(0, 1)), Error.VALUE))
