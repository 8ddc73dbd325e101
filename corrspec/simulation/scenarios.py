"""Runs each of a model's scenarios, on the same random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from corrspec.core import limits
from corrspec.core.diagnostics import Diagnostic, SpecError, located
from corrspec.core.places import Message
from corrspec.engine.records import Figure, Run
from corrspec.model import Model
from corrspec.plan import Plan


@dataclass(frozen=True)
class Runs:
    chosen: Run
    """Of the scenario whose sample is wanted, with the warnings of all and the workbook's figures."""
    scenarios: Mapping[str, Run] = field(default_factory=dict)
    """With the base first. Empty if there are no others."""
    scenario: str | None = None
    """The name of the chosen one among them."""

    def adding(
        self, notes: Sequence[str] = (), warnings: Sequence[Diagnostic] = (), figures: Sequence[Figure] = ()
    ) -> "Runs":
        run = self.chosen
        plan = replace(run.plan, notes=(*run.plan.notes, *notes)) if notes else run.plan
        run = replace(run, plan=plan, warnings=[*run.warnings, *warnings], figures=[*run.figures, *figures])
        return replace(self, chosen=run)


def run_scenarios(model: Model) -> Runs:
    base, scenarios, runs = model.plan, model.scenarios, list[Run]()
    _require_memory(base)
    model.require_runnable()
    for index, item in enumerate(scenarios):
        try:
            runs.append(model.run(item.plan, index, runs[0] if runs and base.scenarios else None))
        except SpecError as error:
            if not index:
                raise
            raise SpecError([_said_of(item.name, own) for own in error.diagnostics], error.source) from None
    named = {item.name: replace(run, latent={}) for item, run in zip(scenarios, runs, strict=True)}
    name, chosen = [*named.items()][model.chosen]
    known = {item.text for item in chosen.warnings}
    said = [
        _said_of(own, item) for own, run in named.items() for item in run.warnings if item.text not in known
    ]
    for run in runs if base.scenarios else [chosen]:
        said += [item for item in run.cell_warnings if item not in said]
    if chosen.plan is not base:  # The base's plan has the warnings of all, and any slip in the chosen block.
        chosen = replace(chosen, plan=replace(chosen.plan, warnings=base.warnings))
    return Runs(chosen, named if name else {}, name or None).adding((), said, model.cell_figures(runs))


def _require_memory(plan: Plan) -> None:
    if plan.scenarios:
        rows, width = plan.settings.samples, sum(item.plan.width for item in plan.scenarios) + 4 * plan.width
        what = f"A run of {rows:,} rows and {len(plan.scenarios) + 1} scenarios"
        with located(source=plan.spec.source):
            limits.require_memory(
                8 * rows * width, what, "Scenarios are never streamed, so take fewer samples."
            )


def _said_of(name: str, item: Diagnostic) -> Diagnostic:
    return replace(item, words=Message.of(f"In scenario {name}: ", item.words))
