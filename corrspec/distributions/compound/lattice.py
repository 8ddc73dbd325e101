"""Where a total lies, and its exact chances when every claim is a multiple of one step."""

from fractions import Fraction

import numpy as np
from scipy import fft

from corrspec.core.arrays import Floats, Numeric
from corrspec.distributions.compound.claims import atoms_of
from corrspec.distributions.compound.counts import NEGLIGIBLE, Count
from corrspec.distributions.finite import Finite
from corrspec.distributions.marginal import NO_POINTS

MOST_LATTICE_POINTS = 2**22
DEPTH = 37.0
"""A total lies below its bound with a chance under exp(-DEPTH)."""


def lower_bound(count: Count, values: Floats, weights: Floats, share: float = 1.0) -> tuple[float, float]:
    """Chernoff's bound on the total, and the rate that gives it."""
    smallest, usual, largest = np.percentile(np.log2(np.abs(values[values != 0])), [0, 50, 100])
    rates = 2.0 ** -np.arange(
        max(smallest, usual - 40) - 10, min(largest, usual + 60) + np.log2(count.most) + 4
    )
    changes = np.array([weights @ np.expm1(-rate * values) for rate in rates])
    # Nearer to -1 the sum is all rounding, and a larger one only loosens the bound.
    logarithms = count.log_generating(np.maximum(share * changes + (share - 1), 1e-12 - 1))
    bounds = np.where(np.isfinite(logarithms), -(logarithms + DEPTH) / rates, -np.inf)
    best = np.argmax(bounds)
    return float(bounds[best]), float(rates[best])


def circle(size: int, tilt: float = 0.0) -> Numeric:
    """The logarithms of the points at which a real FFT of this size evaluates a polynomial."""
    return -(tilt + 2j * np.pi * np.arange(size // 2 + 1)) / size


def moved_back(log_z: Numeric, places: int) -> Numeric:
    """`-places * log_z`, with the whole turns taken out exactly."""
    size = 2 * (len(log_z) - 1)
    return -places * log_z[0].real + 2j * np.pi * (places % size * np.arange(len(log_z)) % size) / size


def lattice_totals(count: Count, claims: Finite, share: float) -> tuple[Floats, Floats] | None:
    """The totals made of `claims` alone, which are a `share` of all, and their chances. None if too many."""
    chance = float(np.exp(count.log_generating(np.float64(share - 1))))
    values, weights = atoms_of(claims)
    if chance < NEGLIGIBLE:
        return NO_POINTS, NO_POINTS
    if not values.any():
        return np.zeros(1), np.array([chance])
    if not (step := _common_step(values)):
        return None
    multiples = np.round(values * step[1] / step[0])
    corners = np.outer([count.fewest, count.most], multiples[[0, -1]])
    first = max(np.floor(lower_bound(count, multiples, weights, share)[0]), corners.min())
    last = min(np.ceil(-lower_bound(count, -multiples, weights, share)[0]), corners.max())
    if not max(last - first, multiples[-1] - multiples[0]) < MOST_LATTICE_POINTS or abs(first) > 2**52:
        return None
    if last < first:
        return NO_POINTS, NO_POINTS
    size = 2 * fft.next_fast_len(int(last - first) // 2 + 1, real=True)
    log_z = circle(size)
    change = share * _transform(multiples.astype(int), weights, log_z) + (share - 1)
    chances = fft.irfft(np.exp(count.log_generating(change) + moved_back(log_z, int(first))))
    # What comes out negative shows the size of the rounding, which must not pass for a possible total.
    kept = np.flatnonzero(chances[: int(last - first) + 1] > max(-4 * chances.min(), 1e-15 * chances.max()))
    return (first + kept) * step[0] / step[1], chances[kept]


def _transform(multiples: Numeric, weights: Floats, log_z: Numeric) -> Numeric:
    """E[z^multiple] - 1. Where z is near 1 it is summed by parts, which keeps its digits."""
    size, lowest = 2 * (len(log_z) - 1), int(multiples[0])
    plain = fft.rfft(np.bincount(multiples % size, weights, size)) - 1
    if np.abs(multiples).max() >= MOST_LATTICE_POINTS:
        return plain
    lowest = min(lowest, 0)
    chances = np.bincount(multiples - lowest, weights, 1 - lowest)
    places = np.arange(lowest, lowest + len(chances) - 1)
    tails = np.where(places < 0, -np.cumsum(chances)[:-1], np.cumsum(chances[::-1])[::-1][1:])
    by_parts = np.expm1(log_z) * fft.rfft(np.bincount(places % size, tails, size))
    return np.where(np.abs(log_z) * np.abs(tails).sum() < 1, by_parts, plain)


def _common_step(values: Floats) -> tuple[float, float] | None:
    """As a numerator and a denominator, so that three steps of 0.1 come out as 0.3."""
    denominator = 1
    while np.abs(scaled := values * denominator).max() < 1e12:
        off = np.abs(scaled - np.round(scaled)) > 1e-13 * np.abs(scaled).max()
        if not off.any():
            return float(np.gcd.reduce(np.round(scaled).astype(np.int64))), denominator
        finer = Fraction(scaled[off][0]).limit_denominator(10**6).denominator
        if finer == 1:
            break
        denominator *= finer
    sizes = np.unique(np.abs(values[values != 0]))
    return (sizes[0], 1) if len(sizes) == 1 else None
