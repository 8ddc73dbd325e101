"""Random models, worked out over all their trials at once, against LibreOffice's recalculation of each trial.

The formulas keep to where LibreOffice and Excel are known to agree: no logical in a range, no text in arithmetic
or under an order, and only whether a result is an error, not which.
"""

import random
import re

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from corrspec.formulas.book import ModelBook
from corrspec.formulas.evaluation.program import Program
from corrspec.formulas.graph.formula_graph import FormulaGraph
from tests.libreoffice import recalculated

INPUTS, FORMULAS, TRIALS, MODELS = 4, 60, 5, 12
TABLE = [
    [-3, 10, "low", 1.5],
    [0, 20, "mid", None],
    [1.5, 35, "Mid", -2],
    [4, 50, "high", "n/a"],
    [9, 90, "top", 4],
]
NUMBERS = [
    "N+N",
    "N-N",
    "N*N",
    "N/N",
    "-N",
    "N%",
    "(N)",
    "ABS(N)^0.5",
    "N^2",
    "N-N*N",
    "(N+N)/(N-N)",
    "ABS(N)",
    "SIGN(N)",
    "SQRT(ABS(N))",
    "LN(N)",
    "LOG10(ABS(N)+1)",
    "EXP(-ABS(N))",
    "ATAN(N)",
    "TANH(N)",
    "SIN(ATAN(N))",
    "ROUND(N,K-2)",
    "ROUNDUP(X,1)",
    "ROUNDDOWN(X,1)",
    "INT(X)",
    "TRUNC(X)",
    "MOD(X,K)",
    "CEILING(ABS(X),0.5)",
    "FLOOR(ABS(X),0.25)",
    "MROUND(ABS(X),2)",
    "POWER(X,K)",
    "MAX(N,N)",
    "MIN(N,R)",
    "SUM(R)",
    "SUM(R,N)",
    "AVERAGE(R,N)",
    "COUNT(Table)",
    "MEDIAN(Inputs,N)",
    "STDEV(Inputs,N)",
    "VARP(Inputs)",
    "PRODUCT(Inputs)",
    "SUMSQ(R)",
    "LARGE(Inputs,2)",
    "SMALL(Keys,K)",
    "PERCENTILE(Inputs,P)",
    "QUARTILE(Inputs,1)",
    "RANK(A2,Inputs)",
    "CORREL(Inputs,D1:D4)",
    "SLOPE(Inputs,E1:E4)",
    "SUMPRODUCT(Inputs,E1:E4)",
    "SUMPRODUCT((Keys>X)*Amounts)",
    'SUMIF(Keys,">"&ROUND(X,2),Amounts)',
    'COUNTIF(Inputs,">0")',
    "COUNTIF(Words,W)",
    "SUMIF(Words,W,G1:G5)",
    'SUMIFS(Amounts,Keys,"<"&K,Words,"<>low")',
    'AVERAGEIF(Inputs,">-1")',
    "IF(C,N,N)",
    "IF(C,N,IF(C,N,N))",
    "IFERROR(N,N)",
    "CHOOSE(K,N,N,N,N)",
    "(C)*N",
    "SUM(IF(C,Keys,Amounts))",
    "VLOOKUP(X,Table,2)",
    "VLOOKUP(W,F1:G5,2,0)*0+1",
    "LOOKUP(X,Keys,Amounts)",
    "MATCH(X,Keys)",
    "MATCH(W,Words,0)",
    "INDEX(Amounts,K)",
    "INDEX(Table,K,2)",
    "SUM(OFFSET(E1,0,0,K))",
    "OFFSET(D1,K,1)",
    "SUM(E1:INDEX(Amounts,K))",
    'INDIRECT("E"&K)',
    "NPV(P,Inputs)",
    "PMT(P,K,N)",
    "FV(P,K,X,N)",
    "PV(P,10,N)",
    "IRR(Flows)",
    "RATE(10,-20-ABS(X),150)",
    "NORMSDIST(X)",
    "NORMINV(P,N,2)",
    "LOGINV(P,0,1)",
    "GAMMADIST(ABS(X),2,1,TRUE)",
    "BETAINV(P,2,3)",
    "BINOMDIST(K,9,P,FALSE)",
    "POISSON(K,ABS(X),TRUE)",
    "YEAR(Day)",
    "MONTH(Day)",
    "WEEKDAY(Day)",
    "EDATE(Day,K)",
    "EOMONTH(Day,-K)",
    "DATE(2020,K*7,K*20)",
    "NETWORKDAYS(Day,47000)",
    "WORKDAY(Day,K*9)",
    "YEARFRAC(Day,47000,3)",
    "LEN(W&K)",
    'VALUE(K&"."&K)',
    'FIND("o",W)',
]
PARTS = {
    "C": [
        "N>N",
        "N<=X",
        "X>0",
        "K=2",
        'W="mid"',
        "AND(X>-1,X<3)",
        "OR(X>2,K<>1)",
        "NOT(X>1)",
        "ISERROR(N)",
        "ISNUMBER(N)",
    ],
    "K": ["1", "2", "3", "(1+MOD(INT($A$1*7),4))", "(1+MOD(INT($A$3*3),3))"],
    "P": ["0.08", "(0.05+0.9/(1+X^2))"],
    "W": ['"mid"', "INDEX(Words,K)", 'IF(X>0,"top","none")'],
    "Day": ["(45000+INT(X*100))"],
}
NAMES = {
    "Inputs": "$A$1:$A$4",
    "Keys": "$D$1:$D$5",
    "Amounts": "$E$1:$E$5",
    "Words": "$F$1:$F$5",
    "Table": "$D$1:$G$5",
    "Flows": "$H$1:$H$4",
}


