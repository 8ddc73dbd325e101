"""VLOOKUP, MATCH and their relatives. Each takes a whole array of keys at once."""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from corrspec.core.arrays import Ints
from corrspec.formulas.compiling.calling import common_shape
from corrspec.formulas.compiling.declaration import Range, RangeOrArray, Tested, function
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.functions.lookup import searching
from corrspec.formulas.functions.lookup.criteria import matcher
from corrspec.formulas.functions.lookup.gathering import entries_at, part_of
from corrspec.formulas.functions.lookup.searching import Line, Search
from corrspec.formulas.values.arrays import BLANK, FIRST_ERROR, TEXT, Result, Values, failing
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import require_room, uniform

Table = Reference | Values
_LONGEST_KEY = 255
_WILDCARDS, _REGULAR_EXPRESSION = 2, 3
_ORIGIN = np.zeros((1, 1, 1), dtype=int)
_remembered = lru_cache(maxsize=64)(Line)
"""A range that no trial changes is read as the same object each time, so it is sorted once for all its lookups."""


def errors_in(values: Values) -> tuple[Any, Any]:
    """As a case for `failing`."""
    return (None, None) if values.is_numeric else (values.kinds >= FIRST_ERROR, values.kinds)


def require_no_error(table: Table) -> None:
    """A lone error stands for a table that could not be found or worked out."""
    is_lone = isinstance(table, Values) and table.size == 1 and not table.is_numeric
    if is_lone and (kind := uniform(values_of(table).kinds).item()) >= FIRST_ERROR:
        raise Failed(Error(kind))


def _line(entries: Table, keys: Values) -> Line:
    values = values_of(entries)
    require_room(*keys.shape, max(keys.trials, values.trials))
    return _remembered(values) if isinstance(entries, Reference) and values.trials == 1 else Line(values)


def _with_patterns(
    found: Ints, keys: Values, line: Line, test_for: Callable[[str], Any], backwards: bool = False
) -> Ints:
    """`test_for` gives a text's test as a pattern, or None if it is plain."""
    if keys.texts is not None:
        is_text = keys.kinds == TEXT
        for text in set(keys.texts[is_text].tolist()):
            if test := test_for(text):
                found = np.where(is_text & (keys.texts == text), line.matching(test, backwards), found)
    return found


def _wildcards(text: str) -> Any:
    """Unlike in a criterion, a ~ before an ordinary character is dropped."""
    return re.search(r"[*?~]", text) and matcher(re.sub(r"(~[*?~])|~", r"\1", text), False)


def _classic(keys: Values, entries: Table, order: int) -> tuple[Ints, list[tuple[Any, Any]]]:
    """The positions for MATCH's `order`, and the errors as cases for `failing`."""
    line, cases = _line(entries, keys), [errors_in(keys)]
    if not keys.is_numeric:
        keys = Values.where(keys.kinds == BLANK, Values.of(0.0), keys)
    if keys.texts is not None:
        lengths = np.vectorize(len, otypes=[int])(np.where(keys.kinds == TEXT, keys.texts, ""))
        cases.append((lengths > _LONGEST_KEY, Error.VALUE))
    if order:
        found = line.find(
            keys, partial(searching.ascending, length=entries.size) if order > 0 else searching.descending
        )
    else:
        found = _with_patterns(line.find(keys, searching.exactly), keys, line, _wildcards)
    return found, [*cases, (found < 0, Error.NA)]


@function("MATCH", empty_is_blank=("order",))
def match(keys: Tested, entries: Range, order: float = 1.0) -> Any:
    require_no_error(entries)
    if min(entries.shape) > 1:
        return failing(Values.of(Error.NA).broadcast(keys.numbers.shape), errors_in(keys))
    found, cases = _classic(keys, entries, int(np.sign(order)))
    return failing(Values(found + 1.0), *cases)


