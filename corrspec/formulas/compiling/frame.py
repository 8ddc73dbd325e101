"""What a formula sees while it is worked out: its cell, its trials, its names and the other cells' values."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.formulas.addresses import LAST_COLUMN, LAST_ROW, Area, Key
from corrspec.formulas.book import ModelBook
from corrspec.formulas.compiling.calling import Closure
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.formulas.syntax.operands import Operand
from corrspec.formulas.values.arrays import Flags, Result, Values
from corrspec.formulas.values.reference import Fold, Reference
from corrspec.formulas.values.spills import Spill
from corrspec.formulas.values.trials import Split, require_room
from corrspec.formulas.values.work_limit import DEEP_CALL, spend, work

Code = Callable[["Frame"], Result]
OMITTED = Values.of(None)
"""What a LAMBDA's parameter holds if no argument was given for it."""
_DEEPEST_CALLS = 1024
_DEEPEST_WITHOUT_RECURSION = 5
_LONG_ROWS, _LONG_COLUMNS = 4096, 256
_MODULUS, _MULTIPLIER = 2**127 - 1, 0x9E3779B97F4A7C15


class Missing(Exception):
    """A formula came upon cells that have not been worked out yet."""

    def __init__(self, cells: list[Key]) -> None:
        self.cells = cells


class NotAsOne(Exception):
    """Copies of a formula cannot be worked out together, since it matters where each stands."""


class _EveryCell:
    """Stands for a place that differs among the copies of a formula, and refuses to be looked at."""

    def _refuse(self, *_: object) -> Any:
        raise NotAsOne

    __bool__ = __getitem__ = __iter__ = __len__ = _refuse


EVERY_CELL: Any = _EveryCell()
NO_SHEET = ""
"""That of a cell which holds, for a block of copies, the values that each of them reads."""


class DrawSite(NamedTuple):
    """Which call is drawing."""

    cell: Key
    site: int
    depth: int = 0
    invocation: int = 0


class Surroundings(Protocol):
    """One calculation of a workbook, over a chunk of trials."""

    book: ModelBook
    graph: Any
    draws: Any

    def read(self, frame: "Frame", area: Area) -> Values: ...

    def fold(self, frame: "Frame", area: Area, operation: np.ufunc) -> Fold | None: ...

    def reference(self, frame: "Frame", text: str) -> Result: ...

    def entries(self, table: TableLayout) -> Values: ...


class Frame:
    __slots__ = (
        "cell",
        "chosen",
        "depth",
        "invocation",
        "names",
        "operands",
        "pairs_arrays",
        "site",
        "surroundings",
        "trials",
        "values",
    )

    def __init__(self, surroundings: Surroundings, values: dict[Any, Result], trials: int) -> None:
        self.surroundings, self.values, self.trials = surroundings, values, trials
        self.cell: Key = ("", 1, 1)
        self.operands: list[Operand] = []
        self.names: dict[str, Result] = {}
        self.chosen: Ints | None = None
        """Which of the chunk's trials these are, unless they are all of them."""
        self.site = 0
        """The call that is drawing, or calling a LAMBDA."""
        self.depth = self.invocation = 0
        """How many LAMBDA calls are under way, and a number for the way to the innermost, which keeps its draws apart."""
        self.pairs_arrays = False
        """Whether the formula may line a range up with an array, or count its blanks by arithmetic."""

    @property
    def book(self) -> ModelBook:
        return self.surroundings.book

    @property
    def host(self) -> Any:
        return self.surroundings.graph.host

    @property
    def draws(self) -> Any:
        return self.surroundings.draws

    @property
    def draw_site(self) -> DrawSite:
        return DrawSite(self.cell, self.site, self.depth, self.invocation)

    def part(self, node: tree.Node, cell: Key) -> tuple["Frame", Code]:
        """The code of a part of that cell's formula, and the frame to run it in."""
        compiled = self.surroundings.graph.part(node, cell)
        if compiled.shape.problem:
            raise Unsupported(compiled.shape.problem)
        return self.at(cell, compiled.operands), compiled.shape.code

    def read(self, area: Area) -> Values:
        return self.surroundings.read(self, area)

    def length_read(self, length: int, axis: int) -> int:
        """How many of a range's rows, for axis 0, or columns are read. The rest are blank."""
        long, whole = (_LONG_COLUMNS, LAST_COLUMN) if axis else (_LONG_ROWS, LAST_ROW)
        is_whole = length >= whole // 2
        if length <= long or (self.pairs_arrays and not is_whole):
            return length
        used = self.surroundings.graph.extent[axis]
        return min(
            length, max(0 if is_whole else long, used + (long if self.surroundings.graph.growth else 1))
        )

    def fold(self, area: Area, operation: np.ufunc) -> Fold | None:
        return self.surroundings.fold(self, area, operation)

    def reference(self, text: str) -> Result:
        """What an address, a defined name or a table's part means from this cell, or #REF!."""
        return self.surroundings.reference(self, text)

    def spill(self, anchor: Key) -> Spill:
        return self.values[(anchor,)]

    def uniforms(self, rows: int = 1, columns: int = 1) -> Floats:
        """The random numbers of the call at hand, of shape (rows, columns, trials), between 0 and 1."""
        require_room(rows, columns, self.trials)
        drawn = self.surroundings.draws.uniforms(self.draw_site, rows * columns).reshape(rows, columns, -1)
        return drawn if self.chosen is None or drawn.shape[2] == 1 else drawn[:, :, self.chosen]

    def at(self, cell: Key, operands: list[Operand]) -> "Frame":
        other = self.copy()
        other.cell, other.operands = cell, operands
        return other

    def copy(self) -> "Frame":
        other = Frame.__new__(Frame)
        for field in Frame.__slots__:
            setattr(other, field, getattr(self, field))
        return other

    def with_names(self, names: dict[str, Result]) -> "Frame":
        other = self.copy()
        other.names = _Inner(names, self.names)
        return other

    def among(self, trials: Ints) -> "Frame":
        other = self.copy()
        other.trials, other.chosen = len(trials), trials if self.chosen is None else self.chosen[trials]
        other.values, other.names = Among(self.values, trials), Among(self.names, trials)
        return other


