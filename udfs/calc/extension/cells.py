"""Finding cells and formulas in a document, and entering formulas again."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_FORMULA = 16  # com.sun.star.sheet.CellFlags
CONTENTS = 1 | 2 | 4 | _FORMULA
_REFERENCE = re.compile(
    r"(?:\$?('(?:[^']|'')+'|[^.'$:;()]+)\.)?(\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?)"
)


def at(document: Any, area: Sequence[Any]) -> Any:
    """The cells of an area: sheet, top, left, rows, columns."""
    sheet, top, left, rows, columns = area
    return document.Sheets[sheet].getCellRangeByPosition(
        left, top, left + columns - 1, top + rows - 1
    )


def area_of(cells: Any) -> list[Any]:
    place = cells.RangeAddress
    size = (place.EndRow - place.StartRow + 1, place.EndColumn - place.StartColumn + 1)
    return [cells.Spreadsheet.Name, place.StartRow, place.StartColumn, *size]


def address(cells: Any) -> str:
    return str(cells.AbsoluteName).replace("$", "")


def referred(document: Any, sheet: Any, text: str) -> Any:
    """The cells that a name or a plain reference in a formula on this sheet stands for, or None."""
    for names in (sheet.NamedRanges, document.NamedRanges):
        if names.hasByName(text):
            return names.getByName(text).getReferredCells()
    match = _REFERENCE.fullmatch(text)
    if match is None:
        return None
    name = match.group(1)
    if name:
        name = name[1:-1].replace("''", "'") if name[0] == "'" else name
        if not document.Sheets.hasByName(name):
            return None
        sheet = document.Sheets.getByName(name)
    return sheet.getCellRangeByName(match.group(2))


def is_one_cell(cells: Any) -> bool:
    return cells is not None and bool(cells.supportsService("com.sun.star.sheet.SheetCell"))


def formula_cells(
    document: Any, but: Sequence[Sequence[Any]] = ()
) -> Iterator[tuple[Any, int, int, str]]:
    """Sheet, row, column and text of each formula. It reads no value, so it starts no calculation."""
    for sheet in document.Sheets:
        for block in sheet.queryContentCells(_FORMULA):
            for part in without(area_of(block), but) if but else [None]:
                cells = at(document, part) if part else block
                place = cells.RangeAddress
                for row, line in enumerate(cells.getFormulaArray(), place.StartRow):
                    for column, formula in enumerate(line, place.StartColumn):
                        yield sheet, row, column, formula


def whole_formula(sheet: Any, cell: Any) -> Any:
    """The cell, or the whole array that it is part of."""
    cursor = sheet.createCursorByRange(cell)
    if cell.getFormula().startswith("{"):
        cursor.collapseToCurrentArray()
    return sheet.getCellRangeByName(cursor.AbsoluteName)


def enter(cells: Any, formula: str) -> None:
    if formula.startswith("{"):
        cells.setArrayFormula(formula[1:-1])
    else:
        cells.getCellByPosition(0, 0).setFormula(formula)


@contextmanager
def unnoticed(document: Any) -> Iterator[None]:
    """For changes that change nothing: no undo step, and no "modified" mark."""
    modified, undo = document.isModified(), document.getUndoManager()
    undo.lock()
    read_only_was_editable = document.IsChangeReadOnlyEnabled
    document.IsChangeReadOnlyEnabled = True
    try:
        yield
    finally:
        document.IsChangeReadOnlyEnabled = read_only_was_editable
        undo.unlock()
        if document.isModified() != modified:
            document.setModified(modified)


@contextmanager
def calculating(document: Any, automatically: bool) -> Iterator[None]:
    setting = document.isAutomaticCalculationEnabled()
    document.enableAutomaticCalculation(automatically)
    try:
        yield
    finally:
        document.enableAutomaticCalculation(setting)


def is_spreadsheet(document: Any) -> bool:
    return bool(document.supportsService("com.sun.star.sheet.SpreadsheetDocument"))


def with_merged(cells: Any) -> Any:
    """The cells, widened to take in each merged cell that they touch."""
    cursor = cells.Spreadsheet.createCursorByRange(cells)
    cursor.collapseToMergedArea()
    return cursor


def touches_merged(cells: Any) -> bool:
    return bool(cells.getIsMerged() or with_merged(cells).RangeAddress != cells.RangeAddress)


def first_filled(document: Any, area: Sequence[Any], but: Sequence[Sequence[Any]]) -> str | None:
    """The address of some cells of the area that hold anything, outside the other areas."""
    for part in without(area, but):
        for filled in at(document, part).queryContentCells(CONTENTS):
            if holds(part, area_of(filled)):  # right of the last used column, Calc answers for that
                return address(filled)
    return None


def without(area: Sequence[Any], holes: Sequence[Sequence[Any]]) -> list[Any]:
    parts = [area]
    for hole in holes:
        if hole[0] == area[0]:
            parts = [rest for part in parts for rest in _outside(part, hole)]
    return parts


def holds(outer: Sequence[Any], area: Sequence[Any]) -> bool:
    return not without(area, [outer])


def _outside(area: Sequence[Any], hole: Sequence[Any]) -> list[Any]:
    sheet, top, left, rows, columns = area
    bottom, right = top + rows, left + columns
    upper, lower = max(top, hole[1]), min(bottom, hole[1] + hole[3])
    first, last = max(left, hole[2]), min(right, hole[2] + hole[4])
    if upper >= lower or first >= last:
        return [area]
    parts = [
        (sheet, top, left, upper - top, columns),
        (sheet, lower, left, bottom - lower, columns),
        (sheet, upper, left, lower - upper, first - left),
        (sheet, upper, last, lower - upper, right - last),
    ]
    return [part for part in parts if part[3] and part[4]]
