"""A register of 500 risks beside a plain numpy script for the same model: python -m benchmarks.register"""

import csv
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import corrspec
from benchmarks import measure
from benchmarks.peers import target
from benchmarks.truths.registers import Row, write_register
from corrspec.compiler.registers.expansion import with_registers
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Findings
from corrspec.tables.source import Tables

RISKS, SAMPLES = 500, 10_000


def made_up_rows() -> list[Row]:
    """No two have one shape, so nothing that is worked out for one risk serves another."""
    rng = np.random.default_rng(0)
    modes = rng.uniform(20, 500, RISKS)
    lows, highs = modes * rng.uniform(0.2, 0.9, RISKS), modes * rng.uniform(1.2, 4, RISKS)
    return [
        *map(tuple, np.column_stack([rng.uniform(0.02, 0.6, RISKS), lows, modes, highs]).round(2).tolist())
    ]


def plain(path: Path) -> Floats:
    """Random draws of every event and impact, as an analyst would write it."""
    with path.open(newline="") as file:
        chance, low, mode, high = np.array([row[1:] for row in csv.reader(file)][1:], dtype=float).T
    rng, peak = np.random.default_rng(0), (mode - low) / (high - low)
    impacts = low + (high - low) * rng.beta(1 + 4 * peak, 5 - 4 * peak, (SAMPLES, RISKS))
    return np.sum((rng.random((SAMPLES, RISKS)) < chance) * impacts, axis=1)


if __name__ == "__main__":
    print(measure.machine())
    with tempfile.TemporaryDirectory() as folder:
        path = write_register(Path(folder, "register.csv"), made_up_rows())
        text = f'risks ~ Register(table("{path.as_posix()}")); total = sum(risks); samples {SAMPLES}'
        theirs, mine, reading, planning = measure.best_times(
            [
                partial(plain, path),
                partial(corrspec.sample, text),
                lambda: with_registers(corrspec.parse(text), Tables(None), Findings()),
                partial(corrspec.compile, text),
            ],
            rounds=3,
        )
        print(f"\n{RISKS} risks, {SAMPLES:,} rows: corrspec {mine:.3f} s, numpy {theirs:.3f} s")
        print(
            f"Reading {reading:.3f} s, planning {planning - reading:.3f} s, drawing {mine - planning:.3f} s"
        )
        print(f"Mean total: {corrspec.sample(text).values[:, -1].mean():,.0f} and {plain(path).mean():,.0f}")
        target("our time over numpy's", mine / theirs, most=5)
