"""What the engine hands back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic
from corrspec.engine.totals import Totals
from corrspec.plan import Plan
from corrspec.statistics.declaration import FigureTerm

ErrorDescent = tuple[list[str], list[tuple[int, float]]]
"""The names of an annealed block, and its error after so many trials."""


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


@dataclass(frozen=True)
class Run:
    plan: Plan
    columns: Floats
    """Of shape (width, rows). A streamed run keeps only its first rows."""
    warnings: Sequence[Diagnostic] = ()
    figures: Sequence[Figure] = ()
    descents: Sequence[ErrorDescent] = ()
    latent: Mapping[str, Floats] = field(default_factory=dict)
    """The uniforms behind derived variables, kept while the scenarios need their arrangement."""
    uniforms: Mapping[str, Floats] = field(default_factory=dict)
    """Of the columns that were drawn as uniforms. Their ties hide these, and the correlations are measured on them."""
    blocks: Sequence[DrawBlock] = ()
    cell_warnings: Sequence[Diagnostic] = ()
    """From recalculating a workbook."""
    totals: Totals | None = None
    """Sums over all the rows of a streamed run."""

    def correlated_columns(self) -> Floats:
        """What the stated correlations are of: the values, or for some columns their uniforms."""
        columns = self.columns.copy() if self.uniforms else self.columns
        for key, uniforms in self.uniforms.items():
            columns[self.plan.column_of[key].place] = uniforms
        return columns
