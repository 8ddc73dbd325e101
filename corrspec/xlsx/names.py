"""The defined names that Excel allows."""

import re

# What Excel would take for a cell, in A1 style or in some language's R1C1 style.
_LIKE_A_CELL = re.compile(
    r"[a-z]{1,3}\d+|[rzlfw]\d*(?:[csk]\d*)?|[csk]\d*|true|false|(?:r|c|rc)\d.*", re.IGNORECASE
)


def legal_name(wanted: str, prefix: str, keeps_dots: bool = False) -> str:
    """As near to `wanted` as can be. It gets the `prefix` if it cannot start as it does."""
    kept = "0123456789" + "." * keeps_dots
    name = "".join(
        char if (char.isalpha() and ord(char) < 0xFFFF) or char in kept else "_" for char in wanted
    )
    name = re.sub("_(x[0-9A-Fa-f]{4})_", r"_\1x_", name + "_")[:-1]  # Else an escape in the file format.
    return prefix + name if not name[:1].isalpha() or _LIKE_A_CELL.fullmatch(name.partition(".")[0]) else name
