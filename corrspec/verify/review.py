"""Makes a reviewer workbook's sample again from its Spec sheet, and checks every sheet."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from corrspec.compiler.pipeline import compile_spec
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import SpecError, refusal, warning
from corrspec.core.names import count_of
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.engine.derive import CellReader, derive_again
from corrspec.engine.records import Run, Trace
from corrspec.engine.run import run, scenario_index
from corrspec.language.parser import parse
from corrspec.plan import Plan
from corrspec.render.review.book import require_fits
from corrspec.render.review.record import Record, read_record, this_platform
from corrspec.report.sample import Sample
from corrspec.simulation.estimates.schema import Intervals
from corrspec.simulation.intervals import with_intervals
from corrspec.tables.source import Tables
from corrspec.verify.remeasured import Remeasured
from corrspec.verify.samples import are_close, check_statistically, is_another_arrangement, read_samples
from corrspec.verify.sheets import check_other_sheets
from corrspec.verify.shown import read_sheets
from corrspec.verify.verdict import Verdict
from corrspec.version import __version__
from corrspec.xlsx.package import damage_refused
from corrspec.xlsx.reader import Workbook, open_workbook


def verify(path: Path, model: Path | None = None) -> Verdict:
    """Without its `model`, what only that can give is taken on trust."""
    with open_workbook(path) as book:
        return _verify(book, model)


def _verify(book: Workbook, model: Path | None) -> Verdict:
    verdict, path = Verdict(), book.path
    with damage_refused(path):
        record = read_record(book)
    if model and not record.model:
        raise refusal(
            "workbook", f"{path.name} was not made from a workbook model.", hint="Leave the model out."
        )
    whole = _plan_of(record, path)
    scenario = record.scenario if whole.scenarios else None  # Else it is one of the workbook's own.
    plan = [whole, *(item.plan for item in whole.scenarios)][scenario_index(whole, scenario)]
    found = read_samples(book.worksheets["Samples"], plan, verdict)

    def on_trust(_: Mapping[str, Floats]) -> Mapping[str, Floats]:
        return {column.key: found[:, column.place] for column in plan.columns}

    read_cells: CellReader | None = on_trust if record.model else None
    if model:
        from corrspec.verify.rerun import bound_again

        bound, has_words = bound_again(model, whole, record)
        made, read_cells = bound.run(), bound.read_cells
    else:
        made, has_words = run(whole, read_cells, scenario), False
    if record.precision:
        made = _as_searched(made, record)
    same_maker = (record.version, record.platform) == (__version__, this_platform())
    sample = own = Sample(made if same_maker else with_intervals(made, Intervals()))
    with repeatable_arithmetic():
        wrong = ~are_close(found, sample.values)
        if not same_maker and is_another_arrangement(plan, found, sample.values, wrong):
            verdict.remarks.append(
                f"corrspec {record.version} ({record.platform}) wrote this file, and this is {__version__} ({this_platform()}). The arrangement differs, so the marginals, the correlations and the outputs were checked in its place."
            )
            figures = derive_again(plan, found.T.copy(), on_trust).figures if plan.figures else []
            own = Sample(with_intervals(Run(plan, found.T.copy(), Trace(figures=figures)), Intervals()))
            if model and (plan.cells.drawn or made.trace.blocks):
                read_cells, model = on_trust, None
                verdict.remarks.append(
                    "The workbook's own draws cannot be made again in that arrangement, so they and its outputs were not checked."
                )
            check_statistically(sample, own, read_cells, verdict)
        else:
            verdict.differ_at(sample, found, wrong, sample.values)
            verdict.remarks.append(
                f"The sample was made again from the Spec sheet: {count_of(record.samples, 'row')} of {count_of(plan.width, 'column')}, seed {record.seed}."
            )
        is_whole = not record.model or bool(model and own is sample)
        if not verdict.count:  # Else every figure that rests on a wrong cell would bury it.
            if record.model and same_maker:
                _check_recorded_warnings(own, record, has_words, is_whole, verdict)
            if record.from_model and not is_whole:
                own.measured = record.from_model.with_numbers(own.measured, record.scenario)
            if record.from_model and same_maker:
                recorded = record.from_model.with_words(own.measured, cite_cells=record.is_imported)
                own.measured = replace(own.measured, notes=recorded.notes) if has_words else recorded
            if not verdict.count:
                sheets = read_sheets(book)
                check_other_sheets(sheets, Remeasured(own, sample), record, same_maker, is_whole, verdict)
    _remark_on_maker(record, model is not None, verdict)
    return verdict


def _check_recorded_warnings(
    own: Sample, record: Record, has_words: bool, is_whole: bool, verdict: Verdict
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


def _as_searched(made: Run, record: Record) -> Run:
    if record.shortfall:
        made.trace.warnings = [*made.trace.warnings, warning("precision-not-reached", record.shortfall)]
    return replace(made, plan=replace(made.plan, notes=(*made.plan.notes, record.precision)))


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
