import os
import re
import shutil
import zipfile
from contextlib import closing

import openpyxl
import pyopenvba
import pytest

import corrspec
from corrspec.render.review import book as review_book
from corrspec.render.review import formulas as live
from tests.helpers import EXAMPLE, ROOT, declare, invoke, mixed
from tests.libreoffice import recalculated

AWKWARD_NAMES = [
    "=1+1",
    "+a",
    "@a",
    "R",
    "P90",
    "a b",
    "a_b",
    "TRUE",
    "價格",
    "Sheet1!A1",
    "<r>x</r>",
    "_x0041_",
    "http://a.example",
]
AWKWARD = (
    declare(f"`{name}`" for name in AWKWARD_NAMES)
    + "corr(`=1+1`, `Sheet1!A1`) = 0.5\n#=2+2\nroot = sqrt(R)\nk = 0 * R\nsamples 60"
)
FIGURES = """
x ~ Normal(10, 2); k ~ Poisson(2); S[3] ~ Normal(0, 1); d ~ Discrete([0.1, 0.7], [0.5, 0.5]); base = -4
t = x + k; root = sqrt(S[1])
reserve = percentile(t, 80%) - base; twice = -reserve^2 / 3; tail = mean_beyond(k + S[2], 93.3%)
both = probability(t > 12 and not (k = 2) or x <= 8); excess = expected(max(t - percentile(t, 50%), 0))
spread = stdev(if(k > 1, ln(x), abs(S[3]))); typical = expected(root)
stored_sum = expected(sum(S)); stored_gaps = probability(root > 1); stored_edge = probability(d + 0.2 > 0.3)
scenario dear { x ~ Normal(11, 2) }
percentiles 12.5%, 80%; samples 120
"""
SPECS = {
    "example": EXAMPLE,
    "awkward": AWKWARD,
    "ties": "A ~ Poisson(2); B ~ Bernoulli(0.3); K ~ Normal(1, 0); corr(A, B) = 0.3; measure spearman; t = A + B; samples 200",
    "kendall": mixed(3) + "measure kendall; unstated free; samples 100",
    "series": "S[6] ~ Gamma(2, 1e9); autocorr(S) = 0.5^lag; (A, B) ~ Joint([0, 0, 0.5; 1, 1, 0.5]); L ~ Poisson(A); t = sum(S) * 1e-20; samples 50",
    "figures": FIGURES,
    "one row": mixed(2) + "t = v00; samples 1",
}


def write(folder, name, text, *options):
    result = invoke("sample", "-", "-o", folder / f"{name}.xlsx", *options, input=text)
    assert result.exit_code == 0, result.stderr
    return folder / f"{name}.xlsx"


@pytest.fixture(scope="module")
def reviews(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reviews")
    return {name: write(folder, name, text) for name, text in SPECS.items()}


def edited(path, target, change):
    """A copy with some cells changed. Formulas become their values."""
    book = openpyxl.load_workbook(path, data_only=True)
    change(book)
    book.save(target)
    return target


def cells_of(path, titles=None, data_only=True):
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=data_only)) as book:
        return {
            (title, cell.coordinate): cell
            for title in titles or book.sheetnames
            for row in book[title].rows
            for cell in row
            if cell.value is not None
        }


def disagreements(path, fresh_path):
    places = [place for place, cell in cells_of(path, data_only=False).items() if cell.data_type == "f"]
    assert places
    cached, fresh = (cells_of(item, {title for title, _ in places}) for item in (path, fresh_path))
    return [
        place
        for place in places
        if fresh[place].value != pytest.approx(cached[place].value, rel=1e-9, abs=1e-13)
    ]


def rewritten(path, target, pattern, replacement, count=0):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(pattern, replacement, source.read(name), count=count))
    return target


def test_libreoffice_gets_every_cached_value_and_notices_a_wrong_one(reviews, tmp_path):
    wrong = rewritten(
        reviews["example"], tmp_path / "wrong.xlsx", rb"(<f>CORREL\(X,Y\)</f><v>)[^<]*", rb"\g<1>0.61"
    )
    # LibreOffice takes most of a second to rank a pair of 2,000 rows. So the committed workbook keeps the last
    # of its 21 rank formulas, and a shorter run of the same spec has them all.
    ranks = rb"<f [^>]*>CORREL\(_xlfn.RANK.AVG[^<]*</f>"
    committed = rewritten(
        ROOT / "workbooks" / "project_cost_review.xlsx", tmp_path / "committed.xlsx", ranks, b"", count=20
    )
    shorter = write(tmp_path, "shorter", (ROOT / "samples" / "project_cost.corr").read_text(), "-n", 150)
    paths = [*reviews.values(), committed, shorter, wrong]
    copies = recalculated(paths, tmp_path)
    *sound, spoiled = map(disagreements, paths, copies)
    assert sound == [[]] * len(sound)
    assert spoiled == [("Correlations", "G4")]
    # A reviewer's spreadsheet may save the file again.
    assert [invoke("verify", copy).stderr.splitlines()[-1].split()[0] for copy in copies[:-1]] == [
        "Verified:"
    ] * len(sound)


