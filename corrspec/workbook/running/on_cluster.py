"""Hands a workbook's trials to a Dask cluster. A trial's values do not depend on who works it out."""

import secrets
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.arrays import Floats
from corrspec.core.runtime import progress, repeatable_arithmetic
from corrspec.engine.cluster import awaited, connected, require_this_version
from corrspec.formulas.addresses import Address
from corrspec.formulas.book import CellChange, ModelBook
from corrspec.version import __version__
from corrspec.workbook.changes import changed
from corrspec.workbook.running.recalculation import Job, Recalculated, Recalculation
from corrspec.workbook.running.wiring import Wiring

_PARTS_FOR_EACH_THREAD = 4
_MOST_VALUES_IN_A_PART = 5_000_000
_on_this_worker: dict[str, Recalculation] = {}


@dataclass(frozen=True)
class _Recipe:
    """Compiled formulas cannot be sent, so each worker reads the workbook again."""

    token: str
    version: str
    name: str
    content: bytes
    now: datetime
    wiring: Wiring
    changes: dict[Address, CellChange]


class OnCluster:
    def __init__(self, address: str, book: ModelBook, wiring: Wiring) -> None:
        self._address, content = address, book.path.read_bytes()
        self._recipe = _Recipe(
            secrets.token_hex(8), __version__, book.path.name, content, book.now, wiring, book.changes
        )

    def run(self, job: Job, into: Sequence[Floats] = ()) -> Recalculated:
        with connected(self._address) as client:
            recipe = client.submit(_held, self._recipe, pure=False)
            width = len(job.inputs) + len(job.uniforms) + len(self._recipe.wiring.results)
            wanted = _PARTS_FOR_EACH_THREAD * sum(client.nthreads().values())
            count = min(job.trials, max(1, wanted, job.trials * width // _MOST_VALUES_IN_A_PART))
            edges = [job.trials * index // count for index in range(count + 1)]
            futures = [
                client.submit(_recalculated, recipe, job.among(rows), pure=False)
                for rows in map(range, edges, edges[1:])
            ]
            parts: list[Recalculated] = []
            for future in futures:
                progress("Recalculating the model", len(parts) / count)
                parts.append(awaited(client, future))
        return _joined(parts, into)


def _held(recipe: Any) -> Any:
    """As a task, so that the scheduler can make it again if its worker dies."""
    return recipe


def _recalculated(recipe: _Recipe, job: Job) -> Recalculated:
    require_this_version(recipe.version)
    with repeatable_arithmetic():
        if (found := _on_this_worker.get(recipe.token)) is None:
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, recipe.name)).write_bytes(recipe.content)
                book = replace(ModelBook.read(path), now=recipe.now)
            found = Recalculation(changed(AddInWorkbook(book), recipe.changes), recipe.wiring)
            _on_this_worker.clear()
            _on_this_worker[recipe.token] = found
        return found.run(job)


def _joined(parts: list[Recalculated], into: Sequence[Floats]) -> Recalculated:
    rows = zip_longest(zip(*(part.values for part in parts), strict=True), into)
    return Recalculated(
        [np.concatenate(pieces, out=row) for pieces, row in rows],
        np.hstack([part.block_sums for part in parts]),
        {cell: problem for part in reversed(parts) for cell, problem in part.failures.items()},
        {output for part in parts for output in part.with_value_errors},
        dict(sum((Counter(part.unsettled) for part in parts), Counter())),
    )
