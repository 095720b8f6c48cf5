"""Histories: one row a date and one column an asset, with or without dates and names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Mask, Position
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.inputs.cells import dates as calendar
from xlrisk.inputs.cells.dates import DateOrder
from xlrisk.inputs.cells.grid import Grid, is_blank, read_grid
from xlrisk.inputs.cells.labels import is_default_index, labels_in, own_labels
from xlrisk.names import label_keys, label_text

_SECOND_DATES = re.compile(r"(dates?|datum)[\d._ ]*")
_DATE_PARTS = ("year", "quarter", "month", "week", "weekday", "day")


@dataclass(frozen=True)
class History:
    """Rows stay in the order given until `in_time_order`, so that they can be paired by place."""

    argument: str
    values: Floats  # NaN for a blank
    index: pd.Index | None = None  # dates, or whatever else labels the rows of a pandas object
    labels: pd.Index | None = None
    one_dimensional: bool = False  # a Series or a flat array was given
    blanks_after: int = 0  # wholly blank rows cut from the end of the selection
    numbered: bool = False  # by pandas' default index, which another pandas object may refer to

    def __len__(self) -> int:
        return len(self.values)

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        return self.index if isinstance(self.index, pd.DatetimeIndex) else None

    @property
    def periods_per_year(self) -> float | None:
        return None if self.dates is None else calendar.periods_per_year(self.dates)

    def rows(self, which: Any) -> "History":
        index = None if self.index is None else self.index[which]
        return replace(self, values=self.values[which], index=index)

    def column(self, column: int, argument: str) -> "History":
        return History(argument, self.values[:, column : column + 1], self.index)

    def in_time_order(self) -> "History":
        if self.dates is None or self.dates.is_monotonic_increasing:
            return self
        return self.rows(np.argsort(self.dates))

    def without_blank_edges(self) -> "History":
        used = np.flatnonzero(~np.isnan(self.values).all(axis=1))
        return self.rows(slice(used[0], used[-1] + 1))

    def column_name(self, column: Position) -> str:
        return f"column {column + 1}" if self.labels is None else label_text(self.labels[column])

    def place(self, row: Position, column: Position) -> str:
        if self.dates is not None:
            when = f"on {self.dates[row]:%Y-%m-%d}"
        else:
            when = f"in row {row + 1}" if self.index is None else f"at {self.index[row]}"
        unnamed_series = self.labels is None and self.values.shape[1] == 1
        return when if unnamed_series else f"for {self.column_name(column)} {when}"

    def refuse_any(self, bad: Mask, problem: str) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            others = f" (and {counted(int(bad.sum()) - 1, 'other')})" if bad.sum() > 1 else ""
            raise InputError(
                f"{self.argument} has {self.values[row, column]:g} {self.place(row, column)}"
                f"{others}. {problem}"
            )


def read_history(value: Any, argument: str, date_order: DateOrder | None = None) -> History:
    if isinstance(value, Mapping):
        value = pd.DataFrame(value) if np.ndim(next(iter(value.values()), 0)) else pd.Series(value)
    if isinstance(value, pd.Series | pd.DataFrame):
        history = _read_pandas(value, argument, date_order)
    else:
        grid = read_grid(value, argument)
        history = replace(history_in(grid, date_order), one_dimensional=_is_flat(value))
    if np.isnan(history.values).all():
        raise InputError(f"{argument} holds no numbers. Select the data.")
    _refuse_repeated_rows(history)
    return _without_calendar_columns(history)


def read_series(value: Any, argument: str) -> History:
    """A history of one column."""
    return single(read_history(value, argument))


def single(history: History) -> History:
    if history.values.shape[1] != 1:
        raise InputError(
            f"{history.argument} has {history.values.shape[1]} columns of numbers. Select one, "
            "alone or "
            'with its dates before it; head the dates "Date" if they are not recognised.'
        )
    return history


def history_in(whole: Grid, date_order: DateOrder | None = None) -> History:
    grid = whole.trimmed()
    if _runs_across(grid):
        whole, grid = whole.transpose(), grid.transpose()
    dated = grid.shape[1] > 1 and _has_dates(grid)
    headed = grid.shape[0] > 1 and _has_heading(grid, dated)
    labels = labels_in(grid[:1, int(dated) :].transpose()) if headed else None
    if dated:
        # A second heading, such as "Dates, PX_LAST, PX_LAST", names no asset.
        fields = headed and grid.shape[0] > 2 and calendar.is_date_heading(grid.cell(1, 0))
        body = grid[int(headed) + int(fields) :, :]
        index = calendar.read_dates(body, date_order)
        return History(grid.argument, body[:, 1:].numbers_only(blanks_allowed=True), index, labels)
    # Without dates a row's place is its time, so blank rows inside the data must stay.
    start, stop = grid.rows[0] + 1 if headed else 0, grid.rows[-1] + 1
    body = whole[start:stop, grid.columns]
    if grid.shape[1] > 1 and body.words[:, 0].sum() > body.shape[0] / 2:
        calendar.read_dates(body, date_order)  # says which cell is no date
    values = body.numbers_only(blanks_allowed=True)
    used = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(used) > 10 and (np.diff(used[-4:]) > 1).any() and (np.diff(used[:-3]) == 1).all():
        warn(
            f"{grid.argument} ends with a blank row and then more numbers. If those are totals or "
            "averages, leave them out."
        )
    return History(grid.argument, values, None, labels, blanks_after=whole.shape[0] - stop)


def _read_pandas(
    value: pd.Series | pd.DataFrame, argument: str, order: DateOrder | None
) -> History:
    flat = isinstance(value, pd.Series)
    frame = value.to_frame() if flat else value
    if frame.empty:
        raise InputError(f"{argument} is empty. Give it data.")
    if is_default_index(frame.index) and frame.shape[1] > 1:
        first = frame.iloc[:, 0]
        if calendar.is_date_heading(first.name) or calendar.is_written_date(first.iloc[0]):
            frame = frame.set_index(frame.columns[0])
    named = value.name is not None if flat else True
    labels = own_labels(frame.columns, argument) if named else None
    values = read_grid(frame.to_numpy(), argument).numbers_only(blanks_allowed=True)
    return History(
        argument,
        values,
        _row_index(frame.index, argument, order),
        labels,
        flat,
        numbered=is_default_index(frame.index),
    )


def _row_index(index: pd.Index, argument: str, order: DateOrder | None) -> pd.Index | None:
    if is_default_index(index):
        return None
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="end").normalize()
    if isinstance(index, pd.DatetimeIndex):
        if index.hasnans:
            raise InputError(f"{argument}: row {index.isna().argmax() + 1} has no date. Give one.")
        days = index.tz_localize(None).normalize()
        return index.tz_localize(None) if days.has_duplicates else days
    if isinstance(index, pd.MultiIndex):
        raise InputError(
            f"{argument} has several index levels. Make it wide first, with .unstack()."
        )
    column = read_grid(index.to_numpy(), f"the dates of {argument}")
    numbers = column.numbers[:, 0]
    if (
        calendar.is_written_date(index[0])
        or calendar.runs_like_a_calendar(numbers)
        or (calendar.are_years(numbers) and len(index) < 150 and numbers[0] > numbers[-1])
    ):
        return calendar.read_dates(column, order)
    return index


def has_dated_rows(grid: Grid) -> bool:
    """For an argument that is either one value an asset or a history of them."""
    corner = grid.cell(0, 0)
    is_announced = calendar.is_date_heading(corner) or (is_blank(corner) and grid.shape[1] > 2)
    if grid.shape[1] < 2:
        return False
    if is_announced:
        return _has_dates(grid)
    return _written_dates(grid) and not _lists_names(grid, may_be_codes=grid.shape[1] == 2)


def _lists_names(grid: Grid, may_be_codes: bool) -> bool:
    """Whether the first column's "Dec 25" or SET50 is a name among others, and not a month."""
    below = range(min(1, grid.shape[0] - 1), grid.shape[0])
    texts = [cell for row in below if isinstance(cell := grid.cell(row, 0), str) and cell.strip()]
    names = sum(
        bool(may_be_codes and re.fullmatch(r"[A-Za-z]+\d\d", text))
        or not calendar.is_written_date(text)
        for text in texts
    )
    return bool(names) and 2 * names >= len(below)


