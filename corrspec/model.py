"""What is simulated: a spec on its own, or one that is bound to a workbook."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Self

from corrspec.compiler.pipeline import compile_spec
from corrspec.core import limits
from corrspec.core.diagnostics import located, refusal
from corrspec.core.names import did_you_mean, join_words, name_key
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.engine.derive import Draft
from corrspec.engine.export import Writer
from corrspec.engine.records import Figure, Run
from corrspec.engine.run import draw, refuse_cells, why_not_streamable
from corrspec.engine.stream import is_worth_streaming, stream
from corrspec.plan import BASE, Plan, ScenarioPlan


class Model:
    """Runs a Plan, one scenario at a time. `WorkbookModel` adds the workbook."""

    has_workbook = False
    formulas = 0
    """How many of a workbook's are worked out in each trial."""
    cells_read = 0
    """What those read and fill in ranges and arrays that vary."""
    most_trials = limits.LARGEST_SAMPLES
    """How far a search for precision may go."""

    def __init__(self, plan: Plan, scenario: str | None = None) -> None:
        self.plan = plan
        self.chosen = scenario_index(plan, scenario)
        """Which of the `scenarios` gives the sample."""

    @property
    def scenarios(self) -> list[ScenarioPlan]:
        """With the base first. If it is alone, it has no name."""
        base, found = self.plan, [ScenarioPlan(BASE if self.plan.scenarios else "", self.plan)]
        for item in base.scenarios:  # The base may have been given another seed, or a workbook.
            settings = replace(item.plan.settings, seed=base.settings.seed, samples=base.settings.samples)
            found.append(ScenarioPlan(item.name, replace(item.plan, settings=settings, cells=base.cells)))
        return found

    def with_plan(self, plan: Plan) -> Self:
        """For another plan of the same spec."""
        other = copy(self)
        other.plan = plan
        return other

    def with_trials(self, trials: int) -> Self:
        return self.with_plan(compile_spec(self.plan.spec, trials, self.plan.settings.seed, self.plan.tables))

    def require_runnable(self) -> None:
        refuse_cells(self.plan)

    def run(self, plan: Plan, index: int, base: Run | None) -> Run:
        """Of the scenario with that plan and index. Its unchanged inputs stay in the rows of the `base`."""
        with repeatable_arithmetic():
            with located(source=plan.spec.source):
                draft = draw(plan, base)
            return self.finish(draft, index)

    def finish(self, draft: Draft, index: int) -> Run:
        return draft.finished()

    @property
    def is_worth_streaming(self) -> bool:
        return not self.has_workbook and is_worth_streaming(self.plan)

    def stream(self, write: Writer) -> Run:
        return stream(self.plan, write)

    def cell_figures(self, runs: Sequence[Run]) -> list[Figure]:
        """What a workbook works out from the runs of its scenarios."""
        return []

    def summary_figures(self, run: Run) -> tuple[list[Figure], list[str]]:
        """Of a workbook's cells that sum up trials of their own, with notes on those that were left out."""
        return [], []

    def cost(self) -> tuple[float, float]:
        """Of one trial and of starting a run, for all the scenarios, in rough nanoseconds."""
        count, plan = len(self.scenarios), self.scenarios[self.chosen].plan
        drawn, steps = len(plan.variables), sum(item.width for item in plan.columns if item.kind == "output")
        trial = (200 if why_not_streamable(plan) else 70) * drawn + 40 * (plan.width - drawn)
        start = 5e5 + 8e5 * drawn + 1e5 * len(plan.derived) + 1e4 * steps
        start += bool(self.plan.scenarios) * (3e6 + 4e5 * len(plan.columns))
        return count * (trial + 10 * self.formulas + 3 * self.cells_read), count * (
            start + 5e4 * self.formulas
        )


def scenario_index(plan: Plan, asked: str | None) -> int:
    """0 for the base."""
    names = [BASE, *(item.name for item in plan.scenarios)]
    keys = [*map(name_key, names)]
    if asked is None or name_key(asked) in keys:
        return keys.index(name_key(asked or BASE))
    hint = did_you_mean(asked, names) or f"Write {join_words(names, 'or')}."
    raise refusal(
        "scenario", f"There is no scenario {asked}.", hint=hint if plan.scenarios else "This spec has none."
    )
