"""Gathers the evidence on a run's outputs and figures, one replicate at a time, and gives the assessments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from corrspec.compiler.lints.rare_events import rare_chance
from corrspec.core.arrays import Bools, Floats
from corrspec.engine.records import Figure
from corrspec.plan import Plan
from corrspec.simulation.estimates.digest import FEWEST_BEYOND, NO_ROWS, Digest
from corrspec.simulation.estimates.estimate import Assessment, estimate
from corrspec.simulation.estimates.evidence import Evidence, row_gaps
from corrspec.simulation.estimates.figure_intervals import Judged, assess_figure, assess_figure_difference
from corrspec.simulation.lineage import Lineage
from corrspec.statistics.declaration import FigureTerm


class Observed(NamedTuple):
    """One run, or one batch of its rows."""

    outputs: Mapping[str, Floats]
    """By heading."""
    figures: Mapping[str, Figure]

    @property
    def terms(self) -> dict[str, FigureTerm]:
        return {term.key: term for figure in self.figures.values() for term in figure.terms}

    def subjects(self) -> dict[str, Floats]:
        return {**self.outputs, **{key: term.estimand.subject for key, term in self.terms.items()}}

    def batch(self, index: int, count: int) -> "Observed":
        """Its figures are unknown, but their terms have their subjects."""

        def rows_of(values: Floats) -> Floats:
            each = len(values) // count  # A term may cover only some of the trials.
            return values[index * each : (index + 1) * each] if each else NO_ROWS

        def part(term: FigureTerm) -> FigureTerm:
            return term._replace(
                value=np.nan, estimand=term.estimand._replace(subject=rows_of(term.estimand.subject))
            )

        return Observed(
            {heading: rows_of(values) for heading, values in self.outputs.items()},
            {
                name: item._replace(value=None, terms=(*map(part, item.terms),))
                for name, item in self.figures.items()
            },
        )


class Assessments(NamedTuple):
    outputs: Mapping[str, Assessment]
    """By heading, of the mean and then of each percentile."""
    figures: Mapping[str, Assessment]


class Study:
    def __init__(
        self,
        plan: Plan,
        own: Observed,
        keys: Mapping[str, str],
        percents: Sequence[float],
        size: float,
        averaged: int = 1,
    ) -> None:
        """`keys` has the key of each output's column. For `size` and `averaged`, see Evidence."""
        self.own, self._plan, self._keys, self._size, self._averaged = own, plan, keys, size, averaged
        self._levels = np.tile([0.5, *np.array(percents) / 100], (len(own.outputs), 1))
        self._terms = own.terms
        self._term_levels = np.reshape([term.estimand.level for term in self._terms.values()], (-1, 1))
        self._of_outputs: list[Digest] = []
        self._of_terms: list[Digest] = []
        self._term_values: list[list[float]] = []
        self.figure_values: dict[str, list[float]] = {name: [] for name in own.figures}
        """The run's and each replicate's, of the figures that they all have."""
        self.add(own)

    def add(self, replicate: Observed) -> None:
        terms = [*map(replicate.terms.get, self._terms)]
        self._of_outputs.append(
            Digest.of([replicate.outputs[name] for name in self.own.outputs], self._levels)
        )
        self._of_terms.append(
            Digest.of([term.estimand.subject if term else NO_ROWS for term in terms], self._term_levels)
        )
        self._term_values.append([term.value if term else np.nan for term in terms])
        for name in [*self.figure_values]:
            if figure := replicate.figures.get(name):
                self.figure_values[name].append(np.nan if figure.value is None else figure.value)
            else:
                del self.figure_values[name]

    def assessments(self) -> Assessments:
        figures = {name: assess_figure(self.judged(name), self._size) for name in self.figure_values}
        return Assessments(_by_name(self.outputs, estimate(self.outputs)), figures)

    def judged(self, name: str) -> Judged:
        return Judged(self.own.figures[name], np.array(self.figure_values[name]), self._term_assessments)

    @cached_property
    def outputs(self) -> Evidence:
        kinds = np.full(self._levels.shape, "percentile")
        kinds[:, 0] = "mean"
        uses = {heading: {self._keys[heading]} for heading in self.own.outputs}
        return self._evidence(uses, kinds, self._levels, self._of_outputs, np.array(np.nan))

    @cached_property
    def terms(self) -> Evidence:
        kinds = np.array([term.estimand.kind for term in self._terms.values()], dtype=str).reshape(-1, 1)
        uses = {key: {*term.uses} for key, term in self._terms.items()}
        return self._evidence(
            uses, kinds, self._term_levels, self._of_terms, np.array(self._term_values)[..., None]
        )

    @cached_property
    def _term_assessments(self) -> dict[str, Assessment]:
        return _by_name(self.terms, estimate(self.terms), 0)

    def _evidence(
        self,
        uses: Mapping[str, set[str]],
        kinds: np.ndarray,
        levels: Floats,
        digests: list[Digest],
        given: Floats,
    ) -> Evidence:
        """The digests give the means and percentiles that are not `given`."""
        means, percentiles = (
            np.array([getattr(one, field) for one in digests]) for field in ("means", "percentiles")
        )
        values = np.select(
            [~np.isnan(given), np.isin(kinds, ("mean", "chance")), kinds == "percentile"],
            [given, means[..., None], percentiles],
            np.nan,
        )
        rare, wild = (self._resting_on(inputs, [*uses.values()]) for inputs in self._rare_and_wild_inputs)
        return Evidence([*uses], kinds, levels, digests, values, self._size, rare, wild, self._averaged)

    @cached_property
    def _rare_and_wild_inputs(self) -> tuple[list[int], list[int]]:
        plan, rare, wild = self._plan, [], []
        rows = plan.settings.samples * self._size * max(len(self._of_outputs) - 1, self._averaged)
        has_rare = any(item.code == "rare-event" for item in plan.warnings)
        for index, column in enumerate(column for column in plan.columns if column.kind != "output"):
            if marginal := column.marginal:
                if has_rare and 0 < rare_chance(marginal) * column.width * rows < FEWEST_BEYOND:
                    rare.append(index)
                if not marginal.has_finite_variance:
                    wild.append(index)
        return rare, wild

    @cached_property
    def _lineage(self) -> Lineage:
        return Lineage(self._plan)

    def _resting_on(self, inputs: list[int], uses: Sequence[set[str]]) -> Bools:
        return np.array([bool(inputs) and self._lineage.uses_any(keys, inputs) for keys in uses], dtype=bool)


