"""From a grid to its risks, with notes on how they were read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from corrspec.core import limits
from corrspec.core.diagnostics import refusal
from corrspec.core.names import count_of, join_words
from corrspec.core.number_format import in_full
from corrspec.core.places import Place
from corrspec.tables.grid import Grid
from corrspec.tables.numbers import Numbers, looks_numeric
from corrspec.tables.register.chances import is_percentage, read_chances
from corrspec.tables.register.columns import RegisterColumns, choose_columns
from corrspec.tables.register.headings import ColumnHeading
from corrspec.tables.register.rows import CLOSED, Rows, listed_rows, name_in, sort_rows, text_of
from corrspec.tables.register.scaling import ScaledRow, scaled
from corrspec.tables.register.words import measure_of, percent_of, units_of, words_of

_MOST_ROWS_NOTED = 30


@dataclass(frozen=True)
class Risk:
    name: str
    id: str
    row: int
    """As the file numbers it."""
    place: Place
    probability: float
    figures: dict[str, float]
    """By parameter, such as min or p90, from low to high. One that is empty is missing."""
    family: str
    """As the row spells it, if it does."""


@dataclass(frozen=True)
class Register:
    risks: list[Risk]
    parameters: list[str]
    """Those that have a column."""
    closed: dict[str, Place]
    """By name and by ID."""
    notes: list[str]
    doubts: list[str]


def read_register(grid: Grid, choices: Mapping[str, str]) -> Register:
    columns = choose_columns(grid, choices)
    body = range(columns.heading_rows.stop, len(grid.rows))
    filled = sum(any(grid.cell(row, item.column) for item in columns.impacts.values()) for row in body)
    limits.require_at_most(filled, limits.VARIABLES, f"rows with impacts in {grid.name}")
    scale = scaled(grid, columns, choices)
    grid = scale.grid
    numbers = Numbers(
        grid, [grid.cell(row, item.column) for row in body for item in columns.impacts.values()]
    )
    rows = sort_rows(grid, columns, numbers, scale.bases)
    if not rows.risks:
        raise refusal("table", f"{grid.name} has no open risks with figures under its headings.")
    chances, note, doubts = (
        read_chances(grid, rows.risks, columns.probability)
        if columns.probability
        else ([1.0] * len(rows.risks), "", [])
    )
    figures = {row: _figures(grid, columns, numbers, row) for row in rows.risks}
    if unscaled := sorted(scale.refusals.keys() & rows.risks):
        raise scale.refusals[unscaled[0]]
    has_quantities = bool(scale.by) or any(measure_of(item.text) == "quantity" for item in columns.unused)
    _refuse_mixed_units(grid, columns, rows.risks, has_quantities)
    if savings := _unsigned_savings(rows, figures):
        figures |= {row: {key: 0.0 - value for key, value in figures[row].items()} for row in savings}
        doubts.append(
            f"In {grid.name}, these opportunities have positive impacts, which were read as savings: "
            f"{listed_rows(grid, columns, savings)}. Write them as negative to leave no doubt."
        )
    risks = [_risk(grid, columns, row, p, figures[row]) for row, p in zip(rows.risks, chances, strict=True)]
    closed = {
        label: grid.place(row, columns.names[0].column)
        for row in rows.left_out.get(CLOSED, ())
        for label in (name_in(grid, columns, row), _text_under(grid, columns.id, row))
    }
    doubts = [*columns.doubts, *scale.doubts, *rows.doubts, *doubts, *numbers.doubts()]
    return Register(risks, [*columns.impacts], closed, _notes(grid, columns, rows, note, scale), doubts)


def _risk(grid: Grid, columns: RegisterColumns, row: int, chance: float, figures: dict[str, float]) -> Risk:
    if not (name := name_in(grid, columns, row)):
        hint = "Name it. If it is a total, label it Total."
        raise grid.refuse(row, columns.names[0].column, "this row has figures, but no name.", hint)
    code, family = (_text_under(grid, heading, row) for heading in (columns.id, columns.distribution))
    place = grid.place(row, columns.names[0].column)
    return Risk(name, code, row + grid.top, place, chance, _in_order(grid, columns, row, figures), family)


def _text_under(grid: Grid, heading: ColumnHeading | None, row: int) -> str:
    return text_of(grid.cell(row, heading.column)) if heading else ""


def _figures(grid: Grid, columns: RegisterColumns, numbers: Numbers, row: int) -> dict[str, float]:
    found = {}
    for parameter, heading in columns.impacts.items():
        cell = grid.cell(row, heading.column)
        if isinstance(cell, str) and not looks_numeric(cell):
            hint = "Give a plain amount. If the register ends above this row, give its range."
            raise grid.refuse(row, heading.column, f'"{cell[:60]}" under {heading} is not a number.', hint)
        if not math.isnan(value := numbers.read(row, heading.column)):
            found[parameter] = value
    if not found:
        column = next(iter(columns.impacts.values())).column
        raise grid.refuse(
            row, column, "this risk has a probability, but no impact.", "Give one, even if it is 0."
        )
    return found


def _in_order(grid: Grid, columns: RegisterColumns, row: int, figures: dict[str, float]) -> dict[str, float]:
    """An opportunity may run from its least saving to its greatest."""
    values = [*figures.values()]
    if "sd" in figures:
        return figures | {"sd": abs(figures["sd"])} if figures.get("mean", 0) < 0 else figures
    if values == sorted(values):
        return figures
    if values == sorted(values, reverse=True) and values[0] <= 0:
        opposite = {"min": "max", "max": "min"} | {
            key: f"p{100 - percent:g}" for key in figures if (percent := percent_of(key))
        }
        return {opposite.get(key, key): figures[key] for key in reversed(figures)}
    stated = join_words([f"{in_full(value)} under {columns.impacts[key]}" for key, value in figures.items()])
    column = columns.impacts[next(iter(figures))].column
    raise grid.refuse(
        row, column, f"the impacts are out of order: {stated}.", "They must rise from low to high."
    )


def _unsigned_savings(rows: Rows, figures: dict[int, dict[str, float]]) -> list[int]:
    """Where threats are the negative ones, the register counts gains, and its signs are right."""
    positive = {row for row, found in figures.items() if min(found.values()) >= 0 < max(found.values())}
    threats = figures.keys() - rows.opportunities
    return sorted(positive & rows.opportunities) if positive & threats or not threats else []


def _refuse_mixed_units(grid: Grid, columns: RegisterColumns, rows: list[int], has_quantities: bool) -> None:
    """Beside quantities, a unit is theirs."""
    hint = "Keep one kind of impact to a register, or give the range of one kind."
    for heading in columns.headings:
        words = set(words_of(heading.parts[-1]))
        is_unit = words - {"impact", "cost"} in [
            {"currency"},
            *[{"unit"}, {"units"}, {"uom"}] * (not has_quantities),
        ]
        if is_unit or words == {"impact", "type"}:
            texts = {row: text for row in rows if (text := text_of(grid.cell(row, heading.column)))}
            kinds = {
                row: text.casefold() if is_unit else units_of(text).get("subject")
                for row, text in texts.items()
            }
            known = [row for row in kinds if kinds[row]]
            for row in known:
                if kinds[row] != kinds[known[0]]:
                    message = f'impacts in "{texts[row][:40]}" cannot be added to those in "{texts[known[0]][:40]}".'
                    raise grid.refuse(row, heading.column, message, hint)
    cells = [(row, item.column) for row in rows for item in columns.impacts.values()]
    shares = [cell for cell in cells if is_percentage(grid.cell(*cell))]
    if shares and any(text_of(grid.cell(*cell)) not in ("", "0") for cell in set(cells) - set(shares)):
        raise grid.refuse(*shares[0], "this impact is a percentage, and others are amounts.", hint)


def _notes(grid: Grid, columns: RegisterColumns, rows: Rows, on_chances: str, scale: ScaledRow) -> list[str]:
    used = {
        "name": columns.names[0],
        "probability": columns.probability,
        **columns.impacts,
        "distribution": columns.distribution,
        "status": columns.status,
    }
    sources = join_words(
        [f"{role} from {heading.told_from(columns.headings)}" for role, heading in used.items() if heading],
        most=12,
    )
    sentences = [
        f"{grid.name} gives {count_of(len(rows.risks), 'risk')}, with {sources}.",
        on_chances if columns.probability else "It has no probabilities, so every row is certain.",
        scale.note,
    ]
    if any(
        units_of(item.text).get("scale", "whole amounts") != "whole amounts"
        for item in columns.impacts.values()
    ):
        sentences.append("Impacts stay in the headings' unit, and are not multiplied out.")
    if unused := [item.told_from(columns.headings) for item in columns.unused if item != scale.by]:
        sentences.append(f"The numbers under {join_words(unused)} are not used.")
    return [
        " ".join(filter(None, sentences)),
        *(
            f"Left out of {grid.name} as {reason}: {listed_rows(grid, columns, left_out, _MOST_ROWS_NOTED)}."
            for reason, left_out in rows.left_out.items()
        ),
    ]
