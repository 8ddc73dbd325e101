"""Turns each Register into the declarations that its rows stand for."""

from collections.abc import Mapping, Sequence
from typing import TypeGuard

from corrspec.compiler.registers.impacts import Impacts, impact_family
from corrspec.compiler.registers.names import RiskNames
from corrspec.compiler.replacing import ScenarioSpec, declared_keys, replaced
from corrspec.core.diagnostics import Findings, located, refusal
from corrspec.core.names import did_you_mean, join_words, name_key
from corrspec.language.construct import At, Term
from corrspec.language.evaluate import evaluate
from corrspec.language.expression import Expression
from corrspec.language.statements import Argument, Declaration, Definition, JointDeclaration, Spec, Statement
from corrspec.language.usage import all_expressions
from corrspec.language.values import TableReference, Value
from corrspec.tables.register.columns import ROLES
from corrspec.tables.register.reader import Register, read_register
from corrspec.tables.register.words import percent_of
from corrspec.tables.source import Tables

_USAGE = 'Write risks ~ Register(table("register.csv")).'


class ExpandedSpec(Spec):
    written: Spec
    """Compiling it again starts from this, so that the notes and warnings come again too."""


def as_written(spec: Spec) -> Spec:
    return spec.written if isinstance(spec, ExpandedSpec) else spec


def with_registers(spec: Spec, tables: Tables, findings: Findings) -> tuple[Spec, list[str]]:
    """The spec that is compiled, and notes on how the registers were read."""
    spec = as_written(spec)
    changes = spec.changes if isinstance(spec, ScenarioSpec) else ()
    if added := [*filter(_is_register, changes)]:
        message = "A scenario can replace a Register, but cannot add one."
        raise refusal("arguments", message, added[0].span, "Declare it in the base too.")
    _refuse_misplaced(spec)
    if not (statements := [*filter(_is_register, spec.statements)]):
        return (_expanded(spec, spec.statements, changes) if changes else spec), []
    read: list[tuple[Declaration, Register, str | None]] = []
    for statement in statements:
        with findings.attempt(statement.family.span):
            read.append((statement, *_read(statement, spec, tables)))
    findings.stop_on_errors()
    names = RiskNames(spec, [(statement, register) for statement, register, _ in read], findings)
    rows: dict[int, list[Declaration]] = {}
    for statement, register, family in read:
        impacts, declared = Impacts(register, family), rows.setdefault(id(statement), [])
        for risk, name in zip(register.risks, names.lists[statement.name.key], strict=True):
            with findings.attempt(risk.place):
                declared.append(
                    At(risk.place).declaration(name, Term("Event", risk.probability, impacts.of(risk)))
                )
        for doubt in (*register.doubts, *impacts.doubts()):
            findings.warn("register", doubt, statement.family.span)
    expanded: list[Statement] = []
    for item in spec.statements:
        with findings.attempt(item.span):
            expanded += rows[id(item)] if id(item) in rows else [names.resolved(item)]
    findings.stop_on_errors()
    notes = [note for _, register, _ in read for note in register.notes] + names.notes
    # A risk's own change overrides that of its whole register.
    singly = [
        own
        for item in changes
        if not declared_keys([item]) & names.lists.keys()
        for own in names.resolved_changes(item)
    ]
    wholly = [
        own
        for item in changes
        if declared_keys([item]) & names.lists.keys()
        for own in names.resolved_changes(item)
    ]
    return _expanded(spec, expanded, replaced(wholly, singly)), notes


def switches_off_a_register(change: Statement, base: Sequence[Statement]) -> TypeGuard[Definition]:
    """`risks = 0` makes each risk 0, so that whatever names one still can."""
    is_zero = isinstance(change, Definition) and [
        (step.kind, step.number) for step in change.value.steps
    ] == [("number", 0)]
    return is_zero and bool(declared_keys([change]) & declared_keys([*filter(_is_register, base)]))


def _expanded(spec: Spec, statements: Sequence[Statement], changes: Sequence[Statement]) -> Spec:
    return ExpandedSpec.model_construct(
        statements=replaced(statements, changes), source=spec.source, written=spec
    )


def _is_register(statement: Statement) -> TypeGuard[Declaration]:
    return isinstance(statement, Declaration) and statement.family.name.key == "register"


def _refuse_misplaced(spec: Spec) -> None:
    steps = (step for expression in all_expressions(spec) for step in expression.steps)
    places = [step.span for step in steps if step.kind == "call" and step.word == "register"]
    places += [item.family.span for item in spec.all(JointDeclaration) if item.family.name.key == "register"]
    if places:
        raise refusal(
            "arguments", "A Register follows ~ and one name, in a statement of its own.", places[0], _USAGE
        )


def _read(statement: Declaration, spec: Spec, tables: Tables) -> tuple[Register, str | None]:
    """The register, and the family that the spec gives its impacts."""
    for extra in filter(None, (statement.steps, *statement.modifiers)):
        message = "A Register is a list of risks, so it takes no steps, truncate or shift."
        raise refusal("arguments", message, extra.span, "Limit their total with min or max.")
    definitions = {item.name.key: item.value for item in spec.all(Definition)}
    given = _arguments(statement)
    values = {role: _constant(argument.value, definitions, tables) for role, argument in given.items()}
    if not isinstance(table := values.pop("table", None), TableReference):
        raise refusal(
            "arguments", "Register needs a table first.", given.get("table", statement.family).span, _USAGE
        )
    for role, value in values.items():
        if not isinstance(value, str):
            what = (
                "a family's name, such as Triangular" if role == "family" else "a column's heading, in quotes"
            )
            raise refusal("arguments", f"This must be {what}.", given[role].span)
    family = None
    if "family" in values:
        with located(given["family"].span):
            family = impact_family(values.pop("family"))
    return read_register(tables.grid(table.path, table.part), values), family


def _arguments(statement: Declaration) -> dict[str, Argument]:
    given: dict[str, Argument] = {}
    for position, argument in enumerate(statement.family.arguments):
        if argument.name is None and position > 1:
            hint = 'Name the others, as in probability="Residual %".'
            raise refusal(
                "arguments", "Register takes only a table and a family without names.", argument.span, hint
            )
        role = argument.name.key if argument.name else ("table", "family")[position]
        if role not in (*ROLES, "table", "family") and not percent_of(role):
            hint = (
                did_you_mean(role, ROLES)
                or f"It takes {join_words([*ROLES, 'percentiles such as p10'], most=14)}."
            )
            raise refusal("arguments", f"Register has no parameter {role}.", argument.span, hint)
        if role in given:
            raise refusal("arguments", f"{role} is given twice.", argument.span)
        given[role] = argument
    if "base" in given and "quantity" in given:
        raise refusal(
            "arguments", "Register takes a base or a quantity, and not both.", given["quantity"].span
        )
    if "impact" in given and (
        rivals := [r for r in given if r in ("min", "mode", "max", "mean", "sd") or percent_of(r)]
    ):
        raise refusal(
            "arguments", f"impact is a single figure, so it cannot go with {rivals[0]}.", given["impact"].span
        )
    return given


def _constant(expression: Expression, definitions: Mapping[str, Expression], tables: Tables) -> Value:
    """The spec's other names are not known yet, since the register adds to them."""
    values = {}
    for step in expression.names():
        if (key := name_key(step.word)) not in definitions:
            message = f"A table or text is needed here, and {step.word} is neither."
            raise refusal("type", message, step.span, "A file's name or a heading goes in quotes.")
        others = {other: value for other, value in definitions.items() if other != key}
        values[key] = _constant(definitions[key], others, tables)
    return evaluate(expression, values, tables.column)
