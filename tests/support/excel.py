"""Excel without Excel.

pyOpenVBA interprets the add-in's own VBA against its model of a workbook, and xlwings' real COM
server, converters and object model run on the other side. Only COM between them is replaced.
"""

import ctypes
import datetime as dt
import sys
import types
from unittest import mock
from unittest.mock import Mock

import pandas  # noqa: F401  (must see the real platform)
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication, Range, Worksheet
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import (
    MemberSpec,
    VBACollection,
    VBAObject,
    member,
    method,
    setter,
)

from xlrisk.sheet import CellError

ERROR_NUMBERS = {"#DIV/0!": 2007, "#VALUE!": 2015, "#N/A": 2042, "#SPILL!": 2045}
_FIRST_ERROR, _MISSING = -2146826288 - 2000, -2147352572
_RANGE_INTERFACE = "{00020846-0000-0000-C000-000000000046}"
_PYWIN32 = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com "
    "win32com.client win32com.server win32com.server.dispatcher win32com.server.policy "
    "win32com.server.util"
)


class Dispatch:
    """A pywin32 proxy for one of pyOpenVBA's objects."""

    def __init__(self, target):
        self.__dict__["target"] = target

    @property
    def _oleobj_(self):
        interface = _RANGE_INTERFACE if isinstance(self.target, Range) else ""
        return mock.Mock(**{"GetTypeInfo.return_value.GetTypeAttr.return_value.iid": interface})

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        name = name.removeprefix("Get") if name in ("GetAddress", "GetResize") else name
        spec = self.target.vba_member(name)

        def call(*arguments, **named):
            named = {key: to_vba(value) for key, value in named.items()}
            return to_python(self.target.vba_get(name, [to_vba(a) for a in arguments], named))

        takes_arguments = spec and (spec.kind == "method" or name in ("Range", "Item"))
        return (
            types.MethodType(lambda _, *a, **k: call(*a, **k), self) if takes_arguments else call()
        )

    def __setattr__(self, name, value):
        self.target.vba_set(name, to_vba(value))

    def __call__(self, *arguments):
        return self.Item(*arguments)

    def __iter__(self):
        return map(to_python, self.target.vba_iterate())

    def __bool__(self):
        return True


def to_python(value):
    """What pywin32 makes of a VARIANT."""
    if isinstance(value, vba.VBAArray):
        spans = [range(low, high + 1) for low, high in value.bounds]
        if len(spans) == 1:
            return tuple(to_python(item) for item in value.items)
        return tuple(tuple(to_python(value.get([r, c])) for c in spans[1]) for r in spans[0])
    if isinstance(value, vba.VBAErrorValue):
        return _MISSING if value.number == 448 else _FIRST_ERROR + value.number
    if isinstance(value, VBAObject):
        return Dispatch(value)
    if value is vba.MISSING:
        return _MISSING
    if value is vba.EMPTY or value is vba.NOTHING or value is vba.NULL:
        return None
    return int(value) if isinstance(value, vba.VBAInt) else value


def to_vba(value):
    if isinstance(value, list | tuple):
        if not (value and isinstance(value[0], list | tuple)):
            return vba.VBAArray([(0, len(value) - 1)], items=[to_vba(item) for item in value])
        items = [to_vba(item) for column in zip(*value, strict=True) for item in column]
        return vba.VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    if isinstance(value, CellError):
        return vba.VBAErrorValue(ERROR_NUMBERS[value.code])
    if isinstance(value, Dispatch) or hasattr(value, "_inner"):
        return getattr(value, "_inner", value).target
    if type(value) is int:
        return vba.VBAInt(value, "Long")
    return vba.EMPTY if value is None else value


def load_xlwings():
    """xlwings as it is on Windows, where its decorators are real."""
    if "xlwings" not in sys.modules:
        modules = {name: mock.MagicMock(name=name, __file__=name) for name in _PYWIN32.split()}
        for name, module in modules.items():
            parent, _, child = name.rpartition(".")
            if parent:
                setattr(modules[parent], child, module)
        modules["pywintypes"].configure_mock(TimeType=dt.datetime, IID=str, com_error=OSError)
        modules["win32com.server.util"].unwrap.side_effect = ValueError
        modules["win32process"].GetWindowThreadProcessId.return_value = (1, 1)
        client = modules["win32com.client"]
        client.CDispatch = client.DispatchBaseClass = Dispatch
        client.Dispatch = lambda proxy: proxy
        sys.modules.update(modules)
        import asyncio  # noqa: F401
        import concurrent.futures.thread  # noqa: F401

        with (
            mock.patch.object(sys, "platform", "win32"),
            mock.patch.multiple(ctypes, windll=Mock(), oledll=Mock(), PyDLL=Mock(), create=True),
        ):
            import xlwings

            sys.modules["win32com.client"].CoClassBaseClass = xlwings._xlwindows.CoClassBaseClass
    return sys.modules["xlwings"]


class Server(VBAObject):
    """What the DLL's XLPy gives VBA: xlwings' own server object."""

    broken = False

    @method
    def CallUDF(self, *arguments):
        if self.broken:
            raise vba.error(1000, "Could not create Python process.")
        server = load_xlwings().com_server.XLPython()
        return to_vba(server.CallUDF(*map(to_python, arguments)))


class Excel:
    def __init__(self, addin=None, book=None):
        self.app = ExcelApplication.open(book, with_vba=False) if book else ExcelApplication()
        if not book:
            self.app.add_workbook()
        application = self.app.application
        application.caller = vba.VBAErrorValue(2023)
        _add_missing_members(type(application))
        self.server = Server()
        self.app.add_module(
            "Public XLPy As Object\nSub Connect(s)\nSet XLPy = s\nEnd Sub", name="Com"
        )
        if addin:
            with ExcelFile(addin) as file:
                # XlriskServer calls the DLL, and ThisWorkbook needs Excel's events.
                for name in set(file.module_names()) - {"XlriskServer", "ThisWorkbook", "Sheet1"}:
                    self.app.add_module(file.get_module(name), name=name)
        self.app.run("Connect", self.server)
        self.sheet = self.app.sheet(1).sheet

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


def _as_typed(cell):
    return f"'{cell}" if isinstance(cell, str) else float(cell) if type(cell) is int else cell


def _add_missing_members(application):
    english = [""] * 26
    english[2], english[3], english[18:21], english[25] = ".", ",", "ymd", "General"
    members = {
        (application, "Caller"): lambda app: app.caller,
        (application, "Hwnd"): lambda app: 1,
        (application, "International"): lambda app: to_vba(english),
        (Worksheet, "ChartObjects"): lambda sheet: Charts(sheet),
    }
    for (owner, name), getter in members.items():
        kind = "method" if name == "ChartObjects" else "property"
        owner.vba_add_member(MemberSpec(name=name, kind=kind, getter=getter))


class Charts(VBACollection):
    """pyOpenVBA has no charts. A test may give a sheet `series`, a list of `Series`."""

    def __init__(self, sheet):
        self.series = getattr(sheet, "series", [])

    def vba_items(self):
        return [self] if self.series else []

    @member
    def Chart(self):
        return self

    @method
    def SeriesCollection(self, Index=vba.MISSING):
        collection = Charts(self)
        collection.vba_items = lambda: self.series
        return collection if Index is vba.MISSING else self.series[Index - 1]


class Series(VBAObject):
    def __init__(self, formula):
        self.formula = formula

    @member
    def Formula(self):
        return self.formula

    @setter("Formula")
    def _set_formula(self, formula):
        self.formula = formula
