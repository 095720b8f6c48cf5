"""CSV and xlsx files -> rows of cells, whatever their encoding or separator."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xlrisk.errors import InputError, some_of, warn
from xlrisk.inputs import limits
from xlrisk.inputs.cells import Rows

_SEPARATORS = "\t;|,"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GUARDED_TEXT = re.compile(r'="(.*)"')


@dataclass(frozen=True)
class FileRows:
    rows: Rows
    point_in_doubt: bool = False  # semicolons and dotted dates usually go with decimal commas


def read_rows(path: Path, sheet: str | None = None, encoding: str | None = None) -> FileRows:
    content = read_bytes(path)
    if content.startswith(b"PK"):
        return FileRows(_sheet_rows(path, content, sheet))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name} is an old .xls workbook or has a password. Save it as .xlsx or .csv."
        )
    text = _decode(content, path, encoding).replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path.name} is neither a CSV file nor an .xlsx workbook.")
    separator = _separator(text)
    try:
        rows = _split(text, separator)
    except csv.Error as error:
        raise InputError(f"{path.name} is not valid CSV: {error}. Check its quotes.") from None
    if '="' in text:
        rows = [[_GUARDED_TEXT.sub(r"\1", cell) for cell in row] for row in rows]
    dotted_dates = re.search(r"(?m)^\d\d\.\d\d\.\d{4}", text[:100_000]) is not None
    return FileRows(rows, point_in_doubt=separator == ";" or (separator != "," and dotted_dates))


def read_bytes(path: Path) -> bytes:
    too_large = f"{path.name} is over the limit of {limits.MOST_FILE_BYTES / 1e9:g} GB. Split it."
    try:
        if path.stat().st_size > limits.MOST_FILE_BYTES:
            raise InputError(too_large)
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MOST_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}.") from None
    if len(content) > limits.MOST_FILE_BYTES:
        raise InputError(too_large)
    if not content.strip():
        raise InputError(f"{path.name} is empty.")
    return content


def open_workbook(path: Path, content: bytes) -> Any:
    """The workbook's stored values, through openpyxl, for reading only."""
    import warnings

    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(item.file_size for item in archive.infolist())
        if unpacked > 2 * limits.MOST_FILE_BYTES:
            raise InputError(f"{path.name} unpacks to {unpacked / 1e9:.1f} GB. Split it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about features that openpyxl would not save
            return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets many kinds through for a damaged file
        raise InputError(
            f"{path.name} is damaged, or is not an .xlsx or .xlsm workbook ({error}). Save it "
            "as .xlsx or .csv."
        ) from None


def worksheet_rows(worksheet: Any) -> list[list[Any]]:
    worksheet.reset_dimensions()  # some programs state the wrong size
    return [list(row) for row in worksheet.iter_rows(values_only=True)]


def _sheet_rows(path: Path, content: bytes, name: str | None) -> Rows:
    sheets = {sheet.title: sheet for sheet in open_workbook(path, content).worksheets}
    if name is not None:
        for title, sheet in sheets.items():
            if title.casefold() == name.strip().casefold():
                return worksheet_rows(sheet)
        raise InputError(f'{path.name} has no sheet "{name}". It has {some_of(sheets, 12)}.')
    tables = {title: worksheet_rows(sheet) for title, sheet in sheets.items()}
    tables = {title: rows for title, rows in tables.items() if _holds_a_table(rows)} or tables
    if len(tables) > 1:
        raise InputError(
            f"{path.name} has data on the sheets {some_of(tables, 12)}. Name the one to read, "
            f'as in "{path.name}#{next(iter(tables))}".'
        )
    return next(iter(tables.values()))


def _holds_a_table(rows: Rows) -> bool:
    return sum(sum(cell is not None for cell in row) > 1 for row in rows[:200]) > 2


def _decode(content: bytes, path: Path, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'"{encoding}" is not an encoding. Try utf-8 or cp1252.') from None
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path.name} is not valid {encoding}: {error.reason}.") from None
        salvaged = content.decode("utf-8", errors="replace")
        if len(re.findall("[^\0-\x7f\ufffd]", salvaged)) > 3 * salvaged.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path.name} is UTF-8, but line {line} is not. Retype it.") from None
    warn(
        f"{path.name} is not UTF-8 and was read as Western European. Numbers are unaffected; if "
        "names look wrong, set the encoding (--encoding)."
    )
    return content.decode("cp1252", errors="replace")


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared.group(1)
    sample = [line for line in text[:1_000_000].split("\n")[:200] if line.strip()]
    # Commas come last, since beside another separator they are decimal marks.
    for separator in _SEPARATORS:
        if sum(separator in line for line in sample) > len(sample) / 2:
            return separator
    counts = Counter({mark: sum(mark in line for line in sample) for mark in _SEPARATORS})
    separator, lines = counts.most_common(1)[0]
    return separator if lines > 1 else " " if sum(" " in line for line in sample) > 1 else ","


def _split(text: str, separator: str) -> list[list[str]]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=False)
    return list(reader)
