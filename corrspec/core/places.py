"""Where something was stated, and sentences that cite such places."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from corrspec.core.names import join_words


@dataclass(frozen=True, slots=True)
class Span:
    """A place in a spec's text, counted from 1. Places take no part in equality: layout is not meaning."""

    line: int = field(compare=False)
    column: int = field(compare=False)
    end_line: int = field(compare=False)
    end_column: int = field(compare=False)

    def __str__(self) -> str:
        return f"line {self.line}"


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell of a workbook or a table. Without an address, the file as a whole."""

    file: str = field(compare=False)
    address: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{self.file}, cell {self.address}" if self.address else self.file


@dataclass(frozen=True, slots=True)
class ArgumentPlace:
    """An argument of a function, or a row or an entry of one, counted from 1."""

    name: str = field(compare=False)
    row: int | None = field(default=None, compare=False)
    column: int | None = field(default=None, compare=False)

    def __str__(self) -> str:
        if self.column:
            return f"{self.name}, row {self.row}, column {self.column}"
        return f"row {self.row}" if self.row else self.name


Place = Span | Cell | ArgumentPlace
Move = Callable[[Place], Place | None]


def between(first: Place, last: Place) -> Place:
    """From the start of one to the end of the other. Only text has such stretches."""
    if isinstance(first, Span) and isinstance(last, Span):
        return Span(first.line, first.column, last.end_line, last.end_column)
    return first


def encloses(outer: Place, inner: Place) -> bool:
    if isinstance(outer, Span) and isinstance(inner, Span):
        return reading_order(outer) <= reading_order(inner) < (outer.end_line, outer.end_column)
    return outer is inner


def reading_order(place: Place | None) -> tuple[int, int]:
    """Other places keep the order in which they came, before those in the text."""
    return (place.line, place.column) if isinstance(place, Span) else (0, 0)


@dataclass(frozen=True)
class Citation:
    """It is left out, with its words before and after, if it has no places."""

    places: tuple[Place, ...]
    before: str = ""
    after: str = ""

    def __str__(self) -> str:
        lines = sorted({place.line for place in self.places if isinstance(place, Span)})
        named = [f"line {join_words([*map(str, lines)])}"] if lines else []
        named += dict.fromkeys(str(place) for place in self.places if not isinstance(place, Span))
        return self.before + join_words(named) + self.after if named else ""


@dataclass(frozen=True)
class Message:
    """Words and citations. It becomes a string only when it is shown."""

    parts: tuple[str | Citation, ...] = ()

    @classmethod
    def of(cls, *parts: "Words | Citation | Place") -> "Message":
        flat: list[str | Citation] = []
        for part in parts:
            if isinstance(part, Message):
                flat += part.parts
            else:
                flat.append(part if isinstance(part, str | Citation) else Citation((part,)))
        return cls(tuple(flat))

    @classmethod
    def joined(cls, sentences: Iterable["Words"], separator: str = " ") -> "Message":
        return cls.of(*[part for sentence in sentences for part in (separator, sentence)][1:])

    @classmethod
    def listed(cls, items: Sequence["Words"], most: int) -> "Message":
        """As `join_words`."""
        shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else items
        return cls.joined([cls.joined(shown[:-1], ", "), shown[-1]] if len(shown) > 1 else shown, " and ")

    @property
    def places(self) -> list[Place]:
        return [place for part in self.parts if isinstance(part, Citation) for place in part.places]

    def moved(self, move: Move) -> "Message":
        """With each place as another reader knows it. None drops one."""
        return Message(
            tuple(
                Citation(tuple(filter(None, map(move, part.places))), part.before, part.after)
                if isinstance(part, Citation)
                else part
                for part in self.parts
            )
        )

    def __str__(self) -> str:
        return "".join(map(str, self.parts))


Words = str | Message


def aside(*places: Place, also: str = "") -> Citation:
    return Citation(places, " (", also + ")")
