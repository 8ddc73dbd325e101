"""Complex numbers, which Excel holds as text such as 3+4i."""

import cmath
import math
import operator
import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from corrspec.formulas.compiling.declaration import Range, Single, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.mathematics.number_bases import strict_number
from corrspec.formulas.values.arrays import BLANK, Item, Values
from corrspec.formulas.values.conversions import text_of_number
from corrspec.formulas.values.reference import Reference
from corrspec.formulas.values.trials import require_room

_ZERO = Values.of(0.0)
_SIZE = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_WRITTEN = re.compile(
    rf"(?P<real>[-+]?{_SIZE}(?=[-+]|\Z))?(?:(?P<other>[-+]?(?:{_SIZE})?)(?P<unit>[ij]))?", re.ASCII
)


def _read(item: Item) -> tuple[complex, str]:
    """And its i or j, if it has one."""
    if isinstance(item, Error | bool):
        raise Failed(item if isinstance(item, Error) else Error.VALUE)
    if not isinstance(item, str):
        return complex(item or 0), ""
    if not (found := _WRITTEN.fullmatch(item)):
        raise Failed(Error.NUM)
    other = found["other"] + "1" * (found["other"] in ("", "+", "-")) if found["unit"] else 0
    return complex(float(found["real"] or 0), float(other)), found["unit"] or ""


def _written(number: complex, unit: str) -> Item:
    if not cmath.isfinite(number):
        return Error.NUM
    if not number.imag:
        return text_of_number(number.real)
    size = text_of_number(abs(number.imag))
    real = text_of_number(number.real) if number.real else ""
    return real + ("-" if number.imag < 0 else "+" * bool(real)) + size * (size != "1") + (unit or "i")


def _worked_out(operation: Callable[..., Any], items: Sequence[Item]) -> Item:
    try:
        read = [*map(_read, items)]
        if len(units := {unit for _, unit in read if unit}) > 1:
            return Error.VALUE
        answer = operation(*(number for number, _ in read))
    except Failed as failure:
        return failure.error
    except (ArithmeticError, ValueError):
        return Error.NUM
    return _written(answer, "".join(units)) if isinstance(answer, complex) else answer


@function("COMPLEX")
def complex_(real: Single, imaginary: Single, unit: str = "i") -> Item:
    return (
        _written(complex(strict_number(real), strict_number(imaginary)), unit)
        if unit in ("", "i", "j")
        else Error.VALUE
    )


def _power(number: complex, power: float) -> complex:
    """In polar form, as Excel's rounding shows it to be: i squared is not quite -1."""
    if not number and power <= 0:
        raise Failed(Error.NUM)
    return cmath.rect(abs(number) ** power, cmath.phase(number) * power)


@function("IMPOWER")
def power_(number: Single, power: Single) -> Item:
    return _worked_out(lambda base: _power(base, strict_number(power)), [number])


@function("IMSUB")
def difference(first: Single, second: Single) -> Item:
    return _worked_out(operator.sub, [first, second])


@function("IMDIV")
def quotient(first: Single, second: Single) -> Item:
    return _worked_out(operator.truediv, [first, second])


def _of_one(operation: Callable[[complex], Any]) -> Callable[..., Item]:
    def apply(number: Single) -> Item:
        return _worked_out(operation, [number])

    return apply


_OF_ONE: dict[str, Callable[[complex], Any]] = {
    "IMREAL": lambda z: z.real,
    "IMAGINARY": lambda z: z.imag,
    "IMABS": abs,
    "IMARGUMENT": lambda z: cmath.phase(z) if z else Error.DIV0,
    "IMCONJUGATE": lambda z: z.conjugate(),
    "IMSQRT": lambda z: _power(z, 0.5),
    "IMEXP": cmath.exp,
    "IMLN": cmath.log,
    "IMLOG10": cmath.log10,
    "IMLOG2": lambda z: cmath.log(z) / math.log(2),
    "IMSIN": cmath.sin,
    "IMCOS": cmath.cos,
    "IMTAN": cmath.tan,
    "IMSINH": cmath.sinh,
    "IMCOSH": cmath.cosh,
    "IMCOT": lambda z: 1 / cmath.tan(z),
    "IMSEC": lambda z: 1 / cmath.cos(z),
    "IMCSC": lambda z: 1 / cmath.sin(z),
    "IMSECH": lambda z: 1 / cmath.cosh(z),
    "IMCSCH": lambda z: 1 / cmath.sinh(z),
}
for _name, _operation in _OF_ONE.items():
    function(_name)(_of_one(_operation))


def _of_all(operation: Callable[[complex, complex], complex]) -> Callable[..., Values]:
    def fold(*numbers: complex) -> complex:
        return reduce(operation, numbers) if numbers else 0j

    def over_ranges(first: Range, *others: Range) -> Values:
        """A range's blanks are passed over, but a single blank cell is 0."""
        parts = [
            values.flattened() if values.size > 1 else Values.where(values.kinds == BLANK, _ZERO, values)
            for argument in (first, *others)
            for values in (argument.parts() if isinstance(argument, Reference) else [argument])
        ]
        require_room(sum(part.size for part in parts), 1, max(part.trials for part in parts))
        whole = Values.stacked(parts, 0)
        trials = whole[(whole.kinds != BLANK).any(axis=(1, 2))].items()[:, 0].T.tolist()
        answers = [_worked_out(fold, [item for item in items if item is not None]) for items in trials]
        return Values.of_items(answers, (1, 1, len(answers)))

    return over_ranges


function("IMSUM")(_of_all(operator.add))
function("IMPRODUCT")(_of_all(operator.mul))
