"""A run compiles and checks each formula once, however many steps look at it."""

from collections import Counter

import pytest

import corrspec
from corrspec.formulas.evaluation.saved_values import SavedValueCheck
from corrspec.formulas.graph.formula_graph import FormulaGraph
from tests.workbooks import write_model

pytestmark = pytest.mark.usefixtures("here")
CELLS = {
    "A1": 2,
    "A2": ("=A1*5", 10),
    "B1": ("=RiskNormal(A2,1)", 10),
    "B2": ("=B1*2", 20),
    "B3": ("=B2+A2", 30),
    "B4": ("=B2-A2", 10),
}


def counted(monkeypatch, owner, name):
    counts, original = Counter(), getattr(owner, name)
    monkeypatch.setattr(
        owner, name, lambda self, cell, *rest: counts.update([cell[1:]]) or original(self, cell, *rest)
    )
    return counts


@pytest.mark.parametrize("marks", [{}, {"C1": ("=RiskMean(B3)", 30), "C2": ("=RiskMean(B4)", 10)}])
def test_each_formula_is_compiled_and_checked_once(monkeypatch, marks):
    compiled, checked = (
        counted(monkeypatch, FormulaGraph, "_compile"),
        counted(monkeypatch, SavedValueCheck, "_compare"),
    )
    report = corrspec.simulate(write_model(CELLS | marks), n=200).report
    assert [item["mean"] for item in report["outputs"]] == pytest.approx([30, 10], abs=0.05)
    plain = [(2, 1), (2, 2), (3, 2), (4, 2)]
    assert [compiled[cell] for cell in plain] == [checked[cell] for cell in plain] == [1] * 4


def test_a_formula_that_differs_is_not_taken_for_checked():
    path = write_model(CELLS | {"B4": ("=B2-A2", 11)})
    assert "Model!B4" in corrspec.simulate(path, n=20).warnings[0].text
    with pytest.raises(corrspec.SpecError, match="was saved as 11"):
        corrspec.simulate(path, n=20, outputs=["Model!B4"])
