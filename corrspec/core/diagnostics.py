"""Errors and warnings as data. The terminal, a cell and JSON each render them in their own way."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from corrspec.core.names import printable, shortened
from corrspec.core.places import ArgumentPlace, Cell, Message, Move, Place, Span, Words, reading_order

MOST_ERRORS = 25
_SHOWN_WIDTH = 100


@dataclass(frozen=True)
class Source:
    """The text of a spec, what to call it in messages, and the folder its paths start from."""

    text: str = field(compare=False)
    name: str = field(default="<spec>", compare=False)
    folder: str | None = field(default=None, compare=False)

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def excerpt(self, span: Place, most: int = 200) -> str:
        """Empty for what was not typed here."""
        if not isinstance(span, Span):
            return ""
        lines = self.lines[span.line - 1 : span.end_line]
        lines[-1] = lines[-1][: span.end_column - 1]
        lines[0] = lines[0][span.column - 1 :]
        text = " ".join(line[: most + 1].strip() for line in lines[:most])
        return shortened(text, most)


class Fix(NamedTuple):
    """Statements that would settle a doubt. They replace those of the same name, or are added."""

    label: str
    spec: str


@dataclass(frozen=True)
class Diagnostic:
    code: str
    words: Words
    place: Place | None = None
    hint: str = ""
    severity: Literal["error", "warning"] = "error"
    related: tuple[Place, ...] = ()
    """Further places to show with the first."""
    fixes: tuple[Fix, ...] = ()

    @property
    def span(self) -> Span | None:
        return self.place if isinstance(self.place, Span) else None

    @property
    def message(self) -> str:
        """A line is shown beside the message. Any other place is known only from its words."""
        if isinstance(self.place, Cell):
            return f"In {self.place}: {self.words}"
        if isinstance(self.place, ArgumentPlace) and self.place.row:
            return f"Row {self.place.row} of {self.place.name}: {self.words}"
        return str(self.words)

    @property
    def text(self) -> str:
        return f"{self.message} {self.hint}".strip()

    def moved(self, move: Move) -> "Diagnostic":
        """With each place as another reader knows it. None drops one."""
        return replace(
            self,
            words=Message.of(self.words).moved(move),
            place=self.place and move(self.place),
            related=tuple(filter(None, map(move, self.related))),
        )

    def as_dict(self) -> dict[str, Any]:
        return {
            "code": self.code,
            "message": self.text,
            "line": self.span.line if self.span else None,
            "column": self.span.column if self.span else None,
            **({"fixes": [fix._asdict() for fix in self.fixes]} if self.severity == "warning" else {}),
        }

    def render(self, source: Source | None) -> str:
        opening = ""
        if source and self.span:
            opening = f"{source.name}:{self.span.line}:{self.span.column}: "
        elif source and not self.place:
            opening = f"{source.name}: "
        lines = [f"{opening}{self.severity}: {self.message}"]
        for place in (self.place, *self.related):
            if source and isinstance(place, Span):
                lines += _underline(source, place)
        if self.hint:
            lines += [f"  {line}" for line in self.hint.split("\n")]
        return printable("\n".join(lines))


def warning(
    code: str, words: Words, place: Place | None = None, hint: str = "", fixes: Sequence[Fix] = ()
) -> Diagnostic:
    return Diagnostic(code, words, place, hint, "warning", fixes=tuple(fixes))


class SpecError(ValueError):
    """A refused spec or file. `diagnostics` holds every independent cause."""

    def __init__(self, diagnostics: Sequence[Diagnostic], source: Source | None = None) -> None:
        super().__init__(diagnostics, source)
        self.diagnostics = tuple(diagnostics)
        self.source = source

    def __str__(self) -> str:
        return "\n".join(diagnostic.render(self.source) for diagnostic in self.diagnostics)


def refusal(
    code: str, words: Words, place: Place | None = None, hint: str = "", related: Sequence[Place] = ()
) -> SpecError:
    return SpecError([Diagnostic(code, words, place, hint, related=tuple(related))])


@contextmanager
def located(place: Place | None = None, source: Source | None = None) -> Iterator[None]:
    """Give a place to errors from layers that do not know where they were called from."""
    try:
        yield
    except SpecError as error:
        placed = [item if item.place else replace(item, place=place) for item in error.diagnostics]
        raise SpecError(placed, error.source or source) from None


class Findings:
    """Collects warnings and independent errors, so that they are reported together."""

    def __init__(self) -> None:
        self.errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []

    def warn(self, code: str, words: Words, place: Place | None = None, hint: str = "") -> None:
        self.warnings.append(warning(code, words, place, hint))

    @contextmanager
    def attempt(self, place: Place | None = None) -> Iterator[None]:
        """Record a refusal from the block, and go on after it."""
        try:
            with located(place):
                yield
        except SpecError as error:
            self.errors += error.diagnostics
            if len(self.errors) >= MOST_ERRORS:
                self.stop_on_errors()

    def stop_on_errors(self) -> None:
        if self.errors:
            raise SpecError(in_text_order(self.errors)[:MOST_ERRORS])


def in_text_order(diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    return sorted(diagnostics, key=lambda item: reading_order(item.place))


def _underline(source: Source, span: Span) -> list[str]:
    line = source.lines[span.line - 1] if span.line <= len(source.lines) else ""
    start = span.column - 1
    end = span.end_column - 1 if span.end_line == span.line else len(line)
    first = 0 if start < _SHOWN_WIDTH - 20 else start - 40
    last = first + _SHOWN_WIDTH
    before = ("..." if first else "") + line[first:start]
    shown = before + line[start:last] + ("..." if len(line) > last else "")
    carets = "^" * max(1, _width(line[start : min(end, last)]))
    return [f"{span.line:>5} | {shown.expandtabs(1)}".rstrip(), f"      | {' ' * _width(before)}{carets}"]


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.category(char) in ("Mn", "Cf") else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in printable(text)
    )
