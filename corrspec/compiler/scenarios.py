"""A plan for each scenario block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from corrspec.compiler.held_steps import changes_an_entry, holds_steps, with_changed_entries, with_held_steps
from corrspec.compiler.registers.expansion import as_written, switches_off_a_register
from corrspec.compiler.replacing import ScenarioSpec, declared_keys, replaced
from corrspec.core import limits
from corrspec.core.diagnostics import Diagnostic, Findings, SpecError, in_text_order, refusal, warning
from corrspec.core.names import did_you_mean, join_words
from corrspec.core.places import Message, encloses
from corrspec.distributions.shapes import Normal
from corrspec.language.construct import At, Term
from corrspec.language.printer import name_text
from corrspec.language.statements import (
    Argument,
    Copula,
    Correlation,
    Declaration,
    Definition,
    JointDeclaration,
    Property,
    Scenario,
    Setting,
    Spec,
    Statement,
)
from corrspec.language.usage import Naming, keys_used_by, names_of, names_used
from corrspec.language.values import Listing
from corrspec.plan import BASE, Plan, ScenarioPlan

_MOST_SCENARIOS = 200
_SETTINGS_OF_THE_MODEL = ("measure", "unstated")


def with_scenarios(base: Plan, compile_one: Callable[[Spec], Plan]) -> Plan:
    """Their warnings join the base's, unless it has them already."""
    spec, findings = as_written(base.spec), Findings()
    if not (blocks := spec.all(Scenario)):
        return base
    limits.require_at_most(len(blocks), _MOST_SCENARIOS, "scenarios", blocks[-1].name.span)
    plans: dict[str, ScenarioPlan] = {}
    known = {item.text for item in base.warnings}
    for block in blocks:
        with findings.attempt(block.name.span):
            if block.name.key in (BASE, *plans):
                what = "the spec without any scenario" if block.name.key == BASE else "an earlier scenario"
                raise refusal(
                    "duplicate", f"{block.name.text} is the name of {what}.", hint="Choose another."
                )
            try:
                held = [
                    item
                    for item in block.statements
                    if isinstance(item, Definition) and _is_held(item, block, base)
                ]
                plan = with_held_steps(compile_one(_spec_of(block, spec, base, held)), held)
                _require_comparable(plan, base)
            except SpecError as error:
                raise SpecError([_said_of(block, item) for item in error.diagnostics]) from None
            # To switch off an input that has correlations is ordinary.
            own = [
                item
                for item in plan.warnings
                if item.text not in known and item.code != "constant-correlated"
            ]
            own += _slips(block, plan, base)
            findings.warnings += [_said_of(block, item) for item in own]
            plans[block.name.key] = ScenarioPlan(block.name.text, plan)
    findings.stop_on_errors()
    warnings = in_text_order([*base.warnings, *findings.warnings])
    return replace(base, scenarios=tuple(plans.values()), warnings=tuple(warnings))


def with_fixed_inputs(spec: Spec, base: Plan) -> Spec:
    """`flood = 0` in place of a variable keeps it an input, which a corr may still name."""
    inputs = {column.key for column in base.columns if column.kind != "output" and not column.steps}

    def kept(item: Statement) -> Statement:
        if not isinstance(item, Definition) or item.step or item.name.key not in inputs:
            return item
        if keys_used_by(item) & base.column_of.keys() or item.value.is_call_of("cell"):
            return item
        span = item.value.span
        value = Argument(name=None, value=item.value, span=span)
        family = At(span).declaration("", Term("Normal", 0, 0)).family  # With no spread.
        family = family.model_copy(update={"arguments": (value, family.arguments[1])})
        return Declaration(name=item.name, steps=None, family=family, modifiers=(), span=item.span)

    return spec.model_copy(update={"statements": tuple(map(kept, spec.statements))})


def _said_of(block: Scenario, item: Diagnostic) -> Diagnostic:
    return replace(item, words=Message.of(f"In scenario {block.name.text}: ", item.words))


def _is_held(change: Definition, block: Scenario, base: Plan) -> bool:
    """Not if the block gives the other steps by a rule."""
    own = [
        item for item in block.statements if isinstance(item, Definition) and item.name.key == change.name.key
    ]
    return holds_steps(change, base) and all(holds_steps(item, base) for item in own if item.step)


def _spec_of(block: Scenario, spec: Spec, plan: Plan, held: Sequence[Statement]) -> Spec:
    for item in block.statements:
        if isinstance(item, Setting) and item.word not in _SETTINGS_OF_THE_MODEL:
            message = f"{item.word} cannot change, since all scenarios are drawn and shown alike."
            raise refusal("setting", message, item.span, "Set it outside the block.")
    changes = [item for item in block.statements if not any(item is other for other in held)]
    restated = declared_keys([item for item in changes if not changes_an_entry(item, plan)])
    entries = [
        item for item in changes if changes_an_entry(item, plan) and not declared_keys([item]) & restated
    ]
    changes = [item for item in changes if not any(item is other for other in entries)]
    base = [
        with_changed_entries(item, entries, plan)
        for item in spec.statements
        if not isinstance(item, Scenario)
    ]
    # A register is read after the first, since they may say which table it reads.
    declared = declared_keys(base) - {
        item.name.key for item in changes if switches_off_a_register(item, base)
    }
    first = [item for item in changes if declared_keys([item]) & declared]
    later = tuple(item for item in changes if not declared_keys([item]) & declared)
    statements = replaced(base, first)
    _refuse_part_of_a_whole(
        base, first, Spec.model_construct(statements=(*statements, *later), source=spec.source)
    )
    return ScenarioSpec.model_construct(statements=statements, source=spec.source, changes=later)


