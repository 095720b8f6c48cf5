"""The values and formulas of some cells: read, written, and compared with what Excel then holds."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from xlrisk.udfs.excel import regions
from xlrisk.udfs.excel.workbook import ON_MAC, Workbook, area_of, native, set_native

from xlrisk.inputs.cells.grid import CellError
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import plain_cell

_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_CELL = re.compile(r"(?<![\w.])\$?([A-Z]{1,3})\$?(\d+)(?![\w(!])")


@dataclass
class Contents:
    values: list[tuple[Area, list[list[Any]]]] = field(default_factory=list)
    formulas: list[tuple[Area, list[str]]] = field(default_factory=list)  # one a row
    arrays: list[tuple[Area, str]] = field(default_factory=list)
    spilling: list[tuple[Area, str]] = field(default_factory=list)

    @property
    def areas(self) -> list[Area]:
        return [entry[0] for kind in (self.values, self.formulas, self.arrays) for entry in kind]

    def starting_in(self, areas: list[Area]) -> "Contents":
        def kept(kind: list[Any]) -> list[Any]:
            return [entry for entry in kind if any(area.starts(entry[0]) for area in areas)]

        return Contents(
            kept(self.values), kept(self.formulas), kept(self.arrays), kept(self.spilling)
        )


def read(workbook: Workbook, extent: list[Area]) -> Contents:
    arrays, spills = arrays_in(workbook, extent), _spills_in(workbook, extent)
    sources = [regions.first_cell(area) for area in spills]
    contents = Contents(
        arrays=[(area, workbook.formulas(regions.first_cell(area))[0][0]) for area in arrays],
        spilling=[
            (a, workbook.cells(a).formula2) for a in sources if not regions.without([a], extent)
        ],
    )
    for area in regions.without(extent, [*arrays, *spills]):
        values, texts = workbook.values(area), workbook.formulas(area)
        formulas: list[dict[int, str]] = [{} for _ in range(area.columns)]
        for row, column in area._replace(top=0, left=0).places():
            text = texts[row][column]
            if text.startswith("=") and text != values[row][column]:
                formulas[column][row], values[row][column] = text, None
        contents.values.append((area, values))
        for column, by_row in enumerate(formulas):
            for top, rows in regions.runs(by_row):
                run = Area(area.sheet, area.top + top, area.left + column, rows)
                contents.formulas.append((run, [by_row[top + at] for at in range(rows)]))
    return contents


def arrays_in(workbook: Workbook, extent: list[Area]) -> list[Area]:
    def whole(cell: Area) -> Area:
        api = workbook.cells(cell).api
        address = api.current_array.get_address() if ON_MAC else api.CurrentArray.Address
        return area_of(cell.sheet, workbook.sheets[cell.sheet].range(address))

    return regions.blocks_in(extent, lambda a: workbook.cells(a).has_array is not False, whole)


def empty(workbook: Workbook, extent: list[Area]) -> None:
    """Arrays go first, and whole. ClearContents would switch off a filter on these cells."""
    for area in [*arrays_in(workbook, extent), *extent]:
        workbook.cells(area).raw_value = ""


def write(workbook: Workbook, contents: Contents) -> None:
    for area, rows in contents.values:
        workbook.cells(area).raw_value = [[_as_typed(cell) for cell in row] for row in rows]
    for area, formulas in contents.formulas:
        set_native(workbook.cells(area), "Formula", [[formula] for formula in formulas])
    for area, formula in contents.arrays:
        workbook.cells(area).formula_array = formula
    for area, formula in contents.spilling:
        workbook.cells(area).formula2 = formula


def first_difference(wanted: Contents, found: Contents) -> Area | None:
    """Excel drops some writes without a word: to filtered rows, merged cells and parts of arrays."""
    ours, theirs = _by_cell(wanted), _by_cell(found)
    for cell in sorted(ours.keys() | theirs.keys()):
        one, other = ours.get(cell), theirs.get(cell)
        if type(one) is type(other) is float:
            if not math.isclose(one, other, rel_tol=1e-14, abs_tol=1e-300):  # Excel keeps 15 digits
                return Area(*cell)
        elif type(one) is not type(other) or one != other:
            return Area(*cell)
    return None


def _by_cell(contents: Contents) -> dict[tuple[str, int, int], Any]:
    cells: dict[tuple[str, int, int], Any] = {}
    for area, rows in contents.values:
        for row, column in area.places():
            value = rows[row - area.top][column - area.left]
            cells[area.sheet, row, column] = (
                value if isinstance(value, CellError) else plain_cell(value)
            )
    singles = [(area, [text]) for area, text in contents.spilling]
    for area, texts in [*contents.formulas, *singles]:
        for row, text in enumerate(texts):
            cells[area.sheet, area.top + row, area.left] = _references(text)
    for area, text in contents.arrays:
        mark = (area, _references(text))
        cells |= {(area.sheet, *place): mark for place in area.places()}
    return {cell: value for cell, value in cells.items() if value not in (None, "")}


def _references(formula: str) -> frozenset[tuple[str, str]]:
    """What tells a formula from its neighbours. Excel respells its numbers, names and quotes."""
    return frozenset(_CELL.findall(_QUOTED.sub("", formula)))


def _spills_in(workbook: Workbook, extent: list[Area]) -> list[Area]:
    """The user's own. Entered again the old way, each would give only its first value."""

    def whole(cell: Area) -> Area:
        address = workbook.cells(cell).api.SpillParent.SpillingToRange.Address
        return area_of(cell.sheet, workbook.sheets[cell.sheet].range(address))

    try:
        return regions.blocks_in(
            extent, lambda a: native(workbook.cells(a), "HasSpill") is not False, whole
        )
    except Exception:  # Excel 2019 and the Mac's scripting know no spills
        return []


def _as_typed(cell: Any) -> Any:
    """The apostrophe keeps a text from becoming a formula, a number or a date."""
    if isinstance(cell, CellError):
        return cell.code
    if cell is None or cell == "":
        return ""
    return f"'{cell}" if isinstance(cell, str) else cell
