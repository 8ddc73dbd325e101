"""From a Model to a Result."""

from dataclasses import dataclass
from functools import cached_property

from corrspec.model import Model
from corrspec.simulation.estimates.schema import Intervals
from corrspec.simulation.intervals import intervals_of
from corrspec.simulation.scenarios import Runs, run_scenarios


@dataclass(frozen=True)
class Result:
    model: Model
    runs: Runs
    known_intervals: Intervals | None = None

    @cached_property
    def intervals(self) -> Intervals:
        """They take further runs, so a sample that is never measured does without them."""
        return self.known_intervals or intervals_of(self.model, self.runs)


def simulate_model(model: Model) -> Result:
    runs = run_scenarios(model)
    figures, notes = model.summary_figures(runs.chosen)
    return Result(model, runs.adding(notes, figures=figures))
