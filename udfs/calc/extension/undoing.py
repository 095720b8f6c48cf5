"""Changes that the user takes back with one Undo, and that a failure takes back itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.document import XUndoAction

from . import cells
from .session import Refused, service, when_idle


@contextmanager
def one_step(document: Any, title: str) -> Iterator[None]:
    if not document.IsUndoEnabled or not _steps_allowed():
        raise Refused(
            f"{title} needs Undo, which is switched off. Under Tools, Options, LibreOffice, "
            "Advanced, Open Expert Configuration, set Undo Steps above 0."
        )
    undo = document.getUndoManager()
    undo.enterUndoContext(title)
    try:
        try:
            # Calc's Redo of an array formula loses its functions. This also keeps the step from
            # being empty: Calc would drop it, and a failure would undo the user's last one.
            also(document, undo.clearRedo)
            yield
        finally:
            undo.leaveUndoContext()
    except BaseException:
        if undo.isUndoPossible():
            undo.undo()
            undo.clearRedo()
        raise


def also(document: Any, undo: Callable[[], None]) -> None:
    """Adds to the open step what Calc would not undo by itself. It is done just after the rest."""
    document.getUndoManager().addUndoAction(_Action(undo))


def keep_for_undo(document: Any, areas: Sequence[Sequence[Any]]) -> None:
    """Changes that change nothing, but whose Undo mends what Calc's Undo of the others gets wrong."""
    for name in {area[0] for area in areas}:
        # Undoing a format on the top of a conditional format stretches that upwards.
        rules = document.Sheets[name].ConditionalFormats.ConditionalFormats
        places = [place for rule in rules for place in rule.Range.RangeAddresses]
        if places:
            size = max(at.EndRow for at in places) + 1, max(at.EndColumn for at in places) + 1
            cells.at(document, (name, 0, 0, *size)).setPropertyToDefault("UserDefinedAttributes")
    for area in areas:
        # Undoing a bulk write leaves new cells standing. All rows are this fill's source.
        down = uno.Enum("com.sun.star.sheet.FillDirection", "TO_BOTTOM")
        cells.at(document, area).fillAuto(down, area[3])


def _steps_allowed() -> int:
    node = PropertyValue("nodepath", 0, "/org.openoffice.Office.Common/Undo", 0)
    provider = service("com.sun.star.configuration.ConfigurationProvider")
    access = "com.sun.star.configuration.ConfigurationAccess"
    return int(provider.createInstanceWithArguments(access, (node,)).Steps)


class _Action(unohelper.Base, XUndoAction):
    """Calc crashes if a document is changed from inside an Undo, so this waits."""

    Title = "xlrisk"

    def __init__(self, undo: Callable[[], None]) -> None:
        self.undo = partial(when_idle, undo)

    def redo(self) -> None:
        pass
