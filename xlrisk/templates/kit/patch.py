"""The changes that turn an open workbook into a freshly described one.

Everything that can be refused is refused here, before a host touches a cell. The result is plain
data, so that it can cross to Calc's own Python.
"""

from dataclasses import asdict
from typing import Any, TypedDict

from xlrisk.errors import InputError
from xlrisk.templates.kit import look
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import RESULTS_PREFIX, Block, Book
from xlrisk.templates.kit.snapshot import Snapshot

_MESSAGE_LENGTH = 900
_WAY_OUT = 'Undo that, or make a fresh copy with "xlrisk rebuild".'


class Patch(TypedDict):
    """A host applies these in order, and touches no cell outside their areas.

    Comments, conditional formats and the user's fills outlive `unstyle` and `styles`.
    """

    clear: list[Area]
    names: dict[str, Area]
    values: list[tuple[Area, list[list[Any]]]]
    formulas: list[tuple[Area, list[str]]]  # one a row
    arrays: list[tuple[Area, str]]
    unstyle: list[Area]
    resized: list[Area]  # the new extent of each of those
    styles: list[tuple[Area, dict[str, Any]]]
    chart_ranges: list[Area]  # a series that starts where one of these does takes its size
    our_fills: list[str]  # "#RRGGBB"; a cell with any other fill keeps it
    our_colours: list[str]  # the same for the colour of text
    font: str
    message: str


def make_patch(book: Book, current: Snapshot) -> Patch:
    patch = Patch(
        clear=[],
        names={},
        values=[],
        formulas=[],
        arrays=[],
        unstyle=[],
        resized=[],
        styles=[],
        chart_ranges=[],
        our_fills=list(look.FILLS),
        our_colours=list(look.TEXT_COLOURS),
        font=look.FONT,
        message=_message(book),
    )
    for name, area in book.names.items():
        if name.startswith(RESULTS_PREFIX):
            old = _old_extent(name, area, current)
            patch["clear"].append(old)
            if not _is_fixed(area, book):
                patch["unstyle"].append(old)
                patch["resized"].append(area)
        if current.area(name) != area and _is_rebuilt(area, book):
            patch["names"][name] = area
    for sheet in book.sheets:
        for block in sheet.blocks:
            if block.rebuilt:
                _add_block(patch, block, book.live)
        for _, chart in sheet.charts:
            patch["chart_ranges"] += [c.area for s in chart.series for c in (s.x, s.y)]
    return patch


def _message(book: Book) -> str:
    """Excel's message box cuts a text at about 1,000 characters."""
    message = book.summary[:_MESSAGE_LENGTH]
    for check in book.checks:
        if len(message) + len(check) > _MESSAGE_LENGTH:
            return f"{message}\n\nThe first sheet lists more checks."
        message += f"\n\n• {check}"
    return message


def _is_rebuilt(area: Area, book: Book) -> bool:
    return any(
        name.startswith(RESULTS_PREFIX)
        and whole.sheet == area.sheet
        and whole.holds(area.top, area.left)
        for name, whole in book.names.items()
    )


def _is_fixed(area: Area, book: Book) -> bool:
    """Merged cells and borders mark results that keep their size, and Rebuild cannot redo them."""
    return any(
        block.merged > 1 or block.styles[0][1].border
        for sheet in book.sheets
        if sheet.name == area.sheet
        for block in sheet.blocks
        if area.holds(block.area.top, block.area.left)
    )


def _old_extent(name: str, new: Area, current: Snapshot) -> Area:
    old = current.area(name)
    if old is None or (old.sheet, old.top, old.left) != (new.sheet, new.top, new.left):
        raise InputError(
            f'The results on the sheet "{new.sheet}" are no longer at '
            f"{new._replace(rows=1, columns=1).cells.replace('$', '')}: the sheet was renamed, or "
            f"rows or columns were added or deleted. {_WAY_OUT}"
        )
    for part in new.beyond(old):
        for row in range(part.top, min(part.bottom + 1, len(current.sheets[new.sheet]))):
            for column in range(part.left, part.right + 1):
                if current.cell(new.sheet, row, column) is not None:
                    cell = Area(new.sheet, row, column).reference.replace("$", "")
                    raise InputError(
                        f"The new results need more room, and would overwrite {cell}. Move what "
                        "is there to a sheet of your own."
                    )
    return old


def _add_block(patch: Patch, block: Block, live: bool) -> None:
    formula = block.formula_for(live)
    if formula is None:
        patch["values"].append((block.area, block.rows))
    elif block.is_array(formula):
        patch["arrays"].append((block.area, block.formula_texts(formula)[0]))
    else:
        patch["formulas"].append((block.area, block.formula_texts(formula)))
    patch["styles"] += [(area, asdict(style)) for area, style in block.styles]
