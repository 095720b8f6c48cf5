"""One sheet of a vendor's export -> the numbers that are wanted from it, by date and asset.

A sheet is long (a column names each row's asset) or wide (the headings name each column's), and a
wide one may give every asset its own column of dates. Either kind may hold several fields an asset.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError, some_of, warn
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells import is_blank
from xlrisk.inputs.dates import order_shown
from xlrisk.inputs.files import literal
from xlrisk.inputs.files.dated import Dates, Table, is_word, widened
from xlrisk.inputs.files.head import Head, find_head
from xlrisk.inputs.files.headings import Heading, read_headings
from xlrisk.inputs.files.options import Choices, Spelling
from xlrisk.inputs.files.sheets import Sheet
from xlrisk.inputs.files.stamps import local_stamps
from xlrisk.inputs.labels import label_key, label_text, unique_labels
from xlrisk.inputs.numbers import as_number

# Bloomberg's and Datastream's words for no data. "#N/A Requesting Data" has yet to arrive.
_NO_DATA = re.compile(
    r"(?i)\s*(#N/?A (?!requesting|daily|monthly|limit|review|connection).+|#NA|\$\$ER:.*)"
)
_RETURN_CODE = re.compile(r"\s*[A-ESTP]\s*")  # CRSP's reasons for a missing return
_NO_PRICES = ("return", "change", "volume")
_NAME_ROLES = ("permanent", "ticker", "code", "description")


@dataclass(frozen=True)
class Part:
    """Assets that share their dates."""

    frame: pd.DataFrame
    roles: list[str]  # of the field that each column came from; "" where the asset had no others
    source: str
    spelling: Spelling  # as far as the sheet shows it
    remarks: list[str]


@dataclass(frozen=True)
class Request:
    noun: str  # such as "prices"
    roles: Sequence[str]  # that will do, the best first
    spelling: Spelling
    choices: Choices


def parts_of(sheet: Sheet, request: Request, table_number: int = 1) -> list[Part]:
    head = find_head(sheet)
    used = np.flatnonzero(head.grid.filled.any(axis=0)).tolist()
    keys = _columns_of_names(head, request.choices.names)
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
        if (names := _column_of_names(table, dates, keys, beside, request)) is not None:
            return [_long(table, dates, names, beside, request)]
    return _wide(table, beside, sorted([head.date_column, *more_dates * is_paired]), request)


def _columns_of_names(head: Head, chosen: str | None) -> list[int]:
    """Those whose headings and first cells say that they may name assets, the likeliest first."""
    cells = _last_headings(head)
    if chosen is not None:
        found = [at for at, cell in enumerate(cells) if label_key(cell) == label_key(chosen)]
        if not found:
            raise InputError(
                f'{head.sheet.name} has no column "{chosen}". It has {_listed(cells)}.'
            )
        return found[:1]
    meanings = {at: vocabulary.meaning(cell, "names") for at, cell in enumerate(cells)}
    found = [
        at
        for at, meaning in meanings.items()
        if meaning and at != head.date_column and not (head.data.numbers[:, at] % 1 > 0).any()
    ]
    found = [at for at in found if head.data.filled[:, at].any()]
    return sorted(found, key=lambda at: (_NAME_ROLES.index(meanings[at][0]), meanings[at][1]))  # type: ignore[index]


def _column_of_names(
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
        headings = _last_headings(table.head)
        has_fields = any(
            vocabulary.role(headings[at], "series") for at in beside if at < len(headings)
        )
        if repeats or has_fields or len(beside) == 2:
            return _steadiest(table, keys)
    if not repeats and len(beside) != 2:
        return None
    headings = [*_last_headings(table.head), *[None] * len(table.columns)]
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
    headings = _last_headings(table.head)
    codes = [at for at in keys[1:] if vocabulary.role(headings[at], "names") == "code"]
    if not codes or vocabulary.role(headings[keys[0]], "names") != "ticker":
        return keys[0]
    (tickers, *_), (others, distinct, _) = (
        table.columns[at].distinct() for at in (keys[0], codes[0])
    )
    changes = len(pd.unique(tickers * len(distinct) + others)) > len(distinct)
    return codes[0] if changes and len(distinct) < tickers.max() + 1 else keys[0]


def _long(table: Table, dates: Dates, names: int, beside: list[int], request: Request) -> Part:
    head = table.head
    cells = [*_last_headings(head), *[None] * len(table.columns)]
    beside = literal.used_columns(table, [at for at in beside if at != names], cells)
    table.refuse_cut_rows(head.date_column, max([names, *beside]) + 1)
    worded = [at for at in beside if head.worded[at : at + 1].any() and table.is_worded(at)]
    numeric = [at for at in beside if at not in worded and not vocabulary.role(cells[at], "names")]
    fields = [Heading(at, head.date_column, "", label_text(cells[at] or "")) for at in numeric]
    listing = next((at for at in worded if _lists_fields(table, at)), None)
    if listing is not None and len(fields) == 1:  # date, ticker, field, value
        places, spelt = table.names(listing)
        options = [replace(fields[0], field=text) for text in spelt]
        fields = [_best(table, options, request)]
        table = table.only(places == options.index(fields[0]))
        dates = table.dates(head.date_column)
    chosen = _best(table, fields, request)
    values, role = _values(table, [(chosen, fields)], request)
    stamps, remarks = _stamps(dates, request)
    if stamps.normalize().nunique() < stamps.nunique() and request.noun != "returns":
        keep = _last_of_each_day(stamps[dates.places], table.names(names)[0])
        table, values = table.only(keep), values[keep]
        dates = replace(dates, places=dates.places[keep])
    frame = widened(table, replace(dates, days=stamps.normalize()), names, values[:, 0])
    return Part(frame, role * frame.shape[1], head.sheet.name, _shown(table, dates), remarks)


def _wide(table: Table, beside: list[int], date_columns: list[int], request: Request) -> list[Part]:
    head, is_paired = table.head, len(date_columns) > 1
    cells = [*_last_headings(head), *[None] * len(table.columns)]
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
        chosen = _best(table, fields, request) if fields[0].field else fields[0]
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
                [_is_gap(c) for c in table.columns[date_column].others]
            )
        )
        table = table.data_rows(date_column, columns)
    dates = table.dates(date_column)
    values, roles = _values(table, assets, request)
    stamps, remarks = _stamps(dates, request)
    first = assets[0][0]
    by_title = len(assets) == 1 and not first.asset and bool(first.field) and not is_paired
    names = [sheet.title or first.field] if by_title else [chosen.asset for chosen, _ in assets]
    for (chosen, _), name in zip(assets, names, strict=True):
        if not name:
            sheet.refuse(table.head.start - 1, chosen.column, literal.UNNAMED)
    frame = pd.DataFrame(values, stamps[dates.places], names, copy=False)
    return Part(
        _one_row_a_day(frame, sheet.name, request), roles, sheet.name, _shown(table, dates), remarks
    )


def _with_one_date_order(table: Table, date_columns: list[int]) -> Table:
    """A new listing's few dates may not settle the order, but the others' on the sheet do."""
    cells = [c for at in date_columns for c in table.columns[at].others if isinstance(c, str)]
    return replace(table, spelling=replace(table.spelling, date_order=order_shown(cells)))


def _is_remarks(table: Table, at: int) -> bool:
    """Words alone, other than a vendor's for no data."""
    return table.is_text(at) and not all(
        is_blank(c) or _is_gap(c) for c in table.columns[at].others
    )


