"""Keeps a template's buttons working in Calc."""

from __future__ import annotations

from typing import Any

import unohelper
from com.sun.star.awt import Size, XActionListener
from com.sun.star.script import ScriptEventDescriptor

from . import cells
from .settings import COMMANDS_SERVICE, settings

_MACRO = "vnd.sun.star.script:VBAProject.Buttons.{}?language=Basic&location=document"


class _Click(unohelper.Base, XActionListener):
    def __init__(self, context: Any, action: str) -> None:
        self._context, self._action = context, action

    def actionPerformed(self, _: Any) -> None:
        manager = self._context.ServiceManager
        manager.createInstanceWithContext(COMMANDS_SERVICE, self._context).trigger(self._action)

    def disposing(self, _: Any) -> None:
        pass


def wire(context: Any, document: Any) -> None:
    for action, (caption, macro) in settings()["buttons"].items():
        name = f"xlrisk_button_{action}"
        anchor = (
            document.NamedRanges.hasByName(name)
            and document.NamedRanges.getByName(name).ReferredCells
        )
        if not anchor:
            continue
        models = (model for form in anchor.Spreadsheet.DrawPage.Forms for model in form)
        model = next((model for model in models if getattr(model, "Label", "") == caption), None)
        with cells.unnoticed(document):
            model = model or _add(document, anchor, caption, macro)
        # Calc blocks a workbook's macros by default, so the click goes to the extension directly.
        document.CurrentController.getControl(model).addActionListener(_Click(context, action))


def _add(document: Any, anchor: Any, caption: str, macro: str) -> Any:
    """Calc 7 saves a button in a way that it cannot read back."""
    model = document.createInstance("com.sun.star.form.component.CommandButton")
    model.Label, model.Printable = caption, False
    shape = document.createInstance("com.sun.star.drawing.ControlShape")
    shape.Control, shape.Position, shape.Size = model, anchor.Position, Size(3175, 900)
    anchor.Spreadsheet.DrawPage.add(shape)
    event = ScriptEventDescriptor(
        "XActionListener", "actionPerformed", "", "Script", _MACRO.format(macro)
    )
    model.Parent.registerScriptEvent(model.Parent.Count - 1, event)
    return model