def _runs_across(grid: Grid) -> bool:
    """Whether time runs along the rows."""
    if grid.shape[0] == 1:
        return grid.shape[1] > 1 and not _written_dates(grid)
    if grid.shape[1] == 1 or _written_dates(grid):
        return False
    across = grid.transpose()
    top = across.numbers[1:, 0]
    by_serials = calendar.runs_like_a_calendar(top) and len(top) > 1
    down = calendar.runs_like_a_calendar(grid.numbers[1:, 0])
    written = _written_dates(across) and not _lists_names(across, may_be_codes=down)
    return written or (by_serials and not down)


def _written_dates(grid: Grid) -> bool:
    rows = grid.shape[0]
    return any(calendar.is_written_date(grid.cell(row, 0)) for row in {min(1, rows - 1), rows - 1})


def _has_dates(grid: Grid) -> bool:
    if _written_dates(grid):
        return True
    corner = grid.cell(0, 0)
    numbers = grid.numbers[:, 0]
    numbers = numbers[~np.isnan(numbers)]
    if calendar.is_date_heading(corner) and len(numbers) and np.median(numbers) >= 1:
        return True  # then a number that is no date is an error, not an asset
    if not calendar.could_be_dates(numbers):
        return False
    if is_blank(corner):
        return True
    regular = calendar.runs_like_a_calendar(numbers)
    others = np.abs(grid.numbers[:, 1:])
    beside_returns = bool((grid.numbers[:, 1:] < 0).any() or np.nanmax(others, initial=0) < 1)
    steady = (np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all()
    if (regular and (steady or len(numbers) > 12)) or (beside_returns and not (numbers % 1).any()):
        return True
    if len(numbers) > 1 and not (numbers % 1).any() and steady:
        grid.refuse(
            0,
            0,
            f"the first column, from {numbers[0]:.0f} to {numbers[-1]:.0f}, may hold dates or "
            'prices. Head it "Date", or put a column of dates before it.',
        )
    return False


def _has_heading(grid: Grid, dated: bool) -> bool:
    if dated:
        corner_number = grid.numbers[0, :1]
        is_number = not np.isnan(corner_number[0])
        is_date = calendar.is_written_date(grid.cell(0, 0))
        is_year = calendar.are_years(corner_number)
        return not (is_date or is_year or (is_number and calendar.could_be_dates(corner_number)))
    words = grid.words[0]
    if words.all():
        return True
    # Among names a number can only be a code, such as 7203, and then it is unlike the data below.
    codes, below = grid.numbers[0, ~words], grid.numbers[1:, ~words]
    if (codes % 1 > 0).any() or (codes < 1).any():
        return False
    with np.errstate(all="ignore"):
        unlike = ~(np.abs(below[0] / codes - 1) < 0.25)
    if words.any():
        return bool(unlike.all())
    if not (codes >= 100).all():
        return False
    as_text = all(isinstance(c, str) for c in grid.row_cells(0)) and not isinstance(
        grid.cell(1, 0), str
    )
    if as_text or not (np.abs(below) >= 5).any():
        return True
    if len(codes) > 1 and (codes >= 1000).all() and unlike.mean() > 0.5:
        grid.refuse(
            0, 0, "the first row may hold codes or prices. Put a column of dates before the data."
        )
    return False


def _without_calendar_columns(history: History) -> History:
    if history.labels is None:
        return history
    keys = label_keys(history.labels)
    ends = history.values[[0, -1]]
    could_be = np.ravel(~((ends < calendar.FIRST_SERIAL) | (ends > np.floor(ends))).any(axis=0))
    for column in np.flatnonzero(could_be | ["dat" in key for key in keys]).tolist():
        key = keys[column]
        is_dates = could_be[column] and _holds_dates(history, column, key)
        if len(keys) > 1 and (is_dates or _SECOND_DATES.fullmatch(key)):
            raise InputError(
                f'{history.argument} has a second column of dates, "{history.column_name(column)}". '
                "Put all of the series on one column of dates, or let a template or xlrisk.read_prices "
                "line them up."
            )
    if set(_DATE_PARTS).isdisjoint(keys):
        return history
    parts = [
        column
        for column, key in enumerate(keys)
        if key in _DATE_PARTS and not (history.values[:, column] % 1 > 0).any()
    ]
    if not parts or len(parts) == len(keys):
        return history
    warn(
        f"{history.argument}: {some_of(history.labels[parts])} is part of the date, and was left out."
    )
    return replace(
        history,
        values=np.delete(history.values, parts, axis=1),
        labels=history.labels.delete(parts),
    )


def _holds_dates(history: History, column: int, key: str) -> bool:
    """A spreadsheet passes the dates under "BBB Date" as numbers that could pass for prices."""
    if key in _DATE_PARTS:
        return False
    numbers = history.values[:, column]
    numbers = numbers[~np.isnan(numbers)]
    return calendar.are_dates(numbers, announced=calendar.is_date_heading(key))


def _is_flat(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim < 2
    return not isinstance(value, list | tuple) or not isinstance(value[0], list | tuple)


def _refuse_repeated_rows(history: History) -> None:
    if history.index is not None and history.index.has_duplicates:
        row = int(history.index.duplicated().argmax())
        when = f"{history.dates[row]:%Y-%m-%d}" if history.dates is not None else history.index[row]
        raise InputError(f"{history.argument} has two rows for {when}. Keep one.")
