"""Keeps a template's buttons working in Calc."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import unohelper
from com.sun.star.awt import Size
from com.sun.star.script import ScriptEventDescriptor, XScriptListener

from . import cells
from .session import when_idle
from .settings import settings

_MACRO = "vnd.sun.star.script:VBAProject.Buttons.{}?language=Basic&location=document"


class _Clicks(unohelper.Base, XScriptListener):
    """Calc blocks a workbook's macros by default, so the extension hears the click itself.

    It listens to the form: the controls on the screen come and go with sheets and windows.
    """

    def __init__(self, actions: dict[str, str], press: Callable[[str], None]) -> None:
        self._actions, self._press = actions, press

    def firing(self, event: Any) -> None:
        action = self._actions.get(event.ScriptCode)
        if action and event.MethodName == "actionPerformed":
            when_idle(partial(self._press, action))

    def approveFiring(self, _: Any) -> bool:
        return True

    def disposing(self, _: Any) -> None:
        pass


def wire(document: Any, press: Callable[[str], None]) -> None:
    actions, forms = {}, []
    for action, (caption, macro) in settings()["buttons"].items():
        name = f"xlrisk_button_{action}"
        anchor = (
            document.NamedRanges.hasByName(name)
            and document.NamedRanges.getByName(name).ReferredCells
        )
        if not anchor:
            continue
        script = _MACRO.format(macro)
        actions[script] = action
        with cells.unnoticed(document):
            form = _form_with_button(document, anchor, caption, script)
        if form not in forms:
            forms.append(form)
    for form in forms:
        form.addScriptListener(_Clicks(actions, press))


def _form_with_button(document: Any, anchor: Any, caption: str, script: str) -> Any:
    models = (model for form in anchor.Spreadsheet.DrawPage.Forms for model in form)
    model = next((model for model in models if getattr(model, "Label", "") == caption), None)
    model = model or _add(document, anchor, caption)
    form = model.Parent
    index = list(form).index(model)
    if not any(event.ScriptCode == script for event in form.getScriptEvents(index)):
        form.revokeScriptEvents(index)
        event = ScriptEventDescriptor("XActionListener", "actionPerformed", "", "Script", script)
        form.registerScriptEvent(index, event)
    return form


def _add(document: Any, anchor: Any, caption: str) -> Any:
    """Calc 7 saves a button in a way that it cannot read back."""
    model = document.createInstance("com.sun.star.form.component.CommandButton")
    model.Label, model.Printable = caption, False
    shape = document.createInstance("com.sun.star.drawing.ControlShape")
    shape.Control, shape.Position, shape.Size = model, anchor.Position, Size(3048, 864)
    anchor.Spreadsheet.DrawPage.add(shape)
    return model
