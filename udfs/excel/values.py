"""Cell values on their way in from COM and back out."""

import sys
import textwrap
from typing import Any

from xlrisk.inputs.cells.grid import CellError
from xlrisk.sheet.hosting import Failure

# The add-in's VBA turns a text that starts with this into a real error.
FAILURE_MARK = "#XLRISK!"
_MISSING = -2147352572
_FIRST_ERROR = -2146826288  # CVErr(2000)
_ERRORS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
    2051: "#BUSY!",
}
# A longer text in an array that VBA returns turns the whole result into #VALUE!.
_LONGEST_TEXT = 255


def from_com(value: Any) -> Any:
    """A scalar or rows. Excel's numbers are all floats, so an int in this range is an error."""
    if not isinstance(value, tuple | list):
        return _cell(value)
    rows = value if value and isinstance(value[0], tuple | list) else [value]
    return [list(map(_cell, row)) if int in set(map(type, row)) else row for row in rows]


def range_values(cells: Any) -> Any:
    """An xlwings range's values, unrounded: `.Value` cuts currency formats to four decimals."""
    if sys.platform == "darwin":
        return cells.options(ndim=2, err_to_str=True).value
    values = cells.api.Value2
    return [[None]] if values is None else from_com(values)


def to_com(result: list[list[Any]] | Failure) -> list[list[Any]]:
    if isinstance(result, Failure):
        return [[f"{FAILURE_MARK} {result.message}"]]
    if not any(isinstance(row[-1], str) and len(row[-1]) > _LONGEST_TEXT for row in result):
        return result
    if len(result[0]) == 1:
        return [[line] for (text,) in result for line in textwrap.wrap(text, _LONGEST_TEXT)]
    return [
        [textwrap.shorten(cell, _LONGEST_TEXT) if isinstance(cell, str) else cell for cell in row]
        for row in result
    ]


def _cell(value: Any) -> Any:
    if type(value) is not int:
        return value
    if value == _MISSING:
        return None
    code = value - _FIRST_ERROR + 2000
    return CellError(_ERRORS.get(code, f"#{code}!")) if 2000 <= code < 2100 else value
