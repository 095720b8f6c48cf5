"""Dates in the spellings people use, and as the bare numbers that a spreadsheet passes."""

import datetime as dt
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.grid import Grid, read_grid, shown
from xlrisk.inputs.cells.scalars import read_cell
from xlrisk.names import label_key

DateOrder = Literal["dmy", "mdy"]

EPOCH, EPOCH_1904 = pd.Timestamp("1899-12-30"), pd.Timestamp("1904-01-01")
_epoch = ContextVar("xlrisk_epoch", default=EPOCH)
FIRST_SERIAL, _LAST_SERIAL = 7306, 73051  # 1920 and 2100
_DATE_HEADING = re.compile(
    r"(^|[^a-z])(dates?|datum|fecha|day|month|year|week|period|time|timestamp|as ?of)($|[^a-z])"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ISO_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_DAY_MONTH_YEAR_SIGNS = re.compile("[年月日년월일]")
_TIME = re.compile(r"([t\s]|(?<=\d{4})_)\s*\d{1,2}:\d{2}.*$")
_FILLER = re.compile(r"\b((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|of|de)\b")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")


@contextmanager
def counted_from(epoch: pd.Timestamp) -> Iterator[None]:
    """Within it, serials are read and written as by a workbook whose day 0 is `epoch`."""
    token = _epoch.set(epoch)
    try:
        yield
    finally:
        _epoch.reset(token)


def is_date_heading(cell: Any) -> bool:
    return isinstance(cell, str) and _DATE_HEADING.search(label_key(cell)) is not None


def is_written_date(cell: Any) -> bool:
    """A date object, or text that spells a date."""
    if isinstance(cell, dt.date | np.datetime64):
        return not pd.isna(cell)
    return isinstance(cell, str) and any(readings(cell))


def are_years(numbers: Floats) -> bool:
    return bool(((numbers >= 1800) & (numbers <= 2200) & (numbers % 1 == 0)).all())


def could_be_dates(numbers: Floats) -> bool:
    """Whether all the numbers are spreadsheet serials, or all like 20240131 or 202401."""
    return len(numbers) > 0 and _from_numbers(numbers) is not None


def runs_like_a_calendar(numbers: Floats) -> bool:
    """Whether numbers that could be dates also step by days, weeks, months, quarters or years."""
    dates = _from_numbers(numbers)
    if dates is None or len(dates) < 2 or np.ptp(numbers % 1) > 1e-6:
        return False
    gaps = np.abs(np.diff(dates.to_numpy()).astype("timedelta64[D]").astype(int))
    steps = ((1, 4), (6, 8), (26, 35), (87, 95), (362, 368))
    return any(np.mean((gaps >= low) & (gaps <= high)) >= 0.9 for low, high in steps)


def are_dates(numbers: Floats, announced: bool) -> bool:
    """Whether a column among prices holds dates: whole, in order, and headed or stepping as such."""
    steps = np.diff(numbers)
    if len(numbers) < 2 or (numbers % 1).any() or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return (
        could_be_dates(numbers) if announced else len(steps) > 12 and runs_like_a_calendar(numbers)
    )


def read_dates(column: Grid, order: DateOrder | None = None) -> pd.DatetimeIndex:
    """The dates down a grid's first column, in the order given. Times of day are dropped."""
    cells, numbers = column.column_cells(0), column.numbers[:, 0]
    if not np.isnan(numbers).any() and (dates := _from_numbers(numbers)) is not None:
        return dates
    if are_years(numbers):
        return _date_index([dt.date(int(year), 12, 31) for year in numbers])
    known: dict[Any, tuple[dt.date | None, dt.date | None]] = {}
    readings = []
    for row, cell in enumerate(cells):
        if cell not in known:
            known[cell] = _cell_readings(cell, numbers[row])
        if not any(known[cell]):
            column.refuse(
                row, 0, f"{shown(cell)} is not a date. Write it like 2024-01-31, or remove the row."
            )
        readings.append(known[cell])
    _refuse_half_converted(column, cells, readings)
    which = _settle_order(column, cells, readings, order)
    return _date_index([reading[which] for reading in readings])


def read_date(value: Any, argument: str) -> pd.Timestamp:
    """One date. A month alone, such as "1993-12", is its last day."""
    cell, number = read_cell(value, argument)
    day_first, month_first = _cell_readings(cell, number)
    if not (day_first or month_first) or (day_first and month_first and day_first != month_first):
        raise InputError(f"{argument} is {shown(cell)}. Give a date, written like 2024-01-31.")
    return pd.Timestamp(day_first or month_first)


def dates_of(texts: Collection[str], argument: str) -> dict[str, pd.Timestamp] | None:
    """Dates as they are written, oldest first; None if they are not all dates."""
    written = sorted(texts)
    column = read_grid(written, argument, ".")
    if not all(map(is_written_date, written)) and not could_be_dates(column.numbers[:, 0]):
        return None
    return dict(sorted(zip(written, read_dates(column), strict=True), key=lambda pair: pair[1]))


def order_shown(cells: Iterable[Any]) -> DateOrder | None:
    """The order of day and month that the first telling date proves."""
    for day_first, month_first in (readings(cell) for cell in cells if isinstance(cell, str)):
        if (day_first is None) != (month_first is None):
            return "dmy" if day_first else "mdy"
    return None


def serials(dates: pd.DatetimeIndex) -> Floats:
    """Dates as the numbers that a spreadsheet stores."""
    return ((dates.tz_localize(None) - _epoch.get()) / pd.Timedelta(days=1)).to_numpy(dtype=float)


def periods_per_year(dates: pd.DatetimeIndex) -> float | None:
    """252, 52, 12, 4 or 1 by the usual step between dates; 365 if weekends have data."""
    if len(dates) < 3:
        return None
    step = float(np.median(np.abs(np.diff(serials(dates)))))
    if step <= 3:
        return 365.0 if np.mean(dates.day_of_week >= 5) > 0.25 else 252.0
    steps = {52.0: (6, 8), 12.0: (27, 33), 4.0: (88, 94), 1.0: (360, 370)}
    return next((count for count, (low, high) in steps.items() if low <= step <= high), None)


def _date_index(dates: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(dates, name="Date").as_unit("ns")


def _from_numbers(numbers: Floats) -> pd.DatetimeIndex | None:
    low, high = numbers.min(), numbers.max()
    if low >= FIRST_SERIAL and high <= _LAST_SERIAL:
        return _date_index(_epoch.get() + pd.to_timedelta(np.floor(numbers), unit="D"))
    for first, last, pattern in ((1900_01, 2100_12, "%Y%m"), (1900_01_01, 2100_12_31, "%Y%m%d")):
        if low >= first and high <= last and not (numbers % 1).any():
            dates = pd.to_datetime(
                numbers.astype(np.int64).astype(str), format=pattern, errors="coerce"
            )
            if not dates.hasnans:
                return _date_index(dates + pd.offsets.MonthEnd(0) if last < 1e6 else dates)
    return None


def _cell_readings(cell: Any, number: float) -> tuple[dt.date | None, dt.date | None]:
    if isinstance(cell, dt.date | np.datetime64) and not pd.isna(cell):
        day = pd.Timestamp(cell).date()
        return day, day
    if isinstance(cell, str) and any(both := readings(cell)):
        return both
    if not np.isnan(number) and (dates := _from_numbers(np.array([number]))) is not None:
        return dates[0].date(), dates[0].date()
    return None, None


@lru_cache(maxsize=50_000)  # the files of a folder have the same dates
def readings(text: str) -> tuple[dt.date | None, dt.date | None]:
    """The date if the day comes first, and if the month does. They are equal for most spellings."""
    if len(text) > 50:
        return None, None
    if iso := _ISO_DAY.fullmatch(text):
        return _both(int(iso[1]), int(iso[2]), int(iso[3]))
    plain = vocabulary.with_english_months(_DAY_MONTH_YEAR_SIGNS.sub("-", text))
    plain = unicodedata.normalize("NFKD", plain)
    plain = plain.encode("ascii", "ignore").decode().lower().strip()
    plain = _ORDINAL.sub("", _FILLER.sub("", _TIME.sub("", plain)))
    if month_code := re.fullmatch(r"(\d{4})([mq])(\d{1,2})", plain.replace(" ", "")):
        year, unit, count = month_code.groups()
        return _both(int(year), int(count) * (3 if unit == "q" else 1), None)
    parts = re.findall(r"[a-z]+|\d+", plain)
    if re.search(r"[^a-z\d\s/.,'-]", plain) or not 2 <= len(parts) <= 3:
        return None, None
    names = [part for part in parts if part.isalpha()]
    digits = [part for part in parts if part.isdigit()]
    if names:
        if len(names) > 1 or names[0] not in _MONTHS:
            return None, None
        if len(digits[0]) == 4:
            digits.reverse()
        day = int(digits[0]) if len(digits) == 2 else None
        return _both(_year(digits[-1]), _MONTHS.index(names[0]) + 1, day)
    if len(digits) == 2:
        year, month = digits if len(digits[0]) == 4 else digits[::-1]
        is_month = len(year) == 4 and len(month) <= 2 and re.search("[-/]", plain[1:])
        return _both(int(year), int(month), None) if is_month else (None, None)
    first, second, third = map(int, digits)
    if len(digits[0]) == 4:
        return _both(first, second, third)
    year_number = _year(digits[2])
    return _date(year_number, second, first), _date(year_number, first, second)


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) != 2 else year + (2000 if year < 50 else 1900)


def _both(year: int, month: int, day: int | None) -> tuple[dt.date | None, dt.date | None]:
    date = _date(year, month, day)
    return date, date


def _date(year: int, month: int, day: int | None) -> dt.date | None:
    if not (1800 <= year <= 2200 and 1 <= month <= 12):
        return None
    if day and day <= 28:
        return dt.date(year, month, day)
    last = (dt.date(year + month // 12, month % 12 + 1, 1) - dt.timedelta(days=1)).day
    if day is not None and not 1 <= day <= last:
        return None
    return dt.date(year, month, day or last)


def _refuse_half_converted(
    column: Grid, cells: Sequence[Any], readings: Sequence[tuple[dt.date | None, dt.date | None]]
) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest as text."""
    texts = [row for row, cell in enumerate(cells) if isinstance(cell, str)]
    real = [readings[row][0] for row, cell in enumerate(cells) if not isinstance(cell, str)]
    if not texts or not real or any(all(readings[row]) for row in texts):
        return
    days = [(a or b or dt.date.min).toordinal() for a, b in readings]
    if all(date and date.day <= 12 for date in real) and days not in (
        sorted(days),
        sorted(days)[::-1],
    ):
        column.refuse(
            texts[0],
            0,
            f"{shown(cells[texts[0]])} is text among real dates that are out of order, as when a "
            "spreadsheet has swapped days and months. Import the file again with the right order.",
        )


def _settle_order(
    column: Grid,
    cells: Sequence[Any],
    readings: Sequence[tuple[dt.date | None, dt.date | None]],
    order: DateOrder | None,
) -> int:
    """0 for day first, 1 for month first."""
    fails = [
        next((row for row, reading in enumerate(readings) if reading[which] is None), None)
        for which in (0, 1)
    ]
    if order is None and fails == [None, None]:
        differing = next((row for row, (a, b) in enumerate(readings) if a != b), None)
        if differing is not None:
            column.refuse(
                differing,
                0,
                f"{shown(cells[differing])} may be day/month or month/day, and no other date "
                'settles it. Set the date order to "dmy" or "mdy" (--date-order), or store the '
                "dates as real dates.",
            )
    which = ("dmy", "mdy").index(order) if order else int(fails[0] is not None)
    failed = fails[which]
    if failed is not None:
        cause = f'the date order is "{order}"' if order else "other dates are the other way round"
        column.refuse(
            failed,
            0,
            f"{shown(cells[failed])} does not fit, since {cause}. Write all dates the same way.",
        )
    return which
