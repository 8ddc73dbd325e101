"""`corrspec simulate` on a folder of real workbooks: what leads, whether that is right, and what it costs.

python -m benchmarks.real_models FOLDER [LABELS.tsv] [--only TEXT]...

The labels have a row for each `file`. `answers` lists the cells that its author would accept, with " ; " between
them, or is `none`. `saved` is the mean, the sd and the count of the author's own trials of the first of them.
"""

import argparse
import csv
import json
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from openpyxl.utils import range_boundaries

from benchmarks import measure
from benchmarks.peers import target

_EXAMPLE = Path(__file__).parent.parent / "samples" / "example.corr"
_LOAD = """
import sys, time, openpyxl
start = time.perf_counter()
openpyxl.load_workbook(sys.argv[1])
open(sys.argv[2], "w").write(str(time.perf_counter() - start))
"""
_SIMULATE = """
import os, runpy, sys, threading, time
from corrspec import api
from corrspec.core.diagnostics import SpecError
from corrspec.simulation import result
file, patience = sys.argv.pop(1), float(sys.argv.pop(1))
def give_up():
    time.sleep(patience)
    open(file, "w").write("stopped")
    os._exit(1)
threading.Thread(target=give_up, daemon=True).start()
def timed(model, run=result.run_scenarios):
    start, runs = time.perf_counter(), run(model)
    open(file, "w").write(str(time.perf_counter() - start))
    return runs
def noting_refusals(*arguments, run=api.run_to):
    try:
        run(*arguments)
    except SpecError:
        open(file, "w").write("refused")
        raise
result.run_scenarios, api.run_to = timed, noting_refusals
runpy.run_module("corrspec", run_name="__main__")
"""
_PATIENCE = 90
"""In seconds. A run that takes longer is stopped, and counts as too slow."""
_LONG_RUN = 100_000
_SAYS_WHY = {"draws-unused", "output-constant", "no-outputs"}


@dataclass
class Outcome:
    report: dict[str, Any]
    seconds: float
    trial_seconds: float
    peak_bytes: float
    ending: str = ""
    """Without a report: refused, or stopped."""

    @property
    def cell(self) -> str:
        return (self.report.get("answer") or {}).get("cell") or ""

    @property
    def codes(self) -> set[str]:
        return {item["code"] for item in self.report.get("warnings", ())}

    @property
    def extra_bytes(self) -> float:
        """Beyond the sample's own size."""
        return self.peak_bytes - 8 * self.report.get("samples", 0) * len(self.report.get("variables", ()))


