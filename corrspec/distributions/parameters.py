"""How a family is declared, and how it refuses a parameter."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from corrspec.core.arrays import Floats, Numeric
from corrspec.core.number_format import in_full
from corrspec.distributions.marginal import Marginal

Parameters = dict[str, Numeric]


class ParameterError(Exception):
    """`parameter` says where the caret goes. `row` counts from 1, and is set if the parameter varies by row."""

    def __init__(self, parameter: str | None, message: str, hint: str = "", row: int | None = None) -> None:
        super().__init__(parameter, message, hint, row)
        self.parameter, self.message, self.hint, self.row = parameter, message, hint, row
        self.failing: np.ndarray | None = None
        """All the rows that it holds for, where that is known."""


def require(holds: Numeric, parameter: str | None, message: str, *shown: Numeric, hint: str = "") -> None:
    """Refuse unless `holds` in every row. Each {} in `message` takes one of `shown`, from the first bad row."""
    if np.all(holds):
        return
    row = int(np.argmin(holds)) if np.ndim(holds) else None
    numbers = (in_full(value[row] if np.ndim(value) else value) for value in shown)
    error = ParameterError(parameter, message.format(*numbers), hint, None if row is None else row + 1)
    error.failing = np.logical_not(holds) if np.ndim(holds) else None
    raise error


def positive(**values: Numeric) -> None:
    for name, value in values.items():
        require(
            value > 0, name, f"{name} must be above 0, and it is {{}}.", value, hint="Give a positive value."
        )


def not_negative(**values: Numeric) -> None:
    for name, value in values.items():
        require(
            value >= 0, name, f"{name} cannot be negative, and it is {{}}.", value, hint="Give 0 or more."
        )


def whole(**values: Numeric) -> None:
    for name, value in values.items():
        is_whole = (np.abs(value - np.round(value)) <= 1e-14 * np.abs(value)) & (np.abs(value) <= 1e15)
        message = f"{name} must be a whole number of at most 15 digits, and it is {{}}."
        require(is_whole, name, message, value, hint="round(...) makes a number whole.")


def probability(p: Numeric) -> None:
    hint = "Write 5% or 0.05 for five in a hundred."
    require((p >= 0) & (p <= 1), "p", "p must be from 0 to 1, and it is {}.", p, hint=hint)


def ordered(low: Numeric, high: Numeric) -> None:
    require(
        low <= high,
        "max",
        "min is {}, which is above max, {}.",
        low,
        high,
        hint="The smaller one comes first.",
    )


@dataclass(frozen=True)
class Form:
    """A family seen as location + scale * standard(shapes), which lets percentiles stand in for parameters."""

    parameters: Callable[..., Parameters]
    """From location, scale and the shapes by name."""
    shapes: Mapping[str, Floats] = field(default_factory=dict)
    """For each shape, ascending values that cover its range."""
    has_location: bool = True
    has_scale: bool = True


class ExcelInverse(NamedTuple):
    """A family as Excel formulas of its parameters, by name: the quantile at {u}, and the chance up to {x}."""

    ppf: str
    valid: str = ""
    cdf: str = ""

    @property
    def parameters(self) -> set[str]:
        return set(re.findall(r"\{(\w+)\}", self.ppf)) - {"u"}


@dataclass(frozen=True)
class Family:
    name: str
    parameters: tuple[str, ...]
    build: Callable[..., Marginal]
    """Takes the parameters in order, and raises ParameterError."""
    form: Form | None = None
    defaults: Mapping[str, float] = field(default_factory=dict)
    alternatives: Mapping[tuple[str, ...], Callable[..., Parameters]] = field(default_factory=dict)
    """Other sets of names that convert in closed form."""
    takes_lists: bool = False
    nested: tuple[str, ...] = ()
    """Parameters that are themselves distributions. A number stands for one without spread."""
    nested_lists: tuple[str, ...] = ()
    """Parameters that are lists of them."""
    number_lists: tuple[str, ...] = ()
    """Parameters that are lists of numbers, which may vary by row."""
    example: str = ""
    """For hints, where the names of the parameters do not show how to write them."""
    mend_fit: Callable[[Parameters, list[Parameters]], list[Parameters]] | None = None
    """From the stated figures and what the general search found, to the right solutions."""
    quick_ppf: Callable[..., Floats | None] | None = None
    """For counts that a workbook draws with other parameters in each trial. Takes the uniforms first, and may decline."""
    excel: Sequence[ExcelInverse] = ()
    """One for each set of parameters that a live copy can follow."""

    @property
    def usage(self) -> str:
        in_brackets = self.parameters if self.takes_lists else (*self.nested_lists, *self.number_lists)
        listed = (
            f"[{name}]"
            if name in in_brackets
            else f"{name}={self.defaults[name]:g}"
            if name in self.defaults
            else name
            for name in self.parameters
        )
        return f"{self.name}({', '.join(listed)})"