def _best(table: Table, fields: list[Heading], request: Request) -> Heading:
    """Of one asset's fields."""
    name, asked = table.head.sheet.name, request.choices.column
    if not fields:
        raise InputError(f"{name} has dates but no numbers. Check its separator.")
    if asked is not None:
        found = [each for each in fields if label_key(each.field) == label_key(asked)]
        if not found:
            raise InputError(
                f'{name} has no column "{asked}". It has {_listed(f.field for f in fields)}.'
            )
    else:
        found = [each for each in fields if each.role in request.roles]
        found = [each for each in found if table.columns[each.column].filled.any()] or found
        found.sort(
            key=lambda each: (
                request.roles.index(each.role),
                vocabulary.meaning(each.field, "series"),
            )
        )
        if (
            not found
            and len(fields) == 1
            and not (request.noun == "prices" and fields[0].role in _NO_PRICES)
        ):
            found = fields
    if not found:
        hint = " For returns, add --returns." * any(each.role == "return" for each in fields)
        raise InputError(
            f"{name} has numbers under {_listed(each.field for each in fields)}, and none is known to "
            f"hold {request.noun}. Name the one to read (--column).{hint}"
        )
    if len(found) > 1 and label_key(found[0].field) == label_key(found[1].field):
        raise InputError(
            f'{name} has two columns headed "{found[0].field}" for {found[0].asset or "one asset"}. '
            "Put each asset's name in a row above."
        )
    return found[0]