def _refuse_part_of_a_whole(base: Sequence[Statement], changes: Sequence[Statement], merged: Spec) -> None:
    """Replacing one of several that are declared together takes the others away."""
    tied = (item.names for item in merged.statements if isinstance(item, Correlation | Copula))
    missing = names_used(merged) | {name.key for names in tied for name in names}
    missing = (missing | {item.name.key for item in merged.all(Property)}) - declared_keys(merged.statements)
    for whole in (
        item for item in base if isinstance(item, JointDeclaration) and declared_keys([item]) & missing
    ):
        change = next(item for item in changes if declared_keys([item]) & declared_keys([whole]))
        names = join_words([name_text(name.text) for name in whole.names])
        message = (
            f"{names} are drawn together by one {whole.family.name.text}, so one cannot be replaced alone."
        )
        raise refusal("arguments", message, change.span, "State all of them in the block.")


def _require_comparable(plan: Plan, base: Plan) -> None:
    for word in ("samples", "seed", "generator_state", "percentiles", "answers"):
        if getattr(plan.settings, word) != getattr(base.settings, word):
            message = f"This changes {word.replace('_', ' ')}, which all scenarios share."
            raise refusal("setting", message, hint="Leave the constants that the setting uses as they are.")
    if _links(plan) != _links(base):
        hint = (
            "Change the input or constant that goes into a cell, and leave the cell statements as they are."
        )
        raise refusal("cell", "The links to the workbook's cells cannot change.", hint=hint)
    if base.settings.generator != "pcg64" and _draws(plan) != _draws(base):
        message = (
            "A classic generator is one stream, so this change would shift the other variables' numbers."
        )
        raise refusal("setting", message, hint="Remove the generator, or change only parameters.")


def _links(plan: Plan) -> list[set[tuple[str, str]]]:
    kinds = (plan.cells.inputs, plan.cells.outputs, plan.cells.drawn, plan.cells.pasted)
    return [{(link.key, link.place) for link in links} for links in kinds]


def _draws(plan: Plan) -> list[object]:
    return [
        [(item.key, isinstance(item.marginal.shape, Normal)) for item in plan.variables],
        [(column.key, column.steps) for column in plan.columns if column.kind != "output"],
        [group.members.tolist() for group in plan.groups],
        [item.target.tolist() for item in plan.series],
    ]


def _lists_made_one_number(changes: Sequence[Statement], plan: Plan, base: Plan) -> Iterator[Diagnostic]:
    for change in (item for item in changes if isinstance(item, Definition)):
        key = change.name.key
        if (
            isinstance(base.constants.get(key), Listing)
            and isinstance(plan.constants.get(key), float)
            and plan.constants[key]
        ):
            message = (
                f"This makes the list {change.name.text} one number, and does not change each of its entries."
            )
            yield warning(
                "likely-slip", message, change.name.span, "Write the whole list, in square brackets."
            )


def _shortened_series(changes: Sequence[Statement], plan: Plan, base: Plan) -> Iterator[Diagnostic]:
    for item in (item for item in changes if isinstance(item, Declaration) and item.steps):
        old, new = base.column_of.get(item.name.key), plan.column_of[item.name.key]
        if old and new.width < old.width and item.steps and not any(item.steps.names()):
            name = name_text(item.name.text)
            message = f"This makes {name} a series of {new.width:,} steps in place of {old.width:,}, and does not change step {new.width:,} alone."
            yield warning(
                "likely-slip",
                message,
                item.name.span,
                f"To hold one step at a number, write {name}[{new.width}] = ...",
            )


def _slips(block: Scenario, plan: Plan, base: Plan) -> list[Diagnostic]:
    if not block.statements:
        return [warning("likely-slip", "The block is empty, so it is the same as the base.", block.name.span)]
    stated = (*base.spec.statements, *as_written(base.spec).statements)
    old = [name for item in stated if isinstance(item, Naming) for name in names_of(item)]
    keys = {name.key for name in old}
    own = [item for item in plan.spec.statements if encloses(block.span, item.span)]
    used = {
        key for item in own if isinstance(item, Naming) for key in keys_used_by(item) - declared_keys([item])
    }
    others = tuple(item for item in own if not isinstance(item, Naming))
    used |= names_used(Spec.model_construct(statements=others, source=plan.spec.source))
    return [*_lists_made_one_number(own, plan, base), *_shortened_series(own, plan, base)] + [
        warning(
            "likely-slip",
            f"The base has no {name.text}, and nothing uses it, so it replaces nothing.",
            name.span,
            did_you_mean(name.text, (name_text(name.text) for name in old)) or "Declare it in the base too.",
        )
        for item in own
        if isinstance(item, Naming) and not declared_keys([item]) & (keys | used)
        for name in names_of(item)[:1]
    ]
