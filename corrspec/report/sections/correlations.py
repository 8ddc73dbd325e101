"""Target beside achieved correlation."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations

from corrspec.core.arrays import Floats
from corrspec.core.names import name_key
from corrspec.report.blocks import (
    Block,
    Cell,
    Coefficient,
    Footnote,
    Gallery,
    Heading,
    Label,
    Miss,
    Number,
    Paragraph,
    Table,
    omitted,
)
from corrspec.report.charts import descent_curve, scatter
from corrspec.report.sample import MeasuredSample, correlated_values
from corrspec.report.schema import Pair, PlanReport, Report, finite_or_none
from corrspec.report.sections.common import MOST_BRIEF_ROWS
from corrspec.statistics.correlation import Measure, correlation_matrix, score_matrix

_MOST_LISTED = 500
_MOST_WITH_UNSTATED = 12
_MOST_SCATTERS = 6
_SCATTER_ROWS = 500
_MOST_DESCENTS = 2


def planned(report: PlanReport) -> Iterator[Block]:
    if pairs := report.correlations.first(MOST_BRIEF_ROWS):
        yield Heading("Correlations")
        yield Table(
            ("", "target", "normal-space", "weight"), [_brief_row(pair, pair.gaussian) for pair in pairs]
        )
        yield from omitted(len(report.correlations), MOST_BRIEF_ROWS, "pair")


def brief(report: Report) -> Iterator[Block]:
    pairs, norms = report.correlations.worst(MOST_BRIEF_ROWS), report.norms
    if pairs or norms.rho_max:
        crowded = len(report.correlations) > len(pairs)
        yield Heading("Correlations" + ", furthest from their targets first" * crowded)
    if pairs:
        yield Table(("", "target", "achieved", "weight"), [_brief_row(pair, pair.achieved) for pair in pairs])
        yield from omitted(len(report.correlations), MOST_BRIEF_ROWS, "pair")
    if norms.rho_max:
        zeros = ", unstated zeros included" if report.settings.unstated == "zero" else ""
        yield Paragraph(f"Over all pairs{zeros}: largest error {norms.rho_max:.2g}, rms {norms.rho_rms:.2g}")


def full(sample: MeasuredSample) -> Iterator[Block]:
    report, tables = sample.measured, _PairTables(sample)
    yield Paragraph(
        f"Correlations: target and achieved ({report.settings.measure_name.capitalize()})", "title"
    )
    yield Paragraph(" ".join(_remarks(report)), "note")
    if stated := report.correlations.worst(_MOST_LISTED):
        yield tables.of(stated)
    yield from _scatters(sample, stated)
    if descents := report.descents[:_MOST_DESCENTS]:
        yield Gallery([*map(descent_curve, descents)], across=len(descents))
    if unstated := _unstated(sample):
        yield Heading("Pairs that were not stated")
        yield tables.of(unstated, has_targets=report.settings.unstated != "free")
    if stated or unstated:
        yield Footnote()


def _weight(pair: Pair) -> Cell:
    return Label("fixed", "value") if pair.fixed else Number(pair.weight)


def _brief_row(pair: Pair, result: float | None) -> list[Cell]:
    return [Label(f"{pair.a}, {pair.b}"), Number(pair.target), Number(result, 6), _weight(pair)]


def _remarks(report: Report) -> Iterator[str]:
    count, norms = len(report.correlations), report.norms
    if report.series_pairs:
        yield "Correlations between series are under Series."
    elif not count:
        yield "The spec states no correlations."
    if report.settings.of_uniforms:
        yield "Each target is a rank correlation of the uniform numbers behind the values, as in @RISK. Where values repeat, their own correlation is lower."
    if count > _MOST_LISTED:
        yield f"Of {count:,} stated pairs, the {_MOST_LISTED} furthest from their targets are listed."
    if norms.rho_max:
        zeros = ", those that were not stated and so aim at 0 included" * (report.settings.unstated == "zero")
        yield f"Over all pairs{zeros}, the largest error is {norms.rho_max:.6f} and the weighted rms error {norms.rho_rms:.6f}."


def _scatters(sample: MeasuredSample, pairs: Sequence[Pair]) -> Iterator[Block]:
    measurable = (pair for pair in pairs if pair.achieved is not None)
    if strongest := sorted(measurable, key=lambda pair: -abs(pair.target))[:_MOST_SCATTERS]:
        named, rows = sample.measured.variable_named, sample.values[:_SCATTER_ROWS]
        yield Heading("The strongest pairs" + f", first {len(rows)} trials" * (len(sample) > len(rows)))
        yield Gallery([scatter(named[pair.a], named[pair.b], rows) for pair in strongest], across=3)


def _unstated(sample: MeasuredSample) -> list[Pair]:
    names = [
        column.name
        for column in sample.plan.columns
        if column.kind == "input" and column.marginal and not column.marginal.is_constant
    ]
    if len(names) > _MOST_WITH_UNSTATED:
        return []
    stated = {frozenset((pair.a, pair.b)) for pair in sample.measured.correlations}
    weight = float(sample.plan.settings.unstated != "free")
    return [
        Pair(a, b, target=0.0, weight=weight, fixed=False, gaussian=None, achieved=None)
        for a, b in combinations(names, 2)
        if frozenset((a, b)) not in stated
    ]


class _PairTables:
    """Coefficients as a spreadsheet finds them. The report has one measure, and ranks a variable without variance."""

    def __init__(self, sample: MeasuredSample) -> None:
        self._sample = sample
        self._scores = cache(self._unit_scores)

    def of(self, pairs: Sequence[Pair], has_targets: bool = True) -> Table:
        return Table(
            ("Variable", "With", "Target", "Weight", "Achieved", "Difference", "Pearson", "Spearman"),
            [self._row(pair, has_targets) for pair in pairs],
            labels=2,
            shading={2: "correlation", 4: "correlation", 5: "miss"},
        )

    def _row(self, pair: Pair, has_target: bool) -> list[Cell]:
        target = Number(pair.target if has_target else None, 4, "free")
        measures: tuple[Measure, ...] = (self._sample.plan.settings.measure, "pearson", "spearman")
        found = {measure: self._coefficient(pair.a, pair.b, measure) for measure in set(measures)}
        achieved, *others = (found[measure] for measure in measures)
        columns = [self._sample.plan.column_of[name_key(name)] for name in (pair.a, pair.b)]
        if any(column.is_drawn_as_uniform for column in columns):
            value = correlation_matrix(
                [correlated_values(self._sample)[:, own.first] for own in columns], "spearman"
            )[0, 1]
            achieved = achieved._replace(value=finite_or_none(value), of_uniforms=True)
        names = Label(pair.a), Label(pair.b)
        return [*names, target, _weight(pair), achieved, Miss(achieved, target), *others]

    def _coefficient(self, a: str, b: str, measure: Measure) -> Coefficient:
        if measure == "kendall":
            value = correlation_matrix([self._sample[a], self._sample[b]], measure)[0, 1]
        else:
            value = self._scores(a, measure == "spearman") @ self._scores(b, measure == "spearman")
        return Coefficient(a, b, measure, finite_or_none(value))

    def _unit_scores(self, name: str, ranked: bool) -> Floats:
        return score_matrix([self._sample[name]], [ranked])[0]
