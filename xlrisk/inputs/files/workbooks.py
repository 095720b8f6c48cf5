"""The values in workbooks (.xlsx, .xlsb, .xls, .ods), in Parquet files, and in tables of markup."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from html.parser import HTMLParser
from typing import Any

import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs import limits
from xlrisk.inputs.cells.grid import Rows
from xlrisk.inputs.cells.numbers import DecimalMark
from xlrisk.inputs.files.sheets import SAMPLE_ROWS, Body, Column, Sheet

_FAR_CELL = re.compile(rb'<c r="(?:[A-Z]{3}\d{5,}|[A-Z]{2}\d{6,})"[^>/]*>\s*<(?:v|is|f)')


def workbook_tabs(content: bytes, name: str) -> dict[str, Rows]:
    """Each sheet's rows from A1."""
    import python_calamine as calamine

    try:
        if content.startswith(b"PK") and _is_beyond_calamine(content, name):
            return _through_openpyxl(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        tabs: dict[str, Rows] = {}
        for about in book.sheets_metadata:
            if about.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                last_row, last_column = sheet.end or (0, 0)
                limits.check_cells(last_row + 1, last_column + 1, name)
                tabs[about.name] = sheet.to_python(skip_empty_area=False)
        return tabs
    except InputError:
        raise
    except calamine.PasswordError:
        raise InputError(f"{name} has a password. Save a copy without one.") from None
    except Exception as error:  # both libraries let many kinds through for a damaged file
        raise InputError(
            f"{name} is damaged, has a password, or is not a workbook ({error}). Save it as .xlsx "
            "or .csv."
        ) from None


def _is_beyond_calamine(content: bytes, name: str) -> bool:
    """It reads an error cell as a blank, and fills the whole rectangle up to a far-off cell."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(item.file_size for item in archive.infolist())
        if unpacked > 2 * limits.MOST_FILE_BYTES:
            raise InputError(f"{name} unpacks to {unpacked / 1e9:.1f} GB. Split it.")
        parts = [
            part for part in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+xml", part)
        ]
        return any(
            b' t="e"' in xml or _FAR_CELL.search(xml, max(len(xml) - 100_000, 0))
            for xml in map(archive.read, parts)
        )


def _through_openpyxl(content: bytes, name: str) -> dict[str, Rows]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about features that openpyxl would not save
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    tabs: dict[str, Rows] = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state the wrong size
        rows = [list(row) for row in sheet.iter_rows(values_only=True)]
        for row in rows:
            while row and row[-1] is None:
                row.pop()
        while rows and not rows[-1]:
            rows.pop()
        limits.check_cells(len(rows), max(map(len, rows), default=0), name)
        tabs[sheet.title] = rows
    return tabs


@dataclass(frozen=True)
class Framed(Sheet):
    """A frame, as if it had been written out under its headings."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def rows(self) -> Rows:
        return _frame_rows(self.frame)

    def body(self, start: int, texts: Collection[int], mark: DecimalMark | None) -> Body:
        below = self.frame.iloc[start - self.frame.columns.nlevels :]
        return Body([Column.of(cells) for _, cells in below.items()])


def parquet_sheet(content: bytes, name: str, title: str) -> Sheet:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f'{name} is a Parquet file, which needs pyarrow. Run "pip install pyarrow", or save it '
            "as CSV."
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        limits.check_cells(file.metadata.num_rows, file.metadata.num_columns, name)
        frame = file.read().to_pandas()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Export it again.") from None
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.rename_axis(frame.index.name or "Date") if frame.index.nlevels == 1 else frame
        frame = frame.reset_index(allow_duplicates=True)
    return Framed(name, _frame_rows(frame.iloc[:SAMPLE_ROWS]), title, frame=frame)


def _frame_rows(frame: pd.DataFrame) -> Rows:
    headings = [frame.columns.get_level_values(n).tolist() for n in range(frame.columns.nlevels)]
    return [*headings, *frame.to_numpy(object).tolist()]


def markup_tabs(text: str) -> dict[str, Rows]:
    """Many a download named .xls is an HTML table, or Excel 2003's XML."""
    parser = _Tables()
    parser.feed(text)
    return dict(parser.tabs)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tabs: dict[str, list[list[str]]] = {}
        self._tab, self._in_cell, self._span = "Sheet1", False, 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, Any]]) -> None:
        tag, given = tag.removeprefix("ss:"), {k.removeprefix("ss:"): v or "" for k, v in attrs}
        counts = {k: min(int(v), 16_384) for k, v in given.items() if v.isdecimal()}
        if tag == "worksheet":
            self._tab = given.get("name", self._tab)
        elif tag in ("tr", "row"):
            self.tabs.setdefault(self._tab, []).append([])
            self._span = 1
        elif tag in ("td", "th", "cell") and self._tab in self.tabs:
            row = self.tabs[self._tab][-1]
            row += [""] * max(self._span, counts.get("index", 0) - len(row))
            self._in_cell = True
            self._span = counts.get("colspan", 1) + counts.get("mergeacross", 0)
        elif tag == "comment":
            self._in_cell = False

    def handle_endtag(self, tag: str) -> None:
        self._in_cell &= tag.removeprefix("ss:") not in ("td", "th", "cell", "tr", "row")

    def handle_data(self, data: str) -> None:
        if self._in_cell and (row := self.tabs[self._tab][-1]):
            row[-1] = " ".join(f"{row[-1]} {data}".split())
