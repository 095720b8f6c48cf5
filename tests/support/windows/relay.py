"""Joins the add-in's VBA, which is interpreted here, to `host.py` on Windows."""

import datetime as dt
import json
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from subprocess import Popen
from typing import Any

from pyopenvba import ExcelFile
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject, method

from support.excel import Excel, to_python
from support.windows.machine import INSIDE_THE_CODE_PAGE, PROFILE, Machine

ADDIN = PROFILE / "AppData/Roaming/Microsoft/Excel/XLSTART/xlrisk.xlam"
_PATIENCE = 300  # seconds, after which a reply counts as lost
# What the interpreter lacks of XlriskServer's needs. The rest of that module runs as installed.
_SYSTEM_CALLS = """
Private relay As Object
Public Sub Connect(given)
    Set relay = given
End Sub
Private Function Environ(name)
    Environ = relay.Variable(name)
End Function
Private Function StrPtr(text)
    StrPtr = text
End Function
Private Function LoadLibraryW(path)
    LoadLibraryW = relay.Load(path)
End Function
Private Function XLPyDLLActivateAuto(result, command, mode)
    result = relay.Activate("{library}", command, mode)
    XLPyDLLActivateAuto = Len(result)
    If result = "" Then Set result = relay
End Function
"""


class Relay(VBAObject):
    def __init__(self, host: "Popen[bytes]", addin: Path) -> None:
        self._host = host
        with ExcelFile(addin) as file:
            source = file.get_module("XlriskServer")
        library = re.findall(r'Lib "(xlwings64[^"]+)"', source)[0]
        head, mark, rest = re.sub(r".* Declare .*", "", source).partition("Public Function")
        self.module = head + _SYSTEM_CALLS.format(library=library) + mark + rest

    def ask(self, action: str, *arguments: object) -> Any:
        assert self._host.stdin and self._host.stdout
        self._host.stdin.write(json.dumps([action, *arguments]).encode() + b"\n")
        self._host.stdin.flush()
        watch = threading.Timer(_PATIENCE, self._host.kill)
        watch.start()
        said = b""  # the server's own output comes this way too
        try:
            while not (line := self._host.stdout.readline()).startswith(b"reply "):
                assert line, said.decode(errors="replace")
                said += line
        finally:
            watch.cancel()
        reply = json.loads(line.removeprefix(b"reply "))
        if "fault" in reply:
            raise vba.error(1000, reply["fault"])
        return reply["value"]

    @method
    def Variable(self, name: str) -> str:
        return str(self.ask("variable", name))

    @method
    def Load(self, path: str) -> bool:
        return bool(self.ask("load", path))

    @method
    def Activate(self, library: str, command: str, mode: int) -> str:
        return str(self.ask("activate", library, command, int(mode)))

    @method
    def CallUDF(self, *arguments: object) -> object:
        return _decoded(self.ask("call", "CallUDF", *map(_encoded, arguments)))


@contextmanager
def started_excel(machine: Machine, **variables: str) -> Iterator[Excel]:
    """With the add-in that is installed now."""
    script = PureWindowsPath("Z:", Path(__file__).with_name("host.py"))
    python = INSIDE_THE_CODE_PAGE / "Scripts" / "python.exe"
    with machine.start(python, "-I", "-S", script, **variables) as host:
        try:
            addin = machine.path(ADDIN)
            yield Excel(addin, server=Relay(host, addin))
        finally:
            host.kill()


def _encoded(value: object) -> object:
    if isinstance(value, vba.VBAArray):
        return {"bounds": value.bounds, "items": list(map(_encoded, value.items))}
    if value is vba.MISSING or isinstance(value, vba.VBAErrorValue):
        return {"error": to_python(value)}
    if isinstance(value, dt.datetime):
        return {"date": (value - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1)}
    plain = to_python(value)
    return {"long": plain} if type(plain) is int else plain


def _decoded(value: Any) -> object:
    if not isinstance(value, dict):
        return value
    if "long" in value:
        return vba.VBAInt(value["long"], "Long")
    return vba.VBAArray(
        list(map(tuple, value["bounds"])), items=list(map(_decoded, value["items"]))
    )
