from pathlib import Path

import pytest
import xlsxwriter

from corrspec.core.diagnostics import SpecError
from corrspec.xlsx.contents import (
    CalculationSettings,
    DataTable,
    DefinedName,
    ErrorValue,
    Formula,
    Range,
    TableDefinition,
)
from corrspec.xlsx.reader import open_workbook
from corrspec.xlsx.values import is_date_format
from tests.xlsx.handmade import MAIN, handmade, prefixed, relations

pytestmark = pytest.mark.usefixtures("here")


def cells_of(path):
    with open_workbook(path) as book:
        return book.worksheets["Data"].cells()


@pytest.mark.parametrize(
    "change", [str, prefixed, lambda text: text.replace("><", ">\n <"), lambda text: text.encode("utf-16")]
)
def test_every_kind_of_value_with_and_without_addresses(change):
    rows = (
        '<row><c><v>1.5</v></c><c t="b"><v>0</v></c><c r="E1" t="e"><v>#N/A</v></c><c t="s"><v>1</v></c></row>'
        '<row r="3"><c t="inlineStr"><is><r><t>a &amp; </t></r><r><t>b</t></r><rPh><t>x</t></rPh></is></c><c/>'
        '<c t="str"><f>""</f><v/></c><c><f>1</f><v/></c></row>'
        '<row><c t="d"><v>2026-03-01T12:00:00</v></c><c><v>NaN</v></c></row><row><c r="B9"><v>2</v></c></row>'
    )
    strings = f'<sst xmlns="{MAIN}"><si><t/></si><si><t>_x000D__x005F_x0041__xD83D__xDE00_</t></si></sst>'
    cells = cells_of(handmade(rows, parts={"xl/sharedStrings.xml": change(strings)}, change=change))
    assert cells.values == {
        (1, 1): 1.5,
        (1, 2): False,
        (1, 5): ErrorValue("#N/A"),
        (1, 6): "\r_x0041_😀",
        (3, 1): "a & b",
        (3, 3): "",
        (4, 1): 46082.5,
        (4, 2): ErrorValue("#NUM!"),
        (9, 2): 2,
    }
    assert (set(cells.formulas), cells.dates) == ({(3, 3), (3, 4)}, {(4, 1)})


def test_shared_array_and_data_table_formulas():
    cells = cells_of(
        handmade(
            '<row><c><f t="shared" si="0" ref="A1:A2">D1+$D$1</f></c>'
            '<c cm="1"><f t="array" ref="B1:B2">_xlfn.RANDARRAY(2)</f><v>0.5</v></c>'
            '<c><f t="array" ref="C1">SUM(A1:A2*2)</f></c>'
            '<c><f t="dataTable" ref="D1:E2" dt2D="1" dtr="1" r1="G7" r2="H8" del2="1"/><v>3</v></c></row>'
            '<row><c><f t="shared" si="0"/></c><c><f ca="1"/><v>0.25</v></c></row>'
        )
    )
    master = Formula("D1+$D$1", 1, 1)
    assert cells.formulas == {
        (1, 1): master,
        (2, 1): master,
        (1, 2): Formula("_xlfn.RANDARRAY(2)", 1, 2, Range(1, 2, 2, 2), is_dynamic=True),
        (1, 3): Formula("SUM(A1:A2*2)", 1, 3, Range(1, 3, 1, 3)),
        (1, 4): Formula(
            "", 1, 4, Range(1, 4, 2, 5), False, DataTable((7, 7), (8, 8), True, True, False, True)
        ),
    }
    assert master.text_at(2, 1) == "=D2+$D$1"
    assert cells.values == {(1, 2): 0.5, (2, 2): 0.25, (1, 4): 3}


@pytest.mark.parametrize(
    ("criteria", "filtered"), [("<filterColumn><filters/></filterColumn>", {2}), ("", set())]
)
def test_hidden_and_filtered_rows(criteria, filtered):
    rows = '<row/><row hidden="1"/><row hidden="0"/><row hidden="true"/>'
    cells = cells_of(handmade(rows, after=f'<autoFilter ref="A1:A3">{criteria}</autoFilter>'))
    assert (cells.hidden_rows, cells.filtered_rows) == ({2, 4}, filtered)


