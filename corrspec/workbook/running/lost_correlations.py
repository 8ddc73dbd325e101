"""A spec takes the place of a workbook's correlations. None of them may be dropped in silence."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from corrspec.addins.dialect import Drawn
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import Diagnostic, SpecError, warning
from corrspec.core.names import count_of
from corrspec.formulas.addresses import Address
from corrspec.formulas.graph.precedents import Precedents
from corrspec.language.printer import name_text
from corrspec.language.usage import keys_used_by
from corrspec.plan import Plan
from corrspec.workbook.arguments import Arguments
from corrspec.workbook.importing.correlations import correlated_pairs
from corrspec.workbook.importing.inputs import Input


def replaced_correlated_calls(
    workbook: AddInWorkbook, precedents: Precedents, keys: Mapping[Any, str]
) -> list[Input]:
    """Each is named by the key that stands for it. `keys` are by cell, or by cell and site.

    A correlated call that nothing stands for would be drawn on its own, and is refused.
    """
    found = []
    for cell in (cell for cell in workbook.cells if cell in precedents.needs):
        for position, site in enumerate(workbook.calls(cell).sites, start=1):
            drawn = workbook.known(site.call)
            if not (isinstance(drawn, Drawn) and drawn.properties.correlation):
                continue
            if (key := keys.get((cell, site.call.site)) or keys.get(cell)) is None:
                raise workbook.book.refuse(
                    cell,
                    f"its {site.call.bare_name} is correlated, and no input of the spec stands for it.",
                    "Tie one to it with cell(NAME), or run without a spec.",
                )
            found.append(Input(Address(*cell), position, site, drawn, is_whole_cell=False, name=key))
    return found


def lost_correlations(workbook: AddInWorkbook, calls: list[Input], plan: Plan) -> list[Diagnostic]:
    """A warning of the workbook's pairs about which the spec says nothing."""
    if not calls:
        return []
    lost = []
    with suppress(SpecError):  # The spec replaces the matrix, so a fault in that stops nothing.
        lost = [*_unstated(plan, correlated_pairs(workbook, calls, Arguments(workbook)))]
    if not lost:
        return []
    first, second, value = lost[0]
    names = [plan.column_of[item.name].name for item in (first, second)]
    others = f" So it is with {count_of(len(lost) - 1, 'more pair')}." * (len(lost) > 1)
    return [
        warning(
            "correlation-left-out",
            f"The workbook correlates {first.address} with {second.address} at {value:.4g}. The spec replaces them by "
            f"{names[0]} and {names[1]} and states no corr, so that correlation is gone.{others}",
            plan.column_of[first.name].span,
            f"Add corr({', '.join(map(name_text, names))}) = {value:.4g} and measure uniforms, or state it as 0. "
            "corrspec import writes them all.",
        )
    ]


def _unstated(
    plan: Plan, pairs: Iterator[tuple[Input, Input, float]]
) -> Iterator[tuple[Input, Input, float]]:
    """Those of which both ends vary, and that nothing in the spec ties together."""
    keys = [variable.key for variable in plan.variables]
    stated = {frozenset((keys[a], keys[b])) for a, b in zip(plan.pairs.a, plan.pairs.b, strict=True)}
    stated |= {frozenset((pair.a, pair.b)) for item in plan.series if item.group for pair in item.group.pairs}
    uses = {statement.name.key: keys_used_by(statement) for statement in plan.derived}
    # Members of one table, and the trials of libraries, move together as they are.
    uses |= {key: {joint.keys[0]} for joint in plan.joints for key in joint.keys}
    uses |= {key: {plan.fixed_trials[0].keys[0]} for fixed in plan.fixed_trials for key in fixed.keys}

    @cache
    def sources(key: str) -> set[str]:
        found = [key]
        for own in found:
            found += [other for other in uses.get(own, ()) if other not in found]
        columns = [plan.column_of[own] for own in found if own in plan.column_of]
        return {own.key for own in columns if not (own.marginal and own.marginal.is_constant)}

    for first, second, value in pairs:
        ours, theirs = sources(first.name), sources(second.name)
        if ours and theirs and not any(a == b or frozenset((a, b)) in stated for a in ours for b in theirs):
            yield first, second, value
