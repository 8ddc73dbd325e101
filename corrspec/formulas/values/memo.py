"""Keeps what was worked out from an object for just as long as that object lives."""

import weakref
from typing import Any

_MEMOS: dict[int, dict[Any, Any]] = {}


def memo_of(owner: Any) -> dict[Any, Any]:
    """The owner need not be hashable. Nothing that is put in may refer to it, or it would never be freed."""
    if (memo := _MEMOS.get(id(owner))) is None:
        memo = _MEMOS.setdefault(id(owner), {})
        weakref.finalize(owner, _MEMOS.pop, id(owner), None)
    return memo