def test_figures_are_formulas_or_say_that_they_are_not(reviews):
    rows = {row[0].value: row[1] for row in openpyxl.load_workbook(reviews["figures"])["Summary"].rows}
    names = [item.name.text for item in corrspec.compile(FIGURES).figures]
    stored = [name for name in names if rows[name].data_type != "f"]
    assert stored == ["stored_sum", "stored_gaps", "stored_edge"]
    assert any("is given for stored_sum, stored_gaps and stored_edge" in str(text) for text in rows)
    assert rows["reserve"].value == "=(_xlfn.PERCENTILE.INC(t,0.8)-(-4))"


def test_the_samples_sheet(reviews):
    book, sample = openpyxl.load_workbook(reviews["example"]), corrspec.sample(EXAMPLE)
    assert book.sheetnames == ["Summary", "Variables", "Correlations", "Samples", "Spec", "Chart data"]
    assert [list(row) for row in book["Samples"].values] == [sample.names, *sample.values.tolist()]
    assert book["Samples"].freeze_panes == "A2"
    assert book.defined_names["Y"].attr_text == "Samples!$B$2:$B$65"


@pytest.mark.parametrize("name", SPECS)
def test_it_is_sound_has_no_macros_or_links_and_verifies(reviews, name):
    assert pyopenvba.check_file(reviews[name]).issues == ()
    with zipfile.ZipFile(reviews[name]) as archive:
        assert not any(
            "vba" in part or "external" in part or b"External" in archive.read(part)
            for part in archive.namelist()
        )
    assert invoke("verify", reviews[name]).exit_code == 0


def test_the_same_run_gives_the_same_bytes(reviews, tmp_path):
    assert write(tmp_path, "again", EXAMPLE).read_bytes() == reviews["example"].read_bytes()


def test_names_and_spec_lines_stay_text(reviews):
    book = openpyxl.load_workbook(reviews["awkward"])
    assert [cell.value.strip() for cell in book["Samples"][1]][: len(AWKWARD_NAMES)] == AWKWARD_NAMES
    assert not any(
        cell.data_type == "f"
        for title in ("Samples", "Spec", "Chart data")
        for row in book[title]
        for cell in row
    )
    assert not any(cell.data_type == "f" for sheet in book for cell in sheet["A"])


def test_a_csv_heading_stays_text_in_a_spreadsheet(tmp_path):
    invoke("sample", "-", "-o", tmp_path / "s.csv", input=declare(["`=1+1`", "`+1+1`", "`-1`", "`@SUM(1)`"]))
    (copy,) = recalculated([tmp_path / "s.csv"], tmp_path)
    assert [cell.data_type for cell in openpyxl.load_workbook(copy).active[1]] == ["s"] * 4


def test_the_verdict_tells_of_a_compromise(tmp_path):
    summary = openpyxl.load_workbook(write(tmp_path, "r", declare("ABC") + "corr(A, B, C) = -0.9"))["Summary"]
    assert summary["A3"].value.startswith(
        "Compromise: the sample does not meet every target. The largest miss is 0.400"
    )
    assert "inconsistent" in summary["A5"].value


def test_a_large_run_bounds_its_formulas_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(live, "MOST_CELLS_READ", 2000)
    monkeypatch.setattr(review_book, "_LARGE", 10)
    path = write(tmp_path, "r", mixed(5), "-n", 100)
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert sum(cell.data_type == "f" for cell in cells) == 20
    assert any("are stored values" in str(cell.value) for cell in cells)
    assert invoke("verify", path).exit_code == 0


def test_verify_needs_no_other_file(here):
    (here / "m.csv").write_text("Matrix\n\n;A;B\nA;1,000;\nB;0,333;1,000\n")
    book = openpyxl.Workbook()
    for row in (["Price"], *([value / 7] for value in range(1, 30))):
        book.active.append(row)
    book.save("h.xlsx")
    path = write(
        here,
        "r",
        'A ~ Normal(0, 1); B ~ Empirical(column("h.xlsx", "Sheet", "Price")); corr = table("m.csv")\n# '
        + "long " * 900,
        "--seed",
        5,
        "-n",
        77,
    )
    os.remove("m.csv")
    os.remove("h.xlsx")
    assert invoke("verify", path).exit_code == 0


