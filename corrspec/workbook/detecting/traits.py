"""What the shape of a formula says about its part in a model."""

from dataclasses import dataclass
from functools import lru_cache

from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.parser import parse

_COMPARISONS = {"=", "<>", "<", ">", "<=", ">="}
_GIVES_TEXT = {"TEXT", "CONCAT", "CONCATENATE", "TEXTJOIN", "REPT", "ADDRESS", "CHAR", "FIXED", "DOLLAR"}
_GIVES_TEXT |= {"LEFT", "RIGHT", "MID", "UPPER", "LOWER", "TRIM", "SUBSTITUTE", "FORMULATEXT"}
_PASSES_ON = {"INDEX", "VLOOKUP", "HLOOKUP", "LOOKUP", "XLOOKUP", "OFFSET", "INDIRECT", "LET", "SWITCH"}


@dataclass(frozen=True)
class Traits:
    calls: frozenset[str] = frozenset()
    names: tuple[str, ...] = ()
    pointers: tuple[tree.Call, ...] = ()
    """Its calls of OFFSET and INDIRECT."""
    switches: frozenset[int] = frozenset()
    """The operands that only turn a row on or off, as in IF(A5<=Trials, ..., "")."""
    sizes: tuple[int, ...] = ()
    """The operands that may say how many draws an array holds."""
    knows_its_place: bool = False
    is_copy: bool = False
    only_selects: bool = False
    """It gives a cell as it is, or nothing."""
    is_flag: bool = False
    """It answers yes or no."""
    divides: bool = False
    is_text: bool = False
    may_be_number: bool = False
    """On the face of it, whatever was saved."""
    has_lost_reference: bool = False


@lru_cache(maxsize=4096)
def traits_of(shape: str) -> Traits:
    try:
        root = parse(shape)
    except (Unsupported, RecursionError):
        return Traits()
    nodes = list(tree.walk(root))
    calls = [node for node in nodes if isinstance(node, tree.Call)]
    switching = {node for call in calls if _is_switch(call) for node in tree.walk(call.arguments[0])}
    results = _results(root)
    sizes = [node for call in calls if call.name in ("RANDARRAY", "MAKEARRAY") for node in call.arguments[:2]]
    sizes += [call.arguments[1] for call in calls if call.name == "LET" and len(call.arguments) > 1]
    return Traits(
        calls=frozenset(call.name for call in calls),
        names=tuple(node.text for node in nodes if isinstance(node, tree.Name)),
        pointers=tuple(call for call in calls if call.name in ("OFFSET", "INDIRECT") and call.arguments),
        switches=frozenset(node.index for node in switching if isinstance(node, tree.Slot)),
        sizes=tuple(node.index for node in sizes if isinstance(node, tree.Slot)),
        knows_its_place=any(call.name in ("ROW", "COLUMN") and call not in switching for call in calls),
        is_copy=results == [_bare(root)] and isinstance(results[0], tree.Slot | tree.Name),
        only_selects=all(
            _is_nothing(node) or (isinstance(node, tree.Slot) and node.kind == "cell") for node in results
        ),
        is_flag=all(map(_is_answer, results)) and len(results) <= 2,
        divides=any(isinstance(node, tree.Chain) and "/" in node.signs for node in nodes),
        is_text=all(map(_is_text, results)),
        may_be_number=any(not _is_text(node) and not _passes_on(node) for node in results),
        has_lost_reference="#REF!" in shape,
    )


def _bare(node: tree.Node) -> tree.Node:
    while isinstance(node, tree.Unary) and node.sign in "(+":
        node = node.operand
    return node


def _results(root: tree.Node) -> list[tree.Node]:
    """What its branches give."""
    found, waiting = [], [root]
    while waiting:
        node = _bare(waiting.pop())
        if isinstance(node, tree.Call) and node.name in ("IF", "CHOOSE") and len(node.arguments) > 1:
            waiting += node.arguments[1:]
        elif isinstance(node, tree.Call) and node.name == "IFS" and len(node.arguments) > 1:
            waiting += node.arguments[1::2]
        elif isinstance(node, tree.Call) and node.name in ("IFERROR", "IFNA") and node.arguments:
            waiting += node.arguments
        else:
            found.append(node)
    return found


def _is_switch(call: tree.Call) -> bool:
    return (
        call.name == "IF"
        and any(map(_is_nothing, call.arguments[1:]))
        and not any(
            isinstance(node, tree.Call) and node.name.startswith(("RAND", "RISK", "PSI", "VOSE", "CB."))
            for node in tree.walk(call.arguments[0])
        )
    )


def _is_nothing(node: tree.Node) -> bool:
    if isinstance(node, tree.Constant):
        return isinstance(node.value, str) and not node.value.strip()
    return isinstance(node, tree.Call) and node.name == "NA"


def _is_text(node: tree.Node) -> bool:
    if isinstance(node, tree.Constant):
        return isinstance(node.value, str)
    if isinstance(node, tree.Chain):
        return node.signs[0] == "&"
    return isinstance(node, tree.Call) and node.name in _GIVES_TEXT


def _passes_on(node: tree.Node) -> bool:
    if isinstance(node, tree.Call):
        return node.name in _PASSES_ON
    return node.kind != "number" if isinstance(node, tree.Slot) else not isinstance(node, tree.Chain)


def _is_answer(node: tree.Node) -> bool:
    while isinstance(node, tree.Unary):
        node = node.operand
    if isinstance(node, tree.Chain):
        return node.signs[0] in _COMPARISONS
    return isinstance(node, tree.Constant) or (isinstance(node, tree.Slot) and node.kind == "number")
