"""INDEX(table, ROW()-2, COLUMN()-4) picks one cell, which is known before anything is worked out."""

import operator
from collections.abc import Sequence

from corrspec.formulas.addresses import Area, Key
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.operands import Operand

_SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_AXES = {"ROW": 1, "COLUMN": 2}


def counts_from_its_place(nodes: Sequence[tree.Node]) -> bool:
    """Whether they are sums of numbers and of the rows and columns of single cells, and not of numbers alone."""
    parts = [part for node in nodes for part in tree.walk(node)]
    places = [part for part in parts if isinstance(part, tree.Call)]
    pointed = {argument for call in places for argument in call.arguments}
    return (
        bool(places)
        and all(
            (isinstance(part, tree.Call) and part.name in _AXES and len(part.arguments) <= 1)
            or (isinstance(part, tree.Slot) and part.kind == ("cell" if part in pointed else "number"))
            or (isinstance(part, tree.Chain) and part not in pointed and _SIGNS.keys() >= set(part.signs))
            or (isinstance(part, tree.Unary) and part not in pointed and part.sign == "(")
            for part in parts
        )
        and pointed.isdisjoint(places)
    )


def picked_cell(
    table: int, nodes: Sequence[tree.Node], base: int, cell: Key, operands: list[Operand]
) -> list[Operand]:
    """The cell and None. Or None and the whole table, where the positions do not give one of its cells."""
    if type(area := operands[table]) is Area:
        steps = [int(max(-1, min(_value(node, base, cell, operands), 2**30))) for node in nodes]
        if len(steps) == 1 and 1 in area.shape:
            steps.insert(area.shape[0] > 1, 1)
        if len(steps) == 2 and 1 <= steps[0] <= area.shape[0] and 1 <= steps[1] <= area.shape[1]:
            return [(area.sheet, area.top + steps[0] - 1, area.left + steps[1] - 1), None]
    return [None, area]


def _value(node: tree.Node, base: int, cell: Key, operands: list[Operand]) -> float:
    if isinstance(node, tree.Slot):
        return float(operands[base + node.index])
    if isinstance(node, tree.Call):
        slot = next(iter(node.arguments), None)
        place = operands[base + slot.index] if isinstance(slot, tree.Slot) else cell
        return float(place[_AXES[node.name]])
    first, *others = (_value(child, base, cell, operands) for child in tree.children(node))
    for sign, other in zip(getattr(node, "signs", ()), others, strict=True):
        first = _SIGNS[sign](first, other)
    return first
