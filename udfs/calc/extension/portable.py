"""Lets one workbook file serve both Excel and Calc, by tidying after each load and save."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import Any

import uno
import unohelper
from com.sun.star.task import XJob

from . import button, cells, formula_text, saved_file, tables
from .commands import Commands
from .settings import settings


class DocumentJob(unohelper.Base, XJob):
    def __init__(self, context: Any) -> None:
        self._context = context

    def execute(self, arguments: Any) -> None:
        given = {argument.Name: argument.Value for argument in arguments}
        environment = {entry.Name: entry.Value for entry in given["Environment"]}
        document = environment.get("Model")
        if document is None or not cells.is_spreadsheet(document):
            return
        event = environment["EventName"]
        if event in ("OnLoad", "OnNew"):
            button.wire(document, Commands(self._context).trigger)
            tables.watch(document)
        elif event in ("OnSaveDone", "OnSaveAsDone"):
            _tidy_saved_file(document.URL)
        else:
            _bind_functions(document)


def _tidy_saved_file(url: str) -> None:
    if url.startswith("file:") and url.lower().endswith((".xlsx", ".xlsm", ".xltx", ".xltm")):
        path = Path(uno.fileUrlToSystemPath(url))
        if zipfile.is_zipfile(path):  # it is not when it has a password
            saved_file.strip_prefix(path)


def _bind_functions(document: Any) -> None:
    """Calc reads a bare function name as unknown, so each such formula is entered again."""
    functions = settings()["functions"]
    formulas = [found for found in cells.formula_cells(document) if "_" in found[-1]]
    unbound = [
        (sheet, row, column, bound)
        for sheet, row, column, formula in formulas
        if (bound := formula_text.bound(formula, functions)) != formula
    ]
    names = [
        (name, bound)
        for name in document.NamedRanges
        if (bound := formula_text.bound(name.Content, functions)) != name.Content
    ]
    if not (unbound or names or any(formula_text.bare(text) != text for *_, text in formulas)):
        return
    with cells.unnoticed(document):
        with cells.calculating(document, False):
            for name, bound in names:
                name.Content = bound
            done: set[tuple[str, int, int]] = set()
            for sheet, row, column, bound in unbound:
                if (sheet.Name, row, column) not in done:
                    whole = cells.whole_formula(sheet, sheet.getCellByPosition(column, row))
                    cells.enter(whole, bound)
                    done.update(_places(sheet.Name, whole.RangeAddress))
        # Also in an .ods file: until then, Calc passes on zeros for parts of the arrays it loaded.
        document.calculateAll()


def _places(sheet: str, at: Any) -> list[tuple[str, int, int]]:
    columns = range(at.StartColumn, at.EndColumn + 1)
    return [(sheet, row, column) for row in range(at.StartRow, at.EndRow + 1) for column in columns]
