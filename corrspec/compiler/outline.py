"""Every group of a plan with its method and the reason, in the order in which they were declared."""

from collections.abc import Sequence

from corrspec.compiler.columns import DeclaredColumns
from corrspec.core.places import Message, Words
from corrspec.methods.automatic import Auto, Conditional, Independent, Norta
from corrspec.methods.interface import Method
from corrspec.methods.series import Series
from corrspec.plan import Block, Outline, Settings


def outline(model: DeclaredColumns, blocks: Sequence[Block], series: Sequence[Series]) -> tuple[Outline, ...]:
    found: list[tuple[list[str], str, Words]] = [
        ([model.variables[member].key for member in group.members], group.method.name, group.reason)
        for block in blocks
        for group in block.groups
        if not model.variables[group.members[0]].latent
    ]
    found += [(list(joint.keys), joint.method.name, joint.method.reason) for joint in model.joints]
    found += [
        (list(fixed.keys), Conditional.name, "Row k is trial k of the library, whatever the seed.")
        for fixed in model.fixed_trials
    ]
    found += [
        ([column.key], Conditional.name, "Its parameters come from other variables, row by row.")
        for column in model.columns
        if column.kind == "dependent"
    ]
    found += [([item.key], _method_of(item).name, item.reason) for item in series]
    position = {column.key: index for index, column in enumerate(model.columns)}
    ordered = sorted(
        (sorted(map(position.__getitem__, keys)), method, Message.of(reason))
        for keys, method, reason in found
    )
    return tuple(
        Outline([model.columns[index].name for index in members], method, reason, method != Independent.name)
        for members, method, reason in ordered
    )


def method_of_run(
    settings: Settings, model: DeclaredColumns, blocks: Sequence[Block], series: Sequence[Series]
) -> str:
    """The one asked for, or else the most general one used."""
    if settings.method != Auto():
        return settings.method.name
    used = [group.method for block in blocks for group in block.groups] + [*map(_method_of, series)]
    general = max(used, key=lambda method: method.generality, default=Independent())
    conditioned = any(column.kind in ("joint", "dependent") for column in model.columns)
    return Conditional.name if conditioned and not general.generality else general.name


def _method_of(series: Series) -> Method:
    return Norta() if series.group or series.target[1:].any() else Independent()
