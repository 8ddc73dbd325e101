"""Spec to Plan."""

from collections.abc import Sequence

from corrspec.compiler.answers import require_outputs
from corrspec.compiler.cells import read_cells
from corrspec.compiler.columns import DeclaredColumns, read_columns
from corrspec.compiler.correlation.copulas import read_copulas
from corrspec.compiler.correlation.grouping import plan_blocks
from corrspec.compiler.correlation.pairs import read_pairs
from corrspec.compiler.correlation.series import plan_series
from corrspec.compiler.libraries import stored_trials
from corrspec.compiler.lints.design_bias import warn_of_design_bias
from corrspec.compiler.lints.rare_events import warn_of_rare_events
from corrspec.compiler.lints.slips import notes_on_slips, warn_of_slips
from corrspec.compiler.outline import method_of_run, outline
from corrspec.compiler.registers.expansion import with_registers
from corrspec.compiler.scenarios import with_fixed_inputs, with_scenarios
from corrspec.compiler.scope import Scope
from corrspec.compiler.settings import read_settings
from corrspec.core.diagnostics import Findings, in_text_order, located, refusal
from corrspec.core.names import join_words
from corrspec.core.runtime import progress, repeatable_arithmetic
from corrspec.distributions.shapes import Normal
from corrspec.language.statements import Spec
from corrspec.plan import Block, Plan, Settings
from corrspec.tables.source import Tables


def compile_spec(
    spec: Spec, samples: int | None = None, seed: int | None = None, tables: Tables | None = None
) -> Plan:
    read = tables or Tables(spec.source.folder)
    base = _compile(spec, samples, seed, read)
    with located(source=spec.source):
        return with_scenarios(base, lambda own: _compile(own, samples, seed, read, base))


def _compile(
    spec: Spec, samples: int | None, seed: int | None, tables: Tables, base: Plan | None = None
) -> Plan:
    """`base` is given for a scenario."""
    findings = Findings()
    progress("Planning")
    with located(source=spec.source), repeatable_arithmetic():
        spec, register_notes = with_registers(spec, tables, findings)
        spec = with_fixed_inputs(spec, base) if base else spec
        outputs = {column.key for column in base.columns if column.kind == "output"} if base else ()
        scope = Scope(spec, tables, findings, outputs)
        default_samples = base.settings.samples if base else stored_trials(scope)
        settings = read_settings(scope, samples, seed, default_samples)
        model = read_columns(scope, settings)
        pairs = read_pairs(scope, model.variables, settings)
        copulas = read_copulas(scope, model.variables, settings)
        series = plan_series(scope, model.columns, settings)
        cells, derived = read_cells(scope, model.derived)
        findings.stop_on_errors()
        _require_columns(scope, settings, model)
        blocks, notes = plan_blocks(spec, settings, model.variables, pairs, copulas, findings)
        if not base:
            _refuse_idle_settings(settings, model, blocks)
        warn_of_slips(scope)
        slip_notes = notes_on_slips(scope, model.columns)
        warn_of_design_bias(settings, model.variables, model.columns, findings)
        warn_of_rare_events(model.columns, settings.samples, findings)
    return Plan(
        spec,
        settings,
        tuple(model.columns),
        tuple(model.variables),
        pairs,
        tuple(blocks),
        tuple(model.joints),
        tuple(series),
        tuple(derived),
        cells,
        scope.constants,
        tables,
        method_of_run(settings, model, blocks, series),
        outline(model, blocks, series),
        (*register_notes, *notes, *slip_notes, *_design_notes(settings, model)),
        tuple(in_text_order(findings.warnings)),
        tuple(model.figures),
        frozenset(scope.after_the_run),
        fixed_trials=tuple(model.fixed_trials),
    )


def _require_columns(scope: Scope, settings: Settings, model: DeclaredColumns) -> None:
    if not model.columns:
        hint = "Declare one, such as X ~ Normal(0, 1)."
        raise refusal("empty", "The spec has no variables to sample.", scope.spec.statements[0].span, hint)
    require_outputs(scope, settings, model.columns)


def _refuse_idle_settings(settings: Settings, model: DeclaredColumns, blocks: Sequence[Block]) -> None:
    """A setting that would change nothing is more likely a misunderstanding than a wish."""
    kinds = {column.kind for column in model.columns}
    methods = [group.method for block in blocks for group in block.groups if len(group.members) > 1]
    any_normal = any(
        column.marginal and isinstance(column.marginal.shape, Normal) for column in model.columns
    )
    problems = {
        "tolerance": not settings.refine
        and not any(method.anneals for method in methods)
        and "Nothing is refined or annealed, so tolerance would change nothing.",
        "normals": settings.normals != "default"
        and not (any_normal or "series" in kinds or any(method.mixes_scores for method in methods))
        and "No normal deviates are drawn, so normals would change nothing.",
        "method": settings.method.why_idle(kinds, bool(methods)),
    }
    for word, problem in problems.items():
        if problem and word in settings.spans:
            raise refusal("setting", problem, settings.spans[word], "Remove it.")


def _design_notes(settings: Settings, model: DeclaredColumns) -> list[str]:
    notes = []
    if settings.sampling == "sobol" and settings.samples & (settings.samples - 1):
        notes.append(
            f"Sobol points are most even when samples is a power of 2, such as {1 << settings.samples.bit_length():,}."
        )
    if settings.sampling != "random" and any(column.kind == "series" for column in model.columns):
        notes.append("The paths of a series are plain random draws, neither stratified nor refined.")
    if settings.measure == "pearson" and len(model.variables) > 1:
        wild = [variable.name for variable in model.variables if not variable.marginal.has_finite_variance]
        if wild:
            notes.append(
                f"Without a finite variance there is no Pearson correlation, so ranks stand in for {join_words(wild)}."
            )
    return notes
