"""Rebuild in Excel, through xlwings' object model. It serves Windows and the Mac alike."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import xlwings as xw
from xlrisk.udfs.excel.styling import apply_styles
from xlrisk.udfs.excel.values import range_values

from xlrisk.errors import InputError
from xlrisk.sheet import commands, hosting
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import RESULTS_PREFIX
from xlrisk.templates.kit.patch import Patch
from xlrisk.templates.kit.snapshot import Snapshot

_ON_MAC = sys.platform == "darwin"
_SERIES_RANGE = re.compile(r"(?:'(?:[^']|'')+'|[\w.]+)!\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?")


def run_python(action: str = "rebuild") -> None:
    """For RunPython. Unless the functions were imported, their results are written as values."""
    book = xw.Book.caller()
    try:
        if action == "report":
            book.app.books.open(client_report(book))
            message = "The report is open. Use Save As to keep it: it is in a temporary folder."
        else:
            has_functions = not _ON_MAC and isinstance(book.app.api.Evaluate("VAR_T5(0.1)"), float)
            message = rebuild(book, has_functions)
    except Exception as error:
        message = f"Nothing was changed.\n\n{hosting.message_for(error)}"
    book.app.alert(message, "xlrisk")


def rebuild(book: Any, has_functions: bool) -> str:
    with _status_bar(book) as progress:
        patch = commands.rebuild(_snapshot(book), progress, has_functions)
        progress("updating the workbook")
        _apply(book, patch)
    return f"Rebuilt.\n\n{patch['message']}"


def client_report(book: Any) -> Path:
    with _status_bar(book) as progress:
        return commands.client_report(_snapshot(book), progress)


@contextmanager
def _status_bar(book: Any) -> Iterator[Callable[[str], None]]:
    def progress(text: str) -> None:
        book.app.status_bar = f"xlrisk: {text}"

    progress("reading the workbook")
    try:
        yield progress
    finally:
        book.app.status_bar = False


def _snapshot(book: Any) -> Snapshot:
    sheets = {}
    for sheet in book.sheets:
        last = sheet.used_range.last_cell
        sheets[sheet.name] = _rows(sheet.range((1, 1), (last.row, last.column)))
    areas = {name.name: Area.parse(name.refers_to) for name in book.names}
    names = {name: area for name, area in areas.items() if area and area.sheet in sheets}
    # The raw name: xlwings' own would try to work out where OneDrive keeps the file.
    location = Path(book.fullname if _ON_MAC else book.api.FullName)
    return Snapshot(names, sheets, location.parent if location.is_absolute() else None)


def _rows(cells: Any) -> Any:
    values = range_values(cells)
    return values if isinstance(values, list) else [[values]]


def _cells(book: Any, area: Area) -> Any:
    corners = (area.top + 1, area.left + 1), (area.bottom + 1, area.right + 1)
    return book.sheets[area.sheet].range(*corners)


def _apply(book: Any, patch: Patch) -> None:
    for name in sorted({area.sheet for area in patch["clear"]}):
        sheet = book.sheets[name].api
        if sheet.protect_contents.get() if _ON_MAC else sheet.ProtectContents:
            raise InputError(f'The sheet "{name}" is protected. Unprotect it first.')
    with book.app.properties(calculation="manual", screen_updating=False), _undoing(book, patch):
        _write(book, patch)
        _resize_charts(book, patch["chart_ranges"])
        apply_styles(lambda area: _cells(book, area), patch, book.app)
        book.app.calculate()


def _write(book: Any, patch: Patch) -> None:
    for area in patch["clear"]:
        _cells(book, area).clear_contents()
    existing = {name.name for name in book.names}
    for name, area in patch["names"].items():
        if name in existing:
            book.names[name].refers_to = f"={area.reference}"
        else:
            book.names.add(name, f"={area.reference}")
    for area, rows in patch["values"]:
        _cells(book, area).value = [[_as_typed(cell) for cell in row] for row in rows]
    for area, formulas in patch["formulas"]:
        _cells(book, area).formula = [[formula] for formula in formulas]
    for area, formula in patch["arrays"]:
        _cells(book, area).formula_array = formula


def _as_typed(cell: Any) -> Any:
    """The apostrophe keeps a text from becoming a formula, a number or a date."""
    return f"'{cell}" if isinstance(cell, str) and cell else cell


@contextmanager
def _undoing(book: Any, patch: Patch) -> Iterator[None]:
    """Excel cannot undo a macro, so what is about to change is read first and put back on failure."""
    before = _as_patch(book, patch)
    try:
        yield
    except BaseException:
        _write(book, before)
        _resize_charts(book, before["chart_ranges"])
        raise


def _as_patch(book: Any, patch: Patch) -> Patch:
    known = {name.name: Area.parse(name.refers_to) for name in book.names}
    names = {name: area for name in patch["names"] if (area := known.get(name))}
    grown = [area for name, area in patch["names"].items() if name.startswith(RESULTS_PREFIX)]
    charted = [area for formula, _ in _series(book) for area in _areas_in(formula)]
    before: Patch = {**patch, "values": [], "formulas": [], "arrays": []}
    before.update({"names": names, "clear": patch["clear"] + grown, "chart_ranges": charted})
    for area in patch["clear"]:
        cells = _cells(book, area)
        texts = cells.formula
        texts = [[texts]] if isinstance(texts, str) else texts
        values = [list(row) for row in _rows(cells)]
        places: dict[str, list[Area]] = {}
        for row, line in enumerate(texts):
            for column, text in enumerate(line):
                if text.startswith("=") and text != values[row][column]:
                    cell = Area(area.sheet, area.top + row, area.left + column)
                    places.setdefault(text, []).append(cell)
                    values[row][column] = None
        before["values"].append((area, values))
        for text, where in places.items():
            if _cells(book, where[0]).has_array:
                before["arrays"].append((where[0].around(where[-1]), text))
            else:
                before["formulas"] += [(cell, [text]) for cell in where]
    return before


def _resize_charts(book: Any, areas: list[Area]) -> None:
    by_first_cell = {area[:3]: area for area in areas}

    def resized(match: re.Match[str]) -> str:
        old = Area.parse(match.group())
        new = by_first_cell.get(old[:3]) if old else None
        return match.group() if new is None or new == old else new.reference

    for formula, change in _series(book):
        if (wanted := _SERIES_RANGE.sub(resized, formula)) != formula:
            change(wanted)


def _areas_in(formula: str) -> list[Area]:
    return [area for text in _SERIES_RANGE.findall(formula) if (area := Area.parse(text))]


def _series(book: Any) -> Iterator[tuple[str, Callable[[str], None]]]:
    """Each chart series' formula, and how to change it."""
    for sheet in book.sheets:
        for chart in sheet.charts:
            for series in chart.series:
                if _ON_MAC:
                    yield series.api.formula.get(), series.api.formula.set
                else:
                    yield series.api.Formula, partial(setattr, series.api, "Formula")
