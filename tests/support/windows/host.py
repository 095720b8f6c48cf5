"""Runs on Windows in Excel's place: it loads xlwings' DLL, and calls COM the way that VBA does.

It reads a JSON request a line, and writes a reply a line. A value is null, a boolean, a float, a
text, or one of {"long": n}, {"error": code}, {"date": days} and {"bounds": [...], "items": [...]}.
pywin32 would hide how an array is laid out, so variants are built by hand.
"""

import ctypes
import json
import math
import os
import sys
from ctypes import POINTER, byref, c_long, c_uint, c_ushort, c_void_p, c_wchar_p
from typing import Any

assert sys.platform == "win32"

EMPTY, NULL, LONG, DOUBLE, DATE, TEXT, ERROR, BOOLEAN, VARIANT = 0, 1, 3, 5, 7, 8, 10, 11, 12
ARRAY, BY_REFERENCE = 0x2000 | VARIANT, 0x4000
ENGLISH, METHOD_OR_PROPERTY = 1033, 3
NO_INTERFACE = (ctypes.c_byte * 16)()

automation = ctypes.WinDLL("oleaut32")
automation.SafeArrayCreate.restype = automation.SysAllocString.restype = c_void_p
# IDispatch's methods, by their place in its table.
prototype = ctypes.WINFUNCTYPE
release = prototype(c_long)(2, "Release")
ids_of_names = prototype(c_long, c_void_p, c_void_p, c_uint, c_uint, c_void_p)(5, "GetIDsOfNames")
invoke = prototype(c_long, c_long, c_void_p, c_uint, c_ushort, *[c_void_p] * 4)(6, "Invoke")


class Payload(ctypes.Union):
    _fields_ = (
        ("pointer", c_void_p),
        ("double", ctypes.c_double),
        ("long", c_long),
        ("short", ctypes.c_short),
        ("record", c_void_p * 2),
    )


class Variant(ctypes.Structure):
    _anonymous_ = ("payload",)
    _fields_ = (("kind", c_ushort), ("payload", Payload))


class Parameters(ctypes.Structure):
    _fields_ = (("values", c_void_p), ("names", c_void_p), ("count", c_uint), ("named", c_uint))


class Fault(ctypes.Structure):
    _fields_ = (
        ("code", c_ushort),
        ("source", c_wchar_p),
        ("description", c_wchar_p),
        ("rest", c_void_p * 5),
    )


def packed(value: Any) -> Variant:
    match value:
        case None:
            return Variant(EMPTY)
        case bool():
            return Variant(BOOLEAN, Payload(short=-value))
        case float():
            return Variant(DOUBLE, Payload(double=value))
        case str():
            return Variant(TEXT, Payload(pointer=automation.SysAllocString(value)))
        case {"long": number}:
            return Variant(LONG, Payload(long=number))
        case {"error": code}:
            return Variant(ERROR, Payload(long=code))
        case {"date": days}:
            return Variant(DATE, Payload(double=days))
    bounds = [number for low, high in value["bounds"] for number in (high - low + 1, low)]
    array = automation.SafeArrayCreate(VARIANT, len(bounds) // 2, (c_long * len(bounds))(*bounds))
    items = _items(c_void_p(array))
    for at, item in enumerate(value["items"]):
        items[at] = packed(item)
    return Variant(ARRAY, Payload(pointer=array))


def unpacked(variant: Variant) -> Any:
    if variant.kind in (EMPTY, NULL):
        return None
    if variant.kind == DOUBLE:
        return variant.double
    if variant.kind == TEXT:
        return ctypes.wstring_at(variant.pointer) if variant.pointer else ""
    if variant.kind == BOOLEAN:
        return bool(variant.short)
    if variant.kind == LONG:
        return {"long": variant.long}
    if variant.kind != ARRAY:
        raise OSError(f"no cell can show a variant of type {variant.kind}")
    array, bounds = c_void_p(variant.pointer), []
    for dimension in range(1, automation.SafeArrayGetDim(array) + 1):
        low, high = c_long(), c_long()
        automation.SafeArrayGetLBound(array, dimension, byref(low))
        automation.SafeArrayGetUBound(array, dimension, byref(high))
        bounds.append((low.value, high.value))
    items = _items(array)[: math.prod(high - low + 1 for low, high in bounds)]
    if any(item.kind == ARRAY for item in items):
        raise OSError("no cell can show an array of arrays")
    return {"bounds": bounds, "items": list(map(unpacked, items))}


def _items(array: c_void_p) -> Any:
    items = POINTER(Variant)()
    automation.SafeArrayAccessData(array, byref(items))
    automation.SafeArrayUnaccessData(array)
    return items


class Host:
    def __init__(self) -> None:
        self._server: c_void_p | None = None

    def variable(self, name: str) -> str:
        return os.environ[name]

    def load(self, path: str) -> bool:
        return bool(ctypes.windll.kernel32.LoadLibraryW(path))

    def activate(self, library: str, command: str, mode: int) -> str:
        """Gives the DLL's complaint, if any. A Declare finds it by name, and passes ANSI text."""
        result = Variant()
        function = ctypes.WinDLL(library, winmode=0).XLPyDLLActivateAuto
        if function(byref(result), command.encode("mbcs", "replace"), mode):
            return str(unpacked(result))
        if self._server:
            release(self._server)
        self._server = c_void_p(result.pointer)
        return ""

    def call(self, method: str, *values: Any) -> Any:
        member, result, fault = c_long(), Variant(), Fault()
        ids_of_names(
            self._server, NO_INTERFACE, byref(c_wchar_p(method)), 1, ENGLISH, byref(member)
        )
        arguments = (Variant * len(values))(*map(packed, reversed(values)))
        last = c_void_p(arguments[0].pointer)
        if arguments[0].kind == ARRAY:  # VBA passes an array variable by reference
            arguments[0] = Variant(ARRAY | BY_REFERENCE, Payload(pointer=ctypes.addressof(last)))
        parameters = Parameters(ctypes.addressof(arguments), None, len(values), 0)
        outputs = byref(parameters), byref(result), byref(fault), None
        status = invoke(self._server, member, NO_INTERFACE, ENGLISH, METHOD_OR_PROPERTY, *outputs)
        if status:
            raise OSError(fault.description or f"Automation error {status & 0xFFFFFFFF:#x}")
        return unpacked(result)


def serve() -> None:
    ctypes.windll.ole32.CoInitialize(None)
    host = Host()
    for line in sys.stdin:
        action, *arguments = json.loads(line)
        try:
            reply = {"value": getattr(host, action)(*arguments)}
        except OSError as error:
            reply = {"fault": str(error)}
        print(f"\nreply {json.dumps(reply)}", flush=True)


if __name__ == "__main__":
    serve()
