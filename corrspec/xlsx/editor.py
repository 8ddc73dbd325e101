"""Edits a copy of a workbook part by part. A part that is not edited keeps its bytes."""

import posixpath
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.dom import minidom

from corrspec.xlsx.contents import ErrorValue, Position, Value, position_of
from corrspec.xlsx.reader import Workbook

RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_KINDS = "application/vnd.openxmlformats-officedocument."
_BEFORE_CALCULATION = ("sheets", "functionGroups", "externalReferences", "definedNames")
_BEFORE_DIFFERENCES = ("cellXfs", "cellStyles")


def children(parent: Any, name: str) -> list[Any]:
    return [node for node in parent.childNodes if node.localName == name]


def add(parent: Any, tag: str, text: str = "", before: Any = None, /, **attributes: object) -> Any:
    """A new child, with its parent's prefix."""
    document = parent.ownerDocument
    node = document.createElementNS(parent.namespaceURI, f"{parent.prefix}:{tag}" if parent.prefix else tag)
    for name, value in attributes.items():
        node.setAttribute(name, str(value))
    if text:
        node.appendChild(document.createTextNode(text))
    return parent.insertBefore(node, before)


def escaped(text: str) -> str:
    """With the characters that XML cannot hold written as Excel writes them."""
    unsafe = r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
    return re.sub(unsafe, lambda found: f"_x{ord(found[0]):04X}_", text)


def stored(value: Value) -> tuple[str, str]:
    """The type and text of a formula's result."""
    if isinstance(value, ErrorValue):
        return "e", value.text
    if isinstance(value, str):
        return "str", escaped(value)
    return ("b", str(int(value))) if isinstance(value, bool) else ("n", repr(float(value)).removesuffix(".0"))


