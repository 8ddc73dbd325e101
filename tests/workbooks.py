"""Writes small workbook models for tests."""

import json
import zipfile

import numpy as np
import xlsxwriter

from tests.helpers import invoke


def write_model(cells, names=None, path="m.xlsx", prepare=None):
    """`cells` maps "B2" or "Sheet!B2" to a value, a formula, or a formula and its saved value."""
    with xlsxwriter.Workbook(path) as book:
        sheets = {"Model": book.add_worksheet("Model")}
        for place, content in cells.items():
            title, _, cell = place.rpartition("!")
            sheet = sheets.get(title or "Model") or sheets.setdefault(title, book.add_worksheet(title))
            formula, saved = content if isinstance(content, tuple) else (content, "")
            if ":" in cell:
                sheet.write_array_formula(cell, formula, None, saved)
            elif str(formula).startswith("="):
                sheet.write_formula(cell, formula, None, saved)
            else:
                sheet.write(cell, content)
        for name, definition in (names or {}).items():
            book.define_name(name, definition)
        if prepare:
            prepare(book, sheets)
    return path


def with_data_table(path, entries, input_cell="Z99"):
    """Makes a one-column range of the first sheet a Data Table. Its first cell must hold the formula =TABLE."""
    table = f'<f t="dataTable" ref="{entries}" dt2D="0" dtr="0" r1="{input_cell}"/>'
    return edit_part(path, "xl/worksheets/sheet1.xml", "<f>TABLE</f>", table)


def with_macros(path):
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/vbaProject.bin", "It is never read.")
    return path


def down(first, last, **columns):
    """In a formula, {r} is the row, {p} the one above and {n} the count. A function takes the count."""
    return {
        f"{column}{row}": content.format(r=row, p=row - 1, n=row - first + 1)
        if isinstance(content, str)
        else content(row - first + 1)
        for column, content in columns.items()
        for row in range(first, last + 1)
    }


def simulated(spec=None, *options):
    """The columns by name, and the report."""
    result = invoke("simulate", "m.xlsx", *["-"] * bool(spec), "--report", "r.json", *options, input=spec)
    assert result.exit_code == 0, result.stderr
    header, *rows = result.stdout.splitlines()
    with open("r.json") as file:
        return dict(
            zip(header.split(","), np.loadtxt(rows, delimiter=",", ndmin=2).T, strict=True)
        ), json.load(file)


def warned(report):
    """Most of these models were never opened in Excel, which is not what their tests are about."""
    return [warning for warning in report["warnings"] if warning["code"] != "no-saved-values"]


def warned_of(report):
    return [warning["code"] for warning in warned(report)]


def stopped(spec=None):
    result = invoke("simulate", "m.xlsx", *["-"] * bool(spec), input=spec)
    assert (result.exit_code, result.stdout) == (1, "")
    return result.stderr


def edit_part(path, part, old, new):
    """For what XlsxWriter cannot write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in parts[part]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old.encode(), new.encode()) if name == part else content)
    return path
