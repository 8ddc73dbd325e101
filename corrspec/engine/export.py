"""Writers that take a run's columns chunk by chunk."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from pydantic_core import to_json

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import refusal
from corrspec.core.files import replacing
from corrspec.core.runtime import progress

Writer = Callable[[Floats], None]
"""Takes an array of shape (width, rows)."""

_CELLS_AT_ONCE = 40_000
_ROW_GROUP = 2**20


def csv_heading(name: str) -> str:
    """A spreadsheet would run a heading that starts like a formula. An apostrophe keeps it text."""
    name = re.sub(r"(^|;\s*)([=+\-@＝＋－＠])", r"\1'\2", name)
    return '"' + name.replace('"', '""') + '"' if re.search(r'[",;]', name) else name


def csv_writer(file: BinaryIO, names: Sequence[str]) -> Writer:
    file.write((",".join(map(csv_heading, names)) + "\n").encode())

    def write(columns: Floats) -> None:
        step = max(1, _CELLS_AT_ONCE // len(columns))
        for start in range(0, columns.shape[1], step):
            progress("Writing", start / columns.shape[1] if columns.shape[1] > 65_536 else None)
            file.write(_csv_lines(columns[:, start : start + step].T))

    return write


def _csv_lines(rows: Floats) -> bytes:
    # pydantic's JSON writer prints the shortest digits that round-trip, ten times faster than repr.
    listed = to_json((rows + 0.0).ravel().tolist(), inf_nan_mode="constants")
    text = np.frombuffer(listed, dtype=np.uint8)[1:].copy()
    text[-1] = ord(",")
    ends = np.flatnonzero(text == ord(","))
    text[ends[rows.shape[1] - 1 :: rows.shape[1]]] = ord("\n")
    points = ends[text[ends - 2] == ord(".")] - 2
    of_whole_numbers = points[text[points + 1] == ord("0")]
    text[of_whole_numbers] = text[of_whole_numbers + 1] = 0
    return text.tobytes().translate(None, b"\0")


def require_parquet() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        hint = 'Install the parquet extra: pip install ".[parquet]" in the corrspec folder.'
        raise refusal("missing-extra", "Writing Parquet needs pyarrow.", hint=hint) from None
    return pyarrow


@contextmanager
def parquet_writer(path: Path, names: Sequence[str]) -> Iterator[Writer]:
    arrow = require_parquet()
    schema = arrow.schema([(name, arrow.float64()) for name in names])
    # Random doubles neither repeat nor compress. Python's file object reports a full disk by its errno.
    with (
        path.open("wb") as file,
        arrow.parquet.ParquetWriter(file, schema, use_dictionary=False, compression="none") as writer,
    ):

        def write(columns: Floats) -> None:
            for start in range(0, columns.shape[1], _ROW_GROUP):
                writer.write_table(
                    arrow.Table.from_arrays(list(columns[:, start : start + _ROW_GROUP]), schema=schema)
                )

        yield write


@contextmanager
def table_file(target: Path, names: Sequence[str]) -> Iterator[Writer]:
    """CSV or Parquet, by the ending. The target changes only if the block succeeds."""
    with replacing(target) as draft:
        if target.suffix.lower() == ".parquet":
            with parquet_writer(draft, names) as write:
                yield write
        else:
            with draft.open("wb") as file:
                yield csv_writer(file, names)


def report_json(report: dict[str, Any]) -> bytes:
    """A long one goes on one line, which is ten times quicker to write."""
    entries = len(report.get("correlations", ())) + sum(
        len(own.get("drivers", ())) for own in report.get("outputs", ())
    )
    return json.dumps(report, indent=2 if entries < 10_000 else None, allow_nan=False).encode() + b"\n"


def write_report(target: Path, report: dict[str, Any]) -> None:
    with replacing(target) as draft:
        draft.write_bytes(report_json(report))
