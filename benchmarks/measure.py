"""Times one job in a process of its own, so that its memory is its own too."""

import multiprocessing
import os
import platform
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import psutil

from corrspec.core.arrays import Floats

_SECONDS_OF_REPEATS = 4
_MOST_REPEATS = 7


@dataclass(frozen=True)
class Figures:
    seconds: float
    peak_bytes: float
    error: float = float("nan")
    result_bytes: float = 0


def machine() -> str:
    return f"{platform.machine()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def best_time(job: Callable[[], Any]) -> tuple[float, Any]:
    """The least of a few runs."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < _MOST_REPEATS and sum(times) < _SECONDS_OF_REPEATS):
        result, start = None, time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def best_times(jobs: Sequence[Callable[[], Any]], rounds: int = 9) -> list[float]:
    """The least time of each job. They take turns, so that a busy spell of the machine hits all alike."""
    times = [float("inf")] * len(jobs)
    for index, job in [*enumerate(jobs)] * rounds:
        start = time.perf_counter()
        job()
        times[index] = min(times[index], time.perf_counter() - start)
    return times


def sampler(function: Callable[..., Floats], matrix: Floats, rows: int, **options: Any) -> Figures:
    """In a warm process. The peak is what the first full run adds, and the error is recomputed from its sample."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_sampler, function, matrix, rows, options).result()


def _sampler(function: Callable[..., Floats], matrix: Floats, rows: int, options: dict[str, Any]) -> Figures:
    function(matrix[:5, :5], min(rows, 9000), **options)
    process = psutil.Process()
    before = process.memory_info().rss
    peak = _peak_while(process, lambda: function(matrix, rows, **options))
    seconds, values = best_time(lambda: function(matrix, rows, **options))
    return Figures(seconds, peak - before, float(np.abs(np.corrcoef(values.T) - matrix).max()), values.nbytes)


def command(arguments: Sequence[object], may_fail: bool = False) -> Figures:
    """One run of a whole program, with its whole peak."""
    start = time.perf_counter()
    with subprocess.Popen(
        [*map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        peak = _peak_while(psutil.Process(process.pid), process.wait)
        if process.returncode and not may_fail:
            raise RuntimeError(f"{arguments} failed")
    return Figures(time.perf_counter() - start, peak)


def _peak_while(process: psutil.Process, job: Callable[[], Any]) -> int:
    peak, done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.002):
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.Error:
                return

    (watcher := threading.Thread(target=watch)).start()
    try:
        kept = (
            job()
        )  # A peer that holds the interpreter's lock starves the watcher, so its result is weighed too.
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        del kept
    finally:
        done.set()
        watcher.join()
    return peak
