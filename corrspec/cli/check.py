"""`corrspec check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from corrspec.cli.common import SetOption, StrictOption, read_spec, refusals_reported
from corrspec.cli.progress import progress_shown
from corrspec.core.diagnostics import Source, SpecError


def command(
    spec: Annotated[
        str, typer.Argument(metavar="SPEC", help="A spec file, - for standard input, or a workbook.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the plan as JSON.")] = False,
    strict: StrictOption = False,
    set_cells: SetOption = None,
) -> None:
    """Show how a spec is read, and which method it gets, without sampling. Or recalculate a workbook."""
    import json

    from corrspec import api
    from corrspec.render.terminal.layout import show_inspection, show_plan, show_warnings

    if set_cells and not _is_workbook(spec):
        raise typer.BadParameter("only a workbook has cells to set.", param_hint="--set")
    with refusals_reported():
        try:
            with progress_shown():
                checked = (
                    api.inspect_model(Path(spec), set_cells or ())
                    if _is_workbook(spec)
                    else api.compile(read_spec(spec))
                )
        except SpecError as error:
            if as_json:
                print(json.dumps({"errors": [item.as_dict() for item in error.diagnostics]}, indent=2))
            raise
        if as_json:
            sys.stdout.buffer.write(api.checked_json(checked))
        elif isinstance(checked, api.Plan):
            show_plan(checked)
        else:
            show_inspection(checked)
        show_warnings(
            checked.warnings, checked.spec.source if isinstance(checked, api.Plan) else Source("", spec)
        )
    if strict and (checked.warnings or (not isinstance(checked, api.Plan) and checked.differ)):
        raise typer.Exit(1)


def _is_workbook(argument: str) -> bool:
    return argument.lower().endswith((".xlsx", ".xlsm", ".xltx", ".xltm", ".xls", ".xlsb"))
