"""A block of copies that is worked out as one array gives what its cells give one by one."""

from pathlib import Path

import numpy as np
import pytest

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import SpecError
from corrspec.formulas.book import ModelBook
from corrspec.formulas.evaluation import block_check, in_blocks
from corrspec.formulas.evaluation.program import Program
from corrspec.formulas.evaluation.saved_values import CheckBeforeRun
from corrspec.workbook.running.run_draws import AnonymousUniforms, RunDraws, Tally
from tests.workbooks import down, write_model

pytestmark = pytest.mark.usefixtures("here")
ROWS = 30
INPUTS = down(
    2,
    ROWS + 1,
    A=int,
    B="=RAND()",
    C='=IF(B{r}<0.3,"low",IF(B{r}>0.9,1/0,RANDBETWEEN(1,5)))',
    E=lambda n: n * n,
)
TOGETHER = [
    "B{r}*A{r}+RAND()-RAND()",
    "MAX(B{r},$B$2,G{r})+SUM(C{r},1)",
    'IF(C{r}="low",NORMINV(RAND(),A{r},1),IFERROR(C{r}*2,-1))',
    "INDEX($E$2:$E$31,RANDBETWEEN(1,A{r}))",
    "INDEX(Squares,RANDBETWEEN(1,A{r}))",
    "VLOOKUP(A{r}*B{r}+1,$A$2:$E$31,5)",
    'COUNTIF($E$2:$E$31,">"&B{r}*900)',
    "LEN(C{r}&A{r})+ISBLANK(G{r})+(G{r}<B{r})",
    "INDEX($B$2:$B$31,ROW()-1)+INDEX($A$2:$B$31,ROW(A{p}),COLUMN(B{r}))",
    "LET(x,B{r},x*x)",
    "IF($A$2=1,B{r},SUM($B$2:B{r}))",
]
ONE_BY_ONE = [
    "B{r}+ROW()",
    "B{r}+ROW(A{r})",
    "SUM($B$2:B{r})",
    "RANK(B{r},$B$2:$B$31)",
    "OFFSET(B{r},0,-1)*B{r}",
    "$E$2:$E$31*B{r}",
    "SUM(A{r}:INDEX(B{r},1))",
    'SUMIF(A{r},">3",B{r})',
    "SUBTOTAL(9,B{r})",
    "SUM(RANDARRAY(2))",
    "N(D{p})+B{r}",
]


def spied(monkeypatch, module):
    """The cells that went together."""
    cells, together = set(), module.together

    def spy(calculation, members, value_of):
        if (block := together(calculation, members, value_of)) is not None:
            cells.update(cell for cell, _ in members)
        return block

    monkeypatch.setattr(module, "together", spy)
    return cells


def opened(cells):
    names = {"Squares": "=OFFSET(Model!$E$2,0,0,COUNT(Model!$E:$E),1)"}
    return AddInWorkbook(ModelBook.read(Path(write_model(cells, names))))


@pytest.mark.parametrize("trials", [1, 7])
@pytest.mark.parametrize("formula", TOGETHER + ONE_BY_ONE)
def test_in_a_run(formula, trials, monkeypatch):
    def draws(chunk):
        return RunDraws(chunk, 1, AnonymousUniforms(5, trials, True), {}, Tally({}, np.empty((0, trials))))

    workbook, went_together = (
        opened(INPUTS | down(2, ROWS + 1, D="=" + formula)),
        spied(monkeypatch, in_blocks),
    )
    cells = [("Model", row, 4) for row in range(2, ROWS + 2)]
    found = in_blocks.BlockProgram(workbook.precedents_of(*cells), cells).run(
        trials, {}, draws(range(trials)), ""
    )
    assert np.isfinite(found).any()
    assert found == pytest.approx(
        Program(workbook.graph, cells).run(trials, {}, draws), rel=1e-14, nan_ok=True
    )
    assert formula in ONE_BY_ONE or cells[-1] in went_together


@pytest.mark.parametrize("wrong", [None, 12.000005, "12", True])
def test_the_check_finds_one_wrong_cell_in_a_running_total(wrong, monkeypatch):
    cells = down(
        2,
        ROWS + 1,
        A=lambda _: 2,
        B=lambda n: (f"=B{n}+A{n + 1}", 2 * n),
        C=lambda n: (f'=IF(B{n + 1}>9,"a","b")', "ab"[n < 5]),
    )
    workbook = opened(cells | ({"B7": ("=B6+A7", wrong)} if wrong and wrong != "12" else {}))
    if wrong == "12":
        workbook.book.values["Model", 7, 2] = wrong
    went_together, check = spied(monkeypatch, block_check), CheckBeforeRun(workbook.graph)
    precedents = workbook.precedents_of(*(("Model", row, 3) for row in range(2, ROWS + 2)))
    if wrong:
        with pytest.raises(SpecError, match="B7: it works out to 12"):
            check.check_all(precedents)
    else:
        assert check.check_all(precedents).agreeing == len(went_together) == 2 * ROWS
