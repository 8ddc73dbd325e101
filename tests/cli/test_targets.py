"""What may be replaced, and what is left when writing fails."""

import errno
import json
import os
import pkgutil
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.comments import Comment

from tests.helpers import ROOT, invoke, spawn
from tests.libreoffice import recalculated
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")
SPEC = "x ~ Normal(0, 1); sampling random; samples 20\n"
MODEL, MODEL_SPEC = ROOT / "workbooks" / "cash_flow.xlsx", ROOT / "samples" / "cash_flow.corr"
STORED = ROOT / "tests" / "stored"
COMMAND = [sys.executable, "-m", "corrspec"]
RUNS = [("sample", "-"), ("simulate", MODEL, MODEL_SPEC, "-n", 20)]


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refusal(*arguments):
    """The message of a command that fails, and changes nothing."""
    before, result = contents(), invoke(*arguments, input=SPEC)
    assert (result.exit_code, contents()) == (1, before), result.stderr
    return result.stderr


def room_for(size):
    def limit():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return limit


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run[0])
def test_sheets_named_spec_and_samples_do_not_make_a_review(run):
    write_model({"Spec!A1": "Format", "Spec!B1": 1, "Samples!A1": 5}, path="own.xlsx")
    book = openpyxl.load_workbook("own.xlsx")
    book.remove(book["Model"])
    book.save("own.xlsx")
    assert "own.xlsx is a workbook that corrspec did not write" in refusal(*run, "-o", "own.xlsx")


@pytest.mark.parametrize("kind", ["damaged", "encrypted", "another format"])
def test_a_workbook_that_cannot_be_read_is_kept(here, kind):
    (here / "own.xlsx").write_bytes(
        MODEL.read_bytes()[:3000] if kind == "damaged" else b"\xd0\xcf\x11\xe0" + bytes(99)
    )
    if kind == "another format":
        with zipfile.ZipFile("own.xlsx", "w") as archive:
            archive.writestr("content.xml", "<office:document-content/>")
    assert "cannot be read here" in refusal("sample", "-", "-o", "own.xlsx")


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run[0])
@pytest.mark.parametrize(
    ("option", "name", "source"),
    [
        ("--report", "own.xlsx", MODEL),
        ("--report", "review.xlsx", STORED / "format_1.xlsx"),
        ("--report", "misnamed.json", MODEL),
        ("--report", "saved_as_text.xls", MODEL_SPEC),
        ("-o", "misnamed.csv", MODEL),
        ("-o", "misnamed.parquet", MODEL),
    ],
)
def test_no_other_format_replaces_a_workbook(run, option, name, source):
    shutil.copy(source, name)
    assert f"{name} is a workbook" in refusal(*run, option, name)


@pytest.mark.parametrize("name", ["s.csv", "s.parquet", "s.xlsx"])
def test_other_files_are_replaced(here, name):
    for target in (name, "r.json"):
        (here / target).write_text("old")
    assert invoke("sample", "-", "-o", name, "--report", "r.json", input=SPEC).exit_code == 0
    assert sorted(os.listdir()) == ["r.json", name]
    assert b"old" not in contents().values()


def test_a_review_is_replaced_whichever_version_or_spreadsheet_saved_it(here):
    invoke("sample", "-", "-o", "new.xlsx", input=SPEC)
    openpyxl.load_workbook("new.xlsx").save("by_openpyxl.xlsx")
    stored = [shutil.copy(path, here) for path in STORED.glob("*.xlsx")]
    for path in [*stored, "by_openpyxl.xlsx", *recalculated([here / "new.xlsx"], here)]:
        assert invoke("sample", "-", "-o", path, input=SPEC).stderr.endswith(f"Wrote {path}\n")
        assert Path(path).read_bytes() == (here / "new.xlsx").read_bytes()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda book: book.create_sheet("Notes"), "(the sheet Notes)"),
        (
            lambda book: setattr(book.create_sheet("Hidden"), "sheet_state", "veryHidden"),
            "(the sheet Hidden)",
        ),
        (lambda book: book.create_sheet("Series").append(["Mine"]), "(the sheet Series)"),
        (lambda book: book.copy_worksheet(book["Summary"]), "(the sheet Summary Copy)"),
        (
            lambda book: book.create_chartsheet("Plot").add_chart(openpyxl.chart.BarChart()),
            "(the sheet Plot)",
        ),
        (lambda book: setattr(book["Summary"]["A3"], "comment", Comment("Why?", "")), "(comments)"),
    ],
)
def test_a_review_with_additions_is_kept(change, named):
    invoke("sample", "-", "-o", "r.xlsx", input=SPEC)
    book = openpyxl.load_workbook("r.xlsx")
    change(book)
    book.save("r.xlsx")
    assert named in refusal("sample", "-", "-o", "r.xlsx")


