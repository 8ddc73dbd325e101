"""A comparison as the report's blocks."""

from collections.abc import Iterator, Sequence
from os.path import commonprefix

from corrspec.comparing.changes import Change, Edit
from corrspec.comparing.result import Comparison, Measured
from corrspec.core.names import count_of, join_words, shortened
from corrspec.core.number_format import decimals_for, shown
from corrspec.report.blocks import Block, Cell, Heading, Label, Paragraph, Table, omitted
from corrspec.simulation.common_random_numbers import Target
from corrspec.statistics.catalogue import percentile_key

_MOST_CHANGES, _MOST_EDITS, _MOST_OUTPUTS, _MOST_ROWS = 40, 8, 8, 15
_WIDTH, _CONTEXT = 200, 30


def summary_blocks(found: Comparison) -> Iterator[Block]:
    count = len(found.changes)
    yield Heading(count_of(count, "change") if count else "No change in meaning")
    moved = [target for target in found.targets if target.is_shown and _is_moved(found, target)]
    yield from (Paragraph(_headline(found, target)) for target in moved[:_MOST_OUTPUTS])
    if found.total and found.total.effect and not moved and not found.withheld:
        yield Paragraph("No output moves by more than sampling error.")
    yield from (Paragraph(text, "caution") for text in found.cautions)
    yield from map(Paragraph, found.notes)
    first = moved[0].name if moved else ""
    ranked = sorted(found.changes, key=lambda change: (not change.effect, -_size(change, first)))
    numbered = list(enumerate(ranked, 1))
    if count:
        yield Heading("What changed")
        rows = [row for number, change in numbered[:_MOST_CHANGES] for row in _described(number, change)]
        yield Table(("", "", ""), rows, labels=3)
        yield from omitted(count, _MOST_CHANGES, "change")
    for target in moved[:_MOST_OUTPUTS]:
        yield Heading(f"Effect on {target.name}")
        yield _effects(found, target, numbered)
    yield from omitted(len(moved), _MOST_OUTPUTS, "output")
    if moved and found.total:
        compared = [item for item in found.targets if item.is_shown and item.name in found.total.effect]
        if still := [
            target.name for target in compared if target not in moved and target.name not in found.withheld
        ]:
            yield Paragraph(f"Not moved: {join_words(still)}.", "note")
        yield Paragraph(
            f"Each effect is that of one change alone, new less old, on the same {found.rows:,} random rows. "
            "~0 is too small to tell from sampling error. A run of your own has sampling error too, "
            "so its figures will differ a little from these.",
            "note",
        )


def _size(change: Change, name: str) -> float:
    figures = change.effect.get(name, {})
    return max(abs(figures.get(key, 0.0)) for key in ("mean", "p10", "p90", "value"))


def _is_moved(found: Comparison, target: Target) -> bool:
    effects = [*(change.effect for change in found.changes), found.total.effect if found.total else {}]
    return any(any(effect.get(target.name, {}).values()) for effect in effects)


def _keys(found: Comparison, target: Target) -> list[str]:
    if target.is_figure:
        return ["value"]
    levels = [side.effect.get(target.name, {}) for side in (found.old, found.new) if side]
    if all(map(_is_chance, levels)) and target.name not in found.withheld:
        return ["mean"]
    return ["mean", *map(percentile_key, found.shown_percents)]


def _is_chance(level: dict[str, float]) -> bool:
    """Of a 1 or 0, whose percentiles say nothing. One of them may lie on the step between the two."""
    between = sum(value not in (0, 1) for key, value in level.items() if key != "mean")
    return between <= 1 and all(0 <= value <= 1 for value in level.values())


def _heading(key: str) -> str:
    return key if key in ("mean", "value") else key.upper()


def _decimals(found: Comparison, target: Target, key: str) -> int:
    """Three figures of the largest effect, or fewer if sampling error leaves them in doubt."""
    assert found.total
    parts: list[Change | Measured] = [*found.changes, found.total]
    largest, doubt = (
        max(abs(table.get(target.name, {}).get(key, 0.0)) for table in tables)
        for tables in ([part.effect for part in parts], [part.margin for part in parts])
    )
    if not largest and not doubt and found.new:
        return decimals_for(found.new.effect.get(target.name, {}).get(key), 4)
    return min(decimals_for(size, digits) for size, digits in ((largest, 3), (doubt, 1), (1e-300, 1)) if size)


