"""Keeps a template's Rebuild button working in Calc."""

from __future__ import annotations

from typing import Any

import unohelper
from com.sun.star.awt import Size, XActionListener
from com.sun.star.script import ScriptEventDescriptor

from . import cells
from .settings import COMMANDS_SERVICE

_MACRO = "vnd.sun.star.script:VBAProject.Buttons.RebuildButton?language=Basic&location=document"


class _Click(unohelper.Base, XActionListener):
    def __init__(self, context: Any) -> None:
        self._context = context

    def actionPerformed(self, _: Any) -> None:
        manager = self._context.ServiceManager
        manager.createInstanceWithContext(COMMANDS_SERVICE, self._context).trigger("rebuild")

    def disposing(self, _: Any) -> None:
        pass


def wire(context: Any, document: Any) -> None:
    if not document.NamedRanges.hasByName("xlrisk_button"):
        return
    anchor = document.NamedRanges.getByName("xlrisk_button").getReferredCells()
    if anchor is None:
        return
    models = (model for form in anchor.Spreadsheet.DrawPage.Forms for model in form)
    model = next((model for model in models if getattr(model, "Label", "") == "Rebuild"), None)
    with cells.unnoticed(document):
        model = model or _add(document, anchor)
    # Calc blocks a workbook's macros by default, so the click goes to the extension directly.
    document.CurrentController.getControl(model).addActionListener(_Click(context))


def _add(document: Any, anchor: Any) -> Any:
    """Calc 7 saves a button in a way that it cannot read back."""
    model = document.createInstance("com.sun.star.form.component.CommandButton")
    model.Label, model.Printable = "Rebuild", False
    shape = document.createInstance("com.sun.star.drawing.ControlShape")
    shape.Control, shape.Position, shape.Size = model, anchor.Position, Size(3175, 900)
    anchor.Spreadsheet.DrawPage.add(shape)
    event = ScriptEventDescriptor("XActionListener", "actionPerformed", "", "Script", _MACRO)
    model.Parent.registerScriptEvent(model.Parent.Count - 1, event)
    return model
