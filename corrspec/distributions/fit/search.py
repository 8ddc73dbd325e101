"""Maximum likelihood where scipy has no estimator, or one that often stops short. Data are sorted."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import optimize, stats

from corrspec.core.arrays import Floats
from corrspec.distributions.parameters import ParameterError, Parameters

Bounds = Sequence[tuple[float, float]]

_TAIL_POINTS, _MIDDLE_POINTS = 500, 2000
_LOG_MARGIN = (-25.0, 7.0)
"""How far an end may lie beyond the data: the logarithm of a share of their range."""
_LOG_SCALE = (-20.0, 20.0)
_ANYWHERE = (-np.inf, np.inf)
_TAIL_SHAPE = (-1.0, 5.0)
"""Below -1 the likelihood of an extreme value family has no maximum."""


def standardised(data: Floats) -> tuple[Floats, float, float]:
    """With their centre and spread. Searches have fixed tolerances, which suit numbers near 1."""
    low, centre, high = np.quantile(data, [0.25, 0.5, 0.75])
    spread = float((high - low) or np.ptp(data) or 1.0)
    return (data - centre) / spread, centre, spread


def _condensed(data: Floats) -> tuple[Floats, Floats]:
    """Points and weights. Close neighbours in the middle of a long list stand together as their mean."""
    count = len(data)
    if count <= 2 * _TAIL_POINTS + _MIDDLE_POINTS:
        return data, np.ones(count)
    lower = np.unique(np.geomspace(_TAIL_POINTS, count // 2, _MIDDLE_POINTS // 2).astype(int))
    lower = np.append(np.arange(_TAIL_POINTS), lower)
    edges = np.union1d(lower, count - lower)
    weights = np.diff(edges)
    return np.add.reduceat(data, edges[:-1]) / weights, weights.astype(float)


def _climb(likelihood: Callable[..., float], starts: Iterable[Sequence[float]], bounds: Bounds) -> Floats:
    def loss(point: Floats) -> float:
        return -value if np.isfinite(value := likelihood(*point)) else 1e300

    def search(start: Sequence[float], reach: float) -> optimize.OptimizeResult:
        inward = np.where(np.add(start, reach) > np.array(bounds)[:, 1], -reach, reach)
        simplex = np.vstack([start, start + np.diag(inward)])
        options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-6, "maxfev": 2000}
        return optimize.minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=options)

    best = min((search(start, 0.3) for start in starts), key=lambda result: result.fun)
    best = search(best.x, 0.05)  # A simplex can collapse early, above all against a bound.
    if not best.success:
        raise ParameterError(None, "The search for the most likely parameters did not settle.")
    return best.x


def _placed_search(
    data: Floats, density: Callable[..., Floats], starts: Iterable[Sequence[float]], shapes: Bounds = ()
) -> tuple[float, ...]:
    """Location, scale and any shapes. `density` is the logarithm of the standard one."""
    scaled, centre, spread = standardised(data)
    points, weights = _condensed(scaled)

    def likelihood(location: float, log_scale: float, *shape: float) -> float:
        logs = density((points - location) / np.exp(log_scale), *shape)
        return float(weights @ logs) - len(data) * log_scale

    location, log_scale, *shape = _climb(likelihood, starts, [_ANYWHERE, _LOG_SCALE, *shapes])
    if log_scale < _LOG_SCALE[0] + 1:
        raise ParameterError(None, "So many of the values are equal that the fit shrinks to a point.")
    return centre + spread * location, spread * np.exp(log_scale), *shape


def cauchy(data: Floats) -> Parameters:
    location, scale = _placed_search(data, stats.cauchy.logpdf, [(0, -0.7)])
    return {"location": location, "scale": scale}


def placed_t(data: Floats) -> Parameters:
    location, scale, log_df = _placed_search(
        data, lambda x, log_df: stats.t.logpdf(x, np.exp(log_df)), [(0, -0.4, 1.6)], [(-2, 12)]
    )
    return {"df": np.exp(log_df), "loc": location, "scale": scale}


def extreme_value(data: Floats) -> Parameters:
    location, scale = stats.gumbel_r.fit(standardised(data)[0])
    start = (location, np.log(scale), 0.0)
    found = _placed_search(data, lambda x, shape: stats.genextreme.logpdf(x, -shape), [start], [_TAIL_SHAPE])
    return dict(zip(("location", "scale", "shape"), found, strict=True))


def generalized_pareto(data: Floats, location: float | None = None) -> Parameters:
    location = data[0] if location is None else location
    spread = np.mean(data - location)
    points, weights = _condensed((data - location) / spread)
    log_scale, shape = _climb(
        lambda log_scale, shape: weights @ stats.genpareto.logpdf(points, shape, 0, np.exp(log_scale)),
        [(0, 0)],
        [_LOG_SCALE, _TAIL_SHAPE],
    )
    return {"location": location, "scale": spread * np.exp(log_scale), "shape": shape}


def _three_points(data: Floats, below: float, above: float, mode: float) -> Parameters:
    """From margins and a mode that are measured in the data's range."""
    width = np.ptp(data)
    low = min(data[0] - width * np.exp(below), np.nextafter(data[0], -np.inf))
    high = max(data[-1] + width * np.exp(above), np.nextafter(data[-1], np.inf))
    return {"min": low, "mode": np.clip(data[0] + width * mode, low, high), "max": high}


