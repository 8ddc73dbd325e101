"""A plan's outputs and figures from replicates, and their differences from another plan's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from corrspec.core.arrays import Bools, Floats
from corrspec.core.names import name_key
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.engine.records import Figure, Run
from corrspec.model import Model
from corrspec.plan import Plan
from corrspec.simulation.control_variates import corrected
from corrspec.simulation.estimates.digest import NO_ROWS
from corrspec.simulation.estimates.estimate import estimate
from corrspec.simulation.estimates.schema import Doubt
from corrspec.simulation.estimates.study import Assessments, Contrast, Observed, Study
from corrspec.simulation.replicates import REPLICATES, replicates

_CONFIDENCE = 0.999  # A table of effects has many cells, and noise should pass for an effect in none.
_ROUNDING = 1e-12
_EXACT = 1e-9


class Target(NamedTuple):
    """An output, a step of one, or a figure."""

    name: str
    key: str
    step: int | None = None
    is_figure: bool = False
    is_shown: bool = True


class Amount(NamedTuple):
    """A row for each target, with the mean and each percentile. A figure has only the first."""

    values: Floats
    """From each replicate, and NaN where there is none."""
    least_margins: Floats
    """Of what moves in jumps, where the replicates may agree and all be off."""
    doubts: np.ndarray

    def less(self, other: "Amount") -> "Amount":
        doubts = np.where(self.doubts == "", other.doubts, self.doubts)
        return Amount(self.values - other.values, np.hypot(self.least_margins, other.least_margins), doubts)

    def without(self, targets: Bools) -> "Amount":
        """Exactly 0 for these."""
        kept = ~targets[:, None]
        return Amount(self.values * kept, self.least_margins * kept, np.where(kept, self.doubts, ""))

    def settled(self, size: Floats) -> tuple[Floats, Floats]:
        """The replicates' mean, or 0 if that is within its margin, and the margin. `size` sets what rounding is."""
        factor = stdtrit(REPLICATES - 1, (1 + _CONFIDENCE) / 2) / np.sqrt(REPLICATES)
        with np.errstate(all="ignore"):
            mean, margin = self.values.mean(axis=0), factor * self.values.std(axis=0, ddof=1)
        margin = np.where(self.doubts == "", np.maximum(margin, self.least_margins), np.nan)
        rounding = _ROUNDING * size
        return np.where(np.abs(mean) <= margin + rounding, 0.0, mean), np.where(
            margin <= rounding, 0.0, margin
        )