def simulated(path: Path, *options: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        report, clock = Path(folder, "report.json"), Path(folder, "seconds")
        timed = [sys.executable, "-c", _SIMULATE, clock, str(_PATIENCE)]
        run = measure.command([*timed, "simulate", path, "--report", report, *options], may_fail=True)
        if not report.exists():
            if not clock.exists() or clock.read_text() not in ("refused", "stopped"):
                raise RuntimeError(f"{path} ended with neither a report nor a refusal.")
            return Outcome({}, run.seconds, 0, run.peak_bytes, clock.read_text())
        return Outcome(json.loads(report.read_bytes()), run.seconds, float(clock.read_text()), run.peak_bytes)


def seconds_to_load(path: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        measure.command([sys.executable, "-c", _LOAD, path, clock := Path(folder, "seconds")], may_fail=True)
        return float(clock.read_text()) if clock.exists() else 0.0


def lies_in(cell: str, label: str) -> bool:
    (sheet, _, place), (owner, _, area) = cell.rpartition("!"), label.rpartition("!")
    if not cell or (owner and owner.strip("'") != sheet.strip("'")):
        return False
    (column, row, _, _), (left, top, right, bottom) = range_boundaries(place), range_boundaries(area)
    return bool(top <= row <= bottom and left <= column <= right)


def standard_errors(path: Path, outcome: Outcome, label: str, saved: str) -> float:
    """Between our mean of the labelled cell and its author's. A cell that is no output gets a run of its own."""
    found = [item for item in outcome.report["outputs"] if lies_in(item["cell"], label)]
    if not found:
        outcome = simulated(path, "--output", label.partition(":")[0])
        found = outcome.report.get("outputs", [])
    if not found or found[0]["mean"] is None:
        return float("inf")
    (mean, sd, count), ours = map(float, saved.split()), found[0]
    trials = outcome.report["samples"] - ours["not_finite"]
    return float((ours["mean"] - mean) / (sd**2 / count + ours["sd"] ** 2 / trials) ** 0.5)


def judged(path: Path, row: dict[str, str], allowance: float) -> dict[str, float]:
    """Prints the workbook's line, and returns its part in each target that applies to it."""
    outcome, labels = simulated(path), [*filter(None, row.get("answers", "").split(" ; "))]
    found = {"memory": outcome.extra_bytes / 1e9, "doubt": float("answer-in-doubt" in outcome.codes)}
    if labels == ["none"]:
        found["explained"] = outcome.ending == "refused" or bool(outcome.codes & _SAYS_WHY)
    elif labels:
        found["right"] = any(lies_in(outcome.cell, label) for label in labels)
    if row.get("saved") and outcome.report:
        found["errors"] = standard_errors(path, outcome, labels[0], row["saved"])
    limit = 3 * seconds_to_load(path) + allowance
    if outcome.report.get("samples", 0) >= _LONG_RUN:
        found["trials"] = outcome.trial_seconds / outcome.seconds
    if outcome.ending != "refused":
        found["quick"] = outcome.seconds <= limit
    print(
        f"{row['file']:<26} {outcome.cell or outcome.ending or 'no answer':<36.36}",
        {True: "right", False: "WRONG", None: "     "}[found.get("right", found.get("explained"))],  # type: ignore[index]
        f"{found['errors']:+5.1f} se" if "errors" in found else " " * 8,
        f"{outcome.seconds:5.1f} s of {limit:4.1f}{' ' if found.get('quick', True) else '!'}",
        f"trials {outcome.trial_seconds / outcome.seconds:4.0%} {outcome.extra_bytes / 1e6:5.0f} MB",
        *sorted(outcome.codes & {"answer-in-doubt", "draws-switched-on", "saved-trials-differ", *_SAYS_WHY}),
        flush=True,
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("labels", type=Path, nargs="?")
    parser.add_argument("--only", action="append", help="the files whose names hold this")
    given = parser.parse_args()
    os.environ["CORRSPEC_THREADS"] = "1"
    rows = [{"file": str(path.relative_to(given.folder))} for path in sorted(given.folder.rglob("*.xls[xm]"))]
    if given.labels:
        rows = [*csv.DictReader(given.labels.read_text("utf-8").splitlines(), delimiter="\t")]
    example = [sys.executable, "-m", "corrspec", "sample", _EXAMPLE]
    allowance = 2 * min(measure.command(example).seconds for _ in range(3))
    print(
        f"{measure.machine()}, one thread. Each may take 3 times openpyxl's loading, and {allowance:.1f} s."
    )
    results = [
        judged(given.folder / row["file"], row, allowance)
        for row in rows
        if (given.folder / row["file"]).exists() and any(text in row["file"] for text in given.only or [""])
    ]

    def each(key: str) -> list[float]:
        return [result[key] for result in results if key in result]

    for key, title, least in (
        ("right", "lead with a labelled answer", 0.9),
        ("explained", "have no answer, and say why", 1),
        ("quick", "are within their time", 0.9),
    ):
        if each(key):
            target(
                f"{sum(each(key)):.0f} of {len(each(key))} {title}",
                sum(each(key)) / len(each(key)),
                least=least,
            )
    print(f"  {sum(each('doubt')):.0f} of {len(results)} warn that the answer is in doubt")
    target("most standard errors from a saved mean", max(map(abs, each("errors")), default=0), most=4)
    target("least share of the trials in a long run", min(each("trials"), default=1), least=0.5)
    target("most GB beyond the sample", max(each("memory"), default=0), most=1)


if __name__ == "__main__":
    main()
