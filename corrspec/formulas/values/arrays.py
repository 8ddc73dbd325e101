"""What a formula works out to, in each of some trials.

`Values` can hold anything. A single cell mostly takes a lighter form: a Python item if it is the same in every
trial, an array of finite floats with one for each trial, or `Flags`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.formulas.errors import Error
from corrspec.formulas.values.conversions import number_of_text, text_of_number

NUMBER, BLANK, LOGICAL, TEXT, FIRST_ERROR = range(5)
Item = float | str | bool | Error | None
"""One cell in one trial. None is a blank."""
Result = Any
"""An Item, an array of floats, Flags or Values. Before it is read, also a Reference or a Lambda."""

_ALL_NUMBERS = np.zeros((), dtype=np.uint8)
_KIND_OF = {float: NUMBER, type(None): BLANK, bool: LOGICAL, str: TEXT}


class Flags:
    """TRUE or FALSE in each trial. The wrapper leaves a bare array to mean numbers."""

    __slots__ = ("array",)

    def __init__(self, array: Bools) -> None:
        self.array = array


class Values:
    """Layers of shape (rows, columns, trials). The last is 1 if every trial is alike. Never change them in place."""

    __slots__ = ("_kinds", "numbers", "texts")

    def __init__(
        self, numbers: Floats, kinds: np.ndarray | None = None, texts: np.ndarray | None = None
    ) -> None:
        self.numbers = numbers
        """Always finite: 0 or 1 for a logical, and 0 for a blank, a text or an error."""
        self._kinds = kinds
        self.texts = texts
        """Objects, which are strings where the kind is TEXT. None if there is no text."""

    @staticmethod
    def of(result: Result) -> "Values":
        if isinstance(result, Values):
            return result
        if isinstance(result, Flags):
            return Values.of_logicals(result.array)
        if isinstance(result, np.ndarray):
            return Values(_three_dimensional(result))
        return Values.of_items([result], (1, 1, 1))

    @staticmethod
    def of_items(items: Sequence[Item], shape: tuple[int, int, int]) -> "Values":
        """The items go by rows, then by columns, then by trials."""
        kinds = np.array([_KIND_OF.get(type(item), item) for item in items], dtype=np.uint8).reshape(shape)
        if not kinds.any():
            return Values(np.array(items, dtype=float).reshape(shape))
        objects = np.array(items, dtype=object).reshape(shape)
        numbers = np.where((kinds == NUMBER) | (kinds == LOGICAL), objects, 0.0).astype(float)
        return Values(numbers, kinds, objects if (kinds == TEXT).any() else None)

    @staticmethod
    def of_rows(rows: Sequence[Sequence[Item]]) -> "Values":
        return Values.of_items([item for row in rows for item in row], (len(rows), len(rows[0]), 1))

    @staticmethod
    def of_numbers(numbers: Any) -> "Values":
        """Of shape (), (trials,) or (rows, columns, trials). What is not finite becomes #NUM!."""
        numbers = _three_dimensional(np.asarray(numbers, dtype=float))
        finite = np.isfinite(numbers)
        if finite.all():
            return Values(numbers)
        return Values(np.where(finite, numbers, 0.0), np.where(finite, NUMBER, Error.NUM).astype(np.uint8))

    @staticmethod
    def of_logicals(flags: Any) -> "Values":
        numbers = _three_dimensional(np.asarray(flags, dtype=float))
        return Values(numbers, np.full(numbers.shape, LOGICAL, dtype=np.uint8))

    @staticmethod
    def of_texts(texts: np.ndarray) -> "Values":
        texts = _three_dimensional(texts.astype(object, copy=False))
        return Values(np.zeros(texts.shape), np.full(texts.shape, TEXT, dtype=np.uint8), texts)

    @staticmethod
    def combined(operation: Callable[..., np.ndarray], parts: Sequence["Values"]) -> "Values":
        """`operation` takes one layer of each part, and only picks and moves entries."""
        numbers = operation(*(part.numbers for part in parts))
        if all(part._kinds is None for part in parts):
            return Values(numbers)
        texts = None
        if any(part.texts is not None for part in parts):
            texts = operation(*(_no_texts(part) if part.texts is None else part.texts for part in parts))
        return Values(numbers, operation(*(part.kinds for part in parts)), texts)

    @staticmethod
    def where(chosen: Any, if_true: "Values", if_false: "Values") -> "Values":
        return Values.combined(lambda *layers: np.where(chosen, layers[0], layers[1]), (if_true, if_false))

    @staticmethod
    def stacked(parts: Sequence["Values"], axis: int) -> "Values":
        """Down for axis 0 and across for 1. The parts must fit together."""
        trials = max(part.trials for part in parts)
        parts = [part.broadcast((*part.shape, trials)) for part in parts]
        return Values.combined(lambda *layers: np.concatenate(layers, axis), parts)

    @property
    def kinds(self) -> np.ndarray:
        """NUMBER, BLANK, LOGICAL, TEXT or an Error."""
        return np.broadcast_to(_ALL_NUMBERS, self.numbers.shape) if self._kinds is None else self._kinds

    @property
    def is_numeric(self) -> bool:
        if self._kinds is not None and not self._kinds.any():
            self._kinds = None
        return self._kinds is None

    @property
    def shape(self) -> tuple[int, int]:
        return self.numbers.shape[0], self.numbers.shape[1]

    @property
    def size(self) -> int:
        return self.numbers.shape[0] * self.numbers.shape[1]

    @property
    def trials(self) -> int:
        return self.numbers.shape[2]

    def rearranged(self, operation: Callable[[np.ndarray], np.ndarray]) -> "Values":
        """Each layer sliced, transposed, reshaped or gathered alike. It must keep three dimensions."""
        return Values.combined(operation, (self,))

    def __getitem__(self, index: Any) -> "Values":
        return self.rearranged(lambda layer: layer[index])

    def at(self, row: int, column: int) -> "Values":
        return self[row : row + 1, column : column + 1]

    def flattened(self) -> "Values":
        """As one column, row by row."""
        return self.rearranged(lambda layer: layer.reshape(-1, 1, layer.shape[2]))

    def broadcast(self, shape: tuple[int, int, int]) -> "Values":
        return (
            self
            if self.numbers.shape == shape
            else self.rearranged(lambda layer: np.broadcast_to(layer, shape))
        )

    def padded(self, shape: tuple[int, int], filler: "Item | Values" = Error.NA) -> "Values":
        """Cut or filled up to this shape."""
        own, rest = self[: shape[0], : shape[1]], Values.of(filler)
        for axis in (0, 1):
            if missing := shape[axis] - own.shape[axis]:
                gap = (own.shape[0], missing) if axis else (missing, own.shape[1])
                own = Values.stacked([own, rest.broadcast((*gap, rest.trials))], axis)
        return own

    def stretched(self, shape: tuple[int, int]) -> "Values":
        """As Excel lines up arrays: one row or column repeats, and what else is missing is #N/A."""
        wanted = tuple(1 if own == 1 else size for own, size in zip(self.shape, shape, strict=True))
        return self if wanted == self.shape else self.padded((wanted[0], wanted[1]))

    def failing(self, where: Any, error: Any) -> "Values":
        """`error`, an Error or an array of kinds, takes the place of whatever stands `where`."""
        if not np.any(where):
            return self
        kinds = np.where(where, error, self.kinds).astype(np.uint8, copy=False)
        texts = None if self.texts is None else np.broadcast_to(self.texts, kinds.shape)
        return Values(np.broadcast_to(np.where(where, 0.0, self.numbers), kinds.shape), kinds, texts)

    def first_error(self) -> np.ndarray | None:
        """For each trial the kind of the first error, row by row, or 0. None if there is none at all."""
        if self._kinds is None or not (errors := self._kinds.reshape(-1, self.trials) >= FIRST_ERROR).any():
            return None
        first = np.take_along_axis(self._kinds.reshape(errors.shape), errors.argmax(axis=0)[None], 0)[0]
        return np.where(first >= FIRST_ERROR, first, 0).astype(np.uint8)

    def item(self, row: int = 0, column: int = 0, trial: int = 0) -> Item:
        place = (row, column, trial if self.trials > 1 else 0)
        kind = NUMBER if self._kinds is None else self._kinds[place]
        if kind == TEXT:
            assert self.texts is not None
            return str(self.texts[place])
        if kind >= FIRST_ERROR:
            return Error(kind)
        return None if kind == BLANK else (bool if kind == LOGICAL else float)(self.numbers[place])

    def items(self) -> np.ndarray:
        """An object array of Items, of the same shape."""
        objects, kinds = self.numbers.astype(object), self.kinds
        for kind in np.unique(kinds[kinds != NUMBER]).tolist():
            own = kinds == kind
            if kind == TEXT:
                assert self.texts is not None
                objects[own] = self.texts[own]
            elif kind == LOGICAL:
                objects[own] = self.numbers[own].astype(bool).astype(object)
            else:
                objects[own] = np.array([None if kind == BLANK else Error(kind)], dtype=object)
        return objects

    def as_numbers(self) -> "Values":
        """As arithmetic takes them: only numbers and errors are left."""
        if self._kinds is None:
            return self
        kinds, numbers = np.where(self._kinds >= FIRST_ERROR, self._kinds, np.uint8(NUMBER)), self.numbers
        if self.texts is not None and (is_text := self._kinds == TEXT).any():
            numbers, read = numbers.copy(), np.array([*map(number_of_text, self.texts[is_text])], dtype=float)
            numbers[is_text], kinds[is_text] = (
                np.nan_to_num(read),
                np.where(np.isnan(read), Error.VALUE, NUMBER),
            )
        return Values(numbers, kinds if kinds.any() else None)

    def as_logicals(self) -> "Values":
        """As a condition takes them: only logicals and errors are left."""
        kinds = np.where(self.kinds >= FIRST_ERROR, self.kinds, np.uint8(LOGICAL))
        numbers = (self.numbers != 0).astype(float)
        if self.texts is not None and (is_text := self.kinds == TEXT).any():
            words = np.array([text.upper() for text in self.texts[is_text]], dtype=object)
            numbers[is_text] = words == "TRUE"
            kinds[is_text] = np.where((words == "TRUE") | (words == "FALSE"), LOGICAL, Error.VALUE)
        return Values(numbers, kinds)

    def as_texts(self) -> "Values":
        """As & takes them: only texts and errors are left. An error's text is empty."""
        kinds = self.kinds
        texts = np.where(kinds == TEXT, "" if self.texts is None else self.texts, "").astype(object)
        for kind, spell in ((NUMBER, text_of_number), (LOGICAL, lambda flag: "TRUE" if flag else "FALSE")):
            if (own := kinds == kind).any():
                distinct, inverse = np.unique(self.numbers[own], return_inverse=True)
                texts[own] = np.array([*map(spell, distinct.tolist())], dtype=object)[inverse]
        return Values(np.zeros(kinds.shape), np.where(kinds >= FIRST_ERROR, kinds, np.uint8(TEXT)), texts)

    def lightest(self) -> Result:
        if self.size != 1:
            return self
        if self.trials == 1:
            return self.item()
        if self.is_numeric:
            return self.numbers[0, 0]
        return Flags(self.numbers[0, 0] != 0) if (self.kinds == LOGICAL).all() else self

    def __repr__(self) -> str:
        return f"Values({self.items().tolist()})"


def as_values(answer: Any) -> Values:
    """From anything that a function may return, numpy's own types included."""
    if isinstance(answer, np.ndarray | np.generic | float) or type(answer) is int:
        kind = np.asarray(answer).dtype.kind
        if kind in "OU":
            return Values.of_texts(np.asarray(answer))
        return Values.of_logicals(answer) if kind == "b" else Values.of_numbers(answer)
    return Values.of(answer)


def failing(answer: Any, *cases: tuple[Any, Any]) -> Any:
    """`answer`, with each case's error where its mask holds. The first case that holds decides."""
    for where, error in reversed(cases):
        if where is not None and np.any(where):
            answer = as_values(answer).failing(where, error)
    return answer


def _three_dimensional(array: np.ndarray) -> np.ndarray:
    return array if array.ndim == 3 else array.reshape(1, 1, -1)


def _no_texts(values: Values) -> np.ndarray:
    return np.broadcast_to(np.array("", dtype=object), values.numbers.shape)
