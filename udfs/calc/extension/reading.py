"""A document read into a snapshot for the worker."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any

import uno

from . import cells

_TEXT = 2  # com.sun.star.sheet.FormulaResult


def snapshot(document: Any, waiting: Callable[[], None]) -> dict[str, Any]:
    if not document.isAutomaticCalculationEnabled():
        document.calculateAll()  # or an input that is a formula could hold yesterday's value
    referred = {name.Name: name.getReferredCells() for name in document.NamedRanges}
    is_local = document.URL.startswith("file:")
    sheets, empty_texts = {}, {}
    for sheet in document.Sheets:
        waiting()
        sheets[sheet.Name] = _values(sheet)
        empty_texts[sheet.Name] = _empty_texts(sheet)
    return {
        "names": {name: cells.area_of(found) for name, found in referred.items() if found},
        "sheets": sheets,
        "empty_texts": empty_texts,
        "folder": str(Path(uno.fileUrlToSystemPath(document.URL)).parent) if is_local else None,
        "epoch": epoch(document),
    }


def epoch(document: Any) -> str:
    """The date that is its day 0, which a workbook from an old Mac has in 1904."""
    day = document.getPropertyValue("NullDate")
    return f"{day.Year}-{day.Month:02}-{day.Day:02}"


def _values(sheet: Any) -> list[Any]:
    """Each row up to its last entry, so a stray cell far away costs little. None is an error."""
    filled = sheet.queryContentCells(cells.CONTENTS).RangeAddresses
    widths = [0] * max((at.EndRow + 1 for at in filled), default=0)
    for at in sorted(filled, key=lambda at: at.EndColumn):
        widths[at.StartRow : at.EndRow + 1] = [at.EndColumn + 1] * (at.EndRow + 1 - at.StartRow)
    rows: list[Any] = []
    for width, alike in groupby(widths):
        top, count = len(rows), len(list(alike))
        if width:
            rows += sheet.getCellRangeByPosition(0, top, width - 1, top + count - 1).getDataArray()
        else:
            rows += [()] * count
    return rows


def _empty_texts(sheet: Any) -> list[tuple[int, int]]:
    """The formulas that show nothing. Among the values they look like empty cells."""
    return [
        (row, column)
        for block in sheet.queryFormulaCells(_TEXT)
        for row, line in enumerate(block.getDataArray(), block.RangeAddress.StartRow)
        for column, text in enumerate(line, block.RangeAddress.StartColumn)
        if text == ""
    ]
