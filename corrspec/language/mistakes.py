"""Says in an analyst's words what is wrong with a statement that does not parse, or parses two ways."""

import re
from collections.abc import Iterator
from itertools import pairwise

from lark import Token

from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.names import did_you_mean, name_key
from corrspec.core.places import Span, between
from corrspec.language.builder import span_of
from corrspec.language.dates import DATE_ADVICE, date_at
from corrspec.language.statements import CHOICE_SETTINGS, LIST_SETTINGS, NUMBER_SETTINGS
from corrspec.language.tokens import AFTER_AN_OPERAND, CLOSERS, OPENERS, OPERAND_ENDS, PROPERTIES
from corrspec.language.words import FUNCTION_WORDS

NUMBER_ADVICE = (
    "Write numbers with a decimal point and no thousands separator, such as 0.6 or 1000: "
    "a decimal comma cannot be told from the comma between two values."
)
_FORMS = "A statement looks like X ~ Normal(0, 1), total = X + Y, corr(X, Y) = 0.5 or samples 1000."
_THOUSANDS = re.compile(r"\d{3}(\.\d*)?")
_STRAY_HINTS = {
    "`": "A name in backticks must close on the same line.",
    "{": "Lists go in square brackets.",
    "}": "It closes a block that starts like scenario mitigated {.",
    "%": "A percent sign goes straight after a number, as in 60%.",
    **dict.fromkeys("\"“”'‘’", "Text in quotes must close on the same line."),
    **dict.fromkeys("$€£¥", "Leave out currency signs."),
}


def explain(tokens: list[Token], index: int, expected: set[str]) -> SpecError:
    """The parser could not take `tokens[index]`, or the end of the statement if `index` is past it."""
    if index == len(tokens):
        return _explain_end(tokens, expected)
    token, span = tokens[index], span_of(tokens[index])
    previous = tokens[index - 1] if index else None
    if token.type == "STRAY":
        hint = _STRAY_HINTS.get(token, "A name with unusual characters goes in backticks.")
        return refusal("syntax", f"The character {token.value!r} has no meaning here.", span, hint)
    if token.type == "SEMICOLON":
        if any(_joins_digits(tokens, place) for place in range(len(tokens))):
            return refusal(
                "decimal-comma", "This looks like decimal commas, with ; between values.", span, NUMBER_ADVICE
            )
        return _unclosed(tokens) or refusal("syntax", "Values are separated by commas, not by ;.", span)
    if previous and token.startswith(".") and (date := date_at(previous + token, 0)):
        whole = between(span_of(previous), span)
        return refusal("syntax", f"{date.text} looks like a date.", whole, DATE_ADVICE)
    if _joins_digits(tokens, index):
        return _comma_in_number(tokens, index)
    if previous is None:
        hint = "To go on over several lines, put the expression in round brackets."
        continues = token.type in ("PLUS", "MINUS", "TIMES", "DIVIDE")
        return refusal(
            "syntax", f"A statement cannot start with {token}.", span, hint if continues else _FORMS
        )
    if index == 1 and previous.type == "NAME":
        return _unknown_opening(tokens)
    if token.line != previous.line and (error := _unclosed(tokens)):
        return error
    if token.type in CLOSERS and previous.type in OPERAND_ENDS:
        return refusal("syntax", f"This {token} has no opening bracket to match.", span)
    return refusal(
        "syntax",
        f"Expected {_wanted(expected)}, but found {token[:40].strip() or 'a line end'}.",
        span,
        _hint(tokens, index),
    )


def refuse_ambiguous_commas(tokens: list[Token]) -> None:
    """`Triangular(1,500, 2000)` parses, but probably not as its author meant."""
    for commas in _commas_by_list(tokens):
        tight = [place for place in commas if _joins_digits(tokens, place)]
        spaced = [place for place in commas if not _touches_next(tokens, place)]
        for place in tight:
            before, after = tokens[place - 1], tokens[place + 1]
            grouped = re.fullmatch(r"[1-9]\d{0,2}", before) and _THOUSANDS.fullmatch(after)
            if re.match(r"0\d", after) or (spaced and grouped):
                raise _comma_in_number(tokens, place)
        if spaced and tight == commas[::2] and len(tight) == len(spaced) + 1:
            raise _comma_in_number(tokens, tight[0])


def _commas_by_list(tokens: list[Token]) -> Iterator[list[int]]:
    open_lists: list[list[int]] = []
    for place, token in enumerate(tokens):
        if open_lists and token.type in (*CLOSERS, "_ROW_END"):
            yield open_lists.pop()
        if token.type in (*OPENERS, "_ROW_END"):
            open_lists.append([])
        # A comma at a line end only wraps the list, and says nothing about its author's spacing.
        elif open_lists and token.type == "_COMMA" and tokens[place + 1].line == token.line:
            open_lists[-1].append(place)


def _touches_next(tokens: list[Token], place: int) -> bool:
    return tokens[place].end_pos == tokens[place + 1].start_pos


def _joins_digits(tokens: list[Token], place: int) -> bool:
    return (
        0 < place < len(tokens) - 1
        and tokens[place].type == "_COMMA"
        and tokens[place - 1].type == tokens[place + 1].type == "NUMBER"
        and tokens[place - 1].isdigit()
        and _touches_next(tokens, place - 1)
        and _touches_next(tokens, place)
    )


