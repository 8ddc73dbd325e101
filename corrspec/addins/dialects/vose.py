"""ModelRisk."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from corrspec.addins.dialect import (
    Distribution,
    Drawn,
    Mark,
    Meaning,
    Modifier,
    Properties,
    Scenarios,
    StatisticCall,
    padded,
    split_properties,
    stated,
)
from corrspec.addins.dialects import common
from corrspec.addins.dialects.vose_copulas import COPULAS, copula
from corrspec.addins.dialects.vose_families import DISTRIBUTIONS
from corrspec.addins.drawing import add_in_function, compound, theory_function, zero
from corrspec.formulas.compiling.declaration import Array
from corrspec.formulas.syntax.tree import Call, Empty
from corrspec.formulas.values.arrays import Values
from corrspec.statistics import chances, moments, quantiles

_PROPERTIES = {"XBOUNDS": 2, "PBOUNDS": 2, "SHIFT": 1}
_MODIFIERS = {"XBOUNDS": "truncate", "PBOUNDS": "truncate_p", "SHIFT": "shift"}
_STATISTICS = {
    "SIMMEAN": moments.MEAN,
    "SIMSTDEV": moments.SD,
    "SIMVARIANCE": moments.VARIANCE,
    "SIMMIN": quantiles.MIN,
    "SIMMAX": quantiles.MAX,
    "SIMPERCENTILE": quantiles.PERCENTILE,
    "SIMPROBABILITY": chances.CHANCE_BELOW,
}
_OTHER_STATISTICS = re.compile(
    r"SIM(CVAR[PX]|SKEWNESS|KURTOSIS|COFV|MOMENTS|MEANDEVIATION|SEMI\w+|CORRELATION\w*|VALUE|MSE|SIXSIGMA\w*)"
)
_OF_OBJECTS = {"MEAN": moments.MEAN, "STDEV": moments.SD, "VARIANCE": moments.VARIANCE}


_LIMITED_CLAIMS = "moves a claim that lies beyond a limit to that limit, and then shifts it"


def _limited(size: Any, least: Any, most: Any, shift: Any) -> Any:
    held = np.clip(size, -np.inf if least is None else least, np.inf if most is None else most)
    return held if shift is None else held + shift


def _drawn(call: Call, distribution: Distribution, takes_u: bool = True) -> Drawn:
    own, found = split_properties(call, "VOSE", _PROPERTIES)
    common.refuse_unknown(own, "VOSE", _read)
    percentile = None
    if takes_u and len(own) == len(distribution.kinds) + 1:
        own, percentile = own[:-1], own[-1]
    kinds = distribution.kinds_for(call, len(own))
    properties = Properties(
        tuple(Modifier(kind, found[name]) for name, kind in _MODIFIERS.items() if name in found),
        percentile=percentile,
        unconfirmed=("is held to its bounds first, and then shifted",)
        * ({"SHIFT", "XBOUNDS"} <= found.keys()),
    )
    objects = tuple(node for kind, node in zip(kinds, own, strict=False) if kind == "d")
    return Drawn(call, distribution, own, properties, objects=objects)


def _object(call: Call, distribution: Distribution) -> Drawn:
    """It stands for the distribution, and draws nothing. Its cell shows text, which is not compared."""

    def shown(*_: Array) -> Values:
        return Values.of(call.bare_name)

    drawn = _drawn(call, distribution, takes_u=False)
    function = add_in_function(call, shown, [node for _, node in drawn.arguments], is_volatile=True)
    return replace(drawn, properties=replace(drawn.properties, percentile=Empty()), function=function)


def _read(call: Call, short: str) -> Meaning | None:
    if short in DISTRIBUTIONS:
        return _drawn(call, DISTRIBUTIONS[short])
    if distribution := DISTRIBUTIONS.get(short.removesuffix("OBJECT")):
        return _object(call, distribution)
    if short == "OUTPUT":
        name, _, *of_range = padded(call.arguments, 4)[:4]
        return Mark(name, tuple(of_range))
    if short == "INPUT":
        return zero(call)
    if short == "AGGREGATEMC":
        readings = (_LIMITED_CLAIMS,) * any(map(stated, call.arguments[2:4]))
        return compound(call, call.arguments, Properties(unconfirmed=readings), _limited, of_object=True)
    if short in COPULAS:
        return copula(call, short)
    if short == "SIMTABLE" and 1 <= len(call.arguments) <= 2:  # The second is only what it shows at rest.
        return Scenarios(call.arguments[0])
    if short in _STATISTICS:
        return common.statistic(call.arguments, _STATISTICS[short])
    if short in _OF_OBJECTS and len(call.arguments) == 1:
        return theory_function(call, call.arguments[0], _OF_OBJECTS[short].exact)
    return StatisticCall(None, call.arguments[:1]) if _OTHER_STATISTICS.fullmatch(short) else None


DIALECT = common.dialect("ModelRisk", "VOSE", _read, _PROPERTIES)
