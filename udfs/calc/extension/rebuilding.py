"""A document read into a snapshot, and a patch applied to it whole or not at all."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import uno
from com.sun.star.lang import Locale
from com.sun.star.table import CellAddress

from . import formula_text
from .settings import settings

_CONTENTS, _FORMATS = 1 | 2 | 4 | 16, 32 | 64  # com.sun.star.sheet.CellFlags
_ENGLISH = Locale("en", "US", "")


class Refused(Exception):
    """The message is for the user."""


def snapshot(document: Any) -> dict[str, Any]:
    names = {}
    for name in document.NamedRanges:
        cells = name.getReferredCells()
        if cells is not None:
            at = cells.RangeAddress
            size = (at.EndRow - at.StartRow + 1, at.EndColumn - at.StartColumn + 1)
            names[name.Name] = (document.Sheets[at.Sheet].Name, at.StartRow, at.StartColumn, *size)
    is_local = document.URL.startswith("file:")
    return {
        "names": names,
        "sheets": {sheet.Name: _values(sheet) for sheet in document.Sheets},
        "folder": str(Path(uno.fileUrlToSystemPath(document.URL)).parent) if is_local else None,
    }


def apply(document: Any, patch: dict[str, Any]) -> None:
    if document.isReadonly():
        raise Refused("This document is read-only. Save a copy, or switch to Edit Mode.")
    for sheet in sorted({area[0] for area in patch["clear"]}):
        if document.Sheets[sheet].isProtected():
            raise Refused(f'The sheet "{sheet}" is protected. Unprotect it first.')
    with _as_one_step(document):
        _write(document, patch)
        _style(document, patch)
        _resize_charts(document, patch["chart_ranges"])


def _values(sheet: Any) -> Any:
    filled = sheet.queryContentCells(_CONTENTS).RangeAddresses
    if not filled:
        return ()
    right, bottom = max(at.EndColumn for at in filled), max(at.EndRow for at in filled)
    return sheet.getCellRangeByPosition(0, 0, right, bottom).getDataArray()  # None for an error


@contextlib.contextmanager
def _as_one_step(document: Any) -> Iterator[None]:
    """One step to undo, which a failure undoes itself."""
    undo, automatic = document.getUndoManager(), document.isAutomaticCalculationEnabled()
    modified = document.isModified()
    document.lockControllers()
    document.enableAutomaticCalculation(False)
    earlier = undo.getAllUndoActionTitles()
    undo.enterUndoContext(f"Rebuild at {time.strftime('%H:%M:%S')}")
    try:
        try:
            yield
        finally:
            undo.leaveUndoContext()
    except Exception:
        if undo.getAllUndoActionTitles() != earlier:  # not if it failed before its first change
            undo.undo()
            undo.clearRedo()
        document.setModified(modified)
        raise
    finally:
        document.enableAutomaticCalculation(automatic)
        document.calculateAll()
        document.unlockControllers()


def _cells(document: Any, area: Sequence[Any]) -> Any:
    sheet, top, left, rows, columns = area
    return document.Sheets[sheet].getCellRangeByPosition(
        left, top, left + columns - 1, top + rows - 1
    )


def _write(document: Any, patch: dict[str, Any]) -> None:
    functions = settings()["functions"]
    for area in patch["clear"]:
        _cells(document, area).clearContents(_CONTENTS)
    for area in patch["unstyle"]:
        _cells(document, area).clearContents(_FORMATS)
    for area in patch["resized"]:
        # Undoing a bulk write leaves new cells standing, but undoing this empty fill removes them.
        direction = "TO_BOTTOM" if area[3] > 1 else "TO_RIGHT"
        _cells(document, area).fillAuto(uno.Enum("com.sun.star.sheet.FillDirection", direction), 1)
    for name, area in patch["names"].items():
        address = _cells(document, area).AbsoluteName
        if document.NamedRanges.hasByName(name):
            document.NamedRanges.getByName(name).setContent(address)
        else:
            document.NamedRanges.addNewByName(name, address, CellAddress(), 0)
    for area, rows in patch["values"]:
        # setDataArray keeps a text that starts with "=" as text, and leaves "" empty.
        stored = tuple(tuple(_stored(cell) for cell in row) for row in rows)
        _cells(document, area).setDataArray(stored)
    for area, formulas in patch["formulas"]:
        column = tuple((formula_text.from_excel(formula, functions),) for formula in formulas)
        _cells(document, area).setFormulaArray(column)
    for area, formula in patch["arrays"]:
        _cells(document, area).setArrayFormula(formula_text.from_excel(formula, functions))


def _stored(cell: Any) -> Any:
    return "" if cell is None else cell if isinstance(cell, str) else float(cell)


def _style(document: Any, patch: dict[str, Any]) -> None:
    formats = document.NumberFormats
    for area, style in patch["styles"]:
        key = formats.queryKey(style["number_format"], _ENGLISH, True)
        properties = {
            "CellBackColor": _colour(style["fill"]) if style["fill"] else -1,
            "CharColor": _colour(style["colour"]),
            "CharFontName": patch["font"],
            "CharHeight": style["size"],
            "CharWeight": 150.0 if style["bold"] else 100.0,
            "HoriJustify": uno.Enum("com.sun.star.table.CellHoriJustify", style["align"].upper()),
            "IsTextWrapped": style["wrap"],
            "NumberFormat": key if key >= 0 else formats.addNew(style["number_format"], _ENGLISH),
            "VertJustify": 1 if style["valign"] == "top" else 2,
        }
        _cells(document, area).setPropertyValues(tuple(properties), tuple(properties.values()))


def _colour(text: str) -> int:
    return int(text[1:], 16)


def _resize_charts(document: Any, areas: Sequence[Sequence[Any]]) -> None:
    addresses = [_cells(document, area).AbsoluteName for area in areas]
    by_first_cell = {address.partition(":")[0]: address for address in addresses}
    for sheet in document.Sheets:
        for chart in sheet.Charts:
            model = chart.getEmbeddedObject()
            for labelled in _sequences(model):
                old = labelled.getValues()
                address = old.getSourceRangeRepresentation()
                wanted = by_first_cell.get(address.partition(":")[0], address)
                if wanted != address:
                    new = model.getDataProvider().createDataSequenceByRangeRepresentation(wanted)
                    new.Role = old.Role
                    labelled.setValues(new)


def _sequences(model: Any) -> Iterator[Any]:
    diagram = model.getFirstDiagram()
    for system in diagram.getCoordinateSystems() if diagram else ():
        categories = system.getAxisByDimension(0, 0).getScaleData().Categories
        if categories is not None:
            yield categories
        for kind in system.getChartTypes():
            for series in kind.getDataSeries():
                yield from series.getDataSequences()
