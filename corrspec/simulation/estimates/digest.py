"""What an interval needs to know of one run, or of one batch of its rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from corrspec.core.arrays import Bools, Floats, Ints

FEWEST_BEYOND = 5
EXTREMES_KEPT = 61
NO_ROWS = np.full(1, np.nan)
"""Stands for a subject that a run does not have."""
NO_ROWS.flags.writeable = False
_CELLS_AT_ONCE = 2**21
_Z = 1.96


class Digest(NamedTuple):
    """Each array has a row for each subject, and covers its finite values. With none, it holds NaN."""

    counts: Ints
    nonzero: Ints
    is_two_valued: Bools
    """Or constant."""
    means: Floats
    percentiles: Floats
    centred: Floats
    """Where the percentiles would be, but for PERCENTILE.INC's pull of up to half a row toward the median."""
    neighbours: Floats
    """On the last axis, the two values between which each percentile lies."""
    textbook: Floats
    """On the last axis, the order statistics that bound each percentile of independent rows."""
    is_tied: Bools
    ends: Floats
    """The lowest value and the highest."""
    extremes: Floats
    """The largest distances from the median."""

    @classmethod
    def of(cls, subjects: Sequence[Floats], levels: Floats) -> "Digest":
        """`levels` has a row for each subject."""
        longest = max(map(len, subjects), default=1)
        step = max(1, _CELLS_AT_ONCE // longest)
        pieces = [
            _measured(_padded(subjects[start : start + step], longest), levels[start : start + step])
            for start in range(0, max(len(subjects), 1), step)
        ]
        return cls.joined(pieces)

    @classmethod
    def joined(cls, pieces: Sequence[tuple[np.ndarray, ...]]) -> "Digest":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def only(self, places: Sequence[int]) -> "Digest":
        return Digest(*(array[np.array(places, dtype=int)] for array in self))


def _padded(subjects: Sequence[Floats], length: int) -> Floats:
    values = np.empty((len(subjects), length))
    for row, subject in zip(values, subjects, strict=True):
        row[: len(subject)], row[len(subject) :] = subject, np.nan
    return values


def _measured(values: Floats, shares: Floats) -> tuple[np.ndarray, ...]:
    """Sorts `values` in place."""
    finite = np.isfinite(values)
    counts = finite.sum(axis=1)
    means = values.sum(axis=1, where=finite) / counts
    values[~finite] = np.nan
    values.sort(axis=1)
    rows, subjects = counts[:, None], np.arange(len(values))[:, None]
    last = np.maximum(rows - 1, 0)

    def at(ranks: np.ndarray) -> Floats:
        return values[subjects, np.minimum(np.maximum(ranks, 0), last).astype(int)]

    def between(positions: Floats) -> Floats:
        low = at(whole := np.floor(positions))
        return low + (positions - whole) * (at(whole + 1) - low)

    below = np.floor(shares * last)
    low, high = at(below), at(below + 1)
    is_tied = (
        ((low == high) & (below < last))
        | ((low == at(below - 1)) & (below > 0))
        | ((high == at(below + 2)) & (below + 2 <= last))
    )
    middle, reach = shares * rows - 0.5, _Z * np.sqrt(rows * shares * (1 - shares))
    ranks = np.arange(EXTREMES_KEPT)
    outer = np.hstack([np.broadcast_to(ranks, (len(values), EXTREMES_KEPT)), last - ranks])
    is_own = np.hstack([2 * ranks < last] * 2)  # In a short run the two ends would meet.
    distances = np.where(is_own, np.abs(at(outer) - at(last // 2)), 0.0)
    lowest, highest = at(0 * last), at(last)
    return (
        counts,
        counts - np.count_nonzero(values == 0, axis=1),
        np.count_nonzero((values > lowest) & (values < highest), axis=1) == 0,
        means,
        between(shares * last),
        between(middle),
        np.stack([low, high], axis=-1),
        np.stack([at(np.floor(middle - reach)), at(np.ceil(middle + reach))], axis=-1),
        is_tied,
        np.hstack([lowest, highest]),
        np.sort(distances, axis=1)[:, -EXTREMES_KEPT:],
    )
