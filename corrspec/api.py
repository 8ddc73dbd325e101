"""Every operation. Those in `corrspec.__all__` are the Python interface, and the others serve the commands.

An operation imports what only it needs, so that a plain sample never waits for the code that reads workbooks.
"""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from corrspec import plan as compiled
from corrspec.compiler.percentiles import percents_in, with_percentiles
from corrspec.compiler.pipeline import compile_spec
from corrspec.compiler.settings import checked_count
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import refusal
from corrspec.core.files import require_writable
from corrspec.core.runtime import without_collection
from corrspec.delivery import Delivered, Delivery, write_new_spec
from corrspec.engine.export import report_json
from corrspec.engine.records import Run
from corrspec.engine.run import refuse_cells, run
from corrspec.language.parser import parse
from corrspec.language.statements import Spec
from corrspec.report.planned import plan_report
from corrspec.report.sample import Sample

if TYPE_CHECKING:
    from corrspec.addins.meanings import Meanings
    from corrspec.comparing.result import Comparison
    from corrspec.fitting.proposal import Proposal
    from corrspec.live.writer import LiveCopy
    from corrspec.verify.verdict import Verdict
    from corrspec.workbook.importing.importer import Imported
    from corrspec.workbook.inspection import Inspection
    from corrspec.workbook.running.workbook_model import WorkbookModel


class Plan(compiled.Plan):
    """Every choice that needs no random number."""

    @cached_property
    def report(self) -> dict[str, Any]:
        """The part of the report that is known before sampling."""
        return plan_report(self).as_dict()

    @classmethod
    def _of(cls, plan: compiled.Plan) -> "Plan":
        return cls(**{item.name: getattr(plan, item.name) for item in fields(plan)})


def compile(spec: str | Spec | Plan, n: int | None = None, seed: int | None = None) -> Plan:
    """Every choice that needs no random number. `n` and `seed` override the spec's `samples` and `seed`."""
    if not isinstance(spec, Plan):
        return Plan._of(compile_spec(_as_spec(spec), n, seed))
    settings = spec.settings
    if (n is not None and checked_count("samples", n, None) != settings.samples) or (
        seed and settings.generator_state
    ):
        # The number of rows can change which method is feasible.
        n, seed = settings.samples if n is None else n, settings.seed if seed is None else seed
        return Plan._of(compile_spec(spec.spec, n, seed, spec.tables))
    return (
        spec
        if seed is None
        else replace(spec, settings=replace(settings, seed=checked_count("seed", seed, None)))
    )


def sample(spec: str | Spec | Plan, n: int | None = None, seed: int | None = None) -> Sample:
    """Draws a sample. Any compromise is listed in `sample.report["warnings"]`."""
    return Sample(run(compile(spec, n, seed)))


def simulate(
    model: str | os.PathLike[str],
    spec: str | Spec | None = None,
    *,
    n: int | None = None,
    seed: int | None = None,
    outputs: Sequence[str] | None = None,
) -> Sample:
    """Runs a workbook once for each sampled row. Without a spec, its add-in calls are the inputs.

    `outputs` are cells or defined names, which take the place of those that the workbook or the spec marks.
    """
    outputs = [outputs] if isinstance(outputs, str) else outputs
    return Sample(
        _bound(
            Path(model), None if spec is None else _as_spec(spec), RunOptions(n, seed, outputs=outputs)
        ).run()
    )


def _as_spec(spec: str | Spec) -> Spec:
    if not isinstance(spec, str | Spec):
        raise TypeError(
            f"Expected a spec's text, a Spec or a Plan, and got {type(spec).__name__}. corrspec.load reads a file."
        )
    if isinstance(spec, str) and re.fullmatch(r"[^~=#\n]*\.corr", spec):
        raise refusal(
            "file", f"{spec} is the name of a file, and not a spec's text.", hint="Pass corrspec.load(path)."
        )
    return parse(spec) if isinstance(spec, str) else spec


def correlate(
    data: ArrayLike,
    matrix: ArrayLike,
    weights: ArrayLike | None = None,
    measure: str = "pearson",
    seed: int = 0,
) -> Floats:
    """Reorders each column of `data`, n x k, to meet the k x k `matrix`. A compromise gives a UserWarning."""
    from corrspec.rearrange import array_data, array_grid, correlate_data

    grids = (
        array_data(data, "data"),
        array_grid(matrix, "matrix"),
        None if weights is None else array_grid(weights, "weights"),
    )
    result = correlate_data(*grids, measure, seed)
    for text in result.warnings:
        warnings.warn(text, stacklevel=2)
    return result.values


