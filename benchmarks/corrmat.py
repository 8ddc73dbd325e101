"""Planning a large RiskCorrmat, beside the same matrix from a table: python -m benchmarks.corrmat"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

import corrspec
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.formulas.book import ModelBook
from corrspec.workbook.importing.importer import import_model


def write_workbook(path: Path, size: int) -> None:
    loadings = np.random.default_rng(0).uniform(-0.5, 0.5, (size, 3))
    matrix = np.round(loadings @ loadings.T, 3)
    np.fill_diagonal(matrix, 1)
    with xlsxwriter.Workbook(path) as book:
        model, table = book.add_worksheet("Model"), book.add_worksheet("Matrix")
        book.define_name("Links", f"=Matrix!$A$1:{xl_rowcol_to_cell(size - 1, size - 1, True, True)}")
        for row in range(size):
            table.write_row(row, 0, matrix[row, : row + 1])
            model.write(row, 0, f"x{row}")
            model.write_formula(row, 1, f"=_xll.RiskNormal(0,1,_xll.RiskCorrmat(Links,{row + 1}))")
        model.write_formula(size, 1, f"=_xll.RiskOutput()+SUM(B1:B{size})")


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=400)
    size = parser.parse_args().size
    with tempfile.TemporaryDirectory() as folder:
        write_workbook(path := Path(folder, "model.xlsx"), size)
        names = [f"x{row}" for row in range(size)]
        text = "".join(f"{name} ~ Normal(0, 1)\n" for name in names)
        text += f'measure spearman\ncorr({", ".join(names)}) = table("{path.as_posix()}", "Matrix")'
        ways = (lambda: import_model(AddInWorkbook(ModelBook.read(path))), lambda: corrspec.compile(text))
        workbook, table = np.min([[seconds(way) for way in ways] for _ in range(2)], axis=0)
    print(
        f"{size} x {size}: RiskCorrmat {workbook:.2f} s, table {table:.2f} s of CPU, ratio {workbook / table:.2f}"
    )


if __name__ == "__main__":
    main()
