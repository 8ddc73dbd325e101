"""Crystal Ball's assumptions, which it keeps outside the formulas in a form that only it can read."""

import re

from corrspec.core.diagnostics import Findings, refusal
from corrspec.formulas.book import ModelBook


def warn_of_stored_assumptions(book: ModelBook, has_draws: bool, findings: Findings) -> None:
    names = (key for _, key in book.names)
    if not (book.sheet_named("CB_DATA_") or any(re.fullmatch("cb_[0-9a-f]{32}", name) for name in names)):
        return
    if not has_draws:
        raise refusal(
            "model",
            f"The only randomness in {book.path.name} is Crystal Ball's stored assumptions, which corrspec cannot read.",
            hint="Write them as functions, such as =CB.Normal(100, 10), or give a spec: corrspec simulate MODEL.xlsx SPEC.",
        )
    findings.warn(
        "stored-assumptions",
        f"{book.path.name} has traces of Crystal Ball's stored assumptions. If any is still meant, its cell stays fixed.",
        hint="Write it as a function, such as =CB.Normal(100, 10).",
    )
