"""A rectangle of cells, sorted into numbers, words and blanks, that remembers where each was."""

import datetime as dt
import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask, Position
from xlrisk.errors import InputError
from xlrisk.inputs import limits
from xlrisk.inputs.cells.numbers import (
    DecimalMark,
    is_missing,
    marks_shown,
    parse_number,
    reads_either_way,
)

Rows = Sequence[Sequence[Any]]

ERROR_TEXT = re.compile(
    r"\s*(#(N/A|NV|NULL!|DIV/0!|VALUE!|WERT!|REF!|NAME\?|NUM!|SPILL!|CALC!|XLRISK!)|Err:5\d\d)"
)
_SWITCH_TYPES = frozenset({bool, np.bool_})
_NUMBER_TYPES = frozenset({float, int, np.float64, type(None)})


@dataclass(frozen=True)
class CellError:
    """A cell that holds a spreadsheet error, such as `CellError("#N/A")`."""

    code: str

    def __str__(self) -> str:
        return self.code


@dataclass(frozen=True)
class Grid:
    argument: str
    source: Rows
    numbers: Floats  # NaN wherever there is no number
    words: Mask  # text, dates and booleans
    rows: Ints  # positions in `source`, kept through slicing
    columns: Ints
    transposed: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def filled(self) -> Mask:
        return self.words | ~np.isnan(self.numbers)

    def __getitem__(self, index: tuple[Any, Any]) -> "Grid":
        rows, columns = index
        return replace(
            self,
            numbers=self.numbers[rows][:, columns],
            words=self.words[rows][:, columns],
            rows=self.rows[rows],
            columns=self.columns[columns],
        )

    def transpose(self) -> "Grid":
        return replace(
            self,
            numbers=self.numbers.T,
            words=self.words.T,
            rows=self.columns,
            columns=self.rows,
            transposed=not self.transposed,
        )

    def trimmed(self) -> "Grid":
        """Without wholly blank rows and columns."""
        filled = self.filled
        rows, columns = filled.any(axis=1), filled.any(axis=0)
        if not rows.any():
            raise InputError(f"{self.argument} is blank, and a blank is never zero. Fill it in.")
        return self if rows.all() and columns.all() else self[rows, columns]

    def cell(self, row: Position, column: Position) -> Any:
        at_row, at_column = self._origin(row, column)
        line = self.source[at_row]
        return line[at_column] if at_column < len(line) else None

    def row_cells(self, row: Position) -> list[Any]:
        return self.transpose().column_cells(row)

    def column_cells(self, column: Position) -> list[Any]:
        at, along = int(self.columns[column]), self.rows.tolist()
        if self.transposed:
            line = self.source[at]
            return [line[place] if place < len(line) else None for place in along]
        return [line[at] if at < len(line := self.source[place]) else None for place in along]

    def place(self, row: Position, column: Position) -> str:
        return _place(*self._origin(row, column))

    def refuse(self, row: Position, column: Position, problem: str) -> NoReturn:
        raise InputError(f"{self.argument}, {self.place(row, column)}: {problem}")

    def numbers_only(self, blanks_allowed: bool = False) -> Floats:
        if self.words.any():
            row, column = np.argwhere(self.words)[0]
            self.refuse(
                row,
                column,
                f"{shown(self.cell(row, column))} is not a number. Correct it, or leave it out "
                "of the selection.",
            )
        if not blanks_allowed:
            for row, column in np.argwhere(np.isnan(self.numbers))[:1]:
                self.refuse(
                    row,
                    column,
                    f"{shown(self.cell(row, column))} is no number, and a blank is never zero. "
                    "Type the number that is meant.",
                )
        return self.numbers

    def _origin(self, row: Position, column: Position) -> tuple[int, int]:
        first, second = int(self.rows[row]), int(self.columns[column])
        return (second, first) if self.transposed else (first, second)


def read_grid(
    value: Any, argument: str, decimal: DecimalMark | None = None, point_in_doubt: bool = False
) -> Grid:
    """Sort a scalar, a list, a list of rows or an array into a grid.

    "1.234" is read with a decimal point unless other cells use a decimal comma; with
    `point_in_doubt`, as in a file separated by semicolons, other cells must settle it.
    """
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim <= 2:
        source: Any = np.ma.filled(value.astype(float, copy=False), np.nan)
        source = np.asarray(source).reshape(-1, 1) if source.ndim < 2 else np.asarray(source)
        limits.check_cells(len(source), source.shape[1], argument)
        numbers, words = source, np.zeros(source.shape, dtype=bool)
    else:
        source = as_rows(value, argument)
        numbers, words = _sort_cells(source, argument, decimal, point_in_doubt)
    grid = Grid(
        argument, source, numbers, words, np.arange(len(numbers)), np.arange(numbers.shape[1])
    )
    infinite = np.isinf(numbers)
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        grid.refuse(row, column, "the value is infinite. Correct its source.")
    return grid


def as_rows(value: Any, argument: str) -> Rows:
    if isinstance(value, np.ndarray):
        if value.ndim > 2:
            raise InputError(f"{argument} has {value.ndim} dimensions. Give a vector or a table.")
        value = (value.astype("datetime64[s]") if value.dtype.kind == "M" else value).tolist()
    elif isinstance(value, pd.Series | pd.Index | range):
        value = list(value)
    if not isinstance(value, list | tuple):
        return [[value]]
    if value and all(isinstance(row, list | tuple | np.ndarray) for row in value):
        return value
    return [[cell] for cell in value]


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or cell is pd.NA or cell is pd.NaT or _is_nan(cell)


