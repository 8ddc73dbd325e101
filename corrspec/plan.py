"""Every choice that can be made without a random number."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.core.diagnostics import Diagnostic
from corrspec.core.places import Message, Place, Words
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import Parameters
from corrspec.distributions.shapes import Uniform
from corrspec.language.statements import Declaration, Definition, Spec
from corrspec.language.values import Value
from corrspec.methods.automatic import Auto
from corrspec.methods.interface import Method
from corrspec.methods.joint import JointMethod
from corrspec.methods.problem import Targets
from corrspec.methods.series import Series, SeriesPair
from corrspec.statistics.correlation import UNIFORMS, Measure
from corrspec.tables.source import Tables

MOST_MEASURED_TOGETHER = 1000
BASE = "base"
"""What the spec without any scenario is called beside them."""
_ALWAYS_REPORTED = (1, 5, 10, 25, 50, 75, 80, 90, 95, 99)


@dataclass(frozen=True)
class Settings:
    samples: int = 1000
    seed: int = 0
    measure: Measure = "pearson"
    of_uniforms: bool = False
    """The measure is of the uniform numbers behind the values."""
    sampling: str = "lhs"
    method: Method = field(default_factory=Auto)
    refine: bool = True
    tolerance: float = 1e-6
    unstated: str = "zero"
    generator: str = "pcg64"
    generator_state: tuple[int, ...] = ()
    normals: str = "default"
    percentiles: tuple[float, ...] = ()
    """From 0 to 100 and ascending: those to show, if the spec chooses them."""
    answers: tuple[str, ...] = ()
    """The keys of the outputs that lead, if the spec chooses them."""
    spans: Mapping[str, Place] = field(default_factory=dict)
    """Where each setting was stated, if it was."""

    @property
    def measure_name(self) -> str:
        return UNIFORMS if self.of_uniforms else self.measure

    @property
    def shown_percents(self) -> tuple[float, ...]:
        return self.percentiles or (10.0, 50.0, 80.0, 90.0)

    @property
    def reported_percents(self) -> tuple[float, ...]:
        return tuple(sorted({*_ALWAYS_REPORTED, *self.shown_percents}))

    @property
    def forces_everything(self) -> bool:
        return self.method.anneals or (self.refine and "refine" in self.spans)


@dataclass(frozen=True, eq=False)
class Variable:
    """A column that is drawn from a marginal of its own."""

    key: str
    name: str
    span: Place
    position: int
    """Among the spec's names, in the order in which they were declared."""
    marginal: Marginal
    parameters: Parameters = field(default_factory=dict)
    latent: bool = False
    """A uniform that a joint table or a variable with random parameters turns into the real column."""

    @property
    def takes_correlations(self) -> bool:
        return not self.latent and not self.marginal.is_constant


@dataclass(frozen=True)
class Column:
    """What one name puts into the sample: one column, or one for each step of a series."""

    key: str
    name: str
    kind: str
    """input, joint, dependent, series or output."""
    span: Place
    definition: str
    first: int
    steps: int | None = None
    marginal: Marginal | None = None
    """The exact distribution, where it is known."""
    parameters: Parameters = field(default_factory=dict)
    is_drawn_as_uniform: bool = False
    """It has ties, and its correlations are those of its uniforms. They turn into its values once they are arranged."""
    held_steps: Mapping[int, float] = field(default_factory=dict)
    """From 0. A scenario holds these at a number, after they were drawn as in the base."""

    @property
    def drawn_marginal(self) -> Marginal | None:
        return Uniform() if self.is_drawn_as_uniform else self.marginal

    @property
    def width(self) -> int:
        return self.steps or 1

    @property
    def place(self) -> int | slice:
        return slice(self.first, self.first + self.steps) if self.steps else self.first

    @property
    def headings(self) -> list[str]:
        return [*map(self.heading, range(self.width))]

    def heading(self, step: int) -> str:
        return f"{self.name}[{step + 1}]" if self.steps else self.name


@dataclass(frozen=True, eq=False)
class Pairs:
    """The stated correlations, as parallel arrays. `a` and `b` index `Plan.variables`."""

    a: Ints
    b: Ints
    target: Floats
    weight: Floats
    fixed: Bools
    statement: Ints
    """An index into the spec's statements."""

    def __len__(self) -> int:
        return len(self.a)

    def where(self, chosen: Bools | Ints) -> "Pairs":
        return Pairs(*(array[chosen] for array in vars(self).values()))

    def among(self, members: Ints, count: int) -> tuple["Pairs", Ints, Ints]:
        """The pairs inside `members`, out of `count` variables, and their positions there."""
        position = np.full(count, -1)
        position[members] = np.arange(len(members))
        inside = self.where((position[self.a] >= 0) & (position[self.b] >= 0))
        return inside, position[inside.a], position[inside.b]


@dataclass(frozen=True, eq=False)
class Group:
    members: Ints
    """Indices into `Plan.variables`, ascending."""
    method: Method
    reason: Words
    targets: Targets


@dataclass(frozen=True)
class Outline:
    """A group, a joint table, a series or a variable with random parameters, as the report lists it."""

    names: list[str]
    method: str
    reason: Message
    is_coupled: bool


@dataclass(frozen=True, eq=False)
class Forcing:
    """How a search treats a block's pairs. The first three are symmetric (k, k) masks."""

    left: Bools
    """Pairs that stay as the copula draws them."""
    bulk_held: Bools
    """Pairs whose rank correlation is held while their few outer rows meet the target."""
    rounded: Bools
    """Pairs that may go to the step on either side of a target that lies between two."""
    tail_heavy: Bools
    """Variables whose Pearson correlations may tell another story than their ranks do."""


