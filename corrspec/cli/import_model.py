"""`corrspec import`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from corrspec.cli.common import ModelArgument, refusals_reported, say
from corrspec.cli.progress import progress_shown
from corrspec.core.names import printable


def command(
    model: ModelArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="SPEC", help="The spec to write. Without it, standard output."
        ),
    ] = None,
) -> None:
    """Write the inputs and outputs of a workbook with random calls as a spec."""
    from corrspec import api
    from corrspec.render.terminal.layout import show_warnings

    with refusals_reported():
        with progress_shown():
            imported = api.import_model(model, output)
        if output is None:
            sys.stdout.buffer.write(imported.text.encode())
        show_warnings(imported.plan.warnings, imported.plan.spec.source)
    if output:
        say(printable(f"Wrote {output}. Run it with: corrspec simulate {model} {output}"))