def shown(cell: Any) -> str:
    """A cell's value as a message quotes it."""
    if isinstance(cell, str):
        return f'"{cell if len(cell) <= 40 else cell[:40] + "..."}"'
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, dt.date):
        return f"the date {cell:%Y-%m-%d}"
    return "a blank" if is_blank(cell) else f"{cell:.12g}" if isinstance(cell, float) else str(cell)


def is_error(cell: Any) -> bool:
    return isinstance(cell, CellError) or (isinstance(cell, str) and bool(ERROR_TEXT.match(cell)))


def error_in_cell(cell: Any) -> str:
    return (
        f"the cell holds the error {str(cell).strip()}, which is never data. Correct it, or clear "
        "it if the value is missing."
    )


def undecided_mark(text: str) -> str:
    return (
        f'in "{text}" the mark may separate decimals or thousands, and the other cells do not settle '
        'it. Store it as a number, or for a file set the decimal mark (--decimal "." or ",").'
    )


def _is_nan(cell: Any) -> bool:
    return isinstance(cell, float | np.floating) and math.isnan(cell)


def _place(row: int, column: int) -> str:
    return f"row {row + 1}, column {column + 1}"


def _sort_cells(
    source: Rows, argument: str, decimal: DecimalMark | None, point_in_doubt: bool
) -> tuple[Floats, Mask]:
    width = max(map(len, source), default=0)
    limits.check_cells(len(source), width, argument)
    numbers = np.full((len(source), width), np.nan)
    words = np.zeros(numbers.shape, dtype=bool)
    texts: list[tuple[int, int, str]] = []
    plain_text_rows: list[int] = []

    for row, line in enumerate(source):
        # Most rows are a label and then numbers, so all but the first cell go in one step.
        rest = line[1:]
        target, slow = numbers[row, 1 : len(line)], min(1, len(line))
        if _fill_from_numbers(target, rest):
            pass
        elif (kinds := set(map(type, rest))) <= _NUMBER_TYPES:
            target[:] = rest
        elif kinds <= {float, str} and _fill_from_text(target, rest):
            plain_text_rows.append(row)
        else:
            slow = len(line)
        for column in range(slow):
            cell = line[column]
            if type(cell) is float:
                numbers[row, column] = cell
                continue
            if is_error(cell):
                raise InputError(f"{argument}, {_place(row, column)}: {error_in_cell(cell)}")
            if isinstance(cell, str):
                if not is_missing(cell):
                    texts.append((row, column, cell))
            elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
                numbers[row, column] = float(cell)
            elif not is_blank(cell):
                words[row, column] = True

    # TRUE and FALSE have passed for 1 and 0 above.
    for row in np.flatnonzero(((numbers == 0) | (numbers == 1)).any(axis=1)).tolist():
        if not _SWITCH_TYPES.isdisjoint(map(type, source[row])):
            switches = [at for at, cell in enumerate(source[row]) if type(cell) in _SWITCH_TYPES]
            numbers[row, switches], words[row, switches] = np.nan, True

    def all_texts() -> Iterator[tuple[int, int, str]]:
        yield from texts
        for row in plain_text_rows:
            for column, cell in enumerate(source[row]):
                if column and isinstance(cell, str) and cell:
                    yield row, column, cell

    if decimal is None and (point_in_doubt or any("," in text for *_, text in texts)):
        decimal = _settle_decimal_mark(list(all_texts()), argument, point_in_doubt)
    for row, column, text in all_texts() if decimal == "," else texts:
        number = parse_number(text, decimal or ".")
        if number is None:
            numbers[row, column], words[row, column] = np.nan, not is_missing(text)
        else:
            numbers[row, column] = number
    return numbers, words


def _fill_from_numbers(target: Floats, cells: Sequence[Any]) -> bool:
    """Several times as fast as numpy for a row that is all numbers."""
    try:
        struct.pack_into(f"{len(cells)}d", target.data, 0, *cells)
    except (struct.error, OverflowError):
        target[:] = np.nan
        return False
    return True


def _fill_from_text(target: Floats, cells: Sequence[Any]) -> bool:
    """Read a row of plainly spelt numbers and blanks, if that is what it is."""
    try:
        values = np.array([math.nan if cell == "" else float(cell) for cell in cells])
    except ValueError:
        return False
    # Python also reads "inf" and "1_0", which are names here.
    if np.isinf(values).any() or any("_" in cell for cell in cells if type(cell) is str):
        return False
    target[:] = values
    return True


def _settle_decimal_mark(
    texts: list[tuple[int, int, str]], argument: str, point_in_doubt: bool
) -> DecimalMark:
    marks = marks_shown(text for *_, text in texts if "," in text or "." in text)
    if len(marks) == 1:
        return marks.pop()
    for row, column, text in texts:
        if ("," in text or marks or point_in_doubt) and reads_either_way(text):
            raise InputError(f"{argument}, {_place(row, column)}: {undecided_mark(text)}")
    return "."
