"""A distribution's quantile as an Excel formula of its parameters' formulas."""

import re
from collections.abc import Sequence
from typing import Any

from corrspec.addins.dialect import Drawn
from corrspec.distributions.catalogue import find_family
from corrspec.language.construct import Term

_RANDBETWEEN = "IF({0}<={1},-INT(-{0})+INT((MAX(INT({1})+INT(-{0}),0)+1)*{u}),NA())"


class _Formula:
    """Stands for a parameter. A dialect that would compute with it, or test it, fails."""

    def __init__(self, text: str) -> None:
        self.text = text if re.fullmatch(r"[\w$.!]+", text) else f"({text})"

    def __str__(self) -> str:
        return self.text

    def __eq__(self, other: object) -> bool:
        raise TypeError

    def __bool__(self) -> bool:
        raise TypeError


def inverse(drawn: Drawn, arguments: Sequence[str], uniform: str) -> str | None:
    """None if Excel has no such formula. `arguments` are the texts of the call's, and empty if left out."""
    given = [_Formula(text) if text else None for text in arguments]
    if drawn.call.name == "RANDBETWEEN":
        return _RANDBETWEEN.format(*given, u=uniform)
    if any(
        kind not in "no" or (kind == "n" and not text)
        for (kind, _), text in zip(drawn.arguments, arguments, strict=True)
    ):
        return None
    try:
        family, *modifiers = drawn.terms(given)
    except (TypeError, ValueError, AttributeError):
        return None
    if not isinstance(family, Term) or (family.arguments and family.named):
        return None
    declared = find_family(family.name)
    stated: dict[str, Any] = dict(zip(declared.parameters, family.arguments, strict=False)) | family.named
    form = next((form for form in declared.excel if form.parameters == stated.keys()), None)
    if not form or not all(isinstance(value, _Formula | float | int) for value in stated.values()):
        return None
    values = {
        name: value if isinstance(value, _Formula) else _Formula(repr(float(value)))
        for name, value in stated.items()
    }
    if modifiers and modifiers[0].name == "truncate" and form.cdf:
        limits = modifiers.pop(0).named
        low, high = (
            f"IF(ISNUMBER({limits[side]}),{form.cdf.format(**values, x=limits[side])},{end})"
            if side in limits
            else end
            for side, end in (("min", "0"), ("max", "1"))
        )
        uniform = f"IF({low}<{high},{low}+({high}-{low})*{uniform},NA())"
    if any(modifier.name != "shift" for modifier in modifiers):
        return None
    valid, quantile = (text.format(**values, u=uniform) for text in (form.valid, form.ppf))
    quantile += "".join(f"+{modifier.arguments[0]}" for modifier in modifiers)
    return f"IF({valid},{quantile},NA())" if valid else f"({quantile})"
