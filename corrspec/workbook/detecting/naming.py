"""Names for the columns of an imported model."""

import re
from collections.abc import Iterable

from corrspec.core.names import name_key, tidy
from corrspec.formulas.addresses import Address, Area, Key, area_of
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.workbook.detecting.flow import copied_cell
from corrspec.workbook.detecting.labels import TRIAL, UP, is_unit, labels_of, moved

_LONGEST = 80
_FURTHEST_LABEL = 60
_MOST_COPIES = 8


class Namer:
    def __init__(self, graph: FormulaGraph, taken: Iterable[str] = ()) -> None:
        self._book = graph.book
        self._taken = set(map(name_key, taken))
        self._graph, self._labels = graph, labels_of(graph)
        self._heads = {head for table in graph.tables for head in table.heads.addresses()}
        self._copies: dict[str, int] = {}
        self._repeated: set[str] = set()
        self.names_of = self._labels.names_of

    def name(self, stated: str, address: Address) -> str:
        """The stated name, or else a defined name, or else the neighbouring label, made unique."""
        defined = self.names_of.get(area_of(address), [""])[0]
        return self._unique(
            _cleaned(stated) or _cleaned(defined) or self._label(address) or _cleaned(str(address))
        )

    def full_name(self, stated: str, address: Address) -> str:
        """The stated name, or else a defined name, or else the labels of its row and column, made unique."""
        if given := _cleaned(stated) or _cleaned(self.names_of.get(area_of(address), [""])[0]):
            return self._unique(given)
        words = self._words(address)
        if not words or name_key(words) in self._taken:
            return self._unique(_name_with_place(words, str(address)))
        return self._unique(words)

    def description(self, address: Address, name: str) -> str:
        """The labels and the cell, as "Return, Year 2 (Model!C4)", if the released name says too little."""
        label, words = self._label(address), self._words(address)
        if name in (label, _cleaned(str(address))):
            says_little = (
                name in self._repeated or is_unit(name) or name_key(words) not in ("", name_key(name))
            )
        else:
            says_little = name in self._repeated or re.sub(r" \d+$", "", name) == label
        return _name_with_place(words, str(address)) if says_little else ""

    def series_name(self, area: Area) -> str:
        words = self._shared_words(area)
        is_free = words and name_key(words) not in self._taken
        return self._unique(words if is_free else _name_with_place(words, str(area)))

    def block_name(self, cells: Iterable[Key]) -> str:
        """Such as "Step (Sheet1!B2:B10001)". The range is the smallest that holds those on the first sheet."""
        cells = list(cells)
        sheet = cells[0][0]
        _, rows, columns = zip(*(cell for cell in cells if cell[0] == sheet), strict=True)
        area = Area(sheet, min(rows), min(columns), max(rows), max(columns))
        return self._unique(_name_with_place(self._shared_words(area) or "Draws", str(area)))

    def _shared_words(self, area: Area) -> str:
        ends = [self._labels.both(end) for end in (area.first, area.last)]
        shared = [one.text for one, other in zip(*ends, strict=True) if one == other and not one.is_step]
        return _cleaned(self.names_of.get(area, [""])[0] or ", ".join(filter(None, shared)))

    def _unique(self, stem: str) -> str:
        name, key = stem, name_key(stem)
        while name_key(name) in self._taken:
            self._copies[key] = self._copies.get(key, 1) + 1
            name = f"{stem} {self._copies[key]}"
        if name != stem:
            self._repeated |= {stem, name}
        self._taken.add(name_key(name))
        return name

    def _words(self, cell: Key) -> str:
        """A cell that only shows another goes by that one's name, if it heads a Data Table or has no label."""
        words = ""
        for _ in range(_MOST_COPIES):
            own = _cleaned(self.names_of.get(area_of(cell), [""])[0]) or _shortened(self._labels.of(cell))
            is_head = cell in self._heads or TRIAL.fullmatch(own)
            if own and (not is_head or area_of(cell) in self.names_of):
                return own
            if is_head:  # What stands to its left heads the table's axis.
                above = self._labels.beside(cell, UP)
                is_close = isinstance(self._book.values.get(moved(cell, UP)), str)
                words = words or (_cleaned(above.text) if is_close else "")
            if (source := copied_cell(self._graph, cell)) is None:
                return words or own
            cell = source
        return words

    def _label(self, address: Address) -> str:
        leftward = (
            address._replace(column=address.column - step)
            for step in range(1, min(address.column, _FURTHEST_LABEL))
        )
        upward = (
            address._replace(row=address.row - step) for step in range(1, min(address.row, _FURTHEST_LABEL))
        )
        texts = (self._book.values.get(cell) for cells in (leftward, upward) for cell in cells)
        # A unit such as $ or % often stands between a label and its cell.
        return next(
            (_cleaned(text) for text in texts if isinstance(text, str) and re.search(r"[^\W\d]", text)), ""
        )


def _name_with_place(words: str, place: str) -> str:
    return _cleaned(f"{words[: _LONGEST - len(place) - 3].rstrip()} ({place})" if words else place)


def _shortened(words: str) -> str:
    """The end is kept, since it tells a cell from its neighbours."""
    return _cleaned(words if len(words) <= _LONGEST else f"{words[: _LONGEST - 23]}...{words[-20:]}")


def _cleaned(text: str) -> str:
    return tidy(re.sub("[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", text.replace("`", "'")))[:_LONGEST].rstrip(
        ": "
    )