def triangular(data: Floats) -> Parameters:
    """For any two ends, the best mode is one of the values, so all of those are tried."""
    points, weights = _condensed((data - data[0]) / np.ptp(data))
    before = np.cumsum(weights)

    def by_mode(below: float, above: float) -> Floats:
        rising, falling = np.log(points + np.exp(below)), np.log(1 - points + np.exp(above))
        left = np.cumsum(weights * rising) - before * rising
        right = weights @ falling - np.cumsum(weights * falling) - (len(data) - before) * falling
        return left + right - len(data) * np.log(1 + np.exp(below) + np.exp(above))

    starts = [(-3, -3), (-8, -2), (-2, -8)]
    below, above = _climb(lambda *margins: by_mode(*margins).max(), starts, [_LOG_MARGIN] * 2)
    return _three_points(data, below, above, points[by_mode(below, above).argmax()])


def pert(data: Floats, shape: float = 4.0) -> Parameters:
    points, weights = _condensed((data - data[0]) / np.ptp(data))

    def likelihood(below: float, above: float, position: float) -> float:
        shapes = 1 + shape * position, 1 + shape * (1 - position)
        return weights @ stats.beta.logpdf(points, *shapes, -np.exp(below), 1 + np.exp(below) + np.exp(above))

    start = (-3, -3, float(np.clip(1.5 * np.average(points, weights=weights) - 0.25, 0.05, 0.95)))
    below, above, position = _climb(likelihood, [start], [_LOG_MARGIN, _LOG_MARGIN, (0, 1)])
    mode = position * (1 + np.exp(below) + np.exp(above)) - np.exp(below)
    return {**_three_points(data, below, above, mode), "shape": shape}


def _peak(likelihood: Callable[[float], float], low: float, high: float) -> float:
    """Of a function with one peak, searched by ratios."""
    found = optimize.minimize_scalar(
        lambda log: -likelihood(np.exp(log)), bounds=np.log([low, high]), options={"xatol": 1e-8}
    )
    return float(np.exp(found.x))


def negative_binomial(data: Floats) -> Parameters:
    mean = data.mean()
    if data.var() <= mean:
        message = f"NegativeBinomial needs a variance above the mean, and these are {data.var():.4g} and {mean:.4g}."
        raise ParameterError(None, message)
    values, weights = np.unique(data, return_counts=True)
    size = _peak(
        lambda size: weights @ stats.nbinom.logpmf(values, size, size / (size + mean)), 1e-6, 1e5 * (1 + mean)
    )
    return {"successes": size, "p": size / (size + mean)}


def binomial(data: Floats, n: float | None = None) -> Parameters:
    mean = data.mean()
    if n is None:
        if data.var() >= mean:
            message = f"Binomial needs a variance below the mean to find n, and these are {data.var():.4g} and {mean:.4g}."
            raise ParameterError(None, message, "If you know the number of trials, add n= after the data.")
        values, weights = np.unique(data, return_counts=True)

        def likelihood(trials: float) -> float:
            return weights @ stats.binom.logpmf(values, trials, mean / trials)

        def between_whole_numbers(trials: float) -> float:
            whole = max(np.floor(trials), data[-1])
            return float(np.interp(trials, [whole, whole + 1], [likelihood(whole), likelihood(whole + 1)]))

        near = round(_peak(between_whole_numbers, data[-1], 1e4 * data[-1]))
        n = max((max(near + step, data[-1]) for step in (-1, 0, 1)), key=likelihood)
    return {"n": n, "p": mean / n}
