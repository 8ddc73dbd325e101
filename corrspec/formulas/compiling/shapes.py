"""Turns a formula's tree into code, which all the cells of that shape share."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from corrspec.core.names import count_of
from corrspec.formulas.book import ModelBook
from corrspec.formulas.compiling import steps
from corrspec.formulas.compiling.branches import Need
from corrspec.formulas.compiling.calling import DEFAULT
from corrspec.formulas.compiling.compiled_shape import Extra, Shape, lines_looked_up, stretched_area
from corrspec.formulas.compiling.declaration import NO_DEFAULT, SINGLE_KINDS, Function, Kind, Parameter
from corrspec.formulas.compiling.frame import OMITTED, Code
from corrspec.formulas.compiling.operators import INFIX, LAST_INFIX, negated, percent
from corrspec.formulas.compiling.own_position import counts_from_its_place, picked_cell
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.operands import Lifter, is_another_file, owner_name
from corrspec.formulas.syntax.parser import parse
from corrspec.formulas.syntax.structured_references import table_part
from corrspec.formulas.values.arrays import Values

Resolver = Callable[[tree.Call], Function | None]
"""Finds the function that a call means. It may raise Unsupported."""

_PICKING = ("INDEX", "XLOOKUP", "TAKE", "DROP", "TRIMRANGE")
"""They may give a part of the range that they are given."""
_DEEPEST_NAMES = 40
_SITES_FOR_EACH_NAME = 100_000


class Mode(Enum):
    PLAIN = auto()
    """A range where one value is wanted is intersected with the formula's row or column."""
    FORCED = auto()
    """Inside a function such as SUMPRODUCT. IF and its relatives still intersect what they test."""
    ARRAY = auto()


class _Scope(NamedTuple):
    mode: Mode
    base: int = 0
    """Where the slots of the text at hand start among the cell's operands."""
    variables: frozenset[str] = frozenset()
    defined: tuple[str, ...] = ()
    """The defined names that are being written out."""
    is_global: bool = False
    """The innermost of them belongs to the workbook, so the formula's sheet does not hide the names in it."""
    sheet: str | None = None
    """Or the sheet to which it belongs."""


class Sites(NamedTuple):
    given: frozenset[int] = frozenset()
    """Calls that are not worked out: their values are inputs."""
    watched: frozenset[int] = frozenset()


def _variable(text: str) -> str:
    return text.casefold().removeprefix("_xlpm.").removeprefix("_xlop.")


