"""The cells of one sheet of a saved workbook."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from openpyxl.formula.translate import Translator
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from xlrisk.templates.editing.package import Package, child
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.references import area_of

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Worksheet:
    """It is saved again only if `changed` is set."""

    def __init__(self, package: Package, part: str) -> None:
        self._package, self.part, self.root = package, part, package.read(part)
        self.changed = False
        self.cells: dict[tuple[int, int], Element] = {}
        self._rows: dict[int, Element] = {}
        row = -1
        for line in child(self.root, "sheetData"):
            row, column = int(line.get("r", row + 2)) - 1, -1
            self._rows[row] = line
            for cell in line.findall("c"):
                column = xl_cell_to_rowcol(cell.attrib["r"])[1] if cell.get("r") else column + 1
                self.cells[row, column] = cell
        self._unshare()

    def formulas(self) -> Iterator[tuple[Area, Element]]:
        """Each formula and the cells that it fills, as an area without a sheet."""
        for (row, column), cell in self.cells.items():
            if (formula := cell.find("f")) is not None:
                ref = formula.get("ref")
                yield area_of(ref, "") if ref else Area("", row, column), formula

    def within(self, area: Area) -> list[Element]:
        return [self.cells[at] for at in area.places() if at in self.cells]

    def cell(self, row: int, column: int) -> Element:
        """A new cell takes its row's or its column's format, as it would if it were typed in."""
        self.changed = True
        if (row, column) not in self.cells:
            line = self._rows.setdefault(row, Element("row"))
            styles = [line.get("s")] if line.get("customFormat") in ("1", "true") else []
            for span in self.root.iterfind("cols/col"):
                if int(span.attrib["min"]) <= column + 1 <= int(span.attrib["max"]):
                    styles.append(span.get("style"))
            self.cells[row, column] = Element("c", s=next(filter(None, styles), "0"))
        return self.cells[row, column]

    def clear(self, area: Area) -> None:
        self.changed = True
        for cell in self.within(area):
            style = cell.get("s", "0")
            cell.clear()
            cell.set("s", style)

    def close(self) -> None:
        if not self.changed:
            return
        for row, line in self._rows.items():
            del line[:]
            line.attrib.pop("spans", None)
            line.set("r", str(row + 1))
        for (row, column), cell in sorted(self.cells.items()):
            cell.set("r", xl_rowcol_to_cell(row, column))
            self._rows[row].append(cell)
        child(self.root, "sheetData")[:] = [self._rows[row] for row in sorted(self._rows)]
        last = xl_rowcol_to_cell(*map(max, zip((0, 0), *self.cells, strict=True)))
        child(self.root, "dimension", ("sheetPr",)).set("ref", f"A1:{last}")
        self._package.keep(self.part, self.root)

    def _unshare(self) -> None:
        """Excel stores a filled formula once, in a cell that may be about to be rewritten."""
        firsts: dict[str, Translator] = {}
        for at, cell in self.cells.items():
            formula = cell.find("f")
            if formula is not None and formula.get("t") == "shared":
                key, here = formula.attrib["si"], xl_rowcol_to_cell(*at)
                if formula.text:
                    firsts[key] = Translator(f"={formula.text}", here)
                else:
                    formula.text = firsts[key].translate_formula(here)[1:]
                formula.attrib.clear()


def forget_value(cell: Element) -> None:
    cell[:] = cell.findall("f")
    for key in ("t", "vm"):
        cell.attrib.pop(key, None)


def store_value(cell: Element, value: Any) -> None:
    """As the cell's content, or as the result of its formula."""
    forget_value(cell)
    has_formula = len(cell) > 0
    if isinstance(value, str) or value is None:
        text = _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", value or "")
        if has_formula:
            cell.set("t", "str")
            SubElement(cell, "v").text = text
        elif text:
            cell.set("t", "inlineStr")
            SubElement(SubElement(cell, "is"), "t", {"xml:space": "preserve"}).text = text
    elif isinstance(value, bool):
        cell.set("t", "b")
        SubElement(cell, "v").text = str(int(value))
    else:
        SubElement(cell, "v").text = repr(float(value)).removesuffix(".0")