def nearest(matrix: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The valid correlation matrix nearest to `matrix`, by weighted least squares."""
    from corrspec.rearrange import array_grid, nearest_grid

    result = nearest_grid(
        array_grid(matrix, "matrix"), None if weights is None else array_grid(weights, "weights")
    )
    for text in result.warnings:
        warnings.warn(text, stacklevel=2)
    return result.values


def checked_json(checked: "Plan | Inspection") -> bytes:
    return report_json(checked.report if isinstance(checked, Plan) else checked.as_dict())


def require_no_model(spec: Spec) -> None:
    """Refuses a spec that is wrong, or that runs only with its workbook."""
    refuse_cells(compile_spec(spec))


@dataclass(frozen=True)
class RunOptions:
    """What the command line says about a run, as it was typed."""

    n: int | None = None
    seed: int | None = None
    percentiles: str | None = None
    precision: str | None = None
    scenario: str | None = None
    outputs: Sequence[str] | None = None
    scheduler: str | None = None

    def applied(self, spec: Spec) -> Spec:
        return spec if self.percentiles is None else with_percentiles(spec, percents_in(self.percentiles))


def sample_to(delivery: Delivery, spec: Spec, options: RunOptions) -> Delivered:
    spec = options.applied(spec)
    plan = compile_spec(spec, options.n, options.seed)
    delivery.prepare(plan)
    if options.precision is None:
        return delivery.sample(plan, options.scenario)
    from corrspec.simulation.precision import precise_run, read_precision

    def run_at(rows: int) -> Run:
        longer = compile_spec(spec, rows, options.seed, plan.tables)
        delivery.prepare(longer)
        return run(longer, scenario=options.scenario)

    return delivery.deliver(Sample(precise_run(plan, read_precision(options.precision), run_at)))


def simulate_to(delivery: Delivery, model: Path, spec: Spec | None, options: RunOptions) -> Delivered:
    """Runs the workbook once for each sampled row. Without a spec, its random calls are the inputs."""
    from corrspec.simulation.precision import precise_run, read_precision

    precision = None if options.precision is None else read_precision(options.precision)
    bound = _bound(model, spec, options)
    delivery.prepare(bound.plan)

    def run_at(rows: int) -> Run:
        longer = bound.with_trials(rows)
        delivery.prepare(longer.plan)
        return longer.run()

    done = precise_run(bound.plan, precision, run_at, bound.most_trials) if precision else bound.run()
    return delivery.deliver(Sample(done), model.name)


def live_copy(model: Path, spec: Spec | None, n: int | None, seed: int | None, target: Path) -> "LiveCopy":
    """Writes a copy of the workbook that simulates in plain Excel."""
    from corrspec.live.writer import write_live

    return write_live(model, _bound(model, spec, RunOptions(n, seed)), spec is None, target)


@without_collection()
def _bound(model: Path, spec: Spec | None, options: RunOptions) -> "WorkbookModel":
    from corrspec.workbook.importing.importer import import_model, plan_with_stored_trials, with_outputs
    from corrspec.workbook.running.workbook_model import WorkbookModel

    meanings, imported = _read(model), None
    if spec is None:
        imported = import_model(meanings, options.n, options.seed, options.outputs)
        plan = (
            imported.plan
            if options.percentiles is None
            else imported.plan_of(options.applied(imported.plan.spec))
        )
    else:
        spec = with_outputs(spec, meanings, options.outputs) if options.outputs else spec
        compile_one = partial(compile_spec, samples=options.n, seed=options.seed)
        plan = plan_with_stored_trials(compile_one(options.applied(spec)), meanings, compile_one)
    return WorkbookModel(meanings, plan, imported, options.scenario, options.scheduler)


def _read(model: Path) -> "Meanings":
    from corrspec.addins.meanings import Meanings
    from corrspec.formulas.book import ModelBook

    return Meanings(ModelBook.read(model))


@without_collection()
def inspect_model(model: Path) -> "Inspection":
    from corrspec.formulas.book import ModelBook
    from corrspec.workbook.inspection import inspect

    return inspect(ModelBook.read(model))


def import_model(model: Path, target: Path | None = None) -> "Imported":
    """The workbook's add-in calls as a spec, which is also written to `target` if that is given."""
    from corrspec.workbook.importing import importer

    if target and not os.path.lexists(target):
        require_writable(target)
    imported = importer.import_model(_read(model))
    if target:
        write_new_spec(target, imported.text)
    return imported


def fit_table(data: Path, part: str | None = None, target: Path | None = None) -> "Proposal":
    """A spec for the table's columns, which is also written to `target` if that is given."""
    from corrspec.fitting.proposal import propose

    if target and not os.path.lexists(target):
        require_writable(target)
    proposal = propose(data, part, target.parent if target else Path())
    if target:
        write_new_spec(target, proposal.text)
    return proposal


def compare_specs(old: Spec | None, new: Spec | None, tables: Path | None = None) -> "Comparison":
    """What changed in meaning. None is an empty spec, and `tables` has those that are not beside a spec."""
    from corrspec.comparing.compare import compare

    return compare(old, new, tables)


def verify(review: Path, model: Path | None = None) -> "Verdict":
    """Makes a reviewer workbook's sample again. With the model, its outputs are recalculated too."""
    from corrspec.verify.review import verify as verify_review

    return verify_review(review, model)