@pytest.mark.parametrize(
    ("step", "arguments"),
    [
        ("corrspec.api.simulate_model", ["sample", "-", "-o", "new.xlsx"]),
        ("corrspec.excel.starter._matrices", ["excel", "init", "new.xlsm"]),
        ("corrspec.excel.vba.wrapper_source", ["excel", "add", MODEL, "-o", "new.xlsm"]),
    ],
)
def test_a_workbook_saved_there_during_the_run_is_kept(monkeypatch, step, arguments):
    original, target = pkgutil.resolve_name(step), arguments[-1]
    monkeypatch.setattr(
        step, lambda *given, **named: shutil.copy(MODEL, target) and original(*given, **named)
    )
    assert invoke(*arguments, input=SPEC).exit_code == 1
    assert contents() == {Path(target): MODEL.read_bytes()}


WRITERS = [
    ["sample", "missing.corr", "-o", "out/s.csv"],
    ["sample", "missing.corr", "-o", "out/s.xlsx"],
    ["sample", "missing.corr", "--report", "out/r.json"],
    ["sample", "missing.corr", "--scheduler", "no-such-protocol://", "-o", "out/s.parquet"],
    ["simulate", "missing.xlsx", "-o", "out/s.csv"],
    ["import", "missing.xlsx", "-o", "out/s.corr"],
    ["excel", "init", "--spec", "missing.corr", "out/b.xlsm"],
    ["excel", "add", "missing.xlsx", "-o", "out/b.xlsm"],
]


@pytest.mark.parametrize("arguments", WRITERS, ids=" ".join)
@pytest.mark.parametrize("code", [errno.EACCES, errno.EROFS])
def test_a_read_only_folder_is_refused_before_anything_is_read(here, monkeypatch, arguments, code):
    def denied(*_):  # Permissions would not hold back root.
        raise OSError(code, os.strerror(code))

    (here / "out").mkdir()
    monkeypatch.setattr(Path, "touch", denied)
    assert f"the folder {here / 'out'} is read-only" in refusal(*arguments)


@pytest.mark.parametrize("arguments", WRITERS[:3] + WRITERS[4:5], ids=" ".join)
def test_a_read_only_file_is_refused_before_anything_is_read(here, arguments):
    (here / "out").mkdir()
    (here / arguments[-1]).touch(0o444)
    assert "it is read-only" in refusal(*arguments)


@on_linux
def test_links_are_followed_before_the_run(here):
    os.symlink("gone/s.csv", "s.csv")
    assert "there is no folder" in refusal("sample", "missing.corr", "-o", "s.csv")
    os.symlink(".", "same")
    result = invoke("sample", "-", "-o", "t.csv", "--report", "same/t.csv", input=SPEC)
    assert "reads or writes it already" in result.stderr


