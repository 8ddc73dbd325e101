"""What the commands share: their options, reading SPEC, and turning a refusal into a message and exit 1."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from corrspec.cli.streams import STANDARD_OUTPUT
from corrspec.core import limits
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.files import decode, is_out_of_room, scratch_failure
from corrspec.core.names import printable

if TYPE_CHECKING:
    from corrspec.language.statements import Spec

SpecArgument = Annotated[str, typer.Argument(metavar="SPEC", help="A spec file, or - for standard input.")]
ModelArgument = Annotated[Path, typer.Argument(metavar="MODEL.xlsx", help="The workbook. It is only read.")]
OUTPUT_HELP = "Write a .csv, a .parquet, a .SIPmath library, an .xlsx for reviewers, or an .html report."
OutputOption = Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help=OUTPUT_HELP)]
SamplesOption = Annotated[
    int | None, typer.Option("-n", "--samples", metavar="N", min=1, help="Rows, in place of the spec's.")
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="S", min=0, help="Seed, in place of the spec's.")
]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.json", help="Also write the report as JSON.")
]
PercentilesOption = Annotated[
    str | None,
    typer.Option("--percentiles", metavar="10,50,80", help="Those to show, in place of the spec's."),
]
PrecisionOption = Annotated[
    str | None,
    typer.Option("--precision", metavar="1%", help="Add rows until the outputs are known this closely."),
]
ScenarioOption = Annotated[
    str | None,
    typer.Option("--scenario", metavar="NAME", help="Write this scenario's sample, and not the first's."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="CELL=VALUE", help="Give a cell this value for the run. Repeat it for several."
    ),
]
StrictOption = Annotated[bool, typer.Option("--strict", help="Treat any warning as a failure.")]

STANDARD_INPUT = "<stdin>"


def read_standard_input() -> bytes:
    content = sys.stdin.buffer.read(limits.SPEC_BYTES + 1)
    if len(content) > limits.SPEC_BYTES:
        raise refusal("limit", f"The spec is larger than the limit of {limits.SPEC_BYTES // 10**6} MB.")
    return content


def read_spec(argument: str) -> "Spec":
    from corrspec.language.parser import load, parse

    if argument == "-":
        return parse(decode(read_standard_input(), STANDARD_INPUT), name=STANDARD_INPUT)
    if "~" in argument and "(" in argument and not os.path.exists(argument):
        raise refusal(
            "file",
            "SPEC is the name of a file, and this looks like a spec's text.",
            hint="Save it in a file, or pipe it to - (a dash).",
        )
    return load(argument)


def say(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def refusals_reported() -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
    except SpecError as error:
        # A reader that copies a workbook takes any failure for damage, but reading never runs out of room.
        cause = error.__cause__
        say(_described(cause) if isinstance(cause, OSError) and is_out_of_room(cause) else str(error))
        raise typer.Exit(1) from None
    except MemoryError:
        say("error: This run does not fit in the memory that is free.\n  Take fewer samples or variables.")
        raise typer.Exit(1) from None
    except BrokenPipeError:  # As after `| head`: the reader has all it wants.
        raise typer.Exit(0) from None
    except OSError as error:
        say(_described(error))
        raise typer.Exit(1) from None


def _described(error: OSError) -> str:
    cause = (error.strerror or str(error)).lower()
    if error.filename == STANDARD_OUTPUT:
        return f"error: Cannot write to standard output: {cause}.\n  What it received is incomplete."
    if is_out_of_room(error):  # Every target reports its own failures, which leaves the working files.
        return str(scratch_failure(error))
    return printable(f"error: Cannot read or write {error.filename or 'a file'}: {cause}.")
