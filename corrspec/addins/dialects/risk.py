"""@RISK."""

from corrspec.addins.dialect import (
    Dialect,
    Distribution,
    Drawn,
    InMatrix,
    Mark,
    Meaning,
    Modifier,
    Paired,
    Properties,
    Scenarios,
    padded,
    split_properties,
    stated,
)
from corrspec.addins.dialects import common, risk_inputs, risk_matrices, risk_series, risk_statistics
from corrspec.addins.dialects.risk_families import DISTRIBUTIONS
from corrspec.addins.dialects.risk_rare_families import VARY
from corrspec.addins.drawing import compound, counter_function, zero
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax.tree import Call, Node

_PROPERTIES = {
    **{"SHIFT": 1, "TRUNCATE": 2, "TRUNCATE2": 2, "TRUNCATEP": 2, "NAME": 1},
    **{"CORRMAT": 3, "INDEPC": 1, "DEPC": 2},
    **dict.fromkeys(("STATIC", "LOCK", "SEED", "UNITS", "CATEGORY", "COLLECT", "FIT", "LIBRARY"), 9),
    **dict.fromkeys(("ISDATE", "ISDISCRETE", "CONVERGENCE", "SIXSIGMA"), 9),
}
# @RISK truncates before it shifts, in whichever order they are written.
_MODIFIERS = {"TRUNCATE": "truncate", "TRUNCATEP": "truncate_p", "SHIFT": "shift", "TRUNCATE2": "truncate"}
_LINKS = {"CORRMAT": InMatrix, "INDEPC": Paired, "DEPC": Paired}
_OWN_SEED = (
    "has a RiskSeed, which is taken to change only its random numbers, and to tie it to no other input"
)


_FROM_A_LIBRARY = "has a RiskLibrary, from which nothing is fetched: the parameters in the formula are used"


def _split(call: Call) -> tuple[tuple[Node, ...], Properties]:
    own, found = split_properties(call, "RISK", _PROPERTIES)
    links = [link(*found[name]) for name, link in _LINKS.items() if name in found]
    if len(links) > 1:
        raise Unsupported(f"{call.bare_name} can take only one of RiskCorrmat, RiskIndepC and RiskDepC.")
    return own, Properties(
        tuple(Modifier(kind, found[name]) for name, kind in _MODIFIERS.items() if name in found),
        found["NAME"][0] if "NAME" in found else None,
        links[0] if links else None,
        unconfirmed=(_OWN_SEED,) * ("SEED" in found and not links)
        + (_FROM_A_LIBRARY,) * ("LIBRARY" in found),
    )


def _split_input(call: Call) -> tuple[tuple[Node, ...], Properties]:
    own, properties = _split(call)
    common.refuse_unknown(own, "RISK", _read)
    return own, properties


def drawn(call: Call, distribution: Distribution) -> Drawn:
    own, properties = _split_input(call)
    if distribution is VARY and len(own) >= 3:
        own = padded(own, len(VARY.kinds))
    distribution.kinds_for(call, len(own))
    found = Drawn(call, distribution, own, properties)
    return _unless_locked(risk_inputs.resample(found) if distribution is risk_inputs.RESAMPLE else found)


def _unless_locked(found: Drawn) -> Drawn:
    properties = split_properties(found.call, "RISK", _PROPERTIES)[1]
    if "LOCK" not in properties:
        return found
    static = stated(properties["STATIC"][0]) if "STATIC" in properties else None
    if not (static or found.distribution):
        raise Unsupported(f"{found.call.bare_name} is locked, and needs a RiskStatic to say at which value.")
    return risk_inputs.locked(found, static)


_DISTRIBUTIONS = {**DISTRIBUTIONS, "VARY": VARY, "RESAMPLE": risk_inputs.RESAMPLE}


def _read(call: Call, short: str) -> Meaning | None:
    if short in _DISTRIBUTIONS:
        return drawn(call, _DISTRIBUTIONS[short])
    if short in risk_series.SERIES:
        return _unless_locked(risk_series.series(call, short, *_split_input(call)))
    if risk_statistics.is_statistic(short):
        own, properties = _split(call)
        return risk_statistics.statistic(call, short, own, properties.modifiers)
    match short:
        case "OUTPUT":
            name, *of_range = padded(_split(call)[0], 3)[:3]
            return Mark(name, tuple(of_range))
        case "SIMTABLE":
            return Scenarios(padded(_split(call)[0], 1)[0])
        case "COMPOUND":
            return _unless_locked(compound(call, *_split_input(call)))
        case "MAKEINPUT":
            return _unless_locked(risk_inputs.make_input(call, *_split_input(call)))
        case "CURRENTITER" | "CURRENTSIM":
            return counter_function(call, counts_trials=short == "CURRENTITER")
        case "COLLECT":  # Old files add it to the distribution.
            return zero(call)
        case "CHECKCORRMAT":
            return risk_matrices.validity(call)
        case "CORRECTCORRMAT" if any(map(stated, call.arguments[1:])):
            raise Unsupported(
                f"it is not known how {call.bare_name} uses weights. Point RiskCorrmat at the matrix itself."
            )
        case "CORRECTCORRMAT":
            return risk_matrices.correction(call)
    return risk_statistics.unworked_statistic(short)


DIALECT = Dialect("@RISK", "RISK", _read)
