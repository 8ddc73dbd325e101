"""Hands the chunks of a streamed run to a Dask cluster, which writes them as a Parquet dataset.

A chunk depends only on the plan and its first row, so any worker can make it, or make it again.
"""

import os
import pickle
import secrets
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from corrspec.core.diagnostics import refusal
from corrspec.core.runtime import progress
from corrspec.designs.streams import CHUNK_ROWS
from corrspec.engine.export import parquet_writer, require_parquet
from corrspec.engine.records import Run
from corrspec.engine.run import refuse_cells, why_not_streamable
from corrspec.engine.sampler import Sampler
from corrspec.engine.stream import Chunk, add_up, chunk_of, rows_kept
from corrspec.plan import Plan
from corrspec.version import __version__

PART_ROWS = 4 * CHUNK_ROWS
_SECONDS_TO_CONNECT = 10
_SECONDS_WITHOUT_WORKERS = 60


def run_on_cluster(plan: Plan, address: str, folder: Path) -> Run:
    """`folder` is made here, and every worker must reach it by the same path."""
    refuse_cells(plan)
    if reason := why_not_streamable(plan):
        raise refusal(
            "not-streamable",
            f"This run cannot be split among workers: {reason}.",
            hint="Use sampling random, with no refinement or annealing."
            + " Leave out scenarios, and outputs that use a figure."
            * bool(plan.scenarios or plan.after_the_run),
        )
    require_parquet()
    folder.mkdir()
    with connected(address) as client:
        run = add_up(plan, _chunks(client, plan, folder.absolute()))
    for leftover in folder.glob(".*"):  # From a worker that died while writing.
        leftover.unlink()
    if not all(_part(folder, start).exists() for start in range(0, plan.settings.samples, PART_ROWS)):
        raise refusal(
            "cluster",
            "The workers' files are not visible from here.",
            hint="Write to a folder that all machines share.",
        )
    return run


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise refusal(
            "missing-extra",
            "--scheduler needs Dask.",
            hint='Install the cluster extra: pip install ".[cluster]" in the corrspec folder.',
        ) from None
    from concurrent.futures import CancelledError

    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise refusal(
            "cluster",
            f"There is no Dask scheduler at {address}.",
            hint="Give the address that it printed, as in tcp://HOST:8786.",
        ) from None
    with client:
        try:
            yield client
        except ImportError as error:
            raise refusal(
                "cluster",
                f"A worker lacks {error.name}.",
                hint=f"Install corrspec {__version__} with its cluster extra on every worker.",
            ) from None
        except (KilledWorker, CancelledError):
            raise refusal(
                "cluster",
                "The cluster lost this run: its scheduler went away, or workers kept dying.",
                hint="See the cluster's logs.",
            ) from None
        except FileNotFoundError:
            raise refusal(
                "cluster",
                "A worker cannot reach the folder.",
                hint="Write to a path that all machines share.",
            ) from None


def _chunks(client: Any, plan: Plan, folder: Path) -> Iterator[Chunk]:
    # A task, not scattered data, so that the scheduler can make it again if its worker dies.
    sampler = client.submit(_sampler, pickle.dumps(plan), __version__, pure=False)
    starts = deque(range(0, plan.settings.samples, PART_ROWS))
    running: deque[Any] = deque()
    while starts or running:
        while starts and len(running) < 4 + 2 * sum(client.nthreads().values()):
            running.append(client.submit(_write_part, sampler, starts.popleft(), folder, pure=False))
        yield from awaited(client, running.popleft())


def awaited(client: Any, future: Any) -> Any:
    last_seen = time.monotonic()
    while True:
        try:
            return future.result(timeout=0.25)
        except TimeoutError:
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
                raise refusal(
                    "cluster", "The cluster has no workers.", hint="Start some, and run this again."
                ) from None
            else:
                progress("Waiting for workers")


def require_this_version(version: str) -> None:
    if version != __version__:
        raise refusal(
            "cluster",
            f"A worker has corrspec {__version__}, and this is {version}.",
            hint="Install the same version everywhere.",
        )


def _sampler(pickled_plan: bytes, version: str) -> Sampler:
    require_this_version(version)
    return Sampler(pickle.loads(pickled_plan))


def _part(folder: Path, start: int) -> Path:
    return folder / f"part-{start // PART_ROWS:07}.parquet"


def _write_part(sampler: Sampler, start: int, folder: Path) -> list[Chunk]:
    plan, chunks = sampler.plan, []
    draft = folder / f".{secrets.token_hex(8)}"
    with parquet_writer(draft, plan.names) as write:
        for first in range(start, min(start + PART_ROWS, plan.settings.samples), CHUNK_ROWS):
            chunk = chunk_of(sampler, first)
            assert chunk.columns is not None
            write(chunk.columns)
            chunks.append(chunk if first < rows_kept(plan) else replace(chunk, columns=None))
    os.replace(draft, _part(folder, start))
    return chunks
