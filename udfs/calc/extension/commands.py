"""The buttons: Rebuild, the reports, New from template, Explain error and Whole table."""

from __future__ import annotations

import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.io import IOException
from com.sun.star.task import XJob, XJobExecutor

from . import calls, cells, dialogs, reading, rebuilding, tables
from .dialogs import ERROR, INFO
from .link import LinkError
from .session import Refused, link, service

_SILENT_SECONDS = 600  # a rebuild reports its progress far more often
_BUSY = threading.Lock()
_TITLES = {
    "rebuild": "Rebuild",
    "risk": "Risk report",
    "report": "Client report",
    "risk_pdf": "Risk report as PDF",
    "report_pdf": "Client report as PDF",
}
_UNCHANGED = "Nothing was changed."


class Commands(unohelper.Base, XJobExecutor, XJob):
    """`trigger` serves the toolbar and shows the outcome; `execute` returns it, for scripts."""

    def __init__(self, _: Any) -> None:
        pass

    def trigger(self, command: str) -> None:
        document = service("com.sun.star.frame.Desktop").getCurrentComponent()
        kind, text = _run(command, document, dialogs.ask)
        if text:
            dialogs.say(kind, text)

    def execute(self, arguments: Any) -> str:
        """Its arguments are Command, Document and, to answer a question with yes, Yes."""
        given = {argument.Name: argument.Value for argument in arguments}
        return _run(given["Command"], given["Document"], lambda _: given.get("Yes", False))[1]


def _run(command: str, document: Any, ask: Callable[[str], bool]) -> tuple[str, str]:
    if not _BUSY.acquire(blocking=False):  # other windows take clicks meanwhile
        return INFO, "xlrisk is busy. Wait for it, or press Cancel in its window."
    try:
        return INFO, _do(command, document, ask)
    except dialogs.Cancelled:
        return INFO, f"Cancelled. {_UNCHANGED}"
    except rebuilding.Unfinished as error:
        return ERROR, f"{error}\n\n{_cause(error.__cause__)}"
    except Exception as error:  # nothing else would show it
        return ERROR, f"{_UNCHANGED}\n\n{_cause(error)}"
    finally:
        _BUSY.release()


def _cause(error: BaseException | None) -> str:
    known = isinstance(error, (LinkError, Refused))
    return str(error) if known else f"{type(error).__name__}: {error}"


def _do(command: str, document: Any, ask: Callable[[str], bool]) -> str:
    name, _, argument = command.partition("=")
    if name == "new":
        _open_copy(_answer({"do": "new", "template": argument})["path"])
        return ""
    if document is None or not cells.is_spreadsheet(document):
        raise Refused("Open a spreadsheet first.")
    # What is still being typed is not in its cell yet.
    dispatcher = service("com.sun.star.frame.DispatchHelper")
    dispatcher.executeDispatch(document.CurrentController.Frame, ".uno:AcceptFormula", "", 0, ())
    if name in _TITLES:
        return _on_workbook(name, document, ask)
    selection = document.CurrentSelection
    if not selection.supportsService("com.sun.star.sheet.SheetCellRange"):
        return "Select one cell with an xlrisk formula first."
    return (tables.show_whole if name == "table" else _explain)(
        document, selection.getCellByPosition(0, 0)
    )


def _on_workbook(action: str, document: Any, ask: Callable[[str], bool], yes: bool = False) -> str:
    with dialogs.progress(document, _TITLES[action]) as shown:
        shown.show("Reading the workbook")
        request = {"do": action, "answered_yes": yes, **reading.snapshot(document, shown.wait)}
        reply = _answer(request, shown.show, shown.wait)
        if "patch" in reply:
            shown.show_last("Updating the workbook")
            remarks = rebuilding.apply(document, reply["patch"])
            return "\n\n".join(["Rebuilt.", reply["patch"]["message"], *remarks])
    if "path" in reply:
        if reply["pdf"]:
            _export(reply["path"], reply["pdf"])
        else:
            _open_copy(reply["path"])
        return str(reply["message"])
    if yes or not ask(reply["question"]):
        raise Refused("The files on the network were not read, since that needs your yes.")
    return _on_workbook(action, document, ask, yes=True)


def _open_copy(file: str, hidden: bool = False) -> Any:
    path = Path(file)
    # The button is wired up without its macro, so there is nothing to warn about.
    arguments = _properties(AsTemplate=True, MacroExecutionMode=0, Hidden=hidden)
    try:
        url = uno.systemPathToFileUrl(str(path))
        desktop = service("com.sun.star.frame.Desktop")
        return desktop.loadComponentFromURL(url, "_blank", 0, arguments)
    finally:
        shutil.rmtree(path.parent, ignore_errors=True)


def _export(file: str, pdf: str) -> None:
    report = _open_copy(file, hidden=True)
    try:
        options = _properties(FilterName="calc_pdf_Export", Overwrite=False)
        report.storeToURL(uno.systemPathToFileUrl(pdf), options)
    except IOException:
        raise Refused(
            f"{pdf} cannot be written. Open the report as a workbook, and use File > Export as PDF."
        ) from None
    finally:
        report.close(True)


def _properties(**values: Any) -> tuple[Any, ...]:
    return tuple(PropertyValue(key, 0, value, 0) for key, value in values.items())


def _explain(document: Any, cell: Any) -> str:
    formula = cell.getFormula()
    made = calls.made_by(document, cell)
    notes = [note for call in made for note in call.notes]
    request = {"notes": notes, "shows_error": bool(cell.getError()), "formula": formula}
    text = str(_answer({"do": "explain", **request})["text"])
    size = tables.result_size(formula, made)
    rows, columns = cells.area_of(cells.whole_formula(cell.Spreadsheet, cell))[3:]
    if size and (size[0] > rows or size[1] > columns):
        table = f"a table of {size[0]:,} x {size[1]:,} cells"
        text += f"\n\nIt shows only part of {table}. Press Whole table."
    return text


def _answer(request: dict[str, Any], *callbacks: Any) -> dict[str, Any]:
    reply = link().ask(request, _SILENT_SECONDS, *callbacks)
    if "error" in reply:
        raise Refused(reply["error"])
    return reply