def test_sheets_names_tables_and_dates():
    with xlsxwriter.Workbook("w.xlsx", {"date_1904": True}) as book:
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Data!$A$1:$A$2"})
        book.add_chartsheet("Chart").set_chart(chart)
        sheet = book.add_worksheet("Data")
        book.add_worksheet("Secret").very_hidden()
        for column, code in enumerate([14, "d mmm", "0.0"]):
            sheet.write(0, column, 5, book.add_format({"num_format": code}))
        sheet.add_table("E1:E4", {"name": "Costs", "total_row": True, "columns": [{"header": "a\nb"}]})
        book.define_name("Data!Rate", "=Data!$A$1")
        book.define_name("Rate", "=0.5")
    with open_workbook(Path("w.xlsx")) as book:
        assert [(sheet.name, sheet.kind, sheet.state) for sheet in book.sheets] == [
            ("Chart", "chartsheet", "visible"),
            ("Data", "worksheet", "visible"),
            ("Secret", "worksheet", "veryHidden"),
        ]
        assert book.names == [
            DefinedName("Rate", "0.5", None, False),
            DefinedName("Rate", "Data!$A$1", "Data", False),
        ]
        assert book.sheets[1].tables() == [TableDefinition("Costs", Range(1, 5, 4, 5), ["a\nb"], 1, 1, False)]
        assert (book.date1904, book.calculation) == (True, CalculationSettings(False, 100, 0.001, True, True))
        assert book.sheets[1].cells().dates == {(1, 1), (1, 2)}


def test_links_iteration_and_a_written_date_in_the_1904_system():
    settings = (
        '<workbookPr date1904="true"/><calcPr iterate="1" iterateCount="7" iterateDelta="1E-5" fullPrecision="0"/>'
        '<externalReferences><externalReference r:id="externalLink"/></externalReferences>'
    )
    parts = {
        "xl/link.xml": '<externalLink><externalBook><sheetNames><sheetName val="A"/><sheetName val="B"/></sheetNames>'
        '<sheetDataSet><sheetData sheetId="1"><row r="2"><cell r="C2"><v>4</v></cell></row></sheetData></sheetDataSet>'
        "</externalBook></externalLink>",
        "xl/_rels/link.xml.rels": relations(externalLinkPath="rates.xlsx"),
    }
    with open_workbook(
        handmade('<row><c t="d"><v>1904-01-03</v></c></row>', book=settings, parts=parts)
    ) as book:
        assert book.calculation == CalculationSettings(True, 7, 1e-5, False, False)
        assert book.links() == [(["rates.xlsx"], {"B": {(2, 3): 4}}, [])]
        assert book.sheets[0].cells().values == {(1, 1): 2}


def test_date_formats():
    dates = ["yyyy-mm-dd", "[h]:mm", "[$-409]mmm\\-yy;@", "[ss]", '"a;b" d']
    others = ["General", '0 "days"', "0\\m", "[Red]0.0", "0.00E+00", "[$SEK] 0", "0_m", "0;d"]
    assert list(filter(is_date_format, dates + others)) == dates


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("lead", ["", "<!--" + " " * 50_000 + "-->"], ids=["first", "late"])
def test_a_dtd_is_refused(encoding, lead):
    path = handmade(
        "<row><c><v>&one;</v></c></row>",
        change=lambda text: (lead + '<!DOCTYPE worksheet [<!ENTITY one "1">]>' + text).encode(encoding),
    )
    with pytest.raises(SpecError, match="holds a DTD"):
        cells_of(path)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ('<row r="2"/><row r="1"/>', "row 1 is out of order"),
        ('<row r="2000000000"/>', "a sheet ends at"),
        ('<row><c r="ZZZZ1"/></row>', "not on the sheet"),
        ("<row><c><v>1,5</v></c></row>", "a number in row 1"),
        ('<row><c t="s"><v>0</v></c></row>', "lacks the part"),
        ("<row><c></row>", "Error"),
    ],
)
def test_damage_is_refused_with_its_cause(rows, cause):
    with pytest.raises(SpecError, match=f"h.xlsx is corrupt.*{cause}"):
        cells_of(handmade(rows))
