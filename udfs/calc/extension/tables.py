"""Calc does not spill, so a formula that gives a table is made an array formula of its size."""

from __future__ import annotations

import contextlib
from functools import partial
from typing import Any

import unohelper
from com.sun.star.lang import DisposedException
from com.sun.star.util import XChangesListener

from . import calls, cells, formula_text, undoing
from .session import Refused, when_idle

_ERROR_ROWS = 10
_BAR, _WARNING = "xlrisk-table", 2  # com.sun.star.frame.InfobarType


def watch(document: Any) -> None:
    document.addChangesListener(_Typing(document))


def show_whole(document: Any, cell: Any) -> str:
    """Fits a formula to its result. Gives what to tell the user, if nothing was to be done."""
    if formula_text.only_call(cell.getFormula()) is None:
        return "Select a cell whose formula is one xlrisk function, such as =MODEL_TABLE(...)."
    old = cells.whole_formula(cell.Spreadsheet, cell)
    size = result_size(cell.getFormula(), calls.made_by(document, cell))
    if size is None:
        return "This formula gives an error, so it has no table. Press Explain error."
    if size == tuple(cells.area_of(old)[3:]):
        return "This formula shows all of its result."
    _resize(document, old, size)
    _remove_warning(document)
    return ""


def result_size(formula: str, made: list[calls.Call]) -> tuple[int, int] | None:
    function = formula_text.only_call(formula)
    if function == "RISK_ERRORS":
        return _ERROR_ROWS, 1
    own = [call for call in made if call.function == function]
    return own[-1].size if own and not own[-1].error else None


def _resize(document: Any, old: Any, size: tuple[int, int]) -> None:
    sheet, top, left = cells.area_of(old)[:3]
    formula = old.getCellByPosition(0, 0).getFormula().lstrip("{")
    formula = formula[: formula.rindex(")") + 1]
    lacks = f"The result in {cells.address(old)} is a table of {size[0]:,} x {size[1]:,} cells, but"
    room = cells.area_of(old.Spreadsheet)[3:]
    if top + size[0] > room[0] or left + size[1] > room[1]:
        raise Refused(f"{lacks} the sheet ends before that. Move the formula.")
    new = cells.at(document, (sheet, top, left, *size))
    then = "then select the formula and press Whole table."
    if taken := cells.first_filled(document, cells.area_of(new), but=[cells.area_of(old)]):
        raise Refused(f"{lacks} {taken} is in its way. Make room, {then}")
    if cells.touches_merged(new):
        raise Refused(f"{lacks} {cells.address(new)} has merged cells. Unmerge them, {then}")
    if old.Spreadsheet.isProtected():
        raise Refused(f"{lacks} the sheet is protected. Unprotect it, {then}")
    with undoing.one_step(document, "Whole table"):
        old.clearContents(cells.CONTENTS)
        cells.enter(new, formula if size == (1, 1) else f"{{{formula}}}")


class _Typing(unohelper.Base, XChangesListener):
    """Hears what the user enters, and not what is loaded, rebuilt or undone."""

    def __init__(self, document: Any) -> None:
        self._document = document
        self._warned = False

    def changesOccurred(self, event: Any) -> None:
        if self._warned:
            self._warned = False
            _remove_warning(self._document)
        for change in event.Changes:
            cell = change.ReplacedElement
            if change.Accessor == "cell-change" and cells.is_one_cell(cell):
                formula = cell.getFormula()
                if formula.startswith("=") and formula_text.only_call(formula):
                    when_idle(partial(self._spill, cell))

    def disposing(self, _: Any) -> None:
        self._document = None

    def _spill(self, cell: Any) -> None:
        if self._document is None or not cell.getFormula().startswith("="):
            return
        if self._document.getUndoManager().isRedoPossible():  # an Undo made this change
            return
        try:
            with contextlib.suppress(DisposedException):
                show_whole(self._document, cell)
        except Refused as refusal:
            _remove_warning(self._document)
            controller = self._document.CurrentController
            controller.appendInfobar(_BAR, "xlrisk", str(refusal), _WARNING, (), True)
            self._warned = True


def _remove_warning(document: Any) -> None:
    if document.CurrentController.hasInfobar(_BAR):
        document.CurrentController.removeInfobar(_BAR)
