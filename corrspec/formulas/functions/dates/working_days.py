"""WORKDAY and NETWORKDAYS, with any weekend and holidays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import RangeOrArray, Single, StrictNumber, elementwise, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.dates.days import DAY_OF_1970, LAST_DAY, Checked
from corrspec.formulas.values.arrays import BLANK, LOGICAL, Item, Values
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import uniform

_DAYS_OFF = {code: {(code + 4) % 7, (code + 5) % 7} for code in range(1, 8)} | {
    code: {(code + 2) % 7} for code in range(11, 18)
}
"""For each number of a weekend, with Monday as 0."""


def _working_week(weekend: Item) -> list[bool]:
    """From Monday."""
    if isinstance(weekend, str):
        if len(weekend) != 7 or weekend.strip("01"):
            raise Failed(Error.VALUE)
        return [mark == "0" for mark in weekend]
    if (off := _DAYS_OFF.get(int(weekend or 0))) is None:
        raise Failed(Error.NUM)
    return [day not in off for day in range(7)]


def _dates(days: Any) -> Any:
    return np.asarray(days - DAY_OF_1970).astype("datetime64[D]")


def _calendar(week: Sequence[bool], holidays: Reference | Values | None) -> np.busdaycalendar:
    """Trials whose holidays differ are taken apart."""
    if holidays is None:
        return np.busdaycalendar(week)
    values, checked = values_of(holidays).flattened(), Checked()
    numbers = values.failing(values.kinds == LOGICAL, Error.VALUE).as_numbers()
    if (errors := numbers.first_error()) is not None and (error := uniform(errors)):
        raise Failed(Error(error))
    days = checked.day(numbers.numbers)
    if uniform(checked.bad.any(axis=(0, 1))):
        raise Failed(Error.NUM)
    days = uniform(np.where(values.kinds == BLANK, -1, days))
    return np.busdaycalendar(week, _dates(days[days >= 0]))


@function("WORKDAY.INTL")
def workday_intl(
    start: StrictNumber, days: StrictNumber, weekend: Single = 1.0, holidays: RangeOrArray | None = None
) -> Any:
    if not any(week := _working_week(weekend)):
        raise Failed(Error.VALUE)
    checked, calendar = Checked(), _calendar(week, holidays)
    start, days = checked.day(start), checked.whole(days, -LAST_DAY, LAST_DAY)
    # From a day off, the first step ends on the nearest working day.
    ends = np.busday_offset(_dates(start), days, "backward", busdaycal=calendar)
    if np.any(days < 0):
        ends = np.where(days < 0, np.busday_offset(_dates(start), days, "forward", busdaycal=calendar), ends)
    return checked.date(np.where(days == 0, start, ends.astype(np.int64) + DAY_OF_1970))


@function("NETWORKDAYS.INTL")
def networkdays_intl(
    start: StrictNumber, end: StrictNumber, weekend: Single = 1.0, holidays: RangeOrArray | None = None
) -> Any:
    checked, week = Checked(), _working_week(weekend)
    start, end = checked.day(start), checked.day(end)
    if not any(week):
        return checked.answer(0 * (end - start))
    first, after = _dates(np.minimum(start, end)), _dates(np.maximum(start, end) + 1)
    count = np.busday_count(first, after, busdaycal=_calendar(week, holidays))
    return checked.answer(np.where(start > end, -count, count))


@elementwise("WORKDAY")
def workday(start: StrictNumber, days: StrictNumber, holidays: RangeOrArray | None = None) -> Any:
    return workday_intl(start, days, holidays=holidays)


@elementwise("NETWORKDAYS")
def networkdays(start: StrictNumber, end: StrictNumber, holidays: RangeOrArray | None = None) -> Any:
    return networkdays_intl(start, end, holidays=holidays)
