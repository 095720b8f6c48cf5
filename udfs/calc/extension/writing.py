"""A patch written into a document, inside a step that can be undone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import uno
from com.sun.star.lang import Locale
from com.sun.star.table import CellAddress

from . import cells, charts, formula_text, undoing
from .settings import settings

if TYPE_CHECKING:
    Rows = tuple[tuple[Any, ...], ...]

_ENGLISH = Locale("en", "US", "")
_NO_COLOUR = -1
_INDENT = 265  # hundredths of a millimetre: what Calc makes of Excel's one step
# All that a style sets. Clearing formats whole would take borders and conditional formats too.
_STYLED = (
    "CellBackColor",
    "CharColor",
    "CharFontName",
    "CharHeight",
    "CharWeight",
    "HoriJustify",
    "IsTextWrapped",
    "NumberFormat",
    "ParaIndent",
    "VertJustify",
)


def write(document: Any, patch: dict[str, Any]) -> None:
    _write_contents(document, patch)
    users_colours = list(_users_colours(document, patch))
    _write_styles(document, patch)
    for part, name, colour in users_colours:
        part.setPropertyValue(name, colour)
    charts.draw(document, charts.resized(document, patch["chart_ranges"]))


def arrays_to_lift(document: Any, patch: dict[str, Any]) -> list[tuple[Any, str]]:
    """The area and formula of each array that uses a name, and that the patch leaves standing."""
    if not patch["names"]:
        return []
    scopes = (document, *document.Sheets)
    names = {name.upper() for scope in scopes for name in scope.NamedRanges.ElementNames}
    found: list[tuple[Any, str]] = []
    for sheet, row, column, formula in cells.formula_cells(document, but=patch["clear"]):
        if formula.startswith("{") and names & formula_text.words(formula):
            place = (sheet.Name, row, column, 1, 1)
            if not any(text == formula and cells.holds(area, place) for area, text in found):
                whole = cells.whole_formula(sheet, sheet.getCellByPosition(column, row))
                found.append((cells.area_of(whole), formula))
    return found


def written_areas(patch: dict[str, Any]) -> list[Any]:
    return [area for kind in ("values", "formulas", "arrays") for area, _ in patch[kind]]


def extent(patch: dict[str, Any]) -> list[Any]:
    """Areas that hold every cell that the patch touches."""
    areas = patch["clear"] + patch["unstyle"] + patch["resized"]
    for area in written_areas(patch) + [area for area, _ in patch["styles"] + patch["lifted"]]:
        if not any(cells.holds(outer, area) for outer in areas):
            areas.append(area)
    return sorted(set(map(tuple, areas)))


def stored(rows: list[list[Any]]) -> Rows:
    return tuple(
        tuple(
            "" if cell is None else cell if isinstance(cell, str) else float(cell) for cell in row
        )
        for row in rows
    )


def looks(block: Any) -> dict[str, set[tuple[int, int]]]:
    """Where each look is, as far as a patch can change it.

    Calc cuts a region into rectangles in many ways. The corners that an odd number of them share
    are the region's own, whichever way it is cut.
    """
    corners: dict[str, set[tuple[int, int]]] = {}
    for alike in block.getUniqueCellFormatRanges():
        found = corners.setdefault(str(alike.getPropertyValues(_STYLED)), set())
        for at in alike.RangeAddresses:
            found ^= set(product((at.StartRow, at.EndRow + 1), (at.StartColumn, at.EndColumn + 1)))
    return corners


def _write_contents(document: Any, patch: dict[str, Any]) -> None:
    functions = settings()["functions"]
    for area in patch["clear"]:
        cells.at(document, area).clearContents(cells.CONTENTS)
    undoing.keep_for_undo(document, extent(patch))
    # When a name changes, each array that uses names forgets its size and takes its result's,
    # over whatever lies there. So those are lifted out meanwhile.
    for area, _ in patch["lifted"]:
        cells.at(document, area).clearContents(cells.CONTENTS)
    for name, area in patch["names"].items():
        address = cells.at(document, area).AbsoluteName
        if document.NamedRanges.hasByName(name):
            document.NamedRanges.getByName(name).setContent(address)
        else:
            document.NamedRanges.addNewByName(name, address, CellAddress(), 0)
    commented = [
        (sheet.Name, note.Position.Row, note.Position.Column, 1, 1)
        for sheet in document.Sheets
        for note in sheet.Annotations
    ]
    for area, rows in patch["values"]:
        # Both keep a text that starts with "=" as text, and leave "" empty.
        for block, part, alone in _around_comments(document, area, stored(rows), commented):
            if not alone:
                block.setDataArray(part)
            elif isinstance(part[0][0], str):
                block.setString(part[0][0])
            else:
                block.setValue(part[0][0])
    for area, formulas in patch["formulas"]:
        column = tuple((formula_text.from_excel(formula, functions),) for formula in formulas)
        for block, part, alone in _around_comments(document, area, column, commented):
            if alone:
                block.setFormula(part[0][0])
            else:
                block.setFormulaArray(part)
    for area, formula in patch["arrays"]:
        cells.at(document, area).setArrayFormula(formula_text.from_excel(formula, functions))
    for area, formula in patch["lifted"]:
        cells.enter(cells.at(document, area), formula)


def _around_comments(
    document: Any, area: Sequence[Any], rows: Rows, commented: Sequence[Sequence[Any]]
) -> Iterator[tuple[Any, Rows, bool]]:
    """A bulk write deletes comments, so each cell with one is a part of its own, marked True."""
    alone = [cell for cell in commented if cells.holds(area, cell)]
    for part in (*alone, *cells.without(area, alone)):
        top, left = part[1] - area[1], part[2] - area[2]
        content = tuple(row[left : left + part[4]] for row in rows[top : top + part[3]])
        block = cells.at(document, part)
        if part not in alone:
            yield block, content, False
        elif content != (("",),):
            # Undoing an entry in an empty cell deletes the comment too. Undoing an array does not.
            block.setArrayFormula("=0")
            yield block.getCellByPosition(0, 0), content, True


def _users_colours(document: Any, patch: dict[str, Any]) -> Iterator[tuple[Any, str, int]]:
    """Cells, property and value of each fill and text colour that no template gives a result."""
    ours = {
        "CellBackColor": {_NO_COLOUR, *map(_colour, patch["our_fills"])},
        "CharColor": {_NO_COLOUR, 0, *map(_colour, patch["our_colours"])},
    }
    for area in extent(patch):
        for alike in cells.at(document, area).getUniqueCellFormatRanges():
            for name, colours in ours.items():
                if (colour := alike.getPropertyValue(name)) not in colours:
                    yield alike, name, colour


def _write_styles(document: Any, patch: dict[str, Any]) -> None:
    plain = document.StyleFamilies.getByName("CellStyles").getByName("Default")
    for area in patch["unstyle"]:
        cells.at(document, area).setPropertyValues(_STYLED, plain.getPropertyValues(_STYLED))
    formats = document.NumberFormats
    for area, style in patch["styles"]:
        key = formats.queryKey(style["number_format"], _ENGLISH, True)
        properties = {
            "CellBackColor": _colour(style["fill"]) if style["fill"] else _NO_COLOUR,
            "CharColor": _colour(style["colour"]),
            "CharFontName": patch["font"],
            "CharHeight": style["size"],
            "CharWeight": 150.0 if style["bold"] else 100.0,
            "HoriJustify": uno.Enum("com.sun.star.table.CellHoriJustify", style["align"].upper()),
            "IsTextWrapped": style["wrap"],
            "NumberFormat": key if key >= 0 else formats.addNew(style["number_format"], _ENGLISH),
            "ParaIndent": style["indent"] * _INDENT,
            "VertJustify": 1 if style["valign"] == "top" else 2,
        }
        values = tuple(properties[name] for name in _STYLED)
        cells.at(document, area).setPropertyValues(_STYLED, values)


def _colour(text: str) -> int:
    return int(text[1:], 16)
