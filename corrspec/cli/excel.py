"""`corrspec excel`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from corrspec.cli.common import (
    ModelArgument,
    SamplesOption,
    SeedOption,
    SetOption,
    read_spec,
    refusals_reported,
    say,
)
from corrspec.cli.progress import progress_shown
from corrspec.core.files import require_new, together
from corrspec.core.names import printable

commands = typer.Typer(
    no_args_is_help=True,
    help="Make a live copy of a model, or set up the cell functions.",
    rich_markup_mode=None,
)


def _require_macro_ending(path: Path, hint: str) -> None:
    if path.suffix.lower() != ".xlsm":
        raise typer.BadParameter(
            "the name must end in .xlsm, since the workbook holds macros.", param_hint=hint
        )


@contextmanager
def _only_new(path: Path, hint: str) -> Iterator[None]:
    require_new(path, hint)
    with together(lambda: require_new(path, hint)):
        yield


def _say_written(path: Path, next_step: str) -> None:
    say(printable(f"Wrote {path}. {next_step}"))
    if sys.platform != "win32":
        say(
            "Its functions need Excel for Windows, and a workbook made on that machine. corrspec excel doctor says more."
        )


@commands.command()
def init(
    book: Annotated[
        Path, typer.Argument(metavar="BOOK.xlsm", help="The workbook to write. It must not exist.")
    ],
    spec: Annotated[str | None, typer.Option("--spec", metavar="SPEC", help="Start from this spec.")] = None,
) -> None:
    """Write a workbook that is ready to use, with an example of each function."""
    _require_macro_ending(book, "BOOK.xlsm")
    from corrspec import api
    from corrspec.excel.starter import write_starter

    hint = "Choose another name. corrspec excel add renews an existing workbook."
    with refusals_reported(), progress_shown(), _only_new(book, hint):
        parsed = None if spec is None else read_spec(spec)
        if parsed:
            api.require_no_model(parsed)
        write_starter(book, parsed)
    _say_written(book, "Open it, click Enable Content, and look for PASS on the Self-check sheet.")


@commands.command()
def add(
    book: Annotated[
        Path, typer.Argument(metavar="BOOK", help="An .xlsx or .xlsm workbook. It is only read.")
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="NEW.xlsm", help="The copy to write. It must not exist.")
    ],
) -> None:
    """Write a copy of a workbook with the functions added, or renewed after an upgrade."""
    _require_macro_ending(output, "-o")
    from corrspec.excel.doctor import stated_interpreter
    from corrspec.excel.vba import add_functions, interpreter

    with refusals_reported(), _only_new(output, "Choose another name."):
        stated = stated_interpreter(book)
        remarks = add_functions(book, output)
    if stated and stated != interpreter():
        remarks.append(
            f"Its sheet xlwings.conf names another Python. Set Interpreter_Win there to {interpreter()}"
        )
    _say_written(output, " ".join(["Open it, and click Enable Content.", *remarks]))


@commands.command()
def live(
    model: ModelArgument,
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="LIVE.xlsx", help="The copy to write. It must not exist."),
    ],
    spec: Annotated[
        str | None,
        typer.Argument(metavar="[SPEC]", help="Leave it out for a workbook with its own random calls."),
    ] = None,
    samples: SamplesOption = None,
    seed: SeedOption = None,
    set_cells: SetOption = None,
) -> None:
    """Write a copy of a workbook that simulates in plain Excel, with no add-in."""
    from corrspec import api
    from corrspec.render.terminal.layout import show_warnings

    with refusals_reported(), progress_shown(), _only_new(output, "Choose another name."):
        copy = api.live_copy(
            model, None if spec is None else read_spec(spec), samples, seed, output, set_cells or ()
        )
    show_warnings(copy.warnings, copy.source)
    for line in (*copy.remarks, f"Wrote {output}. Its results are on the sheet {copy.sheet}."):
        say(printable(line))


@commands.command()
def doctor(
    book: Annotated[
        Path | None, typer.Argument(metavar="[BOOK.xlsm]", help="Examine this workbook too.")
    ] = None,
) -> None:
    """Say what this machine lacks for the cell functions."""
    from corrspec.excel.doctor import examine

    with refusals_reported():
        findings = list(examine(book))
    for finding in findings:
        print(
            printable(
                f"ok       {finding.what}"
                if finding.holds
                else f"MISSING  {finding.what}\n         {finding.remedy}"
            )
        )
    if not all(finding.holds for finding in findings):
        raise typer.Exit(1)
