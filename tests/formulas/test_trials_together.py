"""Saved values test one trial. Here every function must give, over many trials at once, what it gives in each alone."""

import pkgutil
import random
from importlib import import_module
from pathlib import Path

import pytest

from corrspec.formulas.compiling.declaration import Kind
from corrspec.formulas.compiling.operators import INFIX
from corrspec.formulas.errors import Error
from corrspec.formulas.functions import own_functions
from tests.formulas.sheets import Varying, calculated, in_each_trial

TRIALS = 10
NUMBERS = [0, 1, 1, 2, 2, 3, 5, 12, -1, 0.1, 0.25, 0.5, 0.9, 2.5]
ODD = [None, None, "", "a", "B", "2", ">1", True, False, Error.NA, Error.DIV0, -7.5, 1000]
WHOLE_RANGES = (Kind.ARRAY, Kind.RANGE, Kind.RANGE_OR_ARRAY, Kind.REFERENCE, Kind.POSITION, Kind.ORIGIN)
CALLS = {
    name: calls
    for module in pkgutil.iter_modules([str(Path(__file__).with_name("calls"))])
    for name, calls in import_module(f"tests.formulas.calls.{module.name}").CALLS.items()
}
"""For functions that random arguments would only give errors: formulas with {} for each cell, and what each may hold."""


def same(together, alone):
    if isinstance(alone, list):
        return len(together) == len(alone) and all(map(same, together, alone))
    if type(alone) is float:
        return type(together) is float and together == pytest.approx(alone, rel=1e-9, abs=1e-11)
    return type(together) is type(alone) and together == alone


def item(rng, usual, oddness):
    return rng.choice(ODD if rng.random() < oddness else usual)


def cell(rng, usual, oddness):
    if rng.random() < 0.3:
        return item(rng, usual, oddness)
    return Varying(item(rng, usual, oddness) for _ in range(TRIALS))


def placed(rng, cells, usual, oddness, shape=(1, 1)):
    """Puts an argument in the next free rows of the sheet, and returns its address."""
    top = 1 + 8 * len({address[1:] for address in cells if address[0] == "A" and int(address[1:]) % 8 == 1})
    for row in range(shape[0]):
        for column in "ABCDEF"[: shape[1]]:
            cells[f"{column}{top + row}"] = cell(rng, usual, oddness)
    return f"A{top}" + f":{'ABCDEF'[shape[1] - 1]}{top + shape[0] - 1}" * (shape != (1, 1))


def random_call(rng, name, cells, oddness):
    function, shape = own_functions()[name], rng.choice([(4, 1), (4, 1), (1, 3), (2, 2), (3, 3)])
    count = rng.choice(function.counts[:5])
    arguments = []
    for parameter in function.parameters(count):
        if parameter.kind is Kind.LAMBDA:
            arguments.append(rng.choice(["LAMBDA(x,SUM(x)*A1)", "LAMBDA(x,y,IF(x>y,x,y+A1))"]))
        else:
            is_range = rng.random() < (0.9 if parameter.kind in WHOLE_RANGES else 0.1)
            arguments.append(placed(rng, cells, NUMBERS, oddness, shape if is_range else (1, 1)))
    return f"{name}({','.join(arguments)})"


def listed_call(rng, call, cells, oddness):
    """Each argument is a list of what its cell may hold, or a pair of that and a range's shape."""
    text, *arguments = call
    pairs = (argument if isinstance(argument, tuple) else (argument, (1, 1)) for argument in arguments)
    return text.format(*(placed(rng, cells, usual, oddness, shape) for usual, shape in pairs))


def compare(formula, cells):
    """Returns what the trials gave."""
    together = in_each_trial(formula, cells)
    for trial, found in enumerate(together):
        own = {address: held[trial] if isinstance(held, Varying) else held for address, held in cells.items()}
        alone = calculated(formula, own)
        assert same(found, alone), (formula, own, found, alone)
    return together


@pytest.mark.parametrize(
    "name", [name for name, item in sorted(own_functions().items()) if not (item.is_volatile or item.fetches)]
)
def test_a_function(name):
    rng, results = random.Random(name), []
    for oddness in (0, 0, 0.05, 0.3):
        for call in CALLS.get(name, [None]):
            cells = {}
            text = listed_call(rng, call, cells, oddness) if call else random_call(rng, name, cells, oddness)
            results += [rows[0][0] for rows in compare("{=" + text, cells)]
    assert name == "NA" or not all(isinstance(result, Error) for result in results), (
        "It needs an entry in calls/."
    )


@pytest.mark.parametrize("sign", INFIX)
def test_an_operator(sign):
    rng = random.Random(sign)
    for oddness in (0, 0, 0, 0.3, 0.3, 1, 1):
        for form in ("={}#{}", "=-{}%#({}>1)", "{{={}#{}"):
            cells, shape = {}, (2, 2) if form[0] == "{" else (1, 1)
            compare(
                form.replace("#", sign).format(*(placed(rng, cells, NUMBERS, oddness, shape) for _ in "ab")),
                cells,
            )