class Editor:
    def __init__(self, book: Workbook) -> None:
        self._book, self._package = book, book.package
        self._main = next(iter(self._package.related("", "officeDocument")), "xl/workbook.xml")
        self._folder, name = posixpath.split(self._main)
        self._edited: dict[str, Any] = {}
        self._added: dict[str, str] = {}
        self._dropped: set[str] = set()
        self._cells: dict[str, dict[Position, Any]] = {}
        self._workbook, self._types = self._root(self._main), self._root("[Content_Types].xml")
        self._relations = self._root(posixpath.join(self._folder, "_rels", name + ".rels"))

    @property
    def takes_macros(self) -> bool:
        return "macroEnabled.main" in self._types.toxml()

    def _root(self, part: str) -> Any:
        if (key := part.lower()) not in self._edited:
            next(self._package.growing(part))  # This refuses a DTD.
            with self._package.open(part) as file:
                self._edited[key] = minidom.parse(file)
        return self._edited[key].documentElement

    def free_part(self, pattern: str) -> str:
        """The first that is not in use, with a number for the braces."""
        number = 1
        while (part := posixpath.join(self._folder, pattern.format(number))) in self._package or (
            part in self._added
        ):
            number += 1
        self._added[part] = ""
        return part

    def put(self, part: str, text: str, kind: str = "") -> None:
        """A new part, or the next version of one."""
        if kind and not self._added.get(part):
            add(self._types, "Override", PartName="/" + part, ContentType=f"{_KINDS}{kind}+xml")
        self._added[part] = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n' + text

    def relate(self, part: str, kind: str, targets: Iterable[str]) -> None:
        """For a new part. The ids are rId1, rId2 and so on."""
        folder, name = posixpath.split(part)
        items = "".join(
            f'<Relationship Id="rId{number}" Type="{RELATIONS}/{kind}" Target="{posixpath.relpath(target, folder)}"/>'
            for number, target in enumerate(targets, start=1)
        )
        self.put(
            f"{folder}/_rels/{name}.rels",
            f'<Relationships xmlns="{self._relations.namespaceURI}">{items}</Relationships>',
        )

    def _attach(self, part: str, kind: str) -> str:
        used = {node.getAttribute("Id") for node in children(self._relations, "Relationship")}
        key = next(key for number in range(1, len(used) + 2) if (key := f"rId{number}") not in used)
        target = posixpath.relpath(part, self._folder or ".")
        add(self._relations, "Relationship", Id=key, Type=f"{RELATIONS}/{kind}", Target=target)
        return key

    def add_sheet(self, title: str) -> str:
        """Returns its part. It comes last, since names count their sheets by position."""
        part, (sheets,) = self.free_part("worksheets/sheet{}.xml"), children(self._workbook, "sheets")
        number = 1 + max(int(node.getAttribute("sheetId") or 0) for node in children(sheets, "sheet"))
        link = {"xmlns:r": RELATIONS} if self._workbook.getAttribute("xmlns:r") != RELATIONS else {}
        add(sheets, "sheet", name=title, sheetId=number, **link, **{"r:id": self._attach(part, "worksheet")})
        return part

    def add_name(self, name: str, definition: str, is_hidden: bool = False) -> None:
        names = _section(self._workbook, "definedNames", _BEFORE_CALCULATION)
        add(names, "definedName", definition, name=name, **({"hidden": 1} if is_hidden else {}))

    def add_styles(self, formats: Iterable[tuple[bool, bool, int]]) -> tuple[int, int]:
        """Each is bold or not, on the right or not, and a number format. Returns the first, and a rule's red."""
        parts = [part for part in self._package.related(self._main, "styles") if part in self._package]
        if not parts:
            parts = [self.free_part("styles{}.xml")]
            self.put(parts[0], "none", "spreadsheetml.styles")
            self._attach(parts[0], "styles")
            self._edited[parts[0].lower()] = minidom.parseString(
                f'<styleSheet xmlns="{self._workbook.namespaceURI}"><fonts><font/></fonts><fills><fill/></fills>'
                "<borders><border/></borders><cellXfs><xf/></cellXfs></styleSheet>"
            )
        root = self._root(parts[0])
        (fonts,), (styles,) = children(root, "fonts"), children(root, "cellXfs")
        bold, first = len(children(fonts, "font")), len(children(styles, "xf"))
        font = fonts.appendChild(children(fonts, "font")[0].cloneNode(True))
        if not children(font, "b"):
            add(font, "b", "", font.firstChild)
        for is_bold, is_right, number in formats:
            own = {"numFmtId": number, "fontId": bold * is_bold, "fillId": 0, "borderId": 0}
            style = add(styles, "xf", **own, applyFont=1, applyNumberFormat=1, applyAlignment=1)
            add(style, "alignment", horizontal="right" if is_right else "general")
        rules = _section(root, "dxfs", _BEFORE_DIFFERENCES)
        red = add(rules, "dxf")
        add(add(red, "font"), "color", rgb="FFFFFFFF")
        add(add(add(red, "fill"), "patternFill"), "bgColor", rgb="FFC00000")
        for parent, name in ((fonts, "font"), (styles, "xf"), (rules, "dxf")):
            parent.setAttribute("count", str(len(children(parent, name))))
        return first, len(children(rules, "dxf")) - 1

    def calculate_on_load(self) -> None:
        """Automatically, and with Data Tables. Excel makes a new calculation chain."""
        settings = _section(self._workbook, "calcPr", _BEFORE_CALCULATION)
        settings.setAttribute("fullCalcOnLoad", "1")
        _remove(settings, "calcMode")
        self._dropped |= {part.lower() for part in self._package.related(self._main, "calcChain")}
        for parent, attribute in ((self._relations, "Type"), (self._types, "ContentType")):
            for node in list(parent.childNodes):
                if node.attributes and "calcChain" in node.getAttribute(attribute):
                    parent.removeChild(node)

    def set_formula(self, sheet: str, position: Position, address: str, text: str) -> None:
        """An array formula stays one. The caller writes out every cell of a shared formula, or none."""
        cell = self._cell(sheet, position, address)
        old = next(iter(children(cell, "f")), None)
        is_array = old is not None and old.getAttribute("t") == "array"
        kept = {"t": "array", "ref": old.getAttribute("ref")} if old is not None and is_array else {}
        for node in children(cell, "f"):
            cell.removeChild(node)
        add(cell, "f", text, cell.firstChild, **kept)
        self.set_result(sheet, position, address, None)

    def set_constant(self, sheet: str, position: Position, address: str, value: Value) -> None:
        cell = self._cell(sheet, position, address)
        for node in children(cell, "f"):
            cell.removeChild(node)
        _remove(cell, "cm")
        self.set_result(sheet, position, address, None if isinstance(value, str) else value)
        if isinstance(value, str):
            cell.setAttribute("t", "inlineStr")
            add(add(cell, "is", "", cell.firstChild), "t", escaped(value), **{"xml:space": "preserve"})

    def set_result(self, sheet: str, position: Position, address: str, value: Value | None) -> None:
        cell = self._cell(sheet, position, address)
        for node in (*children(cell, "v"), *children(cell, "is")):
            cell.removeChild(node)
        _remove(cell, "t")
        _remove(cell, "vm")
        if value is not None:
            kind, text = stored(value)
            add(cell, "v", text, next(iter(children(cell, "extLst")), None))
            if kind != "n":
                cell.setAttribute("t", kind)

    def _cell(self, sheet: str, position: Position, address: str) -> Any:
        """Column 0 stands for a row."""
        (data,) = children(self._root(self._book.worksheets[sheet].part), "sheetData")
        if sheet not in self._cells:
            self._cells[sheet] = _by_position(data)
        cells, (row, column) = self._cells[sheet], position
        if (row, 0) not in cells:
            later = min((key for key in cells if key[0] > row), default=(0, 0))
            cells[row, 0] = add(data, "row", "", cells.get(later), r=row)
        if position not in cells:
            later = min((key for key in cells if key[0] == row and key[1] > column), default=(0, 0))
            cells[position] = add(cells[row, 0], "c", "", cells.get(later), r=address)
            _remove(cells[row, 0], "spans")
        return cells[position]

    def save(self, path: Path) -> None:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in dict.fromkeys([*self._package.parts, *self._added]):
                if (key := part.replace("\\", "/").lstrip("/").lower()) in self._edited:
                    archive.writestr(part, self._edited[key].toxml("UTF-8", standalone=True))
                elif part in self._added:
                    archive.writestr(part, self._added[part])
                elif key not in self._dropped:
                    with self._package.open(part) as file:
                        archive.writestr(part, file.read())


def _remove(node: Any, attribute: str) -> None:
    if node.hasAttribute(attribute):
        node.removeAttribute(attribute)


def _section(root: Any, name: str, after: tuple[str, ...]) -> Any:
    if found := children(root, name):
        return found[0]
    return add(root, name, "", [node for node in root.childNodes if node.localName in after][-1].nextSibling)


def _by_position(data: Any) -> dict[Position, Any]:
    """A row or cell without an address follows the one before it."""
    found, number = {}, 0
    for row in children(data, "row"):
        number, column = int(row.getAttribute("r") or number + 1), 0
        row.setAttribute("r", str(number))
        found[number, 0] = row
        for cell in children(row, "c"):
            column = position_of(address)[1] if (address := cell.getAttribute("r")) else column + 1
            found[number, column] = cell
    return found
