"""Finds keys in a row or column, as Excel's lookups do. Numbers are compared exactly, and not to 15 digits.

A search takes keys of one kind as codes of shape (keys, trials), and gives positions from 0, or -1 for none.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.formulas.values.arrays import BLANK, FIRST_ERROR, LOGICAL, NUMBER, TEXT, Values
from corrspec.formulas.values.comparison import text_key

KINDS_IN_ORDER = (NUMBER, TEXT, LOGICAL, BLANK)
RANKS = np.full(256, 3, dtype=np.int8)
"""By kind, in the order of a sort: errors come after the logicals, and blanks last."""
RANKS[list(KINDS_IN_ORDER)] = 0, 1, 2, 4


def coded(values: Values) -> tuple[Floats, list[str]]:
    """Numbers that order the entries of each kind. A text's is its position in the list of sorted keys."""
    if values.texts is None or not (is_text := values.kinds == TEXT).any():
        return values.numbers, []
    texts = values.texts[is_text].tolist()
    keys = {text: text_key(text) for text in set(texts)}
    words = sorted(set(keys.values()))
    positions = {word: position for position, word in enumerate(words)}
    codes = values.numbers.copy()
    codes[is_text] = [positions[keys[text]] for text in texts]
    return codes, words


class Line:
    """The entries that are searched. Its layers have the shape (entries, trials)."""

    def __init__(self, values: Values) -> None:
        self.values = values = values.flattened()
        codes, self._words = coded(values)
        self.codes, self.kinds, self.is_constant = codes[:, 0], values.kinds[:, 0], values.trials == 1
        self._sorted: dict[int, tuple[Floats, Ints, bool]] = {}

    def find(self, keys: Values, search: "Search") -> Ints:
        """Of shape (rows, columns, trials), as the keys are. An error is never found."""
        flat = keys.flattened()
        if flat.is_numeric:
            return search(self, NUMBER, flat.numbers[:, 0]).reshape(*keys.shape, -1)
        codes, words = coded(flat)
        found = np.full((keys.size, max(keys.trials, self.values.trials)), -1)
        for kind in np.unique(flat.kinds[flat.kinds < FIRST_ERROR]).tolist():
            here = flat.kinds[:, 0] == kind
            own = np.where(here, codes[:, 0], 0)
            if kind == TEXT:
                own = np.array([*map(self._code_of, words)])[own.astype(int)]
            found = np.where(here, search(self, kind, own), found)
        return found.reshape(*keys.shape, -1)

    def matching(self, matches: Callable[[str], Any], backwards: bool) -> Ints:
        """For each trial, the first text that `matches`."""
        flags = np.zeros(self.kinds.shape, dtype=bool)
        if self.values.texts is not None:
            texts = self.values.texts[:, 0][self.kinds == TEXT].tolist()
            answers = {text: bool(matches(text)) for text in set(texts)}
            flags[self.kinds == TEXT] = [answers[text] for text in texts]
        return _first(flags, backwards)

    def sorted(self, kind: int) -> tuple[Floats, Ints, bool]:
        """For a constant line: the codes of a kind in order, their positions, and whether they stood so."""
        if kind not in self._sorted:
            positions = np.flatnonzero(self.kinds[:, 0] == kind)
            order = positions[np.argsort(self.codes[positions, 0], kind="stable")]
            self._sorted[kind] = self.codes[order, 0], order, np.array_equal(order, positions)
        return self._sorted[kind]

    def _code_of(self, word: str) -> float:
        position = bisect_left(self._words, word)
        return position if self._words[position : position + 1] == [word] else position - 0.5


Search = Callable[[Line, int, Floats], Ints]


def exactly(line: Line, kind: int, keys: Floats, backwards: bool = False) -> Ints:
    if not line.is_constant:
        own = line.kinds == kind
        return np.array([_first(own & (line.codes == key), backwards) for key in keys])
    codes, positions, _ = line.sorted(kind)
    if not len(codes):
        return np.full(keys.shape, -1)
    places = np.searchsorted(codes, keys, "right") - 1 if backwards else np.searchsorted(codes, keys)
    return np.where(codes.take(places, mode="clip") == keys, positions.take(places, mode="clip"), -1)


def nearest(line: Line, kind: int, keys: Floats, side: int, backwards: bool) -> Ints:
    """In any order: the key, or else the next entry above it for a `side` of 1, or below it for -1."""
    found = _nearest_of_kind(line, kind, keys, side, backwards)
    for other in KINDS_IN_ORDER[KINDS_IN_ORDER.index(kind) :: side][1:]:
        if found.min() < 0:
            beyond = _nearest_of_kind(line, other, np.full((1, 1), -side * np.inf), side, backwards)
            found = np.where(found < 0, beyond, found)
    return found


