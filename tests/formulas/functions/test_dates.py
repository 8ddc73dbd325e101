import random
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from corrspec.formulas.errors import Error
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.functions.dates import days
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.values.conversions import number_of_text
from tests.formulas.sheets import Varying, book_of, calculated, in_each_trial, key


def test_every_month_starts_and_ends_on_its_days():
    months = np.arange(days.LAST_MONTH + 1)
    assert (days.split(days.start_of(months))[0] == months).all()
    assert (days.split(days.start_of(months + 1) - 1)[0] == months).all()
    assert days.start_of(days.LAST_MONTH + 1) == days.LAST_DAY + 1


@pytest.mark.parametrize(("is_1904", "origin"), [(False, date(1899, 12, 30)), (True, date(1904, 1, 1))])
def test_the_calendar_is_pythons(is_1904, origin):
    serials = random.Random(1).sample(range(400, 2_900_000), 300)
    dates = [origin + timedelta(serial) for serial in serials]
    for formula, expected in {
        "=YEAR(A1)*10000+MONTH(A1)*100+DAY(A1)": [int(f"{day:%Y%m%d}") for day in dates],
        "=DATE(YEAR(A1),MONTH(A1),DAY(A1))": serials,
        '=DATEVALUE(YEAR(A1)&"-"&MONTH(A1)&"-"&DAY(A1))': serials,
        "=WEEKDAY(A1,2)": [day.isoweekday() for day in dates],
        "=ISOWEEKNUM(A1)": [day.isocalendar().week for day in dates],
        "=WEEKNUM(A1)": [int(f"{day:%U}") + (date(day.year, 1, 1).weekday() != 6) for day in dates],
        "=EOMONTH(A1,-1)": [serial - day.day for serial, day in zip(serials, dates, strict=True)],
    }.items():
        assert in_each_trial(formula, {"A1": Varying(serials)}, date1904=is_1904) == expected, formula


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("DATE(1900,2,29)", 60),
        ("DAY(60)", 29),
        ("DAY(0)+MONTH(0)+YEAR(0)", 1901),
        ("WEEKDAY(1)", 1),
        ("WEEKDAY(1,4)", Error.NUM),
        ("DATE(108,14,-1)", 39843),
        ("DATE(2020,1E300,1)", Error.NUM),
        ("DAY(2958466)", Error.NUM),
        ("EDATE(DATE(2024,1,31),1)", 45351),
        ("EDATE(1,1E300)", Error.NUM),
        ("SECOND(0.9999999)+HOUR(0.9999999)", 0),
        ('HOUR("3:30 PM")', 15),
        ('DAYS360("2/28/2023","3/31/2023")', 30),
        ('YEARFRAC("2/28/2023","3/31/2023")*360', 31),
        ('YEARFRAC("1/1/2012","7/30/2012",1)*366', 211),
        ('DATEDIF("6/1/2001","8/15/2002","YD")', 75),
        ('DATEDIF("6/20/2001","8/15/2002","md")', 26),
        ('DATEDIF("6/20/2001","6/19/2003","Y")', 1),
        ('DATEDIF("6/20/2001","6/19/2003","YM")', 11),
        ('DATEDIF(2,1,"D")', Error.NUM),
        ('DATEDIF(1,2,"W")', Error.NUM),
        ('DATEVALUE("45000")', Error.VALUE),
        ('WORKDAY.INTL(45000,1,"1111111")', Error.VALUE),
        ("WORKDAY.INTL(45000,1,8)", Error.NUM),
        ("WORKDAY(45000,1E300)", Error.NUM),
        ('WORKDAY(45000,1,{"x"})', Error.VALUE),
        ("NETWORKDAYS.INTL(DATE(2006,1,1),DATE(2006,2,1),7,{38719,38733})", 22),
        ("WORKDAY.INTL(DATE(2012,1,1),90,11)", 41013),
    ],
)
def test_a_known_value(formula, expected):
    found = calculated("=" + formula)
    assert found is expected if isinstance(expected, Error) else found == pytest.approx(expected)


