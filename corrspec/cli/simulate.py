"""`corrspec simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from corrspec.cli.common import (
    OUTPUT_HELP,
    ModelArgument,
    PercentilesOption,
    PrecisionOption,
    ReportOption,
    SamplesOption,
    ScenarioOption,
    SeedOption,
    SetOption,
    StrictOption,
    read_spec,
    refusals_reported,
)
from corrspec.cli.progress import progress_shown


def command(
    model: ModelArgument,
    spec: Annotated[
        str | None,
        typer.Argument(
            metavar="[SPEC]", help="Leave it out for a workbook with RAND or an add-in's functions."
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option("-o", metavar="FILE", help=OUTPUT_HELP)] = None,
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "--output",
            metavar="CELL_OR_NAME",
            help="Report on this cell, or on this row or column as a series. Repeat it for several.",
        ),
    ] = None,
    set_cells: SetOption = None,
    samples: SamplesOption = None,
    seed: SeedOption = None,
    report: ReportOption = None,
    strict: StrictOption = False,
    percentiles: PercentilesOption = None,
    precision: PrecisionOption = None,
    scenario: ScenarioOption = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Have this Dask cluster run the trials."),
    ] = None,
) -> None:
    """Run a workbook once for each sampled row, without Excel."""
    from corrspec import api
    from corrspec.cli.delivery import delivery_for, show_delivered
    from corrspec.delivery import ENDINGS

    # --output with a file's name is the long form of -o.
    files = [Path(text) for text in outputs or () if Path(text).suffix.lower() in ENDINGS]
    cells = [text for text in outputs or () if Path(text) not in files]
    if len(files) + bool(output) > 1:
        raise typer.BadParameter("only one file can be written.", param_hint="-o")
    output = next(iter(files), output)
    with refusals_reported():
        delivery = delivery_for([model, spec or model], output, report, strict)
        with progress_shown():
            parsed = None if spec is None else read_spec(spec)
            options = api.RunOptions(
                samples, seed, percentiles, precision, scenario, cells, scheduler, set_cells or ()
            )
            api.run_to(delivery, parsed, model, options)
        show_delivered(delivery, output)
