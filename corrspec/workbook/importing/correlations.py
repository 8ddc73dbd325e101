"""From RiskCorrmat and its relatives to corr statements."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np

from corrspec.addins.dialect import InMatrix, Paired
from corrspec.addins.marginals import rounded
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.arrays import Floats, Ints
from corrspec.core.diagnostics import Findings
from corrspec.core.places import Place
from corrspec.formulas.addresses import Address, Area, area_of
from corrspec.formulas.book import ModelBook
from corrspec.formulas.errors import Unsupported
from corrspec.language.construct import At, Term
from corrspec.language.expression import Expression, Step
from corrspec.language.statements import Copula, Correlation
from corrspec.tables.grid import Grid
from corrspec.tables.matrix import read_positions
from corrspec.tables.stated_matrix import StatedMatrix
from corrspec.tables.workbook import plain_cell
from corrspec.workbook.arguments import Arguments, ArgumentValue, Varies
from corrspec.workbook.detecting.naming import Namer
from corrspec.workbook.importing.inputs import Input

_FIXED = 100
_FREE_TO_MOVE = 0.01
"""@RISK's weight of 0 still keeps a target that nothing conflicts with, and corrspec's would not."""
_YIELDING = 10_000
"""The weight that stands for 100 where no valid matrix keeps all such entries."""
_MOST_STATED_IN_PAIRS = 50


class _Partner(NamedTuple):
    address: Address
    name: str
    correlation: float | None
    """With the input that leads, and None for that one."""


class _Member(NamedTuple):
    address: Address
    name: str
    matrix: ArgumentValue
    place_in_matrix: int
    shared: Area | float
    """What tells its matrix from others: the range, or the one number that stands for it."""
    freedom: float | None


def correlation_statements(
    workbook: AddInWorkbook,
    inputs: Sequence[Input],
    arguments: Arguments,
    namer: Namer,
    findings: Findings,
    yielding: bool,
) -> list[Correlation | Copula]:
    """With `yielding`, no valid matrix keeps all the entries of weight 100, so they may move too."""
    book, (groups, labelled) = workbook.book, _linked(workbook.book, inputs, arguments, findings)
    statements: list[Correlation | Copula] = []
    for label, partners in labelled.items():
        with findings.attempt():
            statements += _of_label(book, label, partners, findings)
    for members in groups.values():
        with findings.attempt():
            area = members[0].matrix.area
            assert area
            wanted = {f"{name}_weights".casefold() for name in namer.names_of.get(area, ())}
            found = next(
                (own for own, names in namer.names_of.items() if wanted & set(map(str.casefold, names))), None
            )
            statements += _of_matrix(
                book, members, arguments.range(found) if found else None, findings, yielding
            )
            statements += _copula_of(book, members)
    return statements


def correlated_pairs(
    workbook: AddInWorkbook, inputs: Sequence[Input], arguments: Arguments
) -> Iterator[tuple[Input, Input, float]]:
    """Those that the workbook gives a correlation other than 0."""
    book, named = workbook.book, {item.name: item for item in inputs}
    groups, labelled = _linked(book, inputs, arguments, Findings())
    for members in groups.values():
        targets = _targets(book, members)[1]
        for i, j in np.argwhere(np.triu(targets, 1)).tolist():
            yield named[members[i].name], named[members[j].name], targets[i, j]
    for partners in labelled.values():
        for leader, other in product(partners, partners):
            if leader.correlation is None and other.correlation:
                yield named[leader.name], named[other.name], other.correlation


def _linked(
    book: ModelBook, inputs: Sequence[Input], arguments: Arguments, findings: Findings
) -> tuple[dict[tuple[Area | float, str], list[_Member]], dict[str, list[_Partner]]]:
    """The inputs of each instance of each matrix, in its order, and those of each label."""
    groups: dict[tuple[Area | float, str], list[_Member]] = {}
    labelled: dict[str, list[_Partner]] = {}
    for item in inputs:
        with findings.attempt():
            try:
                if isinstance(link := item.drawn.properties.correlation, InMatrix):
                    member = _member(item, link, arguments)
                    instance = arguments.label(link.instance, item.address).casefold()
                    groups.setdefault((member.shared, instance), []).append(member)
                elif link:
                    label = arguments.label(link.label, item.address).casefold()
                    partner = _partner(item, link, arguments)
                    labelled.setdefault(label, []).append(partner)
            except Varies:
                raise book.refuse(
                    item.address, "its correlations must be the same in every trial and simulation."
                ) from None
            except Unsupported as problem:
                raise book.refuse(item.address, str(problem)) from None
    for members in groups.values():
        members.sort(key=lambda member: member.place_in_matrix)
    return groups, labelled


def problem_with_position(item: Input, arguments: Arguments) -> str:
    try:
        if isinstance(link := item.drawn.properties.correlation, InMatrix):
            _member(item, link, arguments)
    except Unsupported as problem:
        return str(problem)
    except Varies:
        return "its correlations must be the same in every trial and simulation."
    return ""


def _member(item: Input, link: InMatrix, arguments: Arguments) -> _Member:
    matrix, place = (
        arguments.value(link.matrix, item.address),
        arguments.value(link.position, item.address).rows[0][0],
    )
    shared: Area | float | None = matrix.area
    if link.is_a_copula and len(matrix.rows) == len(matrix.rows[0]) == 1:
        shared = _strength(matrix)
        matrix = ArgumentValue([[1.0, None], [shared, 1.0]], area_of(item.address).part(0, 0, 2, 2))
    freedom = arguments.value(link.freedom, item.address).rows[0][0] if link.freedom else None
    if link.freedom and not isinstance(freedom, float):
        raise Unsupported("its copula's degrees of freedom must be a number.")
    if matrix.area is None or shared is None or (size := len(matrix.rows)) != len(matrix.rows[0]):
        raise Unsupported("its correlation matrix must be a square range.")
    if not isinstance(place, float) or place % 1 or not 1 <= place <= size:
        shown = f"{place:g}" if isinstance(place, float) else "that is no number"
        raise Unsupported(
            f"position {shown} is outside its matrix, {matrix.area.cells}, which has {size} rows."
        )
    return _Member(
        item.address,
        item.percentile_name or item.name,
        matrix,
        int(place),
        shared,
        freedom if isinstance(freedom, float) else None,
    )


def _strength(argument: ArgumentValue) -> float:
    if not isinstance(value := argument.rows[0][0], float) or abs(value) > 1:
        raise Unsupported("its correlation must be a number from -1 to 1.")
    return value


def _copula_of(book: ModelBook, members: Sequence[_Member]) -> list[Copula]:
    first = members[0]
    for member in (member for member in members if member.freedom != first.freedom):
        raise book.refuse(
            member.address, f"it shares its correlations with {first.address}, but not its copula."
        )
    if first.freedom is None or len(members) < 2:
        return []
    return [
        At(book.place(first.address)).copula([member.name for member in members], Term("t", first.freedom))
    ]


def _of_matrix(
    book: ModelBook,
    members: Sequence[_Member],
    weights: ArgumentValue | None,
    findings: Findings,
    yielding: bool,
) -> Iterator[Correlation]:
    """For the inputs of one instance of one matrix, which must have their names."""
    matrix = members[0].matrix
    assert matrix and matrix.area
    if weights and (len(weights.rows), len(weights.rows[0])) != (len(matrix.rows),) * 2:
        raise book.refuse(matrix.area.first, "this matrix and its weights differ in size.")
    (stated, targets), (names, rows) = _targets(book, members), _positions(members)
    picked, same = np.ix_(rows, rows), rows[:, None] == rows
    strengths, fixed = None, np.zeros_like(same)
    if weights:
        strengths = _stated(book, weights, names).weights(blank=0, most=_FIXED)[picked]
        strengths, fixed = np.where(strengths, strengths, _FREE_TO_MOVE), (strengths == _FIXED) & ~same
        if yielding and fixed.any():
            findings.warn(
                "weights-yield",
                f"No valid correlations keep all the entries of weight 100, so those of the matrix at {matrix.area.first} may move too.",
                hint="They move far less than the others. Lower the weights of those that you trust least.",
            )
            strengths, fixed = np.where(fixed, _YIELDING, strengths), np.zeros_like(same)
    singly = same | (targets != 0) | bool(weights)
    if len(members) > _MOST_STATED_IN_PAIRS:
        all_fixed = bool((fixed | same).all())
        yield _matrix_statement(
            book.place(matrix.area.first), members, targets, None if all_fixed else strengths, all_fixed
        )
        singly = same | (fixed & (not all_fixed))
    for j, i in np.argwhere(np.triu(singly, 1)).tolist():
        first, second = members[j], members[i]
        at, pair = At(stated.locate(int(rows[i]), int(rows[j]))), (first.name, second.name)
        if same[i, j]:
            findings.warn(
                "same-position",
                f"{first.address} and {second.address} share position {first.place_in_matrix} of one matrix, so they are perfectly correlated.",
                hint="If they should not be, give each an instance or a position of its own.",
            )
        is_fixed = bool(same[i, j] or fixed[i, j])
        weight = None if is_fixed or strengths is None else rounded(strengths[i, j])
        yield at.correlation(pair, rounded(targets[i, j]), weight, is_fixed)


def _positions(members: Sequence[_Member]) -> tuple[dict[int, str], Ints]:
    """A name for each position of the matrix that is in use, from 0, and each member's place among those."""
    names = {member.place_in_matrix - 1: member.name for member in members}
    index = {position + 1: order for order, position in enumerate(names)}
    return names, np.array([index[member.place_in_matrix] for member in members])


