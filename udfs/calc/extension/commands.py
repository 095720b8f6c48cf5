"""The buttons: Rebuild, Client report, New from template and Explain error."""

from __future__ import annotations

import shutil
import threading
from pathlib import Path
from typing import Any

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.task import XJob, XJobExecutor

from . import cells, rebuilding
from .link import LinkError
from .session import Recalculation, link

_SILENT_SECONDS = 600  # a rebuild reports its progress far more often
_BUSY = threading.Lock()
_INFO, _ERROR = "INFOBOX", "ERRORBOX"


class Commands(unohelper.Base, XJobExecutor, XJob):
    """`trigger` serves the toolbar and shows the outcome; `execute` returns it, for scripts."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._desktop = self._service("com.sun.star.frame.Desktop")

    def trigger(self, command: str) -> None:
        if not _BUSY.acquire(blocking=False):  # Calc takes clicks while it shows progress
            return
        try:
            kind, text = self._run(command, self._desktop.getCurrentComponent())
            if text:
                self._say(kind, text)
        finally:
            _BUSY.release()

    def execute(self, arguments: Any) -> str:
        given = {argument.Name: argument.Value for argument in arguments}
        return self._run(given["Command"], given["Document"])[1]

    def _run(self, command: str, document: Any) -> tuple[str, str]:
        name, _, argument = command.partition("=")
        try:
            if name == "new":
                self._open_copy(_answer({"do": "new", "template": argument})["path"])
                return _INFO, ""
            if document is None or not cells.is_spreadsheet(document):
                return _ERROR, "Open a spreadsheet first."
            return _INFO, self._explain(document) if name == "explain" else self._on_workbook(
                name, document
            )
        except Exception as error:  # nothing else would show it
            known = isinstance(error, (LinkError, rebuilding.Refused))
            cause = str(error) if known else f"{type(error).__name__}: {error}"
            return _ERROR, f"Nothing was changed.\n\n{cause}"

    def _on_workbook(self, action: str, document: Any) -> str:
        indicator = document.CurrentController.Frame.createStatusIndicator()
        indicator.start("xlrisk: reading the workbook", 0)
        try:
            request = {"do": action, **rebuilding.snapshot(document)}
            reply = _answer(request, lambda text: indicator.setText(f"xlrisk: {text}"))
            if action == "report":
                self._open_copy(reply["path"])
                return ""
            indicator.setText("xlrisk: updating the workbook")
            rebuilding.apply(document, reply["patch"])
        finally:
            indicator.end()
        return f"Rebuilt.\n\n{reply['patch']['message']}"

    def _open_copy(self, file: str) -> None:
        path = Path(file)
        # The button is wired up without its macro, so there is nothing to warn about.
        options = {"AsTemplate": True, "MacroExecutionMode": 0}
        arguments = tuple(PropertyValue(key, 0, value, 0) for key, value in options.items())
        try:
            url = uno.systemPathToFileUrl(str(path))
            self._desktop.loadComponentFromURL(url, "_blank", 0, arguments)
        finally:
            shutil.rmtree(path.parent, ignore_errors=True)

    def _explain(self, document: Any) -> str:
        selection = document.CurrentSelection
        if not selection.supportsService("com.sun.star.sheet.SheetCellRange"):
            return "Select one cell with an xlrisk formula first."
        cell = selection.getCellByPosition(0, 0)
        formula = cell.getFormula()
        Recalculation.number += 1
        number = Recalculation.number
        if cell.getType().value == "FORMULA":
            with cells.unnoticed(document):
                cells.enter(cells.whole_formula(cell.Spreadsheet, cell), formula)
        request = {
            "recalculation": number,
            "shows_error": bool(cell.getError()),
            "formula": formula,
        }
        troubles = [text for name, text in link().troubles.items() if f"{name}(" in formula]
        return "\n\n".join(troubles) or str(_answer({"do": "explain", **request})["text"])

    def _say(self, kind: str, text: str) -> None:
        frame = self._desktop.getCurrentFrame()
        box = self._service("com.sun.star.awt.Toolkit").createMessageBox(
            frame and frame.ContainerWindow,
            uno.Enum("com.sun.star.awt.MessageBoxType", kind),
            1,
            "xlrisk",
            text,
        )
        box.execute()

    def _service(self, name: str) -> Any:
        return self._context.ServiceManager.createInstanceWithContext(name, self._context)


def _answer(request: dict[str, Any], progress: Any = lambda _: None) -> dict[str, Any]:
    reply = link().ask(request, _SILENT_SECONDS, progress)
    if "error" in reply:
        raise rebuilding.Refused(reply["error"])
    return reply
