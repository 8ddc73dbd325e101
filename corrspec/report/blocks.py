"""What sections are made of. A renderer knows these and the charts, and nothing of the report itself."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from corrspec.report.charts import Chart
from corrspec.report.schema import Statistics
from corrspec.statistics.correlation import Measure

Role = Literal["row", "name", "definition", "aside", "exact", "value"]
"""`row` says what a row is about, `exact` marks a row of exact figures, and `value` stands among numbers."""
Tone = Literal["title", "text", "note", "good", "caution"]
Shading = Literal["correlation", "miss"]


class Label(NamedTuple):
    text: str
    role: Role = "row"


class Estimated(NamedTuple):
    """A value with an interval, or one end of that. A spreadsheet can work out those that say what they are."""

    value: float | None
    decimals: int | None
    missing: str = ""
    statistic: tuple[str, str] | None = None
    """A column, and a key such as p80."""
    figure: str = ""
    """The name of one of the spec's."""


class Number(NamedTuple):
    value: float | None
    decimals: int | None = None
    missing: str = ""


class StatisticCell(NamedTuple):
    """Of one of the sample's columns, so that a spreadsheet can work it out again."""

    column: str
    key: str
    """As in the report: mean, p10, mean_beyond_p95 and so on."""
    value: float | None
    scale: Statistics
    """Decides the decimals, which are then the same along a row."""


class ExactFigure(NamedTuple):
    """A distribution's own."""

    value: float | None
    scale: Statistics
    missing: str = "none"


class Coefficient(NamedTuple):
    """The correlation of two of the sample's columns."""

    a: str
    b: str
    measure: Measure
    value: float | None
    decimals: int = 4
    of_uniforms: bool = False
    """It is of the uniforms behind them, which the sample does not hold."""


class Miss(NamedTuple):
    """The difference of two cells in the same row."""

    achieved: Coefficient
    target: Number
    decimals: int = 6

    @property
    def value(self) -> float | None:
        if self.achieved.value is None or self.target.value is None:
            return None
        return round(self.achieved.value - self.target.value, self.decimals) + 0.0


Cell = Label | Number | Estimated | StatisticCell | ExactFigure | Coefficient | Miss


@dataclass(frozen=True, eq=False)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1
    """How many columns of words come before the numbers."""
    rows_together: int = 1
    """How many rows are about one thing."""
    shading: Mapping[int, Shading] = field(default_factory=dict)
    """The columns whose values may be shown by colour too."""


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str
    tone: Tone = "text"


class Footnote(NamedTuple):
    """On the tables above it. A renderer may add how it shows their figures."""

    text: str = ""


class Omitted(NamedTuple):
    """Ends a list that was cut short. A renderer says where the rest can be found."""

    items: int
    noun: str


class Gallery(NamedTuple):
    charts: Sequence[Chart]
    across: int = 1


Block = Heading | Paragraph | Footnote | Omitted | Table | Gallery


def omitted(count: int, most: int, noun: str) -> Iterator[Block]:
    if count > most:
        yield Omitted(count - most, noun)


def listed(texts: Sequence[str], most: int, noun: str) -> Iterator[Block]:
    yield from map(Paragraph, texts[:most])
    yield from omitted(len(texts), most, noun)
