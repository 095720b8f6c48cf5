"""A saved workbook's sheets and names, open for editing."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

from xlrisk.errors import InputError
from xlrisk.templates.editing.package import WORKBOOK, Package, child
from xlrisk.templates.editing.styles import Styles
from xlrisk.templates.editing.worksheet import Worksheet

_BEFORE_NAMES = ("sheets", "functionGroups", "externalReferences")


class Workbook:
    def __init__(self, content: bytes) -> None:
        self.package = Package(content)
        if WORKBOOK not in self.package.parts or self.package.read(WORKBOOK).tag != "workbook":
            raise InputError("Open this workbook in Excel or Calc, save it, and try again.")
        self.root = self.package.edit(WORKBOOK)
        self.tabs = child(self.root, "sheets")
        self.names = child(self.root, "definedNames", _BEFORE_NAMES)
        self.styles = Styles(self.package.edit(self.package.linked(WORKBOOK, "styles")[0]))
        self._open: dict[str, Worksheet] = {}

    def tab(self, name: str) -> Element | None:
        return next((tab for tab in self.tabs if tab.attrib["name"].lower() == name.lower()), None)

    def link_of(self, name: str) -> tuple[Element, str]:
        (key,) = (tab.attrib["r:id"] for tab in self.tabs if tab.attrib["name"] == name)
        return next(pair for pair in self.package.links(WORKBOOK) if pair[0].get("Id") == key)

    def sheet(self, name: str) -> Worksheet:
        part = self.link_of(name)[1]
        if part not in self._open:
            self._open[part] = Worksheet(self.package, part)
        return self._open[part]

    def sheets_holding(self, *marks: bytes) -> Iterator[tuple[str, Worksheet]]:
        """A large sheet of plain data is not even parsed."""
        for name in [tab.attrib["name"] for tab in self.tabs]:
            link, part = self.link_of(name)
            holds = part in self._open or any(mark in self.package.parts[part] for mark in marks)
            if holds and link.attrib["Type"].endswith("/worksheet"):
                yield name, self.sheet(name)

    def tables(self) -> Iterator[tuple[str, Element]]:
        """Excel's tables, each with its sheet."""
        for name in [tab.attrib["name"] for tab in self.tabs]:
            for part in self.package.linked(self.link_of(name)[1], "table"):
                yield name, self.package.read(part)

    def name(self, name: str) -> Element | None:
        shared = (entry for entry in self.names if entry.get("localSheetId") is None)
        return next(
            (entry for entry in shared if entry.attrib["name"].lower() == name.lower()), None
        )

    def define(self, name: str, reference: str) -> None:
        entry = self.name(name)
        if entry is None:
            entry = SubElement(self.names, "definedName", name=name)
            if name.startswith("xlrisk_"):
                entry.set("hidden", "1")
        entry.text = reference

    def to_bytes(self) -> bytes:
        for sheet in self._open.values():
            sheet.close()
        self.package.drop_calculation_chain()
        child(self.root, "calcPr", (*_BEFORE_NAMES, "definedNames")).set("fullCalcOnLoad", "1")
        return self.package.to_bytes()
