"""A wide table: the headings name each column's asset, which may have its own column of dates."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs.cells.dates import order_shown
from xlrisk.inputs.cells.grid import is_blank
from xlrisk.inputs.cells.labels import unique_labels
from xlrisk.inputs.files import literal
from xlrisk.inputs.files.dated import Table
from xlrisk.inputs.files.fields import (
    Part,
    Request,
    best_field,
    field_values,
    is_gap,
    listed,
    spelling_shown,
    stamps_of,
)
from xlrisk.inputs.files.headings import Heading, read_headings
from xlrisk.names import label_key


def wide_parts(
    table: Table, beside: list[int], date_columns: list[int], request: Request
) -> list[Part]:
    head, is_paired = table.head, len(date_columns) > 1
    cells = table.headings
    headed = {at for row in head.headings for at, cell in enumerate(row) if not is_blank(cell)}
    labels: list[object] = [
        cells[at] or "headed" if at in headed else None for at in range(len(cells))
    ]
    beside = [
        at
        for at in literal.used_columns(table, beside, labels)
        if not is_blank(cells[at]) or table.columns[at].filled.any()
    ]
    if not is_paired:
        table.refuse_cut_rows(head.date_column, max(beside, default=0) + 1)
    if not beside:
        raise InputError(f"{head.sheet.name} has dates but no numbers. Check its separator.")
    for at in (at for at in beside if at >= head.grid.shape[1]):
        table.refuse(table.columns[at].filled.argmax(), at, literal.UNNAMED)
    remarks = [at for at in beside if _is_remarks(table, at)]
    dates_of = {
        at: max((d for d in date_columns if d < at), default=date_columns[0])
        for at in beside
        if at not in remarks or remarks == beside
    }
    headings = read_headings(head, dates_of, bool(request.roles), request.choices.column)
    if not any(heading.field for heading in headings):
        if request.choices.column is not None:
            raise InputError(
                f'{head.sheet.name} has no column "{request.choices.column}". It has {listed(cells)}.'
            )
        literal.leave_out(table, [at for at in remarks if at not in dates_of], cells)
        # Datastream heads a code that it does not know "#ERROR".
        headings = [
            h for h in headings if h.asset not in ("", "#ERROR") or not table.is_text(h.column)
        ]
    by_asset = defaultdict(list)
    for heading in headings:
        by_asset[label_key(heading.asset) if heading.field else str(heading.column)].append(heading)
    by_dates = defaultdict(list)
    for fields in by_asset.values():
        chosen = best_field(table, fields, request) if fields[0].field else fields[0]
        by_dates[chosen.date_column].append((chosen, fields))
    if is_paired and table.spelling.date_order is None:
        table = _with_one_date_order(table, list(by_dates))
    parts = [
        _of_one_calendar(table, at, assets, request, is_paired) for at, assets in by_dates.items()
    ]
    unique_labels([name for part in parts for name in part.frame.columns], head.sheet.name)
    return parts


def _of_one_calendar(
    table: Table,
    date_column: int,
    assets: list[tuple[Heading, list[Heading]]],
    request: Request,
    is_paired: bool,
) -> Part:
    sheet = table.head.sheet
    if is_paired:
        columns = [chosen.column for chosen, _ in assets]
        table = table.only(
            ~table.columns[date_column].where(
                [is_gap(c) for c in table.columns[date_column].others]
            )
        )
        table = table.data_rows(date_column, columns)
    dates = table.dates(date_column)
    values, roles = field_values(table, assets, request)
    stamps, remarks = stamps_of(dates, request)
    first = assets[0][0]
    by_title = len(assets) == 1 and not first.asset and bool(first.field) and not is_paired
    names = [sheet.title or first.field] if by_title else [chosen.asset for chosen, _ in assets]
    for (chosen, _), name in zip(assets, names, strict=True):
        if not name:
            sheet.refuse(table.head.start - 1, chosen.column, literal.UNNAMED)
    frame = pd.DataFrame(values, stamps[dates.places], names, copy=False)
    return Part(
        _one_row_a_day(frame, sheet.name, request),
        roles,
        sheet.name,
        spelling_shown(table, dates),
        remarks,
    )


def _with_one_date_order(table: Table, date_columns: list[int]) -> Table:
    """A new listing's few dates may not settle the order, but the others' on the sheet do."""
    cells = [c for at in date_columns for c in table.columns[at].others if isinstance(c, str)]
    return replace(table, spelling=replace(table.spelling, date_order=order_shown(cells)))


def _is_remarks(table: Table, at: int) -> bool:
    """Words alone, other than a vendor's for no data."""
    return table.is_text(at) and not all(is_blank(c) or is_gap(c) for c in table.columns[at].others)


def _one_row_a_day(frame: pd.DataFrame, name: str, request: Request) -> pd.DataFrame:
    """Markets' midnights give a day several rows, and so does a download during trading hours."""
    days = frame.index.normalize()
    if not days.has_duplicates:
        frame.index = days
        return frame
    periods = frame.groupby(days if request.noun == "returns" else frame.index)
    clashes = (periods.max() > periods.min()).any(axis=1)
    if clashes.any():
        raise InputError(
            f"{name} has two rows for {clashes.idxmax():%Y-%m-%d} that differ. Keep one."
        )
    frame = frame.sort_index(kind="stable")
    return frame.groupby(frame.index.normalize()).last()