def _headline(found: Comparison, target: Target) -> str:
    assert found.total
    keys = _keys(found, target)
    keys = [keys[0], "p80" if "p80" in keys else keys[-1]]
    moves = []
    for key in dict.fromkeys(keys):
        if (amount := found.total.effect.get(target.name, {}).get(key)) is None:
            moves.append(f"the move of the {_heading(key)} cannot be measured")
            continue
        size = shown(abs(amount), _enough(amount, _decimals(found, target, key)))
        verb = f"{'rises' if amount > 0 else 'falls'} by {size}" if amount else "shows no move"
        moves.append(f"the {_heading(key)} {verb}")
    return f"{target.name}: {', and '.join(moves)}."


def _enough(amount: float, decimals: int) -> int:
    """A real effect is never rounded to 0."""
    return max(decimals, decimals_for(amount, 1)) if amount else decimals


def _effects(found: Comparison, target: Target, numbered: Sequence[tuple[int, Change]]) -> Table:
    decimals = {key: _decimals(found, target, key) for key in _keys(found, target)}

    def row(label: str, part: Change | Measured | None, is_level: bool = False) -> list[list[Cell]]:
        if part is None or target.name not in part.effect:
            return []
        cells: list[Cell] = [Label(shortened(label, 44))]
        for key, places in decimals.items():
            amount, margin = (table[target.name].get(key) for table in (part.effect, part.margin))
            if is_level or amount is None:
                text = shown(amount, places)
            elif amount:
                text = "+" * (amount > 0) + shown(amount, _enough(amount, places))
            else:
                text = "~0" if margin else "0"
            cells.append(Label(text, "value"))
        return [cells]

    moving = [item for item in numbered if any(item[1].effect.get(target.name, {}).values())]
    moving.sort(key=lambda item: -_size(item[1], target.name))
    rows = row("OLD", found.old, is_level=True)
    for number, change in moving[:_MOST_ROWS]:
        rows += row(f"{number}. {change.name}", change)
    if smaller := [change for _, change in moving[_MOST_ROWS:]]:
        effect, margin = (
            {
                target.name: {
                    key: sum(table[target.name][key] for table in tables)
                    for key in decimals
                    if all(key in table[target.name] for table in tables)
                }
            }
            for tables in ([item.effect for item in smaller], [item.margin for item in smaller])
        )
        rows += row(f"Sum of {count_of(len(smaller), 'smaller effect')}", Measured(effect, margin))
    rows += row("The rest, measured together", found.rest)
    if sum(not change.is_rename for change in found.changes) > 1:
        rows += row("Together, beyond their sum", found.interaction) + row("All changes", found.total)
    rows += row("NEW", found.new, is_level=True)
    return Table(("", *map(_heading, decimals)), rows)


def _described(number: int, change: Change) -> list[list[Cell]]:
    lines: list[tuple[str, str]] = []
    for edit in change.edits[:_MOST_EDITS]:
        if change.is_rename:
            lines.append(("renamed", " to ".join(item.name for item in edit.sides)))
        elif edit.old and edit.new:
            lines += zip(("was", "now"), _excerpts(edit), strict=True)
        else:
            lines.append(("added" if edit.new else "removed", shortened(edit.sides[0].text, _WIDTH)))
    if len(change.edits) > _MOST_EDITS:
        lines.append(("", f"... and {len(change.edits) - _MOST_EDITS:,} more, which --json lists."))
    if change.note:
        lines.append(("", change.note))
    return [
        [Label("" if index else f"{number}."), Label(word), Label(text, "definition")]
        for index, (word, text) in enumerate(lines)
    ]


def _excerpts(edit: Edit) -> list[str]:
    """Long statements are shown from where they part."""
    texts = [item.text for item in edit.sides]
    if texts[0] == texts[1]:
        texts[1] += " (what it reads has changed)"
    start = len(commonprefix(texts)) - _CONTEXT  # noqa: RUF071  These are not paths.
    if start > _CONTEXT and max(map(len, texts)) > _WIDTH:
        texts = [f"{text[:_CONTEXT]} ... {text[start:]}" for text in texts]
    return [shortened(text, _WIDTH) for text in texts]
