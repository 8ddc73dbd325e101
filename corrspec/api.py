"""Every operation. Those in `corrspec.__all__` are the Python interface, and the others serve the commands.

An operation imports what only it needs, so that a plain sample never waits for the code that reads workbooks.
"""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from numpy.typing import ArrayLike

from corrspec import plan as compiled
from corrspec import rearrange
from corrspec.compiler.percentiles import percents_in, with_percentiles
from corrspec.compiler.pipeline import compile_spec
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import refusal
from corrspec.core.files import require_writable
from corrspec.core.runtime import without_collection
from corrspec.delivery import Delivery, write_new_spec
from corrspec.engine.export import report_json
from corrspec.language.parser import parse
from corrspec.language.statements import Spec
from corrspec.language.values import checked_count
from corrspec.model import Model
from corrspec.rearrange import Rearranged
from corrspec.report.measure import measure
from corrspec.report.planned import plan_report
from corrspec.report.sample import MeasuredSample
from corrspec.simulation.precision import read_precision, simulate_precisely
from corrspec.simulation.result import Result, simulate_model
from corrspec.simulation.scenarios import Runs
from corrspec.tables.grid import Grid
from corrspec.tables.source import Tables

if TYPE_CHECKING:
    from corrspec.addins.workbook_calls import AddInWorkbook
    from corrspec.comparing.result import Comparison
    from corrspec.fitting.proposal import Proposal
    from corrspec.live.writer import LiveCopy
    from corrspec.verify.verdict import Verdict
    from corrspec.workbook.importing.importer import Imported
    from corrspec.workbook.inspection import Inspection
    from corrspec.workbook.running.workbook_model import WorkbookModel

_WithSpec = TypeVar("_WithSpec", "Imported", "Proposal")


class Plan(compiled.Plan):
    """Every choice that needs no random number."""

    @cached_property
    def report(self) -> dict[str, Any]:
        """The part of the report that is known before sampling."""
        return plan_report(self).as_dict()


class Sample(MeasuredSample):
    """Names, an n x k array, and a report measured from that array."""

    @cached_property
    def report(self) -> dict[str, Any]:
        return self.measured.as_dict()

    def to_pandas(self) -> Any:
        """A copy of the values as a pandas DataFrame."""
        return _data_frames("pandas").DataFrame(self.values, columns=self.names, copy=True)

    def to_polars(self) -> Any:
        """A copy of the values as a polars DataFrame."""
        return _data_frames("polars").DataFrame(dict(zip(self.names, self.values.T.copy(), strict=True)))

    def _repr_html_(self) -> str:
        from corrspec.render.page.notebook import notebook_html

        return notebook_html(self.measured)

    def __repr__(self) -> str:
        return (
            f"<corrspec.Sample of {len(self):,} rows and {self.plan.width:,} columns, by {self.plan.method}>"
        )


