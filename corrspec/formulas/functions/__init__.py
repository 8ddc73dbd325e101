"""Excel's functions, in a file for each kind. `compiling/declaration.py` says how one is written."""

import pkgutil
from functools import cache
from importlib import import_module

from corrspec.formulas.compiling.declaration import FUNCTIONS, Function
from corrspec.formulas.functions.ironcalc_fallback import borrowed
from corrspec.formulas.syntax.tree import Call


@cache
def own_functions() -> dict[str, Function]:
    for module in pkgutil.walk_packages(__path__, f"{__name__}."):
        import_module(module.name)
    return FUNCTIONS


def excel_function(call: Call) -> Function | None:
    if "!" in call.written or call.is_from_an_add_in or call.written.lower().startswith("_xludf."):
        return None
    return own_functions().get(call.name) or borrowed(call.name)
