"""Makes a reviewer workbook's sample again from its Spec sheet, and checks every sheet."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from corrspec.compiler.pipeline import compile_spec
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import SpecError, refusal, warning
from corrspec.core.names import count_of
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.engine.derive import Draft
from corrspec.engine.records import Run
from corrspec.language.parser import parse
from corrspec.model import Model
from corrspec.plan import Plan
from corrspec.render.review.book import require_fits
from corrspec.render.review.record import Record, read_record, this_platform
from corrspec.report.measure import measure
from corrspec.report.sample import MeasuredSample
from corrspec.simulation.estimates.schema import Intervals
from corrspec.simulation.result import Result, simulate_model
from corrspec.simulation.scenarios import Runs
from corrspec.tables.source import Tables
from corrspec.verify.remeasured import Remeasured
from corrspec.verify.samples import (
    are_close,
    check_statistically,
    is_another_arrangement,
    read_samples,
    with_outputs,
)
from corrspec.verify.sheets import check_other_sheets
from corrspec.verify.shown import read_sheets
from corrspec.verify.verdict import Verdict
from corrspec.version import __version__
from corrspec.xlsx.package import damage_refused
from corrspec.xlsx.reader import Workbook, open_workbook


def verify(path: Path, model: Path | None = None) -> Verdict:
    """Without its `model`, what only that can give is taken on trust."""
    with open_workbook(path) as book:
        with damage_refused(path):
            record = read_record(book)
        if model and not record.model:
            raise refusal(
                "workbook", f"{path.name} was not made from a workbook model.", hint="Leave the model out."
            )
        return _Verification(book, record, model).verdict


class _Verification:
    def __init__(self, book: Workbook, record: Record, path: Path | None) -> None:
        self._book, self._record, self.verdict = book, record, Verdict()
        self._is_recalculated, self._has_words = path is not None, False
        self._same_maker = (record.version, record.platform) == (__version__, this_platform())
        whole = _plan_of(record, book.path)
        scenario = record.scenario if whole.scenarios else None  # Else it is one of the workbook's own.
        model = Model(whole, scenario)
        self._plan = plan = model.scenarios[model.chosen].plan
        self._found = found = read_samples(book.worksheets["Samples"], plan, self.verdict)
        self._on_trust = _OnTrust(whole, scenario, found)
        model = self._on_trust if record.model else model
        if path:
            from corrspec.verify.rerun import bound_again

            model, self._has_words = bound_again(path, whole, record)
        made = _as_searched(simulate_model(model).runs, record)
        has_intervals = self._same_maker and (self._is_recalculated or not record.model)
        sample = own = _sample_of(Result(model, made, None if has_intervals else Intervals()))
        with repeatable_arithmetic():
            wrong = ~are_close(found, sample.values)
            if not self._same_maker and is_another_arrangement(plan, found, sample.values, wrong):
                own = self._check_by_its_laws(sample, model, made.chosen)
            else:
                self.verdict.differ_at(sample, found, wrong, sample.values)
                self.verdict.remarks.append(
                    f"The sample was made again from the Spec sheet: {count_of(record.samples, 'row')} of {count_of(plan.width, 'column')}, seed {record.seed}."
                )
            if not self.verdict.count:  # Else every figure that rests on a wrong cell would bury it.
                self._check_sheets(own, sample)
        _remark_on_maker(record, self._is_recalculated, self.verdict)

    def _check_by_its_laws(self, sample: MeasuredSample, model: Model, made: Run) -> MeasuredSample:
        """Returns the file's own arrangement."""
        record, plan, columns = self._record, self._plan, self._found.T
        self.verdict.remarks.append(
            f"corrspec {record.version} ({record.platform}) wrote this file, and this is {__version__} ({this_platform()}). The arrangement differs, so the marginals, the correlations and the outputs were checked in its place."
        )
        figures = with_outputs(self._on_trust, plan, columns.copy()).figures if plan.figures else []
        own = _sample_of(Result(model, Runs(Run(plan, columns.copy(), figures=figures)), Intervals()))
        if self._is_recalculated and (plan.cells.drawn or made.blocks):
            model, self._is_recalculated = self._on_trust, False
            self.verdict.remarks.append(
                "The workbook's own draws cannot be made again in that arrangement, so they and its outputs were not checked."
            )
        check_statistically(sample, own, model, self.verdict)
        return own

    def _check_sheets(self, own: MeasuredSample, sample: MeasuredSample) -> None:
        record, same_maker, verdict = self._record, self._same_maker, self.verdict
        is_whole = not record.model or (self._is_recalculated and own is sample)
        if record.model and same_maker:
            _check_recorded_warnings(own, record, self._has_words, is_whole, verdict)
        if record.from_model and not is_whole:
            own.measured = record.from_model.with_numbers(own.measured, record.scenario)
        if record.from_model and same_maker:
            recorded = record.from_model.with_words(own.measured, cite_cells=record.is_imported)
            own.measured = replace(own.measured, notes=recorded.notes) if self._has_words else recorded
        if not verdict.count:
            check_other_sheets(
                read_sheets(self._book), Remeasured(own, sample), record, same_maker, is_whole, verdict
            )


