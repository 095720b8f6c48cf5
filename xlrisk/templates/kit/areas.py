"""Rectangles of cells, and their addresses."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

_REFERENCE = re.compile(r"=?(?:'((?:[^']|'')+)'|([^'!]+))!([$A-Z]+\d+)(?::([$A-Z]+\d+))?")


class Area(NamedTuple):
    """Rows and columns count from 0."""

    sheet: str
    top: int
    left: int
    rows: int = 1
    columns: int = 1

    @classmethod
    def parse(cls, reference: str) -> "Area | None":
        """From a reference such as ='My sheet'!$A$1:$B$2; None for anything else."""
        match = _REFERENCE.fullmatch(reference)
        if match is None:
            return None
        quoted, bare, first, last = match.groups()
        (top, left), (bottom, right) = xl_cell_to_rowcol(first), xl_cell_to_rowcol(last or first)
        return cls(bare or quoted.replace("''", "'"), top, left, bottom - top + 1, right - left + 1)

    @property
    def bottom(self) -> int:
        return self.top + self.rows - 1

    @property
    def right(self) -> int:
        return self.left + self.columns - 1

    @property
    def cells(self) -> str:
        first = f"${xl_col_to_name(self.left)}${self.top + 1}"
        if self.rows == self.columns == 1:
            return first
        return f"{first}:${xl_col_to_name(self.right)}${self.bottom + 1}"

    @property
    def address(self) -> str:
        """For a message."""
        return sheet_prefix(self.sheet) + self.cells.replace("$", "")

    @property
    def reference(self) -> str:
        return f"{sheet_prefix(self.sheet)}{self.cells}"

    def holds(self, row: int, column: int) -> bool:
        return self.top <= row <= self.bottom and self.left <= column <= self.right

    def starts(self, other: "Area") -> bool:
        """Whether the other area starts inside this one."""
        return self.sheet == other.sheet and self.holds(other.top, other.left)

    def meets(self, other: "Area") -> bool:
        rows = self.top <= other.bottom and other.top <= self.bottom
        columns = self.left <= other.right and other.left <= self.right
        return self.sheet == other.sheet and rows and columns

    def places(self) -> Iterator[tuple[int, int]]:
        """Each cell's row and column, row by row."""
        return product(range(self.top, self.bottom + 1), range(self.left, self.right + 1))

    def around(self, other: "Area") -> "Area":
        top, left = min(self.top, other.top), min(self.left, other.left)
        bottom, right = max(self.bottom, other.bottom), max(self.right, other.right)
        return Area(self.sheet, top, left, bottom - top + 1, right - left + 1)


def sheet_prefix(sheet: str) -> str:
    is_plain = sheet.isalpha() and sheet.upper() not in ("R", "C", "RC")
    return f"{sheet}!" if is_plain else "'{}'!".format(sheet.replace("'", "''"))
