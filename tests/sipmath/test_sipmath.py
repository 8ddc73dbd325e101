import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.special import expit, logit

import corrspec
from corrspec import api
from corrspec.comparing.compare import compare
from corrspec.language.usage import reads_files
from corrspec.render.review.book import write_review
from corrspec.sipmath.hdr import hdr_uniforms
from corrspec.sipmath.writing import write_library
from tests.helpers import ROOT, codes, invoke

EXAMPLES = ROOT.parent / "shared/data/models/chancecalc"
needs_examples = pytest.mark.skipif(not EXAMPLES.exists(), reason="The publisher's examples are absent.")
PUBLISHED = [0.017076639574952, 0.635042575071566, 0.110189726925455]


def metalog_library(tmp_path, change=lambda library: None, **bounds):
    seeds = {"counter": "PM_Index", "entity": 1, "varId": 1, "seed3": 1, "seed4": 1}
    sip = {"name": "x", "ref": {"source": "rng", "name": "h"}, "function": "Metalog_1_0"}
    library = {
        "U01": {"rng": [{"name": "h", "function": "HDR_2_0", "arguments": seeds}]},
        "sips": [sip | {"arguments": {"aCoefficients": [1, 2], **bounds}}],
    }
    change(library)
    (path := tmp_path / "m.SIPmath").write_text(json.dumps(library))
    return f'x ~ Library("{path.as_posix()}")'


def stepped_model(tmp_path, output, trials="4"):
    book = openpyxl.Workbook()
    for row in ([1, "Demand", "=INDEX(E1:E4,PM_Index)", None, 30], [None, "Cost", output, None, 10]):
        book.active.append(row)
    book.active["E3"], book.active["E4"] = 40, 20
    for name, text in {"PM_Index": "Sheet!$A$1", "PM_Trials": trials}.items():
        book.defined_names[name] = openpyxl.workbook.defined_name.DefinedName(name, attr_text=text)
    book.save(tmp_path / "model.xlsx")
    return tmp_path / "model.xlsx"


def test_hdr_gives_the_published_values():
    trials = np.arange(1, 4)
    assert hdr_uniforms(trials, 1, 1, 1, 1) == pytest.approx(PUBLISHED, abs=1e-15)
    other = [0.169424612889998, 0.049803929752670, 0.031492588226683]
    assert hdr_uniforms(trials, 4, 9039920, 0, 0) == pytest.approx(other, abs=1e-15)


@pytest.mark.parametrize(
    ("bounds", "bent"),
    [
        ({}, lambda m: m),
        ({"lowerBound": 0}, np.exp),
        ({"upperBound": 5}, lambda m: 5 - np.exp(-m)),
        ({"lowerBound": 2, "upperBound": 5}, lambda m: 2 + 3 * expit(m)),
    ],
)
def test_a_metalog_keeps_its_bounds(tmp_path, bounds, bent):
    found = corrspec.sample(metalog_library(tmp_path, **bounds), n=3).values[:, 0]
    assert found == pytest.approx(bent(1 + 2 * logit(PUBLISHED)), rel=1e-11)


@needs_examples
def test_the_copula_gives_the_trials_that_the_library_lists(tmp_path):
    path = EXAMPLES / "Development_Time_Library.SIPmath"
    sips = json.loads(path.read_text("utf-8-sig"))["sips"][::-1]
    sample = corrspec.sample(f'({", ".join(sip["name"] for sip in sips)}) ~ Library("{path}")', n=30, seed=5)
    listed = [[sip["metadata"][f"Trial{trial}"] for sip in sips] for trial in (1, 2, 3)]
    np.testing.assert_allclose(sample.values[:3], listed, rtol=1e-8)
    write_review(tmp_path / "review.xlsx", sample, "")
    assert not api.verify(tmp_path / "review.xlsx").count


