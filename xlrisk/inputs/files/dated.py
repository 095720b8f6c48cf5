"""A table's dated rows, without the notes among and below them, and the numbers in them."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask, Position
from xlrisk.inputs import limits, vocabulary
from xlrisk.inputs.cells import dates as calendar
from xlrisk.inputs.cells.grid import (
    Grid,
    error_in_cell,
    is_blank,
    is_error,
    read_grid,
    shown,
    undecided_mark,
)
from xlrisk.inputs.cells.numbers import (
    DecimalMark,
    as_number,
    is_missing,
    marks_shown,
    reads_either_way,
)
from xlrisk.inputs.files.head import Head, are_date_numbers, is_note
from xlrisk.inputs.files.options import Spelling
from xlrisk.inputs.files.sheets import Column
from xlrisk.inputs.files.stamps import unix_seconds
from xlrisk.names import label_key, label_text

_NAME_COLUMNS = 30  # further right, words are a vendor's "no data"
_ISO_DAYS = re.compile(r"(?:(?:19|20)\d\d-\d\d-\d\d)+", re.ASCII)


@dataclass(frozen=True)
class Dates:
    places: Ints  # of each row's date among the distinct ones
    days: pd.DatetimeIndex
    cells: list[Any]  # the distinct ones as written
    are_plain: bool = False  # in ISO form, with no time of day


@dataclass(frozen=True)
class Table:
    head: Head
    spelling: Spelling
    columns: list[Column]
    rows: Ints  # on the sheet
    lengths: Ints | None

    @classmethod
    def below(cls, head: Head, spelling: Spelling, texts: Collection[int] = ()) -> "Table":
        """`texts` are columns that may hold codes, such as 0005."""
        texts = {
            head.date_column,
            *texts,
            *(at for at in np.flatnonzero(head.worded).tolist() if at < _NAME_COLUMNS),
        }
        body = head.sheet.body(head.start, texts, spelling.decimal or head.mark)
        count = len(body.columns[0].plain)
        blank = Column(np.full(count, np.nan), np.full(count, -1))
        columns = body.columns + [blank] * (head.grid.shape[1] - len(body.columns))
        return cls(head, spelling, columns, np.arange(count) + head.start, body.lengths)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def headings(self) -> list[Any]:
        """One for each column."""
        return [*self.head.main_headings, *[None] * len(self.columns)][: len(self.columns)]

    def only(self, rows: Any) -> "Table":
        if isinstance(rows, np.ndarray) and rows.any() and rows[: rows.sum()].all():
            rows = slice(int(rows.sum()))  # a view, and no copy
        lengths = None if self.lengths is None else self.lengths[rows]
        columns = [column[rows] for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows], lengths=lengths)

    def refuse(self, row: Position, column: Position, problem: str) -> NoReturn:
        self.head.sheet.refuse(self.rows[row], column, problem)

    def has_date(self, date_column: int) -> Mask:
        column = self.columns[date_column]
        if _iso_days(column.others) is not None:
            return (column.codes >= 0) | are_date_numbers(column.plain)
        written = np.array([calendar.is_written_date(c) for c in column.others], dtype=bool)
        numbers = Column.of([None if w else c for w, c in zip(written, column.others, strict=True)])
        dated = column.where(written | are_date_numbers(numbers.read(".")[0]))
        return dated if (column.codes >= 0).all() else dated | are_date_numbers(column.plain)

    def data_rows(self, date_column: int, beside: Sequence[int]) -> "Table":
        """The dated rows, and any undated one with numbers among them, to be refused by name."""
        keep, used = self.has_date(date_column), [date_column, *beside]
        last = np.flatnonzero(keep).max(initial=0)
        undated = np.flatnonzero(~keep)
        filled = np.zeros(len(undated), dtype=bool)
        for at in beside if len(undated) else ():
            filled |= self.columns[at][undated].filled
        headings = [_texts([*row, *[None] * len(self.columns)], used) for row in self.head.headings]
        for row in undated[filled]:
            cells = {at: self.columns[at].cell(row) for at in used}
            has_numbers = any(as_number(cells[at]) is not None for at in beside)
            has_words = any(is_word(cells[at]) for at in beside)
            is_total = any(vocabulary.says(cell, "total") for cell in cells.values())
            is_remark = not has_numbers or is_note(cells[date_column]) or is_total
            is_data = (row < last and (has_numbers or has_words)) or not is_remark
            keep[row] = is_data and _texts(cells, used) not in headings
        return self.only(keep)

    def refuse_cut_rows(self, date_column: int, needed: int) -> None:
        """In a text file, a row of another length than the rest has lost or gained a separator."""
        if self.lengths is None or not np.ptp(self.lengths):
            return
        usual = int(np.bincount(self.lengths).argmax())
        headed = max(map(len, self.head.sheet.cells[: self.head.start]), default=usual)
        spilt = np.zeros(len(self), dtype=bool)
        for column in self.columns[headed:]:
            spilt |= column.filled
        cut = (self.lengths < min(usual, needed)) | ((self.lengths > usual) & spilt)
        for row in np.flatnonzero(cut)[:1]:
            self.refuse(
                row,
                date_column,
                f"the row of {shown(self.columns[date_column].cell(row))} has {self.lengths[row]} "
                f"cells where others have {usual}, so its numbers cannot be placed. Correct or "
                "remove it.",
            )

    def dates(self, date_column: int) -> Dates:
        places, cells, firsts = self.columns[date_column].distinct()
        if (days := _iso_days(cells)) is not None:
            return Dates(places, days, cells, are_plain=True)
        self.refuse_errors(date_column)
        grid = read_grid([[cell] for cell in cells], self.head.sheet.name, ".")
        seconds = unix_seconds(grid.numbers[:, 0])
        if not np.isnan(seconds).any():
            stamps = pd.to_datetime(seconds.round(), unit="s").as_unit("ns").rename("Date")
            return Dates(places, stamps.normalize(), stamps.tolist())
        where = self.head.sheet.place
        placed = _Placed(**vars(grid), where=lambda row: where(self.rows[firsts[row]], date_column))
        return Dates(places, calendar.read_dates(placed, self.spelling.date_order), cells)

    def names(self, column: int) -> tuple[Ints, list[str]]:
        """Each row's place among the names, which differ by more than letter case and spaces."""
        self.refuse_errors(column)
        places, cells, firsts = self.columns[column].distinct()
        for cell, row in zip(cells, firsts, strict=True):
            if is_blank(cell):
                self.refuse(row, column, "the row has no name. Name it or remove it.")
        merged, _ = pd.factorize(np.array([label_key(cell) for cell in cells], dtype=object))
        spellings = dict(zip(merged[::-1].tolist(), cells[::-1], strict=True))
        return merged[places], [label_text(spellings[at]) for at in range(len(spellings))]

    def is_worded(self, column: int) -> bool:
        if not len(self.columns[column].others):
            return False
        numbers, words = self.columns[column].read(".")
        return bool(words.sum() > (~np.isnan(numbers)).sum())

    def is_text(self, column: int) -> bool:
        """Whether it has words, and no number at all."""
        return self.is_worded(column) and bool(np.isnan(self.columns[column].read(".")[0]).all())

    def holds_codes(self, column: int) -> bool:
        """Words or whole numbers, such as 7203 and 130A, that repeat."""
        numbers = self.columns[column].read(".")[0]
        if (numbers[:1000] % 1 > 0).any() or (numbers % 1 > 0).any():
            return False
        return 0 < len(self.columns[column].distinct()[1]) <= max(len(self) / 2, 1)

    def numbers(
        self, columns: Sequence[int], is_gap: Callable[[Any], bool] | None = None
    ) -> Floats:
        """Rows x those columns. Text is refused, unless `is_gap` takes it for a vendor's "no data".

        A vendor's table may also have #N/A before a series starts and after it ends.
        """
        mark = self._mark(columns)
        values = np.empty((len(columns), len(self))).T
        for place, at in enumerate(columns):
            column = self.columns[at]
            values[:, place], words = column.read(mark)
            for code in np.unique(column.codes[words]) if words.any() else ():
                cell, rows = column.others[code], column.codes == code
                if is_gap and str(cell).strip() == "#N/A":
                    known = ~np.isnan(values[:, place])
                    rows &= (
                        np.logical_or.accumulate(known)
                        & np.logical_or.accumulate(known[::-1])[::-1]
                    )
                if rows.any() and not (is_gap and is_gap(cell)):
                    self.refuse(rows.argmax(), at, _not_a_number(cell))
        for row, place in np.argwhere(np.isinf(values))[:1] if np.isinf(values).any() else ():
            self.refuse(row, columns[place], "the value is infinite. Correct its source.")
        return values

    def refuse_errors(self, at: int) -> None:
        errors = self.columns[at].where([is_error(cell) for cell in self.columns[at].others])
        for row in np.flatnonzero(errors)[:1]:
            self.refuse(row, at, _not_a_number(self.columns[at].cell(row)))

    def _mark(self, columns: Sequence[int]) -> DecimalMark:
        """As `read_grid` settles it: "1.234" has a decimal point unless other cells say otherwise."""
        in_doubt = self.head.sheet.point_in_doubt
        if self.spelling.decimal:
            return self.spelling.decimal
        texts = [[c for c in self.columns[at].others if isinstance(c, str)] for at in columns]
        if not in_doubt and not any("," in "".join(each) for each in texts):
            return "."
        marks = marks_shown(text for each in texts for text in each if "," in text or "." in text)
        marks |= {self.head.mark} if self.head.mark else set()
        if len(marks) == 1:
            return marks.pop()
        for at, each in zip(columns, texts, strict=True):
            for text in each:
                if ("," in text or marks or in_doubt) and reads_either_way(text):
                    rows = self.columns[at].codes == list(self.columns[at].others).index(text)
                    if rows.any():
                        self.refuse(rows.argmax(), at, undecided_mark(text))
        return "."


