"""What the rows above an export's data say of each column: which asset, and which of its fields."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlrisk.errors import InputError
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.grid import is_blank, is_error
from xlrisk.inputs.files.head import Head, is_date_heading
from xlrisk.names import label_key, label_text

# A row of fields has at least one of these. Without one, OPEN and LOW are two companies.
_MAIN = {"adjusted", "close", "signed", "return", "cap", "traded", "volume"}
_TICKER_LIKE = re.compile(
    r"\S+( \S+){0,2} (?i:equity|index|comdty|curncy|corp|govt)|[A-Z\d^.=:/-]{1,14}"
)
_DATE_WORD = re.compile(r"(?i)[\s._-]*\b(dates?|datum)\b[\s\d._-]*|_dates?$|^dates?_")
_NO_ASSETS_NAME = re.compile("(?i)px_|adj")
_BREAK = re.compile(r"[\s._|,:(-]+")
_WRAPPING = " '\"()[]"


@dataclass(frozen=True)
class Heading:
    column: int
    date_column: int
    asset: str  # empty if the headings name none
    field: str = ""  # empty if the column is simply that asset's

    @property
    def role(self) -> str:
        return vocabulary.role(self.field, "series")


def read_headings(
    head: Head, dates_of: dict[int, int], wants_fields: bool, chosen: str | None
) -> list[Heading]:
    """`dates_of` has each column of values, with its column of dates."""
    columns, rows = list(dates_of), head.headings
    if not any(not is_blank(cell) for row in rows for cell in row):
        raise InputError(f"{head.sheet.name} has no row of names above its data. Add one.")
    fielded = [r for r, row in enumerate(rows) if _are_fields([row[at] for at in columns], chosen)]
    paired = len(set(dates_of.values())) > 1
    if fielded:
        # Bloomberg writes "Last Price" above "PX_LAST", and the user may name either.
        asked = [r for r in fielded if chosen and label_key(chosen) in map(label_key, rows[r])]
        fields = _carried(rows[(asked or fielded)[-1]], dates_of, across_dates=False)
        assets = _assets_above(head, dates_of, fielded, fields)
        if wants_fields or chosen or any(assets.values()):
            return [Heading(at, dates_of[at], assets[at], fields[at]) for at in columns]
    row = _labelled_row(head, columns, paired)
    if paired:
        names = _carried(rows[row], dates_of, across_dates=True)
    else:
        names = {at: _text(rows[row][at]) for at in columns}
    headings = [Heading(at, dates_of[at], names[at]) for at in columns]
    known = {_without_date(rows[row][at]) for at in dates_of.values()} if paired else set()
    return _split_up(headings, known) if wants_fields or chosen else headings


def _are_fields(cells: Sequence[Any], chosen: str | None) -> bool:
    texts = [label_text(cell) for cell in cells if not is_blank(cell)]
    if chosen and label_key(chosen) in map(label_key, texts):
        return True
    # C and V are Citigroup and Visa, unless O, H and L stand beside them.
    letters_count = {"o", "h", "l", "c"} <= {text.lower() for text in texts} and len(texts) < 12
    roles = [
        vocabulary.role(text, "series")
        if len(text) > 2 or not text.isascii() or letters_count
        else ""
        for text in texts
    ]
    known = [role for role in roles if role not in ("", "date")]
    distinct = {text for text, role in zip(texts, roles, strict=True) if role}
    enough = len(known) > len(texts) / 2 or (len(distinct) >= 4 and len(known) > len(texts) / 4)
    main = [text for text, role in zip(texts, roles, strict=True) if role in _MAIN]
    # No asset is there twice, or is called PX_LAST or Adj Close, whatever other fields are unknown.
    is_sure = len(set(main)) < len(main) or any(_NO_ASSETS_NAME.match(text) for text in main)
    # Beside MSFT, NAV is a company too.
    has_tickers = any(
        not role and re.fullmatch("[A-Z]{1,5}", text)
        for text, role in zip(texts, roles, strict=True)
    )
    is_tickers = has_tickers and all(re.fullmatch("[A-Z]{1,4}", text) for text in main)
    return bool(main) and ((enough and not is_tickers) or is_sure)


def _assets_above(
    head: Head, dates_of: dict[int, int], fielded: list[int], fields: dict[int, str]
) -> dict[int, str]:
    """The assets that a second row of headings names; none for a file about one that does not."""
    several = max(Counter(map(label_key, fields.values())).values()) > 1
    best: tuple[tuple[int, int, int], dict[int, str]] = ((0, 0, 0), dict.fromkeys(dates_of, ""))
    for row, cells in enumerate(head.headings):
        label = vocabulary.role(cells[head.date_column], "names")
        is_labelled = bool(label) or vocabulary.role(cells[head.date_column], "series") == "date"
        own = [None if at == head.date_column and label else cell for at, cell in enumerate(cells)]
        if row in fielded:  # "AAA Date, Close, BBB Date, Close"
            own = [cell if at in dates_of.values() else None for at, cell in enumerate(own)]
        names = _carried(own, dates_of, across_dates=True)
        distinct = set(names.values()) - {""}
        # Above one asset's fields a row is more often a title, unless it says what it is.
        stands_alone = all(
            is_blank(cells[head.date_column]) or is_blank(cells[at]) for at in dates_of
        )
        is_name = is_labelled or (stands_alone and all(map(_TICKER_LIKE.fullmatch, distinct)))
        merit = (len(distinct), _preference(cells[head.date_column]), row)
        if distinct and (several or is_name) and merit > best[0]:
            best = merit, names
    return best[1]


def _labelled_row(head: Head, columns: list[int], paired: bool) -> int:
    """Of rows that tell the assets apart equally well, such as Datastream's Name and Code."""

    def count(row: int) -> int:
        cells = head.headings[row]
        return len(
            {_without_date(cells[at]) for at in (range(len(cells)) if paired else columns)} - {""}
        )

    if paired:
        return max(range(head.start), key=lambda row: (count(row), row))
    first = head.row_of_names(columns)
    if is_date_heading(head.headings[first][head.date_column]):
        return first
    equals = [row for row in range(head.start) if count(row) == count(first)]
    return max([first, *equals], key=lambda row: _preference(head.headings[row][head.date_column]))


