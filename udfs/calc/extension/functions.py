"""The spreadsheet functions, as Calc calls them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.lang import XServiceName
from com.sun.star.sheet import ResultEvent, XVolatileResult
from com.sun.star.uno import RuntimeException
from org.xlrisk import XFunctions

from . import blanks
from .link import LinkError
from .session import Recalculation, link, when_idle
from .settings import FUNCTIONS_SERVICE, settings

_ERROR_ROWS = 200


class _Errors(unohelper.Base, XVolatileResult, XCallback):
    """RISK_ERRORS. It is pushed to its cells when Calc is idle, after every other formula."""

    def __init__(self) -> None:
        self._listeners: list[Any] = []
        self._shown: Any = None
        self._awaited = False

    def addResultListener(self, listener: Any) -> None:
        self._listeners.append(listener)
        self._shown = self._rows()
        self._tell(listener)

    def removeResultListener(self, listener: Any) -> None:
        self._listeners = [kept for kept in self._listeners if kept != listener]

    def await_idle(self, context: Any) -> None:
        if not self._awaited:
            self._awaited = True
            when_idle(context, self)

    def notify(self, _: Any) -> None:
        self._awaited = False
        Recalculation.number += 1
        if self._listeners and (rows := self._rows()) != self._shown:
            self._shown = rows
            for listener in self._listeners:
                self._tell(listener)

    def _rows(self) -> tuple[tuple[Any, ...], ...]:
        try:
            lines = link().ask({"do": "errors", "troubles": link().troubles})["lines"]
        except LinkError as error:
            lines = [str(error)]
        # Blank rows follow, or Calc would fill a taller array with repeats or #N/A.
        return tuple((line,) for line in lines + [""] * (_ERROR_ROWS - len(lines)))

    def _tell(self, listener: Any) -> None:
        event = ResultEvent()
        event.Source, event.Value = self, uno.Any("[][]any", self._shown)
        listener.modified(event)


ERRORS = _Errors()


class Functions(unohelper.Base, XFunctions, XServiceName):
    def __init__(self, context: Any) -> None:
        self._context = context

    def getServiceName(self) -> str:
        return FUNCTIONS_SERVICE

    def RISK_ERRORS(self, _: Any) -> Any:
        ERRORS.await_idle(self._context)
        return ERRORS

    def _evaluate(self, name: str, document: Any, arguments: tuple[Any, ...]) -> Any:
        ERRORS.await_idle(self._context)
        request = {"do": "call", "name": name, "recalculation": Recalculation.number}
        declared = settings()["functions"][name]
        zeros = {
            at: declared[at] for at, value in enumerate(arguments) if value == 0 and declared[at]
        }
        try:
            request["arguments"] = (
                blanks.restore(document, name, arguments, zeros) if zeros else arguments
            )
        except blanks.Undecided as error:
            request.update(arguments=arguments, refusal=str(error))
        try:
            reply = link().ask(request)
        except LinkError as error:
            reply = {"error": str(error)}
        if "error" in reply:
            raise RuntimeException(reply["error"], self)  # Calc shows #VALUE!
        return tuple(map(tuple, reply["rows"]))


def _method(name: str) -> Callable[..., Any]:
    def method(self: Functions, document: Any, *arguments: Any) -> Any:
        return self._evaluate(name, document, arguments)

    return method


for _name in settings()["functions"]:
    if not hasattr(Functions, _name):
        setattr(Functions, _name, _method(_name))
