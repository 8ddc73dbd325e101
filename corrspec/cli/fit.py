"""`corrspec fit`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from corrspec.cli.common import refusals_reported, say
from corrspec.cli.progress import progress_shown
from corrspec.core.diagnostics import Source
from corrspec.core.names import printable


def command(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A CSV file or workbook, with a column for each variable.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="SPEC", help="The spec to write. Without it, standard output."
        ),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option("--sheet", metavar="NAME", help="The sheet, range or defined name to read.")
    ] = None,
) -> None:
    """Rank the distributions that suit each column of a table, and write the best as a spec."""
    from corrspec import api
    from corrspec.fitting.summary import summary_blocks
    from corrspec.render.terminal.layout import show_blocks, show_warnings

    with refusals_reported():
        with progress_shown():
            proposal = api.fit_table(data, sheet, output)
        show_blocks(summary_blocks(proposal), stderr=output is None)
        show_warnings(proposal.warnings, Source("", data.name))
        if output is None:
            say("")
            sys.stdout.buffer.write(proposal.text.encode())
    if output:
        say(printable(f"\nWrote {output}. See what it gives with: corrspec check {output}"))
