"""Decides which column serves for what, or says why it cannot."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.names import did_you_mean, join_words, name_key
from corrspec.tables.grid import Cell, Grid
from corrspec.tables.numbers import looks_numeric, readings
from corrspec.tables.register.chances import is_percentage
from corrspec.tables.register.headings import NAME_ROLES, ColumnHeading, find_headings
from corrspec.tables.register.words import (
    in_percent,
    is_a_code,
    is_a_score,
    measure_of,
    percent_of,
    qualifiers_of,
    stage_of,
    stated_percent,
    states_confidence,
    units_of,
    words_of,
)

ROLES = (
    "name",
    "probability",
    "min",
    "mode",
    "max",
    "impact",
    "mean",
    "sd",
    "distribution",
    "status",
    "base",
    "quantity",
)
"""What a spec can choose a column for, besides percentiles."""
_HOW_OFTEN = {"frequency", "freq", "occurrence", "occurrences", "odds", "occurs"}


@dataclass(frozen=True)
class RegisterColumns:
    heading_rows: range
    headings: list[ColumnHeading]
    names: list[ColumnHeading]
    """The best first. A later one serves where that is empty."""
    id: ColumnHeading | None
    probability: ColumnHeading | None
    impacts: dict[str, ColumnHeading]
    """By parameter, from low to high."""
    distribution: ColumnHeading | None
    status: ColumnHeading | None
    unused: list[ColumnHeading]
    """Other columns of numbers."""
    base: ColumnHeading | None
    quantity: ColumnHeading | None
    """Each only if the spec chose it."""
    doubts: list[str]

    @property
    def may_hold_codes(self) -> list[ColumnHeading]:
        first = [item for item in self.headings[:1] if not (item.role or measure_of(item.text))]
        coded = [item for item in self.headings if item in self.names or is_a_code(item.text)]
        return [item for item in (*coded, *first) if item not in self.impacts.values()]


def choose_columns(grid: Grid, choices: Mapping[str, str]) -> RegisterColumns:
    """`choices` gives headings or column letters by role. An empty one says that there is no such column."""
    return _Chooser(grid, choices).columns()


def _slot(role: str) -> str:
    if percent := percent_of(role):
        return "min" if percent < 50 else "max" if percent > 50 else "mode"
    return role


class _Chooser:
    def __init__(self, grid: Grid, choices: Mapping[str, str]) -> None:
        self._grid, self._choices = grid, choices
        self._headings, self._rows = find_headings(grid, [text for text in choices.values() if text])
        self._chosen = {role: self._named(text) for role, text in choices.items() if text}
        self._free = {
            heading: heading.role for heading in self._headings if heading not in self._chosen.values()
        }

    def columns(self) -> RegisterColumns:
        impacts, doubts = self._with_stated_percents(self._impacts())
        probability = self._probability(impacts)
        self._refuse_mismatch(impacts, probability)
        used = [*impacts.values(), probability]
        names, ids = self._names(used), self._with("id")
        scales = [self._chosen.get(role) for role in ("base", "quantity")]
        for role, heading in zip(("base", "quantity"), scales, strict=True):
            if heading and (heading in (*used, *names, *ids) or not self._numbers(heading)):
                raise refusal(
                    "table", f"In {self._grid.name}, {heading} holds no numbers to serve as the {role}."
                )
        return RegisterColumns(
            self._rows,
            self._headings,
            names,
            ids[0] if ids else None,
            probability,
            impacts,
            self._one("distribution", self._like(self._with("distribution"), [*impacts.values()])),
            self._one("status", self._with("status")),
            [item for item in self._headings if item not in (*used, *names, *ids) and self._numbers(item)],
            scales[0],
            scales[1],
            doubts,
        )

    def _with_stated_percents(
        self, impacts: dict[str, ColumnHeading]
    ) -> tuple[dict[str, ColumnHeading], list[str]]:
        """Min (10%) and Max (90%) are percentiles, and so are the ends of a 90% interval."""
        if not {"min", "max"} <= impacts.keys() - self._chosen.keys():
            return impacts, []
        low, high = impacts["min"], impacts["max"]
        first, second = stated_percent(low.text), stated_percent(high.text)
        if (
            states_confidence(low.text)
            or states_confidence(high.text)
            or (first == second and (first or 0) > 50)
        ):
            width = first or second or 0
            first, second = (
                (50 - width / 2, 50 + width / 2) if {first, second} <= {width, None} else (first, second)
            )
        if first and second and first + second == 100 and first != second:
            roles = {"min": f"p{min(first, second):g}", "max": f"p{max(first, second):g}"}
            if "mode" in impacts and stated_percent(impacts["mode"].text) == 50:
                roles["mode"] = "p50"
            return {roles.get(role, role): heading for role, heading in impacts.items()}, []
        titles = (
            cell for cells in self._grid.rows[: self._rows.start] for cell in cells if isinstance(cell, str)
        )
        if not (first or second or any(map(states_confidence, titles))):
            return impacts, []
        return impacts, [
            f"In {self._grid.name}, {low} and {high} were read as absolute limits, and may be meant as percentiles. "
            f"Say which, as in min={low}, max={high}, or p10={low}, p90={high}."
        ]

    def _named(self, text: str) -> ColumnHeading:
        key = "".join(name_key(text).split())
        for spellings in (lambda item: [item.text], lambda item: item.parts, lambda item: [item.letters]):
            found = [
                item
                for item in self._headings
                if key in ("".join(name_key(s).split()) for s in spellings(item))
            ]
            if len(found) > 1:
                message = f'{self._grid.name} has several columns headed "{text}": {self._headings_in_words(found)}.'
                raise refusal("table", message, hint="Give the whole heading, or the column's letter.")
            if found:
                return found[0]
        hint = did_you_mean(text, [item.text for item in self._headings])
        message = f'{self._grid.name} has no column headed "{text}".'
        raise refusal("table", message, hint=hint or f"It has {self._headings_in_words(self._headings)}.")

    def _with(self, *roles: str) -> list[ColumnHeading]:
        return [heading for heading, role in self._free.items() if role in roles]

    def _cells(self, heading: ColumnHeading) -> list[Cell]:
        rows = range(self._rows.stop, len(self._grid.rows))
        return [cell for row in rows if (cell := self._grid.cell(row, heading.column)) is not None]

    def _numbers(self, heading: ColumnHeading) -> list[float]:
        cells = filter(looks_numeric, self._cells(heading))
        return [cell if isinstance(cell, float) else readings(str(cell))[0][0] for cell in cells]

    def _holds_scores(self, heading: ColumnHeading) -> bool:
        numbers = set(self._numbers(heading))
        has_unit = in_percent(heading.text) or units_of(heading.text).keys() - {"subject"}
        return is_a_score(heading.text) or (not has_unit and numbers <= {1, 2, 3, 4, 5} and numbers != {1})

    def _figures(self, found: list[ColumnHeading], scores_too: bool = True) -> list[ColumnHeading]:
        """Without columns of words or scores, unless they are all there is: their cells are then refused."""
        numeric = [item for item in found if self._numbers(item) and not is_a_score(item.text)]
        return [item for item in numeric if scores_too or not self._holds_scores(item)] or numeric or found

    def _like(self, found: list[ColumnHeading], others: Sequence[ColumnHeading]) -> list[ColumnHeading]:
        """Those of the same stage and set as the others, where the headings tell."""
        for trait in (stage_of, qualifiers_of):
            wanted = [trait(other.text) for other in others]
            if trait is stage_of:
                wanted = [*filter(None, wanted)]
            found = [item for item in found if trait(item.text) in wanted] or found
        return self._in_same_repeat(found, others)

    def _in_same_repeat(
        self, found: list[ColumnHeading], others: Sequence[ColumnHeading]
    ) -> list[ColumnHeading]:
        """The second Max goes with the second Min."""
        for other in others:
            twins = [item for item in self._headings if item.text == other.text]
            if len(twins) == len(found) > 1 and len({item.text for item in found}) == 1:
                return [found[twins.index(other)]]
        return found

    def _one(self, role: str, found: list[ColumnHeading], what: str = "") -> ColumnHeading | None:
        if role in self._choices:
            return self._chosen.get(role)
        if len(found) > 1:
            raise self._ambiguous(what or f"the {role}", found)
        return found[0] if found else None

    def _ambiguous(self, what: str, found: list[ColumnHeading]) -> SpecError:
        last = found[-1]
        choice = last.letters if last.is_repeated(self._headings) else last.text.replace('"', '""')
        message = (
            f"In {self._grid.name}, several columns could give {what}: {self._headings_in_words(found)}."
        )
        return refusal(
            "table", message, hint=f'Choose one, as in Register(..., {self._free[last]}="{choice}").'
        )

    def _headings_in_words(self, headings: Sequence[ColumnHeading]) -> str:
        return join_words([item.told_from(self._headings) for item in headings], most=20)

    def _impacts(self) -> dict[str, ColumnHeading]:
        if "impact" in self._chosen:
            return {"impact": self._chosen["impact"]}
        found = {} if "sd" in self._chosen else self._points()
        if len(found) > 1:
            self._refuse_rival(found)
            return found
        if "sd" in self._chosen or (self._with("sd") and self._with("mean")):
            pair = {role: self._one(role, self._with(role)) for role in ("mean", "sd")}
            return {role: heading for role, heading in pair.items() if heading}
        if any(_slot(role) == "mode" for role in self._chosen):
            return {"impact": next(iter(found.values()))}
        singles = self._figures([*found.values(), *self._with("impact")], scores_too=False)
        single = self._one("impact", self._like(singles, [*self._chosen.values()]))
        if single is None or (single in found.values() and not found.keys() & {"mode", "p50"}):
            message = f"{self._grid.name} needs an impact, or its least, most likely and greatest values. It has {self._headings_in_words(self._headings)}."
            hint = 'Choose them, as in Register(..., min="...", mode="...", max="..."), or impact="..." for one figure.'
            raise refusal("table", message, hint=hint)
        if self._holds_scores(single) and (numbers := self._numbers(single)):
            row = next(
                row
                for row in range(self._rows.stop, len(self._grid.rows))
                if looks_numeric(self._grid.cell(row, single.column))
            )
            message = f"{numbers[0]:g} under {single} looks like a score, and scores cannot be added up."
            raise self._grid.refuse(
                row, single.column, message, f"Give amounts. If these are, write impact={single}."
            )
        return {"impact": single}

    def _points(self) -> dict[str, ColumnHeading]:
        slots = {
            slot: self._figures([item for item, role in self._free.items() if _slot(role) == slot])
            for slot in ("min", "mode", "max")
        }
        if not slots["mode"] and len(slots["min"]) > 1:  # Low, Best, High.
            slots["mode"] = [item for item in slots["min"] if "best" in words_of(item.text)]
            slots["min"] = [item for item in slots["min"] if item not in slots["mode"]] or slots["min"]
            self._free |= dict.fromkeys(set(slots["mode"]) - set(slots["min"]), "mode")
            slots["mode"] = self._with("mode")
        found: dict[str, ColumnHeading] = {}
        for slot, what in (
            ("min", "the low impact"),
            ("mode", "the middle impact"),
            ("max", "the high impact"),
        ):
            stated = [
                role for role in self._choices if _slot(role) == slot or (slot, role) == ("mode", "mean")
            ]
            if stated:
                found |= {role: self._chosen[role] for role in stated if role in self._chosen}
                continue
            others = [
                item
                for role, item in self._chosen.items()
                if role not in ("name", "status", "base", "quantity")
            ]
            fitting = self._like(slots[slot], others)
            styles = {bool(percent_of(role)) for role in found or self._chosen if _slot(role) in slots}
            fitting = [item for item in fitting if {bool(percent_of(self._free[item]))} == styles] or fitting
            if heading := self._one(slot, fitting, what):
                found[self._free[heading]] = heading
        if len(found) == 2 and not any(_slot(role) == "mode" for role in (*found, *self._choices)):
            left, right = sorted(item.column for item in found.values())
            measure = measure_of(" ".join(item.text for item in found.values()))
            are_shares = any(is_percentage(cell) for item in found.values() for cell in self._cells(item))
            for item, role in self._free.items():
                is_alike = (
                    role in ("impact", "mean") or measure_of(item.text) == measure != ""
                ) and not are_shares
                if self._numbers(item) and (left < item.column < right or is_alike):
                    message = (
                        f"In {self._grid.name}, it is not clear whether {item} is the most likely impact."
                    )
                    raise refusal(
                        "table", message, hint=f'If it is, write mode={item}. If not, write mode="".'
                    )
        return found

    def _refuse_rival(self, found: dict[str, ColumnHeading]) -> None:
        """One cost beside a range of days, or one residual figure beside a range from before mitigation."""
        if self._chosen.keys() & found.keys():
            return
        text = " ".join(item.text for item in found.values())
        for item in self._with("impact"):
            is_cost = (units_of(text).get("subject"), units_of(item.text).get("subject")) == ("time", "money")
            is_later = stage_of(item.text) == "after" != stage_of(text)
            if (is_cost or is_later) and not self._holds_scores(item):
                raise self._ambiguous("the impact", [next(iter(found.values())), item])

    def _probability(self, impacts: dict[str, ColumnHeading]) -> ColumnHeading | None:
        found = self._figures(self._with("probability"), scores_too=False)
        found = self._in_same_repeat(found, [*impacts.values()])
        stages = {stage_of(item.text) for role, item in self._chosen.items() if role in impacts} - {""}
        heading = self._one("probability", [item for item in found if stage_of(item.text) in stages] or found)
        if heading or "probability" in self._choices:
            return heading
        for item in (item for item in self._free if item not in impacts.values()):
            numbers = self._numbers(item)
            words = words_of(item.text)
            sounds_like = _HOW_OFTEN.intersection(words) or re.search(r"\b(pr.?b|like?l)", " ".join(words))
            if sounds_like or in_percent(item.text) or (numbers and 0 <= min(numbers) < 1 >= max(numbers)):
                message = (
                    f"{self._grid.name} has no column headed Probability, and {item} may be meant as one."
                )
                hint = f'If it is, write probability={item}. If every row is certain, write probability="".'
                raise refusal("table", message, hint=hint)
        return None

    def _refuse_mismatch(self, impacts: dict[str, ColumnHeading], probability: ColumnHeading | None) -> None:
        for first, second in combinations([*impacts.values(), *filter(None, [probability])], 2):
            both = f"In {self._grid.name}, {first} and {second}"
            if first == second:
                raise refusal("table", f"In {self._grid.name}, the column {first} is chosen twice.")
            stages = {stage_of(first.text), stage_of(second.text)} - {""}
            if len(stages) > 1 and not {first, second} <= set(self._chosen.values()):
                hint = "Choose each column, as in Register(..., probability=..., min=..., mode=..., max=...)."
                raise refusal("table", f"{both} are from different stages of mitigation.", hint=hint)
            ours, theirs = units_of(first.text), units_of(second.text)
            if second != probability and (kinds := [k for k in ours if ours[k] != theirs.get(k, ours[k])]):
                message = f"{both} are in different units: {ours[kinds[0]]} and {theirs[kinds[0]]}."
                raise refusal("table", message, hint="Give all the impacts in one unit.")

    def _names(self, used: Sequence[ColumnHeading | None]) -> list[ColumnHeading]:
        def in_words(heading: ColumnHeading) -> bool:
            return 2 * len(self._numbers(heading)) < len(self._cells(heading))

        named = [item for role in NAME_ROLES[:-1] for item in self._with(role)]
        unknown = [item for item in self._with("") if item not in used and in_words(item)]
        found = [
            *filter(None, [self._chosen.get("name")]),
            *filter(in_words, named),
            *self._with("id"),
            *(item for item in named if not in_words(item)),
        ] or unknown[:1]
        if not found:
            message = f"{self._grid.name} has no column for the risks' names. It has {self._headings_in_words(self._headings)}."
            raise refusal("table", message, hint="Head one Risk or Name.")
        return found
