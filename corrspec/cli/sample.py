"""`corrspec sample`."""

from typing import Annotated

import typer

from corrspec.cli.common import (
    OutputOption,
    PercentilesOption,
    PrecisionOption,
    ReportOption,
    SamplesOption,
    ScenarioOption,
    SeedOption,
    SpecArgument,
    StrictOption,
    read_spec,
    refusals_reported,
)
from corrspec.cli.progress import progress_shown


def command(
    spec: SpecArgument,
    output: OutputOption = None,
    samples: SamplesOption = None,
    seed: SeedOption = None,
    report: ReportOption = None,
    strict: StrictOption = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            "--scheduler", metavar="ADDRESS", help="Have this Dask cluster write a Parquet dataset."
        ),
    ] = None,
    percentiles: PercentilesOption = None,
    precision: PrecisionOption = None,
    scenario: ScenarioOption = None,
) -> None:
    """Draw a sample. Without -o, CSV goes to standard output if that is a pipe or a file."""
    from corrspec import api
    from corrspec.cli.delivery import delivery_for, show_delivered

    if scheduler and precision is not None:
        raise typer.BadParameter(
            "it runs on one machine, so leave out --scheduler.", param_hint="--precision"
        )
    with refusals_reported():
        delivery = delivery_for([spec], output, report, strict, scheduler)
        with progress_shown():
            options = api.RunOptions(samples, seed, percentiles, precision, scenario)
            api.run_to(delivery, read_spec(spec), None, options)
        show_delivered(delivery, output)
