"""The week's steps on the model of Excel."""

import re
from contextlib import contextmanager
from unittest import mock

from xlrisk.udfs.excel.writing import _Change

from support.excel import MANUAL, Excel
from support.excel_com import ComError
from support.week import cells_of
from xlrisk.templates.kit.areas import Area


class ExcelHost:
    live = True

    def __init__(self, addin):
        self.addin, self.grouped = addin, []

    def open(self, path):
        self.excel = Excel(self.addin, path)

    def reopen(self, stem, rng):
        self.excel.reopen(stem.with_suffix(".xlsm"))
        self.grouped = []

    def paste(self, sheet, rows):
        with self._on(sheet):
            self.excel.paste(sheet, rows)

    def put(self, area, value):
        with self._on(area.sheet):
            self.excel.sheet = self.excel.app.sheet(area.sheet).sheet
            self.excel.put(area.top, area.left, [[value]])

    def add_formula(self, area, formula):
        with self._on(area.sheet):
            self.excel[area.reference].Formula = formula

    def add_sheet(self, name):
        with self._on(self.excel.api.ActiveSheet.Name):
            self.excel.add_sheet(name)

    def comment(self, area, text):
        self.excel[area.reference].ClearComments()
        self.excel[area.reference].AddComment(text)

    def fill(self, area, colour):
        self.excel[area.reference].Interior.Color = int.from_bytes(
            bytes.fromhex(colour[1:]), "little"
        )

    def mark(self, area):
        font = self.excel[area.reference].Font
        font.Underline, font.Color = True, 0x0000FF

    def highlight(self, area):
        self.excel.add_conditional_format(area.reference)

    def filter(self, area, column, least):
        self.excel[area.reference].Worksheet.AutoFilterMode = False
        self.excel.filter(area.reference, column + 1, f">={least:.12f}")

    def hide_rows(self, area):
        self.excel[area.reference].EntireRow.Hidden = True

    def sort(self, area, column):
        key = area._replace(left=area.left + column, columns=1)
        self.excel[area.reference].Sort(Key1=self.excel[key.reference], Order1=2, Header=2)

    def merge(self, area, merged):
        self.excel[area.reference].MergeCells = merged

    def select_sheets(self, names):
        self.grouped = names
        self.excel.group(*names)

    def calculate_by_hand(self):
        self.excel.api.Calculation = MANUAL

    def rebuild(self, fault=None):
        """A fault is planted at a random write, and at the very end in case that one is survived."""
        if not fault:
            return self.excel.press()

        def make_and_fail(change, make=_Change.make):
            make(change)
            raise ComError("An injected failure, after the last write.")

        at = fault.randrange(len(self.excel.writes.made) or 500)
        with mock.patch.object(_Change, "make", make_and_fail):
            return self.excel.press(fail_at=at, how=fault.choice(["error", "silence"]))

    def uncalculated(self, picture):
        return ()

    def picture(self):
        self.excel.api.Calculate()
        state = self.excel.state()
        contents, looks = state.pop("contents"), state["looks"]
        formulas = {cell: what[1] for cell, what in contents.items() if isinstance(what, tuple)}
        for sheet, arrays in state["arrays"].items():
            for cells in (cells_of(Area.parse(f"'{sheet}'!{address}")) for address in arrays):
                formulas |= dict.fromkeys(cells, formulas[cells[0]])
        return state | {
            "values": self.excel.values(),
            "formulas": formulas,
            "fills": {cell: f"#{look['fill']}" for cell, look in looks.items() if look["fill"]},
            "marks": {cell: True for cell, look in looks.items() if _is_marked(look)},
            "comments": {
                (sheet, row - 1, column - 1): text
                for sheet, notes in state["comments"].items()
                for (row, column), text in notes.items()
            },
            "highlights": {
                cell: True
                for sheet, rules in state["conditional formats"].items()
                for address in re.findall(r'sqref="([^"]+)"><cfRule type="expr', "".join(rules))
                for cell in cells_of(Area.parse(f"'{sheet}'!{address}"))
            },
            "names": {name: Area.parse(text) for name, text in state["names"].items()},
            "charts": {
                Area.parse(text)
                for formulas in state["series"].values()
                for formula in formulas
                for text in formula.split(",")[1:-1]
            },
        }

    @contextmanager
    def _on(self, sheet):
        """A user leaves the group to type, or it would go to every sheet."""
        self.excel.group(sheet)
        yield
        self.excel.group(*self.grouped)


def _is_marked(look):
    return look["font"][-1] and look["colour"] == "FF0000"
