"""A patch applied whole or not at all. Either outcome is read back before it is claimed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from . import cells, charts, formula_text, undoing, writing
from .session import Refused

_ERROR = 4  # com.sun.star.sheet.FormulaResult


class Unfinished(Exception):
    """The workbook has changed, and Rebuild failed. The message is for the user."""


def apply(document: Any, patch: dict[str, Any]) -> list[str]:
    """Gives remarks for the user. Any failure but `Unfinished` has left the workbook as it was."""
    patch = {**patch, "lifted": writing.arrays_to_lift(document, patch)}
    _refuse_obstacles(document, patch)
    before, modified = _state(document, patch), document.isModified()
    old_charts = partial(charts.draw, document, charts.ranges(document))
    try:
        with _at_rest(document), undoing.one_step(document, "Rebuild"), ExitStack() as on_failure:
            on_failure.callback(old_charts)
            writing.write(document, patch)
            for place in _misses(document, patch):
                raise Refused(f"Calc did not take what was written to {place}.")
            undoing.also(document, old_charts)
            on_failure.pop_all()
        return list(_remarks(document, patch))
    except Exception as error:
        if _is_in_state(document, patch, before):
            document.setModified(modified)
            raise
        raise Unfinished(
            "Rebuild failed, and could not put everything back, so do not trust the results. "
            "Press Rebuild again, or close the workbook without saving."
        ) from error


@contextmanager
def _at_rest(document: Any) -> Iterator[None]:
    document.lockControllers()
    try:
        with cells.calculating(document, False):
            yield
    finally:
        document.calculateAll()
        document.unlockControllers()


def _refuse_obstacles(document: Any, patch: dict[str, Any]) -> None:
    if document.isReadonly():
        raise Refused("This document is read-only. Save a copy, or switch to Edit Mode.")
    written = writing.written_areas(patch)
    for sheet in sorted({area[0] for area in writing.extent(patch)}):
        if document.Sheets[sheet].isProtected():
            raise Refused(f'The sheet "{sheet}" is protected. Unprotect it first.')
    for area in written:
        block = cells.at(document, area)
        # A template merges only to the right of a single cell, which stays in view.
        in_view = area[3:] == [1, 1] and cells.area_of(cells.with_merged(block))[:3] == area[:3]
        if cells.touches_merged(block) and not in_view:
            raise Refused(
                f"Merged cells would hide results in {cells.address(block)}. Unmerge them."
            )
        # A formula that gives an empty text looks like an empty cell in a snapshot.
        if taken := cells.first_filled(document, area, but=patch["clear"]):
            raise Refused(
                f"The new results need more room, and would overwrite {taken}. Move what is there "
                "to a sheet of your own."
            )


def _state(document: Any, patch: dict[str, Any]) -> Any:
    """All that the patch can change, but for the values of formulas."""
    blocks = [cells.at(document, area) for area in writing.extent(patch)]
    return (
        [block.getFormulaArray() for block in blocks],
        [writing.looks(block) for block in blocks],
        {name.Name: name.Content for name in document.NamedRanges},
        charts.ranges(document),
    )


def _is_in_state(document: Any, patch: dict[str, Any], state: Any) -> bool:
    try:
        return bool(_state(document, patch) == state)
    except Exception:
        return False


def _misses(document: Any, patch: dict[str, Any]) -> Iterator[str]:
    """The places that do not hold what the patch says."""
    for area, rows in patch["values"]:
        block = cells.at(document, area)
        if block.getDataArray() != writing.stored(rows):
            yield cells.address(block)
    for area, formulas in patch["formulas"]:
        block = cells.at(document, area)
        found = [text for (text,) in block.getFormulaArray()]
        if not all(map(_is_entered, found, formulas)):
            yield cells.address(block)
    for area, formula in patch["arrays"] + patch["lifted"]:
        block = cells.at(document, area)
        whole = cells.whole_formula(block.Spreadsheet, block.getCellByPosition(0, 0))
        if cells.area_of(whole) != area or not _is_entered(block.getArrayFormula()[1:], formula):
            yield cells.address(block)
    written = writing.written_areas(patch)
    for old in patch["clear"]:
        if left_over := cells.first_filled(document, old, but=written):
            yield left_over
    for name, area in patch["names"].items():
        if cells.area_of(document.NamedRanges.getByName(name).getReferredCells()) != area:
            yield f"the name {name}"
    if charts.resized(document, patch["chart_ranges"]) != charts.ranges(document):
        yield "a chart"


def _is_entered(found: str, formula: str) -> bool:
    """Calc respells numbers and functions, so only the references can be compared."""
    same_cells = formula_text.cells_named(found) == formula_text.cells_named(formula)
    return found.startswith("=") and same_cells


def _remarks(document: Any, patch: dict[str, Any]) -> Iterator[str]:
    blocks = [cells.at(document, area) for area in writing.written_areas(patch)]
    errors = [part for block in blocks for part in block.queryFormulaCells(_ERROR)]
    if errors:
        yield f"Some results show errors, as in {cells.address(errors[0])}. Press Explain error."
    hiding = {
        block.Spreadsheet.Name: None
        for block in blocks
        if block.Spreadsheet.IsVisible and not _is_in_view(block)
    }
    if hiding:
        yield (
            f"Rows or columns of results are filtered or hidden on: {', '.join(hiding)}. They were "
            "rebuilt too. Apply any filter again, since it chose its rows by the old figures."
        )


def _is_in_view(block: Any) -> bool:
    return bool(block.queryVisibleCells().RangeAddresses == (block.RangeAddress,))