def _comma_in_number(tokens: list[Token], place: int) -> SpecError:
    first, last = tokens[place - 1], tokens[place + 1]
    end = place + 1
    while len(tokens[end]) == 3 and _joins_digits(tokens, end + 1) and _THOUSANDS.fullmatch(tokens[end + 2]):
        end += 2
    if end > place + 1:
        typed = "".join(tokens[place - 1 : end + 1])
        hint = f"Write {typed.replace(',', '')} for one number, or put a space after each comma for several."
        span = between(span_of(first), span_of(tokens[end]))
        return refusal("decimal-comma", f"The commas in {typed} look like thousands separators.", span, hint)
    message = f"The comma in {first},{last} looks like a decimal comma or a thousands separator."
    readings = f"{first}{last} or {first}.{last}" if len(last) == 3 and first != "0" else f"{first}.{last}"
    readings = f"{first}{last}" if "." in last else readings
    hint = f"Write {readings} for one number, or put a space after the comma for two."
    return refusal("decimal-comma", message, between(span_of(first), span_of(last)), hint)


def _explain_end(tokens: list[Token], expected: set[str]) -> SpecError:
    if len(tokens) == 1 and tokens[0].type == "NAME":
        return _unknown_opening(tokens)
    last = span_of(tokens[-1])
    span = Span(last.line, last.end_column, last.line, last.end_column + 1)
    hint = _FORMS
    if tokens[-1].type in ("PLUS", "MINUS", "TIMES", "DIVIDE", "POWER"):
        hint = "To go on over several lines, put the expression in round brackets."
    message = f"The statement ends too soon: expected {_wanted(expected)}."
    return _unclosed(tokens) or refusal("syntax", message, span, hint)


def _unclosed(tokens: list[Token]) -> SpecError | None:
    opened = []
    for token in tokens:
        if token.type in OPENERS:
            opened.append(token)
        elif token.type in CLOSERS and opened:
            opened.pop()
    if not opened:
        return None
    hint = f"Add the missing {')' if opened[-1].type == 'LPAR' else ']'}."
    return refusal("syntax", f"This {opened[-1]} is never closed.", span_of(opened[-1]), hint)


def _unknown_opening(tokens: list[Token]) -> SpecError:
    word = tokens[0]
    hint = did_you_mean(
        word, ("corr", *LIST_SETTINGS, "scenario", *PROPERTIES, *NUMBER_SETTINGS, *CHOICE_SETTINGS)
    )
    for place, token in enumerate(tokens[2:8], start=2):
        if token.type in ("_TILDE", "_ASSIGN") and not any(item.type in OPENERS for item in tokens[:place]):
            name = "".join(
                f"{a}{'' if a.end_pos == b.start_pos else ' '}" for a, b in pairwise(tokens[: place + 1])
            )
            hint = f"A name with spaces or signs goes in backticks: `{name.strip()}`."
            break
    return refusal(
        "syntax",
        f"{word[:40]} is not a setting, and neither ~ nor = follows it.",
        span_of(word),
        hint or _FORMS,
    )


def _wanted(expected: set[str]) -> str:
    if "NUMBER" in expected:
        return "a number or a name"
    if "NAME" in expected:
        return "a name"
    signs = {
        "_TILDE": "~",
        "_ASSIGN": "=",
        "_COMMA": "a comma",
        "RPAR": ")",
        "RSQB": "]",
        "$END": "the end of the statement",
    }
    if "PLUS" in expected:
        return "an operator, a comma or the end of the expression"
    return " or ".join(sign for kind, sign in signs.items() if kind in expected) or "("


def _hint(tokens: list[Token], index: int) -> str:
    token, previous = tokens[index], tokens[index - 1]
    if token.type == previous.type == "NUMBER":
        return "Put a comma between two values. Write one number without spaces or thousands separators."
    if token.type == "COMPARE":
        if token.value == "=":
            return "Only a distribution takes named parameters, and it follows ~, as in X ~ Normal(mean=0, sd=1)."
        return "Join two comparisons with and, as in 1 < X and X < 3."
    if token.type == "NAME" and (suggestion := did_you_mean(token, AFTER_AN_OPERAND)):
        return suggestion
    if token.type == "MODIFIER" and any(item.type == "_TILDE" for item in tokens[:index]):
        return f"{token} comes straight after a distribution, as in Normal(0, 1) {token}({'min=0' if name_key(token) == 'truncate' else 5})."
    if (
        previous.type == "_TILDE"
        and token.endswith("%")
        and "TIMES" in [item.type for item in tokens[index + 1 : index + 2]]
    ):
        return (
            f"For something that happens with this chance, write it like Event({token}, PERT(100, 300, 900))."
        )
    if previous.type == "_TILDE":
        return "A distribution follows ~, as in X ~ Normal(0, 1). A constant follows =."
    in_a_declaration = any(item.type == "_TILDE" for item in tokens[:index]) and _unclosed(tokens[:index])
    is_call = token.type == "NAME" and "LPAR" in [item.type for item in tokens[index + 1 : index + 2]]
    if in_a_declaration and is_call and name_key(token) not in FUNCTION_WORDS:
        return f"Put a comma before {token}."
    if token.type in ("NAME", "LPAR") and previous.type in OPERAND_ENDS:
        return "Write * to multiply, start a new statement with ; or a new line, and put names with spaces in backticks."
    return ""
