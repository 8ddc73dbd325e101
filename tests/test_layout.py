"""The rules of docs/development.md that import-linter cannot hold."""

import ast

import pytest

from tests.helpers import ROOT

PACKAGE = ROOT / "corrspec"
KERNELS = {"swap_trials", "copula_start"}


@pytest.fixture(scope="module")
def nodes():
    trees = {path.relative_to(PACKAGE): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
    return [(path, node) for path, tree in trees.items() for node in ast.walk(tree)]


def test_functions_are_short(nodes):
    lengths = [
        (node.name, node.end_lineno - node.lineno + 1)
        for _, node in nodes
        if isinstance(node, ast.FunctionDef)
    ]
    assert {name for name, length in lengths if length > 50} <= KERNELS
    assert dict(lengths)["run_model"] < 30


def test_no_private_name_is_imported(nodes):
    imported = {alias.name for _, node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    assert {name for name in imported if name.startswith("_")} == {"__version__"}


def test_the_formula_engine_is_entered_only_through_its_host_interfaces(nodes):
    classes = [(path.parts[0] == "formulas", node) for path, node in nodes if isinstance(node, ast.ClassDef)]
    engines = {node.name for is_inside, node in classes if is_inside}
    extended = {ast.unparse(base) for is_inside, node in classes if not is_inside for base in node.bases}
    assert engines & extended == {"Host", "Draws", "Watcher"}
