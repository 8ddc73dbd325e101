"""Each comparison that verify makes, on reviews that this version did not write itself."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import corrspec
from corrspec.engine.derive import Draft
from corrspec.engine.records import Run
from corrspec.model import Model
from corrspec.render.review import record
from corrspec.render.review.book import write_review
from corrspec.simulation.result import Result
from corrspec.simulation.scenarios import Runs
from corrspec.verify import verdict
from corrspec.verify.review import verify
from tests.helpers import ROOT, declare, invoke, sample_of
from tests.libreoffice import recalculated
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")
STORED = Path(__file__).parents[1].joinpath("stored")
EVENTS, SERIES = STORED / "0.1.0_events.xlsx", STORED / "0.1.0_series.xlsx"
HEAVY, SIMULATED = STORED / "0.1.0_heavy_tails_resaved.xlsx", STORED / "0.1.0_simulated_resaved.xlsx"
PLAIN = "x ~ Normal(10, 2); y ~ Uniform(0, 1); corr(x, y) = 0.6; t = x + y; samples 100\n"


@pytest.fixture(autouse=True)
def every_difference_named(monkeypatch):
    monkeypatch.setattr(verdict, "_MOST_NAMED", 10_000)


def differences(path, change=None, **cells):
    """After typing into a copy, as in Summary_B8=9e9. Formulas become their values."""
    book = openpyxl.load_workbook(path, data_only=True)
    for place, value in cells.items():
        sheet, _, cell = place.rpartition("_")
        book[sheet.replace("_", " ")][cell] = value
    if change:
        change(book)
    book.save("edited.xlsx")
    return verify(Path("edited.xlsx")).differences


def places(found):
    return {text.split("!")[0] + "!" + text.split("!")[1].split()[0] for text in found if "!" in text}


def written(text, change=None, seed=None, version="0.0.1"):
    """A review whose figures are true of its Samples, whatever `change` did to the columns."""
    made = corrspec.sample(text, seed=seed)
    plan, columns = corrspec.compile(text), made.values.T.copy()
    if change:
        change(columns)
        with np.errstate(all="ignore"):
            Draft.of_inputs(plan, columns).finished()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(record, "__version__", version or record.__version__)
        write_review(Path("r.xlsx"), sample_of(Result(Model(plan), Runs(Run(plan, columns)))))
    return Path("r.xlsx")


def reverse_rows(columns):
    columns[:] = columns[:, ::-1].copy()


def cell_with(sheet, start):
    return next(cell for row in sheet for cell in row if str(cell.value).startswith(start))


def retype(title, start, old, new):
    def change(book):
        cell = cell_with(book[title], start)
        assert old in cell.value
        cell.value = cell.value.replace(old, new)

    return change


def chart_cell(book, title, row, offset):
    return book["Chart data"].cell(row, cell_with(book["Chart data"], title).column + offset)


def is_an_interval(cell):
    """Only the version that worked one out can do so again."""
    above = (cell.parent.cell(row, cell.column).value for row in range(cell.row, 0, -1))
    return next(text for text in above if isinstance(text, str) and text != "too few rows") in (
        "95% from",
        "to",
    )


@pytest.mark.parametrize("path", [SERIES, HEAVY, SIMULATED, None], ids=lambda path: path and path.stem)
def test_every_figure_that_is_off_by_a_thousandth_is_named(path):
    path = path or written(PLAIN + "S[3] ~ Normal(0, 1); autocorr(S) = 0.5^lag; u = sum(S) + x", reverse_rows)
    changed = set()

    def overtype(book):
        for sheet in (sheet for sheet in book if sheet.title not in ("Samples", "Spec")):
            for column in sheet.iter_cols():
                # The axes are a file's own choice, and the search's descent does not follow from Samples.
                axis = column[1].value == "probability" or (
                    column[1].value == "value" and not column[0].value
                )
                if not axis and column[1].value not in ("swaps tried", "rms error"):
                    for cell in (cell for cell in column if type(cell.value) in (int, float)):
                        if sheet.title == "Summary" and is_an_interval(cell):
                            continue
                        cell.value += 1e-3 * max(abs(cell.value), 1)
                        changed.add(f"{sheet.title}!{cell.coordinate}")

    assert differences(path) == []
    assert places(differences(path, overtype)) == changed
    assert len(changed) > 300


@pytest.mark.parametrize("maker", ["simulate", "another platform", "another version"])
def test_an_overtyped_mean_fails_whoever_wrote_the_file(maker):
    if maker == "simulate":
        invoke(
            "simulate",
            ROOT / "workbooks/cash_flow.xlsx",
            ROOT / "samples/cash_flow.corr",
            "-n",
            60,
            "-o",
            "r.xlsx",
        )
    else:
        written(PLAIN, version=None)
    other = {"another platform": {"Spec_B5": "Windows AMD64"}, "another version": {"Spec_B4": "0.1.0"}}
    assert differences("r.xlsx", **other.get(maker, {})) == []
    sheet = openpyxl.load_workbook("r.xlsx")["Summary"]
    place = cell_with(sheet, "=AVERAGE").coordinate
    (found,) = differences("r.xlsx", **other.get(maker, {}), **{f"Summary_{place}": 9e9})
    assert found.startswith(f"Summary!{place} is 9000000000, and should be")
    result = invoke("verify", "edited.xlsx")
    assert (result.exit_code, "FAILED: edited.xlsx has 1 difference." in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("path", "change", "expected"),
    [
        (SERIES, retype("Summary", "80 trials", "80", "80,000"), "says 80,000, where it should say 80."),
        (SERIES, retype("Summary", "80 trials", "seed 0", "seed 1"), "says 1, where it should say 0."),
        (SERIES, retype("Summary", "Line 6: root", " of 80", "0 of 80"), "Summary!A5 says 1"),
        (SERIES, retype("Summary", "Line 6: root", "is row ", "is row 9"), "Summary!A5 says 9"),
        (SERIES, lambda book: book["Summary"].delete_rows(5), "counts 1 warning, and lists 0"),
        (SERIES, retype("Summary", "The stated", "Read the 1 warning below", "There are no warnings"), "lists 1"),
        (SERIES, retype("Correlations", "Over all", "error is 0.0", "error is 0.1"), "Correlations!A2 says 0.1"),
        (SERIES, retype("Correlations", "Over all", "rms error 0.0", "rms error 0.1"), "Correlations!A2 says"),
        (EVENTS, retype("Summary", "Compromise", "miss is 0.", "miss is 1."), "Summary!A3 says 1."),
        (HEAVY, retype("Summary", "Compromise", "Compromise", "All 3 stated correlations are met to four decimals"), "one misses by"),
        (HEAVY, retype("Summary", "Compromise", "Compromise", "All 3 stated correlations are met within 0.0001"), "says 0.0001"),
        (HEAVY, retype("Summary", "Compromise", "Compromise", "All 4 stated correlations"), "says 4,"),
        (SERIES, retype("Summary", "root", "root", "profit"), "lacks a row for root"),
        (SERIES, retype("Summary", "P90", "P90", "P80"), "lacks its table"),
        (SERIES, retype("Variables", "hit", "hit", "miss"), "lacks a row for hit"),
        (SERIES, retype("Variables", "Normal(1, 1)", "1)", "2)"), "should be Normal(1, 1)"),
        (SERIES, retype("Variables", "mean 1", "sd 1", "sd 1.001"), "should give sd as 1."),
        (SERIES, retype("Variables", "mean 1", "sd 1", "sd low"), "should give sd as 1."),
        (SERIES, lambda book: setattr(cell_with(book["Variables"], "none"), "value", 0), "should be no number"),
        (SERIES, lambda book: book["Variables"].__setitem__("D4", "n/a"), "Variables!D4 is n/a"),
        (SERIES, lambda book: book["Correlations"].delete_rows(4), "lacks a stated pair, such as"),
        (EVENTS, lambda book: book["Correlations"].cell(book["Correlations"].max_row - 1, 2, "z"), "names no variable"),
        (SERIES, retype("Series", "S, 4 steps", "4", "5"), "lacks the heading S, 4 steps"),
        (SERIES, retype("Series", "Target", "Target", "Achieved"), "should be Target"),
        (SERIES, retype("Series", "1", "1", "2"), "Series!B4 is 2, and should be 1"),
        (SERIES, lambda book: book.remove(book["Series"]), "The sheet Series is missing."),
        (SERIES, retype("Chart data", "Fan of S", "of S", "of x"), "does not head the points"),
        (SERIES, retype("Chart data", "Fan of S", "Fan", "Fun"), "does not head the points"),
        (SERIES, retype("Chart data", "median", "median", "mean"), "does not head the points"),
        (SERIES, lambda book: setattr(chart_cell(book, "Fan", 7, 0), "value", 5), "past the last step"),
        (SERIES, lambda book: setattr(chart_cell(book, "Tornado", 3, 0), "value", "z"), "names nothing that"),
        (SERIES, lambda book: setattr(chart_cell(book, "Histogram", 6, 1), "value", 1e3), "Chart data!B6 is 1000"),
        (SERIES, lambda book: setattr(chart_cell(book, "Cumulative", 6, 1), "value", 7), "not a probability"),
        (SERIES, lambda book: setattr(chart_cell(book, "Histogram of hit", 4, 1), "value", -1), "does not start the bars"),
    ],
)  # fmt: skip
def test_a_changed_sentence_label_or_axis_is_named(path, change, expected):
    assert expected in "\n".join(differences(path, change))


@pytest.mark.parametrize(("old", "new"), [(" is -0.", " is -1."), ("target of -0.9", "target of -0.2")])
def test_the_figures_of_a_missed_target_are_checked(old, new):
    def change(book):
        cell = next(cell for cell in book["Summary"]["A"] if "The sample misses" in str(cell.value))
        cell.value = cell.value.replace(old, new, 1)

    (found,) = differences(written(declare("abc") + "corr(a, b, c) = -0.9; samples 50"), change)
    assert f"says {new.split()[-1]}" in found


def test_wording_order_and_a_reviewers_additions_are_no_difference():
    def change(book):
        book["Summary"]["A3"] = "Other words."
        book["Summary"].insert_rows(7, 2)
        book["Summary"]["M9"] = 123
        book["Variables"].append(["My check", None, None, 4.5])
        book.create_sheet("Notes")["A1"] = 9e9
        for offset in range(3):
            first, second = (chart_cell(book, "Tornado", row, offset) for row in (3, 4))
            first.value, second.value = second.value, first.value

    assert differences(SERIES, change) == []


def test_figures_without_their_headings_are_not_passed_over():
    (found,) = differences(
        written(declare("ab") + "samples 20"), retype("Correlations", "With", "With", "And")
    )
    assert "lacks the headings" in found


def test_formulas_without_saved_values_are_named_once_a_sheet():
    book = openpyxl.load_workbook(SERIES)
    book["Series"]["M1"] = "=1+1"  # A reviewer's own.
    book.save("bare.xlsx")
    found = verify(Path("bare.xlsx")).differences
    assert [text.split("!")[0] for text in found] == ["Summary", "Variables", "Correlations"]
    assert all("has no saved value, nor have" in text for text in found)


def test_awkward_numbers_survive_a_spreadsheet(here):
    specs = {
        "ties": "a ~ Beta(0.02, 0.02); c ~ Normal(0, 1); corr(a, c) = 0.4; measure spearman; t = a + c",
        "scales": "a ~ Normal(0, 1e12); b ~ Normal(1e9, 1e-3); corr(a, b) = 0.5; sampling lhs_median; t = a",
        "digits": "a ~ Normal(1e9, 10); b ~ Normal(1e9, 10); gap = a - b",
        "edges": "a ~ Discrete([0.1, 0.2, 0.3], [0.3, 0.3, 0.4]); b ~ Discrete([0.1, 0.7], [0.5, 0.5]); t = a + b",
    }
    paths = [
        written(text + "; samples 201", reverse_rows).rename(here / f"{name}.xlsx")
        for name, text in specs.items()
    ]
    paths.append(written(specs["scales"] + "; samples 201", version=None).rename(here / "own.xlsx"))
    assert [verify(path).differences for path in recalculated(paths, here)] == [[]] * len(paths)


def test_tiny_figures_are_held_to_their_own_scale():
    path = written("x ~ Uniform(0, 1e-20); samples 20", version=None)
    place = cell_with(openpyxl.load_workbook(path)["Summary"], "=AVERAGE").coordinate
    assert places(differences(path, **{f"Summary_{place}": 9e-20})) == {f"Summary!{place}"}


def test_a_mean_near_zero_may_be_added_up_in_another_order():
    path = written("x ~ Normal(0, 1e12); sampling lhs_median; samples 21", version=None)
    place = cell_with(openpyxl.load_workbook(path)["Summary"], "=AVERAGE").coordinate
    assert differences(path, **{f"Summary_{place}": 1e-4}) == []


def test_this_version_is_held_to_its_words_its_descent_and_its_arrangement():
    invoke("sample", "-", "-o", "own.xlsx", input=PLAIN + "method anneal")

    def descent(book):
        chart_cell(book, "Descent", 3, 1).value *= 1.001

    assert len(differences("own.xlsx", descent)) == 1
    assert places(differences("own.xlsx", Variables_A1="Inputs")) == {"Variables!A1"}
    assert differences("own.xlsx", Variables_A1="Inputs", Spec_B5="Windows AMD64") == []
    assert differences(written(PLAIN, reverse_rows, version=None))[0].startswith("Samples!A2")


@pytest.mark.parametrize("formula", [("=2*A1", 2), "=2*A1"])
def test_a_simulation_is_held_to_its_words_whether_or_not_the_model_added_warnings(formula):
    write_model({"A1": 1, "B1": formula, "B2": ("=A1", 1)})
    invoke(
        "simulate",
        "m.xlsx",
        "-",
        "-o",
        "r.xlsx",
        input='x ~ Normal(0, 1); cell(x) = "A1"; y = cell("B1"); samples 30',
    )
    assert differences("r.xlsx") == []
    assert places(differences("r.xlsx", Summary_A1="Other", Variables_A1="Other")) == {
        "Variables!A1",
        "Summary!A1",
    }


def test_a_stored_simulation_verifies_with_its_model():
    result = invoke("verify", SIMULATED, ROOT / "workbooks" / "cash_flow.xlsx")
    assert (result.exit_code, "recalculated with the model" in result.stderr) == (0, True), result.stderr
    assert "Only the inputs" in invoke("verify", SIMULATED).stderr
    assert (
        "not made from a workbook model"
        in invoke("verify", SERIES, ROOT / "workbooks" / "cash_flow.xlsx").stderr
    )


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Samples_D1": "note"}, "Samples!D1 should be empty."),
        ({"Samples_A102": 1}, "Samples!A102 should be empty."),
        ({"Samples_C1": None}, "Samples!C1 is None, and should be t."),
        ({"Samples_A5": "not finite"}, "Samples!A5 (x) is not finite, and"),
        ({"Samples_B101": "0.5"}, "Samples!B101 (y) is empty or not a number"),
    ],
)
@pytest.mark.parametrize("change", [None, reverse_rows])
def test_cells_of_samples_that_are_extra_or_no_numbers(cells, expected, change):
    (found,) = differences(written(PLAIN, change), **cells)
    assert found.startswith(expected)


def test_an_undefined_output_must_say_so():
    path = written("x ~ Uniform(-2, -1); r = sqrt(x); samples 5")
    assert places(differences(path, Samples_B2=0, Samples_B3="n/a", Samples_B4=None)) == {
        f"Samples!B{row}" for row in (2, 3, 4)
    }


@pytest.mark.parametrize(
    ("change", "place", "harmless", "harmful"),
    [(None, "A5", 1e-14, 1e-11), (reverse_rows, "C5", 1e-10, 1e-8)],
)
def test_how_close_a_value_must_be(change, place, harmless, harmful):
    path = written(PLAIN, change, version=change and "0.0.1")
    value = openpyxl.load_workbook(path)["Samples"][place].value
    assert differences(path, **{f"Samples_{place}": value * (1 + harmless)}) == []
    assert places(differences(path, **{f"Samples_{place}": value * (1 + harmful)})) == {f"Samples!{place}"}


def test_a_value_near_zero_is_held_to_its_columns_scale():
    path = written("x ~ Normal(0, 1); sampling lhs_median; samples 5")
    row = 2 + int(np.abs(corrspec.sample("x ~ Normal(0, 1); sampling lhs_median; samples 5")["x"]).argmin())
    assert differences(path, **{f"Samples_A{row}": 1e-16}) == []


def test_differences_past_those_named_are_counted(monkeypatch):
    monkeypatch.setattr(verdict, "_MOST_NAMED", 20)
    assert len(differences(written(PLAIN, version=None), Spec_B6="1", Samples_D1="note")) == 20
    assert (
        "... and 281 more.\nFAILED: edited.xlsx has 301 differences."
        in invoke("verify", "edited.xlsx").stderr
    )


def swap_extremes(columns):
    rows = [columns[0].argmin(), columns[0].argmax()]
    columns[0, rows] = columns[0, rows[::-1]]


def move_first_event(columns):
    columns[1] = np.roll(columns[1], 1)
    columns[1, columns[1].argmin()] = 1


@pytest.mark.parametrize(
    ("text", "change", "seed"),
    [
        ("x ~ Normal(0, 1); t = 2 * x", swap_extremes, None),
        ("e ~ Bernoulli(2%); t = e", swap_extremes, None),
        ("(a, b) ~ Joint([0, 0, 0.97; 0, 1, 0.03])", move_first_event, None),
        (PLAIN.replace("samples 100", ""), None, 1),
        ("x ~ Exponential(mean=1); sampling random", None, 1),
        ("x ~ Binomial(5, 0.5); y ~ Binomial(4, 0.45)", None, 1),
        ("S[3] ~ Normal(0, 1); x ~ Normal(0, 1); k ~ Poisson(1 + x^2)", None, 1),
    ],
)
def test_other_honest_arrangements_pass(text, change, seed):
    found = verify(written(text + "\nsamples 200", change, seed))
    assert (found.differences, "The arrangement differs" in found.remarks[0]) == ([], True)


def shift(place, by, rows=slice(None), reverse=True):
    def change(columns):
        columns[place, rows] += by
        if reverse:
            columns[0] = columns[0, ::-1].copy()

    return change


def two_more_events(columns):
    reverse_rows(columns)
    columns[0, np.argsort(columns[0])[:2]] = 1


def raise_largest(columns):
    reverse_rows(columns)
    columns[0, columns[0].argmax()] *= 2


@pytest.mark.parametrize(
    ("text", "change", "expected"),
    [
        ("x ~ Normal(0, 1)", shift(0, 0.001, 3, reverse=False), "Samples!A5 (x) is"),
        ("x ~ Normal(0, 1)", shift(0, 1e-6, 3), "Samples!A198 (x) is"),
        ("x ~ Normal(0, 1); sampling lhs_mean", raise_largest, "is not one of this variable's values"),
        ("x ~ Normal(0, 1)", shift(0, 0.05), "(x) does not follow Normal(0, 1)"),
        ("e ~ Bernoulli(5%)", two_more_events, "(e) does not follow"),
        (
            "e ~ Bernoulli(1%)",
            lambda columns: columns.__setitem__((0, columns[0].argmin()), 1),
            "should be 0.",
        ),
        ("x ~ Normal(0, 1); sampling random", shift(0, 1), "(x) does not follow"),
        ("x ~ Normal(0, 1); S[3] ~ Normal(0, 1)", shift(3, 1), "(S[3]) does not follow"),
        ("x ~ Normal(0, 1); S[3] ~ Poisson(3)", shift(2, 1, 7), "Samples!C9 (S[2]) is"),
        ("x ~ Normal(0, 1); y ~ Normal(0, 1); corr(x, y) = 0.8", shift(0, 0), "misses 1 target"),
    ],
)
def test_a_sample_that_is_not_the_specs_fails_though_its_figures_are_true(text, change, expected):
    (found,) = verify(written(text + "; samples 200", change)).differences
    assert expected in found


def test_a_miss_that_chance_explains_passes_though_this_version_would_force_the_pair():
    def loosen(columns):
        columns[0] = np.roll(columns[0], 1)

    path = written("x ~ Normal(0, 1); y ~ Normal(0, 1); corr(x, y) = 0.15; samples 200", loosen)
    assert differences(path, Summary_A3="All is well.") == []


def test_a_larger_miss_passes_only_where_the_summary_owns_up_to_it():
    path = written(declare("abc") + "corr(a, b, c) = -0.9; samples 1000", reverse_rows)
    assert differences(path) == []
    (found,) = differences(path, Summary_A3="All is well.")
    assert found.endswith("The Summary does not say so.")


def test_a_failure_says_when_the_version_may_be_the_cause(here):
    (here / "p.csv").write_text("Price\n1\n2\n4\n")

    def said(version, text, **cells):
        differences(written(text + "; samples 20", version=version), **cells)
        return invoke("verify", "edited.xlsx").stderr

    plain, table = "x ~ Normal(0, 1)", 'x ~ Empirical(column("p.csv", "Price"))'
    assert "Upgrade" in said("0.10.0", plain, Samples_A2=9)
    assert "Upgrade" not in said("0.10.0", plain) + said(None, plain, Samples_A2=9)
    assert "read a table otherwise" in said("0.1.0", table, Samples_A2=9)
    assert "otherwise" not in said("0.1.0", table) + said("0.1.0", plain, Samples_A2=9) + said(
        None, table, Samples_A2=9
    )
    for version in ("0.1.0", None):
        book = openpyxl.load_workbook(written(plain + "; samples 5", version=version))
        retype("Spec", "x ~", "1)", "-1)")(book)
        book.save("refused.xlsx")
        assert ("0.1.0 wrote it" in invoke("verify", "refused.xlsx").stderr) == bool(version)


def test_a_drivers_share_is_checked():
    path = written("a ~ Normal(0, 3); b ~ Normal(0, 1); t = a + b; samples 500")
    (found,) = differences(path, retype("Chart data", "a: 90%", "90", "92"))
    assert found.endswith("says 92%, where it should say 90%.")


def test_a_simulations_tornado_is_checked_without_the_model():
    """Only the model tells which inputs an output uses, and so which bars and labels it gets."""
    write_model({"A1": 1, "A2": 1, "A3": 1, "A4": 1, "B1": ("=A1+A2*A3", 2), "B2": ("=A4", 1)})
    long = "`a name that is much too long for the label of one bar`"
    text = (
        f"x ~ Normal(0, 1); S[2] ~ Normal(3, 1); {long} ~ Normal(0, 1); z ~ Normal(0, 1); corr(x, z) = 0.7\n"
        f'cell(x) = "A1"; cell(S) = "A2:A3"; cell({long}) = "A4"; y = cell("B1"); w = cell("B2"); samples 200'
    )
    invoke("simulate", "m.xlsx", "-", "-o", "r.xlsx", input=text)
    assert cell_with(openpyxl.load_workbook("r.xlsx")["Chart data"], "z (not used): ")
    assert differences("r.xlsx") == []
    assert len(differences("r.xlsx", retype("Chart data", "S: ", "S: ", "S: 1"))) == 1


def test_an_edit_of_only_outputs_is_not_taken_for_another_arrangement():
    differences(written(PLAIN), **{f"Samples_C{row}": 0 for row in range(2, 50)})
    found = verify(Path("edited.xlsx"))
    assert (found.count, "made again" in found.remarks[0]) == (48, True)


def test_rounded_outcomes_are_the_same_outcomes():
    def round_to_15_digits(columns):
        columns[:] = np.where(columns > 0.2, 0.3, columns)

    text = "x ~ Discrete([0.1, 0.30000000000000004], [0.5, 0.5]); sampling random; samples 400"
    assert verify(written(text, round_to_15_digits, seed=1)).differences == []


def test_whole_numbers_belong_to_the_bar_that_starts_at_them():
    def overtype(book):
        chart_cell(book, "Histogram", 3, 2).value += 0.05

    assert places(differences(written("e ~ Bernoulli(30%); samples 20"), overtype)) == {"Chart data!C3"}
