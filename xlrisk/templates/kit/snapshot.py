"""What a host or a file tells us of a workbook: its named ranges and its cells' values."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs import limits
from xlrisk.inputs.cells.dates import EPOCH
from xlrisk.inputs.cells.grid import CellError, Rows, is_blank
from xlrisk.inputs.files.opening import read_bytes
from xlrisk.templates.kit.areas import Area

LAYOUT = "xlrisk_layout"  # the name of the record of the results' cells


@dataclass(frozen=True)
class Snapshot:
    names: dict[str, Area]
    sheets: dict[str, Rows]  # each from cell A1
    folder: Path | None = None  # where the workbook is saved
    epoch: pd.Timestamp = EPOCH  # its day 0

    def area(self, name: str) -> Area | None:
        return next((a for key, a in self.names.items() if key.lower() == name.lower()), None)

    def cell(self, sheet: str, row: int, column: int) -> Any:
        rows = self.sheets[sheet]
        value = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
        return None if is_blank(value) else value

    def values(self, area: Area) -> np.ndarray:
        """An array of objects, with None for an empty cell. A formula that shows "" is not empty,
        unless the workbook has no record of its layout and its results are known by what they show."""
        cells = np.full(area[3:], None, dtype=object)
        for row, line in enumerate(self.sheets[area.sheet][area.top : area.bottom + 1]):
            part = line[area.left : area.right + 1]
            cells[row, : len(part)] = part
        if self.area(LAYOUT) is None:
            cells[cells == ""] = None
        return cells

    def value(self, name: str) -> Any:
        area = self.area(name)
        if area is None:
            raise InputError(
                f"The named cell {name} is missing from this workbook. Undo its deletion, or "
                "start again from the template."
            )
        return self.cell(area.sheet, area.top, area.left)

    def rows(self, sheet: str) -> Rows:
        if sheet not in self.sheets:
            raise InputError(f'This workbook has no sheet "{sheet}". Give the sheet its name back.')
        rows = trimmed(self.sheets[sheet])
        width = max(map(len, rows), default=0)
        limits.check_cells(len(rows), width, f"The {sheet} sheet")
        return [[*row, *[None] * (width - len(row))] for row in rows]


def of_file(path: Path) -> Snapshot:
    return of_bytes(read_bytes(path), path)


def of_bytes(content: bytes, path: Path) -> Snapshot:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(item.file_size for item in archive.infolist())
        if unpacked > 2 * limits.MOST_FILE_BYTES:
            raise InputError(f"{path.name} unpacks to {unpacked / 1e9:.1f} GB. Split it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about features that openpyxl would not save
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: _stored_rows(sheet) for sheet in workbook.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets many kinds through for a damaged file
        raise InputError(
            f"{path.name} is damaged, or is not an .xlsx or .xlsm workbook ({error}). Save it "
            "as .xlsx."
        ) from None
    areas = {name: Area.parse(entry.attr_text) for name, entry in workbook.defined_names.items()}
    names = {name: area for name, area in areas.items() if area and area.sheet in sheets}
    return Snapshot(names, sheets, path.absolute().parent, pd.Timestamp(workbook.epoch))


def trimmed(rows: Iterable[Sequence[Any]]) -> Rows:
    """Without the empty rows and columns that a stray formatted cell puts after the data."""
    kept: list[list[Any]] = []
    for number, row in enumerate(rows):
        length = len(row)
        while length and row[length - 1] in (None, ""):
            length -= 1
        if length:
            kept += [[] for _ in range(number - len(kept))]
            kept.append(list(row[:length]))
    return kept


def _stored_rows(worksheet: Any) -> Rows:
    worksheet.reset_dimensions()  # some programs state the wrong size
    return trimmed(row and [_stored(cell) for cell in row] for row in worksheet.iter_rows())


def _stored(cell: Any) -> Any:
    if isinstance(cell.value, dt.time | dt.timedelta):
        from openpyxl.utils.datetime import to_excel

        return to_excel(cell.value)
    return CellError(cell.value) if cell.data_type == "e" and cell.value else cell.value