class Replicated:
    def __init__(self, model: Model, targets: Sequence[Target], percents: Sequence[float]) -> None:
        plan, self._targets, self._observed = model.plan, targets, list[Observed]()
        self.unseen: set[str] = set()
        """The inputs that vary too rarely to do so in every replicate."""
        varying = [column for column in plan.columns if column.marginal and not column.marginal.is_constant]
        corrections = []
        for done in (runs.chosen for runs in replicates(model, range(REPLICATES))):
            self.unseen |= {column.name for column in varying if not np.ptp(done.columns[column.place])}
            outputs = {target.name: _column(done, target) for target in targets if not target.is_figure}
            self._observed.append(
                own := Observed(outputs, {name_key(item.name): item for item in done.figures})
            )
            with repeatable_arithmetic():
                corrections.append(corrected(done, [_averaged(own, target) for target in targets]))
        with repeatable_arithmetic():
            self._study = self._studied(plan, self._observed, percents)
            means = np.array([own.means for own in corrections])
            self.values, self._has_exact_mean = self._values(means, len(percents))
            self._has_wild_rest = self._wild_rests(plan, [own.residuals for own in corrections])

    @property
    def undefined(self) -> set[str]:
        """The targets that have rows without a value."""
        columns = (item for own in self._observed for item in own.outputs.items())
        return {name for name, values in columns if 0 < np.isfinite(values).sum() < len(values)}

    def levels(self) -> Amount:
        with repeatable_arithmetic():
            return self._amount(
                self.values, self._study.assessments(), self._has_exact_mean, self._has_wild_rest
            )

    def less(self, base: "Replicated") -> Amount:
        with repeatable_arithmetic():
            contrast = Contrast(self._study, base._study)
            for own, other in zip(self._observed[1:], base._observed[1:], strict=True):
                contrast.add(own, other)
            values = self.values - base.values
            is_exact = (self._has_exact_mean & base._has_exact_mean) | _agree(values[..., 0])
            return self._amount(
                values, contrast.assessments(), is_exact, self._has_wild_rest | base._has_wild_rest
            )

    def _studied(self, plan: Plan, replicates: Sequence[Observed], percents: Sequence[float]) -> Study:
        keys = {target.name: target.key for target in self._targets}
        study = Study(plan, replicates[0], keys, percents, 1.0, REPLICATES)
        for own in replicates[1:]:
            study.add(own)
        return study

    def _wild_rests(self, plan: Plan, residuals: Sequence[list[Floats]]) -> Bools:
        names = [target.name for target in self._targets]
        if not all(residuals):
            return np.zeros(len(names), dtype=bool)
        rests = self._studied(
            plan, [Observed(dict(zip(names, own, strict=True)), {}) for own in residuals], ()
        ).outputs
        return np.asarray(rests.has_wild_input & (estimate(rests).doubts[:, 0] == Doubt.HEAVY_TAIL))

    def _values(self, means: Floats, percentiles: int) -> tuple[Floats, Bools]:
        values = np.full((REPLICATES, len(self._targets), 1 + percentiles), np.nan)
        values[:, [not target.is_figure for target in self._targets]] = self._study.outputs.values
        for place, target in enumerate(self._targets):
            if target.is_figure:
                values[:, place, 0] = self._study.figure_values.get(target.key, np.nan)
        is_exact = _agree(means[..., 1])
        best = np.where(is_exact, means[..., 1], means[..., 0])
        values[..., 0] = np.where(np.isnan(best), values[..., 0], best)
        return values, is_exact

    def _amount(
        self, values: Floats, assessments: Assessments, has_exact_mean: Bools, has_wild_rest: Bools
    ) -> Amount:
        centres = values.mean(axis=0)
        margins, doubts = np.zeros(centres.shape), np.full(centres.shape, "", dtype=object)
        for place, target in enumerate(self._targets):
            if (
                assessment := assessments.figures.get(target.key)
                if target.is_figure
                else assessments.outputs[target.name]
            ):
                own = np.s_[place, 0] if target.is_figure else np.s_[place, :]
                reach = np.abs(assessment.bounds - centres[own][..., None]).max(axis=-1)
                margins[own] = np.where(assessment.jumps, np.nan_to_num(reach), 0)
                doubts[own] = assessment.doubts.tolist()
        doubts[has_wild_rest & (doubts[:, 0] == ""), 0] = Doubt.HEAVY_TAIL.value
        is_settled = has_exact_mean & (doubts[:, 0] != Doubt.RARE_EVENT)
        margins[is_settled, 0], doubts[is_settled, 0] = 0, ""
        return Amount(values, margins, np.where((doubts == Doubt.CONSTANT) | np.isnan(centres), "", doubts))


def _column(done: Run, target: Target) -> Floats:
    column = done.plan.column_of.get(target.key)
    if column and (column.steps is None) == (target.step is None) and (target.step or 0) < column.width:
        return done.columns[column.first + (target.step or 0)].copy()  # A view would keep the whole run.
    constant = done.plan.constants.get(target.key)
    return np.full(done.columns.shape[1], constant) if isinstance(constant, float) else NO_ROWS


def _averaged(own: Observed, target: Target) -> Floats:
    """What the target's first value is the mean of."""
    if not target.is_figure:
        return own.outputs[target.name]
    figure = own.figures.get(target.key, Figure("", None))
    is_mean = figure.terms and not figure.formula and figure.terms[0].estimand.kind in ("mean", "chance")
    return figure.terms[0].estimand.subject if is_mean else NO_ROWS


def _agree(values: Floats) -> Bools:
    """Among the replicates, on something other than 0."""
    return np.asarray(np.ptp(values, axis=0) < _EXACT * np.abs(values).max(axis=0))
