"""A sheet's first rows, which show where its dates, its headings and its data are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.errors import InputError
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells import dates as calendar
from xlrisk.inputs.cells.grid import ERROR_TEXT, CellError, Grid, is_blank, read_grid
from xlrisk.inputs.cells.numbers import DecimalMark, marks_shown
from xlrisk.inputs.files.sheets import SAMPLE_ROWS, Sheet
from xlrisk.inputs.files.stamps import unix_seconds
from xlrisk.names import label_key

_FIRST_COLUMNS, _MOST_TITLE_ROWS, _MOST_TEXTS = 8, 5000, 300
_SAMPLE_CELLS, _LEAST_ROWS = 10_000, 20


class NoDatesError(InputError):
    """Among many files or sheets, such a one is passed over."""


@dataclass(frozen=True)
class Head:
    sheet: Sheet
    grid: Grid  # of the first rows, from A1
    date_column: int
    start: int  # the first row of data

    @cached_property
    def headings(self) -> list[list[Any]]:
        """The rows above the data, all of one length."""
        width = self.grid.shape[1]
        return [[*row, *[None] * width][:width] for row in self.sheet.cells[: self.start]]

    @cached_property
    def main_headings(self) -> list[Any]:
        """The most varied row, which for a long table is its only one."""
        rows = [row for row in self.headings if sum(not is_blank(cell) for cell in row) > 1]
        blank = [None] * self.grid.shape[1]
        return max(reversed(rows), key=lambda row: len(set(map(label_key, row))), default=blank)

    @cached_property
    def data(self) -> Grid:
        return self.grid[self.start :, :]

    @cached_property
    def worded(self) -> Mask:
        return self.data.words.sum(axis=0) > (~np.isnan(self.data.numbers)).sum(axis=0)

    @cached_property
    def mark(self) -> DecimalMark | None:
        """The decimal mark, if these rows show it."""
        cells = (cell for row in self.sheet.cells[self.start : self.grid.shape[0]] for cell in row)
        marked = (c for c in cells if isinstance(c, str) and ("." in c or "," in c))
        shown = marks_shown(text for text, _ in zip(marked, range(_MOST_TEXTS), strict=False))
        return shown.pop() if len(shown) == 1 else None

    def row_of_names(self, columns: Sequence[int]) -> int:
        """The row with most names. Others may hold titles, units or the names of fields."""
        candidates = []
        for row, cells in enumerate(self.headings):
            names = {label_key(cells[at]) for at in columns if not is_blank(cells[at])}
            if names and not _is_data(self.grid, row, columns):
                candidates.append((len(names), is_date_heading(cells[self.date_column]), row))
        if not candidates:
            raise InputError(f"{self.sheet.name} has no row of names above its data. Add one.")
        return max(candidates)[2]

    def holds_dates(self, column: int) -> bool:
        """For a column other than the first of dates."""
        numbers = self.data.numbers[:, column]
        numbers = numbers[~np.isnan(numbers)]
        if self.worded[column]:
            return len(_written_rows(self.data, column)) > self.data.words[:, column].sum() / 2
        if not len(numbers) or numbers[0] < calendar.FIRST_SERIAL or numbers[0] % 1:
            return False
        announced = any(is_date_heading(row[column]) for row in self.headings)
        return calendar.are_dates(numbers[:40], announced)


def find_head(sheet: Sheet) -> Head:
    """Dates run down a column or, failing that, along a row."""
    width = max(map(len, sheet.cells[:SAMPLE_ROWS]), default=1) or 1
    head = _head_in(sheet, min(max(_SAMPLE_CELLS // width, _LEAST_ROWS), SAMPLE_ROWS))
    head = head or _head_in(sheet, SAMPLE_ROWS)
    if head is None and not any(not is_blank(cell) for row in sheet.rows for cell in row):
        raise NoDatesError(f"{sheet.name} is empty. It needs names on top and dates on the left.")
    head = head or _head_in(sheet.transposed(), SAMPLE_ROWS)
    head = head or _head_in(sheet.whole(), _MOST_TITLE_ROWS)
    if head is None:
        raise NoDatesError(
            f"{sheet.name} has no column of dates. It needs names on top and dates, such as "
            "2024-01-31, on the left."
        )
    return head


def is_date_heading(cell: Any) -> bool:
    return calendar.is_date_heading(cell) or vocabulary.role(cell, "series") == "date"


def are_date_numbers(numbers: Floats) -> Mask:
    """Spreadsheet serials, 202401, 20240131, or Unix time."""
    known = ~np.isnan(numbers)
    unix = np.zeros(len(numbers), dtype=bool)
    unix[known] = ~np.isnan(unix_seconds(numbers[known]))
    return unix | ((numbers >= calendar.FIRST_SERIAL) & (numbers <= 2100_12_31))


def _head_in(sheet: Sheet, count: int) -> Head | None:
    rows = [
        [None if _is_fault(cell) else cell for cell in row] or [None] for row in sheet.cells[:count]
    ]
    if not rows:
        return None
    grid = read_grid(rows, sheet.name, ".")
    found = _find_dates(grid)
    if found is None:
        return None
    column, dated = found
    others = [at for at in range(grid.shape[1]) if at != column]
    has_numbers = (~np.isnan(grid.numbers[:, others])).sum(axis=1) > 0
    # A date that stands alone above the headings is a title.
    start = next((r for r in dated.tolist() if has_numbers[r] or r + 1 in dated), int(dated[0]))
    while start and has_numbers[start - 1] and _is_undated_data(grid, start - 1, column, others):
        start -= 1
    return Head(sheet, grid, column, start)


def _is_fault(cell: Any) -> bool:
    if isinstance(cell, str):
        return ("#" in cell or ":" in cell) and ERROR_TEXT.match(cell) is not None
    return cell in (np.inf, -np.inf) if isinstance(cell, float) else isinstance(cell, CellError)


def _is_data(grid: Grid, row: int, columns: Sequence[int]) -> bool:
    at = np.asarray(columns, dtype=np.intp)
    return bool((grid.numbers[row, at] % 1 > 0).any() and not grid.words[row, at].any())


def _is_undated_data(grid: Grid, row: int, column: int, others: Sequence[int]) -> bool:
    """Such a row is part of the data, so that its date is refused by name."""
    cell = grid.cell(row, column)
    return _is_data(grid, row, others) if is_blank(cell) else not is_note(cell)


def is_note(cell: Any) -> bool:
    """In the column of dates, "Average" is a note, but "31/02/2024" and "Mrach 2024" are bad dates."""
    if not isinstance(cell, str) or sum(map(str.isalpha, cell)) <= len(cell) / 2:
        return isinstance(cell, str) and not any(map(str.isdigit, cell))
    *first, last = cell.replace("-", " ").split() or [""]
    return not (len(first) == 1 and len(last) == 4 and last.isdigit())


def _find_dates(grid: Grid) -> tuple[int, Ints] | None:
    """The column that holds the dates, and the rows that have one."""
    used = np.flatnonzero(grid.filled.any(axis=0)).tolist()
    headed = [at for at in used[:40] if _is_headed_date(grid, at)]
    finders = (_written_rows, _numbered_rows)
    trials = [(column, finder) for column in headed for finder in finders]
    trials += [(column, finder) for finder in finders for column in used[:_FIRST_COLUMNS]]
    for column, finder in trials:
        rows = finder(grid, column)
        numbers = ~np.isnan(grid.numbers[rows])
        enough = len(rows) >= max(2, 0.2 * grid.filled[:, column].sum())
        if enough and (numbers.sum() > numbers[:, column].sum() or len(rows) > 30):
            return column, rows
    return None


def _is_headed_date(grid: Grid, column: int) -> bool:
    rows = np.flatnonzero(grid.words[:, column])[:30]
    return any(vocabulary.role(grid.cell(row, column), "series") == "date" for row in rows)


def _written_rows(grid: Grid, column: int) -> Ints:
    rows = np.flatnonzero(grid.words[:, column])
    rows = rows[
        np.array([calendar.is_written_date(grid.cell(r, column)) for r in rows], dtype=bool)
    ]
    # A sheet may hold real dates, which arrive as numbers, among dates that stayed text.
    numbered = np.flatnonzero(~np.isnan(grid.numbers[:, column]))
    mixed = len(rows) and calendar.could_be_dates(grid.numbers[numbered, column])
    return np.union1d(rows, numbered) if mixed else rows


def _numbered_rows(grid: Grid, column: int) -> Ints:
    rows = np.flatnonzero(are_date_numbers(grid.numbers[:, column]))
    if not len(rows):
        return rows
    above = [grid.cell(row, column) for row in range(rows[0])]
    if above and vocabulary.role(above[-1], "names") in ("permanent", "ticker"):
        # Codes such as 10001, 10002 step like days. Above a table's dates the word labels its row.
        beside = [grid.cell(rows[0] - 1, at) for at in range(grid.shape[1]) if at != column]
        if any(map(is_date_heading, beside)):
            return rows[:0]
    numbers = np.unique(grid.numbers[rows, column])
    is_first = not grid.filled[:, :column].any()
    announced = any(map(is_date_heading, above[-3:])) or (
        is_first and is_blank((above or [None])[-1])
    )
    seconds = unix_seconds(numbers)
    serials = numbers if np.isnan(seconds).any() else np.floor(seconds / 86400) + 25569
    is_dates = calendar.runs_like_a_calendar(serials) or (
        announced and calendar.could_be_dates(serials[len(serials) // 2 :][:1])
    )
    return rows if is_dates else rows[:0]
