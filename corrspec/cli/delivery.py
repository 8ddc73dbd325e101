"""What `sample` and `simulate` share: the options that say where a run goes, and what is shown of it."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

import typer

from corrspec.cli.common import say
from corrspec.cli.streams import ending_with_reader
from corrspec.core.names import printable
from corrspec.delivery import ENDINGS, Delivery
from corrspec.render.terminal.layout import show_first_rows, show_run, show_warnings


def delivery_for(
    inputs: Sequence[str | Path],
    output: Path | None,
    report: Path | None,
    strict: bool,
    scheduler: str | None = None,
) -> Delivery:
    ending = output.suffix.lower() if output else None
    if output and ending not in ENDINGS:
        raise typer.BadParameter(f"the name must end in {', '.join(ENDINGS)}.", param_hint="-o")
    if scheduler and ending != ".parquet":
        raise typer.BadParameter(
            "a cluster writes Parquet, so add -o NAME.parquet.", param_hint="--scheduler"
        )

    @contextmanager
    def standard_output() -> Iterator[BinaryIO]:
        # A report, or the verdict of --strict, is still owed after the reader has had enough rows.
        with nullcontext() if report or strict else ending_with_reader():
            yield sys.stdout.buffer
            sys.stdout.flush()

    pipe = None if sys.stdout.isatty() else standard_output
    return Delivery(inputs, output, report, strict, scheduler, pipe)


def show_delivered(delivery: Delivery, output: Path | None) -> None:
    sample, on_terminal = delivery.sample, output is None and sys.stdout.isatty()
    show_run(sample.measured)
    if on_terminal and not delivery.is_streamed:
        show_first_rows(sample)
    show_warnings(sample.warnings, sample.plan.spec.source)
    if delivery.is_rejected:
        say(
            "\nerror: --strict allows no warnings"
            + (f", so {printable(str(output))} was not written." if output else ".")
        )
        raise typer.Exit(1)
    if output:
        say(printable(f"\nWrote {output}"))
    elif on_terminal:
        say("\nAdd -o sample.csv, or -o review.xlsx, to keep every row.")