@pytest.mark.parametrize(
    ("sheet", "place", "value", "expected"),
    [
        ("Samples", "B9", 0.123, "Samples!B9 (Y) is 0.123, and should be"),
        ("Samples", "A65", None, "Samples!A65 (X) is empty or not a number"),
        ("Samples", "A66", 1, "Samples!A66 should be empty"),
        ("Samples", "A1", "Z", "Samples!A1 is Z"),
        ("Correlations", "C4", 0.7, "Correlations!C4 is 0.7, and should be 0.6"),
        ("Summary", "A3", "All is well", "Summary!A3"),
        ("Chart data", "B5", 99, "Chart data!B5 is 99"),
        ("Spec", "B6", "1", "Samples!A2"),
        ("Spec", "B3", "2", "Upgrade corrspec"),
    ],
)
def test_verify_names_what_was_changed(reviews, tmp_path, sheet, place, value, expected):
    result = invoke(
        "verify",
        edited(reviews["example"], tmp_path / "e.xlsx", lambda book: book[sheet].__setitem__(place, value)),
    )
    assert (result.exit_code, expected in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("case", "status", "expected"),
    [
        ("rows reversed", 0, "The arrangement differs"),
        ("other draws", 1, "Summary!B8 is"),  # The sample would do, but the figures are not its own.
        ("one column reversed", 1, "misses 1 target"),
        ("stretched", 1, "does not follow Exponential(1)"),
        ("one cell", 1, "Samples!A7 (X) is 9, and is not one of"),
        ("output", 1, "Samples!C7 (t) is 9"),
    ],
)
def test_another_version_is_checked_by_marginals_and_correlations(tmp_path, case, status, expected):
    text = EXAMPLE + "; t = X + Y"
    values = corrspec.sample(text, seed=int(case == "other draws")).values[::-1].copy()
    values[:, 1] = values[::-1, 1] if case == "one column reversed" else values[:, 1]
    values[:, 0] *= 1.3 if case == "stretched" else 1
    values[5, 0] = 9 if case == "one cell" else values[5, 0]
    values[:, 2] = values[:, 0] + values[:, 1]
    values[5, 2] = 9 if case == "output" else values[5, 2]

    def change(book):
        book["Spec"]["B4"] = "0.0.1"
        for row, cells in zip(values, book["Samples"].iter_rows(min_row=2), strict=True):
            for value, cell in zip(row, cells, strict=True):
                cell.value = value

    result = invoke("verify", edited(write(tmp_path, "r", text), tmp_path / "e.xlsx", change))
    assert (result.exit_code, expected in result.stderr) == (status, True), result.stderr


def test_another_workbook_is_refused(tmp_path):
    openpyxl.Workbook().save(tmp_path / "a.xlsx")
    assert "not a reviewer workbook" in invoke("verify", tmp_path / "a.xlsx").stderr


@pytest.mark.parametrize("obstacle", ["rows", "open in Excel", "locked by Windows"])
def test_a_refusal_leaves_the_earlier_file(reviews, here, obstacle, monkeypatch):
    shutil.copy(reviews["ties"], "r.xlsx")
    if obstacle == "open in Excel":
        (here / "~$r.xlsx").touch()
    if obstacle == "locked by Windows":

        def denied(*_):
            raise PermissionError(13, "Access is denied")

        monkeypatch.setattr(os, "replace", denied)
    result = invoke(
        "sample", "-", "-o", "r.xlsx", "-n", 1_048_576 if obstacle == "rows" else 5, input="X ~ Normal(0, 1)"
    )
    assert (
        result.exit_code,
        ("limit is 1,048,575" if obstacle == "rows" else "locked") in result.stderr,
    ) == (1, True)
    assert (here / "r.xlsx").read_bytes() == reviews["ties"].read_bytes()
    assert not list(here.glob(".*"))


@pytest.mark.parametrize(
    "path",
    [
        *sorted((ROOT / "workbooks").glob("*_review.xlsx")),
        *sorted(ROOT.joinpath("tests", "stored").glob("*.xlsx")),
    ],
    ids=lambda path: path.stem,
)
def test_committed_workbooks_verify(path):
    """Those in stored/ were written by released versions, and are never rebuilt."""
    result = invoke("verify", path)
    assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize(
    "path", sorted((ROOT / "workbooks").glob("*_review.xlsx")), ids=lambda path: path.stem
)
def test_committed_workbooks_hold_the_current_samples(path):
    rows = list(openpyxl.load_workbook(path, read_only=True)["Spec"].values)
    stored = [row[1] or "" for row in rows if str(row[0]).startswith("Line")]
    assert stored == (ROOT / "samples" / f"{path.stem.removesuffix('_review')}.corr").read_text().splitlines()


def test_a_review_replaces_a_review_but_not_an_analysts_workbook(reviews, here):
    shutil.copy(reviews["ties"], "old.xlsx")
    shutil.copy(ROOT / "workbooks" / "cash_flow.xlsx", "own.xlsx")
    assert [
        invoke("sample", "-", "-o", name, input=EXAMPLE).exit_code for name in ("old.xlsx", "own.xlsx")
    ] == [0, 1]
    assert (here / "own.xlsx").read_bytes() == (ROOT / "workbooks" / "cash_flow.xlsx").read_bytes()
