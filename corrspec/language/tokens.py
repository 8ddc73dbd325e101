"""Cuts the text into statements, and decides from its place whether a word is a keyword."""

import re
from collections.abc import Iterator

from lark import Token

from corrspec.core import limits
from corrspec.core.names import name_key
from corrspec.language.builder import span_of, too_deep
from corrspec.language.grammar import grammar
from corrspec.language.statements import CHOICE_SETTINGS, LIST_SETTINGS, NUMBER_SETTINGS
from corrspec.language.words import FUNCTION_WORDS

LAYOUT = ("NEWLINE", "COMMENT", "SEMICOLON")
OPENERS = ("LPAR", "LSQB")
CLOSERS = ("RPAR", "RSQB")
OPERAND_ENDS = ("NAME", "QUOTED_NAME", "NUMBER", "TEXT", "FIXED", *CLOSERS)
PROPERTIES = ("autocorr", "spectrum", "cell")
AFTER_AN_OPERAND = {
    "and": "AND",
    "or": "OR",
    "weight": "WEIGHT",
    "fixed": "FIXED",
    "truncate": "MODIFIER",
    "shift": "MODIFIER",
}


def split_statements(text: str) -> Iterator[list[Token]]:
    """Each statement's tokens, with the comment and the `;` or line end that follow it.

    A scenario's heading, up to its {, and its } each come as a statement does.
    """
    tokens: list[Token] = []
    depth, blocks = 0, 0
    _refuse_too_many_variables(text)
    for token in grammar().lex(text):
        if token.type == "_TILDE" and depth and (cut := _start_of_line(tokens)):
            # No bracket can hold a declaration, so one was left open on an earlier line.
            yield tokens[:cut]
            tokens, depth = tokens[cut:], 0
        if token.type == "STRAY" and token == "}" and blocks and not depth:
            if tokens:
                yield [*tokens, Token.new_borrow_pos("SEMICOLON", ";", token)]
            token.type, tokens, blocks = "BLOCK_END", [], blocks - 1
            yield [token]
            continue
        tokens.append(token)
        if token.type == "STRAY" and token == "{" and not depth and is_heading(tokens):
            token.type, blocks = "BLOCK_START", blocks + 1
            yield tokens
            tokens = []
        elif token.type in OPENERS:
            depth += 1
            if depth > limits.NESTING:
                raise too_deep(span_of(token))
        elif token.type in CLOSERS:
            depth = max(0, depth - 1)
        elif depth == 0 and token.type in ("NEWLINE", "SEMICOLON"):
            yield tokens
            tokens = []
    if tokens:
        yield tokens


def is_heading(tokens: list[Token]) -> bool:
    """Of a scenario. A statement about something called scenario has = or ~."""
    starts = tokens[0].type == "NAME" and name_key(tokens[0]) == "scenario"
    return starts and not any(token.type == "_TILDE" or token == "=" for token in tokens)


def _refuse_too_many_variables(text: str) -> None:
    """Counted before parsing, which would take seconds to get that far."""
    if text.count("~") > limits.VARIABLES:
        count = re.sub(r'#.*|`.*?`|".*?"', "", text).count("~")
        limits.require_at_most(count, limits.VARIABLES, "variables")


def _start_of_line(tokens: list[Token]) -> int:
    recent = range(len(tokens), max(0, len(tokens) - 50), -1)
    return next((index for index in recent if tokens[index - 1].type == "NEWLINE"), 0)


def significant(tokens: list[Token]) -> list[Token]:
    """The tokens that the parser sees. Their types are corrected in place."""
    kept = _mark_row_ends(tokens)
    if kept:
        _mark_first_word(kept)
        _mark_keywords(kept)
    return kept


def _mark_row_ends(tokens: list[Token]) -> list[Token]:
    kept: list[Token] = []
    brackets: list[str] = []
    row_end = None
    for token in tokens:
        if token.type not in LAYOUT:
            if row_end is not None and token.type not in ("RSQB", "_COMMA"):
                kept.append(Token.new_borrow_pos("_ROW_END", row_end.value, row_end))
            row_end = None
            kept.append(token)
            if token.type in OPENERS:
                brackets.append(token.type)
            elif token.type in CLOSERS and brackets:
                brackets.pop()
        elif brackets and token.type == "SEMICOLON" and brackets[-1] == "LPAR":
            kept.append(token)  # A mistake, left for the parser to report.
        elif brackets and brackets[-1] == "LSQB":
            after_an_item = token.type == "NEWLINE" and kept[-1].type in OPERAND_ENDS
            if after_an_item or token.type == "SEMICOLON":
                row_end = token
    return kept


def _mark_first_word(tokens: list[Token]) -> None:
    if tokens[0].type != "NAME":
        return
    word = name_key(tokens[0])
    following = [name_key(token) for token in tokens[1:4]]
    if following[:1] == ["="]:
        if word == "corr" and following[1:] == ["table", "("]:
            tokens[0].type = "CORR"
    elif word in LIST_SETTINGS and not any(token.type == "_TILDE" or token == "=" for token in tokens):
        tokens[0].type = "LIST_SETTING"
    elif len(tokens) > 1 and tokens[1].type in ("_TILDE", "LSQB"):
        return
    elif word == "corr":
        tokens[0].type = "CORR"
    elif word == "copula" and following[:1] == ["("]:
        tokens[0].type = "COPULA"
    elif word in PROPERTIES:
        tokens[0].type = "PROPERTY"
    elif word in NUMBER_SETTINGS:
        tokens[0].type = "NUMBER_SETTING"
    elif word in CHOICE_SETTINGS:
        tokens[0].type = "CHOICE_SETTING"


def _mark_keywords(tokens: list[Token]) -> None:
    takes_parameters = tokens[0].type in ("CHOICE_SETTING", "COPULA")
    awaits_assignment = not tokens[0].type.endswith("SETTING")
    names_parameters: list[bool] = []  # For each bracket that is open.
    for index in range(1, len(tokens)):
        token, previous = tokens[index], tokens[index - 1]
        following = tokens[index + 1] if index + 1 < len(tokens) else None
        if previous.type in OPENERS:
            callee = tokens[index - 2]
            is_nested = callee.type in ("NAME", "MODIFIER") and name_key(callee) not in FUNCTION_WORDS
            names_parameters.append(previous.type == "LPAR" and (is_nested or not names_parameters))
        elif previous.type in CLOSERS and names_parameters:
            names_parameters.pop()
        if token.type == "_TILDE":
            takes_parameters, awaits_assignment = True, False
        elif token.value == "=" and (
            previous.type == "PARAMETER" or (awaits_assignment and not names_parameters)
        ):
            token.type, awaits_assignment = "_ASSIGN", False
        elif token.type != "NAME":
            continue
        elif previous.type in OPERAND_ENDS:
            token.type = AFTER_AN_OPERAND.get(name_key(token), "NAME")
        elif following is None:
            continue
        elif (
            takes_parameters
            and names_parameters[-1:] == [True]
            and previous.type in ("LPAR", "_COMMA")
            and following.value == "="
        ):
            token.type = "PARAMETER"
        elif name_key(token) == "not" and following.type in ("NAME", "QUOTED_NAME", "NUMBER", "LPAR"):
            token.type = "NOT"
