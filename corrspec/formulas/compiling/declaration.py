"""How an Excel function is declared. The annotations of its parameters say what it is given.

| Annotation | It gets | An array or range in its place |
| --- | --- | --- |
| `Number`, `Logical`, `Text` | A numpy array over the trials, or of length 1, converted as Excel does | Entry by entry |
| `StrictNumber` | As `Number`, but a logical or a range is #VALUE!, as in the Analysis ToolPak | |
| `Scalar` | `Values` of one cell, of any kind | Entry by entry |
| `AnyScalar` | The same, errors included | Entry by entry |
| `float`, `int`, `bool`, `str`, `Single` | One Python value. The trials are split until it is the same in all | Entry by entry |
| `Tested` | `Values` of any size and kind, worked out as a single value is, for IF and its relatives | Whole |
| `Array` | `Values`. The argument is worked out as in an array formula, as SUMPRODUCT's are | Whole |
| `Range` | A `Reference`, or else `Values`. A range inside an operator is intersected, as in SUM's | Whole |
| `RangeOrArray` | The same, but worked out as in an array formula | Whole |
| `Reference` | A `Reference`. Anything else is #VALUE! | Whole |
| `Position` | As `Reference`, for a function that never reads it, so that the formula does not depend on it | Whole |
| `Origin` | As `Position`, but `Values` are let through, as ROWS and ISREF need | Whole |
| `Branch` | A function that works the argument out when it is called | |
| `Lambda` | A LAMBDA to call | |
| `Context` | The formula's `Frame`. It is no argument, and must come first | |

An error in a single value, other than an `AnyScalar`, is the result in that trial whatever the function returns.
An argument that is left out or empty takes the parameter's default.

A function returns a Python value, a numpy array with an entry for each trial, `Values` or a `Reference`. What is
not finite becomes #NUM!. `values.failing` gives other errors in some trials, and `raise Failed` in all of them.
"""

import inspect
import types
import typing
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Annotated, Any, TypeVar

from corrspec.formulas.values.arrays import Item, Result, Values
from corrspec.formulas.values.reference import Reference

Implementation = TypeVar("Implementation", bound=Callable[..., Any])


class Kind(Enum):
    NUMBER = auto()
    STRICT_NUMBER = auto()
    LOGICAL = auto()
    TEXT = auto()
    SCALAR = auto()
    ANY_SCALAR = auto()
    FLOAT = auto()
    INT = auto()
    BOOL = auto()
    STR = auto()
    SINGLE = auto()
    TESTED = auto()
    ARRAY = auto()
    RANGE = auto()
    RANGE_OR_ARRAY = auto()
    REFERENCE = auto()
    POSITION = auto()
    ORIGIN = auto()
    BRANCH = auto()
    LAMBDA = auto()
    CONTEXT = auto()


PYTHON_KINDS = frozenset({Kind.FLOAT, Kind.INT, Kind.BOOL, Kind.STR, Kind.SINGLE})
SINGLE_KINDS = PYTHON_KINDS | {
    Kind.NUMBER,
    Kind.STRICT_NUMBER,
    Kind.LOGICAL,
    Kind.TEXT,
    Kind.SCALAR,
    Kind.ANY_SCALAR,
}

Number = Annotated[Any, Kind.NUMBER]
StrictNumber = Annotated[Any, Kind.STRICT_NUMBER]
Logical = Annotated[Any, Kind.LOGICAL]
Text = Annotated[Any, Kind.TEXT]
Scalar = Annotated[Values, Kind.SCALAR]
AnyScalar = Annotated[Values, Kind.ANY_SCALAR]
Single = Annotated[Item, Kind.SINGLE]
Tested = Annotated[Values, Kind.TESTED]
Array = Annotated[Values, Kind.ARRAY]
Range = Annotated[Reference | Values, Kind.RANGE]
RangeOrArray = Annotated[Reference | Values, Kind.RANGE_OR_ARRAY]
Position = Annotated[Reference, Kind.POSITION]
Origin = Annotated[Reference | Values, Kind.ORIGIN]
Branch = Annotated[Callable[[], Result], Kind.BRANCH]
Lambda = Annotated[Any, Kind.LAMBDA]
Context = Annotated[Any, Kind.CONTEXT]

