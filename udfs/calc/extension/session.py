"""What the extension's parts share while LibreOffice runs."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import uno
import unohelper
from com.sun.star.awt import XCallback

from .link import Link
from .settings import settings


class Refused(Exception):
    """The message is for the user."""


@lru_cache(maxsize=1)
def link() -> Link:
    return Link(settings()["worker"], settings()["timeout"])


def service(name: str) -> Any:
    context = uno.getComponentContext()
    return context.ServiceManager.createInstanceWithContext(name, context)


class _Callback(unohelper.Base, XCallback):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def notify(self, _: Any) -> None:
        self._action()


def when_idle(action: Callable[[], None]) -> None:
    service("com.sun.star.awt.AsyncCallback").addCallback(_Callback(action), None)
