"""Excel without Excel.

pyOpenVBA interprets the add-in's own VBA against its model of a workbook, and xlwings' real COM
server, converters and object model run on the other side. Only COM between them is replaced.
"""

import re
from unittest import mock

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.apps.excel._calc import as_vba
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import MemberSpec

from support import excel_model
from support.excel_com import Dispatch, Server, Writes, load_xlwings, to_python, to_vba

__all__ = ["Dispatch", "Excel", "Writes", "load_xlwings", "to_python", "to_vba", "vba"]
MANUAL, AUTOMATIC = -4135, -4105
_NUMBER = re.compile(r"\b\d+(\.\d+)?([Ee]-\d+)?\b")


class Excel:
    """A place is a reference such as "Risk!B5:C9". `excel[place]` is its Range, as over COM."""

    def __init__(self, addin=None, book=None, server=None):
        self.app = ExcelApplication.open(book, with_vba=False) if book else ExcelApplication()
        if not book:
            self.app.add_workbook()
        self.app.application.caller = vba.VBAErrorValue(2023)
        self.app.application.has_addin = bool(addin)
        self.server = server or Server()
        self.app.add_module(self.server.module, name="XlriskServer")
        if addin:
            with ExcelFile(addin) as file:
                # ThisWorkbook needs Excel's events.
                for name in set(file.module_names()) - {"XlriskServer", "ThisWorkbook", "Sheet1"}:
                    self.app.add_module(file.get_module(name), name=name)
        self.app.run("Connect", self.server)
        self.sheet = self.app.sheet(1).sheet  # the one that `cells` and `put` use
        self.api = Dispatch(self.app.application)
        self.questions, self.writes = [], Writes()

    def __getitem__(self, place):
        sheet, _, address = place.rpartition("!")
        return self.api.Worksheets(sheet.strip("'")).Range(address)

    def cells(self, row, column, rows=1, columns=1):
        corner = self.sheet.vba_get("Cells", [to_vba(row + 1), to_vba(column + 1)])
        return corner.vba_get("Resize", [to_vba(rows), to_vba(columns)])

    def put(self, row, column, rows):
        typed = [[_as_typed(cell) for cell in line] for line in rows]
        cells = self.cells(row, column, len(rows), len(rows[0]))
        cells.vba_set("Value2", to_vba(typed))
        return cells

    def add_method(self, name, function, on=None):
        """Stands in for a method that pyOpenVBA lacks."""
        parameters = function.__code__.co_varnames[1 : function.__code__.co_argcount]
        spec = MemberSpec(name=name, kind="method", getter=function, parameters=parameters)
        type(on or self.app.application)._vba_members[name.lower()] = spec

    def run(self, macro, *arguments, caller=None):
        self.app.application.caller = caller or vba.VBAErrorValue(2023)
        return self.app.interpreter.run(macro, list(arguments))

    def press(self, button="rebuild", fail_at=None, how="error", say_yes=False):
        """Gives the closing message. See `Writes` for failures; `self.writes` then lists them."""

        def ask(_window, text, _title, _style):
            self.questions.append(text)
            return 6 if say_yes else 7

        self.writes, shown = Writes(fail_at, how), len(self.app.dialogs)
        with (
            mock.patch.object(Dispatch, "writes", self.writes),
            mock.patch.object(load_xlwings()._xlwindows.win32api, "MessageBox", ask),
        ):
            self.run("XlriskPress", button)
        return "".join(dialog[1] for dialog in self.app.dialogs[shown:])

    def paste(self, sheet, rows):
        """In place of all that the sheet holds."""
        self.sheet = self.app.sheet(sheet).sheet
        self.sheet.vba_get("UsedRange").vba_get("ClearContents")
        self.put(0, 0, rows)

    def filter(self, place, field, criterion):
        self[place].AutoFilter(Field=field, Criteria1=criterion)

    def add_table(self, place, hiding=()):
        """`hiding` are rows, from 1, that the table's own filter hides."""
        sheet = self[place].Worksheet
        sheet.ListObjects.Add(1, self[place], XlListObjectHasHeaders=1)
        for row in hiding:
            sheet.Cells(row, 1).EntireRow.Hidden = True
        sheet.target.has_filtered_table = bool(hiding)

    def add_conditional_format(self, place):
        excel_model.add_conditional_format(self[place].target.sheet, place.rpartition("!")[2])

    def add_sheet(self, name):
        sheets = self.api.Worksheets
        sheets.Add(After=sheets(sheets.Count)).Name = name

    def group(self, *names):
        for at, name in enumerate(names):
            self.api.Worksheets(name).Select(at == 0)

    def reopen(self, path):
        """Save as `path`, close, and open it again."""
        self.app.save(path)
        self.app.workbook.vba_get("Close", [False])
        self.app.open_workbook(path).calculator.rebuild()  # the model saves stale values
        self.sheet = self.app.sheet(1).sheet

    def values(self):
        """What each cell that is not blank shows, by (sheet, row, column) from 0."""
        return {
            key: value
            for key, cell in self._cells()
            if (value := self._shown(key)) not in (None, "")
        }

    def state(self):
        """All that a user could notice, by kind, to compare before and after."""
        book, sheets = self.app.workbook, self.app.workbook.sheets_
        settings = "Calculation", "EnableEvents", "ScreenUpdating", "DisplayAlerts", "StatusBar"
        state = {
            "contents": {
                key: entered
                for key, cell in self._cells()
                if (entered := self._entered(key, cell)) not in (None, "")
            },
            "looks": {key: look for sheet in sheets for key, look in _looks(sheet)},
            "names": {name.name: name.refers_to for name in self.app.named_ranges()},
            "settings": {name: getattr(self.api, name) for name in settings}
            | {"group": {sheet.name for sheet in excel_model.group_of(book)}}
            | {"active": book.active_sheet.name},
        }
        for kind, read in _OF_A_SHEET.items():
            state[kind] = {sheet.name: read(sheet) for sheet in sheets}
        return state

    def _cells(self):
        for sheet in self.app.workbook.sheets_:
            for array in sheet.array_formulas:  # the other cells exist once it is calculated
                sheet.book.calculator.value_of(sheet.name, *array)
            for (row, column), cell in list(sheet.cells_.items()):
                yield (sheet.name, row - 1, column - 1), cell

    def _range(self, key):
        sheet, row, column = key
        return self.app.workbook.sheet_named(sheet).vba_get("Cells", [row + 1, column + 1])

    def _shown(self, key):
        sheet, row, column = key
        return to_python(as_vba(self.app.workbook.calculator.value_of(sheet, row + 1, column + 1)))

    def _entered(self, key, cell):
        if cell.formula:
            # Excel writes 1E-9 in full, and keeps 15 digits.
            return (
                "formula",
                _NUMBER.sub(lambda n: f"{float(n[0]):.12g}", self._range(key).Formula()),
            )
        arrays = self.app.workbook.sheet_named(key[0]).array_formulas.values()
        in_array = any(area.contains(key[1] + 1, key[2] + 1) for area in arrays)
        return None if in_array or cell.spilled_from else to_python(as_vba(cell.value))


