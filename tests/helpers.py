import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import corrspec
from benchmarks.workloads import MIXED, decaying, declare
from corrspec.cli.app import app
from corrspec.model import Model
from corrspec.report.measure import measure
from corrspec.simulation.result import simulate_model

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = "X ~ Exponential(1); Y ~ Uniform(0,1); corr(X,Y) = 0.6 weight 10; method anneal(Nsim=64)"
CONCRETE_UPPER = [0, 0.7, 0.9, 0, 0.5, 0.9, 0, 0.1, 0, 0.1, 0, 0.8, 0, 0.9, 0.6, 0, 0.6, 0.9, 0, 0, 0.5]


def numbered(count):
    return [f"v{index:02}" for index in range(count)]


def matrix_statement(names, matrix):
    rows = "; ".join(", ".join(repr(float(value)) for value in row) for row in matrix)
    return f"corr({', '.join(names)}) = [{rows}]\n"


def mixed(count):
    names = numbered(count)
    declarations = "".join(f"{name} ~ {MIXED[index % 5]}\n" for index, name in enumerate(names))
    return declarations + matrix_statement(names, decaying(count))


def concrete_matrix():
    upper = np.zeros((7, 7))
    upper[np.triu_indices(7, 1)] = CONCRETE_UPPER
    return upper + upper.T + np.eye(7)


def concrete():
    return declare(numbered(7)) + matrix_statement(numbered(7), concrete_matrix()) + "measure spearman\n"


def marginal(distribution):
    return corrspec.compile(f"X ~ {distribution}").columns[0].marginal


def simulation(plan, scenario=None):
    return simulate_model(Model(plan, scenario))


def sample_of(result):
    return corrspec.Sample(result.runs.chosen, partial(measure, result))


def codes(report):
    return [warning["code"] for warning in report["warnings"]]


def refused(text, **options):
    """The message with which a spec is refused."""
    with pytest.raises(corrspec.SpecError) as caught:
        corrspec.sample(text, **options)
    return str(caught.value)


def invoke(*arguments, input=None):
    """The command line, in this process."""
    return CliRunner().invoke(app, [*map(str, arguments)], input=input, catch_exceptions=False)


def spawn(*arguments, environment=None, **options):
    """The command line, in a process of its own."""
    command = [sys.executable, "-m", "corrspec", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, env=os.environ | (environment or {}), timeout=300, **options
    )
