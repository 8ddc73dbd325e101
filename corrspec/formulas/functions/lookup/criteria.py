"""Criteria such as ">5" and "a*", as COUNTIF and the database functions read them."""

import operator
import re
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.core.digits import compared_by
from corrspec.formulas.compiling.concatenation import PrefixedNumbers
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import BLANK, LOGICAL, NUMBER, TEXT, Item, Values
from corrspec.formulas.values.comparison import text_key
from corrspec.formulas.values.conversions import number_of_text
from corrspec.formulas.values.memo import memo_of
from corrspec.formulas.values.trials import require_room

_ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_SIGNS = ("<>", *_ORDERS, "=", "")
_WORDS: dict[str, Item] = {"TRUE": True, "FALSE": False} | {error.text: error for error in Error}


def meeting(cells: Values, criterion: Values, by_beginning: bool = False) -> Bools:
    """Which of the cells meet a criterion, which may differ in each trial.

    `by_beginning` is the database functions' rule: text with no sign before it need only begin a cell's.
    """
    trials = max(cells.trials, criterion.trials)
    require_room(*cells.shape, trials)
    if isinstance(criterion, PrefixedNumbers) and criterion.prefix in _SIGNS:
        return _meeting_numbers(cells, criterion.prefix, criterion.source)
    if criterion.is_numeric:
        return _meeting_numbers(cells, "", criterion.numbers[0, 0])
    if criterion.trials == 1:
        return _meeting_one(cells, *_parsed(criterion.item()), by_beginning)

    # Trials go together if they have the same criterion, or the same sign before a number.
    groups: dict[tuple[str, Any, type], list[int]] = defaultdict(list)
    bounds = np.zeros(trials)
    for trial, item in enumerate(criterion.items().ravel().tolist()):
        sign, operand = _parsed(item)
        if type(operand) is float:
            bounds[trial], operand = operand, None
        groups[sign, operand, type(operand)].append(trial)
    met = np.empty((*cells.shape, trials), dtype=bool)
    for (sign, operand, _), group in groups.items():
        own = cells[:, :, group] if cells.trials > 1 else cells
        met[:, :, group] = (
            _meeting_numbers(own, sign, bounds[group])
            if operand is None
            else _meeting_one(own, sign, operand, by_beginning)
        )
    return met


def _parsed(criterion: Item) -> tuple[str, Item]:
    if not isinstance(criterion, str):
        return "", 0.0 if criterion is None else criterion
    sign = next(sign for sign in _SIGNS if criterion.startswith(sign))
    rest = criterion[len(sign) :]
    number = number_of_text(rest)
    return sign, _WORDS.get(rest.upper(), rest) if number is None else number


def _meeting_numbers(cells: Values, sign: str, bounds: Any) -> Bools:
    met = compared_by(_ORDERS.get(sign, operator.eq), _numbers_in(cells, with_text=sign in ("", "=")), bounds)
    return ~met if sign == "<>" else met


def _numbers_in(cells: Values, with_text: bool) -> Floats:
    """NaN for all else. Only in a test for equality does text count as the number that it spells."""
    if cells.is_numeric:
        return cells.numbers
    memo, key = memo_of(cells.kinds), (_numbers_in, with_text)
    if (known := memo.get(key)) is None or known[0] is not cells.numbers:
        others = _of_each_text(cells, number_of_text, np.nan) if with_text else np.nan
        known = memo[key] = cells.numbers, np.where(cells.kinds == NUMBER, cells.numbers, others)
    return np.asarray(known[1])


def _meeting_one(cells: Values, sign: str, operand: Item, by_beginning: bool) -> Bools:
    if type(operand) is float:
        return _meeting_numbers(cells, sign, operand)
    holds, kinds = _ORDERS.get(sign, operator.eq), cells.kinds
    if isinstance(operand, bool):
        met = (kinds == LOGICAL) & holds(cells.numbers, operand)
    elif isinstance(operand, Error):
        met = (kinds > TEXT) & holds(kinds, operand)
    elif not operand:
        met = (kinds == BLANK) & (sign not in _ORDERS)
        if not sign:
            met |= _of_each_text(cells, operator.not_, False)
    elif sign in _ORDERS:
        bound = text_key(str(operand))
        met = _of_each_text(cells, lambda text: holds(text_key(text), bound), False)
    else:
        met = _of_each_text(cells, matcher(str(operand), by_beginning and not sign), False)
    return ~met if sign == "<>" else met


def _of_each_text(cells: Values, work: Callable[[str], Any], otherwise: Any) -> np.ndarray:
    """`work` is called once for each distinct text."""
    results = np.full(cells.numbers.shape, otherwise)
    if cells.texts is not None:
        is_text = cells.kinds == TEXT
        texts = cells.texts[is_text].tolist()
        known = {text: otherwise if (result := work(text)) is None else result for text in set(texts)}
        results[is_text] = np.fromiter(map(known.__getitem__, texts), results.dtype, len(texts))
    return results


@lru_cache(maxsize=1024)
def matcher(pattern: str, may_go_on: bool) -> Callable[[str], bool]:
    """? is any character, * is any run of them, and ~ makes the next one plain."""
    pieces = [""]
    for token in re.findall(r"~[*?~]|.", pattern.lower(), re.DOTALL):
        if token == "*":
            pieces.append("")
        else:
            pieces[-1] += "." if token == "?" else re.escape(token[-1])
    pieces[-1] += "" if may_go_on else r"\Z"
    first, *later = (re.compile(piece, re.DOTALL) for piece in pieces)

    def matches(text: str) -> bool:
        # Each piece takes the first place that fits it, so many stars cost no backtracking.
        text = text.lower()
        found = first.match(text)
        for piece in later:
            found = found and piece.search(text, found.end())
        return found is not None

    return matches
