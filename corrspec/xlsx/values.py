"""From the file's spelling of a value to the value: escapes, shared and rich text, and dates."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from corrspec.xlsx.contents import ErrorValue, Value
from corrspec.xlsx.package import Damage, Package, namespace

_ESCAPES = re.compile(r"(?:_x[0-9A-Fa-f]{4}_)+")
_NOT_A_CODE = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]', re.IGNORECASE)
# Those from 27 to 36, and from 50, are the East Asian and Thai ones.
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)}


def unescaped(text: str) -> str:
    """_x000D_ stands for a UTF-16 unit, and _x005F_ for an underscore that would start such an escape."""
    if "_x" not in text:
        return text
    return _ESCAPES.sub(
        lambda run: bytes.fromhex(re.sub("[_x]", "", run[0])).decode("utf-16-be", "replace"), text
    )


def rich_text(item: Element, space: str) -> str:
    """Of a shared or inline string, without its phonetic guide. `space` is the namespace."""
    text = unescaped(item.findtext(space + "t") or "")
    for run in item.findall(space + "r"):
        text += unescaped(run.findtext(space + "t") or "")
    return text


class SharedStrings:
    """Read only as far as they are asked for, so that a look at a large workbook's first rows is quick."""

    def __init__(self, package: Package, part: str) -> None:
        self._known: list[str] = []
        self._rest = _string_batches(package, part)

    def __getitem__(self, index: int) -> str:
        while not 0 <= index < len(self._known):
            if (batch := next(self._rest, None)) is None:
                raise Damage("a cell's text is missing")
            self._known += batch
        return self._known[index]


def _string_batches(package: Package, part: str) -> Iterator[list[str]]:
    for root, is_whole in package.growing(part):
        space, items = namespace(root), finished_children(root, is_whole)
        yield [rich_text(item, space) for item in items if item.tag == space + "si"]


def finished_children(parent: Element, is_whole: bool) -> list[Element]:
    """Takes them out of a growing tree. The last child may still be open."""
    end = None if is_whole else -1
    children = parent[:end]
    del parent[:end]
    return children


def _own_formats(styles: Element) -> dict[int, str]:
    return {
        int(item.get("numFmtId", 0)): item.get("formatCode", "")
        for item in styles.iterfind("{*}numFmts/{*}numFmt")
    }


def number_formats(styles: Element) -> dict[str, str]:
    """By style, spelled as in a cell's `s`. General is left out."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    codes = BUILTIN_FORMATS | _own_formats(styles)
    listed = (codes.get(int(style.get("numFmtId", 0))) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index): code for index, code in enumerate(listed) if code and code != "General"}


def date_styles(styles: Element) -> frozenset[str]:
    """The styles that show a number as a date or time, spelled as in a cell's `s`."""
    codes = _own_formats(styles)
    dates = (_DATE_FORMATS - codes.keys()) | {key for key, code in codes.items() if is_date_format(code)}
    return frozenset(
        str(index)
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if int(style.get("numFmtId", 0)) in dates
    )


def emphasising_styles(styles: Element) -> frozenset[str]:
    """Those that are bold or have a fill, spelled as in a cell's `s`. The first two fills are Excel's own, and plain."""
    bold = {
        str(index)
        for index, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(mark.get("val") not in ("0", "false") for mark in font.iterfind("{*}b"))
    }
    return frozenset(
        str(index)
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("fontId") in bold or style.get("fillId", "0") not in ("0", "1")
    )


def is_date_format(code: str) -> bool:
    return bool(re.search("[dmhys]", _NOT_A_CODE.sub("", code).partition(";")[0], re.IGNORECASE))


def saved_value(kind: str, text: str, date1904: bool) -> Value | None:
    """`kind` is a cell's `t`, for any but a shared string."""
    if kind in ("str", "inlineStr"):
        return unescaped(text)
    if not (text := text.strip()):
        return None
    if kind == "n":
        number = float(text)
        return number if number - number == 0 else ErrorValue("#NUM!")
    if kind == "b":
        return text.lower() not in ("0", "false")
    if kind == "d":
        return _serial_number(text, date1904)
    return ErrorValue(text) if kind == "e" else text


def _serial_number(iso_date: str, date1904: bool) -> float:
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601, to_excel

    return float(to_excel(from_ISO8601(iso_date), MAC_EPOCH if date1904 else WINDOWS_EPOCH))
