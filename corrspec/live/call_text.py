"""Where each call and argument of a formula's tree stands in its text."""

import re
from collections.abc import Callable

from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax import tree

_TOKEN = re.compile(
    r"""(?P<call>(?:(?:'(?:[^']|'')+'|(?:\[\d+\])?[\w.]*)!)?(?:\\|[^\W\d])[\w.?\\]*\()"""
    r"""|"(?:[^"]|"")*"|'(?:[^']|'')*'|\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\]|[\w.]+|[(){},]"""
)


def called_in(text: str) -> list[str]:
    return [token[0][:-1] for token in _TOKEN.finditer(text) if token["call"]]


class CallText:
    def __init__(self, text: str, root: tree.Node) -> None:
        self._text, self._root = text, root
        self._spans: dict[tree.Node, tuple[int, int]] = {root: (0, len(text))}
        self._calls: dict[tree.Node, tuple[int, int]] = {}
        calls = [node for node in tree.walk(root) if isinstance(node, tree.Call) and node.site >= 0]
        if len(calls) != len(called_in(text)):
            raise Unsupported("its formula cannot be rewritten.")
        waiting = iter(sorted(calls, key=lambda call: call.site))
        opened: list[tuple[tree.Call | None, int, list[int]]] = []
        for token in _TOKEN.finditer(text):
            if token["call"] or token[0] in "({":
                opened.append((next(waiting) if token["call"] else None, token.start(), [token.end()]))
            elif token[0] in ",)}" and opened:
                opened[-1][2].append(token.end())
                if token[0] != "," and (closed := opened.pop())[0]:
                    call, start, edges = closed
                    assert call
                    self._calls[call] = start, token.end()
                    for node, first, last in zip(call.arguments, edges, edges[1:], strict=False):
                        self._spans[node] = first, last - 1

    def of(self, node: tree.Node, replacement: Callable[[tree.Call], str | None]) -> str:
        """The text of the formula or of an argument, with each call replaced for which there is a replacement."""
        if node not in self._spans:
            raise Unsupported("its formula cannot be rewritten.")
        (start, end), parts, waiting = self._spans[node], [], [node]
        while waiting:
            own = waiting.pop()
            if isinstance(own, tree.Call) and own in self._calls and (new := replacement(own)) is not None:
                parts += [self._text[start : self._calls[own][0]], new]
                start = self._calls[own][1]
            else:
                waiting += reversed(tree.children(own))
        return "".join([*parts, self._text[start:end]]).strip()
