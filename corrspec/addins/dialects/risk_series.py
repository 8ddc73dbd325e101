"""@RISK's time series. Each is one array formula, with a cell for each step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel, ndtri

from corrspec.addins.dialect import Drawn, Properties
from corrspec.addins.drawing import add_in_function
from corrspec.formulas.compiling.declaration import Context, Number
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.functions.mathematics.random import cells_entered_over
from corrspec.formulas.syntax import tree
from corrspec.formulas.values.arrays import failing


class _Series(NamedTuple):
    parameters: str
    step: str
    path: Callable[..., Iterator[Any]]
    """From a row of standard normals for each step, and the parameters. The second of those is a spread."""


def _arma(scores: Any, mu: Any, sigma: Any, a: Any, b: Any, last: Any, error: Any) -> Iterator[Any]:
    for score in scores:
        last, error = mu + a * (last - mu) + b * error + sigma * score, sigma * score
        yield last


def _reverting(scores: Any, mu: Any, sigma: Any, speed: Any, last: Any) -> Iterator[Any]:
    return _arma(scores, mu, sigma * np.sqrt(exprel(-2 * speed)), np.exp(-speed), 0, last, 0)


def _garch(scores: Any, mu: Any, omega: Any, b: Any, a: Any, last: Any, sd: Any) -> Iterator[Any]:
    for score in scores:
        sd = np.sqrt(omega + b * (last - mu) ** 2 + a * sd**2)
        last = mu + sd * score
        yield last


SERIES = {
    "AR1": _Series(
        "mu, sigma, a, Y0",
        "mu + a * (last - mu) + sigma * Z",
        lambda scores, mu, sigma, a, last: _arma(scores, mu, sigma, a, 0, last, 0),
    ),
    "MA1": _Series(
        "mu, sigma, b, e0",
        "mu + b * last error + sigma * Z",
        lambda scores, mu, sigma, b, error: _arma(scores, mu, sigma, 0, b, 0, error),
    ),
    "ARMA11": _Series("mu, sigma, a, b, Y0, e0", "mu + a * (last - mu) + b * last error + sigma * Z", _arma),
    "GBM": _Series(
        "mu, sigma",
        "a log return, mu - sigma^2 / 2 + sigma * Z",
        lambda scores, mu, sigma: _arma(scores, mu - sigma**2 / 2, sigma, 0, 0, 0, 0),
    ),
    "BMMR": _Series("mu, sigma, speed, Y0", "the exact one of a Vasicek process", _reverting),
    "ARCH1": _Series(
        "mu, omega, b, Y0",
        "normal around mu, with the variance omega + b * (last - mu)^2",
        lambda scores, mu, omega, b, last: _garch(scores, mu, omega, b, 0, last, 0),
    ),
    "GARCH11": _Series(
        "mu, omega, b, a, Y0, sigma0",
        "normal around mu, with the variance omega + b * (last - mu)^2 + a * last variance",
        _garch,
    ),
}


def series(call: tree.Call, short: str, own: Sequence[tree.Node], properties: Properties) -> Drawn:
    kind = SERIES[short]
    if len(own) != len(kind.parameters.split(",")):
        raise Unsupported(f"{call.bare_name} takes {kind.parameters}.")
    if properties.modifiers or properties.correlation:
        raise Unsupported(
            f"{call.bare_name} is a time series, and cannot be truncated, shifted or correlated here."
        )

    def draw(frame: Context, *parameters: Number) -> Any:
        rows, columns = cells_entered_over(frame)
        scores = ndtri(frame.uniforms(rows, columns)).reshape(rows * columns, -1)
        path = np.array(np.broadcast_arrays(*kind.path(scores, *parameters))).reshape(rows, columns, -1)
        return failing(np.nan_to_num(path), (~np.isfinite(path) | (parameters[1] < 0), Error.VALUE))

    reading = f"is read as taking ({kind.parameters}), and each step is {kind.step}"
    return Drawn(
        call,
        None,
        properties=replace(properties, unconfirmed=(*properties.unconfirmed, reading)),
        function=add_in_function(call, draw, own, draws=True, is_volatile=True),
    )
