"""CONCATENATE, CONCAT and TEXTJOIN."""

from collections.abc import Sequence
from itertools import chain, cycle
from typing import Any

import numpy as np

from corrspec.formulas.compiling.concatenation import LONGEST_TEXT, joined, lengths_of
from corrspec.formulas.compiling.declaration import Range, elementwise, function
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import BLANK, Values, failing
from corrspec.formulas.values.reference import Reference
from corrspec.formulas.values.trials import require_room


def within_limit(texts: Any, error: Error = Error.VALUE) -> Any:
    """An array or a list of texts, with an error for each that no cell could hold."""
    texts = np.asarray(texts, dtype=object)
    return failing(texts, (lengths_of(texts) > LONGEST_TEXT, error))


elementwise("CONCATENATE")(joined)


def _entries(arguments: Sequence[Reference | Values], with_blanks: bool) -> tuple[list[list[str]], Any]:
    """For each trial, all their texts row by row, and the kind of the first error."""
    parts = []
    for argument in arguments:
        for values in argument.parts() if isinstance(argument, Reference) else [argument]:
            values = values.flattened()
            parts.append(values if with_blanks else values[(values.kinds != BLANK).any(axis=(1, 2))])
    require_room(sum(part.size for part in parts), 1, max(part.trials for part in parts))
    whole = Values.stacked([part.as_texts() for part in parts], 0)
    assert whole.texts is not None
    return whole.texts[:, 0].T.tolist(), whole.first_error() if whole.size else None


def _joined(texts: list[str], delimiters: list[str]) -> str:
    """It stops soon after it is too long, since long delimiters could fill the memory."""
    if len(delimiters) == 1 and len(texts) * len(delimiters[0]) <= LONGEST_TEXT:
        return delimiters[0].join(texts)[: LONGEST_TEXT + 1]
    pieces, length = [], 0
    for before, text in zip(chain([""], cycle(delimiters)), texts, strict=False):
        pieces.append(before + text)
        if (length := length + len(pieces[-1])) > LONGEST_TEXT:
            break
    return "".join(pieces)


@function("CONCAT")
def concat(first: Range, *others: Range) -> Any:
    trials, errors = _entries((first, *others), with_blanks=False)
    return failing(within_limit([_joined(texts, [""]) for texts in trials]), (errors, errors))


@function("TEXTJOIN")
def text_join(delimiter: Range, skips_empty: bool = True, *arguments: Range) -> Any:
    if not arguments:
        return Error.VALUE
    delimiters, first_errors = _entries([delimiter], with_blanks=True)
    trials, errors = _entries(arguments, with_blanks=not skips_empty)
    if skips_empty:
        trials = [[*filter(None, texts)] for texts in trials]
    texts = [
        _joined(trials[trial % len(trials)], delimiters[trial % len(delimiters)])
        for trial in range(max(len(trials), len(delimiters)))
    ]
    return failing(within_limit(texts), (first_errors, first_errors), (errors, errors))
