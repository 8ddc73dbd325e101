"""Excel's calendar, over arrays.

A day is a whole serial number of the 1900 system, whichever system the workbook has. A month is counted from January
1900, which is 0. As in Excel, there is a 29 February 1900, and day 0 is 0 January.
"""

from functools import cache, reduce
from typing import Any

import numpy as np

from corrspec.core.arrays import Ints
from corrspec.formulas.values.conversions import DATE_1904
from corrspec.formulas.values.date_text import DAYS_BEFORE_1904

LAST_DAY = 2_958_465
LAST_MONTH = 8100 * 12 - 1
DAY_OF_1970 = 25_569
SECONDS_A_DAY = 86_400
_SPARE_MONTHS = 36
"""A coupon period may reach past either end of the calendar."""


class Checked:
    """Reads a function's arguments, and notes where one makes the result #NUM!.

    It gives a harmless value in the place of a bad one, so that the other trials can go on.
    """

    def __init__(self) -> None:
        self.bad: Any = np.False_

    def whole(self, number: Any, least: int, most: int) -> Any:
        outside = np.logical_or(number < least, number >= most + 1)
        self.bad = self.bad | outside
        return np.where(outside, least, number).astype(np.int64)

    def day(self, serial: Any) -> Any:
        return self.whole(serial, 0, LAST_DAY - first_day()) + first_day()

    def shown_day(self, serial: Any) -> Any:
        """The day that a cell would show: its last half second belongs to the next."""
        return self.day(np.where(serial < 0, serial, serial + 0.5 / SECONDS_A_DAY))

    def answer(self, result: Any, *also_bad: Any) -> Any:
        return not_where(result, self.bad, *also_bad)

    def date(self, day: Any, *also_bad: Any) -> Any:
        return self.answer(day - first_day(), day < first_day(), day > LAST_DAY, *also_bad)


def not_where(result: Any, *bad: Any) -> Any:
    """`result`, with #NUM! where any of the masks holds."""
    anywhere = reduce(np.logical_or, bad)
    if np.any(anywhere) or np.size(anywhere) > 1:  # A mask may be all that has the whole shape.
        return np.where(anywhere, np.nan, result)[()]
    return np.asarray(result, dtype=float)[()]


def first_day() -> int:
    """The day whose serial number is 0 in the workbook at hand."""
    return DAYS_BEFORE_1904 if DATE_1904.get() else 0


@cache
def _starts() -> Ints:
    months = np.arange(-_SPARE_MONTHS, LAST_MONTH + _SPARE_MONTHS)
    days = (np.datetime64("1900-01") + months).astype("datetime64[D]").astype(np.int64)
    return days + DAY_OF_1970 - (months < 2)


def start_of(month: Any) -> Any:
    """A month far outside the calendar gives a day that is outside it too."""
    return _starts().take(month + _SPARE_MONTHS, mode="clip")


def length_of(month: Any) -> Any:
    return start_of(month + 1) - start_of(month)


def split(day: Any) -> tuple[Any, Any]:
    """The month, and the day of that month."""
    month = np.floor((day + 14) / 30.436875).astype(np.int64)  # The right one, or the next.
    month = month - ((day < start_of(month)) & (day != 0))
    return month, day - start_of(month) + 1


def day_in(month: Any, day_of_month: Any) -> Any:
    """Or the month's last day, if it is too short."""
    return np.minimum(start_of(month) + day_of_month, start_of(month + 1)) - 1


def months_later(day: Any, months: Any) -> Any:
    month, day_of_month = split(day)
    return day_in(month + months, day_of_month)


def new_year(day: Any) -> Any:
    """The 1 January of its year."""
    return start_of(split(day)[0] // 12 * 12)


def days_since_monday(day: Any) -> Any:
    return (day + 5) % 7