def _preference(label: Any) -> int:
    """A ticker is a better name than a company's, and that than a vendor's own code."""
    role = vocabulary.role(label, "names")
    return 0 if label_key(label) == "code" else {"ticker": 2, "description": 1}.get(role, 0)


def _carried(cells: Sequence[Any], dates_of: dict[int, int], across_dates: bool) -> dict[int, str]:
    """A heading holds for the blank cells to its right, as a merged cell does."""
    names, last = {}, ""
    for at, cell in enumerate(cells):
        if at in dates_of:
            names[at] = last = _text(cell) or last
        elif at in dates_of.values():
            last = _without_date(cell) if across_dates else ""
    return names


def _split_up(headings: list[Heading], known: set[str]) -> list[Heading]:
    """Headings that hold both, as "AAPL.Close" does. "Gold Price" alone is only a name."""
    for field_first in (False, True):
        parts = [_split(heading.asset, field_first) for heading in headings]
        # Datastream's price is headed by the bare name, beside "NAME - TOT RETURN IND".
        assets = {asset for asset, field in parts if field}
        if not all(field or asset in assets for asset, field in parts):
            continue
        split = [
            replace(heading, asset=asset, field=field or "Price")
            for heading, (asset, field) in zip(headings, parts, strict=True)
        ]
        roles = {heading.role for heading in split}
        repeats = len(assets) < len(split) and bool(roles - {"close", "return"})
        if roles & _MAIN and (repeats or assets <= known):
            return split
    return headings


def _split(text: str, field_first: bool) -> tuple[str, str]:
    """The asset, and the longest field at that end."""
    breaks = list(_BREAK.finditer(text))
    for found in reversed(breaks) if field_first else breaks:
        left, right = text[: found.start()].strip(_WRAPPING), text[found.end() :].strip(_WRAPPING)
        field, asset = (left, right) if field_first else (right, left)
        if asset and vocabulary.is_phrase(field, "series") and (len(field) > 2 or "(" in found[0]):
            return asset, field
    return text, ""


def _text(cell: Any) -> str:
    unnamed = is_blank(cell) or is_error(cell) or str(cell).startswith("Unnamed: ")
    return "" if unnamed else label_text(cell)


def _without_date(cell: Any) -> str:
    """The asset in the heading of its own dates, such as "BBB Date"."""
    is_plain = vocabulary.role(cell, "series") == "date"
    return "" if is_plain else _DATE_WORD.sub("", _text(cell))
