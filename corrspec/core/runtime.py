"""Threads, compiled kernels and progress: how work runs, never what it computes."""

import gc
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, TypeVar

from corrspec.core.optional import optional

Item = TypeVar("Item")
Result = TypeVar("Result")
Listener = Callable[[str, float | None], None]

COMPILING = "Compiling the numerical kernels (first run only)"
stop_requested = threading.Event()
_WORTH_THREADS = 200_000
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send progress to `listener(stage, fraction done or None)`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def progress(stage: str, fraction: float | None = None) -> None:
    """Also where a run that has been asked to stop does so."""
    if stop_requested.is_set():
        raise KeyboardInterrupt
    if listener := _listener.get():
        listener(stage, fraction)


@cache
def _blas() -> Any:
    import numpy  # noqa: F401  The controller sees only libraries that are already loaded.
    import scipy.special  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _OneBlasThread:
    """The limit is the whole process's, so it is lifted only when the last of its users leaves."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _blas().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_one_blas_thread = _OneBlasThread()


@contextmanager
def repeatable_arithmetic() -> Iterator[None]:
    """BLAS adds in another order for each thread count, so it gets one thread and `in_threads` the rest."""
    import numpy as np

    with _one_blas_thread, np.errstate(all="ignore"):
        yield


@contextmanager
def without_collection() -> Iterator[None]:
    """For building many objects that all stay alive. Looking for garbage among them would take longer than the work."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if not gc.get_freeze_count():  # This makes them old at once, where a collection would visit each.
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def thread_count() -> int:
    stated = os.environ.get("CORRSPEC_THREADS") or os.environ.get("OMP_NUM_THREADS") or ""
    if stated.isdecimal() and int(stated) > 0:
        return int(stated)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 4)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], cells: int) -> list[Result]:
    """`work` on each item, in order. Threads are used if the job covers enough `cells` to repay them."""
    import numpy as np

    if cells < _WORTH_THREADS or thread_count() == 1:
        return [work(item) for item in items]
    listener = _listener.get()

    def in_worker(item: Item) -> Result:
        _listener.set(listener)
        with np.errstate(all="ignore"):
            return work(item)

    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(in_worker, items))
    finally:
        pool.shutdown(cancel_futures=True)


def kernel(function: Callable[..., Any]) -> Any:
    """A compiled function whose sums may be added in any order, which lets them use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "nsz"})


def on_plain_numbers(function: Callable[..., Any]) -> Any:
    """Without numba, hands a kernel its arrays as memoryviews, whose items are Python's own, quicker numbers."""
    import numpy as np

    if optional("numba"):
        return function

    @wraps(function)
    def interpreted(*arguments: Any) -> Any:
        return function(*(item.data if isinstance(item, np.ndarray) else item for item in arguments))

    return interpreted


def exact_kernel(function: Callable[..., Any]) -> Any:
    """A compiled function that rounds exactly as it is written."""
    return _compiled(function)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    if not (numba := optional("numba")):
        return function
    _announce_compilation()
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return numba.njit(**options)(function)


@cache
def _announce_compilation() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            progress(COMPILING)

        def on_end(self, _: Any) -> None:
            """The next stage replaces the announcement."""

    event.register("numba:compile", Announcer())
