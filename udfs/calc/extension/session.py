"""What the extension's parts share while LibreOffice runs."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from .link import Link
from .settings import settings


class Recalculation:
    """Counts bursts of calls, which is all that tells one recalculation from the next."""

    number = 0


@lru_cache(maxsize=1)
def link() -> Link:
    return Link(settings()["worker"], settings()["timeout"])


def when_idle(context: Any, callback: Any, argument: Any = None) -> None:
    service = context.ServiceManager.createInstanceWithContext(
        "com.sun.star.awt.AsyncCallback", context
    )
    service.addCallback(callback, argument)
