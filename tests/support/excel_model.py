"""What pyOpenVBA's model of Excel lacks.

Its author measured filters, hidden rows, merged cells, tables, manual calculation and cut arrays
in Excel. What is added here was not measured, so where Excel is in doubt it takes the worse case.
"""

import html
import posixpath
import re
from dataclasses import replace
from unittest import mock

from pyopenvba._a1 import Area, parse_area
from pyopenvba.apps.excel import (
    Range,
    Worksheet,
    _autofilter,
    _dimensions,
    _merges,
    _visible,
    _windows,
)
from pyopenvba.apps.excel._calc import Calculator
from pyopenvba.apps.excel._model import Application, Workbook
from pyopenvba.formula._calc import values as engine
from pyopenvba.formula._calc.evaluator import Context
from pyopenvba.formula._calc.nodes import Missing
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import (
    MemberSpec,
    VBACollection,
    VBAObject,
    member,
    method,
    setter,
)

from support.excel_com import to_vba
from xlrisk.sheet import CellError, hosting, log
from xlrisk.sheet.catalogue import FUNCTIONS

_RULES = re.compile(r'<conditionalFormatting sqref="([^"]+)">.*?</conditionalFormatting>', re.S)
_SERIES = re.compile(r"<c:ser>.*?</c:ser>", re.S)
_PLOTTED = re.compile(r"(<c:(?:cat|val|xVal|yVal)>\s*<c:\w+Ref>\s*<c:f>)([^<]*)")


class Listed(VBACollection):
    def __init__(self, items):
        self._items = items

    def vba_items(self):
        return self._items


class Chart(VBAObject):
    """Its series are read from the file's part and written there, so that they are saved."""

    def __init__(self, package, part):
        count = len(_SERIES.findall(package.read(part).decode()))
        self.series = [Series(package, part, at) for at in range(count)]

    @member
    def Chart(self):
        return self

    @method
    def SeriesCollection(self, Index=vba.MISSING):
        return Listed(self.series) if Index is vba.MISSING else self.series[Index - 1]


class Series(VBAObject):
    def __init__(self, package, part, at):
        self._package, self._part, self._at = package, part, at

    def _found(self):
        return list(_SERIES.finditer(self._package.read(self._part).decode()))[self._at]

    @member
    def Formula(self):
        ranges = [html.unescape(text) for _, text in _PLOTTED.findall(self._found()[0])]
        return f"=SERIES(,{','.join(ranges)},{self._at + 1})"

    @setter("Formula")
    def _set_formula(self, formula):
        ranges, old = iter(formula.split(",")[1:-1]), self._found()
        new = _PLOTTED.sub(lambda match: match[1] + html.escape(next(ranges), False), old[0])
        text = old.string[: old.start()] + new + old.string[old.end() :]
        self._package.write(self._part, text.encode())


def charts_of(sheet):
    package = sheet.book.package

    def related(part, kind):
        folder, name = posixpath.split(part)
        listing = f"{folder}/_rels/{name}.rels"
        text = package.read(listing).decode() if package.has(listing) else ""
        targets = re.findall(rf'Target="([^"]*/{kind}\d+\.xml)"', text)
        return [posixpath.normpath(f"{folder}/{target}") for target in targets]

    drawings = related(sheet.part_name, "drawing") if package and sheet.part_name else []
    return [Chart(package, part) for drawing in drawings for part in related(drawing, "chart")]


def conditional_formats(sheet):
    return [match[0] for match in _RULES.finditer(_xml(sheet))]


def add_conditional_format(sheet, address):
    """Only on a sheet that came from a file."""
    rule = '<cfRule type="expression" priority="99"><formula>TRUE</formula></cfRule>'
    added = f'<conditionalFormatting sqref="{address}">{rule}</conditionalFormatting>'
    later = "(?=<(?:dataValidations|hyperlinks|printOptions|pageMargins))"
    sheet.book.package.write(sheet.part_name, re.sub(later, added, _xml(sheet), count=1).encode())


def _xml(sheet):
    package = sheet.book.package
    has_part = package and sheet.part_name and package.has(sheet.part_name)
    return package.read(sheet.part_name).decode() if has_part else ""


def group_of(book):
    return book.__dict__.setdefault("group", [])


def _wrap(owner, name, wrapper, part="getter"):
    """The wrapper is given the model's own function first."""
    spec = owner._vba_members[name.lower()]
    own = getattr(spec, part)

    def get(self, *arguments):
        return wrapper(own, self, *arguments)

    def let(self, value):
        return wrapper(own, self, value)

    owner._vba_members[name.lower()] = replace(spec, **{part: get if part == "getter" else let})


def _clear_conditional_formats(own, cells):
    def kept(match):
        areas = [parse_area(text, sheet="") for text in match[1].split()]
        return "" if any(_merges.intersects(a, b) for a in areas for b in cells.areas) else match[0]

    if text := _xml(cells.sheet):
        cells.sheet.book.package.write(cells.sheet.part_name, _RULES.sub(kept, text).encode())
    return own(cells)


def _enter_array(own, cells, formula):
    sheet, area = cells.sheet, cells.first
    in_table = any(_merges.intersects(area, table.area) for table in sheet.tables)
    if _merges.flag(cells) is not False or (in_table and not cells.single):
        raise vba.error(1004, "Unable to set the FormulaArray property of the Range class")
    _refuse_in_a_group(lambda _: None, cells)
    own(cells, formula)


