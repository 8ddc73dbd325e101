"""A sample's report in a notebook: no script, and styles that reach nothing else."""

import io

from rich.console import Console

from corrspec.render.page.markup import escaped, markup
from corrspec.render.terminal.layout import TerminalPage
from corrspec.report.blocks import Block, Gallery, Paragraph, listed
from corrspec.report.contents import brief_blocks
from corrspec.report.schema import Report

_MOST_WARNINGS = 20
_STYLE = """<style>
.corrspec-report .words {text-align: left}
.corrspec-report .number {text-align: right; white-space: nowrap}
.corrspec-report .wide, .corrspec-report pre {overflow-x: auto}
.corrspec-report .note {opacity: .75}
.corrspec-report .caution {border-left: 4px solid #e07b1a; padding-left: .6em}
</style>"""


def notebook_html(report: Report) -> str:
    warnings = [
        Paragraph(f"Warning: {block.text}", "caution") if isinstance(block, Paragraph) else block
        for block in listed([item.text for item in report.warnings], _MOST_WARNINGS, "warning")
    ]
    content = "".join(map(_shown, [*warnings, *brief_blocks(report)]))
    # These classes keep a notebook from reading the text between two dollar signs as mathematics.
    return f'<div class="corrspec-report tex2jax_ignore mathjax_ignore">{_STYLE}{content}</div>'


def _shown(block: Block) -> str:
    if not isinstance(block, Gallery):
        return markup(block)
    terminal, text = TerminalPage(), io.StringIO()
    terminal.console = Console(
        file=text, width=100, force_jupyter=False, color_system=None, markup=False, emoji=False
    )
    terminal.lay_out([block])
    return f"<pre>{escaped(text.getvalue())}</pre>"
