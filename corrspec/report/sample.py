"""The result of a run."""

import importlib
import re
from functools import cached_property
from typing import Any

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic
from corrspec.core.names import did_you_mean, name_key
from corrspec.engine.records import Run
from corrspec.report.measure import measure
from corrspec.report.schema import Report


class Sample:
    """Names, an n x k array, and a report measured from that array."""

    def __init__(self, run: Run) -> None:
        self.plan, self._run = run.plan, run
        run.columns.flags.writeable = (
            False  # The report is measured when first asked for, and must stay true.
        )
        self.values: Floats = run.columns.T

    @property
    def names(self) -> list[str]:
        return list(self.plan.names)

    @cached_property
    def measured(self) -> Report:
        """The typed report, for corrspec's own use."""
        return measure(self._run)

    @cached_property
    def _correlated(self) -> Floats:
        return self._run.correlated_columns().T

    @cached_property
    def report(self) -> dict[str, Any]:
        return self.measured.as_dict()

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

    def to_pandas(self) -> Any:
        """A copy of the values as a pandas DataFrame."""
        return _library("pandas").DataFrame(self.values, columns=self.names, copy=True)

    def to_polars(self) -> Any:
        """A copy of the values as a polars DataFrame."""
        return _library("polars").DataFrame(dict(zip(self.names, self.values.T.copy(), strict=True)))

    def _repr_html_(self) -> str:
        from corrspec.render.page.notebook import notebook_html

        return notebook_html(self.measured)

    def __repr__(self) -> str:
        return (
            f"<corrspec.Sample of {len(self):,} rows and {self.plan.width:,} columns, by {self.plan.method}>"
        )


def correlated_values(sample: Sample) -> Floats:
    """As its `values`, with uniforms where the stated correlations are of those."""
    return sample._correlated


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise ImportError(
            f"to_{name} needs {name}, which is not installed. Run: pip install {name}"
        ) from None
