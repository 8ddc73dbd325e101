"""What a reader came for: the main output, the figures and the scenarios, each with how sure it is."""

from collections.abc import Iterator

from corrspec.core.names import count_of
from corrspec.core.number_format import decimals_for
from corrspec.report.blocks import Block, Cell, Estimated, Heading, Label, Number, Paragraph, Table, omitted
from corrspec.report.schema import Estimate, Output, Report, RunFigure
from corrspec.simulation.estimates.schema import CAUSES, Doubt
from corrspec.statistics.catalogue import percentile_key

_MOST_FIGURES = 20
_MOST_SCENARIOS = 12
_MOST_DESCRIBED = 12
_BOUNDS = ("95% from", "to")
_HELPED_BY_SAMPLES = (Doubt.FEW_ROWS, Doubt.RARE_EVENT)


def brief(report: Report) -> Iterator[Block]:
    main = report.main_output
    content = [*_of_output(report, main), *_figures(report), *_scenarios(report, main)]
    yield from content
    cells = (cell for block in content if isinstance(block, Table) for row in block.rows for cell in row)
    for doubt in dict.fromkeys(
        cell.missing for cell in cells if isinstance(cell, Estimated) and cell.missing in CAUSES
    ):
        advice = " Take more samples." * (doubt in _HELPED_BY_SAMPLES)
        yield Paragraph(
            f'"{doubt.capitalize()}" means that the value has no interval, as {CAUSES[doubt]}.{advice}'
        )
    if content and report.interval_method:
        yield Paragraph(report.interval_method)
    if (answer := report.answer) and answer.cell and len(report.results) > 1:
        yield Paragraph(f"{answer.name} is {answer.cell}. {answer.reason}", "note")
    if main:
        yield from _beside_saved_trials(report, main)


def descriptions(report: Report) -> Iterator[Block]:
    if texts := described(report):
        yield Heading("What the names stand for")
        yield from (
            Paragraph(text if text.startswith(f"{name} (") else f"{name}: {text}")
            for name, text in texts.items()
        )


def described(report: Report) -> dict[str, str]:
    main = report.main_output
    names = [driver.name for driver in main.drivers if driver.has_a_bar][:10] if main else []
    names += [output.name for output in report.results] + [variable.name for variable in report.inputs]
    known = [name for name in dict.fromkeys(names) if name in report.descriptions]
    return {name: report.descriptions[name] for name in known[:_MOST_DESCRIBED]}


def keys(report: Report) -> list[str]:
    return ["mean", *map(percentile_key, report.settings.shown_percents)]


def _of_output(report: Report, output: Output | None) -> Iterator[Block]:
    if output:
        yield Heading(
            f"Result: {output.name}" + (f", in scenario {report.scenario}" if report.scenario else "")
        )
        rows = [
            [Label(key.capitalize()), *_cells(output.estimate(key), (output.name, key))]
            for key in keys(report)
        ]
        yield Table(("Statistic", "Value", *_BOUNDS), rows)
        if output.not_finite:
            yield Paragraph(f"This leaves out {count_of(output.not_finite, 'row')} in which it is undefined.")


def _beside_saved_trials(report: Report, output: Output) -> Iterator[Block]:
    if saved := output.saved_trials:
        ours, decimals = output.variable.statistics, decimals_for(saved.sd)
        rows: list[list[Cell]] = [
            [Label(title), Number(count, 0), Number(own.mean, decimals), Number(own.sd, decimals)]
            for title, count, own in (
                ("This run", report.settings.samples - output.not_finite, ours),
                ("Saved in the file", saved.trials, saved),
            )
        ]
        yield Heading("Beside the workbook's own trials")
        yield Table(("", "Trials", "Mean", "SD"), rows)
        verdict = "agree with this run within" if saved.agrees else "differ from this run by more than"
        yield Paragraph(
            f"The trials in {saved.cells} {verdict} sampling error.", "note" if saved.agrees else "caution"
        )


def _figures(report: Report) -> Iterator[Block]:
    if figures := report.figures[:_MOST_FIGURES]:
        has_saved = any(figure.saved is not None for figure in figures)
        yield Heading("Figures")
        rows = [
            [
                Label(called(item)),
                *_cells(item.estimate, figure="" if item.cell else item.name),
                *[Estimated(item.saved, None)] * has_saved,
            ]
            for item in figures
        ]
        yield Table(["Figure", "Value", *_BOUNDS, *["Saved in the file"] * has_saved], rows)
        yield from omitted(len(report.figures), _MOST_FIGURES, "figure")


def _scenarios(report: Report, main: Output | None) -> Iterator[Block]:
    scenarios = report.scenarios[:_MOST_SCENARIOS]
    subjects: dict[str, list[list[Cell]]] = {}

    def add(subject: str, scenario: str, own: Estimate, difference: Estimate | None) -> None:
        row = [
            Label(scenario),
            *_cells(own),
            *(_cells(difference) if difference else [Label("", "value")] * 3),
        ]
        subjects.setdefault(subject, []).append(row)

    for scenario in scenarios:
        for output in (item for item in scenario.outputs if main and item.name == main.name):
            differences = scenario.output_differences.get(output.name, {})
            for key in keys(report):
                add(
                    f"{key.capitalize()} of {output.name}",
                    scenario.name,
                    output.estimate(key),
                    differences.get(key),
                )
        for figure in scenario.figures[:_MOST_FIGURES]:
            add(
                f"Figure {called(figure)}",
                scenario.name,
                figure.estimate,
                scenario.figure_differences.get(figure.name),
            )
    if subjects:
        yield Heading(f"Scenarios, and their differences from {scenarios[0].name}")
        rows = [
            [Label("" if index else subject), *row]
            for subject, own in subjects.items()
            for index, row in enumerate(own)
        ]
        yield Table(("", "Scenario", "Value", *_BOUNDS, "Difference", *_BOUNDS), rows, labels=2)
        yield from omitted(len(report.scenarios), _MOST_SCENARIOS, "scenario")


def called(figure: RunFigure) -> str:
    return f"{figure.name} ({figure.cell})" if figure.cell and figure.cell not in figure.name else figure.name


def _cells(estimate: Estimate, statistic: tuple[str, str] | None = None, figure: str = "") -> list[Cell]:
    """To two digits of the interval's width, and at most eight of the value."""
    value, interval = estimate.value, estimate.interval
    if value is None or interval is None:
        is_unsure = value is not None and estimate.is_assessed
        decimals = decimals_for(value, 2 if abs(value) < 1 else 3) if value and is_unsure else None
        doubt = Estimated(None, None, (estimate.doubt or Doubt.FEW_ROWS.value) * is_unsure)
        return [Estimated(value, decimals, "none", statistic, figure), doubt, Estimated(None, None)]
    width, size = interval[1] - interval[0], max(map(abs, interval))
    places = min(decimals_for(width, 2), decimals_for(size, 8)) if width > 1e-12 * size else None
    return [Estimated(value, places, "", statistic, figure), *(Estimated(end, places) for end in interval)]
