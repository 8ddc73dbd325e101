"""What a run and its replicates show of some statistics: a row for each subject, and a column for each of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.simulation.estimates.digest import EXTREMES_KEPT, NO_ROWS, Digest

ROUNDING = 1e-13


@dataclass(frozen=True)
class Evidence:
    names: Sequence[str]
    kinds: np.ndarray
    levels: Floats
    digests: Sequence[Digest]
    """The run's, and then each replicate's."""
    values: Floats
    """The statistics, in the same order."""
    size: float
    """The ratio of a replicate's rows to the run's."""
    misses_rare_event: Bools
    """The subjects that rest on an outcome which even the replicates may never have drawn."""
    has_wild_input: Bools
    """Those that rest on an input with no variance."""
    averaged: int = 1
    """Over how many of the runs the value that people see is averaged."""

    @property
    def own(self) -> Digest:
        return self.digests[0]

    def stacked(self, field: str) -> np.ndarray:
        return np.array([getattr(digest, field) for digest in self.digests])

    def only(self, names: Sequence[str]) -> "Evidence":
        position = {name: index for index, name in enumerate(self.names)}
        places = [position[name] for name in names]
        return replace(
            self,
            names=names,
            kinds=self.kinds[places],
            levels=self.levels[places],
            digests=[digest.only(places) for digest in self.digests],
            values=self.values[:, places],
            misses_rare_event=self.misses_rare_event[places],
            has_wild_input=self.has_wild_input[places],
        )

    def is_a(self, *kinds: str) -> Bools:
        return np.isin(self.kinds, kinds)

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """Each subject's lowest and highest value in any run, as columns."""
        ends = self.stacked("ends")
        return np.fmin.reduce(ends[..., :1]), np.fmax.reduce(ends[..., 1:])

    @cached_property
    def is_constant(self) -> Bools:
        return np.asarray(self.ends[0] == self.ends[1])

    @cached_property
    def rarer_share(self) -> Floats:
        """Of a subject with two values, the share of the rows that have the rarer. Otherwise NaN."""
        (low, high), ends = self.ends, self.stacked("ends")
        is_two_valued = self.stacked("is_two_valued").all(axis=0) & ((ends == low) | (ends == high)).all(
            axis=(0, 2)
        )
        means = self.stacked("means").mean(axis=0) if self.size == 1 else self.own.means
        share = np.nan_to_num((means[:, None] - low) / (high - low))
        return np.where(is_two_valued[:, None], np.minimum(share, 1 - share), np.nan)

    @cached_property
    def _pool(self) -> Sequence[Digest]:
        return self.digests if self.size == 1 else [self.own]

    @cached_property
    def extremes(self) -> Floats:
        """The largest distances from the median in any run, the largest first."""
        return np.sort(np.hstack([digest.extremes for digest in self._pool]), axis=1)[:, ::-1]

    @cached_property
    def tail_index(self) -> Floats:
        """Hill's, as a column. It is not finite if too few rows leave the median."""
        used = np.clip(sum(digest.counts for digest in self._pool) // 10, 2, EXTREMES_KEPT - 1)
        logs, subjects = np.log(self.extremes), np.arange(len(self.extremes))
        return np.asarray(np.cumsum(logs, axis=1)[subjects, used - 1] / used - logs[subjects, used])[:, None]

    @cached_property
    def is_stepped(self) -> Bools:
        """Percentiles that move in jumps, which Student's t does not describe."""
        others = self.stacked("percentiles")[1:]
        return np.asarray(self.stacked("is_tied").any(axis=0) | (others == others[0]).all(axis=0))


def row_gaps(changed: Mapping[str, Floats], base: Mapping[str, Floats], names: Sequence[str]) -> Digest:
    """Of each subject less the base's, trial by trial."""
    digests = [Digest.of([], np.empty((0, 0)))]
    for start in range(0, len(names), 16):  # A few at a time, to spare memory.
        gaps = [_gaps(changed[name], base[name]) for name in names[start : start + 16]]
        digests.append(Digest.of(gaps, np.empty((len(gaps), 0))))
    return Digest.joined(digests)


def _gaps(changed: Floats, base: Floats) -> Floats:
    """Without the noise of rounding. They say nothing of the difference if the two leave out other trials."""
    if len(changed) != len(base) or (np.isfinite(changed) != np.isfinite(base)).any():
        return NO_ROWS
    gaps = changed - base
    noise, usual = ROUNDING * np.abs(base), gaps[np.argmax(np.isfinite(gaps))]
    gaps[np.abs(gaps - usual) <= noise + ROUNDING * abs(usual)] = usual
    gaps[np.abs(gaps) <= noise] = 0
    return gaps