@dataclass(frozen=True, eq=False)
class Block:
    """Groups that are drawn, and perhaps rearranged, together."""

    groups: tuple[Group, ...]
    members: Ints
    targets: Targets
    forcing: Forcing | None = None
    """None if no search follows the copula."""

    @property
    def method(self) -> Method:
        """The most general among its groups, whose search serves them all."""
        return max((group.method for group in self.groups), key=lambda method: method.generality)

    @property
    def is_rearranged(self) -> bool:
        return self.forcing is not None or self.method.reorders


@dataclass(frozen=True, eq=False)
class Joint:
    keys: tuple[str, ...]
    outcomes: Floats
    """Shape (rows of the table, members)."""
    probabilities: Floats
    method: JointMethod


@dataclass(frozen=True, eq=False)
class FixedTrials:
    """Variables whose row k is trial k of a library, whatever the seed."""

    keys: tuple[str, ...]
    values: Callable[[range], Floats]
    """From rows, counted from 0, to an array of shape (members, rows)."""
    is_counter: bool
    """Its value is the trial's number, whose size means nothing."""
    count: int | None
    """How many trials there are, unless they have no end."""


def fewest_trials(libraries: Iterable[FixedTrials]) -> int | None:
    return min((library.count for library in libraries if library.count), default=None)


@dataclass(frozen=True)
class CellLink:
    key: str
    place: str
    span: Place


@dataclass(frozen=True)
class DrawnLink(CellLink):
    """A call that stays in the workbook. It takes the uniforms of `percentile`, and its values are the column."""

    percentile: str


@dataclass(frozen=True)
class Contender:
    """An output of a workbook, and the evidence that it is its author's answer."""

    key: str
    reason: str
    is_declared: bool = True
    """A person made it an output, and corrspec did not merely come upon it."""
    rivals: tuple[str, ...] = ()
    """The keys of those behind it whose evidence is nearly as good."""


@dataclass(frozen=True, eq=False)
class SavedTrials:
    """An output's trials as its workbook's author left them."""

    cells: str
    values: Floats


@dataclass(frozen=True)
class CellLinks:
    """Where a workbook model takes its inputs, and gives its outputs."""

    inputs: tuple[CellLink, ...]
    outputs: tuple[CellLink, ...]
    drawn: tuple[DrawnLink, ...] = ()
    pasted: tuple[CellLink, ...] = ()
    """Outputs that go into another cell as they are read."""
    addresses: Mapping[str, str] = field(default_factory=dict)
    """By its heading, each output's cell as Excel writes it."""
    descriptions: Mapping[str, str] = field(default_factory=dict)
    """The labels and the cell of a column whose name says little."""
    inputs_behind: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For each output, the names whose cells it depends on. It is known once the workbook has been read."""
    driving: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """The same, without those that reach it only through an input that stands for them."""
    ranking: tuple[Contender, ...] = ()
    """The likeliest answer first, where neither a spec nor the analyst has chosen the outputs."""
    saved_trials: Mapping[str, SavedTrials] = field(default_factory=dict)
    set_cells: Mapping[str, bool] = field(default_factory=dict)
    """By CELL=VALUE for each cell that was given a value for this run, whether it is a switch that corrspec found."""


@dataclass(frozen=True, eq=False)
class ScenarioPlan:
    name: str
    plan: "Plan"


@dataclass(frozen=True, eq=False)
class Plan:
    spec: Spec
    settings: Settings
    columns: tuple[Column, ...]
    variables: tuple[Variable, ...]
    """In the order of their keys, so that nothing depends on the order of statements."""
    pairs: Pairs
    blocks: tuple[Block, ...]
    joints: tuple[Joint, ...]
    series: tuple[Series, ...]
    derived: tuple[Declaration | Definition, ...]
    """Outputs, figures and variables with random parameters, each after all that it uses."""
    cells: CellLinks
    constants: Mapping[str, Value]
    tables: Tables
    method: str
    outline: tuple[Outline, ...]
    notes: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]
    figures: tuple[Definition, ...] = ()
    """Those of `derived` that are one number for the run and have no column, in the spec's order."""
    after_the_run: frozenset[str] = frozenset()
    """The keys of the figures, and of the outputs that use one."""
    scenarios: tuple[ScenarioPlan, ...] = ()
    fixed_trials: tuple[FixedTrials, ...] = ()

    @cached_property
    def groups(self) -> list[Group]:
        return [group for block in self.blocks for group in block.groups]

    @cached_property
    def column_of(self) -> dict[str, Column]:
        return {column.key: column for column in self.columns}

    @property
    def width(self) -> int:
        return self.columns[-1].first + self.columns[-1].width

    @cached_property
    def names(self) -> list[str]:
        return [heading for column in self.columns for heading in column.headings]

    @cached_property
    def measured_sets(self) -> list[Ints]:
        """Whose pairs are measured: all the variables together if they are few enough, and else each group."""
        active = np.flatnonzero([variable.takes_correlations for variable in self.variables])
        sets = [active] if len(active) <= MOST_MEASURED_TOGETHER else [group.members for group in self.groups]
        return [members for members in sets if len(members) > 1]


MOST_STEPS_LISTED = 1000


def series_pairs(plan: Plan) -> list[SeriesPair]:
    groups = dict.fromkeys(series.group for series in plan.series if series.group)
    return [pair for group in groups for pair in group.pairs]
