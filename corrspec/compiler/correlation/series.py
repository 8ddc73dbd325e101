"""Plans each series: Sondhi's method, which is NORTA along time."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from corrspec.compiler.correlation.series_groups import correlate_series, linked_keys
from corrspec.compiler.scope import Scope, Skipped
from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.number_format import in_full
from corrspec.core.places import Message
from corrspec.dependence.gaussian_map import from_gaussian, to_gaussian
from corrspec.distributions.marginal import Marginal
from corrspec.language.statements import Correlation, Declaration, Definition, Property
from corrspec.language.values import Listing, TableReference, constant_list, one_per_row
from corrspec.methods.series import Series, autocorrelation_of_spectrum, embed
from corrspec.plan import Column, Settings
from corrspec.statistics.correlation import Measure
from corrspec.tables.matrix import read_matrix

_FEWEST_FREQUENCIES = 2**16
_MOST_LAGS_MAPPED_EXACTLY = 100
_NOTICEABLE = 1e-3
Lags = Callable[[int], Floats]
"""The autocorrelation at so many lags, from lag 0."""


def plan_series(scope: Scope, columns: Sequence[Column], settings: Settings) -> list[Series]:
    stated: dict[str, Property] = {}
    for statement in scope.spec.all(Property):
        if statement.word != "cell":
            with scope.attempt(statement):
                _check_subject(scope, statement, stated)
                stated[statement.name.key] = statement
    planned: dict[str, Series] = {}
    gaussians_at: dict[str, Lags] = {}
    for column in columns:
        if column.kind == "series":
            with scope.attempt(stated.get(column.key) or scope.statements[column.key]):
                limits.require_memory(200 * column.width, f"A series of {column.width:,} steps")
                found = _plan(scope, column, stated.get(column.key), settings.measure)
                planned[column.key], gaussians_at[column.key] = found
    column_of = {column.key: column for column in columns}
    for keys in linked_keys(scope.series_pairs) if not scope.findings.errors else ():
        pairs = [pair for pair in scope.series_pairs if pair.a in keys]
        with scope.findings.attempt(pairs[0].span):
            members, lags = [planned[key] for key in keys], [gaussians_at[key] for key in keys]
            grouped = correlate_series(members, lags, column_of, pairs, settings, scope.findings)
            planned |= {series.key: series for series in grouped}
    return list(planned.values())


def _check_subject(scope: Scope, statement: Property, stated: dict[str, Property]) -> None:
    name = statement.name
    if name.key not in scope.names:
        raise scope.unknown(name)
    if name.key in scope.random and isinstance(scope.statements[name.key], Definition):
        cause = f"{name.text} is an output, and cannot be given its own {statement.word}."
        raise refusal("type", cause, name.span, "State it for a series that is declared with ~.")
    if not is_declared_series(scope, name.key):
        hint = f"Give it a number of steps, as in {name.text}[24] ~ Normal(0, 1)."
        raise refusal(
            "type", f"{statement.word} is for a series, and {name.text} is not one.", name.span, hint
        )
    if first := stated.get(name.key):
        message = Message.of(f"{name.text} already has its {first.word}, on ", first.span, ".")
        raise refusal(
            "duplicate",
            message,
            statement.span,
            "Keep one: a spectrum and an autocorrelation say the same thing.",
            [first.span],
        )


def _plan(scope: Scope, column: Column, statement: Property | None, measure: Measure) -> tuple[Series, Lags]:
    """With the normal-space autocorrelation, as far as it is asked for."""
    steps, marginal = column.width, column.drawn_marginal
    assert marginal
    if statement and marginal.is_constant:
        scope.findings.warn(
            "constant-correlated",
            f"{column.name} has no spread, so its {statement.word} had to be dropped.",
            statement.span,
        )
    if statement is None or marginal.is_constant:
        white = np.append(1.0, np.zeros(steps - 1))
        return Series(
            column.key, white, white, white, np.ones(1), "Its steps are independent."
        ), lambda count: np.eye(1, count)[0]
    if measure == "pearson" and not marginal.has_finite_variance:
        message = f"{column.name} has no finite variance, so it has no Pearson autocorrelation."
        raise refusal("infinite-variance", message, statement.span, "Add measure spearman, or truncate it.")
    target_at = (_from_spectrum if statement.word == "spectrum" else _from_lags)(scope, statement, steps)
    forward, backward = _maps(marginal, measure)
    target = target_at(steps)
    shaping, gaussian = embed(lambda count: backward(target if count == steps else target_at(count)), steps)
    attainable = forward(gaussian)
    worst = int(np.argmax(np.abs(attainable - target)))
    if abs(attainable[worst] - target[worst]) > _NOTICEABLE:
        lags = sorted({*range(1, min(steps, 4)), worst})
        achieved = "; ".join(f"lag {lag}: {attainable[lag]:.4f} for {target[lag]:.4g}" for lag in lags)
        message = f"This autocorrelation is unattainable for {column.name} by a transformed Gaussian process. The nearest one achieves {achieved}."
        # Below its own lower bound, no shape of the other lags helps.
        cut_off = target[-1] == 0 and statement.word == "autocorr" and target.min() >= forward(-np.ones(1))[0]
        hint = "It drops to 0 after its last lag: a gradual decay is easier to meet." if cut_off else ""
        scope.findings.warn("autocorrelation-unattainable", message, statement.span, hint)
    reason = f"It is a Gaussian process with each lag mapped for its distribution, to meet the stated {statement.word}."
    return Series(column.key, target, attainable, gaussian, shaping, reason), lambda count: backward(
        target_at(count)
    )


def _from_lags(scope: Scope, statement: Property, steps: int) -> Lags:
    span = statement.value.span

    def target_at(count: int) -> Floats:
        stated = scope.constant(statement.value, lag=np.arange(1.0, count))
        values = np.zeros(count - 1)
        if isinstance(stated, Listing):
            listed = constant_list(stated, span)[: count - 1]
            values[: len(listed)] = listed
        else:
            values[:] = one_per_row(stated, span)
        for index in np.flatnonzero(~(np.abs(values[: steps - 1]) <= 1))[:1]:
            message = f"An autocorrelation must be from -1 to 1, and at lag {index + 1:,} this is {in_full(values[index])}."
            raise refusal(
                "range", message, span, "Write an expression in lag, such as 0.5^lag, or a list from lag 1."
            )
        return np.append(1.0, np.clip(np.nan_to_num(values), -1, 1))  # Lags past the series are only padding.

    return target_at


def _from_spectrum(scope: Scope, statement: Property, steps: int) -> Lags:
    span = statement.value.span

    def on_grid(points: int, count: int) -> Floats:
        omega = (np.arange(points) + 0.5) * np.pi / points
        density = np.broadcast_to(one_per_row(scope.constant(statement.value, omega=omega), span), points)
        for index in np.flatnonzero(~(np.isfinite(density) & (density >= 0)))[:1]:
            message = f"A spectrum must be finite and not negative, and at omega = {omega[index]:.4g} this is {density[index]:.6g}."
            raise refusal("range", message, span, "omega runs from 0 to pi.")
        if not density.any():
            raise refusal("range", "This spectrum is 0 everywhere.", span, "omega runs from 0 to pi.")
        return autocorrelation_of_spectrum(density, count)

    def points_for(count: int) -> int:
        return max(_FEWEST_FREQUENCIES, 1 << (2 * count).bit_length())

    near = min(steps, 100)
    if np.abs(on_grid(points_for(steps), near) - on_grid(points_for(steps) // 2, near)).max() > _NOTICEABLE:
        message = "This spectrum has a peak too sharp to integrate, so its autocorrelation is uncertain."
        scope.findings.warn("spectrum-peak", message, span, "Round the peak off, or state autocorr.")
    return lambda count: on_grid(points_for(count), count)


def _tabulated(marginal: Marginal, measure: Measure) -> tuple[Floats, Floats]:
    """Normal-space values from -1 to 1, and their correlations."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, 2001)
    if len(marginal.ties[0]):
        from scipy.interpolate import CubicSpline

        # With ties each point is a dear sum. The map is steep in r near 1, but smooth in its angle.
        known = angles[::20]
        spline = CubicSpline(known, from_gaussian(marginal, np.sin(known), measure))
        mapped = np.clip(spline(angles), *spline(known[[0, -1]]))
    else:
        mapped = from_gaussian(marginal, np.sin(angles), measure)
    grid, mapped = np.sin(angles), np.maximum.accumulate(mapped)
    mapped[len(grid) // 2] = grid[len(grid) // 2] = 0
    return grid, mapped


def _maps(
    marginal: Marginal, measure: Measure
) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
    """From normal space and back. The first lags are mapped exactly, and the rest by interpolation."""
    slow = measure == "kendall" and len(marginal.ties[0])
    grid, mapped = _tabulated(marginal, measure)
    exact = slice(0, 10 if slow else _MOST_LAGS_MAPPED_EXACTLY)

    def forward(gaussian: Floats) -> Floats:
        values = np.interp(gaussian, grid, mapped)
        values[exact] = from_gaussian(marginal, gaussian[exact], measure)
        return values

    def backward(target: Floats) -> Floats:
        values = np.interp(target, mapped, grid)
        itself = np.zeros(len(target[exact]), dtype=int)
        values[exact] = to_gaussian([marginal], itself, itself, target[exact], measure).gaussian
        return values

    return forward, backward


def is_declared_series(scope: Scope, key: str) -> bool:
    statement = scope.statements.get(key)
    return isinstance(statement, Declaration) and statement.steps is not None


def is_between_series(scope: Scope, statement: Correlation) -> bool:
    if statement.names:
        return any(is_declared_series(scope, name.key) for name in statement.names)
    keys = list(scope.names)
    if not any(is_declared_series(scope, key) for key in keys):
        return False
    with suppress(SpecError, Skipped):  # Whoever reads the statement reports what is wrong with it.
        if isinstance(stated := scope.constant(statement.value), TableReference):
            grid = scope.tables.grid(stated.path, stated.part)
            members = read_matrix(grid, [name.text for name in scope.names.values()]).members
            return members is not None and all(is_declared_series(scope, keys[at]) for at in members)
    return False