def _targets(book: ModelBook, members: Sequence[_Member]) -> tuple[StatedMatrix, Floats]:
    """The matrix as it is written, and the target of each two members."""
    names, rows = _positions(members)
    stated = _stated(book, members[0].matrix, names)
    return stated, np.where(
        rows[:, None] == rows, 1, np.nan_to_num(stated.correlations())[np.ix_(rows, rows)]
    )


def _matrix_statement(
    place: Place, members: Sequence[_Member], targets: Floats, weights: Floats | None, fixed: bool
) -> Correlation:
    statement = At(place).correlation([member.name for member in members], 0, fixed=fixed)
    return statement.model_copy(
        update={
            "value": _triangle(place, targets),
            "weight": None if weights is None else _triangle(place, weights),
        }
    )


def _triangle(place: Place, matrix: Floats) -> Expression:
    """The same steps as the parser would make of the lower triangle."""
    minus = Step("operator", place, "-", operands=1)
    steps_of = {
        value: [Step("number", place, number=abs(rounded(value))), *[minus] * (value < 0)]
        for value in np.unique(matrix).tolist()
    }
    steps: list[Step] = []
    for count, row in enumerate(matrix.tolist(), start=1):
        steps += chain.from_iterable(map(steps_of.__getitem__, row[:count]))
        steps.append(Step("row", place, operands=count))
    return Expression.model_construct(steps=(*steps, Step("list", place, operands=len(matrix))))