_OF_A_SHEET = {
    "arrays": lambda sheet: sorted(area.address() for area in sheet.array_formulas.values()),
    "merges": lambda sheet: sorted(area.address() for area in sheet.merged_areas),
    "tables": lambda sheet: [(table.name, table.area.address()) for table in sheet.tables],
    "comments": lambda sheet: {cell: note.text for cell, note in sheet.notes.items()},
    "filters": lambda sheet: (
        sheet.auto_filter
        and (sheet.auto_filter.area.top, {at: f.xml for at, f in sheet.auto_filter.fields.items()})
    ),
    "hidden": excel_model._visible.hidden_lines,
    "conditional formats": excel_model.conditional_formats,
    "series": lambda sheet: [
        series.Formula() for chart in excel_model.charts_of(sheet) for series in chart.series
    ],
}


def _looks(sheet):
    """Of the cells that differ from an untouched one."""
    plain, seen = _look(sheet, sheet.book.stylesheet.default), {}
    for (row, column), cell in sheet.cells_.items():
        if id(cell.style) not in seen:
            seen[id(cell.style)] = _look(sheet, cell.style) if cell.style else plain
        if (look := seen[id(cell.style)]) != plain:
            yield (sheet.name, row - 1, column - 1), look


def _look(sheet, style):
    """As it shows: black is black, whether it is named so, automatic or the theme's."""
    font, place = style.font, style.alignment
    colour = sheet.book.stylesheet.colors.rrggbb
    return {
        "number": style.number_format,
        "font": (font.name, font.size, font.bold, font.italic, font.underline),
        "colour": colour(font.color, "000000"),
        "fill": None if style.fill.pattern == "none" else colour(style.fill.foreground, "FFFFFF"),
        "place": (place.horizontal or "general", place.vertical or "bottom", place.wrap),
        "indent": place.indent,
        "border": style.border,
    }


def _as_typed(cell):
    return f"'{cell}" if isinstance(cell, str) else float(cell) if type(cell) is int else cell
