"""XLRisk, which shares @RISK's names but not all of their meanings."""

import re

from corrspec.addins.dialect import Dialect, Distribution, Meaning, beta_with_optional_ends, plain
from corrspec.addins.dialects import risk, risk_matrices
from corrspec.formulas.book import ModelBook
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax.tree import Call

SHEET = "XLRisk"


_OWN = {"LOGNORM": plain("Lognormal", ("mu", "sigma")), "BETA": Distribution("nnoo", beta_with_optional_ends)}
_HELPERS = {
    "ISVALIDCORRMAT": risk_matrices.validity,
    "CORRECTCORRMAT": risk_matrices.correction,
    "SCORREL": risk_matrices.rank_correlation,
}


def _read(call: Call, short: str) -> Meaning | None:
    if short in _HELPERS:
        return _HELPERS[short](call)
    return risk.drawn(call, _OWN[short]) if short in _OWN else risk.DIALECT.read(call, short)


def owns(book: ModelBook, call: Call) -> bool:
    owner = call.written.rpartition("!")[0]
    if not owner:
        if (
            call.name == "RISKLOGNORM"
            and not call.written.startswith("_xll.")
            and any("xlrisk" in file.lower() for file in book.linked_files)
        ):
            raise Unsupported(
                "RiskLognorm could be @RISK's (mean, sd) or XLRisk's (mu, sigma), since the workbook links to XLRisk."
            )
        return False
    if link := re.fullmatch(r"\[(\d+)\]", owner):
        owner = "".join(book.linked_files[int(link[1]) - 1 : int(link[1])]) or "XLRisk"
    if "risk" not in re.split(r"[\\/]", owner)[-1].lower():
        raise Unsupported(f"{call.bare_name} belongs to {owner}, which is neither @RISK nor XLRisk.")
    return "xlrisk" in owner.lower()


DIALECT = Dialect("XLRisk", "RISK", _read)
