"""The messages behind error cells, and the warnings, which a cell has no room for."""

import threading
from dataclasses import dataclass
from typing import Literal

MOST_ENTRIES = 200
NOTHING_TO_REPORT = "No errors or warnings."


@dataclass(frozen=True)
class Entry:
    kind: Literal["Error", "Warning"]
    function: str
    message: str
    cell: str = ""  # where the host can tell which cell is calling

    def __str__(self) -> str:
        return f"{self.kind} in {self.function}{self.cell and ' at '}{self.cell}: {self.message}"


_entries: dict[Entry, None] = {}  # a set that keeps its order, oldest first
_lock = threading.Lock()


def risk_errors() -> list[str]:
    """The latest errors and warnings of xlrisk's formulas, newest first, with what to do.

    In Excel an entry names its cell, and goes when that cell has been put right. Calc does not
    tell a function which cell is calling, so there an entry stays until "Explain error" is used.
    """
    with _lock:
        return [str(entry) for entry in reversed(_entries)] or [NOTHING_TO_REPORT]


def record(entries: list[Entry]) -> None:
    with _lock:
        for entry in entries:
            _entries.pop(entry, None)
            _entries[entry] = None
        for entry in list(_entries)[:-MOST_ENTRIES]:
            del _entries[entry]


def forget(cell: str | None = None) -> None:
    """Drop the entries of one cell, or all."""
    with _lock:
        for entry in [entry for entry in _entries if cell in (None, entry.cell)]:
            del _entries[entry]


def entries(cell: str | None = None) -> list[Entry]:
    with _lock:
        return [entry for entry in _entries if cell in (None, entry.cell)]