_PLAIN_KINDS = {float: Kind.FLOAT, int: Kind.INT, bool: Kind.BOOL, str: Kind.STR, Reference: Kind.REFERENCE}
NO_DEFAULT = inspect.Parameter.empty
MOST_ARGUMENTS = 255


@dataclass(frozen=True)
class Parameter:
    kind: Kind
    default: Any = NO_DEFAULT
    empty_is_blank: bool = True


@dataclass(frozen=True)
class Function:
    name: str
    implementation: Callable[..., Any]
    is_elementwise: bool = False
    empty_is_blank: Collection[str] = ()
    """Parameters with a default for which an empty argument is a blank all the same, as in VLOOKUP(a, b, 2, )."""
    repeating: Sequence[Any] = ()
    """The annotations that its `*arguments` take by turns, if they are not all alike."""
    shortcut: Callable[..., Result] | None = None
    """Gets the arguments as they come, and may answer before any is converted. Else it returns `calling.PASS`."""
    computes_references: bool = False
    """It reads or returns cells that none of its arguments holds, so they are found while it runs."""
    reads_upstream: bool = False
    """It works the formulas of its arguments' cells out again, so it reads what those depend on."""
    varies_in_size: bool = False
    """The size of its result can depend on the values of its arguments, so a spill may grow."""
    is_volatile: bool = False
    """Its result cannot be compared with a saved one."""
    draws: bool = False
    """It takes random numbers from `Context.uniforms`."""
    fetches: bool = False
    """It takes data from outside the formulas, so its cell keeps the value that was saved."""
    is_add_in: bool = False
    unconfirmed: str = ""
    """For an add-in's: the reading that is taken, as the end of a warning, if the vendor does not confirm it."""
    arguments: tuple[Any, ...] | None = None
    """For a function that was made for one call: the nodes that it takes in place of the call's own."""
    stretches: int = 0
    """The position of an argument that it reads in the shape of its first, as SUMIF does."""
    is_borrowed: bool = False
    """Another engine works it out."""

    @cached_property
    def _signature(self) -> tuple[bool, list[Parameter], list[Parameter]]:
        fixed, rest = [], []
        for name, item in inspect.signature(self.implementation).parameters.items():
            if item.kind is item.VAR_POSITIONAL:
                rest = [
                    Parameter(_kind_of(annotation)) for annotation in self.repeating or (item.annotation,)
                ]
            elif item.kind is not item.KEYWORD_ONLY:
                is_blank = item.default is NO_DEFAULT or name in self.empty_is_blank
                fixed.append(Parameter(_kind_of(item.annotation), item.default, is_blank))
        takes_context = bool(fixed) and fixed[0].kind is Kind.CONTEXT
        return takes_context, fixed[takes_context:], rest

    @property
    def takes_context(self) -> bool:
        return self._signature[0]

    @property
    def counts(self) -> range:
        """How many arguments it may have."""
        _, fixed, rest = self._signature
        return range(
            sum(item.default is NO_DEFAULT for item in fixed), (MOST_ARGUMENTS if rest else len(fixed)) + 1
        )

    def parameters(self, count: int) -> list[Parameter]:
        _, fixed, rest = self._signature
        return fixed[:count] + [rest[index % len(rest)] for index in range(count - len(fixed))]


FUNCTIONS: dict[str, Function] = {}


def function(*names: str, **options: Any) -> Callable[[Implementation], Implementation]:
    """Declares a function under each of its names. `options` are the fields of `Function`."""

    def declare(implementation: Implementation) -> Implementation:
        for name in names:
            assert name not in FUNCTIONS, name
            FUNCTIONS[name] = Function(name, implementation, **options)
        return implementation

    return declare


def elementwise(*names: str, **options: Any) -> Callable[[Implementation], Implementation]:
    """For single values only, and numpy's broadcasting: it is given whole arrays at once, of any dimensions."""
    return function(*names, is_elementwise=True, **options)


def _kind_of(annotation: Any) -> Kind:
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):  # With None, for a default.
        annotation = typing.get_args(annotation)[0]
    return _PLAIN_KINDS[annotation] if isinstance(annotation, type) else annotation.__metadata__[0]
