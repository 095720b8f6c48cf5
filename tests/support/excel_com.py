"""COM without Windows: xlwings' real server and object model, joined to pyOpenVBA's objects."""

import ctypes
import datetime as dt
import sys
import types
from unittest import mock
from unittest.mock import Mock

import pandas  # noqa: F401  (must see the real platform)
from pyopenvba.apps.excel import Range
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject, method

from xlrisk.sheet import CellError

ERROR_NUMBERS = {"#DIV/0!": 2007, "#VALUE!": 2015, "#N/A": 2042, "#SPILL!": 2045}
_FIRST_ERROR, _MISSING = -2146826288 - 2000, -2147352572
_RANGE_INTERFACE = "{00020846-0000-0000-C000-000000000046}"
_PYWIN32 = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com "
    "win32com.client win32com.server win32com.server.dispatcher win32com.server.policy "
    "win32com.server.util"
)


_CHANGING_METHODS = ("Add", "ApplyFilter", "Calculate", "Clear", "Delete", "Select", "ShowAllData")
_NEVER_DROPPED = (
    *("Calculation", "EnableEvents", "ScreenUpdating", "StatusBar"),
    *("ApplyFilter", "Calculate", "Hidden", "Select", "Visible"),
)


class ComError(Exception):
    """As pywin32 reports what Excel refuses."""

    hresult = -2147352567

    def __init__(self, text):
        self.excepinfo = (0, "Microsoft Excel", text, None, 0, -2146827284)
        super().__init__(self.hresult, "Exception occurred.", self.excepinfo, None)


class Writes:
    """Lists the changes that Python asks of Excel, and spoils the one numbered `at`, from 0.

    `how` is "error" for a refusal, "silence" for a change that Excel drops without a word, or
    "death" for a refusal of that one and all later ones.
    """

    def __init__(self, at=None, how="error"):
        self.made, self._at, self._how = [], at, how

    @property
    def has_failed(self):
        return self._at is not None and len(self.made) > self._at

    def admits(self, name):
        self.made.append(name)
        if not self.has_failed or (len(self.made) > self._at + 1 and self._how != "death"):
            return True
        if self._how == "silence" and name not in _NEVER_DROPPED:
            return False
        raise ComError("An injected failure.")


class Dispatch:
    """A pywin32 proxy for one of pyOpenVBA's objects."""

    writes = Writes()

    def __init__(self, target):
        self.__dict__["target"] = target

    @property
    def _oleobj_(self):
        interface = _RANGE_INTERFACE if isinstance(self.target, Range) else ""
        return mock.Mock(**{"GetTypeInfo.return_value.GetTypeAttr.return_value.iid": interface})

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        is_getter = name in ("GetAddress", "GetResize")
        name = name.removeprefix("Get") if is_getter else name
        spec = self.target.vba_member(name)

        def call(*arguments, **named):
            named = {key: to_vba(value) for key, value in named.items()}
            changes = spec and spec.kind == "method" and name.startswith(_CHANGING_METHODS)
            if changes and name != "Address" and not self.writes.admits(name):
                return None
            return _over_com(self.target.vba_get, name, [to_vba(a) for a in arguments], named)

        takes_arguments = spec and (
            spec.kind == "method" or (name in ("Range", "Item") and spec.parameters) or is_getter
        )
        return (
            types.MethodType(lambda _, *a, **k: call(*a, **k), self) if takes_arguments else call()
        )

    def __setattr__(self, name, value):
        if self.writes.admits(name):
            _over_com(self.target.vba_set, name, to_vba(value))

    def __call__(self, *arguments):
        return self.Item(*arguments)

    def __iter__(self):
        return map(to_python, self.target.vba_iterate())

    def __bool__(self):
        return True


def _over_com(action, *arguments):
    try:
        return to_python(action(*arguments))
    except VBARuntimeError as error:
        raise ComError(str(error)) from error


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
        modules["pywintypes"].configure_mock(TimeType=dt.datetime, IID=str, com_error=ComError)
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
    # In place of the add-in's module that calls the DLL.
    module = "Public XLPy As Object\nSub Connect(s)\nSet XLPy = s\nEnd Sub"

    @method
    def CallUDF(self, *arguments):
        if self.broken:
            raise vba.error(1000, "Could not create Python process.")
        server = load_xlwings().com_server.XLPython()
        return to_vba(server.CallUDF(*map(to_python, arguments)))
