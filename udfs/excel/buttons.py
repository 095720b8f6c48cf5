"""What the buttons do in Excel, for the add-in and for xlwings' RunPython."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import xlwings as xw
from xlrisk.udfs.excel import writing
from xlrisk.udfs.excel.view import succeeds
from xlrisk.udfs.excel.workbook import ON_MAC, Workbook

from xlrisk.errors import InputError
from xlrisk.sheet import hosting
from xlrisk.templates import commands
from xlrisk.templates.kit.snapshot import Snapshot

_OPENED = "The report is open. Use Save As to keep it, also as PDF: it is in a temporary folder."


def run_python(action: str = "rebuild") -> None:
    """For RunPython. Unless the functions were imported, their results are written as values."""
    book = xw.Book.caller()
    try:
        # Without alerts, Excel does not ask about "waiting for an OLE action".
        with _quiet(book.app):
            if action != "rebuild":
                written = report(book, action)
                book.app.books.open(written.path)
                message = f"{_OPENED}\n\n{written.message}".strip()
            else:
                live = not ON_MAC and isinstance(book.app.api.Evaluate("VAR_T5(0.1)"), float)
                message = rebuild(book, has_functions=live)
    except Exception as error:
        message = failure_message(error)
    book.app.alert(message, "xlrisk")


def rebuild(book: Any, has_functions: bool) -> str:
    with _status_bar(book) as progress:
        workbook = Workbook(book)
        patch = commands.rebuild(_permitted_snapshot(workbook), progress, has_functions)
        progress("updating the workbook")
        notes = writing.apply(workbook, patch)
    return "\n\n".join(["Rebuilt.", *notes, patch["message"]])


def report(book: Any, action: str) -> commands.Report:
    with _status_bar(book) as progress:
        return commands.report(_permitted_snapshot(Workbook(book)), progress, action)


def failure_message(error: Exception) -> str:
    if isinstance(error, writing.ChangedError):
        return str(error)
    return f"Nothing was changed.\n\n{hosting.message_for(error)}"


def _permitted_snapshot(workbook: Workbook) -> Snapshot:
    snapshot = workbook.snapshot()
    if question := commands.network_question(snapshot):
        if workbook.app.alert(question, "xlrisk", buttons="yes_no", mode="critical") != "yes":
            raise InputError("The files on the network were not read.")
        commands.network_question(snapshot, answered_yes=True)
    return snapshot


@contextmanager
def _quiet(app: Any) -> Iterator[None]:
    alerts, app.display_alerts = app.display_alerts, False
    try:
        yield
    finally:
        succeeds(lambda: setattr(app, "display_alerts", alerts))


@contextmanager
def _status_bar(book: Any) -> Iterator[Callable[[str], None]]:
    """A failure to show progress must not pass for a failure of the work."""

    def progress(text: str) -> None:
        with suppress(Exception):
            book.app.status_bar = f"xlrisk: {text}"

    progress("reading the workbook")
    try:
        yield progress
    finally:
        succeeds(lambda: setattr(book.app, "status_bar", False))
