"""A small language for correlated Monte Carlo samples.

>>> import corrspec
>>> sample = corrspec.sample("X ~ Exponential(1); Y ~ Uniform(0, 1); corr(X, Y) = 0.6", n=1000, seed=1)
>>> sample.values.shape
(1000, 2)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from corrspec.version import __version__

if TYPE_CHECKING:
    from corrspec.api import Plan, Sample, compile, correlate, nearest, sample, simulate
    from corrspec.core.diagnostics import SpecError
    from corrspec.language.parser import load, parse
    from corrspec.language.statements import Spec

__all__ = [
    "Plan",
    "Sample",
    "Spec",
    "SpecError",
    "__version__",
    "compile",
    "correlate",
    "load",
    "nearest",
    "parse",
    "sample",
    "simulate",
]

# Loaded on first use, so that `corrspec --help` and `corrspec fmt` never wait for numpy.
_HOMES = {
    **dict.fromkeys(("Plan", "Sample", "compile", "correlate", "nearest", "sample", "simulate"), "api"),
    "SpecError": "core.diagnostics",
    "load": "language.parser",
    "parse": "language.parser",
    "Spec": "language.statements",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'corrspec' has no attribute {name!r}")
    return getattr(import_module(f"corrspec.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
