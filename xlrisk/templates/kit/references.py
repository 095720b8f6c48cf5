"""The references in a formula, in Excel's spelling."""

import re
from collections.abc import Callable, Iterator

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from xlrisk.templates.kit.areas import Area

_LAST_ROW, _LAST_COLUMN = 1_048_576, "XFD"
_CELL, _COLUMN, _ROW = r"\$?[A-Z]{1,3}\$?\d+", r"\$?[A-Z]{1,3}", r"\$?\d+"
_TOKEN = re.compile(
    r'"(?:[^"]|"")*"|(?<![\w.$])'
    r"(?:(?P<sheet>'(?:[^']|'')+'|(?:\[\d+\])?[\w.]+(?::[\w.]+)?)!)?"
    rf"(?:(?P<cells>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w(.])"
    r"|(?P<name>[\w.\\]+))"
)


def sheet_of(token: re.Match[str]) -> str | None:
    sheet = token["sheet"]
    return sheet and (sheet[1:-1].replace("''", "'") if sheet[0] == "'" else sheet)


def area_of(cells: str, sheet: str) -> Area:
    """Also for whole rows and columns."""
    first, _, last = cells.replace("$", "").partition(":")
    if first.isdecimal():
        first, last = f"A{first}", f"{_LAST_COLUMN}{last}"
    elif first.isalpha():
        first, last = f"{first}1", f"{last}{_LAST_ROW}"
    corners = [Area(sheet, *xl_cell_to_rowcol(cell)) for cell in (first, last or first)]
    return corners[0].around(corners[1])


def moved(cells: str, to: Area) -> str:
    """The address of another area, with the same dollar signs."""
    corners = iter(((to.top, to.left), (to.bottom, to.right)))

    def placed(cell: re.Match[str]) -> str:
        row, column = next(corners)
        return f"{cell[1]}{xl_col_to_name(column)}{cell[2]}{row + 1}"

    return re.sub(r"(\$?)[A-Z]+(\$?)\d+", placed, cells)


def tokens(formula: str) -> Iterator[re.Match[str]]:
    """Each has `cells` or a `name`, which may be a function's, and perhaps a `sheet`."""
    return (token for token in _TOKEN.finditer(formula) if token[0][0] != '"')


def rewritten(formula: str, change: Callable[[re.Match[str]], str]) -> str:
    return _TOKEN.sub(lambda token: token[0] if token[0][0] == '"' else change(token), formula)
