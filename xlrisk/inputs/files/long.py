"""A long table: a column names each row's asset."""

from dataclasses import replace
from typing import Any

import pandas as pd

from xlrisk.arrays import Mask
from xlrisk.errors import InputError
from xlrisk.inputs import vocabulary
from xlrisk.inputs.files import literal
from xlrisk.inputs.files.dated import Dates, Table, widened
from xlrisk.inputs.files.fields import (
    Part,
    Request,
    best_field,
    field_values,
    listed,
    spelling_shown,
    stamps_of,
)
from xlrisk.inputs.files.head import Head
from xlrisk.inputs.files.headings import Heading
from xlrisk.names import label_key, label_text

_NAME_ROLES = ("permanent", "ticker", "code", "description")


def long_part(table: Table, dates: Dates, names: int, beside: list[int], request: Request) -> Part:
    head = table.head
    cells = table.headings
    beside = literal.used_columns(table, [at for at in beside if at != names], cells)
    table.refuse_cut_rows(head.date_column, max([names, *beside]) + 1)
    worded = [at for at in beside if head.worded[at : at + 1].any() and table.is_worded(at)]
    numeric = [at for at in beside if at not in worded and not vocabulary.role(cells[at], "names")]
    fields = [Heading(at, head.date_column, "", label_text(cells[at] or "")) for at in numeric]
    listing = next((at for at in worded if _lists_fields(table, at)), None)
    if listing is not None and len(fields) == 1:  # date, ticker, field, value
        places, spelt = table.names(listing)
        options = [replace(fields[0], field=text) for text in spelt]
        fields = [best_field(table, options, request)]
        table = table.only(places == options.index(fields[0]))
        dates = table.dates(head.date_column)
    chosen = best_field(table, fields, request)
    values, role = field_values(table, [(chosen, fields)], request)
    stamps, remarks = stamps_of(dates, request)
    if stamps.normalize().nunique() < stamps.nunique() and request.noun != "returns":
        keep = _last_of_each_day(stamps[dates.places], table.names(names)[0])
        table, values = table.only(keep), values[keep]
        dates = replace(dates, places=dates.places[keep])
    frame = widened(table, replace(dates, days=stamps.normalize()), names, values[:, 0])
    return Part(
        frame, role * frame.shape[1], head.sheet.name, spelling_shown(table, dates), remarks
    )


def candidates_for_names(head: Head, chosen: str | None) -> list[int]:
    """Those whose headings and first cells say that they may name assets, the likeliest first."""
    cells = head.main_headings
    if chosen is not None:
        found = [at for at, cell in enumerate(cells) if label_key(cell) == label_key(chosen)]
        if not found:
            raise InputError(f'{head.sheet.name} has no column "{chosen}". It has {listed(cells)}.')
        return found[:1]
    ranked = [
        (_NAME_ROLES.index(meaning.role), meaning.rank, at)
        for at, cell in enumerate(cells)
        if (meaning := vocabulary.meaning(cell, "names")) and at != head.date_column
    ]
    data = head.data
    return [
        at
        for *_, at in sorted(ranked)
        if data.filled[:, at].any() and not (data.numbers[:, at] % 1 > 0).any()
    ]


def column_of_names(
    table: Table, dates: Dates, keys: list[int], beside: list[int], request: Request
) -> int | None:
    repeats = len(dates.days) < len(table)
    if request.choices.names is not None:
        return keys[0]
    keys = [at for at in keys if table.columns[at].filled.all()] or keys
    if keys and (
        repeats
        or len(table.columns[keys[0]].distinct()[1]) == 1
        or len(dates.days.unique()) < len(table)
    ):
        headings = table.headings
        has_fields = any(vocabulary.role(headings[at], "series") for at in beside)
        if repeats or has_fields or len(beside) == 2:
            return _steadiest(table, keys)
    if not repeats and len(beside) != 2:
        return None
    headings = table.headings
    # A column such as Currency or Volume names no asset, whatever its cells look like.
    free = [
        at
        for at in beside
        if not vocabulary.role(headings[at], "series") and table.columns[at].filled.any()
    ]
    if len(dates.days) <= len(table) / 2 or (repeats and any(map(table.is_worded, free))):
        return literal.column_of_names(table, free, repeats=True)
    return (
        literal.column_of_names(table, beside, repeats=False) if len(beside) == 2 and free else None
    )


def _steadiest(table: Table, keys: list[int]) -> int:
    """A ticker that changes would cut a history in two, so then the ISIN beside it names the asset."""
    headings = table.headings
    codes = [at for at in keys[1:] if vocabulary.role(headings[at], "names") == "code"]
    if not codes or vocabulary.role(headings[keys[0]], "names") != "ticker":
        return keys[0]
    (tickers, *_), (others, distinct, _) = (
        table.columns[at].distinct() for at in (keys[0], codes[0])
    )
    changes = len(pd.unique(tickers * len(distinct) + others)) > len(distinct)
    return codes[0] if changes and len(distinct) < tickers.max() + 1 else keys[0]


def _last_of_each_day(stamps: pd.DatetimeIndex, assets: Any) -> Mask:
    times = pd.Series(stamps)
    return (times == times.groupby([stamps.normalize(), assets]).transform("max")).to_numpy()


def _lists_fields(table: Table, column: int) -> bool:
    cells = table.columns[column].others
    return len(cells) < 50 and any(
        vocabulary.role(cell, "series") in ("adjusted", "close") and len(cell) > 2 for cell in cells
    )
