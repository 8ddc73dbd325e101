"""corrspec beside OpenTURNS, probabilit and the plain scipy recipe, on the same work in the same run.

python -m benchmarks.peers [SECTION ...] [--matrix FILE.csv]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import corrspec
from benchmarks import measure
from benchmarks import workloads as work
from benchmarks.measure import Figures
from corrspec.core.arrays import Floats
from corrspec.engine.arrange import arrange

CORRSPEC = (sys.executable, "-m", "corrspec")
_EXAMPLE = Path(__file__).parents[1] / "samples" / "example.corr"


def row(label: str, function: Callable[..., Floats], matrix: Floats, rows: int, **options: Any) -> Figures:
    figures = measure.sampler(function, matrix, rows, **options)
    print(
        f"  {label:<42}{figures.seconds:>9.3f} s{figures.peak_bytes / 1e6:>8.0f} MB   largest error {figures.error:.1e}",
        flush=True,
    )
    return figures


def target(what: str, value: float, *, least: float = 0, most: float = np.inf) -> None:
    bound = f"at least {least:,g}" if least else f"at most {most:,g}"
    print(f"  -> {what}: {value:,.3g} ({bound}: {'met' if least <= value <= most else 'MISSED'})", flush=True)


def random_rows(_: argparse.Namespace) -> None:
    """1,000,000 x 20 mixed, sampling random"""
    job = (work.decaying(20), 1_000_000)
    ours = row("corrspec", work.by_corrspec, *job, settings="sampling random")
    row("corrspec, with its report", work.by_corrspec, *job, settings="sampling random", report=True)
    normals = row("numpy, the bare normals", work.by_numpy_normals, *job)
    peer = row("OpenTURNS", work.by_openturns, *job)
    row("scipy recipe", work.by_scipy, *job)
    target("OpenTURNS' time over ours", peer.seconds / ours.seconds, least=20)
    target("our time over the bare normals'", ours.seconds / normals.seconds, most=2)
    target("our peak over the result", ours.peak_bytes / ours.result_bytes, most=4)


def closeness(_: argparse.Namespace) -> None:
    """10,000 x 50 mixed, default settings"""
    job = (work.decaying(50), 10_000)
    ours = row("corrspec", work.by_corrspec, *job)
    row("probabilit ImanConover", work.by_probabilit, *job, composite=False)
    peer = row("probabilit Composite(1000, tol=1e-9)", work.by_probabilit, *job, iterations=1000, tol=1e-9)
    target("Composite's error over ours", peer.error / ours.error, least=10_000)
    target("our time over Composite's", ours.seconds / peer.seconds, most=1)


def refined(_: argparse.Namespace) -> None:
    """100,000 x 20 mixed, default settings"""
    ours = row("corrspec", work.by_corrspec, work.decaying(20), 100_000)
    conflict = row("corrspec, inconsistent matrix", work.by_corrspec, work.inconsistent(20), 100_000)
    peer = row("OpenTURNS, unrefined", work.by_openturns, work.decaying(20), 100_000)
    longer = row("corrspec, ten times the rows", work.by_corrspec, work.decaying(20), 1_000_000)
    target("our largest error", ours.error, most=1e-6)
    target("our time over OpenTURNS'", ours.seconds / peer.seconds, most=1)
    target("inconsistent over consistent", conflict.seconds / ours.seconds, most=3)
    target("ten times the rows costs", longer.seconds / ours.seconds, most=13)
    target("our peak over the result, at 1,000,000 rows", longer.peak_bytes / longer.result_bytes, most=4)


def sobol(_: argparse.Namespace) -> None:
    """Variance of a total's P90, 10 mixed variables, 400 seeds"""

    def variance(design: str, rows: int) -> float:
        plan = corrspec.compile(work.spec_text(work.decaying(10), f"sampling {design}"), n=rows)
        found = np.var(
            [np.percentile(corrspec.sample(plan, seed=seed).values.sum(axis=1), 90) for seed in range(400)],
            ddof=1,
        )
        print(f"  {design}, {rows:,} rows: {found:.3e}", flush=True)
        return float(found)

    ours, same, fourfold = variance("sobol", 1024), variance("lhs", 1024), variance("lhs", 4096)
    target("lhs over sobol, same rows", same / ours, least=4)
    target("lhs with four times the rows, over sobol", fourfold / ours, least=1)


