"""@RISK's distributions by percentiles: Trigen and the Alt forms."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from corrspec.addins.dialect import Distribution, Terms, shift
from corrspec.addins.dialects.common import percentile_word
from corrspec.core.arrays import Numeric
from corrspec.core.names import join_words
from corrspec.distributions.catalogue import find_family, make
from corrspec.distributions.parameters import Form, Parameters
from corrspec.formulas.errors import Unsupported
from corrspec.language.construct import Term

_ENDS = {"min": "min", "max": "max"}
_SHAPE_AND_SCALE = {"alpha": "shape", "beta": "scale", "loc": "shift"}
# The Alt forms: the family, and what each of the function's words means in it.
_ALTERNATIVE = {
    "NORMAL": ("Normal", {"mu": "mean", "sigma": "sd"}),
    "UNIFORM": ("Uniform", _ENDS),
    "TRIANG": ("Triangular", {**_ENDS, "mlikely": "mode"}),
    "PERT": ("PERT", {**_ENDS, "mlikely": "mode"}),
    "BETAGENERAL": ("Beta", {**_ENDS, "alpha1": "alpha", "alpha2": "beta"}),
    "LOGNORM": ("Lognormal", {"mu": "mean", "sigma": "sd", "loc": "shift"}),
    "EXPON": ("Exponential", {"beta": "mean", "loc": "shift"}),
    "GAMMA": ("Gamma", _SHAPE_AND_SCALE),
    "WEIBULL": ("Weibull", _SHAPE_AND_SCALE),
    "PEARSON5": ("InverseGamma", _SHAPE_AND_SCALE),
    "LOGLOGISTIC": ("Loglogistic", {"alpha": "shape", "beta": "scale", "gamma": "shift"}),
    "EXTVALUE": ("Gumbel", {"alpha": "location", "beta": "scale", "a": "location", "b": "scale"}),
    "LOGISTIC": ("Logistic", {"alpha": "location", "beta": "scale"}),
    "PARETO": ("Pareto", {"theta": "shape", "a": "scale", "alpha": "scale"}),
    "EXTVALUEMIN": ("GumbelMin", {"alpha": "location", "beta": "scale", "a": "location", "b": "scale"}),
    "CAUCHY": ("Cauchy", {"gamma": "location", "beta": "scale"}),
    "LAPLACE": ("Laplace", {"mu": "mean", "sigma": "sd"}),
    "RAYLEIGH": ("Rayleigh", {"beta": "scale", "b": "scale", "loc": "shift"}),
    "LEVY": ("scipy.levy", {"a": "loc", "c": "scale"}),
    "HYPSECANT": ("scipy.hypsecant", {"gamma": "mean", "beta": "sd"}),
}


def _written(family: str, figures: Parameters) -> Terms:
    named = {name: value for name, value in figures.items() if name != "shift"}
    return [Term(family, **named), *shift(figures.get("shift"))]


def _trigen(low: Numeric, mode: Numeric, high: Numeric, below: Any, above: Any) -> Terms:
    if not (
        isinstance(below, float) and isinstance(above, float) and 0 <= below < above <= 100 and above > 1
    ):
        raise Unsupported(
            f"RiskTrigen takes two ascending percentiles from 0 to 100, and has {below} and {above}."
        )
    return _written(
        "Triangular", {percentile_word(below / 100): low, "mode": mode, percentile_word(above / 100): high}
    )


def _alternative(name: str, words: dict[str, str], descends: bool, *arguments: Any) -> Terms:
    figures: Parameters = {}
    for label, value in zip(arguments[::2], arguments[1::2], strict=False):
        if not isinstance(label, str):
            figures[percentile_word(1 - label if descends and isinstance(label, float) else label)] = value
        elif (key := re.sub(r"[\s.]", "", label.lower())) in words:
            figures[words[key]] = value
        else:
            raise Unsupported(
                f'it has "{label}", where it takes a percentile or {join_words(list(words), "or")}.'
            )
    if 2 * len(figures) != len(arguments):
        raise Unsupported("an Alt form takes pairs of a percentile or a word, and its value, each once.")
    if (
        "shift" in figures
    ):  # The percentiles are those of the shifted variable, and the other parameters are not.
        return _written(
            name,
            {key: value - figures["shift"] * bool(re.match(r"p\d", key)) for key, value in figures.items()},
        )
    if "shift" in words.values() and len(figures) == len(find_family(name).parameters) + 1:
        return _written(name, _with_fitted_shift(name, figures))
    return _written(name, figures)


def _with_fitted_shift(name: str, figures: Parameters) -> Parameters:
    """@RISK gives these families a location too, which corrspec writes as a shift."""
    family = find_family(name)
    form = family.form
    assert form
    if "mean" in figures:
        raise Unsupported(
            'with "mu" or "beta" and no "loc", it is unclear whether the mean includes the shift.'
        )
    shifted = replace(
        family,
        parameters=(*family.parameters, "shift"),
        build=lambda *values: family.build(*values[:-1]).shifted(values[-1]),
        form=Form(
            lambda location, scale, **shapes: {**form.parameters(0, scale, **shapes), "shift": location},
            form.shapes,
        ),
        alternatives={},
    )
    return make(shifted, {key: np.asarray(value, dtype=float)[()] for key, value in figures.items()})[1]


BY_PERCENTILES = {
    "TRIGEN": Distribution("nnnww", _trigen),
    **{
        short + ending: Distribution("wn*", partial(_alternative, *meaning, ending == "ALTD"))
        for short, meaning in _ALTERNATIVE.items()
        for ending in ("ALT", "ALTD")
    },
}
