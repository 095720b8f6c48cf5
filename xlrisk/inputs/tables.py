"""A dated table found in a file or on a sheet: wide or long, with titles above and notes below."""

import re
from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.errors import InputError, some_of, warn
from xlrisk.inputs import dates as calendar
from xlrisk.inputs.cells import Grid, Rows, is_blank, read_grid, shown
from xlrisk.inputs.dates import DateOrder
from xlrisk.inputs.files import FileRows, read_rows
from xlrisk.inputs.histories import History, read_history
from xlrisk.inputs.labels import label_key, label_text, labels_in
from xlrisk.inputs.numbers import DecimalMark
from xlrisk.inputs.scalars import read_choice


@dataclass(frozen=True)
class Spelling:
    """Settings for what a file may leave open."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None

    @classmethod
    def of(
        cls, date_order: Any = None, decimal: Any = None, encoding: str | None = None
    ) -> "Spelling":
        """From settings as a user typed them."""
        orders: tuple[DateOrder, ...] = ("dmy", "mdy")
        if decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark is "{decimal}". Give "." or ",".')
        order = None if date_order is None else read_choice(date_order, "The date order", orders)
        return cls(order, decimal, encoding)


def read_table(
    path: str | PathLike[str],
    *,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """Read a CSV or xlsx file as a date x asset frame, oldest first.

    Args:
        path: The file. "book.xlsx#Prices" names a sheet.
        date_order: "dmy" or "mdy", for dates such as 01/02/2024 that the file cannot settle.
        decimal: "." or ",", for numbers such as 1,234 that the file cannot settle.
        encoding: For a file that is not Unicode or Western European.
        column: In a long file with several columns of numbers, the one to read.
    """
    return table_in_file(path, Spelling.of(date_order, decimal, encoding), column)


def table_in_file(
    path: str | PathLike[str], spelling: Spelling, column: str | None = None
) -> pd.DataFrame:
    name, content = rows_in_file(path, spelling)
    grid = read_grid(content.rows, name, spelling.decimal, content.point_in_doubt)
    return _table(grid, spelling.date_order, column)


def table_on_sheet(rows: Rows, name: str, spelling: Spelling) -> pd.DataFrame:
    return _table(read_grid(rows, name, spelling.decimal), spelling.date_order, None)


def has_data(rows: Rows) -> bool:
    """Whether a sheet holds more than its headings."""
    return any(not is_blank(cell) for row in rows[1:] for cell in row)


def rows_in_file(path: str | PathLike[str], spelling: Spelling) -> tuple[str, FileRows]:
    file, sheet = Path(path).expanduser(), None
    if "#" in file.name and not file.exists():
        stem, _, sheet = file.name.rpartition("#")
        file = file.with_name(stem)
    return Path(path).name, read_rows(file, sheet, spelling.encoding)


def _table(grid: Grid, order: DateOrder | None, value_column: str | None) -> pd.DataFrame:
    if not grid.filled.any():
        raise InputError(f"{grid.argument} is empty. It needs names on top and dates on the left.")
    grid = grid.trimmed()
    found = _find_dates(grid)
    if found is None and (found := _find_dates(grid.transpose())) is not None:
        grid = grid.transpose()
    if found is None:
        raise InputError(
            f"{grid.argument} has no column of dates. It needs names on top and dates, such as "
            "2024-01-31, on the left."
        )
    date_column, dated_rows = found
    heading_row = _heading_row(grid, date_column, int(dated_rows[0]))
    others = [column for column in range(grid.shape[1]) if column != date_column]
    grid = grid[:, np.array([date_column, *others])]
    heading = grid[heading_row : heading_row + 1, :]
    body = grid[_data_rows(grid, heading_row, dated_rows), :]
    used = body.filled.any(axis=0) | np.array([not is_blank(c) for c in heading.row_cells(0)])
    heading, body = heading[:, used], body[:, used]
    _refuse_cut_rows(heading, body)

    dates = calendar.read_dates(body, order)
    counter = _row_counters(heading, body)
    heading, body = heading[:, ~counter][:, 1:], body[:, ~counter][:, 1:]
    if not body.shape[1]:
        raise InputError(f"{grid.argument} has dates but no numbers. Check its separator.")
    name_column = _name_column(body, dates)
    if name_column is None:
        worded = _worded(body) & np.isnan(body.numbers).all(axis=0)
        for column in np.flatnonzero(worded & body.words[0]):
            if calendar.is_written_date(body.cell(0, column)):
                body.refuse(
                    0, column, "this is a second column of dates. Put all of the series on one."
                )
        if worded.any() and not worded.all():
            names = some_of(map(shown, heading[:, worded].row_cells(0)))
            warn(f"{grid.argument}: the text under {names} was left out.")
            heading, body = heading[:, ~worded], body[:, ~worded]
        labels = labels_in(heading.transpose())
        frame = pd.DataFrame(body.numbers_only(blanks_allowed=True), dates, labels)
    else:
        frame = _widen(heading, body, dates, name_column, value_column)
    history: History = read_history(frame, grid.argument).in_time_order()
    return pd.DataFrame(history.values, history.index, history.labels)


def _find_dates(grid: Grid) -> tuple[int, np.ndarray] | None:
    """The column that holds the dates, and the rows that have one."""
    for written in (True, False):
        for column in range(min(grid.shape[1], 8)):
            rows = _written_rows(grid, column) if written else _numbered_rows(grid, column)
            has_numbers = (~np.isnan(grid.numbers[rows])).sum() > (0 if written else len(rows))
            if len(rows) >= max(2, 0.2 * grid.filled[:, column].sum()) and has_numbers:
                return column, rows
    return None


def _written_rows(grid: Grid, column: int) -> np.ndarray:
    rows = np.flatnonzero(grid.words[:, column])
    cells = [grid.cell(row, column) for row in rows]
    known = {cell: calendar.is_written_date(cell) for cell in set(cells)}
    rows = rows[np.array([known[cell] for cell in cells], dtype=bool)]
    # A sheet may hold real dates, which arrive as numbers, among dates that stayed text.
    numbered = np.flatnonzero(~np.isnan(grid.numbers[:, column]))
    mixed = len(rows) and calendar.could_be_dates(grid.numbers[numbered, column])
    return np.union1d(rows, numbered) if mixed else rows


def _numbered_rows(grid: Grid, column: int) -> np.ndarray:
    rows = np.flatnonzero(~np.isnan(grid.numbers[:, column]))
    if not len(rows):
        return rows
    above = grid.cell(rows[0] - 1, column) if rows[0] else None
    numbers = np.unique(grid.numbers[rows, column])
    announced = calendar.is_date_heading(above) or (column == 0 and is_blank(above))
    is_dates = calendar.runs_like_a_calendar(numbers) or (
        announced and calendar.could_be_dates(np.median(numbers, keepdims=True))
    )
    return rows if is_dates else rows[:0]


def _heading_row(grid: Grid, date_column: int, first_dated: int) -> int:
    """The row of names. Rows between it and the data may hold units or field names."""
    values = np.delete(np.arange(grid.shape[1]), date_column)
    candidates = []
    for row in range(first_dated):
        names = [label_key(c) for c in grid[:, values].row_cells(row) if not is_blank(c)]
        is_data = (grid.numbers[row, values] % 1 > 0).any() and not grid.words[row, values].any()
        if names and not is_data:
            announced = calendar.is_date_heading(grid.cell(row, date_column))
            candidates.append((len(set(names)), announced, row))
    if not candidates:
        raise InputError(f"{grid.argument} has no row of names above its data. Add one.")
    return max(candidates)[2]


def _data_rows(grid: Grid, heading_row: int, dated_rows: np.ndarray) -> np.ndarray:
    """The dated rows, and any undated one with numbers among them, to be refused by name."""
    keep = np.zeros(grid.shape[0], dtype=bool)
    keep[dated_rows] = True
    keep[: heading_row + 1] = False
    has_numbers = np.count_nonzero(~np.isnan(grid.numbers[:, 1:]), axis=1) > 0
    heading = grid.row_cells(heading_row)
    has_names = grid.words[:, 1:].any(axis=1)
    for row in np.flatnonzero((has_numbers | has_names) & ~keep):
        first = grid.cell(row, 0)
        # Below the last date a row such as "Average" is a note, but "31/02/2024" is a bad date.
        is_note = isinstance(first, str) and sum(map(str.isalpha, first)) > len(first) / 2
        is_note = not has_numbers[row] or (is_note and not re.fullmatch(r"\w+\W+\d{4}", first))
        inside = dated_rows[0] < row < dated_rows[-1]
        keep[row] = row > heading_row and (inside or not is_note) and grid.row_cells(row) != heading
    return np.flatnonzero(keep)


def _refuse_cut_rows(heading: Grid, body: Grid) -> None:
    """In a text file, a row of another length than the rest has lost or gained a separator."""
    lines = [body.source[row] for row in body.rows] if not body.transposed else []
    if not lines or not all(isinstance(cell, str) for cell in lines[0]):
        return
    usual = Counter(map(len, lines)).most_common(1)[0][0]
    for row, line in enumerate(lines):
        is_short = len(line) < min(usual, heading.columns.max() + 1)
        if is_short or (len(line) > usual and any(line[len(heading.source[heading.rows[0]]) :])):
            body.refuse(
                row,
                0,
                f"the row of {shown(body.cell(row, 0))} has {len(line)} cells where others have "
                f"{usual}, so its numbers cannot be placed. Correct or remove it.",
            )


def _row_counters(heading: Grid, body: Grid) -> np.ndarray:
    """Columns that only number the rows, as pandas and R write them."""
    unnamed = [is_blank(c) or str(c).startswith("Unnamed: ") for c in heading.row_cells(0)]
    counts = (np.diff(body.numbers, axis=0) == 1).all(axis=0)
    counts[0] = False
    return np.array(unnamed) & counts


def _worded(body: Grid) -> np.ndarray:
    return body.words.sum(axis=0) > (~np.isnan(body.numbers)).sum(axis=0)


def _name_column(body: Grid, dates: pd.DatetimeIndex) -> int | None:
    """In a long table, the column that names the asset."""
    worded = np.flatnonzero(_worded(body))
    if not dates.has_duplicates:
        single = len(worded) == 1 and len(set(body.column_cells(worded[0]))) == 1
        return int(worded[0]) if single and body.shape[1] == 2 else None
    if len(worded):
        return int(max(worded, key=lambda column: len(set(body.column_cells(column)))))
    codes = np.flatnonzero((body.numbers % 1 == 0).all(axis=0))
    return int(codes[0]) if len(codes) and dates.nunique() <= len(dates) / 2 else None


def _widen(
    heading: Grid, body: Grid, dates: pd.DatetimeIndex, name_column: int, wanted: str | None
) -> pd.DataFrame:
    headings = [label_text(cell) for cell in heading.row_cells(0)]
    numeric = [
        column
        for column in range(body.shape[1])
        if column != name_column and not _worded(body)[column]
    ]
    chosen = [c for c in numeric if wanted is None or label_key(wanted) == label_key(headings[c])]
    if len(chosen) != 1:
        raise InputError(
            f"{body.argument} is a long table with numbers under "
            f"{some_of((headings[c] for c in numeric), 12) or 'no heading'}. Keep the date, the "
            "name and one column of numbers, or in Python name one with column=."
        )
    values = body[:, np.array(chosen)].numbers_only(blanks_allowed=True)[:, 0]
    names: dict[str, str] = {}
    keys: list[Any] = []
    for row, cell in enumerate(body.column_cells(name_column)):
        if is_blank(cell):
            body.refuse(row, name_column, "the row has no name. Name it or remove it.")
        keys.append(names.setdefault(label_key(cell), label_text(cell)))
    index = pd.MultiIndex.from_arrays([dates, keys])
    for row in np.flatnonzero(index.duplicated())[:1]:
        body.refuse(
            row, name_column, f"{keys[row]} appears twice on {dates[row]:%Y-%m-%d}. Keep one row."
        )
    return pd.Series(values, index).unstack()[list(names.values())]