def test_every_holiday_is_read():
    cells = {"A1": Varying([35, 5, 10]), "H1": [46041, 46069]}
    assert in_each_trial("=WORKDAY(46027,A1,H1:H2)", cells) == [46078, 46034, 46042]


@pytest.mark.parametrize(
    ("weekend", "off"), [("1", (5, 6)), ("3", (0, 1)), ("16", (4,)), ('"1010000"', (0, 2))]
)
def test_working_days_are_those_counted_one_by_one(weekend, off):
    rng = random.Random(weekend)
    holidays = rng.choices(range(45000, 45060), k=12)
    starts, steps = rng.choices(range(45000, 45060), k=100), rng.choices(range(-20, 21), k=100)
    working = {
        day
        for day in range(44900, 45200)
        if day not in holidays and (date(1899, 12, 30) + timedelta(day)).weekday() not in off
    }
    ends, counts = [], []
    for start, step in zip(starts, steps, strict=True):
        sign = -1 if step < 0 else 1
        ends.append(
            [start, *(day for day in range(start + sign, start + 90 * sign, sign) if day in working)][
                abs(step)
            ]
        )
        counts.append(sign * len(working.intersection(range(start, start + step + sign, sign))))
    cells = {"A1": Varying(starts), "B1": Varying(steps), "H1": holidays}
    assert in_each_trial(f"=WORKDAY.INTL(A1,B1,{weekend},H1:H20)", cells) == ends
    assert in_each_trial(f"=NETWORKDAYS.INTL(A1,A1+B1,{weekend},H1:H20)", cells) == counts


@pytest.mark.parametrize(("is_1904", "today"), [(False, 45351), (True, 43889)])
def test_the_clock_is_the_books(is_1904, today):
    book, _ = book_of({"A1": "=NOW()", "A2": "=TODAY()"}, date1904=is_1904)
    book.now = datetime(2024, 2, 29, 18)
    calculation = Calculation(FormulaGraph(book))
    with calculation.working():
        calculation.ensure(book.formulas)
    assert [calculation.values[key(cell)] for cell in ("A1", "A2")] == [today + 0.75, today]


@pytest.mark.parametrize(
    ("expected", "texts"),
    [
        (
            -1234.5,
            [" -1,234.5 ", "($1,234.50)", "-$1234.5", "$-1234.5", "-1.2345E+3", "-1234 1/2", "-1234.5 €"],
        ),
        (0.05, ["5%", "5 %", ".05", "+5e-2", "0 1/20", "1:12", "1:12:00 am"]),
        (1.23456789012345e18, ["1234567890123456789"]),
        (
            45351,
            [
                "2/29/2024",
                "2-29-24",
                "2024/2/29",
                "29-Feb-24",
                "29 february 2024",
                "Feb 29, 2024",
                "29Feb2024",
            ],
        ),
        (45323, ["Feb 2024", "2/2024", "2024-02"]),
        (11324, ["1/1/31"]),
        (45351.75, ["2/29/2024 6 PM", "2024-02-29 18:00", "18:00 2/29/2024", "Feb 29, 2024 6:00:00 pm"]),
        (1.5, ["36:00"]),
        (90.5 / 86400, ["1:30.5", "0:01:30.5"]),
        (
            None,
            [
                "",
                " ",
                "-",
                ".",
                "$",
                "1,23",
                "--1",
                "(1",
                "$5%",
                "1e999",
                "1 2",
                "1 1/0",
                "nan",
                "1_0",
                "٣",
                "May",
            ],
        ),
        (
            None,
            ["2/30/2024", "29/2/2024", "1/1/1899", "13:00 PM", "25:61", "1.2.2024", "1 2 2024", "9" * 5000],
        ),
    ],
)
def test_text_as_a_number(expected, texts):
    assert [number_of_text(text) for text in texts] == [expected] * len(texts)


def test_a_date_without_a_year_is_in_the_present_one():
    assert calculated('=YEAR("3/4")') == calculated('=YEAR("4 Mar")') == date.today().year
