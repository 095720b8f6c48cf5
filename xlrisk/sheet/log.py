"""The messages behind error cells, and the warnings, which a cell has no room for."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from xlrisk.functions.declaration import Group, sheet_function

MOST_ENTRIES = 200
NOTHING_TO_REPORT = "No errors or warnings."


@dataclass(frozen=True)
class Caller:
    """As much as a host knows of who is calling. A later call replaces an earlier one's entries."""

    source: str = ""  # the cell, or the host's best stand-in for it
    recalculation: int = 0  # counts up
    call: str = ""  # tells apart several calls that a source makes in one recalculation
    is_cell: bool = False

    def replaces(self, earlier: "Caller") -> bool:
        same_call = bool(self.call) and self.call == earlier.call
        later = self.recalculation != earlier.recalculation
        return bool(self.source) and self.source == earlier.source and (later or same_call)


@dataclass(frozen=True)
class Entry:
    kind: Literal["Error", "Warning"]
    function: str
    message: str
    caller: Caller

    def __str__(self) -> str:
        where = f" at {self.caller.source}" if self.caller.is_cell else ""
        return f"{self.kind} in {self.function}{where}: {self.message}"


_entries: dict[Entry, None] = {}  # a set that keeps its order, oldest first
_lock = threading.Lock()
_caller: ContextVar[Caller] = ContextVar("xlrisk_caller", default=Caller())  # noqa: B039
_aside: ContextVar[list[Entry] | None] = ContextVar("xlrisk_aside", default=None)


@sheet_function(
    Group.ERRORS,
    example="",
    reading="Lists what went wrong in any xlrisk formula. The test only checks that it gives text.",
    shown="text",
    volatile=True,
)
def risk_errors() -> list[str]:
    """The errors and warnings of xlrisk's formulas, newest first, each with what to do.

    An entry goes when its formula is recalculated without it.
    """
    return list(dict.fromkeys(map(str, reversed(entries())))) or [NOTHING_TO_REPORT]


@contextmanager
def calling(caller: Caller) -> Iterator[None]:
    with _lock:
        for entry in [entry for entry in _entries if caller.replaces(entry.caller)]:
            del _entries[entry]
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


@contextmanager
def set_aside() -> Iterator[list[Entry]]:
    """Gather entries in a list, in place of keeping them for RISK_ERRORS."""
    gathered: list[Entry] = []
    token = _aside.set(gathered)
    try:
        yield gathered
    finally:
        _aside.reset(token)


def record(kind: Literal["Error", "Warning"], function: str, message: str) -> None:
    entry = Entry(kind, function, message, _caller.get())
    if (gathered := _aside.get()) is not None:
        gathered.append(entry)
        return
    with _lock:
        _entries.pop(entry, None)
        _entries[entry] = None
        if len(_entries) > MOST_ENTRIES:
            del _entries[next(iter(_entries))]


def entries() -> list[Entry]:
    with _lock:
        return list(_entries)


def clear() -> None:
    with _lock:
        _entries.clear()
