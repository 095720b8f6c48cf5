"""A document read into a snapshot for the worker."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import uno

from . import cells


def snapshot(document: Any) -> dict[str, Any]:
    if not document.isAutomaticCalculationEnabled():
        document.calculateAll()  # or an input that is a formula could hold yesterday's value
    referred = {name.Name: name.getReferredCells() for name in document.NamedRanges}
    is_local = document.URL.startswith("file:")
    return {
        "names": {name: cells.area_of(found) for name, found in referred.items() if found},
        "sheets": {sheet.Name: _values(sheet) for sheet in document.Sheets},
        "folder": str(Path(uno.fileUrlToSystemPath(document.URL)).parent) if is_local else None,
    }


def _values(sheet: Any) -> Any:
    filled = sheet.queryContentCells(cells.CONTENTS).RangeAddresses
    if not filled:
        return ()
    right, bottom = max(at.EndColumn for at in filled), max(at.EndRow for at in filled)
    return sheet.getCellRangeByPosition(0, 0, right, bottom).getDataArray()  # None for an error