@pytest.mark.parametrize("name", ["s.csv", "s.parquet", "s.xlsx", "streamed.csv"])
def test_a_report_that_cannot_be_written_leaves_the_sample_file_too(here, monkeypatch, name):
    def full(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    (here / name).write_text("old")
    original = Path.write_bytes
    monkeypatch.setattr(
        Path, "write_bytes", lambda path, data: (full if "r.json" in path.name else original)(path, data)
    )
    monkeypatch.setattr("corrspec.model.Model.is_worth_streaming", name == "streamed.csv")
    said = refusal("sample", "-", "-o", name, "--report", "r.json")
    assert said == "error: Cannot write r.json: the disk is full.\n  No file was changed.\n"


def test_a_failure_at_the_last_rename_says_what_was_written(monkeypatch):
    def rename(source, target):
        if target.name == "r.json":
            raise OSError(errno.EIO, "Input/output error")
        os.rename(source, target)

    monkeypatch.setattr(os, "replace", rename)
    result = invoke("sample", "-", "-o", "s.csv", "--report", "r.json", input=SPEC)
    assert (result.exit_code, os.listdir()) == (1, ["s.csv"])
    assert result.stderr.endswith("Only s.csv was written.\n")


def test_strict_keeps_the_report_and_not_the_sample():
    result = invoke(
        "sample", "-", "--strict", "-o", "s.xlsx", "--report", "r.json", input="X ~ Exponential(2)"
    )
    assert (result.exit_code, os.listdir()) == (1, ["r.json"])


@on_linux
def test_fmt_speaks_only_of_the_file_that_failed(here):
    (here / "a.corr").write_text("x~Normal(0,1)")
    (here / "b.corr").write_text("x~Normal(0,1)\n" + "# note\n" * 100)
    said = spawn("fmt", "a.corr", "b.corr", preexec_fn=room_for(100), text=True).stderr
    assert (
        said
        == "Reformatted a.corr\nerror: Cannot write b.corr: file too large.\n  It has not been changed.\n"
    )


@on_linux
@pytest.mark.parametrize(
    ("arguments", "unbuffered"),
    [
        (["sample", "-"], "1"),
        (["sample", "-"], ""),
        (["check", "-"], "1"),
        (["check", "-", "--json"], "1"),
        (["fmt", "-"], "1"),
        (["import", "m.xlsx"], "1"),
        (["spectral-test", "lehmer"], "1"),
        (["spectral-test", "lehmer"], ""),
        (["--help"], "1"),
        (["--version"], "1"),
    ],
    ids=str,
)
def test_standard_output_that_is_cut_short_fails(arguments, unbuffered):
    write_model({"A1": ("=_xll.RiskNormal(0,1)", 1), "B1": ("=_xll.RiskOutput()+A1", 1)})
    with open("out", "wb") as out:
        out.seek(2**26 - 10)  # Other files keep their room.
        done = subprocess.run(
            [*COMMAND, *arguments],
            input=SPEC.encode(),
            stdout=out,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=room_for(2**26),
        )
    assert done.returncode == 1
    assert done.stderr.endswith(b"standard output: file too large.\n  What it received is incomplete.\n")
    assert done.stderr.count(b"rror") == 1


@on_linux
def test_closed_streams():
    done = spawn("sample", "-", input=SPEC.encode(), preexec_fn=lambda: os.close(1))
    assert (done.returncode, b"Cannot write to standard output" in done.stderr) == (1, True)
    done = spawn("sample", "-", input=SPEC.encode(), preexec_fn=lambda: os.close(2))
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 21)


@on_linux
@pytest.mark.parametrize(
    ("arguments", "status", "files"),
    [
        (["sample", "-", "--report", "r.json"], 0, ["r.json"]),
        (["sample", "-", "--strict", "-o", "s.csv"], 1, []),
        (["check", "-", "--json", "--strict"], 1, []),
        (["sample", "-", "-n", "1000000000"], 0, []),
    ],
    ids=str,
)
def test_a_reader_that_left_hides_no_failure_and_costs_no_file(arguments, status, files):
    reading, writing = os.pipe()
    os.close(reading)
    text = b"X ~ Exponential(2); sampling random"
    done = subprocess.run([*COMMAND, *arguments], input=text, stdout=writing, stderr=writing, timeout=60)
    os.close(writing)
    assert (done.returncode, os.listdir()) == (status, files)


