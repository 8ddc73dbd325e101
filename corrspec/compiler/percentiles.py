"""The percentiles that a report shows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from corrspec.compiler.registers.expansion import as_written
from corrspec.compiler.scope import Scope
from corrspec.core import limits
from corrspec.core.diagnostics import refusal
from corrspec.core.names import name_key
from corrspec.core.number_format import in_full
from corrspec.core.places import Place, Span
from corrspec.language.construct import At
from corrspec.language.expression import Expression
from corrspec.language.nesting import list_entries
from corrspec.language.parser import parse_statements
from corrspec.language.printer import number_text
from corrspec.language.statements import Setting, Spec, Statement
from corrspec.language.values import Listing, constant_list, finite_number

_MOST = 100
_USAGE = "Write it like percentiles 10%, 50%, 99.5%."


def read_percentiles(scope: Scope, listed: Expression) -> tuple[float, ...]:
    """80%, 0.8 and P80 are the same. So is 80, where nothing has a percent sign."""
    named: list[float] = []
    numbers: list[float] = []
    has_sign, has_one = False, False
    for entry in list_entries(listed) or ():
        first, typed = entry.steps[0], scope.spec.source.excerpt(entry.span)
        is_new_name = (
            len(entry.steps) == 1 and first.kind == "name" and name_key(first.word) not in scope.names
        )
        if is_new_name and re.fullmatch(r"[pP][0-9]+(\.[0-9]+)?", first.word):
            named.append(float(first.word[1:]))
            continue
        value = scope.constant(entry)
        is_list = isinstance(value, Listing)
        numbers += (
            constant_list(value, entry.span).tolist() if is_list else [finite_number(value, entry.span)]
        )
        has_sign, has_one = has_sign or "%" in typed, has_one or typed == "1"
    are_percents = max(numbers, default=0) > 1
    if are_percents and has_sign:
        largest = in_full(max(numbers))
        message = f"Beside percent signs, {largest} means {in_full(round(100 * max(numbers), 9))}%."
        hint = f"Did you mean {largest}%? Decimals take a point." if 2 <= max(numbers) <= 100 else _USAGE
        raise refusal("range", f"A percentile must be from 0% to 100%. {message}", listed.span, hint)
    if has_one and not are_percents:
        raise refusal("range", "1 could mean 1% or 100%.", listed.span, "Add the percent signs.")
    return _checked([*named, *(number if are_percents else 100 * number for number in numbers)], listed.span)


def _checked(percents: Iterable[float], place: Place | None = None) -> tuple[float, ...]:
    found = tuple(sorted({round(float(percent), 9) + 0.0 for percent in percents}))
    if not found:
        raise refusal("range", "No percentiles are given.", place, _USAGE)
    limits.require_at_most(len(found), _MOST, "percentiles", place)
    for percent in (percent for percent in found if not 0 <= percent <= 100):
        raise refusal("range", f"A percentile must be from 0% to 100%, and this is {percent:g}%.", place)
    return found


def percents_in(text: str) -> tuple[float, ...]:
    """From an option such as 10,50,99.5 or P10,P90."""
    words = re.findall(r"[^\s,;%]+", text)
    hint = "Write it like --percentiles 10,50,99.5."
    for word in (word for word in words if not re.fullmatch(r"[pP]?([0-9]+\.?[0-9]*|\.[0-9]+)", word)):
        raise refusal("range", f"{word} is not a percentile.", hint=hint)
    percents = [float(word.lstrip("pP")) for word in words]
    if 0 < max(percents, default=0) < 1 and not re.search("[pP%]", text):
        message = f"{words[-1]} could mean {percents[-1]:g}% or {100 * percents[-1]:g}%."
        raise refusal("range", message, hint="Add the percent signs.")
    return _checked(percents)


def with_percentiles(spec: Spec, percents: Sequence[float]) -> Spec:
    """`percents` are from 0 to 100. The text changes too, and every other statement keeps its place in it."""
    if not percents:
        return spec
    spec, percents = as_written(spec), _checked(percents)
    lines = list(spec.source.lines)
    for span in (item.span for item in spec.statements if _sets_percentiles(item)):
        for index in range(span.line - 1, span.end_line) if isinstance(span, Span) else ():
            assert isinstance(span, Span)
            line = lines[index]
            start = span.column - 1 if index == span.line - 1 else 0
            end = span.end_column - 1 if index == span.end_line - 1 else len(line)
            lines[index] = (line[:start] + " " * (end - start) + line[end:]).rstrip()
    if text := "\n".join(lines).rstrip("\n"):
        added = "\npercentiles " + ", ".join(f"{number_text(percent)}%" for percent in percents) + "\n"
        (setting,) = parse_statements("\n" * text.count("\n") + added)
        text += added
    else:
        place = spec.statements[0].span if spec.statements else Span(1, 1, 1, 1)
        setting = At(place).setting("percentiles", [percent / 100 for percent in percents])
    kept = (item for item in spec.statements if not _sets_percentiles(item))
    return spec.model_copy(update={"statements": (*kept, setting), "source": replace(spec.source, text=text)})


def _sets_percentiles(statement: Statement) -> bool:
    return isinstance(statement, Setting) and statement.word == "percentiles"