class Contrast:
    """Two studies on the same random numbers."""

    def __init__(self, changed: Study, base: Study) -> None:
        self._changed, self._base = changed, base
        self._headings: list[str] = [name for name in changed.own.outputs if name in base.own.outputs]
        before = {key: term.estimand.kind for key, term in base.own.terms.items()}
        self._terms = [
            key for key, term in changed.own.terms.items() if before.get(key) == term.estimand.kind
        ]
        self._gaps: list[Digest] = []
        self.add(changed.own, base.own)

    def add(self, changed: Observed, base: Observed) -> None:
        absent = dict.fromkeys(self._terms, NO_ROWS)
        self._gaps.append(
            row_gaps(absent | changed.subjects(), absent | base.subjects(), self._headings + self._terms)
        )

    def assessments(self) -> Assessments:
        changed, base = self._changed, self._base
        outputs = self._assessments(changed.outputs, base.outputs, self._headings, 0)
        terms = self._assessments(changed.terms, base.terms, self._terms, len(self._headings), 0)
        figures = {
            name: assess_figure_difference(
                changed.judged(name), base.judged(name), terms, changed.outputs.size
            )
            for name in changed.figure_values
            if name in base.figure_values
        }
        return Assessments(outputs, figures)

    def _assessments(
        self, changed: Evidence, base: Evidence, names: list[str], first: int, *column: int
    ) -> dict[str, Assessment]:
        changed = changed.only(names)
        digests = [one.only(range(first, first + len(names))) for one in self._gaps]
        gaps = replace(
            changed, kinds=np.full((len(names), 1), "mean"), levels=changed.levels[:, :1], digests=digests
        )
        return _by_name(changed, estimate(changed, base.only(names), gaps), *column)


def _by_name(evidence: Evidence, assessment: Assessment, *column: int) -> dict[str, Assessment]:
    return {name: assessment.at(row, *column) for row, name in enumerate(evidence.names)}
