"""The pieces of code that a formula is put together from. Each takes a frame, and gives a result."""

from collections.abc import Callable, Sequence
from functools import partial

from corrspec.formulas.addresses import Area, area_of
from corrspec.formulas.compiling.branches import BranchArgument, Need
from corrspec.formulas.compiling.calling import Closure, as_single, caller
from corrspec.formulas.compiling.declaration import Function, Kind
from corrspec.formulas.compiling.frame import (
    EVERY_CELL,
    NO_SHEET,
    OMITTED,
    Code,
    Frame,
    LambdaClosure,
    NotAsOne,
    in_groups,
)
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.values.arrays import Result, Values
from corrspec.formulas.values.reference import Reference
from corrspec.formulas.values.trials import Split, merged, require_room


def constant(value: Result) -> Code:
    return lambda _: value


def operand(index: int) -> Code:
    return lambda frame: frame.operands[index]


def cell_value(index: int) -> Code:
    return lambda frame: frame.values[frame.operands[index]]


def variable(name: str) -> Code:
    return lambda frame: frame.names[name]


def given(site: int) -> Code:
    return lambda frame: frame.values[frame.cell, site]


def after_watched(calls: Sequence[tuple[int, Code]], body: Code) -> Code:
    """`calls` are by site, inner ones first."""

    def code(frame: Frame) -> Result:
        for site, watched in calls:
            frame.values[frame.cell, site] = watched(frame)
        return body(frame)

    return code


def reference(index: int) -> Code:
    def code(frame: Frame) -> Result:
        cells = frame.operands[index]
        if type(cells) is Area:
            return Reference((cells,), frame)
        if type(cells) is tuple:
            return Reference((area_of(cells),), frame)
        return Reference(tuple(cells), frame) if type(cells) is list else cells or Error.REF

    return code


def placed(index: int) -> Code:
    """A reference whose place matters, and not only its values."""
    inner = reference(index)

    def code(frame: Frame) -> Result:
        if frame.cell is EVERY_CELL and type(cell := frame.operands[index]) is tuple and cell[0] == NO_SHEET:
            raise NotAsOne
        return inner(frame)

    return code


def known_cell(index: int, otherwise: Code, is_placed: bool) -> Code:
    """For a call that gives a cell which is mostly known beforehand."""
    cell = placed(index) if is_placed else reference(index)
    return lambda frame: otherwise(frame) if frame.operands[index] is None else cell(frame)


def in_its_place(inner: Code) -> Code:
    """For a function that may look at its cell, or at where its arguments stand."""

    def code(frame: Frame) -> Result:
        if frame.cell is EVERY_CELL:
            raise NotAsOne
        return inner(frame)

    return code


def dereferenced(inner: Code, intersects: bool) -> Code:
    """The value of what may be a range."""

    def value(frame: Frame) -> Result:
        try:
            result = inner(frame)
            if not isinstance(result, Reference):
                return result
            return result.intersected() if intersects or result.size == 1 else result.values()
        except Failed as failure:
            return failure.error

    return partial(joined_again, value)


def joined_again(code: Code, frame: Frame) -> Result:
    """For code that gives no range. Trials that had to be split come together here, if their results have one size."""
    try:
        return code(frame)
    except Split as split:
        parts, groups = in_groups(code, frame, split)
        shapes = {part.shape if isinstance(part, Values) else (1, 1) for part in parts}
        if len(shapes) > 1 or any(isinstance(part, Closure) for part in parts):
            raise
    require_room(*shapes.pop(), frame.trials)
    return merged(parts, groups, frame.trials)


def first_entry(inner: Code) -> Code:
    return lambda frame: as_single(inner(frame)).lightest()


def pairing_arrays(inner: Code) -> Code:
    def code(frame: Frame) -> Result:
        frame = frame.copy()
        frame.pairs_arrays = True
        return inner(frame)

    return code


def unary(operator: Callable[[Result], Result], inner: Code) -> Code:
    return lambda frame: operator(inner(frame))


def chain(operands: Sequence[Code], operators: Sequence[Callable[[Result, Result], Result]]) -> Code:
    first, rest = operands[0], list(zip(operators, operands[1:], strict=True))
    if len(rest) == 1:
        only, second = rest[0]
        return lambda frame: only(first(frame), second(frame))

    def code(frame: Frame) -> Result:
        result = first(frame)
        for operator, following in rest:
            result = operator(result, following(frame))
        return result

    return code


def branch(inner: Code, need: Need, is_guarded: bool) -> Code:
    return lambda frame: BranchArgument(inner, frame, need, is_guarded)


def call(function: Function, arguments: Sequence[Code], site: int) -> Code:
    apply = caller(function, len(arguments))
    if not function.draws and all(own.kind is not Kind.LAMBDA for own in function.parameters(len(arguments))):
        return lambda frame: apply(frame, [argument(frame) for argument in arguments])

    def code(frame: Frame) -> Result:
        values = [argument(frame) for argument in arguments]
        frame.site = site
        return apply(frame, values)

    return code


def let(bindings: Sequence[tuple[str, Code]], body: Code) -> Code:
    def code(frame: Frame) -> Result:
        for name, value in bindings:
            frame = frame.with_names({name: value(frame)})
        return body(frame)

    return code


def closure(parameters: list[tuple[str, bool]], body: Code) -> Code:
    return lambda frame: LambdaClosure(frame.copy(), parameters, body)


def as_lambda(function: Function | None) -> Code:
    """A function by its bare name, as in BYROW(A1:C9, SUM)."""
    if function is None:
        return constant(Error.NAME)
    parameters = [(str(position), True) for position in range(4)]

    def body(frame: Frame) -> Result:
        from_names = [frame.names[name] for name, _ in parameters]
        values = [value for value in from_names if value is not OMITTED]
        return caller(function, len(values))(frame, values) if len(values) in function.counts else Error.VALUE

    return closure(parameters, body)


def applied(callee: Code, arguments: Sequence[Code], site: int) -> Code:
    def code(frame: Frame) -> Result:
        function = callee(frame)
        if not isinstance(function, LambdaClosure):
            return function if isinstance(function, Error) else Error.VALUE
        return function(*[argument(frame) for argument in arguments], caller=frame, call=(site, -1))

    return code


def _on_references(combine: Callable[[Reference, Reference], Result]) -> Callable[[Result, Result], Result]:
    def operator(first: Result, second: Result) -> Result:
        for side in (first, second):
            if not isinstance(side, Reference):
                return side if isinstance(side, Error) else Error.VALUE
        if len({area.sheet for area in first.areas + second.areas}) > 1:
            return Error.VALUE
        return combine(first, second)

    return operator


def _spanned(first: Reference, second: Reference) -> Reference:
    sheets, tops, lefts, bottoms, rights = zip(*first.areas, *second.areas, strict=True)
    return first.to(Area(sheets[0], min(tops), min(lefts), max(bottoms), max(rights)))


def _intersection(first: Reference, second: Reference) -> Result:
    shared = [area for one in first.areas for other in second.areas if (area := one.overlap(other))]
    return Reference(tuple(shared), first.reader) if shared else Error.NULL


REFERENCE_OPERATORS = {
    ":": _on_references(_spanned),
    " ": _on_references(_intersection),
    ",": _on_references(lambda first, second: Reference(first.areas + second.areas, first.reader)),
}
