"""@RISK's statistics of a run, and their Theo forms."""

import re
from collections.abc import Sequence

import numpy as np

from corrspec.addins.dialect import Meaning, Modifier, StatisticCall, padded, stated
from corrspec.addins.dialects import common
from corrspec.addins.drawing import theory_function
from corrspec.core.arrays import Floats
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax.tree import Call, Node
from corrspec.statistics import moments, quantiles
from corrspec.statistics.correlation import PEARSON, SPEARMAN
from corrspec.statistics.declaration import Statistic


def _correlation(first: Floats, second: Floats, kind: float) -> float:
    return (SPEARMAN if kind == 2 else PEARSON).of_sample(first, second) if kind in (0, 1, 2) else np.nan


_WITH_THEORY = {
    **common.statistics(quantiles.PERCENTILE_AMONG_TIES),
    "MODE": quantiles.MODE,
    "SKEWNESS": moments.SKEWNESS,
    "KURTOSIS": moments.KURTOSIS,
}
_OF_A_RUN = {
    **_WITH_THEORY,
    "MEANABSDEV": moments.MEAN_DEVIATION,
    "STDERROFMEAN": moments.STANDARD_ERROR,
    "CORREL": Statistic("other", _correlation, numbers=1),
    "DATA": quantiles.IN_TRIAL,
}
_NOT_WORKED_OUT = re.compile(
    r"CI(MEAN|PERCENTILE)|COEFFOFVARIATION|SEMI\w+|SENSITIVITY\w*|RESULTSGRAPH|SIMULATIONINFO|CONVERGENCELEVEL|"
    r"CP\w*|PNC\w*|PP[MK]?\w*|Z\w+|DPM|K|YV|SIGMALEVEL|(LOWER|UPPER)XBOUND"
)


def is_statistic(short: str) -> bool:
    return short in _OF_A_RUN or short.removeprefix("THEO") in _WITH_THEORY


def unworked_statistic(short: str) -> StatisticCall | None:
    return StatisticCall(None) if _NOT_WORKED_OUT.fullmatch(short) else None


def statistic(call: Call, short: str, own: Sequence[Node], filters: tuple[Modifier, ...]) -> Meaning:
    if short in _OF_A_RUN:
        measure, targets = _OF_A_RUN[short], 2 if short == "CORREL" else 1
        nodes = padded(own, count := targets + measure.numbers + 1)[:count]
        reading = "is read as (cell, iteration, simulation)" * (short == "DATA")
        return StatisticCall(measure, nodes[:targets], nodes[targets:-1], stated(nodes[-1]), filters, reading)
    if filters:
        raise Unsupported(f"{call.bare_name} takes no truncation or shift. Put that in the distribution.")
    theory = _WITH_THEORY[short.removeprefix("THEO")]
    target, *given = padded(own, theory.numbers + 1)
    return theory_function(call, target, theory.exact, given[: theory.numbers])
