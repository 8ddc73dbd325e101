"""The sum of a random number of claims."""

import numpy as np

from corrspec.core.arrays import Floats, Numeric
from corrspec.distributions.compound.claims import Claim, atoms_of, layered
from corrspec.distributions.compound.counts import Count, count_from
from corrspec.distributions.compound.grid import smooth_part
from corrspec.distributions.compound.lattice import lattice_totals
from corrspec.distributions.compound.rows import RowTotals
from corrspec.distributions.compound.table import TotalTable, tabulated
from corrspec.distributions.finite import Finite, constant
from corrspec.distributions.marginal import NO_POINTS, ByRow, Marginal, Scaled
from corrspec.distributions.parameters import Family, not_negative


def _compound(number: Marginal, severity: Marginal, deductible: Numeric, limit: Numeric) -> Marginal:
    not_negative(deductible=deductible, limit=limit)
    if isinstance(number, ByRow) or isinstance(severity, ByRow) or np.ndim(deductible) or np.ndim(limit):
        return RowTotals(number, severity, deductible, limit)
    count, paid = count_from(number), layered(severity, deductible, limit)
    if count.most == 0 or paid.support == (0, 0):
        return constant(0.0)
    moments, support = _moments(number, paid), _support(number, paid)
    if paid.is_constant and isinstance(number, Finite):
        return Finite(np.round(number.values) * paid.support[0], number.probabilities, support, moments)
    if paid.is_constant and paid.support[0] > 0:
        return Scaled(number, 0.0, paid.support[0])
    if isinstance(paid, Finite) and (exact := lattice_totals(count, paid, 1.0)):
        return Finite(*exact, support, moments)
    return _by_transform(count, paid, support, moments)


def _by_transform(
    count: Count, paid: Marginal, support: tuple[float, float], moments: tuple[float, float]
) -> TotalTable:
    """The totals that are made of atoms alone are listed exactly, and the rest go on a grid."""
    values, chances = atoms_of(paid)
    listed = Claim(constant(0.0), 0.0)
    totals: tuple[Floats, Floats] = NO_POINTS, NO_POINTS
    likeliest = chances == np.where(values == 0, 0, chances).max(initial=0)
    for kept in (chances > 0, (values == 0) | likeliest, values == 0):
        atoms = Finite(values[kept], chances[kept]) if kept.any() else constant(0.0)
        if found := lattice_totals(count, atoms, chances[kept].sum()):
            listed, totals = Claim(atoms, chances[kept].sum()), found
            break
    smooth = smooth_part(count, Claim(paid), listed)
    return tabulated(smooth, totals, paid, count.mean, support, moments)


def _moments(number: Marginal, paid: Marginal) -> tuple[float, float]:
    (count, count_sd), (mean, sd) = number.moments, paid.moments
    if not np.isfinite(sd):
        return count * mean, np.inf
    return count * mean, float(np.hypot(np.sqrt(count) * sd, count_sd * mean))


def _support(number: Marginal, paid: Marginal) -> tuple[float, float]:
    corners = [
        float(count * end) if count and end else 0.0 for count in number.support for end in paid.support
    ]
    return min(corners), max(corners)


FAMILIES = (
    Family(
        "Compound",
        ("count", "severity", "deductible", "limit"),
        _compound,
        defaults={"deductible": 0.0, "limit": np.inf},
        nested=("count", "severity"),
        example="Compound(Poisson(4), Gamma(2, 50), deductible=10, limit=500)",
    ),
)
