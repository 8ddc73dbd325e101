"""What users kept from a release still opens whole, and gives what it gave.

Each release made every result in the folder that has its number, and none is ever made again.
"""

import csv
import io
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.utils import rows_from_range

import corrspec
from corrspec.excel import udfs
from tests.helpers import invoke

STORED = Path(__file__).with_name("stored") / "0.1.0"
LATER = STORED.with_name("0.2.0")
STARTER = json.loads((STORED / "starter.json").read_text(encoding="utf-8"))
CALL = re.compile(r'(CS_[A-Z]+)\(((?:"[^"]*"|[^()"])*)\)')


def table(text):
    names, *rows = csv.reader(io.StringIO(text))
    return names, np.array(rows, dtype=float)


def assert_gives(stored_name, *arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.stderr
    names, values = table(result.stdout)
    stored_names, stored_values = table((STORED / stored_name).read_text(encoding="utf-8"))
    assert names == stored_names
    np.testing.assert_allclose(values, stored_values, rtol=1e-8)


def test_a_spec_gives_the_same_random_draws():
    assert_gives("language.csv", "sample", STORED / "language.corr")


@pytest.mark.parametrize("spec", [[], [STORED / "atrisk.corr"]], ids=["alone", "with its imported spec"])
def test_an_atrisk_workbook_gives_the_same_columns(spec):
    assert_gives("atrisk.csv", "simulate", STORED / "atrisk.xlsx", *spec)


def test_importing_again_writes_the_same_spec():
    """Analysts keep it in git. The stored one lacks its `answer`, and so leads with the wrong output."""
    again = invoke("import", STORED / "atrisk.xlsx").stdout
    before, after = again.split("answer `Total cost`\n")
    assert before + after == (STORED / "atrisk.corr").read_text("utf-8")


def test_a_review_of_a_simulation_verifies_with_its_model_and_no_other(tmp_path):
    result = invoke("verify", STORED / "model_review.xlsx", STORED / "model.xlsx")
    assert (result.exit_code, "recalculated with the model" in result.stderr) == (0, True), result.stderr
    book = openpyxl.load_workbook(STORED / "model.xlsx")
    book["Plan"]["B3"] = 7.5
    book.save(tmp_path / "model.xlsx")
    result = invoke("verify", STORED / "model_review.xlsx", tmp_path / "model.xlsx")
    assert (result.exit_code, "Samples!C2 (profit) is" in result.stderr) == (1, True), result.stderr


def test_a_spec_and_a_workbook_of_the_second_release_give_the_same():
    assert_gives(LATER / "events.csv", "sample", LATER / "events.corr")
    assert_gives(LATER / "model.csv", "simulate", LATER / "model.xlsx", "-n", 40)


@pytest.mark.parametrize(
    "files", [["events_review.xlsx"], ["model_review.xlsx"], ["model_review.xlsx", "model.xlsx"]]
)
def test_its_reviews_verify(files):
    result = invoke("verify", *(LATER / name for name in files))
    assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize(
    ("library", "sample"), [("events.SIPmath", "events.csv"), ("model_live.xlsx", "model.csv")]
)
def test_its_libraries_and_live_copies_give_their_trials(library, sample):
    names, values = table((LATER / sample).read_text(encoding="utf-8"))
    found = corrspec.sample(corrspec.parse(f'{names[0]} ~ Library("{library}")', folder=LATER))
    np.testing.assert_allclose(found[names[0]], values[:, 0], rtol=1e-14)


def argument(text, sheet, starter):
    """As xlwings hands it over: always rows, and every number a float."""
    if text.startswith('"'):
        return [[text[1:-1]]]
    if text in ("TRUE", "FALSE"):
        return [[text == "TRUE"]]
    if text[0].isdigit():
        return [[float(text)]]
    title, _, area = starter["names"].get(text, text).replace("$", "").rpartition("!")
    cells = starter["cells"][title or sheet]
    return [[cells.get(place) for place in row] for row in rows_from_range(area)]


def returned(formula, sheet, starter):
    """By the first cell function in the formula."""
    name, arguments = CALL.search(formula).groups()
    given = [argument(text, sheet, starter) for text in re.findall(r'"[^"]*"|[^,]+', arguments)]
    return getattr(udfs, name)(*given)


def test_a_starter_finds_its_functions():
    assert STARTER["module"] == udfs.__name__
    assert len({CALL.search(call["formula"])[1] for call in STARTER["calls"]}) == 6


@pytest.mark.parametrize("call", STARTER["calls"], ids=lambda call: f"{call['sheet']}!{call['cell']}")
def test_a_starters_formulas_return_the_same(call):
    result = returned(call["formula"], call["sheet"], STARTER)
    rows = result if isinstance(result, list) else [[result]]
    assert len(rows) == call["rows"]
    for row, stored in zip(rows, call["first_rows"], strict=False):
        assert row == [item if isinstance(item, str) else pytest.approx(item, rel=1e-8) for item in stored]


@pytest.mark.parametrize("path", sorted([*STORED.iterdir(), *LATER.iterdir()]), ids=lambda path: path.name)
def test_no_stored_file_names_a_folder(path):
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            content = b"".join(archive.read(name) for name in archive.namelist())
    else:
        content = path.read_bytes()
    assert re.findall(rb"""[\s"'>](?:/(?:home|Users|root|tmp|work|var)/|[A-Z]:\\)""", content) == []
