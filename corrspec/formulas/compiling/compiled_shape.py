"""The code that all the cells of one shape share, and what is known about it without running it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from corrspec.formulas.addresses import Area, Key, area_of
from corrspec.formulas.compiling.declaration import Function
from corrspec.formulas.compiling.frame import Code
from corrspec.formulas.syntax.operands import Operand

Extra = Callable[[Key, list[Operand]], list[Operand]]
"""Further operands, from a cell and those that it has so far."""


@dataclass
class Shape:
    code: Code = field(default=lambda _: None)
    extras: list[Extra] = field(default_factory=list)
    """For the numbers and references in the names and tables that it uses."""
    reads: list[int] = field(default_factory=list)
    """The operands that it depends on."""
    links: list[int] = field(default_factory=list)
    linked_names: list[str] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)
    unknown_names: list[str] = field(default_factory=list)
    """Each says what is wrong. Such a name works out to #NAME?."""
    unknown_functions: list[str] = field(default_factory=list)
    may_read_any_cell: bool = False
    """As OFFSET may, so that what it depends on is only known while it runs."""
    reads_upstream: bool = False
    has_given_calls: bool = False
    text: str = ""
    """With its numbers and references lifted out, if it is a whole formula's."""
    has_array_branch: bool = False
    """As in IF(A1, B1:B9, ""), whose size depends on the branch."""

    @cached_property
    def problem(self) -> str:
        return next(iter(self.unknown_functions + self.unknown_names), "")

    @property
    def computes_references(self) -> bool:
        """It may read cells that are not among its needs."""
        return self.may_read_any_cell or self.reads_upstream

    @cached_property
    def draws(self) -> bool:
        return any(function.draws for function in self.functions.values())

    @cached_property
    def is_volatile(self) -> bool:
        return any(function.is_volatile for function in self.functions.values())

    @cached_property
    def fetching_function(self) -> str:
        return next((function.name for function in self.functions.values() if function.fetches), "")

    @cached_property
    def varies_by_trial(self) -> bool:
        """Or by simulation. The clock does not."""
        return any(own.draws or (own.is_add_in and own.is_volatile) for own in self.functions.values())

    @property
    def varies_in_size(self) -> bool:
        return (
            self.computes_references
            or self.has_array_branch
            or any(function.varies_in_size for function in self.functions.values())
        )

    def operands_at(self, cell: Key, own: list[Operand]) -> list[Operand]:
        for extra in self.extras:
            own = own + extra(cell, own)
        return own

    def unless_around(self, index: int, cell: Key, operands: list[Operand]) -> list[Operand]:
        """An extra for what INDEX depends on. INDEX(A:A, ROW()-1) in column A is no circle: it reads one cell."""
        if type(operands[index]) is Area and operands[index].overlap(area_of(cell)):
            self.may_read_any_cell = True
            return [None]
        return [operands[index]]


def lines_looked_up(table: int, index: int, axis: int, _: Key, operands: list[Operand]) -> list[Operand]:
    """The first column and the numbered one for axis 1, or such rows for axis 0."""
    area = operands[table]
    return [*_two_lines(area, operands[index], axis)] if type(area) is Area else [area, None]


@lru_cache(maxsize=1024)
def _two_lines(area: Area, number: float, axis: int) -> tuple[Area, ...]:
    steps = (0, int(min(max(number - 1, 0), area.shape[axis] - 1)))
    rows, columns = area.shape
    return tuple(area.part(0, step, rows, 1) if axis else area.part(step, 0, 1, columns) for step in steps)


def stretched_area(model: int, stretched: int, _: Key, operands: list[Operand]) -> list[Operand]:
    areas = [
        area_of(item) if type(item) is tuple else item for item in (operands[model], operands[stretched])
    ]
    return [areas[1].part(0, 0, *areas[0].shape) if all(isinstance(area, Area) for area in areas) else None]
