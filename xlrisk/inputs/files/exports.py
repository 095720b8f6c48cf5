"""Prices, returns and other dated figures, as vendors export them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from xlrisk.errors import Faults, InputError, collect_warnings, counted, some_of, warn
from xlrisk.inputs import limits, vocabulary
from xlrisk.inputs.cells.grid import Rows
from xlrisk.inputs.files import conventions
from xlrisk.inputs.files.fields import Part, Request
from xlrisk.inputs.files.head import NoDatesError
from xlrisk.inputs.files.layouts import parts_of
from xlrisk.inputs.files.literal import checked
from xlrisk.inputs.files.opening import File, file_at, files_at, several_sheets
from xlrisk.inputs.files.options import Choices, Spelling
from xlrisk.inputs.files.sheets import Sheet
from xlrisk.names import label_key

Kind = Literal["prices", "returns", "rates", "market caps", "volumes", "values"]

_LEVELS = ("adjusted", "close", "signed")
_ROLES: dict[Kind, tuple[str, ...]] = {
    "prices": _LEVELS,
    "returns": ("return", *_LEVELS, "change"),
    "rates": ("close", "adjusted"),
    "market caps": ("cap", "close"),
    "volumes": ("traded",),
    "values": (),
}
_WORDS = {"adjusted": "adjusted closes", "close": "closes", "signed": "closes"}


@dataclass(frozen=True)
class Export:
    frame: pd.DataFrame  # date x asset, oldest first
    understood: str  # in one line


def read_export(
    path: str | PathLike[str],
    kind: Kind,
    spelling: Spelling,
    choices: Choices | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Export:
    files, name = files_at(path), Path(path).name or str(path)
    request = Request(kind, _ROLES[kind], spelling, choices or Choices())
    if len(files) == 1:
        return _export(_parts_of_file(files[0], request), request, name, "sheet")
    request = replace(request, roles=request.roles or ("close",))  # so that files name their assets
    return _export(_parts_of_files(files, request, name, progress), request, name, "file")


def named_files(text: str) -> dict[str, str]:
    """From "value=book.csv; yield.csv": a file without a name gives its own."""
    files = {}
    for part in filter(None, map(str.strip, text.split(";"))):
        name, equals, path = part.partition("=")
        files[name.strip() if equals else Path(part).name.partition(".")[0]] = path.strip() or part
    return files


def rows_in_file(path: str | PathLike[str], spelling: Spelling) -> Rows:
    return file_at(path).only_sheet(spelling.encoding).rows


def export_on_sheet(
    rows: Rows, name: str, kind: Kind, spelling: Spelling, choices: Choices | None = None
) -> Export:
    request = Request(kind, _ROLES[kind], spelling, choices or Choices())
    return _export(parts_of(Sheet(name, rows), request), request, name, "sheet")


def _parts_of_file(file: File, request: Request) -> list[Part]:
    sheets = file.sheets(request.spelling.encoding)
    if len(sheets) == 1:
        number = int(file.part or 1) if sheets[0].is_text and (file.part or "").isdecimal() else 1
        return parts_of(sheets[0], request, number)
    titled = [
        sheet
        for sheet in sheets
        if vocabulary.role(sheet.title, "series") in request.roles and len(sheet.title) > 4
    ]
    found = []
    for sheet in titled if len(titled) == 1 else sheets:
        try:
            found.append((sheet, parts_of(sheet, request)))
        except NoDatesError:
            continue  # a sheet of notes
    if not found:
        raise NoDatesError(f"{file.name} has no sheet with a column of dates.")
    if len(found) > 1 and any(sum(p.frame.shape[1] for p in parts) > 1 for _, parts in found):
        # Unless each continues the other, as a sheet a year does, they are different tables.
        spans = sorted(
            (p.frame.index.min(), p.frame.index.max()) for _, parts in found for p in parts
        )
        if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
            raise several_sheets([sheet for sheet, _ in found])
    return [part for _, parts in found for part in parts]


def _parts_of_files(
    files: Sequence[File], request: Request, name: str, progress: Callable[[str], None]
) -> list[Part]:
    parts: list[Part] = []
    failed, undated = [], []
    with collect_warnings() as said:
        for number, file in enumerate(files):
            progress(f"Reading {name}: {number / len(files):.0%}")
            try:
                parts += _parts_of_file(file, request)
            except NoDatesError:
                undated.append(file.name)
            except InputError:
                failed.append(file)
        if failed:  # a new listing's few rows may not settle what the other files do
            request = replace(request, spelling=_shared_spelling(parts, request.spelling))
        with Faults() as faults:
            for file in failed:
                with faults.noted():
                    parts += _parts_of_file(file, request)
    for message in said[:3]:
        warn(message)
    if len(said) > 3:
        warn(
            f"{name}: {counted(len(said) - 3, 'more warning')} about its files, such as: {said[-1]}"
        )
    if not parts:
        raise InputError(f"No file in {name} has a column of dates. Check the folder's name.")
    if undated:
        warn(f"{name}: {some_of(undated)} has no dated rows, and was left out.")
    return parts


def _shared_spelling(parts: Iterable[Part], given: Spelling) -> Spelling:
    orders, marks = (
        {getattr(p.spelling, what) for p in parts} - {None} for what in ("date_order", "decimal")
    )
    return replace(
        given,
        date_order=orders.pop() if len(orders) == 1 else given.date_order,
        decimal=marks.pop() if len(marks) == 1 else given.decimal,
    )


def _export(parts: list[Part], request: Request, name: str, source: str) -> Export:
    remarks = [remark for part in parts for remark in part.remarks]
    roles = {
        label_key(n): role for p in parts for n, role in zip(p.frame.columns, p.roles, strict=True)
    }
    frame = checked(_joined(parts, name), name)
    if request.noun == "returns":  # "Value" may head either
        falls = (frame < 0).sum() > 0.1 * frame.count()
        roles |= {label_key(asset): "return" for asset in frame.columns[falls]}
    priced = np.array([roles[label_key(asset)] in _LEVELS for asset in frame.columns])
    what = _fields_read(Counter(roles.values()), request)
    if request.noun == "prices":
        frame = conventions.as_prices(frame, name)
    elif request.noun == "returns":
        frame, in_percent = conventions.as_returns(frame, priced, request.choices.unit, name)
        remarks += ["percents taken as such"] * in_percent
    sources = len({part.source for part in parts})
    origin = f" from {counted(sources, source)}" * (sources > 1)
    span = f"{frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}"
    return Export(frame, "; ".join([f"{what}{origin}, {span}", *dict.fromkeys(remarks)]))


def _fields_read(roles: Counter[str], request: Request) -> str:
    """Such as "adjusted closes of 38 assets and closes of 2 assets"."""
    counts: Counter[str] = Counter()
    for role, count in roles.items():
        words = (
            _WORDS.get(role, request.noun)
            if request.noun in ("prices", "returns")
            else request.noun
        )
        if request.noun == "returns" and role in _LEVELS:
            words = f"returns from the {words}"
        counts[f'"{request.choices.column}"' if request.choices.column else words] += count
    noun = "currency" if request.noun == "rates" else "asset"
    plural = "currencies" * (noun == "currency")
    return some_of(f"{words} of {counted(n, noun, plural)}" for words, n in counts.most_common())


def _joined(parts: list[Part], name: str) -> pd.DataFrame:
    """An asset may come in several parts, such as a file a year, as long as they agree."""
    if len(parts) == 1:
        return parts[0].frame
    dates = pd.DatetimeIndex(
        np.unique(np.concatenate([part.frame.index for part in parts])), name="Date"
    )
    names: dict[str, str] = {}
    for asset in (asset for part in parts for asset in part.frame.columns):
        names.setdefault(label_key(asset), asset)
    places = {key: place for place, key in enumerate(names)}
    limits.check_cells(len(dates), len(names), name)
    values = np.full((len(dates), len(names)), np.nan)
    for part in parts:
        frame = part.frame
        at = np.ix_(dates.get_indexer(frame.index), [places[label_key(n)] for n in frame.columns])
        old, new = values[at], frame.to_numpy()
        for row, column in np.argwhere(np.abs(old - new) > 1e-9 * np.abs(new))[:1]:
            asset = frame.columns[column]
            first = next(
                p.source for p in parts if label_key(asset) in map(label_key, p.frame.columns)
            )
            raise InputError(
                f"{first} and {part.source} both have {asset} on {frame.index[row]:%Y-%m-%d}, as "
                f"{old[row, column]:g} and {new[row, column]:g}. Keep one of them."
            )
        values[at] = np.where(np.isnan(new), old, new)
    return pd.DataFrame(values, dates, list(names.values()), copy=False)