def _partner(item: Input, link: Paired, arguments: Arguments) -> _Partner:
    name = item.percentile_name or item.name
    if link.correlation is None:
        return _Partner(item.address, name, None)
    return _Partner(item.address, name, _strength(arguments.value(link.correlation, item.address)))


def _of_label(
    book: ModelBook, label: str, partners: Sequence[_Partner], findings: Findings
) -> Iterator[Correlation]:
    leaders = [partner for partner in partners if partner.correlation is None]
    dependents = [(partner, partner.correlation) for partner in partners if partner.correlation is not None]
    if len(leaders) > 1:
        raise book.refuse(
            leaders[1].address,
            f'{leaders[0].address} is the independent input of "{label}" already.',
            "Keep one.",
        )
    if not leaders:
        findings.warn(
            "correlation-left-out",
            f'{partners[0].address} depends on "{label}", and no input of the run is the independent one of that name.',
            hint="Check the spelling in both cells.",
        )
    if len(dependents) > 1:
        findings.warn(
            "unconfirmed-meaning",
            f'Several inputs depend on "{label}". The vendor does not say how they relate to each other, so each two get the product of their correlations.',
            hint="A correlation matrix states every pair.",
        )
    for (first, one), (second, other) in combinations([*((own, 1.0) for own in leaders), *dependents], 2):
        yield At(book.place(second.address)).correlation((first.name, second.name), rounded(one * other))


def _stated(book: ModelBook, matrix: ArgumentValue, names: dict[int, str]) -> StatedMatrix:
    """The rows and columns that are in use. @RISK fills an unused upper triangle with zeros."""
    area, positions = matrix.area, list(names)
    assert area
    upper_is_unused = not any(value for row, cells in enumerate(matrix.rows) for value in cells[row + 1 :])
    rows = [
        [*map(plain_cell, cells[: row + 1] if upper_is_unused else cells)]
        for row, cells in enumerate(matrix.rows)
    ]
    found = read_positions(
        Grid(rows, f"{book.path.name}, sheet {area.sheet}", area.top, area.left), positions
    )

    def locate(i: int, j: int) -> Place:
        return book.place(Address(area.sheet, area.top + positions[i], area.left + positions[j]))

    return StatedMatrix([*names.values()], found.values, locate)
