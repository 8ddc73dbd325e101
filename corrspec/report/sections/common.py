"""What several sections share."""

from collections.abc import Sequence

from corrspec.report.blocks import StatisticCell
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import Frequencies, Output, SampledVariable
from corrspec.report.summaries import frequencies
from corrspec.statistics.quantiles import finite_ascending

MOST_BRIEF_ROWS = 30
MOST_BRIEF_CHARTS = 4
KEY_STATISTICS = ("mean", "sd", "p10", "p50", "p90")
FULL_STATISTICS = ("mean", "sd", "p5", "p10", "p50", "p90", "p95", "p99")


def brief_headings(keys: Sequence[str]) -> list[str]:
    return [key.replace("_beyond_", ">").replace("p", "P") for key in keys]


def full_headings(keys: Sequence[str]) -> list[str]:
    return ["SD" if key == "sd" else key.capitalize().replace("_beyond_p", " beyond P") for key in keys]


def statistic_cells(variable: SampledVariable, keys: Sequence[str]) -> list[StatisticCell]:
    statistics = variable.statistics
    return [StatisticCell(variable.name, key, statistics.figure(key), statistics) for key in keys]


def tail_cells(output: Output) -> list[StatisticCell]:
    scale = output.variable.statistics
    return [StatisticCell(output.name, key, value, scale) for key, value in output.tail_means.items()]


def frequencies_of(sample: MeasuredSample, name: str, place: int | slice) -> Frequencies:
    """The report's, if it has them. It lacks those of a short series, whose chart pools the steps."""
    variable = sample.measured.variable_named.get(name)
    return (variable and variable.frequencies) or frequencies(finite_ascending(sample.values[:, place]))


def first_listed(count: int, most: int) -> str:
    """To end a footnote with."""
    return f" The first {most} of {count:,} are listed." if count > most else ""
