"""A Beta between known ends, from two figures. It reaches shapes that the general search does not."""

import itertools

import numpy as np
from scipy.special import betainc

from corrspec.distributions.elicitation.search import ROUGHLY, percentile_of
from corrspec.distributions.parameters import ParameterError, Parameters, require

_LOG_ALPHAS = np.linspace(-20, 30, 101)
_LOG_BETA_RANGE = (-40.0, 60.0)


def mend_beta(stated: Parameters, found: list[Parameters]) -> list[Parameters]:
    """`found` if it is right, and otherwise every solution.

    The search's tolerance is a share of the whole range, which says little of figures close to one end.
    """
    if not {"min", "max"} <= set(stated) or {"alpha", "beta"} & set(stated):
        return found
    low, high = stated["min"], stated["max"]
    figures = {
        name: (value if name == "sd" else value - low) / (high - low)
        for name, value in stated.items()
        if name not in ("min", "max")
    }

    if (
        "mean" in figures
        and {"p50", "median"} & set(figures)
        and np.allclose([*figures.values()], 0.5, 0, 1e-12)
    ):
        message = "Every symmetric Beta has its mean and median in the middle, so nothing fixes the spread."
        raise ParameterError(None, message, "Give sd= or p90= in place of one of them.")

    def is_right(alpha: float, beta: float) -> bool:
        return all(abs(_miss(*figure, alpha, beta)) < ROUGHLY for figure in figures.items())

    if found and is_right(found[0]["alpha"], found[0]["beta"]):
        return found
    if set(figures) == {"mean", "sd"}:
        mean, sd = figures["mean"], figures["sd"]
        widest = np.sqrt(mean * (1 - mean))
        message = f"sd is {{}}, and with this mean and range it must be below {widest * (high - low):.6g}."
        require(sd < widest, "sd", message, stated["sd"], hint="Give a smaller sd, or a wider min= and max=.")
        total = (widest / sd) ** 2 - 1
        shapes = [(mean * total, (1 - mean) * total)] if np.isfinite(total) else []
    else:
        shapes = [pair for pair in _nested_roots(figures) if is_right(*pair)]
    return [{"alpha": alpha, "beta": beta, "min": low, "max": high} for alpha, beta in shapes]


def _miss(name: str, value: float, alpha: float, beta: float) -> float:
    """Relative to the figure's own size. For a mean or a percentile, it rises with beta."""
    if probability := percentile_of(name):
        return float(betainc(alpha, beta, value) - probability) / min(probability, 1 - probability)
    if name == "mean":
        return float(np.log(value / (1 - value) * beta / alpha))
    return float(np.log(value * (alpha + beta) * np.sqrt((alpha + beta + 1) / (alpha * beta))))


def _nested_roots(figures: Parameters) -> list[tuple[float, float]]:
    """For any alpha one figure fixes beta, which leaves a search over alpha for the other."""
    from scipy.optimize import brentq

    first, second = sorted(figures.items(), key=lambda figure: figure[0] == "sd")

    def shapes(log_alpha: float) -> tuple[float, float]:
        alpha = np.exp(log_alpha)
        try:
            return alpha, np.exp(
                brentq(lambda x: _miss(*first, alpha, np.exp(x)), *_LOG_BETA_RANGE, xtol=1e-14)
            )
        except (ValueError, RuntimeError):
            return alpha, np.nan

    def miss(log_alpha: float) -> float:
        return _miss(*second, *shapes(log_alpha))

    scanned = [(point, miss(point)) for point in _LOG_ALPHAS]
    return [
        shapes(brentq(lambda x: np.nan_to_num(miss(x)), left, right, xtol=1e-14, disp=False))
        for (left, before), (right, after) in itertools.pairwise(scanned)
        if before * after < 0 or before == 0 != after
    ]