def expression(rng, template, row, depth):
    def part(match):
        kind = match[0]
        if kind == "X" or (kind == "N" and (depth <= 0 or rng.random() < 0.2)):
            if kind == "N" and rng.random() < 0.5:
                return rng.choice([f"B{rng.randrange(1, row)}" if row > 1 else "2", "0.5", "3", "G2"])
            return f"A{rng.randint(1, INPUTS)}"
        if kind == "R":
            return rng.choice(
                ["Inputs", "G1:G5", "Table", f"B{max(1, row - 3)}:B{row - 1}" if row > 1 else "Keys"]
            )
        inner = expression(rng, rng.choice(NUMBERS if kind == "N" else PARTS[kind]), row, depth - 1)
        return f"({inner})" if kind == "N" else inner

    return re.sub(r"(?<![A-Z$\"])([NXRCKPW]|Day)(?![A-Za-z\d])", part, template)


def write(path, models, inputs):
    """A sheet for each model and trial."""
    with xlsxwriter.Workbook(path) as book:
        for index, formulas in enumerate(models):
            for trial, values in enumerate(inputs):
                sheet = book.add_worksheet(f"m{index}t{trial}x")
                sheet.write_column("A1", values)
                for row, cells in enumerate(TABLE):
                    sheet.write_row(row, 3, cells)
                for row, formula in enumerate(formulas):
                    sheet.write_formula(row, 1, "=" + formula, None, "")
                for row in range(4):
                    sheet.write_formula(row, 7, f"=40+A{row + 1}" if row else "=-100+A1", None, "")
                for name, cells in NAMES.items():
                    book.define_name(f"{sheet.name}!{name}", f"={sheet.name}!{cells}")


def test_random_models_agree_with_libreoffice(tmp_path, seed=0):
    rng, inputs = random.Random(seed), np.random.default_rng(seed).normal(1, 2.5, (TRIALS, INPUTS))
    models = [
        [expression(rng, rng.choice(NUMBERS), row, 2) for row in range(1, FORMULAS + 1)]
        for _ in range(MODELS)
    ]
    write(tmp_path / "m.xlsx", models, inputs)
    theirs = openpyxl.load_workbook(recalculated([tmp_path / "m.xlsx"], tmp_path)[0], data_only=True)
    book, differences, numbers = ModelBook.read(tmp_path / "m.xlsx"), [], 0
    for index, formulas in enumerate(models):
        given = {(f"m{index}t0x", row + 1, 1): values for row, values in enumerate(inputs.T)}
        program = Program(
            FormulaGraph(book, given=given), [(f"m{index}t0x", row + 1, 2) for row in range(FORMULAS)]
        )
        ours = program.run(TRIALS, given)
        for trial in range(TRIALS):
            for row, formula in enumerate(formulas):
                cell = theirs[f"m{index}t{trial}x"].cell(row + 1, 2)
                value = (
                    openpyxl.utils.datetime.to_excel(cell.value)
                    if cell.is_date and cell.data_type != "e"
                    else cell.value
                )
                expected = np.nan if isinstance(value, str) else float(value)
                numbers += np.isfinite(expected)
                if ours[row, trial] != pytest.approx(expected, rel=1e-6, abs=1e-7, nan_ok=True):
                    differences.append((index, trial, row + 1, formula, ours[row, trial], cell.value))
                    break  # The later ones may only follow from it.
    assert differences == []
    assert numbers > 0.6 * MODELS * TRIALS * FORMULAS