def nearest(options: argparse.Namespace) -> None:
    """The nearest correlation matrix"""
    from probabilit.correlation import nearest_correlation_matrix

    matrix = np.loadtxt(options.matrix, delimiter=",") if options.matrix else work.inconsistent(94)
    print(
        f"  of {options.matrix.name if options.matrix else 'an inconsistent matrix'}, {len(matrix)} x {len(matrix)}"
    )
    results = []
    for label, function in (("corrspec", corrspec.nearest), ("probabilit", nearest_correlation_matrix)):
        seconds, found = measure.best_time(partial(function, matrix))
        results.append((seconds, np.linalg.norm(found - matrix)))
        print(
            f"  {label:<42}{seconds:>9.3f} s   distance {results[-1][1]:.9f}, smallest eigenvalue {np.linalg.eigvalsh(found)[0]:.0e}"
        )
    target("probabilit's time over ours", results[1][0] / results[0][0], least=20)
    target("our distance over probabilit's", float(results[0][1] / results[1][1]), most=1)


def correlate(_: argparse.Namespace) -> None:
    """correlate on 100,000 x 5 of the caller's own data"""
    from corrspec.engine import run

    data, spent = np.random.default_rng(0).gamma(2, size=(100_000, 5)), []

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        descents = arrange(*arguments)
        spent.append(time.perf_counter() - start)
        return descents

    with mock.patch.object(run, "arrange", timed):
        seconds, _ = measure.best_time(partial(corrspec.correlate, data, work.decaying(5)))
    print(f"  the whole call: {seconds:.3f} s. Its rearranging: {min(spent):.3f} s")
    target("the call over its rearranging", seconds / min(spent), most=2)


def large_check(_: argparse.Namespace) -> None:
    """check on 1,000 correlated mixed variables from a table"""
    with tempfile.TemporaryDirectory() as folder:
        matrix = 0.2 + 0.8 * work.decaying(1000) * np.outer(*[np.linspace(0.5, 1, 1000)] * 2)
        np.fill_diagonal(matrix, 1)
        np.savetxt(Path(folder, "m.csv"), matrix, "%.6f", ",", header=",".join(work.names(1000)), comments="")
        Path(folder, "a.corr").write_text(work.declarations(1000) + 'corr = table("m.csv"); samples 5000')
        figures = measure.command([*CORRSPEC, "check", Path(folder, "a.corr")])
    print(f"  the whole command: {figures.seconds:.1f} s, {figures.peak_bytes / 1e6:.0f} MB")


def start_up(_: argparse.Namespace) -> None:
    """Start-up, and a small run in a warm process"""
    commands = {
        "the README's example": [*CORRSPEC, "sample", str(_EXAMPLE)],
        "import scipy.stats, numba": [sys.executable, "-c", "import scipy.stats, numba"],
        "corrspec --help": [*CORRSPEC, "--help"],
    }
    times = measure.best_times(
        [partial(subprocess.run, line, check=True, capture_output=True) for line in commands.values()]
    )
    for label, seconds in zip(commands, times, strict=True):
        print(f"  {label:<42}{seconds:>9.3f} s")
    ours = row(
        "corrspec, 1,000 x 10, with its report", work.by_corrspec, work.decaying(10), 1000, report=True
    )
    peer = row("probabilit Composite()", work.by_probabilit, work.decaying(10), 1000)
    target("the example over the two imports", times[0] / times[1], most=1.6)
    target("our time over Composite's", ours.seconds / peer.seconds, most=1)


def streaming(_: argparse.Namespace) -> None:
    """Mixed x 10 to Parquet, sampling random (4 GB of temporary disk)"""
    peaks = []
    for rows in (5_000_000, 50_000_000):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "a.corr").write_text(work.spec_text(work.decaying(10), "sampling random"))
            figures = measure.command(
                [*CORRSPEC, "sample", Path(folder, "a.corr"), "-n", rows, "-o", Path(folder, "s.parquet")]
            )
        print(
            f"  {rows:>10,} rows, the whole command: {figures.seconds:.1f} s, {figures.peak_bytes / 1e6:.0f} MB",
            flush=True,
        )
        peaks.append(figures.peak_bytes)
    target("peak in GB", peaks[-1] / 1e9, most=1)


SECTIONS = {
    section.__name__: section
    for section in (
        random_rows,
        closeness,
        refined,
        sobol,
        nearest,
        correlate,
        large_check,
        start_up,
        streaming,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    parser.add_argument("--matrix", type=Path, help="an unlabelled CSV for the nearest-matrix section")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    if options.matrix and not options.matrix.is_file():
        parser.error(f"there is no file {options.matrix.resolve()}")
    print(measure.machine())
    for name in options.sections or SECTIONS:
        print(f"\n{SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name](options)


if __name__ == "__main__":
    main()
