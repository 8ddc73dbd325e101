"""How many formulas of workbooks that Excel saved give their saved value.

python -m benchmarks.excel_values FOLDER_OR_FILE... [--show N]
"""

import argparse
import time
from collections import Counter
from pathlib import Path

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.formulas.addresses import Address
from corrspec.formulas.book import ModelBook
from corrspec.formulas.evaluation.saved_values import shown
from corrspec.workbook.inspection import recalculated


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument(
        "--show", type=int, default=0, help="list this many formulas of each file that do not agree"
    )
    options = parser.parse_args()
    totals: Counter[str] = Counter()
    for path in (file for given in options.paths for file in (sorted(given.rglob("*.xlsx")) or [given])):
        start, check = time.perf_counter(), recalculated(AddInWorkbook(book := ModelBook.read(path)))
        failed = {book.anchors.get(item.cell, item.cell) for item in check.differences} | check.skipped.keys()
        borrowed = sum(
            any(function.is_borrowed for function in check.model.compiled(cell).shape.functions.values())
            for cell in book.formulas.keys() - failed
        )
        totals += Counter(
            formulas=len(book.formulas),
            agree=check.agreeing,
            differ=len(check.differences),
            borrowed=borrowed,
        )
        if failed:
            print(
                f"{path.name}: {len(check.differences)} differ and {len(check.skipped)} skipped, of {len(book.formulas)} ({time.perf_counter() - start:.1f} s)"
            )
        for item in check.differences[: options.show]:
            formula = book.formula_text(book.anchors.get(item.cell, item.cell))
            print(
                f"    {Address(*item.cell)} {formula[:150]}: {shown(item.computed)}, saved as {shown(item.saved)}"
            )
        for reason, cell in [*{reason: cell for cell, reason in check.skipped.items()}.items()][
            : options.show
        ]:
            print(f"    {Address(*cell)} {book.formula_text(cell)[:150]}: {reason}")
    formulas, agree = totals["formulas"], totals["agree"]
    print(
        f"{agree:,} of {formulas:,} agree ({agree / formulas:.2%}), and {agree - totals['borrowed']:,} without ironcalc "
        f"({(agree - totals['borrowed']) / formulas:.2%}). {totals['differ']:,} differ."
    )


if __name__ == "__main__":
    main()
