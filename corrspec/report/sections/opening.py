"""The settings, and in a review the verdict and the warnings."""

from collections.abc import Iterator
from pathlib import PurePath

from corrspec.core.names import count_of
from corrspec.report.blocks import Block, Heading, Paragraph, listed
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import PlanReport, Report
from corrspec.version import __version__

_MOST_WARNINGS = 20
_COMPROMISES = ("target-missed", "inconsistent", "out-of-bounds", "autocorrelation-unattainable")


def title_of(sample: MeasuredSample, model_name: str) -> str:
    name = model_name or sample.plan.spec.source.name
    return (
        "Simulation review"
        if name.startswith("<")
        else f"Simulation review: {PurePath(name).stem.replace('_', ' ')[:60]}"
    )


def brief(report: PlanReport) -> Iterator[Block]:
    settings = report.settings
    generator = f", generator {settings.generator}" if settings.generator != "pcg64" else ""
    yield Paragraph(
        f"{count_of(settings.samples, 'sample')}, seed {settings.seed}, sampling {settings.sampling}, measure {settings.measure_name}{generator}",
        "note",
    )


def full(sample: MeasuredSample) -> Iterator[Block]:
    report, settings = sample.measured, sample.measured.settings
    yield Paragraph(
        f"{count_of(settings.samples, 'trial')}, seed {settings.seed}, {settings.sampling} sampling, {settings.measure.capitalize()} correlations{' of the uniforms' * settings.of_uniforms}. Made by corrspec {__version__}.",
        "note",
    )
    yield Paragraph(_verdict(report), "caution" if report.warnings else "good")


def warnings(sample: MeasuredSample) -> Iterator[Block]:
    report = sample.measured
    if report.warnings:
        yield Heading("Warnings")
        texts = [(f"Line {item.span.line}: " if item.span else "") + item.text for item in report.warnings]
        yield from listed(texts, _MOST_WARNINGS, "warning")


def _verdict(report: Report) -> str:
    warned = (
        f"Read the {count_of(len(report.warnings), 'warning')} below."
        if report.warnings
        else "There are no warnings."
    )
    if report.series_pairs:
        warned = f"Correlations between series are not counted here: they are under Series. {warned}"
    if any(item.code in _COMPROMISES for item in report.warnings):
        by = f" The largest miss is {report.norms.rho_max:.4f}." if report.norms.rho_max else ""
        return f"Compromise: the sample does not meet every target.{by} {warned}"
    misses = report.correlations.misses
    if not len(misses):
        return f"The sample follows the stated distributions. {warned}"
    largest = misses.max()
    how = (
        "to four decimals"
        if largest < 5e-5
        else f"within {largest:.4f}" + ("" if largest <= 0.01 else ", which sampling error explains")
    )
    return f"{'The stated correlation is' if len(misses) == 1 else f'All {len(misses):,} stated correlations are'} met {how}. {warned}"
