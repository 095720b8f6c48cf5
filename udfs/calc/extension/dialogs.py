"""What the buttons show: a message, a question, and progress that can be cancelled."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import uno
import unohelper
from com.sun.star.awt import XActionListener, XTopWindowListener
from com.sun.star.awt.MessageBoxButtons import BUTTONS_OK, BUTTONS_YES_NO, DEFAULT_BUTTON_NO
from com.sun.star.awt.MessageBoxResults import YES
from com.sun.star.awt.PosSize import POS

from .session import service

INFO, ERROR = "INFOBOX", "ERRORBOX"
_WIDTH = 200  # in dialog units, about a quarter of a letter each


class Cancelled(Exception):
    pass


def say(kind: str, text: str, buttons: int = BUTTONS_OK) -> int:
    frame = service("com.sun.star.frame.Desktop").getCurrentFrame()
    box = service("com.sun.star.awt.Toolkit").createMessageBox(
        frame and frame.ContainerWindow,
        uno.Enum("com.sun.star.awt.MessageBoxType", kind),
        buttons,
        "xlrisk",
        text,
    )
    return int(box.execute())


def ask(question: str) -> bool:
    return bool(say("QUERYBOX", question, BUTTONS_YES_NO | DEFAULT_BUTTON_NO) == YES)


@contextmanager
def progress(document: Any, title: str) -> Iterator[Progress]:
    """Meanwhile the workbook takes no input, so it stays as it was read."""
    windows = [controller.Frame.ContainerWindow for controller in document.getControllers()]
    shown = Progress(document.CurrentController.Frame.ContainerWindow, title)
    try:
        for window in windows:
            window.setEnable(False)
        yield shown
    finally:
        for window in windows:
            window.setEnable(True)
        shown.close()


class Progress(unohelper.Base, XActionListener, XTopWindowListener):
    def __init__(self, parent: Any, title: str) -> None:
        self._toolkit = service("com.sun.star.awt.Toolkit")
        self._cancelled = False
        model = service("com.sun.star.awt.UnoControlDialogModel")
        model.Title, model.Width, model.Height = f"xlrisk: {title}", _WIDTH, 50
        self._text = _control(model, "FixedText", "", (8, 10, _WIDTH - 16, 12))
        self._button = _control(model, "Button", "Cancel", (_WIDTH - 58, 28, 50, 14))
        self._dialog = service("com.sun.star.awt.UnoControlDialog")
        self._dialog.setModel(model)
        self._dialog.setVisible(False)
        self._dialog.createPeer(self._toolkit, parent)
        self._dialog.getControl("Button").addActionListener(self)
        self._dialog.addTopWindowListener(self)
        outer, own = parent.PosSize, self._dialog.PosSize
        left, top = (outer.Width - own.Width) // 2, (outer.Height - own.Height) // 2
        self._dialog.setPosSize(left, top, 0, 0, POS)
        self._dialog.setVisible(True)

    def show(self, text: str) -> None:
        self._text.Label = text
        self.wait()

    def wait(self) -> None:
        """Lets Calc draw, and take a click on Cancel."""
        self._toolkit.reschedule()
        if self._cancelled:
            raise Cancelled

    def show_last(self, text: str) -> None:
        """For the step that cannot be cancelled."""
        self._button.Enabled = False
        self.show(text)

    def close(self) -> None:
        self._dialog.dispose()

    def _cancel(self, _: Any) -> None:
        self._cancelled = True

    def _ignore(self, _: Any) -> None:
        pass

    actionPerformed = windowClosing = _cancel
    windowOpened = windowClosed = windowMinimized = windowNormalized = _ignore
    windowActivated = windowDeactivated = disposing = _ignore


def _control(dialog: Any, kind: str, label: str, place: tuple[int, int, int, int]) -> Any:
    control = dialog.createInstance(f"com.sun.star.awt.UnoControl{kind}Model")
    control.PositionX, control.PositionY, control.Width, control.Height = place
    control.Label = label
    dialog.insertByName(kind, control)
    return control
