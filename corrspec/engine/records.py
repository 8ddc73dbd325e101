"""What the engine hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic
from corrspec.engine.totals import Totals
from corrspec.plan import Plan
from corrspec.statistics.declaration import FigureTerm


class Figure(NamedTuple):
    """One number for the whole run."""

    name: str
    value: float | None
    cell: str | None = None
    saved: float | None = None
    """What the workbook had saved in that cell."""
    terms: tuple[FigureTerm, ...] = ()
    formula: Callable[[Mapping[str, float]], float] | None = None
    """Its value if some terms, by key, had others. None if it is just its one term."""


class DrawBlock(NamedTuple):
    """Draws of a workbook that have no columns of their own."""

    name: str
    values: Floats
    """How high they came out together, in each trial."""
    feeds: frozenset[str]
    """The keys of the columns that depend on them."""


class Scenario(NamedTuple):
    name: str
    run: "Run"


@dataclass
class Trace:
    """What a run learned on its way, beyond the values."""

    warnings: list[Diagnostic] = field(default_factory=list)
    descents: list[tuple[list[str], list[tuple[int, float]]]] = field(default_factory=list)
    blocks: list[DrawBlock] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    scenarios: list[Scenario] = field(default_factory=list)
    scenario: str | None = None
    """The one among them that this run is."""
    repeat: Callable[[Plan], "Run"] | None = None
    """Runs another plan of the same spec through the same workbook."""
    latent: dict[str, Floats] = field(default_factory=dict)
    """The uniforms behind derived variables, kept while the scenarios need their arrangement."""
    uniforms: dict[str, Floats] = field(default_factory=dict)
    """Of the columns that were drawn as uniforms. Their ties hide these, and the correlations are measured on them."""
    formulas: int = 0
    """How many of the workbook's are worked out in each trial."""


@dataclass(frozen=True)
class Run:
    plan: Plan
    columns: Floats
    """Of shape (width, rows). A streamed run keeps only its first rows."""
    trace: Trace
    totals: Totals | None = None
    """Sums over all the rows of a streamed run."""

    def correlated_columns(self) -> Floats:
        """What the stated correlations are of: the values, or for some columns their uniforms."""
        columns = self.columns.copy() if self.trace.uniforms else self.columns
        for key, uniforms in self.trace.uniforms.items():
            columns[self.plan.column_of[key].place] = uniforms
        return columns
