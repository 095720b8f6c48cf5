"""The spreadsheet functions, as Calc calls them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import unohelper
from com.sun.star.lang import XServiceName
from com.sun.star.uno import RuntimeException
from org.xlrisk import XFunctions

from . import blanks, calls, error_list, reading
from .link import LinkError
from .session import link
from .settings import FUNCTIONS_SERVICE, settings


class Functions(unohelper.Base, XFunctions, XServiceName):
    def __init__(self, _: Any) -> None:
        pass

    def getServiceName(self) -> str:
        return FUNCTIONS_SERVICE

    def RISK_ERRORS(self, document: Any) -> Any:
        return error_list.of(document)

    def _evaluate(self, name: str, document: Any, arguments: tuple[Any, ...]) -> Any:
        declared = settings()["functions"][name]
        zeros = {
            at: declared[at] for at, value in enumerate(arguments) if value == 0 and declared[at]
        }
        try:
            restored = blanks.restore(document, name, arguments, zeros) if zeros else arguments
            epoch = None if document is None else reading.epoch(document)
            reply = link().ask({"do": "call", "name": name, "arguments": restored, "epoch": epoch})
        except (blanks.Undecided, LinkError) as error:
            reply = {"error": str(error)}
        rows = reply.get("rows", [[None]])
        size = (len(rows), len(rows[0]))
        call = calls.Call(name, arguments, size, reply.get("error"), reply.get("warnings", ()))
        calls.made(call)
        if document is not None:  # a script may call a function without one
            error_list.of(document).add(call)
        if call.error:
            raise RuntimeException(call.error, self)  # Calc shows #VALUE!
        return tuple(map(tuple, rows))


def _method(name: str) -> Callable[..., Any]:
    def method(self: Functions, document: Any, *arguments: Any) -> Any:
        return self._evaluate(name, document, arguments)

    return method


for _name in settings()["functions"]:
    if not hasattr(Functions, _name):
        setattr(Functions, _name, _method(_name))