class ShapeCompiler:
    def __init__(
        self,
        book: ModelBook,
        lifter: Lifter,
        resolve: Resolver,
        sheet: str,
        slots: int,
        sites: Sites | None = None,
    ) -> None:
        self._book, self._lifter, self._resolve, self._sheet = book, lifter, resolve, sheet
        self._sites = sites or Sites()
        self._watched: list[tuple[int, Code]] = []
        self._slots, self._shape = slots, Shape()
        self._definitions: dict[tuple[str, str | None, bool, Need], Code] = {}
        self._plain_names: dict[tree.Node, int] = {}
        self._applications = self._risky_calls = 0
        self._pairs_arrays, self._fills_several = False, True
        self._variable_need = Need.EITHER
        """REFERENCE once any variable is used as one, so that what is bound to it stays one."""

    def formula(self, node: tree.Node, is_array: bool, fills_several: bool = False) -> Shape:
        self._fills_several = fills_several
        scope = _Scope(Mode.ARRAY if is_array else Mode.PLAIN)
        if isinstance(node, tree.Chain) and node.signs[-1] in INFIX:
            return self._finished(self._chain(node, scope, LAST_INFIX))
        return self._finished(self._value(node, scope))

    def argument(self, node: tree.Node) -> Shape:
        """For part of a formula on its own. It may give a range."""
        return self._finished(self._result(node, _Scope(Mode.PLAIN), Need.EITHER))

    def _finished(self, code: Code) -> Shape:
        code = steps.after_watched(self._watched, code) if self._watched else code
        self._shape.code = steps.pairing_arrays(code) if self._pairs_arrays else code
        return self._shape

    def _value(self, node: tree.Node, scope: _Scope) -> Code:
        if isinstance(node, tree.Slot) and node.kind == "cell":
            self._shape.reads.append(scope.base + node.index)
            return steps.cell_value(scope.base + node.index)
        if isinstance(node, tree.Unary) and node.sign in "(+":
            return self._value(node.operand, scope)
        code = self._result(node, scope, Need.VALUE)
        is_value = isinstance(node, tree.Constant | tree.Empty | tree.Unary) or (
            node.kind == "number"
            if isinstance(node, tree.Slot)
            else isinstance(node, tree.Chain) and node.signs[0] in INFIX
        )
        self._pairs_arrays |= not is_value and scope.mode is not Mode.PLAIN
        return code if is_value else steps.dereferenced(code, intersects=scope.mode is Mode.PLAIN)

    def _result(self, node: tree.Node, scope: _Scope, need: Need, reads: bool = True) -> Code:
        if isinstance(node, tree.Slot):
            index = scope.base + node.index
            if node.kind == "link":
                self._shape.links.append(index)
            if node.kind in ("number", "link"):
                return steps.operand(index)
            return self._reference(index, reads, need)
        if isinstance(node, tree.Constant | tree.Empty):
            return steps.constant(node.value if isinstance(node, tree.Constant) else None)
        if isinstance(node, tree.Unary):
            if node.sign == "(":
                return self._result(node.operand, scope, need, reads)
            operand = self._value(node.operand, scope)
            return (
                operand
                if node.sign == "+"
                else steps.unary(negated if node.sign == "-" else percent, operand)
            )
        if isinstance(node, tree.Chain):
            return self._chain(node, scope, INFIX) if node.signs[0] in INFIX else self._combined(node, scope)
        if isinstance(node, tree.Name):
            return self._name(node, scope, need, reads)
        if isinstance(node, tree.TablePart):
            return self._table(node, node.text, reads)
        if isinstance(node, tree.Apply):
            return self._applied(self._result(node.callee, scope, _kept(need)), node.arguments, scope)
        return self._call(node, scope, need)

    def _reference(self, index: int, reads: bool, need: Need = Need.REFERENCE) -> Code:
        if reads:
            self._shape.reads.append(index)
        return steps.placed(index) if need is Need.REFERENCE else steps.reference(index)

    def _extra(self, count: int, extra: Extra) -> int:
        self._shape.extras.append(extra)
        self._slots += count
        return self._slots - count

    def _chain(self, node: tree.Chain, scope: _Scope, last: dict[str, Any]) -> Code:
        operators = [INFIX[sign] for sign in node.signs[:-1]] + [last[node.signs[-1]]]
        return steps.chain([self._value(operand, scope) for operand in node.operands], operators)

    def _combined(self, node: tree.Chain, scope: _Scope) -> Code:
        self._shape.may_read_any_cell |= node.signs[0] == ":"
        operands = [self._result(operand, scope, Need.REFERENCE) for operand in node.operands]
        return steps.chain(operands, [steps.REFERENCE_OPERATORS[sign] for sign in node.signs])

    def _table(self, node: tree.Node, text: str, reads: bool) -> Code:
        if is_another_file(text.partition("!")[0]) and "!" in text:
            self._shape.linked_names.append(text)
            return steps.constant(Error.REF)
        cells = table_part(self._book, text)
        self._plain_names[node] = index = self._extra(1, lambda cell, _: [cells(cell)])
        return self._reference(index, reads)

    def _definition(self, name: tree.Name, scope: _Scope) -> tuple[str, str | None] | None:
        """Its text, and the sheet that has the name to itself."""
        if name.owner in (None, ""):
            sheets = (
                [None, self._sheet]
                if scope.is_global and name.owner is None
                else [scope.sheet or self._sheet, None]
            )
        else:
            sheets = [self._book.sheet_named(name.owner or ""), None]
        for sheet in sheets:
            if found := self._book.names.get((sheet, name.text.casefold())):
                return found[1], sheet
        return None

    def _name(self, node: tree.Name, scope: _Scope, need: Need, reads: bool) -> Code:
        if node.owner is None and _variable(node.text) in scope.variables:
            if need is Need.REFERENCE:
                self._variable_need = need
            return steps.variable(_variable(node.text))
        if node.owner and is_another_file(node.owner):
            self._shape.linked_names.append(f"{node.owner}!{node.text}")
            return steps.constant(Error.REF)
        if (found := self._definition(node, scope)) is None:
            if node.text.casefold() in self._book.tables:
                return self._table(node, node.text, reads)
            if node.text.casefold().startswith("_xleta."):  # A function that is passed as a LAMBDA.
                return steps.as_lambda(self._function(tree.Call(node.text, (), -1), any_count=True))
            self._shape.unknown_names.append(
                f"it uses {node.text}, which is neither a cell nor a defined name."
            )
            return steps.constant(Error.NAME)
        (definition, sheet), need = found, _kept(need)
        lifted = self._lifter.lift(definition, self._sheet)
        body, key = parse(lifted.shape), (definition, sheet, reads, need)
        if definition in scope.defined and not (isinstance(body, tree.Call) and body.name == "LAMBDA"):
            raise Unsupported(f"the name {node.text} is a circular reference.")
        if len(scope.defined) > _DEEPEST_NAMES:
            raise Unsupported(f"the name {node.text} rests on more than {_DEEPEST_NAMES} others in a row.")
        if key not in self._definitions or isinstance(body, tree.Slot):
            # For a LAMBDA that calls itself.
            self._definitions[key] = lambda frame: self._definitions[key](frame)
            moves = any(lifted.moving)  # A relative name is stored as it is seen from A1.
            base = self._extra(
                len(lifted.operands),
                lambda cell, _: lifted.moved(cell[1] - 1, cell[2] - 1) if moves else lifted.operands,
            )
            if isinstance(body, tree.Slot):
                self._plain_names[node] = base
            inner = _Scope(Mode.ARRAY, base, frozenset(), (*scope.defined, definition), sheet is None, sheet)
            self._definitions[key] = self._result(body, inner, need, reads)
        self._risky_calls += not isinstance(body, tree.Slot) and self._shape.varies_in_size
        return self._definitions[key]

    def _applied(self, callee: Code, arguments: tuple[tree.Node, ...], scope: _Scope) -> Code:
        scope = scope._replace(mode=Mode.ARRAY)
        given = [
            steps.constant(OMITTED)
            if isinstance(node, tree.Empty)
            else self._result(node, scope, self._variable_need)
            for node in arguments
        ]
        self._applications += 1
        return steps.applied(callee, given, self._applications)

    def _call(self, call: tree.Call, scope: _Scope, need: Need) -> Code:
        if call.site in self._sites.given and not scope.defined:
            self._shape.has_given_calls = True
            return steps.given(call.site)
        code = self._own_call(call, scope, need)
        if call.site in self._sites.watched and not scope.defined:
            self._watched.append((call.site, steps.dereferenced(code, intersects=scope.mode is Mode.PLAIN)))
            return steps.given(call.site)
        return code

    def _own_call(self, call: tree.Call, scope: _Scope, need: Need) -> Code:
        if call.name in ("LET", "LAMBDA"):
            return self._let(call, scope, need) if call.name == "LET" else self._lambda(call, scope, need)
        owner, mark, text = call.written.rpartition("!")
        name = tree.Name(text, owner_name(owner) if mark else None)
        is_variable = _variable(call.written) in scope.variables
        is_defined = not is_another_file(owner) and self._definition(name, scope) is not None
        function = None if is_variable else self._function(call, is_defined)
        if function is None:
            if not (is_variable or is_defined):
                return steps.constant(Error.NAME)
            return self._applied(self._name(name, scope, _kept(need), True), call.arguments, scope)
        if function.arguments is not None:
            call = replace(call, arguments=function.arguments)
        parameters = function.parameters(len(call.arguments))
        has_branches = any(parameter.kind is Kind.BRANCH for parameter in parameters)
        tested = scope._replace(mode=Mode.PLAIN) if has_branches and scope.mode is Mode.FORCED else scope
        risky, arguments, picked = self._risky_calls, [], None
        for position, (node, parameter) in enumerate(zip(call.arguments, parameters, strict=True)):
            arguments.append(self._argument(node, parameter, scope if position else tested, need))
            if not position:
                risky = self._risky_calls
                if function.name == "INDEX" and (picked := self._picked(call, scope)) is None:
                    self._unless_around(node, scope)
            elif position == 1 and function.name in ("VLOOKUP", "HLOOKUP"):
                self._only_two_lines(node, call.arguments[2], int(function.name == "VLOOKUP"), scope)
        if has_branches and self._risky_calls > risky:
            function = replace(function, shortcut=None)  # It would take every branch in every trial.
        if function.stretches and len(arguments) > function.stretches:
            self._stretch(call.arguments[0], call.arguments[function.stretches], scope)
        site = (
            call.site
            + _SITES_FOR_EACH_NAME * (scope.base if scope.defined else 0)
            + _SITES_FOR_EACH_NAME * bool(scope.defined)
        )
        code = steps.call(function, arguments, site)
        is_plain_draw = function.draws and not function.is_add_in
        if (function.takes_context and not is_plain_draw) or (
            need is Need.REFERENCE and function.name in _PICKING
        ):
            code = steps.in_its_place(code)
        if picked is not None:
            return steps.known_cell(picked, code, is_placed=need is Need.REFERENCE)
        if function.name in ("ROW", "COLUMN") and arguments:
            self._pairs_arrays |= scope.mode is not Mode.PLAIN
            return steps.first_entry(code) if scope.mode is Mode.PLAIN else code
        return code

    def _function(
        self, call: tree.Call, is_defined: bool = False, any_count: bool = False
    ) -> Function | None:
        function = self._resolve(call)
        if function is None:
            if not is_defined:
                self._shape.unknown_functions.append(
                    f"the function {call.bare_name} is not supported. Macros and add-ins are never run."
                )
        elif not any_count and function.arguments is None and len(call.arguments) not in function.counts:
            raise Unsupported(f"{call.bare_name} cannot take {count_of(len(call.arguments), 'argument')}.")
        else:
            self._shape.functions[function.name] = function
            self._shape.may_read_any_cell |= function.computes_references
            self._shape.reads_upstream |= function.reads_upstream
            self._risky_calls += (
                function.computes_references or function.reads_upstream or function.varies_in_size
            )
        return function

    def _argument(self, node: tree.Node, parameter: Parameter, scope: _Scope, need: Need) -> Code:
        kind = parameter.kind
        if isinstance(node, tree.Empty) and not parameter.empty_is_blank:
            return steps.constant(DEFAULT)
        if isinstance(node, tree.Empty) and kind is Kind.STRICT_NUMBER and parameter.default is NO_DEFAULT:
            return steps.constant(Error.NA)
        if kind is Kind.BRANCH:
            risky = self._risky_calls
            code = self._value(node, scope) if need is Need.VALUE else self._result(node, scope, need)
            code = steps.constant(0.0) if isinstance(node, tree.Empty) else code
            if need is Need.VALUE and scope.mode is Mode.ARRAY:
                self._shape.has_array_branch |= _may_be_array(node)
            return steps.branch(code, need, is_guarded=self._risky_calls > risky)
        self._pairs_arrays |= kind in (Kind.ARRAY, Kind.LAMBDA)
        if kind is Kind.STRICT_NUMBER and isinstance(node, tree.Slot) and node.kind == "area":
            return self._result(node, scope, Need.EITHER)
        if kind in SINGLE_KINDS or kind is Kind.TESTED:
            return self._value(node, scope)
        if kind in (Kind.ARRAY, Kind.RANGE_OR_ARRAY, Kind.ORIGIN) and scope.mode is Mode.PLAIN:
            scope = scope._replace(mode=Mode.FORCED)
        needed = Need.REFERENCE if kind in (Kind.REFERENCE, Kind.POSITION, Kind.ORIGIN) else Need.EITHER
        return self._result(node, scope, needed, reads=kind not in (Kind.POSITION, Kind.ORIGIN))

    def _slot_of(self, node: tree.Node, scope: _Scope) -> int | None:
        """Of a range that is written out, or named."""
        return scope.base + node.index if isinstance(node, tree.Slot) else self._plain_names.get(node)

    def _stretch(self, model: tree.Node, stretched: tree.Node, scope: _Scope) -> None:
        """SUMIF reads as many cells as it tests, however few are written."""
        first, second = self._slot_of(model, scope), self._slot_of(stretched, scope)
        if first is None or second is None:
            self._shape.may_read_any_cell = True
        else:
            self._shape.reads.append(self._extra(1, partial(stretched_area, first, second)))

    def _picked(self, call: tree.Call, scope: _Scope) -> int | None:
        """The operand that holds the one cell which this INDEX reads, if its place says which."""
        slot, positions = self._slot_of(call.arguments[0], scope), call.arguments[1:]
        if slot is None or self._shape.reads[-1:] != [slot] or self._fills_several:
            return None
        if len(positions) > 2 or not counts_from_its_place(positions):
            return None
        first = self._extra(2, partial(picked_cell, slot, positions, scope.base))
        self._shape.reads[-1:] = [first, first + 1]
        return first

    def _unless_around(self, source: tree.Node, scope: _Scope) -> None:
        if (slot := self._slot_of(source, scope)) is not None and self._shape.reads[-1:] == [slot]:
            self._shape.reads[-1] = self._extra(1, partial(self._shape.unless_around, slot))

    def _only_two_lines(self, table: tree.Node, index: tree.Node, axis: int, scope: _Scope) -> None:
        """A lookup reads no others, so the rest of its table may hold results that follow from it."""
        slot, reads = self._slot_of(table, scope), self._shape.reads
        if (
            slot is not None
            and reads[-1:] == [slot]
            and isinstance(index, tree.Slot)
            and index.kind == "number"
        ):
            first = self._extra(2, partial(lines_looked_up, slot, scope.base + index.index, axis))
            reads[-1:] = [first, first + 1]

    def _let(self, call: tree.Call, scope: _Scope, need: Need) -> Code:
        if len(call.arguments) < 3 or len(call.arguments) % 2 == 0:
            raise Unsupported("LET takes pairs of a name and its value, and then a result.")
        names, scopes = [*map(_declared, call.arguments[:-1:2])], [scope]
        for name in names:
            scopes.append(scope._replace(variables=scopes[-1].variables | {name}))
        body = self._result(call.arguments[-1], scopes.pop(), need)
        # From the last to the first, so that the uses of each variable are known.
        values = [self._result(node, scopes.pop(), self._variable_need) for node in call.arguments[-2::-2]]
        return steps.let([*zip(names, reversed(values), strict=True)], body)

    def _lambda(self, call: tree.Call, scope: _Scope, need: Need) -> Code:
        if not call.arguments:
            raise Unsupported("LAMBDA needs a result.")
        *names, body = call.arguments
        parameters = [
            (_declared(name), isinstance(name, tree.TablePart) or "_xlop." in getattr(name, "text", ""))
            for name in names
        ]
        inner = scope._replace(mode=Mode.ARRAY, variables=scope.variables | {name for name, _ in parameters})
        return steps.closure(parameters, self._result(body, inner, _kept(need)))


def _may_be_array(node: tree.Node) -> bool:
    """On the face of it. Most functions of a range give one value."""
    if isinstance(node, tree.Slot):
        return node.kind == "area"
    if isinstance(node, tree.Constant):
        return isinstance(node.value, Values)
    if isinstance(node, tree.Chain | tree.Unary):
        return any(map(_may_be_array, tree.children(node)))
    return isinstance(node, tree.Name | tree.TablePart)


def _kept(need: Need) -> Need:
    """For a name or a LAMBDA, whose result is only read where it is used."""
    return Need.EITHER if need is Need.VALUE else need


def _declared(node: tree.Node) -> str:
    if not isinstance(node, tree.Name | tree.TablePart):
        raise Unsupported("LET and LAMBDA need a name where this has something else.")
    return _variable(node.text.strip("[]"))