@needs_examples
def test_open_seeds_must_be_given():
    start = f'Part1 ~ Library("{EXAMPLES}/Flight_Hours_to_Failure_Library.SIPmath"'
    with pytest.raises(corrspec.SpecError, match="Serial Number"):
        corrspec.sample(start + ")")
    found = corrspec.sample(start + ", Serial_Number=3, Tail_Number=7)", n=20).values[:, 0]
    assert (np.argsort(found) == np.argsort(hdr_uniforms(np.arange(1, 21), 1, 1000, 3, 7))).all()


@needs_examples
def test_a_workbook_library_gives_its_cells():
    path = EXAMPLES / "Demand_SIP_Library.xlsx"
    cells = openpyxl.load_workbook(path).active["C8:C1007"]
    sample = corrspec.sample(f'd ~ Library("{path}", "Demand_Forecast")')
    assert sample.values[:, 0].tolist() == [cell.value for (cell,) in cells]


def test_a_written_library_reads_back_exactly_and_a_review_records_it(tmp_path):
    rng = np.random.default_rng(1)
    columns = rng.normal(size=(2, 37)) * 10.0 ** rng.integers(-30, 30, (2, 37))
    write_library(path := tmp_path / "a.SIPmath", ["a", "é b"], columns, "test")
    spec = f'(`é b`, a) ~ Library("{path.as_posix()}")\nu ~ Uniform(0, 1)\nt = a + u'
    assert reads_files(corrspec.parse(spec))
    sample = corrspec.sample(spec, seed=3)
    assert (columns[::-1] == sample.values[:, :2].T).all()
    with pytest.raises(corrspec.SpecError, match="has 37 trials"):
        corrspec.sample(spec, n=38)
    with pytest.raises(corrspec.SpecError, match="taken from a library"):
        corrspec.sample(spec + "\ncorr(a, u) = 0.5")
    write_review(tmp_path / "review.xlsx", sample, "")
    path.unlink()
    assert not api.verify(tmp_path / "review.xlsx").count


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda library: library.pop("sips"), "lists no sips"),
        (lambda library: library.pop("U01"), "U01 is missing"),
        (lambda library: library["sips"].append(library["sips"][0]), "2 variables called x"),
        (lambda library: library["sips"][0].update(name="y"), "no variable x"),
        (lambda library: library["sips"][0].update(function="Lookup_Table"), "is a Lookup_Table"),
        (lambda library: library["sips"][0].update(ref=3), "do not have the form"),
        (lambda library: library["sips"][0]["arguments"].update(aCoefficients=[1, None]), "a coefficient"),
        (lambda library: library["U01"]["rng"][0]["arguments"].update(varId=1.5), "varId is not"),
    ],
)
def test_a_damaged_library_is_refused(tmp_path, change, words):
    with pytest.raises(corrspec.SpecError, match=words):
        corrspec.sample(metalog_library(tmp_path, change))


@needs_examples
def test_stepping_gives_the_table_that_excel_saved(tmp_path):
    path = EXAMPLES / "Beyond Budget.xlsx"
    saved = openpyxl.load_workbook(path, data_only=True)["PMTable"]["C4:C39"]
    sample = corrspec.simulate(path)
    assert sample.values.tolist() == [[trial, cell.value] for trial, (cell,) in enumerate(saved, start=1)]
    assert not sample.report["warnings"]
    write_review(tmp_path / "review.xlsx", sample, path.name)
    assert not api.verify(tmp_path / "review.xlsx", path).count


def test_a_stepped_model_without_a_table_has_its_outputs_found(tmp_path):
    path = stepped_model(tmp_path, "=2*C1")
    assert corrspec.simulate(path).values[:, [0, -1]].tolist() == [[1, 60], [2, 20], [3, 80], [4, 40]]
    assert corrspec.simulate(path, api.import_model(path).text, n=2).values[:, -1].tolist() == [60, 20]
    with pytest.raises(corrspec.SpecError, match="has 4 trials"):
        corrspec.simulate(path, n=5)
    with pytest.raises(corrspec.SpecError, match="how many trials"):
        corrspec.simulate(stepped_model(tmp_path, "=2*C1", '"many"'))