def widened(table: Table, days: Dates, column: int, values: Floats) -> pd.DataFrame:
    """A long table as date x name. A row that is repeated with the same number does no harm."""
    places, names = table.names(column)
    day_of, dates = pd.factorize(days.days, sort=True)
    limits.check_cells(len(dates), len(names), table.head.sheet.name)
    cells = day_of[days.places] * len(names) + places
    wide, known = np.full(len(dates) * len(names), np.nan), ~np.isnan(values)
    wide[cells[known]] = values[known]
    for row in np.flatnonzero(known & (wide[cells] != values))[:1]:
        row = np.flatnonzero(cells == cells[row])[-1]
        when = f"{days.days[days.places[row]]:%Y-%m-%d}"
        table.refuse(row, column, f"{names[places[row]]} appears twice on {when}. Keep one row.")
    return pd.DataFrame(wide.reshape(len(dates), -1), dates.rename("Date"), names, copy=False)


def is_word(cell: Any) -> bool:
    return (
        as_number(cell) is None
        and not is_blank(cell)
        and not is_error(cell)
        and not is_missing(str(cell))
    )


@dataclass(frozen=True)
class _Placed(Grid):
    """Distinct cells, each reported at its first place on the sheet."""

    where: Callable[[Position], str] = str

    def place(self, row: Position, column: Position) -> str:
        return self.where(row)


def _iso_days(cells: Sequence[Any]) -> pd.DatetimeIndex | None:
    """The usual case, in one step: every cell is like 2024-01-31."""
    try:
        if not _ISO_DAYS.fullmatch("".join(cells)) or set(map(len, cells)) != {10}:
            return None
        return pd.DatetimeIndex(
            np.array(cells, "datetime64[D]").astype("datetime64[ns]"), name="Date"
        )
    except (TypeError, ValueError):
        return None


def _not_a_number(cell: Any) -> str:
    if is_error(cell):
        return error_in_cell(cell)
    return f"{shown(cell)} is not a number. Correct it, or clear it if the value is missing."


def _texts(cells: Any, columns: Sequence[int]) -> list[str]:
    return ["" if is_blank(cells[at]) else label_text(cells[at]) for at in columns]