class _Inner(dict[str, Result]):
    def __init__(self, own: dict[str, Result], outer: dict[str, Result]) -> None:
        super().__init__(own)
        self._outer = outer

    def __missing__(self, name: str) -> Result:
        return self._outer[name]


class Among(dict[Any, Result]):
    """Values in some of the trials, each taken when it is first asked for."""

    def __init__(self, whole: dict[Any, Result], trials: Ints) -> None:
        self._whole, self._trials = whole, trials

    def __missing__(self, key: Any) -> Result:
        value, trials = self._whole[key], self._trials
        if type(value) is np.ndarray:
            value = value[trials] if len(value) > 1 else value
        elif isinstance(value, Flags):
            value = Flags(value.array[trials]) if len(value.array) > 1 else value
        elif isinstance(value, Values):
            value = value[:, :, trials].lightest() if value.trials > 1 else value
        elif isinstance(value, Spill | Reference):
            value = value.among(trials)
        elif isinstance(value, LambdaClosure):
            value = LambdaClosure(value.frame.among(trials), value.parameters, value.body)
        self[key] = value
        return value


class LambdaClosure(Closure):
    def __init__(self, frame: Frame, parameters: list[tuple[str, bool]], body: Code) -> None:
        """`parameters` are each a name, and whether it may be left out."""
        self.frame, self.parameters, self.body = frame, parameters, body
        self.parameter_count = len(parameters)

    def takes(self, count: int) -> bool:
        return count <= len(self.parameters) and all(optional for _, optional in self.parameters[count:])

    def __call__(self, *arguments: Result, caller: Frame | None = None, call: tuple[int, ...] = ()) -> Result:
        """An error value is returned, and not raised.

        `call` tells this call from the caller's others. A count would not do: a formula that starts again for
        some of the trials must draw the same numbers as before.
        """
        if not self.takes(len(arguments)):
            return Error.VALUE
        left_out, caller = self.parameters[len(arguments) :], caller or self.frame
        given = (*arguments, *[OMITTED] * len(left_out))
        frame = self.frame.with_names(
            {name: value for (name, _), value in zip(self.parameters, given, strict=True)}
        )
        frame.depth, frame.invocation = caller.depth + 1, caller.invocation
        spend(1 if frame.depth <= _DEEPEST_WITHOUT_RECURSION else DEEP_CALL)
        for number in call:
            frame.invocation = invocation_within(frame.invocation, number)
        try:
            return Error.NUM if frame.depth > _DEEPEST_CALLS else self.body(frame)
        except Failed as failure:
            return failure.error


def invocation_within(invocation: int, number: int) -> int:
    return (invocation * _MULTIPLIER + number + 2) % _MODULUS


def fetched(values: dict[Any, Result], cells: list[Any]) -> list[Result]:
    """All that are still to be worked out are asked for at once."""
    try:
        return [values[cell] for cell in cells]
    except Missing:
        missing = []
        for cell in cells:
            try:
                values[cell]
            except Missing as lacking:
                missing += lacking.cells
        raise Missing(missing) from None


def in_groups(code: Code, frame: Frame, split: Split) -> tuple[list[Result], list[Ints]]:
    """What `code` gives in each group of trials that it can take together, and those groups."""
    waiting, parts, groups, missing = split.groups(), [], [], []
    before = most = work.steps
    while waiting:
        group, work.steps = waiting.pop(), before  # The limit is on the work of one trial.
        try:
            parts.append(code(frame.among(group)))
            groups.append(group)
        except Split as further:
            waiting += [group[own] for own in further.groups()]
        except Missing as lacking:  # All are gathered first, so that the formula starts again only once.
            missing += lacking.cells
        most = max(most, work.steps)
    work.steps = most
    if missing:
        raise Missing(missing)
    return parts, groups
