"""Excel's order: numbers to 15 digits, then text whatever its case, then FALSE and TRUE."""

import unicodedata
from functools import lru_cache

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.digits import difference
from corrspec.formulas.values.arrays import BLANK, LOGICAL, NUMBER, TEXT, Values

_RANK = np.zeros(256, dtype=np.int8)
_RANK[[TEXT, LOGICAL]] = 1, 2
_PUNCTUATION = ' !"#$%&()*,./:;?@[\\]^_`{|}~+<=>'
_SORTED_FIRST = {ord(char): index + 1 for index, char in enumerate(_PUNCTUATION)} | dict.fromkeys(
    map(ord, "-'")
)


@lru_cache(maxsize=65_536)
def text_key(text: str) -> str:
    """Sorts as Excel does: without case, signs before digits, and accents and hyphens only to break ties."""
    lower = text.lower()
    bare = "".join(char for char in unicodedata.normalize("NFD", lower) if not unicodedata.combining(char))
    return bare.translate(_SORTED_FIRST) + "\0" + lower.replace("-", "\uffff").replace("'", "\ufffe")


def text_keys(values: Values) -> np.ndarray:
    """`text_key` for each entry, and the key of empty text for one that is no text."""
    keys = np.full(values.numbers.shape, "", dtype=object)
    keys[...] = text_key("")
    if values.texts is not None and (is_text := values.kinds == TEXT).any():
        keys[is_text] = np.array([*map(text_key, values.texts[is_text])], dtype=object)
    return keys


def compared(first: Values, second: Values) -> Floats:
    """Below, at or above 0, entry by entry. A blank is 0, empty text or FALSE, as the other is. Errors are ignored."""
    gaps = difference(first.numbers, second.numbers)
    if first.is_numeric and second.is_numeric:
        return gaps
    own = np.where(first.kinds == BLANK, np.where(second.kinds == BLANK, NUMBER, second.kinds), first.kinds)
    other = np.where(second.kinds == BLANK, own, second.kinds)
    if (texts := (own == TEXT) & (other == TEXT)).any():
        a, b = (np.broadcast_to(text_keys(side), texts.shape)[texts] for side in (first, second))
        gaps[texts] = (a > b).astype(float) - (a < b)
    ranks = _RANK[own] - _RANK[other]
    return np.where(ranks != 0, ranks, gaps)
