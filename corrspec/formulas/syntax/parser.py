"""From a formula's shape to its tree."""

import re
import threading
from functools import cache, lru_cache
from typing import Any

from lark import Lark, LarkError, Token, Transformer, v_args

from corrspec.core.files import grammar_text
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.operands import owner_name
from corrspec.formulas.values.arrays import Item, Values

_DEEPEST = 128
"""Brackets of any kind. Excel nests 64 functions."""
_UNREADABLE = "its formula cannot be read."
_one_at_a_time = threading.Lock()


@lru_cache(maxsize=4096)
def parse(shape: str) -> tree.Node:
    depth = 0
    for bracket in re.findall(r"""[()]|"[^"]*"|'[^']*'""", shape) if shape.count("(") > _DEEPEST else ():
        if (depth := depth + (bracket == "(") - (bracket == ")")) > _DEEPEST:
            raise Unsupported("its formula is nested deeper than Excel allows.")
    with _one_at_a_time:
        parser, builder = _parser()
        builder.slots = 0
        try:
            return parser.parse(shape)  # type: ignore[return-value]
        except LarkError:
            raise Unsupported(_UNREADABLE) from None


@cache
def _parser() -> tuple[Lark, "_Builder"]:
    builder = _Builder()
    return Lark(grammar_text("formula.lark"), parser="lalr", lexer="basic", transformer=builder), builder


def _item(token: Token) -> Item:
    if token.type == "TEXT":
        return token[1:-1].replace('""', '"')
    if token.type == "ERROR":
        return Error.REF if "#REF!" in token.upper() else Error.of("#" + token.rpartition("#")[2])
    if token.type == "NUMBER":
        return float(token)
    if token.upper() not in ("TRUE", "FALSE"):
        raise Unsupported(_UNREADABLE)
    return token.upper() == "TRUE"


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    """Operands are reduced in the order in which they stand, which is that of their slots."""

    slots = 0

    def _slot(self, kind: Any) -> tree.Slot:
        self.slots += 1
        return tree.Slot(kind, self.slots - 1)

    def number(self, token: Token) -> tree.Slot:
        return self._slot(token.type.lower())

    cell = area = sheets = link = number

    def text(self, token: Token) -> tree.Constant:
        return tree.Constant(_item(token))

    error = text

    def name(self, token: Token) -> tree.Node:
        if token.upper() in ("TRUE", "FALSE"):
            return self.text(token)
        owner, mark, text = token.rpartition("!")
        return tree.Name(text, owner_name(owner) if mark else None)

    def table(self, token: Token) -> tree.TablePart:
        return tree.TablePart(token.value)

    def call(self, opening: Token, arguments: tuple[tree.Node, ...]) -> tree.Call:
        return tree.Call(opening[:-1], arguments, opening.start_pos or 0)

    def apply(self, callee: tree.Node, arguments: tuple[tree.Node, ...]) -> tree.Apply:
        return tree.Apply(callee, arguments)

    def arguments(self, *nodes: tree.Node) -> tuple[tree.Node, ...]:
        return () if len(nodes) == 1 and isinstance(nodes[0], tree.Empty) else nodes

    def argument(self, node: tree.Node | None) -> tree.Node:
        return node or tree.Empty()

    def chain(self, *parts: Any) -> tree.Node:
        signs = tuple(sign.strip() or " " for sign in parts[1::2])
        return tree.Chain(parts[::2], signs) if signs else parts[0]

    def union(self, *nodes: tree.Node) -> tree.Chain:
        return tree.Chain(nodes, (",",) * (len(nodes) - 1))

    def group(self, node: tree.Node) -> tree.Unary:
        return tree.Unary("(", node)

    def prefix(self, sign: Token, node: tree.Node) -> tree.Unary:
        return tree.Unary("-" if sign == "-" else "+", node)

    def percent(self, node: tree.Node) -> tree.Unary:
        return tree.Unary("%", node)

    def single(self, node: tree.Node) -> tree.Call:
        return tree.Call("SINGLE", (node,), -1)

    def spill(self, node: tree.Node) -> tree.Call:
        return tree.Call("ANCHORARRAY", (node,), -1)

    def array(self, *rows: tuple[Item, ...]) -> tree.Constant:
        if len(set(map(len, rows))) > 1:
            raise Unsupported(_UNREADABLE)
        return tree.Constant(Values.of_rows(rows))

    def row(self, *items: Item) -> tuple[Item, ...]:
        return items

    def constant(self, sign: Token | None, token: Token) -> Item:
        item = _item(token)
        return -item if sign == "-" and isinstance(item, float) else item
