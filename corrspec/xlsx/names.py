"""The defined names that Excel allows."""

import re

_REFUSED = re.compile(r"([a-z]{1,3}\d+|r|c|rc|true|false)(\..*)?|((r|c|rc)\d|[\d.]|_xl).*", re.IGNORECASE)
_DOUBTFUL = re.compile(r"[rzlfw]\d*([csk]\d*)?|[csk]\d*|_.*|", re.IGNORECASE)
"""Mostly cells in some other language's R1C1 style."""


def legal_name(wanted: str, is_sip: bool = False) -> str:
    """As near to `wanted` as can be. Other programs find a SIP by its name, so that changes only if it must."""
    kept = "0123456789" + "." * is_sip
    name = "".join(own if (own.isalpha() and ord(own) < 0xFFFF) or own in kept else "_" for own in wanted)
    name = re.sub("_(x[0-9A-Fa-f]{4})_", r"_\1x_", name + "_")[:-1]  # Else an escape in the file format.
    if _REFUSED.fullmatch(name) or (name.lower().startswith("pm_") if is_sip else _DOUBTFUL.fullmatch(name)):
        return "SIP_" + name if is_sip else "_" + name
    return name
