"""Blocks as HTML. Every text passes through `escaped`."""

import html
from collections.abc import Sequence
from typing import assert_never

from corrspec.core.names import count_of, printable
from corrspec.render.terminal.layout import cell_text
from corrspec.report import blocks

_FULL_SHADE = {"correlation": 1.0, "miss": 0.1}


def escaped(text: str) -> str:
    return html.escape(printable(text))


def markup(block: blocks.Block) -> str:
    """Charts are left to the caller."""
    match block:
        case blocks.Paragraph(text, "title"):
            return f"<h2>{escaped(text)}</h2>"
        case blocks.Heading(text):
            return f"<h3>{escaped(text)}</h3>"
        case blocks.Paragraph(text, tone):
            return f'<p class="{tone}">{escaped(text)}</p>'
        case blocks.Footnote(text):
            return f'<p class="note">{escaped(text)}</p>' if text else ""
        case blocks.Omitted(count, noun):
            return (
                f'<p class="note">... and {escaped(count_of(count, "more " + noun))}, in the JSON report.</p>'
            )
        case blocks.Table():
            return _table(block)
        case blocks.Gallery():
            return ""
        case _:
            assert_never(block)


def _table(table: blocks.Table) -> str:
    headings = "".join(
        f'<th scope="col" class="{_side(table, column)}">{escaped(heading)}</th>'
        for column, heading in enumerate(table.headings)
    )
    rows, size = [_row(table, cells) for cells in table.rows], table.rows_together
    groups = "".join(f"<tbody>{''.join(rows[at : at + size])}</tbody>" for at in range(0, len(rows), size))
    return f'<div class="wide"><table><thead><tr>{headings}</tr></thead>{groups}</table></div>'


def _side(table: blocks.Table, column: int) -> str:
    return "words" if column < table.labels else "number"


def _row(table: blocks.Table, cells: Sequence[blocks.Cell]) -> str:
    parts = []
    for column, cell in enumerate(cells):
        role = cell.role if isinstance(cell, blocks.Label) else "exact" * isinstance(cell, blocks.ExactFigure)
        shade = _shade(cell, table.shading[column]) if column in table.shading else ""
        parts.append(f'<td class="{_side(table, column)} {role}"{shade}>{escaped(cell_text(cell))}</td>')
    return f"<tr>{''.join(parts)}{'<td></td>' * (len(table.headings) - len(cells))}</tr>"


def _shade(cell: blocks.Cell, shading: blocks.Shading) -> str:
    if not (value := getattr(cell, "value", None)):
        return ""
    colour = "220,50,50" if shading == "miss" else "47,109,181" if value > 0 else "224,123,26"
    return f' style="background:rgba({colour},{0.45 * min(abs(value) / _FULL_SHADE[shading], 1):.2f})"'
