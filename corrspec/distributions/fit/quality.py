"""Whether a fitted distribution describes its data.

The test is Anderson and Darling's on cells, so that it also serves counts and rounded values. What estimation
could have absorbed is projected out of the cells' residuals. The rest has a known distribution for any family,
which takes the place of tables or a bootstrap.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from corrspec.core.arrays import Floats
from corrspec.core.number_format import in_full
from corrspec.distributions.marginal import Marginal

LEVEL = 0.005
SMALLEST_GAP = 0.01
"""With enough rows any family fails the test. A gap below this changes no decision."""
_MOST_CELLS, _ROWS_A_CELL = 100, 3
_COARSE = 0.04
"""The chance that two rows are equal. A normal reaches it when rounded to a seventh of its sd."""
_IMPOSSIBLE = 1e-4
_GAP_POINTS = 2000


class Data:
    def __init__(self, values: Floats) -> None:
        self.given, self.sorted = values, np.sort(values)
        self.distinct, self.repeats = np.unique(self.sorted, return_counts=True)

    def __len__(self) -> int:
        return len(self.given)

    @cached_property
    def step(self) -> float:
        """What the values are rounded to, or 0."""
        values, size = self.distinct, np.abs(self.distinct).max()
        if len(values) < 2:
            return 0.0
        for decimals in range(13):
            if size * 10**decimals > 1e13:
                break
            scaled = values * 10**decimals
            if np.allclose(
                scaled, whole := np.round(scaled), rtol=1e-15, atol=1e-9 * min(1, scaled[-1] - scaled[0])
            ):
                step = float(np.gcd.reduce(np.diff(whole).astype(np.int64))) / 10**decimals
                if step > np.diff(values).min() / 1000:
                    return step
                break
        # Twelfths and the like.
        steps = np.diff(values) / (least := np.diff(values).min())
        return (
            float(least) if len(values) < len(self) and np.allclose(steps, np.round(steps), 0, 0.01) else 0.0
        )

    @property
    def is_coarse(self) -> bool:
        pairs = self.repeats @ (self.repeats - 1.0)
        return 2 * len(self.distinct) <= len(self) and float(pairs) > _COARSE * len(self) * (len(self) - 1)


@dataclass(frozen=True)
class Quality:
    gap: float
    """The largest difference between the share of the data below a value, and the fit's."""
    p_value: float | None
    """None where there are too few rows or different values for a test."""
    flaw: str
    """Why the fit is poor, as a clause. Empty if it is not."""

    @property
    def verdict(self) -> str:
        if self.flaw:
            return "poor"
        return "untested" if self.p_value is None else "close" if self.p_value < LEVEL else "good"


Slopes = Callable[[Floats], Sequence[Floats]]
"""From values to how the probabilities below them move with each estimated parameter, at any scale."""


def judge(data: Data, marginal: Marginal, discrete: bool, slopes: Slopes) -> Quality:
    step = 1.0 if discrete else data.step
    gap, p_value = _gap(data, marginal, step), _p_value(data, marginal, step, slopes)
    flaw = "" if discrete else _lumps(data, marginal)
    if not flaw and p_value is not None and p_value < LEVEL and gap > SMALLEST_GAP:
        flaw = f"its cumulative probability is up to {100 * gap:.1f} percentage points from the data's, which is more than chance explains"
    return Quality(gap, p_value, flaw or _stray_value(data, marginal, step))


def _gap(data: Data, marginal: Marginal, step: float) -> float:
    values = np.unique(data.sorted[np.linspace(0, len(data) - 1, min(len(data), _GAP_POINTS)).astype(int)])
    before = np.searchsorted(data.sorted, values, "left") / len(data) - marginal.cdf(values - step / 2)
    after = np.searchsorted(data.sorted, values, "right") / len(data) - marginal.cdf(values + step / 2)
    return float(np.abs([before, after]).max())


