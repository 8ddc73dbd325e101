"""The settings that an add-in has saved in a workbook."""

from collections.abc import Iterator

from corrspec.addins.dialects import xlrisk
from corrspec.core.diagnostics import Findings
from corrspec.core.places import Cell
from corrspec.formulas.evaluation.typed_addresses import areas_of
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.language.construct import At
from corrspec.language.statements import Setting

_SAMPLING_TYPES = {"2": "random", "3": "lhs"}
_XLRISK_SEED, _XLRISK_ITERATIONS, _XLRISK_STRATIFIES = 2, 4, 5


def saved_settings(graph: FormulaGraph, findings: Findings) -> Iterator[Setting]:
    at = At(Cell(graph.book.path.name))
    if (sheet := graph.book.sheet_named(xlrisk.SHEET)) and not _setting(graph, "RiskNumIterations"):
        values = graph.book.values
        for word, row in (("samples", _XLRISK_ITERATIONS), ("seed", _XLRISK_SEED)):
            if isinstance(value := values.get((sheet, row, 2)), float) and value >= 1 and value.is_integer():
                yield at.setting(word, value)
        if values.get((sheet, _XLRISK_STRATIFIES, 2)) is False:
            yield at.setting("sampling", "random")
        return
    if (iterations := _setting(graph, "RiskNumIterations")).isdecimal() and int(iterations) > 0:
        yield at.setting("samples", float(iterations))
    elif iterations:
        message = f"RiskNumIterations is {iterations}, so the default number of samples is used."
        findings.warn("setting-left-out", message)
    is_seeded = _setting(graph, "RiskUseFixedSeed").upper() in ("TRUE", "1", "-1")
    if is_seeded and (seed := _setting(graph, "RiskFixedSeed")).isdecimal():
        yield at.setting("seed", float(seed))
    if (kind := _setting(graph, "RiskSamplingType")) in _SAMPLING_TYPES:
        yield at.setting("sampling", _SAMPLING_TYPES[kind])
    elif kind:
        message = f"RiskSamplingType is {kind}, which is not known, so a Latin hypercube is used."
        findings.warn("setting-left-out", message)


def _setting(graph: FormulaGraph, name: str) -> str:
    book = graph.book
    definition = (book.definition(name) or "").strip('="')
    areas = areas_of(graph, name, book.sheets[0]) if "!" in definition else None
    return (
        (str(book.values.get(areas[0].first)) if areas else definition).removesuffix(".0").removesuffix("()")
    )
