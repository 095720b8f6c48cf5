"""The values that a file keeps for formulas and charts. One that the Rebuild outdates must go."""

import math
import re
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from xlrisk.inputs.cells.grid import Rows
from xlrisk.templates.editing.package import local
from xlrisk.templates.editing.workbook import Workbook
from xlrisk.templates.editing.worksheet import forget_value
from xlrisk.templates.kit import references
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import plain_cell
from xlrisk.templates.kit.snapshot import Snapshot

Place = tuple[str, int, int]
_UNFORESEEABLE = ("indirect", "offset", "getpivotdata")  # their text does not say what they read


class Changes:
    """The cells and names that may differ from what the file's formulas last saw."""

    def __init__(self, before: Snapshot) -> None:
        self.written: dict[Place, Any] = {}  # what we know to be current
        self.names: set[str] = set()
        self._before = before
        self._rows: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(
            lambda: defaultdict(list)
        )  # by sheet and column, sorted

    def value(self, at: Place) -> Any:
        return self.written[at] if at in self.written else self._old(at)

    def write(self, area: Area, rows: Rows | None = None, surely: bool = False) -> None:
        """Without rows, the cells have no value. Unless `surely`, the same value is no change."""
        for row, column in area.places():
            at = (area.sheet, row, column)
            self.written[at] = new = rows and rows[row - area.top][column - area.left]
            if surely or not _same(self._old(at), None if new == "" else new):
                insort(self._rows[area.sheet.lower()][column], row)

    def touch(self, area: Area) -> bool:
        return any(
            area.left <= column <= area.right
            and bisect_left(rows, area.top) < bisect_left(rows, area.bottom + 1)
            for column, rows in self._rows[area.sheet.lower()].items()
        )

    def _old(self, at: Place) -> Any:
        return plain_cell(self._before.cell(*at)) if at[0] in self._before.sheets else None


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-13)  # Calc saves 15 digits
    return bool(old == new)


def forget_outdated(workbook: Workbook, changes: Changes) -> list[Area]:
    """Gives the formulas that read a changed cell, however indirectly. They now have no value, so
    a spreadsheet calculates them on opening. The rest keep theirs: they may be our next input."""
    meanings = _meanings(workbook)
    waiting = [
        (area._replace(sheet=name), sheet, _sources(formula, name, meanings))
        for name, sheet in workbook.sheets_holding(b"<f>", b"<f ")
        for area, formula in sheet.formulas()
        if (name, area.top, area.left) not in changes.written
    ]
    outdated: list[Area] = []
    found = -1
    while found < len(outdated):
        found, rest = len(outdated), []
        for area, sheet, (areas, names) in waiting:
            if not (names & {*changes.names, *_UNFORESEEABLE} or any(map(changes.touch, areas))):
                rest.append((area, sheet, (areas, names)))
                continue
            outdated.append(area)
            sheet.changed = True
            for cell in sheet.within(area):
                forget_value(cell)
            changes.write(area, surely=True)
        waiting = rest[::-1]  # so that a chain of formulas is quick in either direction
    return outdated


def update_charts(workbook: Workbook, changes: Changes, ranges: Iterable[Area]) -> None:
    """A series that starts where one of the ranges does takes its size, and every copy of cells
    in a chart is taken again. A pivot table is told to refresh itself."""
    sized = {area[:3]: area for area in ranges}
    for part in workbook.package.of_kind("chart+xml"):
        root = workbook.package.read(part)
        for source in [e for e in root.iter() if local(e) in ("numRef", "strRef")]:
            old = Area.parse(source[0].text or "")
            new = old and sized.get(old[:3], old)
            if new and (new != old or changes.touch(new)):
                source[0].text = new.reference
                for cache in (e for e in source if local(e).endswith("Cache")):
                    _refill(cache, [changes.value((new.sheet, *at)) for at in new.places()])
                workbook.package.keep(part, root)
    for part in workbook.package.of_kind("pivotCacheDefinition+xml"):
        workbook.package.edit(part).set("refreshOnLoad", "1")


def _refill(cache: Element, values: list[Any]) -> None:
    prefix, takes_text = cache.tag.removesuffix(local(cache)), local(cache) == "strCache"
    cache[:] = [part for part in cache if local(part) == "formatCode"]
    SubElement(cache, f"{prefix}ptCount", val=str(len(values)))
    for at, value in enumerate(values):
        if isinstance(value, float) or (takes_text and value):
            text = re.sub("[\0-\x1f]", " ", value) if isinstance(value, str) else f"{value:.16g}"
            SubElement(SubElement(cache, f"{prefix}pt", idx=str(at)), f"{prefix}v").text = text


def _meanings(workbook: Workbook) -> dict[str, list[str]]:
    """What each name and table stands for, on any sheet."""
    meanings = defaultdict(list)
    for entry in workbook.names:
        meanings[entry.attrib["name"].lower()].append(entry.text or "")
    for name, table in workbook.tables():
        reference = references.area_of(table.attrib["ref"], name).reference
        meanings[table.attrib["displayName"].lower()].append(reference)
    return meanings


def _sources(
    formula: Element, sheet: str, meanings: dict[str, list[str]]
) -> tuple[list[Area], set[str]]:
    areas, names, texts = [], set(), [formula.text or ""]
    if formula.get("t") == "dataTable":
        names.add(_UNFORESEEABLE[0])
    while texts:
        for token in references.tokens(texts.pop()):
            other = references.sheet_of(token)
            if other and ":" in other:  # a run of sheets
                names.add(_UNFORESEEABLE[0])
            elif token["cells"]:
                areas.append(references.area_of(token["cells"], other or sheet))
            elif (name := token["name"].lower()) not in names:
                names.add(name)
                texts += meanings.get(name, [])
    return areas, names
