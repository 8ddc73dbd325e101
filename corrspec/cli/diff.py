"""`corrspec diff`."""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from corrspec.cli.common import read_spec, refusals_reported, say
from corrspec.cli.progress import progress_shown
from corrspec.core.diagnostics import SpecError

if TYPE_CHECKING:
    from corrspec.language.statements import Spec


def command(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The earlier spec, or - for standard input.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The later spec.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the changes as JSON.")] = False,
    tables: Annotated[
        Path | None,
        typer.Option("--tables", metavar="FOLDER", help="Where to find a table that is not beside its spec."),
    ] = None,
) -> None:
    """Show what changed in meaning between two specs, and how far each change moves the outputs."""
    from corrspec import api
    from corrspec.comparing.summary import summary_blocks
    from corrspec.render.terminal.layout import show_blocks

    if old == new == "-":
        raise typer.BadParameter("Only one of OLD and NEW can be standard input.")
    with refusals_reported():
        try:
            with progress_shown():
                found = api.compare_specs(_read(old), _read(new), tables)
        except SpecError as error:
            name = error.source.name.replace("<stdin>", "-") if error.source else None
            if side := {new: "NEW", old: "OLD", None: ""}.get(name):
                say(f"{side} has an error, so the specs cannot be compared.")
            if as_json:
                print(json.dumps({"errors": [item.as_dict() for item in error.diagnostics]}, indent=2))
            raise
        if as_json:
            sys.stdout.write(json.dumps(found.as_dict(), indent=2, allow_nan=False) + "\n")
        else:
            show_blocks(summary_blocks(found), stderr=False)


def _read(argument: str) -> "Spec | None":
    """None for an empty spec. git names /dev/null for a file that one side lacks, on Windows too."""
    if argument in ("/dev/null", os.devnull):
        return None
    try:
        return read_spec(argument)
    except SpecError as error:
        if error.diagnostics[0].code == "empty":
            return None
        raise
