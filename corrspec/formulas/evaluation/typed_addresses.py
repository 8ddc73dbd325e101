"""From an address or a defined name, as people type one, to its cells."""

from corrspec.formulas.addresses import Area, Key
from corrspec.formulas.compiling.frame import Missing
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.values.reference import Reference


def areas_of(graph: FormulaGraph, text: str, sheet: str) -> list[Area] | None:
    """None unless `text` plainly means cells, and the same ones from anywhere on `sheet`."""
    here, there = (_seen_from(graph, text, (sheet, corner, corner)) for corner in (1, 2))
    return here if here == there else None


def _seen_from(graph: FormulaGraph, text: str, cell: Key) -> list[Area] | None:
    compiled = graph.reference(text, cell)
    if compiled is None or compiled.shape.functions:
        return None
    if any(type(operand) is float for operand in compiled.operands):
        return None
    calculation = Calculation(graph)
    try:
        with calculation.working():
            found = calculation.attempt(compiled, cell)
    except Missing:  # It works something out from a formula.
        return None
    return list(found.areas) if isinstance(found, Reference) else None
