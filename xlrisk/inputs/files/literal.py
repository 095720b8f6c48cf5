"""A dated table taken as it stands: wide or long, with titles above and notes below."""

from os import PathLike

import numpy as np
import pandas as pd

from xlrisk.errors import InputError, some_of, warn
from xlrisk.inputs.cells import dates as calendar
from xlrisk.inputs.cells.dates import DateOrder
from xlrisk.inputs.cells.grid import is_blank, is_error, shown
from xlrisk.inputs.cells.histories import read_history
from xlrisk.inputs.cells.labels import unique_labels
from xlrisk.inputs.cells.numbers import DecimalMark
from xlrisk.inputs.files.dated import Table, widened
from xlrisk.inputs.files.head import find_head
from xlrisk.inputs.files.opening import file_at
from xlrisk.inputs.files.options import Spelling
from xlrisk.names import label_key, label_text

UNNAMED = "there are numbers here without a name. Name them or remove them."


def read_table(
    path: str | PathLike[str],
    *,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """Read a file literally, as a date x asset frame, oldest first. `read_prices` interprets one.

    Args:
        path: The file. "book.xlsx#Prices" names a sheet.
        date_order: "dmy" or "mdy", for dates such as 01/02/2024 that the file cannot settle.
        decimal: "." or ",", for numbers such as 1,234 that the file cannot settle.
        encoding: For a file whose encoding is guessed wrongly.
        column: In a long file with several columns of numbers, the one to read.
    """
    spelling = Spelling.of(date_order, decimal, encoding)
    head = find_head(file_at(path).only_sheet(encoding))
    table, name = Table.below(head, spelling), head.sheet.name
    beside = [at for at in range(len(table.columns)) if at != head.date_column]
    top = head.row_of_names([at for at in beside if at < head.grid.shape[1]])
    headings = [*head.headings[top], *[None] * len(table.columns)]
    table = table.data_rows(head.date_column, beside)
    beside = used_columns(table, beside, headings)
    table.refuse_cut_rows(head.date_column, max(beside, default=0) + 1)
    dates = table.dates(head.date_column)
    if not beside:
        raise InputError(f"{name} has dates but no numbers. Check its separator.")
    names = column_of_names(table, beside, repeats=dates.days.nunique() < len(table))
    if names is None:
        remarks = list(filter(table.is_text, beside))
        beside = [at for at in beside if at not in remarks] or beside
        leave_out(table, [at for at in remarks if at not in beside], headings)
        labels = labels_of(table, top, beside, headings)
        frame = pd.DataFrame(table.numbers(beside), dates.days[dates.places], labels, copy=False)
    else:
        numeric = [at for at in beside if at != names and not table.is_worded(at)]
        chosen = [
            at for at in numeric if column is None or label_key(column) == label_key(headings[at])
        ]
        if len(chosen) != 1:
            raise InputError(
                f"{name} is a long table with numbers under "
                f"{some_of((headings[at] for at in numeric), 12) or 'no heading'}. Name the one to "
                "read with column=, or use read_prices."
            )
        frame = widened(table, dates, names, table.numbers(chosen)[:, 0])
    return checked(frame, name)


def checked(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Oldest first, and without columns such as Year. A table that is already so is not copied."""
    labels = read_history(frame, name).labels
    assert labels is not None
    frame = frame if len(labels) == frame.shape[1] else frame[labels]
    return frame if frame.index.is_monotonic_increasing else frame.sort_index()


def used_columns(table: Table, columns: list[int], headings: list[object]) -> list[int]:
    """Without empty ones, and those that only number the rows, as pandas and R write them."""

    def is_used(at: int) -> bool:
        if not is_blank(headings[at]) and not str(headings[at]).startswith("Unnamed: "):
            return True
        counts = (np.diff(table.columns[at].read(".")[0]) == 1).all()
        return bool(table.columns[at].filled.any() and not counts)

    return list(filter(is_used, columns))


def column_of_names(table: Table, columns: list[int], repeats: bool) -> int | None:
    """In a long table, the column that names the asset, judged by its cells alone."""
    worded = [at for at in columns if table.is_worded(at)]
    variety = {at: len(table.columns[at].distinct()[1]) for at in worded}
    if not repeats:
        return worded[0] if len(columns) == 2 and list(variety.values()) == [1] else None
    if worded:
        return max(worded, key=variety.__getitem__)
    is_long = len(table.columns[table.head.date_column].distinct()[1]) <= len(table) / 2
    return next((at for at in columns if table.holds_codes(at)), None) if is_long else None


def leave_out(table: Table, remarks: list[int], headings: list[object]) -> None:
    for at in remarks:
        if calendar.is_written_date(table.columns[at].cell(0)):
            table.refuse(0, at, "this is a second column of dates. Put all of the series on one.")
        table.refuse_errors(at)
    if remarks:
        listed = some_of(shown(headings[at]) for at in remarks)
        warn(f"{table.head.sheet.name}: the text under {listed} was left out.")


def labels_of(table: Table, row: int, columns: list[int], headings: list[object]) -> pd.Index:
    for at in columns:
        if is_blank(headings[at]) or is_error(headings[at]):
            table.head.sheet.refuse(row, at, UNNAMED)
    return unique_labels((label_text(headings[at]) for at in columns), table.head.sheet.name)