def _nearest_of_kind(line: Line, kind: int, keys: Floats, side: int, backwards: bool) -> Ints:
    if line.is_constant:
        codes = np.append(line.sorted(kind)[0], np.nan)
        places = np.searchsorted(codes, keys) if side > 0 else np.searchsorted(codes, keys, "right") - 1
        return exactly(line, kind, codes[places], backwards)
    signed = np.where(line.kinds == kind, side * line.codes, np.inf)
    closest = [np.where(signed >= side * key, signed, np.inf).min(axis=0) for key in keys]
    return exactly(line, kind, side * np.array(closest), backwards)


def ascending(line: Line, kind: int, keys: Floats, length: int) -> Ints:
    """The binary search of VLOOKUP and MATCH, in `length` entries of which the line may hold only the first.

    From an entry of another kind it moves on to the next of the key's, and from an equal one to the last of its
    run. In sorted data that is the last entry up to the key. In other data the path decides.
    """
    if line.is_constant:
        codes, positions, in_order = line.sorted(kind)
        if in_order:
            return np.append(-1, positions)[np.searchsorted(codes, keys, "right")]
    elif kind == NUMBER and line.values.is_numeric and (line.codes[1:] >= line.codes[:-1]).all():
        return _bisected(line.codes, np.nextafter(keys, np.inf)) - 1
    own, (count, trials) = line.kinds == kind, line.kinds.shape
    following, each = _next_where(own), np.arange(trials)
    is_repeated = (following[1:] < count) & (
        line.codes[np.minimum(following[1:], count - 1), each] == line.codes
    )
    end_of_run = _next_where(own & ~is_repeated)
    shape = np.broadcast(keys, each).shape
    low, high, found = np.zeros(shape, dtype=int), np.full(shape, length - 1), np.full(shape, -1)
    while (is_open := low <= high).any():
        middle = (low + high) // 2
        place = following[np.clip(middle, 0, count), each]
        code = line.codes[np.minimum(place, count - 1), each]
        fits = is_open & (place <= high) & (place < count) & (code <= keys)
        is_equal = fits & (code == keys)
        found = np.where(is_equal, end_of_run[place, each], np.where(fits, place, found))
        low, high = np.where(fits, place + 1, low), np.where(is_equal, -1, np.where(fits, high, middle - 1))
    return found


def descending(line: Line, kind: int, keys: Floats) -> Ints:
    """MATCH with -1 goes from the start, and stops at the key or before the first entry below it."""
    own, (count, trials) = line.kinds == kind, line.kinds.shape
    least, each = np.minimum.accumulate(np.where(own, line.codes, np.inf)), np.arange(trials)
    stop = _bisected(-least, -keys)
    latest = np.maximum.accumulate(np.where(own, np.arange(count)[:, None], -1))
    is_equal = least[np.minimum(stop, count - 1), each] == keys
    return np.where(is_equal, stop, np.where(stop > 0, latest[stop - 1, each], -1))


def by_halves(line: Line, kind: int, keys: Floats, side: int, is_descending: bool) -> Ints:
    """The binary search of XLOOKUP, which orders the kinds as a sort does. `side` is as for `nearest`, or 0."""
    codes = np.where(line.kinds == kind, line.codes, np.copysign(np.inf, RANKS[line.kinds] - RANKS[kind]))
    codes, (count, trials) = codes[::-1] if is_descending else codes, codes.shape
    place = _bisected(codes, keys)
    is_equal = codes[np.minimum(place, count - 1), np.arange(trials)] == keys
    place = np.where(is_equal, place, place + min(side, 0) if side else -1)
    return np.where((place < 0) | (place >= count), -1, count - 1 - place if is_descending else place)


def _bisected(codes: Floats, keys: Floats) -> Ints:
    """How many entries lie below each key, if they are in order."""
    count, each = len(codes), np.arange(codes.shape[1])
    low = np.zeros(np.broadcast(keys, each).shape, dtype=int)
    high = low + count
    while (is_open := low < high).any():
        middle = (low + high) // 2
        is_below = is_open & (codes[np.minimum(middle, count - 1), each] < keys)
        low, high = np.where(is_below, middle + 1, low), np.where(is_below, high, middle)
    return low


def _next_where(flags: Bools) -> Ints:
    """For each position, and one beyond, the first from there on that is flagged, or the number of entries."""
    count, trials = flags.shape
    positions = np.vstack([np.where(flags, np.arange(count)[:, None], count), np.full(trials, count)])
    return np.minimum.accumulate(positions[::-1])[::-1]


def _first(flags: Bools, backwards: bool) -> Ints:
    positions = len(flags) - 1 - flags[::-1].argmax(axis=0) if backwards else flags.argmax(axis=0)
    return np.where(flags.any(axis=0), positions, -1)