def _sample_of(result: Result) -> MeasuredSample:
    return MeasuredSample(result.runs.chosen, partial(measure, result))


def _check_recorded_warnings(
    own: MeasuredSample, record: Record, has_words: bool, is_whole: bool, verdict: Verdict
) -> None:
    """Each warning that comes again must be among those that the Spec sheet keeps."""
    if not record.from_model:
        verdict.differ("The Spec sheet lacks what the model gave, or that part of it was changed.")
        return
    kept = record.from_model.warnings
    codes, texts = Counter(item.code for item in kept), {item.text for item in kept}
    for item in own.warnings:
        if not is_whole and item.text.startswith("In scenario "):  # Its outputs are not known.
            continue
        codes[item.code] -= 1
        is_worded_alike = has_words or not (record.is_imported or is_whole)
        if codes[item.code] < 0 or (is_worded_alike and item.text not in texts):
            verdict.differ(f"The review lacks this warning: {item.message}")


def _plan_of(record: Record, path: Path) -> Plan:
    try:
        spec = parse("\n".join(record.lines), name=record.name or "<spec>")
        plan = compile_spec(spec, record.samples, record.seed, Tables(None, record.grids, sealed=True))
    except SpecError as error:
        if record.version == __version__:
            raise
        message = f"{path.name} cannot be verified: corrspec {record.version} wrote it, and {__version__} refuses its spec."
        raise SpecError(
            [*error.diagnostics, *refusal("workbook", message).diagnostics], error.source
        ) from None
    require_fits(record.samples, plan.width)
    return plan


def _as_searched(made: Runs, record: Record) -> Runs:
    warnings = [warning("precision-not-reached", record.shortfall)] if record.shortfall else []
    return made.adding([record.precision], warnings) if record.precision else made


def _remark_on_maker(record: Record, recalculated: bool, verdict: Verdict) -> None:
    if record.model and recalculated:
        verdict.remarks.append("The outputs were recalculated with the model.")
    elif record.model:
        verdict.remarks.append(
            f"Only the inputs were checked against the spec. The outputs, and the intervals, figures, scenarios, warnings and tornado bars that only the model can give, were taken on trust. To check them too, give the model after the review: corrspec verify REVIEW.xlsx {record.model}"
        )
    if record.precision:
        verdict.remarks.append("What the Spec sheet says of the search for a precision was taken on trust.")
    if verdict.count and _release(record.version) > _release(__version__):
        verdict.remarks.append("A later corrspec wrote this file. Upgrade before you rely on this result.")
    elif verdict.count and record.grids and record.version != __version__:
        verdict.remarks.append(
            f"If the file was not edited, corrspec {record.version} may have read a table otherwise, such as by taking a total for data."
        )


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall("[0-9]{1,9}", version)]


class _OnTrust(Model):
    """Takes what only the workbook could give from the review's own Samples."""

    def __init__(self, plan: Plan, scenario: str | None, found: Floats) -> None:
        super().__init__(plan, scenario)
        columns = self.scenarios[self.chosen].plan.columns
        self._from_cells = {column.key: found.T[column.place] for column in columns}

    def require_runnable(self) -> None:
        """It needs no workbook."""

    def finish(self, draft: Draft, index: int) -> Run:
        return draft.finished(self._from_cells)
