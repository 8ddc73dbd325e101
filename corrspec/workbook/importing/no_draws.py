"""Why a workbook without a random call cannot run as it is, and how to go on."""

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.formulas.addresses import Address
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.parser import parse

_EXAMPLE = 'X ~ Normal(100, 10); cell(X) = "{}"; result = cell("Sheet1!C10")'


def no_draws(workbook: AddInWorkbook) -> SpecError:
    book = workbook.book
    message = f"{book.path.name} has no RAND, and no distribution of an add-in that corrspec knows."
    if not book.has_macros:
        hint = "Give a spec that says which cells are uncertain: corrspec simulate MODEL.xlsx SPEC."
        return refusal("model", message, hint=hint)
    if found := _first_unknown_call(workbook):
        cell, name = found
        message += f" Its random numbers may come from a macro, such as {name} in {cell}, and corrspec never runs one."
        hint = f"Write such calls as formulas, like =NORM.INV(RAND(), 100, 10). Or give a spec that replaces them: {_EXAMPLE.format(cell)}."
    else:
        message += " So any randomness is in its macros, and corrspec never runs one."
        hint = (
            "If the cells hold the model, say in a spec which of them the macro fills, and which it reads: "
            f"{_EXAMPLE.format('Sheet1!B4')}. If the macro does the sums too, write them in the spec, and run corrspec sample SPEC."
        )
    return refusal("model", message, hint=hint)


def _first_unknown_call(workbook: AddInWorkbook) -> tuple[Address, str] | None:
    for cell in workbook.book.formulas:
        if (compiled := workbook.graph.compiled_if_sound(cell)) and compiled.shape.unknown_functions:
            for node in tree.walk(parse(compiled.text)):
                if isinstance(node, tree.Call) and node.name not in (
                    *compiled.shape.functions,
                    "LET",
                    "LAMBDA",
                ):
                    return Address(*cell), node.bare_name
    return None
