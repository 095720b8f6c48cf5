"""Delimited text. The first rows are split cell by cell, and a long body by pandas' compiled parser."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from xlrisk.arrays import Ints
from xlrisk.errors import InputError
from xlrisk.inputs import limits
from xlrisk.inputs.cells.dates import is_date_heading
from xlrisk.inputs.cells.grid import Rows
from xlrisk.inputs.cells.numbers import DecimalMark
from xlrisk.inputs.files.decoding import as_utf8
from xlrisk.inputs.files.sheets import SAMPLE_ROWS, Body, Column, Sheet

_SEPARATORS = "\t;|,"
_GUARDED_TEXT = re.compile(r'="(.*)"')
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_USUAL_BLANKS = ["", "NA", "N/A", "NaN", "nan", "null", "NULL", "-", "."]
# Before pandas 3.1 the parser is exact to the last bit only on request, at a third of the speed.
_EXACTLY = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)
_EXACT_BYTES, _CHUNKED_BYTES, _SAMPLE_BYTES = 1_000_000, 200_000_000, 200_000
_CACHED_BYTES = 1 << 17


@dataclass(frozen=True)
class LongText(Sheet):
    content: bytes = b""
    separator: str = ","

    @cached_property
    def rows(self) -> Rows:
        return _split(self.content, self.separator, self.name)

    def body(self, start: int, texts: Collection[int], mark: DecimalMark | None) -> Body:
        """`mark` is the decimal mark, if it is known by now."""
        offset, lengths = self._even_rows(start) or self._any_rows(start)
        if not len(lengths):
            return super().body(start, texts, mark)
        limits.check_cells(len(lengths), int(lengths.max()), self.name)
        if mark is None and self.point_in_doubt:
            texts = range(lengths.max())
        frame = self._parse(offset, lengths.max(), texts, mark)
        if frame is None or len(frame) != len(lengths):
            return super().body(start, texts, mark)
        columns = [
            (Column.of_texts if at in texts else Column.of)(cells) for at, cells in frame.items()
        ]
        spelt = (c for at, column in enumerate(columns) if at not in texts for c in column.others)
        if mark is None and any("," in str(cell) for cell in spelt):
            return super().body(start, texts, mark)  # "1.234" may have been misread
        return Body(columns, lengths)

    def _even_rows(self, start: int) -> tuple[int, Ints] | None:
        """Where the body starts, and its rows' lengths, since pandas pads a short row in silence.

        It refuses a long one, so if the separators add up, all rows are as long as the first.
        """
        if b'"' in self.content:
            return None
        offset, width = 0, len(self.cells[start])
        for _ in range(start):
            offset = self.content.index(b"\n", offset) + 1
        rows = occurrences("\n", self.content, offset) + (not self.content.endswith(b"\n"))
        is_even = occurrences(self.separator, self.content, offset) == rows * (width - 1)
        return (offset, np.full(rows, width)) if is_even else None

    def _any_rows(self, start: int) -> tuple[int, Ints]:
        """The same, counted row by row. With quotes in odd places there are no lengths."""
        letters = np.frombuffer(self.content, np.uint8)
        is_end, is_separator = letters == ord("\n"), letters == ord(self.separator)
        if b'"' in self.content:
            outside = ~np.logical_xor.accumulate(letters == ord('"'))
            is_end &= outside
            is_separator &= outside
        is_end[-1] = True
        ends = np.flatnonzero(is_end)
        before = np.searchsorted(np.flatnonzero(is_separator), ends, side="right")
        lengths = np.diff(before, prepend=0) + 1
        if lengths[: len(self.cells)].tolist() != [len(row) or 1 for row in self.cells]:
            return 0, lengths[:0]
        return ends[start - 1] + 1 if start else 0, lengths[start:]

    def _parse(
        self, offset: int, width: int, texts: Collection[int], mark: DecimalMark | None
    ) -> pd.DataFrame | None:
        # Beside the dates, a column of names may hold the ticker NA.
        blanks = {at: [""] if at in texts else _USUAL_BLANKS for at in range(width)}
        # Naming any type costs time in every column, and a date stays text anyway.
        is_chunked, last = len(self.content) > _CHUNKED_BYTES, self.cells[-1]
        coded = [
            at for at in texts if is_chunked or not _ISO_DAY.fullmatch("".join(last[at : at + 1]))
        ]
        stream = io.BytesIO(self.content)
        stream.seek(offset)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    stream,
                    sep=self.separator,
                    decimal=mark or ".",
                    header=None,
                    names=range(width),
                    index_col=False,
                    dtype=dict.fromkeys(coded, object) or None,
                    na_values=_USUAL_BLANKS if len(texts) < 2 else blanks,
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=b" " in self.content,
                    low_memory=is_chunked,
                    **_EXACTLY if len(self.content) < _EXACT_BYTES else {},
                )
        except ValueError:  # the other way says what is wrong
            return None


def text_sheet(content: bytes, name: str, title: str, encoding: str | None) -> Sheet:
    content = as_utf8(content, name, encoding)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.rstrip(b"\x1a\0")
    if b"\0" in content:
        raise InputError(f"{name} is neither a CSV file nor a workbook.")
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    separator = separator_in(sample)
    dotted_dates = re.search(r"(?m)^\d\d\.\d\d\.\d{4}", sample) is not None
    in_doubt = separator == ";" or (separator != "," and dotted_dates)
    count = min(max(sample.count("\n"), 40), SAMPLE_ROWS)
    if separator == " " or not separator.isascii() or (b'"' in content and b'="' in content):
        return Sheet(name, _split(content, separator, name), title, in_doubt, is_text=True)
    head = _split(content, separator, name, count)
    if len(head) < count:
        return Sheet(name, head, title, in_doubt, is_text=True)
    return LongText(name, head, title, in_doubt, True, content=content, separator=separator)


def separator_in(sample: str) -> str:
    if declared := re.match(r'"?sep=(.)', sample, re.IGNORECASE):
        return declared.group(1)
    lines = [line for line in sample.split("\n")[:200] if line.strip()]
    # Commas come last, since beside another separator they are decimal marks.
    for separator in _SEPARATORS:
        if sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    counts = Counter({mark: sum(mark in line for line in lines) for mark in _SEPARATORS})
    separator, found = counts.most_common(1)[0]
    return separator if found > 1 else " " if sum(" " in line for line in lines) > 1 else ","


def _split(content: bytes, separator: str, name: str, most: int | None = None) -> list[list[str]]:
    if separator == " ":
        content = re.sub(rb"(?m)^ +| +$", b"", content)
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False)
    try:
        rows = list(islice(reader, most))
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV: {error}. Check its quotes.") from None
    for row, below in pairwise(rows) if separator == " " else ():
        if len(row) == len(below) - 1 > 1 and below[0].isdigit() and not is_date_heading(row[0]):
            row.insert(0, "")  # headings that leave the dates' column blank
    if most is None and b'="' in content:
        rows = [[_GUARDED_TEXT.sub(r"\1", cell) for cell in row] for row in rows]
    return rows


def occurrences(letter: str, content: bytes, offset: int = 0) -> int:
    """Several times as fast as `bytes.count` for a frequent letter."""
    letters, code = np.frombuffer(content, np.uint8), letter.encode()[0]
    blocks = range(offset, len(letters), _CACHED_BYTES)
    return sum(int(np.count_nonzero(letters[at : at + _CACHED_BYTES] == code)) for at in blocks)
