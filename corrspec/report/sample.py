"""A run's values beside its report, which is all that a renderer needs."""

import re
from collections.abc import Callable
from functools import cached_property

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic
from corrspec.core.names import did_you_mean, name_key
from corrspec.engine.records import Run
from corrspec.report.schema import Report


class MeasuredSample:
    def __init__(self, run: Run, measure: Callable[[], Report]) -> None:
        self.plan, self._run, self._measure = run.plan, run, measure
        run.columns.flags.writeable = False  # It is measured when first asked for, and must stay true.
        self.values: Floats = run.columns.T

    @property
    def names(self) -> list[str]:
        return list(self.plan.names)

    @cached_property
    def measured(self) -> Report:
        """The typed report, for corrspec's own use."""
        return self._measure()

    @cached_property
    def _correlated(self) -> Floats:
        return self._run.correlated_columns().T

    @property
    def warnings(self) -> list[Diagnostic]:
        return list(self.measured.warnings)

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._place(name) is not None

    def __getitem__(self, name: str) -> Floats:
        """A column, or for a series an array of paths by steps."""
        place = self._place(name) if isinstance(name, str) else None
        if place is None:
            hint = did_you_mean(str(name), [column.name for column in self.plan.columns])
            raise KeyError(f"The sample has no column {name}. {hint}".strip())
        return self.values[:, place]

    def _place(self, name: str) -> int | slice | None:
        columns = self.plan.column_of
        if column := columns.get(name_key(name)) or columns.get(name_key(name.strip("` "))):
            return column.place
        step = re.fullmatch(r"(.*)\[([0-9]{1,12})\]", name.strip())
        if step and (column := columns.get(name_key(step[1]))) and 1 <= int(step[2]) <= (column.steps or 0):
            return column.first + int(step[2]) - 1
        return None


def correlated_values(sample: MeasuredSample) -> Floats:
    """As its `values`, with uniforms where the stated correlations are of those."""
    return sample._correlated
