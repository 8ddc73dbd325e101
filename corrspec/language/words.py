"""Words that the parser must know without loading what they mean."""

FUNCTION_WORDS = frozenset(
    ("if", "min", "max", "sum", "mean", "npv", "irr", "round", "floor", "ceil", "at_most", "at_least")
) | {"abs", "exp", "ln", "log10", "sqrt", "sin", "cos", "pi", "cumsum", "cumprod", "table", "column", "cell"}
"""In their brackets, = compares. In a declaration any other call is a distribution, where = names a parameter."""

FAMILY_ARGUMENTS = {"fit": 0, "register": 1}
"""Where a family's bare name may stand as an argument. It is read as text, so that it needs no declaring."""
