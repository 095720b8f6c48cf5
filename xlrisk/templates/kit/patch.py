"""The changes that turn an open workbook into a freshly described one.

Everything that can be refused is refused here, before a host touches a cell. The result is plain
data, so that it can cross to Calc's own Python.
"""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any, TypedDict

import numpy as np

from xlrisk.errors import InputError, some_of
from xlrisk.templates.kit import look
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import FORMAT, STAMP_SHEET, Block, Book
from xlrisk.templates.kit.layout import UNKNOWN_STYLE, Layout, code_of, inferred, rectangles
from xlrisk.templates.kit.placement import Placement
from xlrisk.templates.kit.snapshot import Snapshot

_MESSAGE_LENGTH = 900


class Patch(TypedDict):
    """A host applies these in order, and touches no cell outside their areas.

    Comments, conditional formats and the user's fills outlive `unstyle` and `styles`.
    """

    clear: list[Area]
    names: dict[str, Area]  # some may be new to the workbook
    values: list[tuple[Area, list[list[Any]]]]
    formulas: list[tuple[Area, list[str]]]  # one a row
    arrays: list[tuple[Area, str]]
    unstyle: list[Area]  # the cells whose style changes or goes; the rest keep the user's formats
    resized: list[Area]  # the new extent of the results that can grow
    styles: list[tuple[Area, dict[str, Any]]]
    chart_ranges: list[Area]  # a series that starts where one of these does takes its size
    our_fills: list[str]  # "#RRGGBB"; a cell with any other fill keeps it
    our_colours: list[str]  # the same for the colour of text
    font: str
    message: str


def make_patch(book: Book, current: Snapshot, renewed: Collection[str] = ()) -> Patch:
    """It leaves out the `renewed` sheets, which the caller writes whole."""
    place = Placement(book, current, renewed)
    for error in place.damage.values():
        raise error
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
        message=_message(book.summary, [*moved_rows(book, current, place), *book.checks]),
    )
    for name in place.old:
        _add_result(patch, name, book, current, place)
    for name, described in book.names.items():
        if place.result_at(described) in place.old and name not in place.taken:
            area, now = place.area(described), current.area(name)
            if now is None or (now != area and name not in book.figures):
                patch["names"][name] = area
    for sheet in book.sheets:
        for _, chart in sheet.charts:
            patch["chart_ranges"] += [place.area(c.area) for s in chart.series for c in (s.x, s.y)]
        has_plain_title = current.value("xlrisk_format") == 1 and sheet.name not in renewed
        if has_plain_title and sheet.sign and (title := place.title(sheet, current)):
            patch["clear"].append(title)
            patch["formulas"].append((title, [f"={sheet.sign.formula}"]))
    return patch


def moved_rows(book: Book, current: Snapshot, place: Placement) -> list[str]:
    """A warning if a table or its total moves, as it can in a workbook of an older format."""
    if book.format == FORMAT:
        return []
    totals = [
        place.area(block.area._replace(top=block.area.bottom))
        for name in place.old
        for block in book.results[name]
        if block.rows[-1][0] == "Total"
    ]
    tables = {
        name: place.area(area)
        for name, area in book.names.items()
        if place.result_at(area) in place.old and name not in {*place.taken, *book.figures}
    }
    sheets = {at.sheet for at in totals if current.cell(*at[:3]) != "Total"}
    sheets |= {at.sheet for name, at in tables.items() if (current.area(name) or at)[:3] != at[:3]}
    warning = (
        f"Rows have moved on {some_of(sorted(sheets))}, so check your formulas that read cells "
        'there. "xlrisk rebuild --upgrade" gives this workbook rows that stay put.'
    )
    return [warning] if sheets else []


def _message(summary: str, checks: list[str]) -> str:
    """Excel's message box cuts a text at about 1,000 characters."""
    message = summary[:_MESSAGE_LENGTH]
    for check in checks:
        if len(message) + len(check) > _MESSAGE_LENGTH:
            return f"{message}\n\nThe first sheet lists more checks."
        message += f"\n\n• {check}"
    return message


def _add_result(patch: Patch, name: str, book: Book, current: Snapshot, place: Placement) -> None:
    blocks, old, new = book.results[name], place.old[name], place.area(book.names[name])
    both = old.around(new)
    cells = current.values(both)
    layout = Layout.of(blocks, book.names[name])
    if book.names[name].sheet == STAMP_SHEET:
        before = Layout.filling(old)
    else:
        before = place.layouts.get(name) or inferred(layout, old, cells)
    was, now = before.codes(cells.shape), layout.codes(cells.shape)
    filled = cells != None  # noqa: E711
    users = filled & (was == 0)
    for row, column in np.argwhere(users & (now != 0))[:1].tolist():
        cell = Area(both.sheet, both.top + row, both.left + column).address
        raise InputError(
            f"The new results need more room, and would overwrite {cell}. Move what is there to a "
            "sheet of your own."
        )
    patch["clear"] += before.blocks(old) if users.any() else [old]
    if name not in place.layouts:
        same = before is layout and _has_same_texts(blocks, book.names[name], cells)
        was = np.where((filled & same) | (was == 0), was, UNKNOWN_STYLE)
    # Merged cells and borders mark results that keep their size, and Rebuild cannot redo them.
    if not any(block.merged > 1 or block.styles[0][1].border for block in blocks):
        patch["unstyle"] += [area for area, _ in rectangles((was != now) * (was != 0), both)]
        patch["resized"] += layout.blocks(new) if users.any() else [new]
    elif name not in place.layouts:
        was = now
    styles = {code_of(style): asdict(style) for block in blocks for _, style in block.styles}
    patch["styles"] += [(at, styles[code]) for at, code in rectangles((was != now) * now, both)]
    for block in blocks:
        _add_block(patch, block, book.live, place)


def _has_same_texts(blocks: list[Block], extent: Area, cells: np.ndarray) -> bool:
    """If so, each cell has the role, and so the style, that it had."""
    for block in blocks:
        for row, line in enumerate(block.rows, block.area.top - extent.top):
            for column, value in enumerate(line, block.area.left - extent.left):
                seen = cells[row, column]
                if seen not in (None, value) and str in (type(seen), type(value)):
                    return False
    return True


def _add_block(patch: Patch, block: Block, live: bool, place: Placement) -> None:
    formula, area = block.formula_for(live), place.area(block.area)
    if formula is None:
        patch["values"].append((area, block.rows))
        return
    texts = [place.formula(text, block.area.sheet) for text in block.formula_texts(formula)]
    if block.is_array(formula):
        patch["arrays"].append((area, texts[0]))
    else:
        patch["formulas"].append((area, texts))