def _values(
    table: Table, assets: list[tuple[Heading, list[Heading]]], request: Request
) -> tuple[Floats, list[str]]:
    """Each asset's chosen field, adjusted by any factors beside it, and the role that it then has."""
    are_returns = request.noun == "returns"
    values = table.numbers(
        [chosen.column for chosen, _ in assets], lambda c: _is_gap(c, are_returns)
    )
    roles = [chosen.role for chosen, _ in assets]
    for place, (chosen, fields) in enumerate(assets):
        if chosen.role == "signed":
            values[:, place] = np.abs(values[:, place])
        factors = {
            each.role: each.column for each in fields if each.role in ("split", "reinvested")
        }
        if "split" in factors and chosen.role in ("close", "signed") and not request.choices.column:
            split, *reinvested = table.numbers(
                [factors[r] for r in sorted(factors, reverse=True)]
            ).T
            values[:, place] /= np.where(split > 0, split, np.nan)
            values[:, place] *= np.nan_to_num(reinvested[0], nan=1.0) if reinvested else 1.0
            roles[place] = "adjusted"
    return values, roles


def _shown(table: Table, dates: Dates) -> Spelling:
    return Spelling(None if dates.are_plain else order_shown(dates.cells), table.head.mark)


def _stamps(dates: Dates, request: Request) -> tuple[pd.DatetimeIndex, list[str]]:
    if dates.are_plain:
        return dates.days, []
    stamps, moved = local_stamps(dates.days, dates.cells, request.choices.time_zone)
    return stamps, ["times in UTC taken as the exchange's midnight"] * (
        moved and not request.choices.time_zone
    )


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


def _last_of_each_day(stamps: pd.DatetimeIndex, assets: Any) -> Mask:
    times = pd.Series(stamps)
    return (times == times.groupby([stamps.normalize(), assets]).transform("max")).to_numpy()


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


def _lists_fields(table: Table, column: int) -> bool:
    cells = table.columns[column].others
    return len(cells) < 50 and any(
        vocabulary.role(cell, "series") in ("adjusted", "close") and len(cell) > 2 for cell in cells
    )


def _is_gap(cell: Any, are_returns: bool = False) -> bool:
    return isinstance(cell, str) and bool(
        _NO_DATA.fullmatch(cell) or (are_returns and _RETURN_CODE.fullmatch(cell))
    )


def _last_headings(head: Head) -> list[Any]:
    """The row of headings that a long table has."""
    rows = [row for row in head.headings if sum(not is_blank(cell) for cell in row) > 1]
    return max(
        reversed(rows),
        key=lambda row: len(set(map(label_key, row))),
        default=[None] * head.grid.shape[1],
    )


def _listed(cells: Any) -> str:
    return some_of((label_text(cell) for cell in cells if not is_blank(cell)), 12) or "no heading"