def _repeat_in_a_group(own, cells, value):
    group = group_of(cells.sheet.book)
    for sheet in group if cells.sheet in group else [cells.sheet]:
        own(Range(sheet, [replace(area, sheet=sheet.name) for area in cells.areas]), value)


def _refuse_in_a_group(own, target):
    if len(group_of(target.sheet.book)) > 1:
        raise vba.error(1004, "This cannot be done in group mode")
    return own(target)


def _select(own, sheet, replacing=vba.MISSING):
    group = group_of(sheet.book)
    if replacing is False:
        group[:] = dict.fromkeys([sheet.book.active_sheet, *group, sheet])
        return vba.EMPTY
    group.clear()
    return own(sheet, replacing)


def _call(context, node, own=Context._call):
    """xlrisk's functions in cells, where the add-in is loaded. They skip its VBA."""
    application = context.book.book.application
    if node.function not in FUNCTIONS:
        return own(context, node)
    if not getattr(application, "has_addin", False):
        return engine.NAME

    def plain(value):
        if isinstance(value, engine.CellError):
            return CellError(value.code)
        return None if isinstance(value, engine.Empty) else value

    def argument(tree):
        if isinstance(tree, Missing):
            return None
        value = context.evaluate_array(tree)
        if not isinstance(value, engine.Reference | engine.Array):
            return plain(value)
        return [list(map(plain, row)) for row in context.array_of(value).rows]

    result = hosting.evaluate(node.function, list(map(argument, node.args)), log.Caller())
    if isinstance(result, hosting.Failure):
        return engine.VALUE
    rows = [[float(cell) if type(cell) is int else cell for cell in row] for row in result]
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else engine.Array(rows)


def _whole_range(cells, own=Range.bounded):
    """The model cuts every range to the used cells. Excel gives as many as were asked for."""
    return own(cells) if cells.first.rows * cells.first.columns > 200_000 else cells.first


def _intersect(_, application, one, other):
    """The model's own looks only at the first area of each."""
    areas = [
        Area(max(a.top, b.top), max(a.left, b.left), min(a.bottom, b.bottom), min(a.right, b.right))
        for a in one.areas
        for b in other.areas
        if _merges.intersects(a, b)
    ]
    return (
        Range(one.sheet, [replace(a, sheet=one.sheet.name) for a in areas])
        if areas
        else vba.NOTHING
    )


def _calculate(own, application):
    """Under manual calculation, the model's own reads cells that it has yet to calculate."""
    _mark_stale(application)
    with mock.patch.object(application, "calculation", -4105):
        return own(application)


def _set_calculation(own, application, mode):
    _mark_stale(application)
    own(application, mode)


def _wrote(calculator, sheet, *cell, own=Calculator.wrote):
    """Following each cell's dependants is slow, and under manual calculation it can wait."""
    if calculator.automatic or calculator.book.sheet_named(sheet).spills:
        own(calculator, sheet, *cell)
    else:
        calculator.is_behind = True


def _mark_stale(application):
    for book in application.workbooks_.books:
        if vars(book.calculator).pop("is_behind", False):
            for cell in (cell for sheet in book.sheets_ for cell in sheet.cells_.values()):
                cell.stale = bool(cell.formula)


def _filtering(sheet, own=_visible.filtering):
    return own(sheet) or getattr(sheet, "has_filtered_table", False)


def _extend():
    english = [""] * 26
    english[2], english[3], english[18:21], english[25] = ".", ",", "ymd", "General"
    properties = {
        (Application, "Caller"): lambda app: app.caller,
        (Application, "Hwnd"): lambda app: 1,
        (Application, "International"): lambda app: to_vba(english),
        (Workbook, "Date1904"): lambda book: vars(book).get("date_1904", False),
        (_windows.Window, "SelectedSheets"): lambda window: Listed(
            list(group_of(window.book)) or [window.book.active_sheet]
        ),
    }
    for (owner, name), getter in properties.items():
        owner.vba_add_member(MemberSpec(name=name, kind="property", getter=getter))
    Worksheet.vba_add_member(
        MemberSpec(name="ChartObjects", kind="method", getter=lambda s: Listed(charts_of(s)))
    )
    for name in ("Clear", "ClearFormats"):
        _wrap(Range, name, _clear_conditional_formats)
    for name in ("Value", "Value2", "Formula"):
        _wrap(Range, name, _repeat_in_a_group, "setter")
    _wrap(Range, "FormulaArray", _enter_array, "setter")
    _wrap(Application, "Calculate", _calculate)
    _wrap(Application, "Calculation", _set_calculation, "setter")
    Calculator.wrote = _wrote
    _wrap(Application, "Intersect", _intersect)
    _wrap(Worksheet, "Select", _select)
    _wrap(_autofilter.AutoFilter, "ApplyFilter", _refuse_in_a_group)
    Range.bounded, Context._call, _visible.filtering = _whole_range, _call, _filtering
    _dimensions.unmeasured = lambda *_, **__: None  # columns can be shown under a filter
    # To place a comment, the model wants heights that it cannot work out for wrapped text.
    _dimensions.SheetDimensions.row_shown_pixels = lambda rows, row: (
        0 if rows.row_hidden(row) else 20
    )
    # Under a filter each stretch of visible rows starts again from the array's first row.
    Range._array_areas = lambda cells, _: _visible.visible_areas(cells) or cells.areas


_extend()
