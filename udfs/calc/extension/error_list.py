"""RISK_ERRORS. It is pushed to its cells when Calc is idle, after every other formula."""

from __future__ import annotations

from typing import Any

import uno
import unohelper
from com.sun.star.sheet import ResultEvent, XVolatileResult
from com.sun.star.util import XModifyListener

from . import calls
from .session import when_idle
from .settings import settings

_lists: dict[str, ErrorList] = {}


def of(document: Any) -> ErrorList:
    key = document.RuntimeUID
    if key not in _lists:
        _lists[key] = ErrorList(document)
    return _lists[key]


class ErrorList(unohelper.Base, XVolatileResult, XModifyListener):
    def __init__(self, document: Any) -> None:
        self._document, self._key = document, document.RuntimeUID
        self._notes = calls.Notes()
        self._listeners: list[Any] = []
        self._shown: list[str] = []
        self._awaited = False
        document.addModifyListener(self)  # deleting a formula makes no call

    def add(self, call: calls.Call) -> None:
        self._notes.add(call)
        self._await_idle()

    def addResultListener(self, listener: Any) -> None:
        self._listeners.append(listener)
        self._tell(listener)
        self._await_idle()

    def removeResultListener(self, listener: Any) -> None:
        self._listeners = [kept for kept in self._listeners if kept != listener]

    def modified(self, _: Any) -> None:
        self._await_idle()

    def disposing(self, _: Any) -> None:
        _lists.pop(self._key, None)
        self._listeners, self._document = [], None

    def _await_idle(self) -> None:
        if self._listeners and (self._notes or self._shown) and not self._awaited:
            self._awaited = True
            when_idle(self._refresh)

    def _refresh(self) -> None:
        self._awaited = False
        if self._listeners and (lines := self._notes.lines(self._document)) != self._shown:
            self._shown = lines
            for listener in self._listeners:
                self._tell(listener)

    def _tell(self, listener: Any) -> None:
        lines = self._shown or [settings()["no_errors"]]
        # Blank rows follow, or Calc would fill a taller array with repeats or #N/A.
        rows = tuple((line,) for line in lines + [""] * (calls.MOST - len(lines)))
        event = ResultEvent()
        event.Source, event.Value = self, uno.Any("[][]any", rows)
        listener.modified(event)
