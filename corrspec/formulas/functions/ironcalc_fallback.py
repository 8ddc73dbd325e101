"""Functions that we lack go to ironcalc, one call at a time, on arguments that are already worked out."""

import inspect
import re
from collections.abc import Sequence
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from corrspec.formulas.addresses import Area
from corrspec.formulas.compiling.declaration import MOST_ARGUMENTS, Function, Range, Scalar
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.values.arrays import Item, Values
from corrspec.formulas.values.conversions import DATE_1904
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import require_room, uniform

_LEFT_TO_IRONCALC = {"CONVERT", "ENCODEURL", "INFO", "REGEXEXTRACT", "REGEXREPLACE", "REGEXTEST"}
"""These take single values, and no dates. Any other function that ironcalc turns out to have gets ranges whole."""

_ERRORS = {error.text: error for error in Error if error <= Error.NA or error in (Error.SPILL, Error.CALC)}
_RESULT, _ARGUMENTS = 0, 1
Rows = list[list[Item]]


@cache
def borrowed(name: str) -> Function | None:
    """None if ironcalc lacks it too."""
    if name not in _LEFT_TO_IRONCALC and not _is_in_ironcalc(name):
        return None

    def implementation(*arguments: Reference | Values | None) -> Values:
        return _over_trials(name, arguments)

    implementation.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(
                f"argument{position}",
                inspect.Parameter.POSITIONAL_ONLY,
                default=None,
                annotation=Scalar if name in _LEFT_TO_IRONCALC else Range,
            )
            for position in range(MOST_ARGUMENTS)
        ]
    )
    may_spill = name == "REGEXEXTRACT" or name not in _LEFT_TO_IRONCALC
    return Function(name, implementation, varies_in_size=may_spill, is_borrowed=True)


def _ironcalc(name: str) -> ModuleType:
    try:
        import ironcalc
    except ImportError:
        raise Unsupported(
            f"{name} needs the ironcalc package, which is not installed. Where pip install ironcalc fails, it has no build for this machine or this version of Python."
        ) from None
    return ironcalc


def _is_in_ironcalc(name: str) -> bool:
    if not re.fullmatch(r"[A-Z][A-Z0-9]*(\.[A-Z0-9]+)*", name):
        return False
    try:
        model = _ironcalc(name).create("probe")
    except Unsupported:
        return False
    model.update_cell_with_formula(_RESULT, 1, 1, f"={name}()")
    model.evaluate()
    # What it cannot parse is the same error as too few arguments, but only a function is written back in capitals.
    model.update_cell_with_formula(_RESULT, 2, 1, f"={name.lower()}()")
    return (
        model.get_cell_value(_RESULT, 1, 1) != "#NAME?"
        and model.get_cell_formula(_RESULT, 2, 1) == f"={name}()"
    )


def _over_trials(name: str, arguments: Sequence[Reference | Values | None]) -> Values:
    """None is an empty argument."""
    given = [None if argument is None else values_of(argument) for argument in arguments]
    # It may take dates, which ironcalc counts from 1900.
    if DATE_1904.get() and name not in _LEFT_TO_IRONCALC:
        raise Unsupported(f"{name} is not supported in a workbook that uses the 1904 date system.")
    is_typed = [isinstance(argument, Values) and argument.size == 1 for argument in arguments]
    layers = [None if values is None else values.items() for values in given]
    varying = [
        layer.reshape(-1, layer.shape[2]) for layer in layers if layer is not None and layer.shape[2] > 1
    ]
    numbering: dict[tuple[Any, ...], int] = {}
    answers: list[Rows] = []
    labels = []
    trials: Rows = np.concatenate(varying).T.tolist() if varying else [[]]
    for trial, items in enumerate(trials):
        key = (*items, *map(type, items))  # Python takes 1.0 and True for the same.
        if key not in numbering:
            numbering[key] = len(answers)
            own = [
                None if layer is None else layer[:, :, trial % layer.shape[2]].tolist() for layer in layers
            ]
            answers.append(_call(name, own, is_typed))
        labels.append(numbering[key])
    rows, columns = uniform(
        np.array([(len(answer), len(answer[0])) for answer in answers])[labels].T
    ).tolist()
    require_room(rows, columns, len(labels))
    entries = [answer[row][column] for row, column in np.ndindex(rows, columns) for answer in answers]
    return Values.of_items(entries, (rows, columns, len(answers)))[:, :, labels]


def _call(name: str, arguments: list[Rows | None], is_typed: list[bool]) -> Rows:
    """Each call has a workbook of its own, which is quick to make. So threads share nothing, and no spill is left."""
    ironcalc = _ironcalc(name)
    try:
        model = ironcalc.create("call")
        model.add_sheet("Given")
        written, top = [], 1
        for rows, typed in zip(arguments, is_typed, strict=True):
            written.append("" if rows is None else _put_in_cells(model, rows, top, typed))
            top += len(rows or ())
        model.update_cell_with_formula(_RESULT, 1, 1, f"={name}({','.join(written)})")
        model.evaluate()
        _, height, _, width = model.get_sheet_dimensions(_RESULT)
        return [
            [_item(ironcalc, model, name, row + 1, column + 1) for column in range(width)]
            for row in range(height)
        ]
    except BaseException as error:  # A Rust panic is no Exception, and its class cannot be imported.
        if type(error).__name__ not in ("PanicException", "WorkbookError"):
            raise
        raise Unsupported(f"the ironcalc engine failed on its {name}: {error}") from None


def _put_in_cells(model: Any, rows: Rows, top: int, is_typed: bool) -> str:
    """Puts an argument into cells, so that no text is ever read as a formula, and returns what stands for it."""
    for row, items in enumerate(rows, top):
        for column, item in enumerate(items, 1):
            if isinstance(item, Error):
                text = item.text if item.text in _ERRORS else Error.VALUE.text
                model.update_cell_with_formula(_ARGUMENTS, row, column, f"={text}")
            elif isinstance(item, bool):
                model.update_cell_with_bool(_ARGUMENTS, row, column, item)
            elif isinstance(item, str):
                model.update_cell_with_text(_ARGUMENTS, row, column, item)
            elif item is not None:
                model.update_cell_with_number(_ARGUMENTS, row, column, item)
    address = "Given!" + Area("", top, 1, top + len(rows) - 1, len(rows[0])).cells
    # Typed text and logicals are converted, where those in a range are passed over.
    if is_typed and isinstance(rows[0][0], bool | str):
        return f'{address}&""' if isinstance(rows[0][0], str) else str(rows[0][0]).upper()
    return address


def _item(ironcalc: ModuleType, model: Any, name: str, row: int, column: int) -> Item:
    value = model.get_cell_value(_RESULT, row, column)
    if isinstance(value, str) and model.get_cell_type(_RESULT, row, column) == ironcalc.CellType.ErrorValue:
        if value not in _ERRORS:  # One of its own, which Excel would never give.
            raise Unsupported(f"the ironcalc engine cannot work out {name} with these arguments.")
        return _ERRORS[value]
    return Error.NUM if isinstance(value, float) and not np.isfinite(value) else value