def test_a_parameter_follows_the_trial(tmp_path):
    sample = corrspec.simulate(stepped_model(tmp_path, "=2*RiskUniform(C1,C1+0.5)"), outputs=["C2"])
    assert np.floor(sample.values[:, -1]).tolist() == [60, 20, 80, 40]


def stored(path, **variables):
    sample = corrspec.sample("; ".join(f"{name} ~ {text}" for name, text in variables.items()), n=400)
    write_library(path, sample.names, sample.values.T, "test")


@pytest.mark.usefixtures("here")
def test_diff_compares_the_trials_of_libraries():
    for side, price in (("old", "Uniform(1, 2)"), ("new", "Uniform(2, 3)")):
        Path(side).mkdir()
        stored(Path(side, "l.SIPmath"), demand="Normal(100, 10)", price=price)
    text = 'demand ~ Library("l.SIPmath"); price ~ Library("l.SIPmath"); k ~ Trial(400); sales = demand * price + k'
    Path("old/m.corr").write_text(text)
    Path("new/m.corr").write_text(
        text.replace('demand ~ Library("l.SIPmath")', 'd ~ Library("l.SIPmath", "demand")').replace(
            "demand *", "d *"
        )
    )
    found = json.loads(invoke("diff", "old/m.corr", "new/m.corr", "--json").stdout)
    assert sorted(change["kind"] for change in found["changes"]) == ["changed", "renamed"]
    old, new = (corrspec.sample(corrspec.load(f"{side}/m.corr"))["sales"] for side in ("old", "new"))
    assert found["total"]["sales"]["mean"] == pytest.approx((new - old).mean())
    assert found["new"]["sales"]["p80"] == pytest.approx(np.percentile(new, 80))
    assert not json.loads(invoke("diff", "old/m.corr", "old/m.corr", "--json").stdout)["changes"]


def test_diff_goes_through_a_long_library():
    old, new = (corrspec.parse(f"k ~ Trial(50000); y = {factor} * k") for factor in (1, 2))
    found = compare(old, new).as_dict()
    assert found["total"]["y"]["mean"] == pytest.approx(25_000.5)
    assert found["old"]["y"]["mean"] == pytest.approx(25_000.5)


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize("source", ['Library("l.SIPmath")', "Trial(400)"])
def test_a_search_for_precision_stops_at_the_last_trial(source):
    stored(Path("l.SIPmath"), x="Normal(100, 10)")
    spec = f"x ~ {source}; y = 2 * x; samples 100"
    result = invoke("sample", "-", "--precision", "0.01%", "--report", "r.json", input=spec)
    report = json.loads(Path("r.json").read_text())
    assert (result.exit_code, report["samples"], codes(report)) == (0, 400, ["precision-not-reached"])
    assert "all the trials that are stored" in report["warnings"][0]["message"]


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize(
    ("word", "rounded"), [("nearest", np.rint), ("up", np.ceil), ("Down", np.floor), ("none", abs)]
)
@pytest.mark.parametrize("place", [lambda sip: sip, lambda sip: sip["arguments"]])
def test_a_variable_is_rounded_as_its_library_says(tmp_path, word, rounded, place):
    plain = corrspec.sample(metalog_library(tmp_path, lowerBound=0), n=200)["x"]
    spec = metalog_library(
        tmp_path, lambda library: place(library["sips"][0]).update(rounding=word), lowerBound=0
    )
    assert np.array_equal(corrspec.sample(spec, n=200)["x"], rounded(plain))
    assert (
        invoke("sample", "-", "-n", 20, "-o", "r.xlsx", input=spec).exit_code
        == 0
        == invoke("verify", "r.xlsx").exit_code
    )


def test_an_unknown_rounding_is_refused(tmp_path):
    with pytest.raises(corrspec.SpecError, match="its rounding is bankers"):
        corrspec.sample(metalog_library(tmp_path, rounding="bankers"))
