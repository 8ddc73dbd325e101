"""Solves an equation in all trials together. Each trial takes the steps that it would take alone.

`data` are the equation's arrays, whose last axis is the trials or has length 1. A trial with no root gets NaN.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats

Equation = Callable[..., Any]
"""Of the unknown, and then the data."""
Step = Callable[..., tuple[Sequence[Floats], Any]]
"""From the state and the data to the next state, and where it is final. The estimate comes first in a state."""

_REACHES = 0.05 * (1.4 ** np.arange(1, 17) - 1) / 0.4
"""How far from the guess a change of sign is looked for. The last is a factor of 6E+11 in 1 + rate."""


def among(data: Sequence[Any], trials: Any) -> list[Any]:
    return [array if array.shape[-1] == 1 else array[..., trials] for array in data]


def iterated(step: Step, state: Sequence[Floats], data: Sequence[Any], most_steps: int) -> Floats:
    roots = np.full(len(state[0]), np.nan)
    trials, is_open = np.arange(len(roots)), np.isfinite(state[0])
    for _ in range(most_steps):
        if not (count := np.count_nonzero(is_open)):
            break
        if 2 * count <= len(trials):  # Before that, copying the data costs more than it saves.
            state, data, trials = among(state, is_open), among(data, is_open), trials[is_open]
            is_open = is_open[is_open]
        state, is_final = step(*state, *data)
        if (found := is_final & is_open).any():
            roots[trials[found]] = state[0][found]
        is_open &= ~is_final & np.isfinite(state[0])
    return roots


def by_newton(
    correction: Equation, guess: Any, data: Sequence[Any], tolerance: float, most_steps: int
) -> Any:
    """`correction` gives the function over its slope. Here the arrays may have any shapes that broadcast."""

    def step(estimate: Floats, *own: Any) -> tuple[Sequence[Floats], Any]:
        change = correction(estimate, *own)
        return [estimate - change], np.abs(change) < tolerance

    shape = np.broadcast_shapes(*map(np.shape, (guess, *data)))
    flat = [np.ravel(array if np.size(array) == 1 else np.broadcast_to(array, shape)) for array in data]
    return iterated(step, [np.broadcast_to(guess, shape).ravel()], flat, most_steps).reshape(shape)


def by_bracketing(equation: Equation, guess: Floats, data: Sequence[Any]) -> Floats:
    """The root at the nearest change of sign. From a positive guess, any positive root comes before a negative one."""

    def ridders(last: Floats, a: Floats, b: Floats, at_a: Floats, at_b: Floats, *own: Any) -> Any:
        middle = (a + b) / 2
        at_middle = equation(middle, *own)
        spread = np.hypot(at_middle, np.sqrt(np.abs(at_a)) * np.sqrt(np.abs(at_b)))
        new = middle + (middle - a) * np.sign(at_a - at_b) * np.nan_to_num(at_middle / spread)
        at_new = equation(new, *own)
        crossings = [np.sign(at_new) != np.sign(value) for value in (at_middle, at_a)]
        other, at_other = np.select(crossings, [middle, a], b), np.select(crossings, [at_middle, at_a], at_b)
        return [new, other, new, at_other, at_new], (np.abs(new - last) < 1e-13) | (at_new == 0)

    a, b = _brackets(equation, guess, data)
    return iterated(ridders, [a + 100, a, b, equation(a, *data), equation(b, *data)], data, 60)


def _brackets(equation: Equation, guess: Floats, data: Sequence[Any]) -> tuple[Floats, Floats]:
    low, high = np.full((2, len(guess)), np.nan)
    trials = np.flatnonzero(np.isfinite(guess))
    sign = np.sign(equation(guess, *data))
    floor = np.where(guess > 0, 0.0, -np.inf)
    walks = [(side, reach, True) for reach in range(len(_REACHES)) for side in (1, -1)]
    walks += [(-1, reach, False) for reach in range(len(_REACHES))]
    last = {1: guess.copy(), -1: guess.copy()}
    data = among(data, trials)
    for side, reach, has_floor in walks:
        if not len(trials):
            break
        if has_floor:
            point = np.maximum(guess[trials] + side * _REACHES[reach], floor[trials])
        else:
            point = np.minimum(-_REACHES[reach], last[side][trials])
        if (point == last[side][trials]).all():
            continue
        crossed = np.sign(equation(point, *data)) * sign[trials] <= 0
        found = trials[crossed]
        low[found], high[found] = last[side][found], point[crossed]
        last[side][trials] = point
        if len(found):
            trials, data = trials[~crossed], among(data, ~crossed)
    return low, high
