"""A path -> its sheets. It may be a file of any usual format, a folder, or a zip of files."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, Any

from xlrisk.errors import InputError, some_of
from xlrisk.inputs import limits
from xlrisk.inputs.cells.grid import Rows, is_blank
from xlrisk.inputs.files import workbooks
from xlrisk.inputs.files.decoding import as_utf8
from xlrisk.inputs.files.sheets import Sheet
from xlrisk.inputs.files.text import occurrences, separator_in, text_sheet

_DATA_FILE = re.compile(r"(?i)(\.(csv|tsv|txt|dat|prn|xls[xmb]?|ods|parquet|pq|zip))(\.gz)?$")
_DOWNLOADED_AS = re.compile(
    r"(?i)[ _-]*(historical[ _]?(data|prices|quotes)|price[ _]history)[ _-]*| \(\d+\)$"
)
_UNNAMED_TAB = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|blad|foglio|лист|data|worksheet) ?\d*")
_MARKUP = re.compile(
    rb"(?is)\s*(\xef\xbb\xbf)*\s*<(\?xml|!doctype|html|table|meta|head|body|style)"
)
_CHUNK = 1 << 24


@dataclass(frozen=True)
class File:
    name: str
    opened: Callable[[], IO[bytes]]
    part: str | None = None  # what follows "#": a sheet's name, or a table's number

    def sheets(self, encoding: str | None) -> list[Sheet]:
        """Those that hold a table, or the one that was asked for."""
        content = _content(self.opened, self.name)
        title = _DOWNLOADED_AS.sub("", _DATA_FILE.sub("", PurePosixPath(self.name).name))
        if content.startswith((b"PK", b"\xd0\xcf\x11\xe0")):
            tabs = workbooks.workbook_tabs(content, self.name)
        elif content.startswith(b"PAR1"):
            return [workbooks.parquet_sheet(content, self.name, title)]
        elif _MARKUP.match(content[:200]):
            tabs = workbooks.markup_tabs(as_utf8(content, self.name, encoding).decode())
        else:
            return [text_sheet(content, self.name, title, encoding)]
        tabs = self._chosen(tabs)
        if len(tabs) == 1 and (self.part is None or _UNNAMED_TAB.fullmatch(self.part)):
            return [Sheet(self.name, rows, title) for rows in tabs.values()]
        return [Sheet(f"{self.name}#{tab}", rows, tab.strip()) for tab, rows in tabs.items()]

    def only_sheet(self, encoding: str | None) -> Sheet:
        sheets = self.sheets(encoding)
        if len(sheets) > 1:
            raise several_sheets(sheets)
        return sheets[0]

    def _chosen(self, tabs: dict[str, Rows]) -> dict[str, Rows]:
        if not tabs:
            raise InputError(f"{self.name} holds no table. Export it again.")
        if self.part is None:
            return {tab: rows for tab, rows in tabs.items() if _holds_a_table(rows)} or tabs
        for tab, rows in tabs.items():
            if tab.casefold() == self.part.strip().casefold():
                return {tab: rows}
        raise InputError(f'{self.name} has no sheet "{self.part}". It has {some_of(tabs, 12)}.')


def files_at(path: str | PathLike[str]) -> list[File]:
    """The file itself, or the data files in a folder or a zip."""
    place, part = Path(path).expanduser(), None
    if "#" in place.name and not place.exists():
        stem, _, part = place.name.rpartition("#")
        place = place.with_name(stem)
    if place.is_dir():
        inside = {
            p.relative_to(place).as_posix(): p for p in sorted(place.rglob("*")) if p.is_file()
        }
        found = [
            f for name, p in inside.items() if _is_data(name) for f in _unzipped(p, name, None)
        ]
    elif place.exists():
        found = _unzipped(place, place.name, part)
    else:
        raise InputError(f"There is no file {place}. Check its name and folder.")
    if not found:
        raise InputError(f"{place} holds no CSV file or workbook. Check its name.")
    return found


def file_at(path: str | PathLike[str]) -> File:
    files = files_at(path)
    if len(files) > 1:
        raise InputError(f"{path} holds {some_of(f.name for f in files)}. Name one file.")
    return files[0]


def several_sheets(sheets: list[Sheet]) -> InputError:
    file, titles = sheets[0].name.rpartition("#")[0], some_of((s.title for s in sheets), 12)
    return InputError(
        f'{file} has data on the sheets {titles}. Name the one to read, as in "{sheets[0].name}".'
    )


def read_bytes(path: Path) -> bytes:
    if not path.exists():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    return _content(lambda: path.open("rb"), path.name)


def _unzipped(path: Path, name: str, part: str | None) -> list[File]:
    whole = [File(name, lambda: path.open("rb"), part)]
    if path.suffix.lower() != ".zip":
        return whole
    try:
        archive = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
    except zipfile.BadZipFile:
        raise InputError(f"{name} is a damaged zip file. Download it again.") from None
    members = [item for item in archive.infolist() if _is_data(item.filename)]
    if sum(item.file_size for item in members) > limits.MOST_FILE_BYTES:
        raise _too_large(name)
    return [File(item.filename, partial(archive.open, item), part) for item in members]


def _is_data(name: str) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(name).parts)
    return not hidden and _DATA_FILE.search(name) is not None


def _content(opened: Callable[[], IO[bytes]], name: str) -> bytes:
    try:
        with opened() as file:
            stream: Any = gzip.GzipFile(fileobj=file) if file.read(2) == b"\x1f\x8b" else file
            file.seek(0)
            content = stream.read(_CHUNK * 4)
            if len(content) == _CHUNK * 4:
                _check_size(content, stream, name)
                stream.seek(0)
                content = stream.read()
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be read: {getattr(error, 'strerror', None) or error}."
        ) from None
    if content.isspace() or not content:
        raise InputError(f"{name} is empty.")
    return content


def _check_size(chunk: bytes, stream: IO[bytes], name: str) -> None:
    """Count a large file's bytes and cells as they pass, so that too many never fill the memory."""
    is_text = not chunk.startswith((b"PK", b"PAR1", b"\xd0\xcf"))
    separator = separator_in(chunk[:200_000].decode(errors="ignore"))
    size = cells = 0
    while chunk:
        size += len(chunk)
        if is_text and separator != " ":
            cells += occurrences(separator, chunk) + occurrences("\n", chunk)
        if size > limits.MOST_FILE_BYTES:
            raise _too_large(name)
        if cells > limits.MOST_CELLS:
            raise InputError(
                f"{name} is over the limit of {limits.MOST_CELLS:,} cells. Export less."
            )
        chunk = stream.read(_CHUNK)


def _too_large(name: str) -> InputError:
    return InputError(f"{name} is over the limit of {limits.MOST_FILE_BYTES / 1e9:g} GB. Split it.")


def _holds_a_table(rows: Rows) -> bool:
    def filled(cells: Iterable[Any]) -> Iterator[Any]:
        return (cell for cell in cells if not is_blank(cell))

    wide = (row for row in rows[:200] if len(list(islice(filled(row), 2))) == 2)
    return len(list(islice(wide, 3))) == 3
