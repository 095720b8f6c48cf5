"""Statements, proxies and funds from files, cells or Python objects."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from xlrisk.errors import Faults, InputError, overhear_warnings
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.grid import Rows, as_rows, error_in_cell, is_error
from xlrisk.inputs.cells.labels import is_default_index
from xlrisk.inputs.cells.numbers import as_number
from xlrisk.inputs.files.opening import file_at, files_at
from xlrisk.inputs.files.sheets import Sheet
from xlrisk.inputs.positions.statement import (
    Statement,
    Statements,
    Terms,
    read_statement,
    read_statements,
)
from xlrisk.inputs.positions.tables import text_of
from xlrisk.names import label_key


def statement_in_file(path: str | PathLike[str], terms: Terms, encoding: str | None) -> Statement:
    return read_statement(file_at(path).sheets(encoding), Path(path).name, terms)


def statement_in(value: Any, argument: str, terms: Terms) -> Statement:
    """Cells, or a pandas object or a dict."""
    return read_statement([_upright(value, argument)], argument, terms)


def statements_in(value: Any, argument: str, terms: Terms) -> Statements:
    return read_statements([_upright(value, argument)], argument, terms)


def statements_at(path: str | PathLike[str], terms: Terms, encoding: str | None) -> Statements:
    """A file, or a folder or zip of them. A file's only portfolio then goes by the file's name."""
    files = files_at(path)
    if len(files) == 1 and not Path(path).expanduser().is_dir():
        return read_statements(files[0].sheets(encoding), Path(path).name, terms)
    if terms.value is not None and len(files) > 1:
        raise InputError(
            f"{path} has {len(files)} files, and one whole value cannot be for all. Give each "
            "portfolio's beside its limits, under Value."
        )
    read: dict[str, Statements] = {}
    with Faults() as faults:
        for file in files:
            with faults.noted(), overhear_warnings() as doubts:
                read[file.name] = read_statements(file.sheets(encoding), file.name, terms)
                held = read[file.name].portfolios
                apart = {doubt for each in held.values() for doubt in each.doubts}
                shared = tuple(doubt for doubt in doubts if doubt not in apart)
                held |= {n: replace(each, doubts=each.doubts + shared) for n, each in held.items()}
    return _together(read)


def _together(read: Mapping[str, Statements]) -> Statements:
    """A name that two files share is told apart by its file's."""

    def own_name(file: str, label: str) -> str:
        is_alone = len(read[file].portfolios) == 1 and label in read[file].portfolios
        return PurePosixPath(file.removesuffix(".gz")).stem if is_alone else label

    labels = [(f, label) for f, each in read.items() for label in each.portfolios | each.benchmarks]
    uses = Counter(label_key(own_name(*each)) for each in labels)
    names = {
        each: own_name(*each) if uses[label_key(own_name(*each))] == 1 else " ".join(each).strip()
        for each in labels
    }
    whole = Statements({})
    for file, each in read.items():
        whole.portfolios.update({names[file, n]: held for n, held in each.portfolios.items()})
        whole.benchmarks.update({names[file, n]: held for n, held in each.benchmarks.items()})
        whole.beside.update({names[file, n]: names[file, to] for n, to in each.beside.items()})
    return whole


def _upright(value: Any, argument: str) -> Sheet:
    """Two rows of names and numbers are turned."""
    sheet = Sheet(argument, _rows(value, argument))
    rows = sheet.rows
    if (
        len(rows) == 2
        and len(rows[0]) > 2
        and all(as_number(cell) is not None for cell in rows[1][1:])
    ):
        is_heading = sum(bool(vocabulary.role(cell, "positions")) for cell in rows[0][1:]) > 1
        sheet = sheet if is_heading else Sheet(argument, sheet.transposed().rows)
    return sheet


def proxies_in(value: Any, argument: str) -> dict[str, str]:
    """Rows of a holding and what stands in for it."""
    proxies = {}
    for number, cells in _filled_rows(_rows(value, argument), argument):
        texts = [text for text in map(text_of, cells) if text]
        if vocabulary.role(texts[-1], "positions") == "proxy":
            continue
        if len(texts) != 2:
            raise InputError(
                f"{argument}, row {number}: give a holding's name, and beside it its proxy."
            )
        proxies[texts[0]] = texts[1]
    return proxies


def funds_in(value: Any, argument: str, terms: Terms) -> dict[str, Statement]:
    """A table of positions with each one's fund in its first column; or a dict of such by fund."""
    if isinstance(value, Mapping):
        return {str(f): statement_in(each, f"The fund {f}", terms) for f, each in value.items()}
    rows = [cells for _, cells in _filled_rows(_rows(value, argument), argument)]
    headed = bool(rows) and all(as_number(cell) is None for cell in rows[0])
    groups = defaultdict(list)
    fund = ""
    for cells in rows[headed:]:
        fund = text_of(cells[0]) or fund  # it need not be repeated
        if not fund:
            raise InputError(
                f"{argument} has a holding without a fund. Name the fund in the first column."
            )
        groups[fund].append(cells[1:])
    heading = [rows[0][1:]] if headed else []
    return funds_in({fund: heading + lines for fund, lines in groups.items()}, argument, terms)


def _rows(value: Any, argument: str) -> Rows:
    if isinstance(value, Mapping):
        value = pd.Series(value, dtype=object)
    if isinstance(value, pd.Series):
        pairs = [list(pair) for pair in value.items()]
        return [["Asset", value.name], *pairs] if isinstance(value.name, str) else pairs
    if isinstance(value, pd.DataFrame):
        if not is_default_index(value.index):
            value = value.rename_axis(value.index.name or "Asset").reset_index()
        headings = [] if is_default_index(value.columns) else [value.columns.tolist()]
        return [*headings, *value.to_numpy(object).tolist()]
    return as_rows(value, argument)


def _filled_rows(rows: Rows, argument: str) -> list[tuple[int, Any]]:
    for number, cells in enumerate(rows, 1):
        for cell in filter(is_error, cells):
            raise InputError(f"{argument}, row {number}: {error_in_cell(cell)}")
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(map(text_of, cells))]
