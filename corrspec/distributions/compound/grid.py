"""A total's distribution function, by FFT with exponential tilting, on a ladder of ever wider grids.

No one grid can show both the body and a heavy tail. A claim that is larger than a grid only has to land
beyond it, so each grid is right about its own stretch whatever the tail does.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from corrspec.core.arrays import Floats
from corrspec.distributions.compound.claims import Claim
from corrspec.distributions.compound.counts import NEGLIGIBLE, Count
from corrspec.distributions.compound.lattice import DEPTH, circle, lower_bound, moved_back
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import ParameterError

TOLERANCE = 1e-4
"""How far a grid may be from one twice as fine, as a share of the value and of the chance beyond it."""
RAREST = 1e-10
_GROWTH = 4
_PADDING = 4
_SIZES = 2 ** np.arange(13, 22)
_MOST_GRIDS = 150
_MOST_POINTS = 2**24
_MOST_ROUNDING = 1e-7
_BLURRED = 8
"""Steps over which a sharp start is spread."""
# What wraps round shrinks by exp(-tilt), and rounding grows by exp(tilt / _PADDING). A tail has less to wrap.
_BODY_TILT, _TAIL_TILT = 32.0, 18.0


@dataclass(frozen=True)
class Curve:
    """The chance `above` each of the ascending `values`."""

    values: Floats
    above: Floats

    def at(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.above)


def smooth_part(count: Count, claim: Claim, listed: Claim) -> Curve:
    """Of the totals that hold at least one claim that is not `listed`."""
    _require_light_gains(claim.marginal)
    # A fixed number of nearly equal claims has a total far narrower than one claim, unless they start at 0.
    origin = claim.edges[0] if count.fewest == count.most else 0.0
    if origin:
        claim, listed = claim.shifted(-origin), listed.shifted(-origin)
    curve = _Ladder(count, claim, listed).climb()
    return Curve(curve.values + count.most * origin, curve.above)


def _require_light_gains(claim: Marginal) -> None:
    farthest, far, median = claim.ppf(np.array([NEGLIGIBLE, RAREST, 0.5]))
    if np.isinf(claim.support[0]) and not farthest >= min(0, median - 3 * (median - far)):
        message = "This severity has a heavy tail of negative values, whose total cannot be worked out."
        hint = "Add truncate(min=...), or declare the count as a variable of its own."
        raise ParameterError("severity", message, hint)


def _rounding(start: float, reach: float) -> float:
    """In a chance. It grows as the spread shrinks beside the values."""
    return 1e-12 + 2e-13 * abs(start) / reach


def _falling(above: Floats) -> Floats:
    """Averages away the ripple beside a jump. A running minimum would keep its overshoot."""
    if (np.diff(above) <= 0).all():
        return above
    from scipy.optimize import isotonic_regression

    return isotonic_regression(above, increasing=False).x


class _Ladder:
    def __init__(self, count: Count, claim: Claim, listed: Claim) -> None:
        self._count, self._claim, self._listed = count, claim, listed
        self._mass = float(-np.expm1(count.log_generating(np.float64(listed.share - 1))))
        self._points_used = 0

    def climb(self) -> Curve:
        if self._mass <= RAREST:
            return Curve(np.zeros(1), np.zeros(1))
        start, reach = self._first_stretch()
        # Above 0, no total is smaller than the smallest claim.
        lowest = max(start, self._claim.edges[0]) if self._claim.edges[0] >= 0 else start
        values, above = [np.array([lowest])], [np.array([self._mass])]
        for rung in range(_MOST_GRIDS):
            tilt = _TAIL_TILT if above[-1][-1] < 0.01 * self._mass else _BODY_TILT
            curve = self._checked(start, reach, tilt, is_first=rung == 0)
            new = (curve.values > max(lowest, values[-1][-1])) & (curve.values <= start + reach)
            if new.any():
                values.append(curve.values[new])
                above.append(curve.above[new])
            if above[-1][-1] < max(RAREST, _rounding(start, reach)):
                return Curve(np.concatenate(values), _falling(np.concatenate(above)))
            reach *= _GROWTH
        raise _out_of_reach()

    def _first_stretch(self) -> tuple[float, float]:
        """Where the totals start, and how far the finest grid reaches from there."""
        marginal, lowest = self._claim.marginal, self._claim.edges[0]
        start, rate = lower_bound(self._count, *self._claim.points)
        if not np.isfinite(start):
            raise _out_of_reach()
        if lowest < 0:
            return start, max(4 * DEPTH / rate, -lowest)
        small, median = marginal.isf(marginal.sf(0.0) * np.array([1 - 1e-4, 0.5]))
        return max(start, 0.0), max(_GROWTH * small, 1e-9 * median, 4 * DEPTH / rate if start > 0 else 1e-300)

    def _checked(self, start: float, reach: float, tilt: float, is_first: bool) -> Curve:
        """Halves the step until the curve stops moving."""
        if (rounding := _rounding(start, reach)) > _MOST_ROUNDING:
            raise _out_of_reach()
        coarse = self._curve(start, reach, tilt, int(_SIZES[0]), is_first)
        for size in _SIZES[1:]:
            fine = self._curve(start, reach, tilt, int(size), is_first)
            offsets = fine.values - start
            used = (fine.values >= coarse.values[1]) & (offsets <= reach)
            used &= is_first | (offsets >= reach / _GROWTH)
            values, above = fine.values[used], fine.above[used]
            aside = TOLERANCE * (reach if is_first else offsets[used])
            slack = rounding + TOLERANCE * np.minimum(above, 1 - above)
            if (
                (coarse.at(values + aside) - slack <= above) & (above <= coarse.at(values - aside) + slack)
            ).all():
                return fine
            coarse = fine
        raise _out_of_reach()

    def _curve(self, start: float, reach: float, tilt: float, size: int, is_first: bool) -> Curve:
        self._points_used += size
        if self._points_used > _MOST_POINTS:
            raise _out_of_reach()
        step, log_z = _PADDING * reach / size, circle(size, tilt)
        first, cap = int(np.floor(start / step)), min(1.25 * reach + max(start, 0), 1.5 * _PADDING * reach)
        moved = moved_back(log_z, first)

        def generating(claim: Claim) -> Floats:
            return np.exp(self._count.log_generating(claim.transform(step, log_z, cap)) + moved)

        spectrum = generating(self._claim) - (generating(self._listed) if self._mass < 1 else 0)
        places = np.arange(_BLURRED if is_first else size // (2 * _PADDING * _GROWTH), 1.1 * size // _PADDING)
        tilted = fft.irfft((spectrum - self._mass) / np.expm1(log_z))[places.astype(int)]
        sums = tilted * np.exp(tilt * places / size)
        if not np.isfinite(sums).all():
            raise _out_of_reach()
        above = sums[1:-1] + np.diff(sums, 2) / 24  # From a sum over points to an integral.
        return Curve((first + 0.5 + places[1:-1]) * step, np.clip(_falling(above), 0, self._mass))


def _out_of_reach() -> ParameterError:
    message = f"The percentiles of this total cannot be worked out to within {TOLERANCE:.2%}."
    hint = "Declare the count as a variable of its own, and the claims are drawn one by one."
    return ParameterError(None, message, hint)
