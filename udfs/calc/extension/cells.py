"""Finding formulas in a document, and entering them again."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_FORMULA = 16  # com.sun.star.sheet.CellFlags.FORMULA


def formula_cells(document: Any) -> Iterator[tuple[Any, int, int, str]]:
    """Sheet, row, column and text of each formula. It reads no value, so it starts no calculation."""
    for sheet in document.Sheets:
        for block in sheet.queryContentCells(_FORMULA):
            address = block.RangeAddress
            for row, line in enumerate(block.getFormulaArray(), address.StartRow):
                for column, formula in enumerate(line, address.StartColumn):
                    yield sheet, row, column, formula


def whole_formula(sheet: Any, cell: Any) -> Any:
    """The cell, or the whole array that it is part of."""
    cursor = sheet.createCursorByRange(cell)
    if cell.getFormula().startswith("{"):
        cursor.collapseToCurrentArray()
    at = cursor.RangeAddress
    return sheet.getCellRangeByPosition(at.StartColumn, at.StartRow, at.EndColumn, at.EndRow)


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


def is_spreadsheet(document: Any) -> bool:
    return bool(document.supportsService("com.sun.star.sheet.SpreadsheetDocument"))
