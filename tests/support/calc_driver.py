"""Runs in the Python that has `uno`, and works a running Calc for the tests: JSON lines in and out."""

import json
import queue
import sys
import time
import traceback
from functools import partial
from pathlib import Path

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.beans import NamedValue, PropertyValue
from com.sun.star.connection import NoConnectException

FILTERS = {"xlsx": "Calc MS Excel 2007 XML", "xlsm": "Calc MS Excel 2007 VBA XML", "ods": "calc8"}
FILTERS["pdf"] = "calc_pdf_Export"


def properties(**values):
    return tuple(PropertyValue(name, 0, value, 0) for name, value in values.items())


class Driver:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
        for _ in range(1200):
            try:
                self.context = resolver.resolve(
                    f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext"
                )
                break
            except NoConnectException:
                time.sleep(0.1)
        self.desktop = self.service("com.sun.star.frame.Desktop")
        self.document = None

    def service(self, name):
        return self.context.ServiceManager.createInstanceWithContext(name, self.context)

    def cells(self, sheet, row, column, rows=1, columns=1):
        sheet = self.document.Sheets[sheet]
        return sheet.getCellRangeByPosition(column, row, column + columns - 1, row + rows - 1)

    def open(self, path=None, macros=False, read_only=False):
        self.close()
        url = uno.systemPathToFileUrl(path) if path else "private:factory/scalc"
        options = properties(MacroExecutionMode=4 if macros else 0, ReadOnly=read_only)
        self.document = self.desktop.loadComponentFromURL(url, "_blank", 0, options)

    def close(self):
        for document in list(self.desktop.Components):
            document.close(True)

    def put(self, sheet, row, column, rows):
        """None is a blank, and {"error": ...} an error cell."""
        plain = tuple(
            tuple(
                "" if c is None or isinstance(c, dict) else c if isinstance(c, str) else float(c)
                for c in line
            )
            for line in rows
        )
        self.cells(sheet, row, column, len(rows), len(rows[0])).setDataArray(plain)
        for down, line in enumerate(rows):
            for across, cell in enumerate(line):
                if isinstance(cell, dict):
                    self.formula(sheet, row + down, column + across, "=NA()")

    def set(self, name, value):
        at = self.document.NamedRanges.getByName(name).getReferredCells().RangeAddress
        self.put(at.Sheet, at.StartRow, at.StartColumn, [[value]])

    def get(self, name):
        rows = self.document.NamedRanges.getByName(name).getReferredCells().getDataArray()
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

    def named(self, prefix):
        names = self.document.NamedRanges.ElementNames
        return {name: self.get(name) for name in names if name.startswith(prefix)}

    def shown(self, name):
        return (
            self.document.NamedRanges.getByName(name)
            .getReferredCells()
            .getCellByPosition(0, 0)
            .String
        )

    def clear(self, sheet):
        self.document.Sheets[sheet].clearContents(1 | 2 | 4 | 16)

    def formula(self, sheet, row, column, text, rows=0, columns=0):
        """As a user types it, with bare names. With a size, as an array formula."""
        if rows:
            parser = self.document.createInstance("com.sun.star.sheet.FormulaParser")
            tokens = parser.parseFormula(
                text, self.cells(sheet, row, column).getCellByPosition(0, 0).CellAddress
            )
            self.cells(sheet, row, column, rows, columns).setArrayTokens(tokens)
        else:
            self.cells(sheet, row, column).getCellByPosition(0, 0).FormulaLocal = text

    def read(self, sheet, row, column, rows=1, columns=1):
        """None is an error."""
        return self.cells(sheet, row, column, rows, columns).getDataArray()

    def everything(self, formulas=False):
        result = {}
        for sheet in self.document.Sheets:
            cursor = sheet.createCursor()
            cursor.gotoEndOfUsedArea(True)
            result[sheet.Name] = cursor.getFormulaArray() if formulas else cursor.getDataArray()
        return result

    def chart_ranges(self):
        return self.inside("chart_ranges")

    def function_names(self):
        descriptions = self.service("com.sun.star.sheet.FunctionDescriptions")
        return [next(p.Value for p in entry if p.Name == "Name") for entry in descriptions]

    def recalculate(self):
        self.document.calculateAll()

    def command(self, command, yes=False):
        """What a button does, with its message returned in place of a dialog."""
        given = {"Command": command, "Document": self.document, "Yes": yes}
        arguments = tuple(NamedValue(name, value) for name, value in given.items())
        return self.service("org.xlrisk.Commands").execute(arguments)

    def inside(self, function, *arguments):
        """Calls a function of calc_inside.py in LibreOffice's own Python."""
        url = Path(__file__).with_name("calc_inside.py").as_uri()
        factory = self.service("com.sun.star.loader.Python").activate("Inside", "", url, None)
        request = NamedValue("Request", json.dumps([function, arguments]))
        job = factory.createInstanceWithContext(self.context)
        return json.loads(job.execute((request, NamedValue("Document", self.document))))

    def dispatch(self, command, **arguments):
        """A command of Calc's own menus."""
        frame = self.document.CurrentController.Frame
        helper = self.service("com.sun.star.frame.DispatchHelper")
        helper.executeDispatch(frame, f".uno:{command}", "", 0, properties(**arguments))

    def type(self, sheet, row, column, text, enter=True):
        self.select(sheet, row, column)
        self.dispatch("InsertSymbol", Symbols=text)
        if enter:
            self.dispatch("AcceptFormula")

    def has_infobar(self, name):
        return self.document.CurrentController.hasInfobar(name)

    def argument_help(self):
        descriptions = self.service("com.sun.star.sheet.FunctionDescriptions")
        functions = ({p.Name: p.Value for p in entry} for entry in descriptions)
        return {
            f["Name"]: [[a.Name, a.Description] for a in f.get("Arguments") or ()]
            for f in functions
        }

    def allow_undo(self, steps):
        provider = self.service("com.sun.star.configuration.ConfigurationProvider")
        node = properties(nodepath="/org.openoffice.Office.Common/Undo")
        access = "com.sun.star.configuration.ConfigurationUpdateAccess"
        undo = provider.createInstanceWithArguments(access, node)
        undo.Steps = steps
        undo.commitChanges()

    def press_toolbar(self, command):
        frame = self.document.CurrentController.Frame
        frame.activate()
        url = f"service:org.xlrisk.Commands?{command}"
        self.service("com.sun.star.frame.DispatchHelper").executeDispatch(frame, url, "", 0, ())

    def press_sheet_button(self, which=0):
        self.document.CurrentController.setActiveSheet(self.document.Sheets[0])
        model = self.document.Sheets[0].DrawPage.Forms[0][which]
        self.document.CurrentController.Frame.activate()
        control = self.document.CurrentController.getControl(model)
        control.getAccessibleContext().doAccessibleAction(0)

    def switch_to_newest(self):
        self.document = next(d for d in self.desktop.Components if d != self.document)

    def documents(self):
        return len(list(self.desktop.Components))

    def select(self, sheet, row, column):
        self.document.CurrentController.select(self.cells(sheet, row, column))

    def count_days_from(self, year, month, day):
        self.document.NullDate = uno.createUnoStruct("com.sun.star.util.Date", day, month, year)

    def protect(self, sheet):
        self.document.Sheets[sheet].protect("")

    def insert_row(self, sheet, row):
        self.document.Sheets[sheet].Rows.insertByIndex(row, 1)

    def undo(self):
        self.document.getUndoManager().undo()

    def can_redo(self):
        return self.document.getUndoManager().isRedoPossible()

    def modified(self):
        return self.document.isModified()

    def save(self, path, copy=False):
        store = self.document.storeToURL if copy else self.document.storeAsURL
        store(uno.systemPathToFileUrl(path), properties(FilterName=FILTERS[path.rsplit(".")[-1]]))


class OnMainThread(unohelper.Base, XCallback):
    """A user's actions run on Calc's main thread. From another, its Python can deadlock."""

    def __init__(self, driver):
        self.poster, self.replies = driver.service("com.sun.star.awt.AsyncCallback"), queue.Queue()

    def run(self, action):
        self.action = action
        self.poster.addCallback(self, None)
        return self.replies.get()

    def notify(self, _):
        try:
            self.replies.put({"result": self.action()})
        except Exception:
            self.replies.put({"failure": traceback.format_exc()})


def main():
    driver = Driver(sys.argv[1])
    thread = OnMainThread(driver)
    for line in sys.stdin:
        method, arguments, options = json.loads(line)
        reply = thread.run(partial(getattr(driver, method), *arguments, **options))
        for _ in range(3):  # lets the events that this one caused go first
            thread.run(lambda: None)
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
