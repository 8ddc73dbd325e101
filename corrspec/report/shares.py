"""The part that one input has in an output's variance and in its tail, from the sample alone.

Both rest on the output's mean given the input. That is fitted as a straight line over each of some slices of the
input, which follows U shapes and heavy tails, and gives a rare value a slice of its own.
"""

from dataclasses import dataclass

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.statistics.quantiles import share_weights

TAIL = 0.05
_FEWEST_ROWS_IN_A_SLICE = 8
_MOST_SLICES = 40
_MOST_FEATURES = 60
_MOST_FEATURE_CELLS = 30_000_000
_ROWS_FOR_EACH_FEATURE = 30
_STANDS_OUT = 5
"""Standard errors by which one step of a long series must follow an output to count on its own."""


@dataclass(frozen=True)
class Standardised:
    """Outputs as rows, of shape (outputs, n)."""

    scores: Floats
    """Centred and of length 1."""
    tail_weights: Floats
    """Their product with `scores` sums to 1 over the rows beyond P95, and is 0 elsewhere."""

    @classmethod
    def of(cls, scores: Floats) -> "Standardised":
        weights = np.zeros_like(scores)
        for own, values in zip(weights, np.nan_to_num(scores), strict=True):
            order = np.argsort(-values)
            beyond = share_weights(-values[order], TAIL)
            own[order[: len(beyond)]] = beyond / (beyond @ values[order[: len(beyond)]])
        return cls(scores, weights)

    def among(self, chosen: Ints) -> "Standardised":
        return (
            self
            if len(chosen) == len(self.scores)
            else Standardised(self.scores[chosen], self.tail_weights[chosen])
        )


def shares(ascending: Floats, order: Ints, outputs: Standardised) -> tuple[Floats, Floats]:
    """Each output's `share` and `tail_share`. `order` holds the rows of the input's `ascending` values."""
    starts = _slice_starts(ascending)
    sizes = np.diff(starts, append=len(ascending))

    def spread(by_slice: Floats) -> Floats:
        return np.repeat(by_slice, sizes, axis=-1)

    def sums(by_row: Floats) -> Floats:
        return np.add.reduceat(by_row, starts, axis=-1)

    slope = ascending - spread(ascending[starts])
    slope /= spread(np.where(slope[starts + sizes - 1] > 0, slope[starts + sizes - 1], 1))
    slope -= spread(sums(slope) / sizes)
    slope /= spread(np.sqrt(np.maximum(sums(slope**2), 1e-300)))
    leverage = spread(1 / sizes) + slope**2
    scores = outputs.scores[:, order]
    fitted = spread(sums(scores) / sizes) + slope * spread(sums(scores * slope))
    residuals = scores - fitted
    # What each row pulled the fit toward itself is noise. A row that fits itself alone is given the usual noise.
    alone = leverage > 1 - 1e-9
    pull = residuals * np.where(alone, 0, leverage / np.maximum(1 - leverage, 1e-9))
    unexplained = np.einsum("ij,ij->i", residuals, residuals)
    noise = np.einsum("ij,ij->i", residuals, pull) + (alone.sum() - 1) * unexplained / max(
        len(order) - leverage.sum(), 1
    )
    tail = np.einsum(
        "ij,ij->i", fitted - np.where(leverage < 0.5, pull, residuals), outputs.tail_weights[:, order]
    )
    return np.clip(1 - unexplained - noise, 0, 1), np.clip(tail, 0, 1)


def _slice_starts(ascending: Floats) -> Ints:
    """Even slices, halved again and again toward both ends. Equal values stay together."""
    rows = len(ascending)
    count = int(np.clip(min(rows ** (1 / 3), rows / _FEWEST_ROWS_IN_A_SLICE), 1, _MOST_SLICES))
    changes = np.flatnonzero(ascending[1:] != ascending[:-1]) + 1
    if len(changes) < 2 * count:
        return np.append(0, changes)
    outer = rows / count / 2 ** np.arange(1, 12)
    outer = outer[outer >= _FEWEST_ROWS_IN_A_SLICE]
    cuts = np.concatenate([np.arange(count) * rows / count, outer, rows - outer]).astype(int)
    first, end = (
        np.searchsorted(ascending, ascending[cuts]),
        np.searchsorted(ascending, ascending[cuts], "right"),
    )
    return np.unique(np.append(first, end[(end - first >= _FEWEST_ROWS_IN_A_SLICE) & (end < rows)]))


def series_indices(paths: Floats, scores: Floats) -> Floats:
    """For each output, one number a row that sums up a path as that output feels it. `paths` is (steps, n).

    It is the output's regression on the path's steps, extremes and spread, with each row left out of its own fit.
    """
    steps, rows = paths.shape
    room = min(_MOST_FEATURES, rows // _ROWS_FOR_EACH_FEATURE, _MOST_FEATURE_CELLS // rows)
    level = paths.mean(axis=0)
    if room < 4:
        return np.tile(level, (len(scores), 1))
    features = [paths.max(axis=0), paths.min(axis=0), paths.var(axis=0)]
    stretches = min(steps, room - len(features))
    features += [part.mean(axis=0) for part in np.array_split(paths, stretches)]
    if stretches < steps:
        strength = np.nan_to_num(np.abs(paths @ scores.T).max(axis=1) / paths.std(axis=1))
        features += [
            paths[step] for step in np.argsort(-strength)[: room // 2] if strength[step] > _STANDS_OUT
        ]
    centred = np.array(features) - np.mean(features, axis=1, keepdims=True)
    centred /= np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-300)
    sizes, axes = np.linalg.eigh(centred @ centred.T)
    basis = (axes / np.sqrt(np.maximum(sizes, 1e-300))).T[sizes > 1e-10 * sizes[-1]] @ centred
    leverage = np.minimum(np.einsum("ij,ij->j", basis, basis), 0.9)
    indices = (scores @ basis.T @ basis - leverage * scores) / (1 - leverage)
    # High means high values of the series, as it does for any other input.
    return indices * np.where(indices @ (level - level.mean()) < 0, -1, 1)[:, None]
