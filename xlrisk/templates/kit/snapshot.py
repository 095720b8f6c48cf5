"""What a host or a file tells us of a workbook: its named ranges and its cells' values."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xlrisk.errors import InputError
from xlrisk.inputs import files
from xlrisk.inputs.cells import Rows, is_blank
from xlrisk.templates.kit.areas import Area


@dataclass(frozen=True)
class Snapshot:
    names: dict[str, Area]
    sheets: dict[str, Rows]  # each from cell A1
    folder: Path | None = None  # where the workbook is saved

    def area(self, name: str) -> Area | None:
        return next((a for key, a in self.names.items() if key.lower() == name.lower()), None)

    def cell(self, sheet: str, row: int, column: int) -> Any:
        rows = self.sheets[sheet]
        value = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
        return None if is_blank(value) else value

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
        return self.sheets[sheet]


def of_file(path: Path) -> Snapshot:
    workbook = files.open_workbook(path, files.read_bytes(path))
    areas = {name: Area.parse(entry.attr_text) for name, entry in workbook.defined_names.items()}
    sheets = {sheet.title: files.worksheet_rows(sheet) for sheet in workbook.worksheets}
    names = {name: area for name, area in areas.items() if area and area.sheet in sheets}
    return Snapshot(names, dict(sheets), path.absolute().parent)
