"""Reads a format code into its sections, and picks the section for a number."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from corrspec.formulas.errors import Error, Failed


class Role(Enum):
    LITERAL = auto()
    DIGIT = auto()
    MARK = auto()
    """A point, a comma, a percent sign or a slash."""
    EXPONENT = auto()
    DATE = auto()
    GENERAL = auto()
    TEXT = auto()


class Token(NamedTuple):
    role: Role
    text: str


POINT, COMMA, PERCENT, SLASH = (Token(Role.MARK, mark) for mark in ".,%/")

_LONGEST_CODE = 255
_TOKEN = re.compile(
    r"""(?P<quoted>"[^"]*"?)|(?P<escaped>[\\_*].)|(?P<GENERAL>general)|(?P<EXPONENT>e[-+])
    |(?P<DATE>am/pm|a/p|\[(?:h+|m+|s+)\]|y+|m+|d+|h+|s+|e+|b+)|(?P<bracket>\[[^\]]*\])
    |(?P<DIGIT>[0\#?])|(?P<MARK>[.,%/])|(?P<TEXT>@)|(?P<end>;)|(?P<wrong>[n\[\\_*])|(?P<LITERAL>.)""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL | re.ASCII,
)
_CONDITION = re.compile(r"(<=|>=|<>|<|>|=) *([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *")
_WITHOUT_EFFECT = re.compile(r"black|blue|cyan|green|magenta|red|white|yellow|color ?\d+|dbnum\d")
_HOLDS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}


@dataclass
class FormatSection:
    tokens: list[Token] = field(default_factory=list)
    condition: tuple[str, float] | None = None

    def has(self, role: Role) -> bool:
        return any(token.role is role for token in self.tokens)


class Code(NamedTuple):
    for_numbers: list[FormatSection]
    for_text: FormatSection | None

    def section_for(self, number: float) -> tuple[FormatSection, bool]:
        """And whether a minus sign is to be put before it. A section for negatives alone writes its own."""
        sections = self.for_numbers
        usual = [(">", 0.0), ("<", 0.0)] if len(sections) == 3 else [(">=", 0.0)] * (len(sections) - 1)
        if len(sections) == 2 and sections[1].condition:
            usual = [(">", 0.0)]
        for position, section in enumerate(sections):
            condition = section.condition or (usual[position] if position < len(usual) else None)
            if condition is None:
                is_for_negatives = position == 1 and sections[0].condition in (None, (">=", 0), (">", 0))
                return section, number < 0 and not is_for_negatives
            sign, limit = condition
            if _HOLDS[sign](number, limit):
                is_for_negatives = (sign == "<" and limit <= 0) or (sign in ("<=", "=") and limit < 0)
                return section, number < 0 and not is_for_negatives
        if len(sections) > 1:
            raise Failed(Error.VALUE)
        return FormatSection([Token(Role.GENERAL, "")]), number < 0


@lru_cache(maxsize=1024)
def read_code(code: str) -> Code:
    sections = [FormatSection()]
    if len(code) > _LONGEST_CODE:
        raise Failed(Error.VALUE)
    for match in _TOKEN.finditer(code):
        kind, text, tokens = match.lastgroup or "", match[0], sections[-1].tokens
        if kind == "wrong" or (kind == "end" and len(sections) == 4):
            raise Failed(Error.VALUE)
        if kind == "end":
            sections.append(FormatSection())
        elif kind == "quoted":
            tokens.append(Token(Role.LITERAL, text.strip('"')))
        elif kind == "escaped":  # _ leaves a gap, and * fills a cell's width, which text does not have.
            tokens.append(Token(Role.LITERAL, {"_": " ", "*": ""}.get(text[0], text[1])))
        elif kind == "bracket":
            _read_bracket(text[1:-1], sections[-1])
        else:
            tokens.append(Token(Role[kind], text))
    for_text = sections.pop() if len(sections) == 4 or sections[-1].has(Role.TEXT) else None
    return Code(sections, for_text)


def _read_bracket(inside: str, section: FormatSection) -> None:
    if inside.startswith("$"):  # A currency and a locale, as in [$€-407].
        section.tokens.append(Token(Role.LITERAL, inside[1:].partition("-")[0]))
    elif condition := _CONDITION.fullmatch(inside.lower()):
        section.condition = condition[1], float(condition[2])
    elif not _WITHOUT_EFFECT.fullmatch(inside.lower()):
        raise Failed(Error.VALUE)
