"""Runs inside LibreOffice, beside the extension: a user's work on cells, and planted faults."""

import json
import sys
from collections import Counter

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.sheet import TableFilterField
from com.sun.star.table import BorderLine2, TableSortField
from com.sun.star.task import XJob

_LINES_OF_WRITING = 100  # about how many different ones a Rebuild runs


def _extension(module):
    return sys.modules[f"xlrisk_calc.{module}"]


def _at(document, area):
    sheet, top, left, rows, columns = area
    cells = document.Sheets[sheet]
    return cells.getCellRangeByPosition(left, top, left + columns - 1, top + rows - 1)


def _properties(**values):
    return tuple(PropertyValue(name, 0, value, 0) for name, value in values.items())


def _once(owner, name, replacement):
    """The next call of owner.name goes to `replacement`, with the original first."""
    original = getattr(owner, name)
    original = getattr(original, "original", original)

    def once(*arguments):
        setattr(owner, name, original)
        return replacement(original, *arguments)

    once.original = original
    setattr(owner, name, once)


def fail_writing(_, share, visit):
    """The next Rebuild fails at a line that far into the writing, when it is run that often."""
    files = {_extension(module).__file__ for module in ("writing", "charts")}
    visits = Counter()

    def trace(frame, event, _):
        if event == "line":
            visits[line := (frame.f_code.co_filename, frame.f_lineno)] += 1
            if len(visits) > share * _LINES_OF_WRITING and visits[line] >= visit:
                raise OSError("planted fault")
        return trace if frame.f_code.co_filename in files else None

    def write(original, *arguments):
        sys.settrace(trace)
        try:
            original(*arguments)
        finally:
            sys.settrace(None)
        raise OSError("planted fault")

    _once(_extension("writing"), "write", write)


def lose_write(_, kind, share):
    """In the next Rebuild, one write is lost without a word."""

    def write(original, document, patch):
        kept = list(patch[kind])
        del kept[int(share * len(kept))]
        original(document, {**patch, kind: kept})

    _once(_extension("writing"), "write", write)


def spoil_undo(_):
    """The next Rebuild also writes where Undo does not see it."""

    def write_contents(original, document, patch):
        document.getUndoManager().lock()
        original(document, patch)
        document.getUndoManager().unlock()

    _once(_extension("writing"), "_write_contents", write_contents)


def no_fault(_):
    writing = _extension("writing")
    writing.write = getattr(writing.write, "original", writing.write)


def during_rebuild(document, action):
    """At the next Rebuild's first word of progress, the user cancels or the cells recalculate."""

    def answer(original, request, progress, waiting):
        def shown(text):
            if action == "cancel":
                button = progress.__self__._dialog.getControl("Button")
                button.getAccessibleContext().doAccessibleAction(0)
            else:
                document.calculateAll()
            progress(text)

        return original(request, shown, waiting)

    _once(_extension("commands"), "_answer", answer)


_pressed = []


def overhear_press(_):
    """The next button's command is noted, and not run."""
    _pressed.clear()
    _once(_extension("commands"), "_do", lambda _, command, *__: _pressed.append(command))


def pressed(_):
    return _pressed


def add_sheet(document, name, position):
    document.Sheets.insertNewByName(name, position)


def comment(document, area, text):
    cell = _at(document, area).getCellByPosition(0, 0)
    cell.Spreadsheet.Annotations.insertNew(cell.CellAddress, text)


def fill(document, area, colour):
    _at(document, area).CellBackColor = int(colour[1:], 16)


def mark(document, area):
    """Red, underlined and with a line on its left."""
    cells, line = _at(document, area), BorderLine2()
    line.LineWidth = 50
    cells.CharColor, cells.CharUnderline, cells.LeftBorder2 = 0xFF0000, 1, line


def highlight(document, area):
    cells = _at(document, area)
    rules = cells.ConditionalFormat
    greater = uno.Enum("com.sun.star.sheet.ConditionOperator", "GREATER")
    rules.addNew(_properties(Operator=greater, Formula1="0.5", StyleName="Good"))
    cells.ConditionalFormat = rules


