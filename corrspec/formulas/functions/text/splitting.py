"""TEXTSPLIT, TEXTBEFORE and TEXTAFTER."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import AnyScalar, Array, Text, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.values.arrays import Item, Values
from corrspec.formulas.values.trials import require_room, uniform_values

_NOT_AVAILABLE = Values.of(Error.NA)


def _delimiters(given: Values) -> list[str]:
    items = uniform_values(given.as_texts()).items().ravel().tolist()
    if error := next((item for item in items if isinstance(item, Error)), None):
        raise Failed(error)
    return items


def _pattern(delimiters: list[str], ignores_case: int) -> re.Pattern[str]:
    if ignores_case not in (0, 1):
        raise Failed(Error.VALUE)
    return re.compile("|".join(map(re.escape, delimiters)), re.IGNORECASE if ignores_case else 0)


@function("TEXTSPLIT", varies_in_size=True)
def text_split(
    text: str,
    across: Array | None = None,
    down: Array | None = None,
    skips_empty: bool = False,
    ignores_case: int = 0,
    filler: AnyScalar = _NOT_AVAILABLE,
) -> Any:
    between_columns, between_rows = ([] if given is None else _delimiters(given) for given in (across, down))
    if not text or "" in between_columns + between_rows or not between_columns + between_rows:
        return Error.VALUE

    def pieces(whole: str, delimiters: list[str]) -> list[str]:
        found = _pattern(delimiters, ignores_case).split(whole) if delimiters else [whole]
        return [piece for piece in found if piece or not skips_empty]

    rows = [row for line in pieces(text, between_rows) if (row := pieces(line, between_columns))]
    if not rows:
        return Error.CALC
    width = max(map(len, rows))
    require_room(len(rows), width, filler.trials)
    padded: list[list[Item]] = [[*row, *[None] * (width - len(row))] for row in rows]
    is_filled = np.arange(width)[:, None] < np.array([*map(len, rows)])[:, None, None]
    return Values.where(is_filled, Values.of_rows(padded), filler)


def _span(text: str, pattern: re.Pattern[str], instance: int, end_matches: int) -> tuple[int, int] | None:
    """Where the delimiter stands. A negative instance counts from the end."""
    if not pattern.pattern:
        return (0, 0) if instance > 0 else (len(text), len(text))
    if instance > 0:
        spans = [found.span() for found in pattern.finditer(text)] + [(len(text), len(text))] * end_matches
    else:
        spans, end = [], len(text)
        for start in range(len(text) - 1, -1, -1):
            if found := pattern.match(text, start, end):
                spans.append(found.span())
                end = start
        spans += [(0, 0)] * end_matches
    return spans[abs(instance) - 1] if abs(instance) <= len(spans) else None


def _one_side(cut: Callable[[str, int, int], str]) -> Callable[..., Any]:
    def side(
        texts: Text,
        delimiter: Array,
        instance: float | None = None,
        ignores_case: int = 0,
        end_matches: int = 0,
        otherwise: AnyScalar = _NOT_AVAILABLE,
    ) -> Any:
        delimiters = _delimiters(delimiter)
        pattern, wanted = _pattern(delimiters, ignores_case), 1 if instance is None else int(instance // 1)
        if wanted == 0 or end_matches not in (0, 1):
            return Error.VALUE
        # Only if it is given an instance does Excel mind a text that is too short to hold it.
        shortest = 0 if instance is None else max(abs(wanted), min(map(len, delimiters)))
        answers: dict[str, Item] = {}
        for text in set(texts):
            if 0 < len(text) < shortest:
                answers[text] = Error.VALUE
            else:
                span = _span(text, pattern, wanted, end_matches)
                answers[text] = cut(text, *span) if span else None
        items = [answers[text] for text in texts]
        is_missing = np.array([item is None for item in items])
        return Values.where(is_missing, otherwise, Values.of_items(items, (1, 1, len(items))))

    return side


function("TEXTBEFORE")(_one_side(lambda text, start, _: text[:start]))
function("TEXTAFTER")(_one_side(lambda text, _, end: text[end:]))