def _data_frames(name: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise ImportError(
            f"to_{name} needs {name}, which is not installed. Run: pip install {name}"
        ) from None


class RunOptions(NamedTuple):
    """What the command line says about a run, as it was typed."""

    n: int | None = None
    seed: int | None = None
    percentiles: str | None = None
    precision: str | None = None
    scenario: str | None = None
    outputs: Sequence[str] | None = None
    scheduler: str | None = None
    set_cells: Sequence[str] = ()
    """Each as CELL=VALUE."""

    @property
    def percents(self) -> Sequence[float]:
        return () if self.percentiles is None else percents_in(self.percentiles)


def run_model(
    spec: str | Spec | Plan | None, path: Path | None, options: RunOptions, delivery: Delivery | None = None
) -> Sample:
    """The whole way from a spec's text or a workbook to a Report, which is measured when first asked for."""
    precision = None if options.precision is None else read_precision(options.precision)
    if path:
        model: Model = _workbook_model(path, None if spec is None else _as_spec(spec), options)
    else:
        stated = spec if isinstance(spec, Plan) else with_percentiles(_as_spec(spec), options.percents)
        model = Model(compile(stated, options.n, options.seed), options.scenario)
    vet = delivery.prepare if delivery else lambda _: None
    vet(model.plan)
    if precision:
        result = simulate_precisely(model, precision, vet)
    elif streamed := delivery and delivery.stream(model):
        result = Result(model, Runs(streamed))
    else:
        result = simulate_model(model)
    return Sample(result.runs.chosen, partial(measure, result))


def run_to(delivery: Delivery, spec: Spec | None, path: Path | None, options: RunOptions) -> None:
    with delivery.all_or_nothing():
        delivery.keep(run_model(spec, path, options, delivery), path.name if path else "")


def compile(spec: str | Spec | Plan, n: int | None = None, seed: int | None = None) -> Plan:
    """Every choice that needs no random number. `n` and `seed` override the spec's `samples` and `seed`."""
    if not isinstance(spec, Plan):
        return compile_with(_as_spec(spec), n, seed, None)
    settings = spec.settings
    if (n is not None and checked_count("samples", n, None) != settings.samples) or (
        seed and settings.generator_state
    ):
        # The number of rows can change which method is feasible.
        n, seed = settings.samples if n is None else n, settings.seed if seed is None else seed
        return compile_with(spec.spec, n, seed, spec.tables)
    return (
        spec
        if seed is None
        else replace(spec, settings=replace(settings, seed=checked_count("seed", seed, None)))
    )


def compile_with(spec: Spec, n: int | None, seed: int | None, tables: Tables | None) -> Plan:
    """`tables` may hold ranges that are in no file, and learns which files were read."""
    plan = compile_spec(spec, n, seed, tables)
    return Plan(**{item.name: getattr(plan, item.name) for item in fields(plan)})


def sample(spec: str | Spec | Plan, n: int | None = None, seed: int | None = None) -> Sample:
    """Draws a sample. Any compromise is listed in `sample.report["warnings"]`."""
    return run_model(spec, None, RunOptions(n, seed))


def simulate(
    model: str | os.PathLike[str],
    spec: str | Spec | None = None,
    *,
    n: int | None = None,
    seed: int | None = None,
    outputs: Sequence[str] | None = None,
) -> Sample:
    """Runs a workbook once for each sampled row. Without a spec, its add-in calls are the inputs.

    `outputs` are cells, ranges or defined names, which take the place of those that the workbook or the spec marks.
    """
    outputs = [outputs] if isinstance(outputs, str) else outputs
    return run_model(spec, Path(model), RunOptions(n, seed, outputs=outputs))


def _as_spec(spec: object) -> Spec:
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
    columns, grid = rearrange.array_data(data, "data"), rearrange.array_grid(matrix, "matrix")
    return _warning_of(rearrange.correlate_data(columns, grid, _weights(weights), measure, seed))


def nearest(matrix: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The valid correlation matrix nearest to `matrix`, by weighted least squares."""
    return _warning_of(nearest_range(rearrange.array_grid(matrix, "matrix"), _weights(weights)))


def correlate_range(
    data: Grid, matrix: Grid, weights: Grid | None, measure: str, seed: int | None
) -> Rearranged:
    return rearrange.correlate_data(rearrange.grid_data(data), matrix, weights, measure, seed)


def nearest_range(matrix: Grid, weights: Grid | None) -> Rearranged:
    return rearrange.nearest_grid(matrix, weights)


def _weights(weights: ArrayLike | None) -> Grid | None:
    return None if weights is None else rearrange.array_grid(weights, "weights")


def _warning_of(result: Rearranged) -> Floats:
    for text in result.warnings:
        warnings.warn(text, stacklevel=3)
    return result.values


def checked_json(checked: "Plan | Inspection") -> bytes:
    return report_json(checked.report if isinstance(checked, Plan) else checked.as_dict())


def require_no_model(spec: Spec) -> None:
    """Refuses a spec that is wrong, or that runs only with its workbook."""
    Model(compile_spec(spec)).require_runnable()


def live_copy(
    model: Path,
    spec: Spec | None,
    n: int | None,
    seed: int | None,
    target: Path,
    set_cells: Sequence[str] = (),
) -> "LiveCopy":
    """Writes a copy of the workbook that simulates in plain Excel."""
    from corrspec.live.writer import write_live

    return write_live(
        _workbook_model(model, spec, RunOptions(n, seed, set_cells=set_cells)), spec is None, target
    )


@without_collection()
def _workbook_model(path: Path, spec: Spec | None, options: RunOptions) -> "WorkbookModel":
    from corrspec.workbook.changes import changed, read_changes
    from corrspec.workbook.importing.planning import plan_for
    from corrspec.workbook.running.workbook_model import WorkbookModel

    workbook = _read_workbook(path)
    workbook = changed(workbook, read_changes(workbook, options.set_cells))
    planned = plan_for(workbook, spec, options.n, options.seed, options.outputs, options.percents)
    return WorkbookModel(*planned, options.scenario, options.scheduler)


def _read_workbook(path: Path) -> "AddInWorkbook":
    from corrspec.addins.workbook_calls import AddInWorkbook
    from corrspec.formulas.book import ModelBook

    return AddInWorkbook(ModelBook.read(path))


@without_collection()
def inspect_model(model: Path, set_cells: Sequence[str] = ()) -> "Inspection":
    from corrspec.workbook.changes import read_changes
    from corrspec.workbook.inspection import inspect

    workbook = _read_workbook(model)
    return inspect(workbook, read_changes(workbook, set_cells))


def import_model(model: Path, target: Path | None = None) -> "Imported":
    """The workbook's add-in calls as a spec, which is also written to `target` if that is given."""
    from corrspec.workbook.importing import importer

    return _written_to(target, lambda: importer.import_model(_read_workbook(model)))


def fit_table(data: Path, part: str | None = None, target: Path | None = None) -> "Proposal":
    """A spec for the table's columns, which is also written to `target` if that is given."""
    from corrspec.fitting.proposal import propose

    return _written_to(target, lambda: propose(data, part, target.parent if target else Path()))


def _written_to(target: Path | None, make: Callable[[], _WithSpec]) -> _WithSpec:
    if target and not os.path.lexists(target):
        require_writable(target)
    made = make()
    if target:
        write_new_spec(target, made.text)
    return made


def compare_specs(old: Spec | None, new: Spec | None, tables: Path | None = None) -> "Comparison":
    """What changed in meaning. None is an empty spec, and `tables` has those that are not beside a spec."""
    from corrspec.comparing.compare import compare

    return compare(old, new, tables)


def verify(review: Path, model: Path | None = None) -> "Verdict":
    """Makes a reviewer workbook's sample again. With the model, its outputs are recalculated too."""
    from corrspec.verify.review import verify as verify_review

    return verify_review(review, model)