def _lumps(data: Data, marginal: Marginal) -> str:
    """Equal values, which a continuous family never gives."""
    for end, word in ((0, "smallest"), (-1, "largest")):
        value, count = data.distinct[end], data.repeats[end]
        expected = len(data) * np.ptp(marginal.cdf(value + data.step * np.array([-0.5, 0.5])))
        stands_out = count >= max(5, SMALLEST_GAP * len(data), 4 * expected)
        if stands_out and not data.is_coarse and special.pdtrc(count - 2, expected) < 1e-6:
            return (
                f"{count:,} of the {len(data):,} values sit at the {word}, {in_full(value)}, as if at a limit"
            )
    if not data.is_coarse:
        return ""
    if 2 * (most := data.repeats.max()) > len(data) - most and len(data.distinct) > 20:
        return f"{most:,} of the {len(data):,} values are exactly {in_full(data.distinct[data.repeats.argmax()])}"
    steps = f", in steps of {data.step:.6g}" if data.step else ""
    return f"the data are rounded or repeated, and take only {len(data.distinct):,} different values{steps}"


def _stray_value(data: Data, marginal: Marginal, step: float) -> str:
    low, high = data.sorted[[0, -1]]
    chances = marginal.cdf(low + step / 2), marginal.sf(high - step / 2)
    for value, chance, end in zip((low, high), chances, marginal.support, strict=True):
        # An end that was fitted to a value leaves nothing beyond it.
        if (marginal.discrete or np.isinf(end)) and chance * len(data) < _IMPOSSIBLE:
            return f"it makes the value {value:.10g} all but impossible"
    return ""


def _edges(data: Data, marginal: Marginal, step: float) -> Floats:
    """Of cells with about equal chances. None of them splits the values that round to one number."""
    cells = min(max(len(data) // _ROWS_A_CELL, 2), _MOST_CELLS)
    edges = marginal.ppf(np.arange(1, cells) / cells)
    if step:
        steps = np.round((edges - data.sorted[0]) / step)
        sides = (-0.5, 0.5) if marginal.discrete else (0.5,)
        edges = data.sorted[0] + step * np.add.outer(steps, sides)
    edges = np.unique(edges)
    kept, last = [], 0.0
    for edge, below in zip(edges, marginal.cdf(edges), strict=True):
        if min(below - last, 1 - below) > 0.5 / cells:
            kept.append(edge)
            last = below
    return np.array(kept)


def _p_value(data: Data, marginal: Marginal, step: float, slopes: Slopes) -> float | None:
    edges = _edges(data, marginal, step)
    if not len(edges):
        return None
    below = marginal.cdf(edges)
    chances = np.diff(below, prepend=0, append=1)
    roots = np.sqrt(chances)
    counts = np.diff(np.searchsorted(data.sorted, edges, "right"), prepend=0, append=len(data))
    residuals = (counts - len(data) * chances) / (roots * np.sqrt(len(data)))
    weights = np.sqrt((chances[:-1] + chances[1:]) / 2 / (below * (1 - below)))
    cumulate = weights[:, None] * np.tri(len(edges), len(chances)) * roots

    def tail(absorbed: list[Floats]) -> float | None:
        free = linalg.null_space(np.array([item / linalg.norm(item) for item in absorbed]), rcond=1e-9)
        if not free.shape[1]:
            return None
        statistic = np.sum((cumulate @ free @ (free.T @ residuals)) ** 2)
        return _weighted_chi_square_tail(statistic, linalg.svdvals(cumulate @ free) ** 2)

    moves = [np.diff(slope, prepend=0, append=0) / roots for slope in slopes(edges) if slope.any()]
    allowing, as_if_known = tail([roots, *moves]), tail([roots]) or 0.0
    # The projection forgives parameters that a few stray values have pulled far off, and the plain test does not.
    if allowing is None:
        return as_if_known if as_if_known < LEVEL else None
    return min(allowing, as_if_known) if as_if_known < LEVEL else allowing


def _weighted_chi_square_tail(value: float, weights: Floats) -> float:
    """By the chi-square with the same first three moments."""
    first, second, third = (np.sum(weights**power) for power in (1, 2, 3))
    freedom = second**3 / third**2
    return float(special.chdtrc(freedom, max(0.0, (value - first) * np.sqrt(freedom / second) + freedom)))
