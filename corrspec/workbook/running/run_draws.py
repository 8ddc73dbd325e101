"""The random numbers of the calls that the engine draws itself. A trial's do not depend on its chunk."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.designs.streams import Purpose, stream
from corrspec.formulas.addresses import Key
from corrspec.formulas.compiling.frame import DrawSite
from corrspec.formulas.host import Draws

_SMALLEST, _LARGEST = 2.0**-54, 1 - 2.0**-53


class AnonymousUniforms:
    """Any stretch of a Latin hypercube column, from a key alone. Changing this changes users' samples.

    Trial i falls in stratum `order[(a * i + b) % n]`, with a and b from the key. Each trial's draws are then
    independent, and any two trials are paired at random, which is all that a hypercube's variance rests on.
    """

    def __init__(self, seed: int, trials: int, stratified: bool) -> None:
        self._seed, self._trials, self._stratified = seed, trials, stratified

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Ints]:
        rng, trials = stream(self._seed, "", Purpose.UNIFORMS), self._trials
        factors = np.arange(1, trials + 1) if trials < 2**16 else rng.integers(1, trials, 2**16)
        return (
            rng.permutation(trials).astype(float),
            rng.random(trials),
            factors[np.gcd(factors, trials) == 1],
        )

    def of(self, key: str, count: int, chunk: range, indices: Ints) -> Floats:
        if not self._stratified:
            rng = stream(self._seed, key, Purpose.UNIFORMS)
            rng.bit_generator.advance(chunk.start * count)  # type: ignore[attr-defined]
            return np.maximum(rng.random((len(chunk), count)).T, _SMALLEST, order="C")
        return self._in_strata(*self._chosen(key, count, len(self._tables[2])), chunk, indices).reshape(
            count, -1
        )

    def of_each(self, keys: Sequence[str], chunk: range, indices: Ints) -> Floats:
        """A row for each key, as `of` gives it."""
        if not self._stratified:
            return np.concatenate([self.of(key, 1, chunk, indices) for key in keys])
        words = np.frombuffer(b"".join(map(self._digest, keys)), ">u8").reshape(-1, 3, 1)
        factor, start, offset = (
            (words[:, 0] % len(self._tables[2])),
            words[:, 1] % self._trials,
            words[:, 2] % 2**53,
        )
        return self._in_strata(factor.astype(int), start.astype(int), offset / 2**53, chunk, indices)

    def _digest(self, key: str) -> bytes:
        return hashlib.blake2b(f"{self._seed}\0{key}".encode(), digest_size=24).digest()

    def _in_strata(self, factor: Any, start: Any, offset: Any, chunk: range, indices: Ints) -> Floats:
        order, within, factors = self._tables
        strata = factors[factor] * indices + start
        strata -= strata // self._trials * self._trials  # Several times quicker than %.
        uniforms = within[chunk.start : chunk.stop] + offset
        uniforms -= uniforms >= 1
        uniforms += order[strata]
        uniforms /= self._trials
        return np.asarray(np.minimum(np.maximum(uniforms, _SMALLEST, out=uniforms), _LARGEST, out=uniforms))

    def shuffled(self, key: str, count: int) -> Ints:
        return stream(self._seed, key, Purpose.UNIFORMS).permutation(count)

    def _chosen(self, key: str, count: int, factors: int) -> tuple[Ints | int, Ints | int, Floats | float]:
        if count > 1:
            rng, shape = stream(self._seed, key, Purpose.UNIFORMS), (count, 1)
            return (
                rng.integers(factors, size=shape),
                rng.integers(self._trials, size=shape),
                rng.random(shape),
            )
        digest = int.from_bytes(self._digest(key))
        return (digest >> 128) % factors, (digest >> 64 & 2**64 - 1) % self._trials, digest % 2**53 / 2**53


@dataclass
class Tally:
    """What the draws of one recalculation leave behind."""

    block_of: Mapping[Key, int]
    block_sums: Floats
    """For each block of anonymous calls and each trial, the sum of its uniforms less a half."""
    failures: dict[Key, tuple[int, str]] = field(default_factory=dict)
    """For each cell, the first chunk in which a draw failed, and why."""


class RunDraws(Draws):
    def __init__(
        self,
        chunk: range,
        scenario: int,
        anonymous: AnonymousUniforms,
        columns: Mapping[tuple[Key, int], Floats],
        tally: Tally,
        first: int = 0,
    ) -> None:
        """`columns` are the uniforms of the calls that have their own. They and `chunk` start at trial `first`."""
        self._chunk, self._anonymous, self._columns, self._tally = chunk, anonymous, columns, tally
        self._in_run = range(first + chunk.start, first + chunk.stop)
        self._indices = np.arange(self._in_run.start, self._in_run.stop)
        self.scenario, self.trial_numbers = scenario, self._indices + 1.0
        self._counted: set[str] = set()
        tally.block_sums[:, chunk.start : chunk.stop] = 0

    def uniforms(self, draw: DrawSite, count: int) -> Floats:
        cell, rows = draw.cell, slice(self._chunk.start, self._chunk.stop)
        if count == 1 and not draw.depth and (own := self._columns.get((cell, draw.site))) is not None:
            return np.clip(own[None, rows], _SMALLEST, _LARGEST)
        key = _key_of(cell, draw)
        drawn = self._anonymous.of(key, count, self._in_run, self._indices)
        if (block := self._tally.block_of.get(cell)) is not None and key not in self._counted:
            self._counted.add(key)
            self._tally.block_sums[block, rows] += (drawn[0] if count == 1 else drawn.sum(axis=0)) - count / 2
        return drawn

    def uniforms_of_each(self, cells: Sequence[Key], draw: DrawSite) -> Floats:
        if self._columns or self._tally.block_of:
            return super().uniforms_of_each(cells, draw)
        return self._anonymous.of_each([_key_of(cell, draw) for cell in cells], self._in_run, self._indices)

    def shuffled(self, draw: DrawSite, count: int) -> Ints:
        return self._anonymous.shuffled(_key_of(draw.cell, draw), count)

    def note_failure(self, cell: Key, problem: str) -> None:
        found = (self._chunk.start, problem)
        self._tally.failures[cell] = min(self._tally.failures.get(cell, found), found)


def _key_of(cell: Key, draw: DrawSite) -> str:
    sheet, row, column = cell
    return f"{sheet}!{row},{column}#{draw.site}#{draw.invocation}"