@pytest.mark.parametrize(
    ("step", "arguments"),
    [
        ("xlsxwriter.worksheet.Worksheet._write_single_row", ["sample", "-", "-o", "r.xlsx"]),
        ("pyopenvba.ExcelFile.save", ["excel", "init", "b.xlsm"]),
        ("pyopenvba.ExcelFile.save", ["excel", "add", MODEL, "-o", "b.xlsm"]),
        ("zipfile.ZipFile.writestr", ["excel", "add", MODEL, "-o", "b.xlsm"]),
    ],
)
def test_a_full_temporary_folder_is_named(monkeypatch, step, arguments):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("corrspec.render.review.book._LARGE", 0)
    monkeypatch.setattr(step, full)
    assert f"in the temporary folder {tempfile.gettempdir()}: the disk is full" in refusal(*arguments)


def started(here, name, *options, **popen):
    """A run that is writing, with a temporary folder of its own."""
    (here / "a.corr").write_text(SPEC)
    (here / "temp").mkdir()
    command, environment = (
        [*COMMAND, "sample", "a.corr", "-o", name, *options],
        {"TMPDIR": str(here / "temp")},
    )
    process = subprocess.Popen(command, stderr=subprocess.PIPE, env=os.environ | environment, **popen)
    while not any(holds_bytes(path) for path in (*here.glob(".*.part"), *here.glob("temp/*/*/*"))):
        assert process.poll() is None
        time.sleep(0.02)
    return process


def holds_bytes(path):
    try:
        return path.stat().st_size > 100
    except FileNotFoundError:
        return False


@on_linux
@pytest.mark.parametrize(
    ("signal_name", "name", "rows"),
    [("SIGHUP", "s.csv", 10**9), ("SIGQUIT", "s.parquet", 10**9), ("SIGTERM", "s.xlsx", 10**6)],
)
def test_a_signal_leaves_nothing_even_twice_and_with_the_terminal_gone(here, signal_name, name, rows):
    number = getattr(signal, signal_name)
    with started(
        here, name, "-n", str(rows), preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        process.stderr.close()
        for _ in range(2):
            process.send_signal(number)
            time.sleep(0.01)
    assert (process.returncode, sorted(os.listdir()), os.listdir("temp")) == (130, ["a.corr", "temp"], [])


@on_linux
def test_under_nohup_the_run_goes_on(here):
    options = "-n", "2000000", "--report", "r.json"
    with started(
        here, "s.csv", *options, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)
    ) as process:
        process.send_signal(signal.SIGHUP)
        assert not (here / "s.csv").exists()  # The signal came in time.
        process.stderr.read()
    assert (process.returncode, os.listdir("temp")) == (0, [])
    assert json.loads((here / "r.json").read_text())["samples"] == 2_000_000


@pytest.mark.parametrize("command", RUNS)
@pytest.mark.parametrize(
    ("name", "text"), [("other.corr", SPEC), ("data.csv", "a\n1\n"), ("l.SIPmath", '{"sips": []}')]
)
def test_a_report_replaces_no_other_work(command, name, text):
    Path(name).write_text(text)
    assert "is not a report" in refusal(*command, "--report", name)


def test_a_report_under_any_name_replaces_an_earlier_one_or_an_empty_file():
    Path("out.txt").touch()
    for seed in (1, 2):
        assert invoke("sample", "-", "--seed", seed, "--report", "out.txt", input=SPEC).exit_code == 0
    assert json.loads(Path("out.txt").read_text())["seed"] == 2


AS_ON_WINDOWS = """
import errno, io, runpy, sys

class ClosedPipe(io.FileIO):
    def write(self, content):
        raise OSError(errno.EINVAL, "Invalid argument")

sys.stdout = io.TextIOWrapper(ClosedPipe(1, "w", closefd=False))
runpy.run_module("corrspec", run_name="__main__")
"""


def test_windows_calls_a_closed_pipe_an_invalid_argument():
    command = [sys.executable, "-c", AS_ON_WINDOWS, "sample", "-", "--report", "r.json"]
    done = subprocess.run(command, input=SPEC.encode(), capture_output=True)
    assert (done.returncode, b"error" in done.stderr, Path("r.json").exists()) == (0, False, True)
    with open("rows.csv", "wb") as file:
        assert (
            subprocess.run(command, input=SPEC.encode(), stdout=file, stderr=subprocess.PIPE).returncode == 1
        )
