"""Excel's own random numbers."""

from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import Context, Number, StrictNumber, elementwise, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.values.arrays import failing


def cells_entered_over(frame: Context) -> tuple[int, int]:
    """In an array formula that does not spill, a draw is made afresh for each cell."""
    formula = frame.book.formulas.get(frame.cell)
    if formula is None or formula.fills is None or formula.is_dynamic or frame.depth:
        return 1, 1
    return frame.book.filled_by(frame.cell).shape


@function("RAND", draws=True, is_volatile=True)
def rand(frame: Context) -> Any:
    return (
        frame.uniforms()[0, 0] if (shape := cells_entered_over(frame)) == (1, 1) else frame.uniforms(*shape)
    )


@elementwise("RANDBETWEEN", draws=True, is_volatile=True)
def rand_between(frame: Context, bottom: StrictNumber, top: StrictNumber) -> Any:
    low = np.ceil(bottom)
    count = np.maximum(np.floor(top) - low, 0) + 1
    return failing(
        low + np.floor(count * frame.uniforms(*max(count.shape[:2], cells_entered_over(frame)))),
        (bottom > top, Error.NUM),
    )


@function("RANDARRAY", draws=True, is_volatile=True, varies_in_size=True)
def rand_array(
    frame: Context,
    rows: int = 1,
    columns: int = 1,
    low: Number = 0.0,
    high: Number = 1.0,
    whole: bool = False,
) -> Any:
    if min(rows, columns) < 1:
        raise Failed(Error.VALUE if min(rows, columns) < 0 else Error.CALC)
    uniforms = frame.uniforms(rows, columns)
    drawn = low + (np.floor((high - low + 1) * uniforms) if whole else (high - low) * uniforms)
    return failing(drawn, ((low > high) | (whole & ((low % 1 != 0) | (high % 1 != 0))), Error.VALUE))