def _table_lookup(axis: int) -> Callable[..., Any]:
    """The keys run down the table for axis 0, and across it for 1."""

    def look_up(keys: Tested, table: Range, index: Tested, is_sorted: bool = True) -> Any:
        require_no_error(table)
        shape, (height, width) = common_shape([keys, index]), table.shape
        keys, index = keys.stretched(shape), index.as_numbers().stretched(shape)
        first = part_of(table, 0, 0, (1, width) if axis else (height, 1))
        found, cases = _classic(keys, first, int(is_sorted))
        if isinstance(table, Values) and table.size == 1:
            cases.insert(-1, ((table.kinds == TEXT) & (found < 0), Error.VALUE))
        breadth = table.shape[1 - axis]
        offsets = np.clip(index.numbers - 1, 0, breadth - 1).astype(int)
        rows, columns = (offsets, found) if axis else (found, offsets)
        return failing(
            entries_at(table, rows, columns, found >= 0),
            cases[0],
            errors_in(index),
            *cases[1:],
            (index.numbers < 1, Error.VALUE),
            (index.numbers >= breadth + 1, Error.REF),
        )

    return look_up


function("VLOOKUP", empty_is_blank=("is_sorted",))(_table_lookup(0))
function("HLOOKUP", empty_is_blank=("is_sorted",))(_table_lookup(1))


@function("LOOKUP")
def lookup(keys: Tested, table: RangeOrArray, results: RangeOrArray | None = None) -> Any:
    require_no_error(table)
    height, width = table.shape
    shape = (1, width) if width > height else (height, 1)
    found, cases = _classic(keys, part_of(table, 0, 0, shape), 1)
    if results is None:
        results = part_of(table, height - shape[0], width - shape[1], shape)
    if min(results.shape) > 1:
        return Error.NA
    if isinstance(results, Reference) and found.max() >= results.size:
        raise Unsupported("LOOKUP finds a position beyond its range of results. Make both ranges as long.")
    return failing(_along(results, int(results.shape[0] == 1), found), *cases)


def _along(results: Table, axis: int, found: Ints) -> Values:
    """From the first column for axis 0, and the first row for 1."""
    rows, columns = (_ORIGIN, found) if axis else (found, _ORIGIN)
    return entries_at(results, rows, columns, (found >= 0) & (found < results.shape[axis]))


def _modern(keys: Values, entries: Table, mode: int, direction: int) -> Ints:
    require_no_error(entries)
    is_binary, is_pattern = abs(direction) == 2, mode in (_WILDCARDS, _REGULAR_EXPRESSION)
    if min(entries.shape) > 1 or not -1 <= mode <= 3 or abs(direction) not in (1, 2):
        raise Failed(Error.VALUE)
    if is_binary and is_pattern:
        raise Failed(Error.VALUE)
    line, backwards = _line(entries, keys), direction < 0
    search: Search = partial(searching.exactly, backwards=backwards)
    if is_binary:
        search = partial(searching.by_halves, side=mode, is_descending=backwards)
    elif abs(mode) == 1:
        search = partial(searching.nearest, side=mode, backwards=backwards)
    found = line.find(keys, search)
    if not is_pattern:
        return found
    try:
        test_for = _wildcards if mode == _WILDCARDS else lambda text: re.compile(text).search
        return _with_patterns(found, keys, line, test_for, backwards)
    except re.error:
        uniform(keys.as_texts().texts)
        raise Failed(Error.VALUE) from None


@function("XMATCH")
def xmatch(keys: Tested, entries: RangeOrArray, mode: int = 0, direction: int = 1) -> Any:
    found = _modern(keys, entries, mode, direction)
    return failing(Values(found + 1.0), errors_in(keys), (found < 0, Error.NA))


@function("XLOOKUP")
def xlookup(
    keys: Tested,
    entries: RangeOrArray,
    results: RangeOrArray,
    otherwise: RangeOrArray | None = None,
    mode: int = 0,
    direction: int = 1,
) -> Result:
    if keys.size == 1:
        require_no_error(keys)
    found, (height, width) = _modern(keys, entries, mode, direction), results.shape
    axis = int(entries.shape[1] > 1 or (entries.size == 1 and height > 1))
    if results.shape[axis] != entries.size:
        require_no_error(results)
        return Error.VALUE
    if keys.size > 1:
        picked = _along(results, axis, found)
        if otherwise is not None:
            spare = values_of(otherwise)
            picked = Values.where(found < 0, spare if spare.shape == keys.shape else spare.at(0, 0), picked)
        return failing(picked, errors_in(keys))
    position = found[0, 0]
    if uniform(position < 0):
        return Error.NA if otherwise is None else otherwise
    return part_of(results, 0, position, (height, 1)) if axis else part_of(results, position, 0, (1, width))
