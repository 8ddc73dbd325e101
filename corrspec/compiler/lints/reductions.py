"""Warns where sum, mean, min, max or npv is given one value a row, and was probably meant to get many."""

from dataclasses import dataclass, replace

from corrspec.compiler.cells import output_place, steps_in_range
from corrspec.compiler.scope import Scope
from corrspec.core.names import name_key
from corrspec.language.expression import Expression, Step
from corrspec.language.functions import FUNCTIONS
from corrspec.language.statements import Declaration, Definition, Recurrence
from corrspec.language.usage import all_expressions
from corrspec.language.values import Listing


@dataclass(frozen=True)
class _Reduction:
    call: Step
    operands: tuple["_Part", ...]

    @property
    def looks_stepwise(self) -> bool:
        """As min(demand, 110) does, though it gives one value for the whole series."""
        return self.call.word in ("min", "max") and len(self.operands) > 1


@dataclass(frozen=True)
class _Part:
    """What is known of a part of an expression without working it out."""

    step: Step
    random: bool = False
    many: bool = False
    """A series or a list."""
    reduction: _Reduction | None = None
    """A call inside it that made one value of many."""
    named: bool = False
    """That call stands in another statement."""


def warn_of_idle_reductions(scope: Scope) -> None:
    reader = _Reader(scope)
    definitions = [item for key in scope.order if isinstance(item := scope.statements[key], Definition)]
    for definition in definitions:
        part = reader.read(definition.value)
        if definition.value.is_call_of("cell"):
            part = replace(part, many=bool(steps_in_range(output_place(scope, definition))))
        reader.defined[definition.name.key] = part
    done = {id(definition.value) for definition in definitions}
    for expression in all_expressions(scope.spec):
        if id(expression) not in done and any(step.kind == "call" for step in expression.steps):
            reader.read(expression)


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.defined: dict[str, _Part] = {}

    def read(self, expression: Expression) -> _Part:
        return expression.fold(self._part)

    def _part(self, step: Step, operands: list[_Part]) -> _Part:
        if step.kind == "name":
            return self._named(step)
        random = any(operand.random for operand in operands)
        if step.kind == "index":
            return _Part(step, random)
        if step.kind == "list" or (step.kind == "call" and step.word == "column"):
            return _Part(step, random, many=True)
        if step.kind == "call" and step.word in FUNCTIONS and FUNCTIONS[step.word].most is None:
            return self._reduced(step, operands[1:] if step.word == "npv" else operands, random)
        return replace(
            _carrier(operands, step), step=step, random=random, many=any(item.many for item in operands)
        )

    def _named(self, step: Step) -> _Part:
        key = name_key(step.word)
        statement, known = self._scope.statements.get(key), self.defined.get(key)
        is_series = isinstance(statement, Declaration) and statement.steps is not None
        is_path = isinstance(statement, Recurrence) or bool(known and known.many)
        many = is_series or is_path or isinstance(self._scope.constants.get(key), Listing)
        return _Part(step, key in self._scope.random, many, known.reduction if known else None, named=True)

    def _reduced(self, call: Step, operands: list[_Part], random: bool) -> _Part:
        carrier = _carrier(operands, call)
        reduction, alone = carrier.reduction, len(operands) == 1 and not operands[0].many
        # Beside other values, a peak is ordinary: max(max(a, b), 0), or sum(peak_cost, other_cost).
        adds_up = call.word not in ("min", "max") and not carrier.named
        if reduction and (alone or (reduction.looks_stepwise and (carrier.many or adds_up))):
            self._warn_already_reduced(call, reduction)
            return _Part(call, random)
        if alone and operands[0].random and call.word != "npv":  # npv still discounts by one period.
            self._warn_row_by_row(call, operands[0])
        if any(operand.many for operand in operands):
            return _Part(call, random, reduction=_Reduction(call, tuple(operands)))
        return replace(carrier, step=call, random=random, many=False)

    def _text(self, step: Step) -> str:
        return self._scope.spec.source.excerpt(step.span, most=60)

    def _warn_already_reduced(self, call: Step, reduction: _Reduction) -> None:
        message = (
            f"{self._text(reduction.call)} is already one value for the whole series or list, "
            f"so {call.word} does not get it step by step."
        )
        self._scope.findings.warn("likely-slip", message, call.span, self._stepwise_form(reduction))

    def _stepwise_form(self, reduction: _Reduction) -> str:
        parts = reduction.operands
        if not reduction.looks_stepwise or len(parts) != 2:
            return ""
        first, second = (self._text(part.step) for part in parts)
        if any(sign in first + second for sign in ("...", "#", "<", ">", "=")) or any(
            part.step.word in ("and", "or", "not") for part in parts
        ):
            first, second = "a", "b"
        stepwise = "at_most" if reduction.call.word == "min" else "at_least"
        return f"For the {reduction.call.word} at each step, write {stepwise}({first}, {second})."

    def _warn_row_by_row(self, call: Step, operand: _Part) -> None:
        text = self._text(operand.step)
        message = f"{call.word} works within each row, so this is just {text}, and not its {call.word} over the sample."
        if call.word == "sum":
            hint = "To add values within a row, list them, as in sum(a, b)."
        elif operand.step.kind == "name":
            hint = "The report has that figure."
        else:
            hint = f"Make it an output of its own, and the report has its {call.word}."
        self._scope.findings.warn("row-by-row", message, call.span, hint)


def _carrier(operands: list[_Part], step: Step) -> _Part:
    """The operand whose reduction is most worth a mention, or a part that has none."""
    reduced = [
        (not part.reduction.looks_stepwise, index) for index, part in enumerate(operands) if part.reduction
    ]
    return operands[min(reduced)[1]] if reduced else _Part(step)
