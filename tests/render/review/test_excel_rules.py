"""Rules that Excel holds a workbook to, and LibreOffice does not."""

import re
import zipfile
from importlib.metadata import PackageNotFoundError

from corrspec.render.review import record
from corrspec.render.review.formulas import defined_names
from corrspec.xlsx.page import Entry, Page, new_book


def test_no_name_starts_like_a_row_or_a_column():
    names = defined_names(["R1a", "c2x", "RC3b", "R1C1z", "Risk1", "Cost"])
    assert names == ["_R1a", "_c2x", "_RC3b", "_R1C1z", "Risk1", "Cost"]


def test_no_cell_has_two_rules_for_ignored_errors(tmp_path):
    page = Page("One", (10, 10))
    page.line([Entry("2024"), Entry("1", formula='="1"')])
    with new_book(tmp_path / "a.xlsx", "One") as book:
        book.add(page)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml").decode()
    rules = re.findall(r'<ignoredError sqref="(.*?)" (\w+)', sheet)
    assert sorted(rules) == [("A1", "numberStoredAsText"), ("B1", "formula")]


def test_the_platform_is_recorded_without_numba(monkeypatch):
    def version(package):
        if package == "numba":
            raise PackageNotFoundError(package)
        return "1"

    monkeypatch.setattr(record, "version", version)
    assert record.this_platform().endswith("scipy 1, numba absent")
