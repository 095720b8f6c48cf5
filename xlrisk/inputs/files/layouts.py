"""One sheet of a vendor's export -> the numbers that are wanted from it, by date and asset."""

from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError, warn
from xlrisk.inputs.cells.grid import is_blank
from xlrisk.inputs.cells.numbers import as_number
from xlrisk.inputs.files.dated import Table, is_word
from xlrisk.inputs.files.fields import Part, Request
from xlrisk.inputs.files.head import find_head
from xlrisk.inputs.files.long import candidates_for_names, column_of_names, long_part
from xlrisk.inputs.files.sheets import Sheet
from xlrisk.inputs.files.wide import wide_parts


def parts_of(sheet: Sheet, request: Request, table_number: int = 1) -> list[Part]:
    head = find_head(sheet)
    used = np.flatnonzero(head.grid.filled.any(axis=0)).tolist()
    keys = candidates_for_names(head, request.choices.names)
    more_dates = [at for at in used if at != head.date_column and head.holds_dates(at)]
    table = Table.below(head, request.spelling, {*keys, *more_dates})
    beside = [at for at in range(len(table.columns)) if at not in (head.date_column, *more_dates)]
    end = None if more_dates else _end_of_first_table(table, beside, is_long=bool(keys))
    if table_number > 1:
        if end is None:
            raise InputError(f"{sheet.name} has no further table.")
        rest = [*[()] * table.rows[end], *sheet.rows[table.rows[end] :]]
        return parts_of(replace(sheet.whole(), cells=rest), request, table_number - 1)
    if end is not None:
        table = table.only(slice(end))
        warn(
            f"{sheet.name} has another table from row {table.rows[-1] + 2}, which was left out. To "
            f'read that one, add its number to the name, as in "{sheet.name}#2".'
        )
    is_paired = bool(more_dates) and not keys
    if not is_paired:
        table = table.data_rows(head.date_column, beside)
        dates = table.dates(head.date_column)
        if (names := column_of_names(table, dates, keys, beside, request)) is not None:
            return [long_part(table, dates, names, beside, request)]
    return wide_parts(table, beside, sorted([head.date_column, *more_dates * is_paired]), request)


def _end_of_first_table(table: Table, beside: list[int], is_long: bool) -> int | None:
    """Where headings start another table: one whose dates do not carry on from this one's."""
    date_column = table.head.date_column
    dated = table.has_date(date_column)
    for row in np.flatnonzero(~dated[:-1]).tolist():
        words = [is_word(table.columns[at].cell(row)) for at in beside]
        if (
            not row
            or not any(words)
            or any(as_number(table.columns[at].cell(row)) is not None for at in beside)
        ):
            continue
        after = [table.columns[at].cell(row + 1) for at in (date_column, *beside)]
        if is_blank(after[0]) or all(as_number(cell) is None for cell in after[1:]):
            continue
        earlier = table.columns[date_column][:row].distinct()[1]
        if not dated[row + 1] or (not is_long and after[0] in earlier):
            return int(np.flatnonzero(dated[:row])[-1]) + 1
    return None
