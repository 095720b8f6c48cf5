"""An open workbook, read through xlwings' object model. It serves Windows and the Mac alike."""

import bisect
import re
import sys
from collections.abc import Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any, cast

from xlrisk.udfs.excel.values import range_values

from xlrisk.inputs import limits
from xlrisk.inputs.cells.dates import EPOCH, EPOCH_1904
from xlrisk.inputs.cells.grid import Rows
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.snapshot import Snapshot

ON_MAC = sys.platform == "darwin"
_CHEAP_TO_READ = 1_000_000  # cells


class Workbook:
    def __init__(self, book: Any) -> None:
        self.book, self.app = book, book.app
        self.sheets = {sheet.name: sheet for sheet in book.sheets}
        self._ranges: dict[Area, Any] = {}

    def cells(self, area: Area) -> Any:
        if area not in self._ranges:
            self._ranges[area] = self.sheets[area.sheet].range(area.cells)
        return self._ranges[area]

    def values(self, area: Area) -> list[list[Any]]:
        values = range_values(self.cells(area))
        rows = values if isinstance(values, list) else [[values]]
        return [list(row) for row in rows]

    def formulas(self, area: Area) -> list[list[str]]:
        """What the formula bar shows, so also the constants."""
        texts = self.cells(area).formula
        return [[texts]] if isinstance(texts, str) else [list(row) for row in texts]

    def names(self) -> dict[str, str]:
        return {name.name: name.refers_to for name in self.book.names}

    def snapshot(self) -> Snapshot:
        if self.app.calculation == "manual":
            self.app.calculate()  # or data that come from formulas might be yesterday's
        areas = {name: Area.parse(text) for name, text in self.names().items()}
        names = {name: area for name, area in areas.items() if area and area.sheet in self.sheets}
        # The raw name: xlwings' own would try to work out where OneDrive keeps the file.
        location = Path(self.book.fullname if ON_MAC else self.book.api.FullName)
        sheets = cast("dict[str, Rows]", _Sheets(self))
        epoch = EPOCH_1904 if native(self.book, "Date_1904" if ON_MAC else "Date1904") else EPOCH
        return Snapshot(names, sheets, location.parent if location.is_absolute() else None, epoch)

    def filled(self, sheet: str) -> Area:
        """From A1 to the last content. The used range also counts a stray format, however far away."""
        last = self.sheets[sheet].used_range.last_cell
        used = Area(sheet, 0, 0, last.row, last.column)
        if used.rows * used.columns <= _CHEAP_TO_READ:
            return used

        def is_empty(top: int, left: int) -> bool:  # COUNTA, because Find skips filtered rows
            rest = self.cells(Area(sheet, top, left, used.rows - top, used.columns - left))
            if ON_MAC:
                return not self.app.api.evaluate(name=f"COUNTA({rest.get_address(external=True)})")
            return not self.app.api.WorksheetFunction.CountA(rest.api)

        rows = bisect.bisect_left(range(used.rows), True, key=lambda top: is_empty(top, 0))
        columns = bisect.bisect_left(range(used.columns), True, key=lambda left: is_empty(0, left))
        return Area(sheet, 0, 0, max(rows, 1), max(columns, 1))


class _Sheets(Mapping[str, Rows]):
    """Each is read when it is first wanted, so the user's own sheets cost nothing."""

    def __init__(self, workbook: Workbook) -> None:
        self._workbook = workbook
        self._read: dict[str, Rows] = {}

    def __getitem__(self, name: str) -> Rows:
        if name not in self._read:
            area = self._workbook.filled(name)
            limits.check_cells(area.rows, area.columns, f"The {name} sheet")
            self._read[name] = self._workbook.values(area)
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._workbook.sheets

    def __iter__(self) -> Iterator[str]:
        return iter(self._workbook.sheets)

    def __len__(self) -> int:
        return len(self._workbook.sheets)


def area_of(sheet: str, cells: Any) -> Area:
    return Area(sheet, cells.row - 1, cells.column - 1, *cells.shape)


def native(owner: Any, path: str) -> Any:
    """A property that xlwings does not wrap, by its name on Windows, such as "EntireRow.Hidden"."""
    return attrgetter(_on_a_mac(path))(owner.api).get() if ON_MAC else attrgetter(path)(owner.api)


def set_native(owner: Any, path: str, value: Any) -> None:
    if ON_MAC:
        attrgetter(_on_a_mac(path))(owner.api).set(value)
    else:
        parent, _, name = f"api.{path}".rpartition(".")
        setattr(attrgetter(parent)(owner), name, value)


def _on_a_mac(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])", "_", name.replace("AutoFilter", "Autofilter")).lower()
