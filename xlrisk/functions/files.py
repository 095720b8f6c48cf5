"""Vendors' files of prices and returns, for Python."""

from os import PathLike
from pathlib import Path

import pandas as pd

from xlrisk.inputs.cells.dates import DateOrder
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.cells.numbers import DecimalMark
from xlrisk.inputs.checks import series
from xlrisk.inputs.files.exports import Export, read_export
from xlrisk.inputs.files.options import Choices, Spelling


def read_prices(
    path: str | PathLike[str],
    *,
    column: str | None = None,
    names: str | None = None,
    time_zone: str | None = None,
    repair: bool = True,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Prices as a vendor exports them, as a date x asset frame. `attrs["understood"]` says how.

    Args:
        path: A file, a folder or a zip. "book.xlsx#Prices" names a sheet.
        column: The heading of the field to read; left out, the adjusted close or else the close.
        names: In a long file, the heading of the assets' names.
        time_zone: Where a time stamp's day is taken, such as "Asia/Tokyo", or "UTC" for as written.
        repair: False keeps weekend rows, a dead share's repeated price and switches of unit.
        date_order, decimal, encoding: As in `read_table`.
    """
    spelling, choices = (
        Spelling.of(date_order, decimal, encoding),
        Choices.of(column, names, None, time_zone),
    )
    return _frame(read_export(path, "prices", spelling, choices), str(path), repair, False)


def read_returns(
    path: str | PathLike[str],
    *,
    column: str | None = None,
    names: str | None = None,
    unit: str | None = None,
    time_zone: str | None = None,
    repair: bool = True,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Returns as a vendor exports them, as a date x asset frame of decimals.

    Args:
        path: As in `read_prices`. "factors.csv#2" is the second table in a text file.
        column: The heading of the field to read; left out, the returns, or else those of the prices.
        unit: "percent" or "decimal"; left out, their size decides.
        names, time_zone, repair, date_order, decimal, encoding: As in `read_prices`.
    """
    spelling, choices = (
        Spelling.of(date_order, decimal, encoding),
        Choices.of(column, names, unit, time_zone),
    )
    return _frame(read_export(path, "returns", spelling, choices), str(path), repair, True)


def _frame(export: Export, path: str, repair: bool, are_returns: bool) -> pd.DataFrame:
    frame = export.frame
    if repair:
        given = History(Path(path).name, frame.to_numpy(), frame.index, frame.columns)
        mended = series.without_filler(given, are_returns)
        if mended.values is not given.values:
            frame = pd.DataFrame(mended.values, mended.index, mended.labels)
    frame.attrs["understood"] = export.understood
    return frame
