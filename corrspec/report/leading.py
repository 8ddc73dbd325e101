"""Which output leads a report and why, and what should be said about that choice."""

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from corrspec.core.diagnostics import Diagnostic, Fix, warning
from corrspec.core.names import join_words, name_key
from corrspec.core.number_format import shown
from corrspec.engine.records import Run
from corrspec.language.printer import name_text
from corrspec.plan import Plan
from corrspec.report.schema import Answer, Output, ScenarioReport
from corrspec.statistics.correlation import correlation_matrix
from corrspec.statistics.moments import varies

_SAME_ANSWER = 0.97
"""A rival whose ranks follow the answer's so closely is that answer again, rounded or in other units."""
_IF_IT_SHOULD_VARY = "If it should vary, look between it and the draws for a switch or a typed number. --set CELL=VALUE changes one."
_MOST_RIVALS = 4
_ROWS_COMPARED = 2000


class Leading(NamedTuple):
    answer: Answer | None
    order: list[str]
    """The names of the outputs that vary, from the answer down."""
    warnings: list[Diagnostic]
    notes: list[str]


def leading(run: Run, outputs: Sequence[Output], scenarios: Sequence[ScenarioReport]) -> Leading:
    plan, moving = run.plan, _names_that_vary([outputs, *(item.outputs for item in scenarios)])
    moving |= {output.name for output in outputs if plan.settings.samples == 1}
    # A spec builds up to its total, so the last comes first. After it go yes or no, and the mostly undefined.
    results = sorted(
        (output for output in outputs if not output.is_early_step and output.name in moving),
        key=lambda own: (own.frequencies.counts.sum() > own.not_finite, len(own.frequencies.counts) > 2),
    )
    by_key = {name_key(output.variable.stem): output for output in reversed(results)}
    contenders = {item.key: item for item in plan.cells.ranking}
    keys = [key for key in dict.fromkeys([*(contenders or plan.settings.answers), *by_key]) if key in by_key]
    constant = _constant_outputs(plan, outputs, moving)
    # What corrspec came upon itself, far behind the answer, is mostly a check.
    first = contenders.get(keys[0]) if keys else None
    behind = [*contenders][[*contenders].index(first.key) :] if first else []
    minor = {key for key in behind if first and not (contenders[key].is_declared or key in first.rivals)}
    warnings = [
        warning("output-constant", text, hint=_IF_IT_SHOULD_VARY)
        for text in _in_words(constant, constant.keys() - minor)
    ]
    notes = _in_words(constant, minor)
    if not keys:
        return Leading(None, [], warnings, notes)
    lead, contender = by_key[keys[0]], contenders.get(keys[0])
    if contender:
        warnings += _doubt(run, lead, [by_key[key] for key in contender.rivals if key in by_key])
    reason = contender.reason if contender else _reason(plan, keys[0])
    return Leading(Answer(lead.name, lead.cell, reason), [by_key[key].name for key in keys], warnings, notes)


def _names_that_vary(runs: Sequence[Sequence[Output]]) -> set[str]:
    """In any scenario, or from one to another."""
    ends: dict[str, list[float]] = {}
    for output in (output for outputs in runs for output in outputs):
        statistics = output.variable.statistics
        if statistics.min is not None and statistics.max is not None:
            ends.setdefault(output.name, []).extend((statistics.min, statistics.max))
    return {name for name, values in ends.items() if varies(np.array(values))}


def _reason(plan: Plan, key: str) -> str:
    if key in plan.settings.answers:
        return "It leads because the spec names it as its answer."
    if key == next(column.key for column in reversed(plan.columns) if column.kind == "output"):
        return "It leads because it is the spec's last output."
    return "It leads because the outputs after it are yes or no, do not vary, or are mostly undefined."


def _constant_outputs(plan: Plan, outputs: Sequence[Output], moving: set[str]) -> dict[str, Output]:
    """Of a workbook. Those that no input reaches have their warning already, as have those that are always an error."""
    said = {item.place for item in plan.warnings if item.code == "output-constant"}
    quiet = {link.key for link in plan.cells.outputs if link.span in said}
    quiet |= {name_key(output.variable.stem) for output in outputs if output.name in moving}
    results = (
        own
        for own in outputs
        if own.cell and not own.is_early_step and own.variable.statistics.min is not None
    )
    return {key: output for output in results if (key := name_key(output.variable.stem)) not in quiet}


def _in_words(constant: Mapping[str, Output], keys: Container[str]) -> list[str]:
    """One sentence for those of them that have these keys, if any has."""
    if not (outputs := [output for key, output in constant.items() if key in keys]):
        return []
    text = f"{_called(outputs[0])} is {shown(outputs[0].variable.statistics.min)} in every trial."
    if others := [*map(_called, outputs[1:])]:
        text += f" Nor {'do' if len(others) > 1 else 'does'} {join_words(others, most=4)} vary."
    return [text]


def _called(output: Output) -> str:
    return f"{output.name} ({output.cell})" if output.cell and output.cell not in output.name else output.name


def _doubt(run: Run, lead: Output, rivals: list[Output]) -> list[Diagnostic]:
    rivals = [rival for rival in rivals if not _say_the_same(run, lead, rival)]
    if not rivals:
        return []
    names = [*map(_called, (lead, *rivals))]
    message = f"{names[0]} leads, but as much or nearly as much speaks for {join_words(names[1:], most=_MOST_RIVALS)}."
    fixes = [
        Fix(f"Lead with {own.name}", f"answer {name_text(own.variable.stem)}\n")
        for own in (lead, *rivals[:_MOST_RIVALS])
    ]
    return [
        warning(
            "answer-in-doubt",
            message,
            hint=f'Say which you mean, as with --output "{rivals[0].cell}".',
            fixes=fixes,
        )
    ]


def _say_the_same(run: Run, first: Output, second: Output) -> bool:
    both = np.array([run.columns[own.variable.place][:_ROWS_COMPARED] for own in (first, second)])
    both = both[:, np.isfinite(both).all(axis=0)]
    return both.shape[1] > 10 and bool(abs(correlation_matrix(both, "spearman")[0, 1]) >= _SAME_ANSWER)
