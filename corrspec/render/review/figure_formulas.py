"""A spec's figures as Excel formulas over the Samples sheet."""

import math
from collections import ChainMap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from corrspec.core.diagnostics import SpecError
from corrspec.core.digits import LAST_DIGITS
from corrspec.core.names import name_key
from corrspec.language.evaluate import run_step
from corrspec.language.expression import Expression, Step
from corrspec.report.sample import MeasuredSample
from corrspec.statistics.catalogue import FIGURES

_LONGEST = 1000
"""Which also keeps a formula within Excel's 64 levels of functions, as far as anyone would nest them."""
_COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
_PATTERNS = {
    **{(word, 2): f"({{0}}{word}{{1}})" for word in "+-*/^"},
    **{(word, 2): f"(1*({{0}}{word}{{1}}))" for word in _COMPARISONS},
    **{(word, 1): f"{word.upper()}({{0}})" for word in ("abs", "exp", "ln", "log10", "sqrt", "sin", "cos")},
    ("-", 1): "(-{0})",
    ("+", 1): "{0}",
    ("not", 1): "(1*({0}=0))",
    ("and", 2): "(({0}<>0)*({1}<>0))",
    ("or", 2): "(1-({0}=0)*({1}=0))",
    ("if", 3): "IF({0}<>0,{1},{2})",
    ("round", 1): "ROUND({0},0)",
    ("round", 2): "ROUND({0},{1})",
    # MIN and MAX would take a whole column at once.
    **{(word, 2): "IF({0}<{1},{0},{1})" for word in ("min", "at_most")},
    **{(word, 2): "IF({0}>{1},{0},{1})" for word in ("max", "at_least")},
}


class FigureFormula(NamedTuple):
    text: str
    is_array: bool
    columns_read: int


class _Part(NamedTuple):
    value: Any
    text: str | None
    """None if Excel has no sure way to work it out."""
    columns_read: int = 0
    is_array: bool = False
    series: str = ""


def figure_formulas(sample: MeasuredSample, names: Mapping[str, str]) -> dict[str, FigureFormula]:
    """By the figure's name, for those that have one. `names` are the defined names, by heading."""
    plan, found = sample.plan, {}
    known = {
        column.key: _Part(sample.values.T[column.place], None, 1, series=column.name)
        if column.steps
        else _Part(sample.values[:, column.first], names[column.name], 1)
        for column in (plan.columns if plan.figures else ())
    }
    figures = {item.name.key: item for item in plan.figures}
    for key in (item.name.key for item in plan.derived if item.name.key in figures):
        try:
            with np.errstate(all="ignore"):
                known[key] = part = _translated(figures[key].value, known, sample, names)
        except SpecError:  # Such as the start of a series, which has no column.
            known[key] = part = _Part(np.float64(np.nan), None, 1)
        if part.text:
            found[figures[key].name.text] = FigureFormula(f"={part.text}", part.is_array, part.columns_read)
    return found


def _translated(
    expression: Expression, known: Mapping[str, _Part], sample: MeasuredSample, names: Mapping[str, str]
) -> _Part:
    scope = ChainMap({key: part.value for key, part in known.items()}, dict(sample.plan.constants))

    def translated(step: Step, parts: list[_Part]) -> _Part:
        if step.kind == "name" and name_key(step.word) in known:
            return known[name_key(step.word)]
        if step.kind == "group":
            return parts[0]
        value = run_step(step, [(part.value, step.span) for part in parts], scope, sample.plan.tables.column)
        return _applied(step, parts, value, names)

    return expression.fold(translated)


def _applied(step: Step, parts: list[_Part], value: Any, names: Mapping[str, str]) -> _Part:
    read = sum(part.columns_read for part in parts)
    if not read:
        return _Part(value, _literal(value) if isinstance(value, float) and math.isfinite(value) else None)
    if step.kind == "index" and parts[0].series and not parts[1].columns_read:
        return _Part(value, names.get(f"{parts[0].series}[{int(parts[1].value)}]"), 1)
    if not all(part.text for part in parts) or not np.isfinite(value).all():
        return _Part(value, None, read)
    text = _text(step.word, parts) if step.kind in ("call", "operator") else None
    is_array = any(part.is_array for part in parts) or np.ndim(value) > 0
    is_array |= step.word in FIGURES and not FIGURES[step.word].excel
    return _Part(value, text if text and len(text) <= _LONGEST else None, read, is_array)


def _text(word: str, parts: list[_Part]) -> str | None:
    texts, statistic = [str(part.text) for part in parts], FIGURES.get(word)
    if statistic and statistic.excel:
        return statistic.excel.format(*texts)
    if not all(np.isfinite(part.value).all() for part in parts):  # Samples holds text in those rows.
        return None
    if word in _COMPARISONS and _hangs_on_last_digits(parts[0].value, parts[1].value):
        return None
    if statistic and statistic.array_formula and np.ndim(parts[0].value):
        return statistic.array_formula(texts[0], len(parts[0].value), *(part.value for part in parts[1:]))
    if word in ("sum", "mean"):
        return f"({'+'.join(texts)})" if word == "sum" else f"(({'+'.join(texts)})/{len(texts)})"
    pattern = _PATTERNS.get((word, len(parts)))
    return pattern and pattern.format(*texts)


def _hangs_on_last_digits(first: Any, second: Any) -> bool:
    """Spreadsheets other than Excel compare the last digits in ways of their own."""
    gap = np.abs(first - second)
    return bool(np.any((gap > 0) & (gap <= LAST_DIGITS * np.abs(first))))


def _literal(value: float) -> str:
    text = repr(float(value) + 0.0).removesuffix(".0").upper()
    return f"({text})" if value < 0 else text
