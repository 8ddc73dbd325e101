"""The simulations that RiskSimtable and its like call for."""

from collections.abc import Iterable, Sequence

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core import limits
from corrspec.core.diagnostics import Findings, refusal
from corrspec.core.names import did_you_mean, join_words, name_key
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.evaluation.saved_values import shown
from corrspec.workbook.arguments import Arguments
from corrspec.workbook.detecting.naming import Namer

_MOST_SCENARIOS = 200
_MOST_LISTS_NAMED = 3


def scenario_names(workbook: AddInWorkbook, cells: Iterable[Key], findings: Findings) -> list[str]:
    """From the lists in these cells. Empty if there is none."""
    listed = [(Address(*cell), own.items) for cell in cells for own in workbook.calls(cell).scenarios]
    if not listed:
        return []
    arguments, namer, lists = Arguments(workbook), Namer(workbook.graph), []
    for cell, node in listed:
        try:
            items = [item for row in arguments.at_rest(node, cell).rows for item in row]
        except Unsupported as problem:
            raise workbook.book.refuse(cell, str(problem)) from None
        while items and items[-1] is None:
            items.pop()
        if not items:
            raise workbook.book.refuse(cell, "its list of simulations is empty.")
        lists.append((namer.full_name("", cell), items))
    count = min(len(items) for _, items in lists)
    limits.require_at_most(count, _MOST_SCENARIOS, "simulations in a list", workbook.book.place(listed[0][0]))
    if count < max(len(items) for _, items in lists):
        places = join_words([str(cell) for cell, _ in listed])
        findings.warn(
            "scenarios-left-out",
            f"The lists in {places} differ in length, so only the first {count} simulations run.",
        )
    return [
        f"{index + 1}: "
        + ", ".join(f"{name} = {shown(items[index])}" for name, items in lists[:_MOST_LISTS_NAMED])
        for index in range(count)
    ]


def scenario_number(names: Sequence[str], asked: str | None) -> int:
    """From 1. It may be asked for by its number or by its name."""
    if asked is None:
        return 1
    for number, name in enumerate(names, start=1):
        if name_key(asked) in (str(number), name_key(name), name_key(name.partition(": ")[2])):
            return number
    hint = did_you_mean(asked, names) or f"Give its number, from 1 to {len(names)}."
    raise refusal(
        "scenario", f"There is no scenario {asked}.", hint=hint if names else "This model has none."
    )