def auto_filter(document, area, column, least):
    """Shows only the rows with at least that much in the column."""
    cells, ranges = _at(document, area), document.getPropertyValue("UnnamedDatabaseRanges")
    ranges.setByTable(cells.RangeAddress)
    table = ranges.getByTable(cells.RangeAddress.Sheet)
    table.AutoFilter = True
    field = TableFilterField()
    field.Field, field.IsNumeric, field.NumericValue = column, True, least
    field.Operator = uno.Enum("com.sun.star.sheet.FilterOperator", "GREATER_EQUAL")
    descriptor = cells.createFilterDescriptor(True)
    descriptor.ContainsHeader = True
    descriptor.setFilterFields((field,))
    cells.filter(descriptor)


def hide_rows(document, area):
    _at(document, area).Rows.IsVisible = False


def sort(document, area, column):
    field = TableSortField()
    field.Field, field.IsAscending = column, False
    fields = uno.Any("[]com.sun.star.table.TableSortField", (field,))
    _at(document, area).sort(_properties(SortFields=fields, ContainsHeader=False))


def merge(document, area, merged):
    _at(document, area).merge(merged)


def select_sheets(document, names):
    cells = document.createInstance("com.sun.star.sheet.SheetCellRanges")
    for name in names:
        cells.addRangeAddress(_at(document, (name, 0, 0, 1, 1)).RangeAddress, False)
    document.CurrentController.select(cells)


def calculate_automatically(document, automatic):
    document.enableAutomaticCalculation(automatic)


def chart_ranges(document):
    return sorted(
        labelled.getValues().getSourceRangeRepresentation()
        for sheet in document.Sheets
        for chart in sheet.Charts
        for system in chart.getEmbeddedObject().getFirstDiagram().getCoordinateSystems()
        for kind in system.getChartTypes()
        for series in kind.getDataSeries()
        for labelled in series.getDataSequences()
    )


def names(document):
    return {name.Name: name.Content for name in document.NamedRanges}


def sheets(document):
    """By sheet, the lists of [row, column, what] of each kind of thing that it holds."""
    return {sheet.Name: _sheet(sheet) for sheet in document.Sheets}


def _sheet(sheet):
    used = sheet.createCursor()
    used.gotoEndOfUsedArea(True)
    found = {"values": [], "formulas": [], "fills": [], "marks": [], "highlights": []}
    for row, lines in enumerate(zip(used.getDataArray(), used.getFormulaArray())):  # noqa: B905
        for column, (value, text) in enumerate(zip(*lines)):  # noqa: B905
            if value != "":
                found["values"].append([row, column, "#ERROR" if value is None else value])
            if text.startswith(("=", "{=")) and text != value:
                found["formulas"].append([row, column, text])
    for alike in sheet.getCellRangeByPosition(0, 0, 99, 1999).getUniqueCellFormatRanges():
        marked = alike.CharColor == 0xFF0000 and alike.CharUnderline and alike.LeftBorder2.LineWidth
        for at in alike.RangeAddresses if marked or alike.CellBackColor != -1 else ():
            if marked:
                found["marks"] += _each_cell(at, True)
            if alike.CellBackColor != -1:
                found["fills"] += _each_cell(at, f"#{alike.CellBackColor:06X}")
    for rule in sheet.ConditionalFormats.ConditionalFormats:
        found["highlights"] += [c for at in rule.Range.RangeAddresses for c in _each_cell(at, True)]
    notes = sheet.Annotations
    found["comments"] = [[note.Position.Row, note.Position.Column, note.String] for note in notes]
    return found


def _each_cell(at, what):
    columns = range(at.StartColumn, at.EndColumn + 1)
    return [[row, column, what] for row in range(at.StartRow, at.EndRow + 1) for column in columns]


class Inside(unohelper.Base, XJob):
    def __init__(self, _):
        pass

    def execute(self, given):
        function, arguments = json.loads(given[0].Value)
        return json.dumps(globals()[function](given[1].Value, *arguments))


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Inside, "Inside", ())
