"""Where a cell of a sheet that is being renewed lies in the fresh workbook."""

from collections.abc import Iterator, Mapping
from operator import eq
from typing import Any

from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import plain_cell
from xlrisk.templates.kit.snapshot import Snapshot


def successor(area: Area, old: Snapshot, new: Snapshot, ours: Mapping[str, Area]) -> Area | None:
    """None unless it is beyond doubt: one place under the same name has the same labels."""
    for name, then in sorted(ours.items(), key=lambda pair: pair[1].rows * pair[1].columns):
        now = new.area(name)
        if now is None or not then.starts(area) or not then.holds(area.bottom, area.right):
            continue
        if area == then:
            return now
        labels = list(_labels(old, area, then))
        lefts = {area.left + now.left - then.left, area.left + now.right - then.right}
        places = (
            Area(now.sheet, top, left, *area[3:])
            for top in range(now.top, now.bottom - area.rows + 2)
            for left in lefts
            if now.left <= left <= now.right - area.columns + 1
        )
        alike = [at for at in places if all(map(eq, labels, _labels(new, at, now)))]
        if len(alike) > 1:
            alike = [at for at in alike if _section(new, at, now) == _section(old, area, then)]
        if len(alike) == 1:
            return alike[0]
    # A range may also run from one named figure to another.
    named = {then: new.area(name) for name, then in ours.items()}
    first, last = (
        named.get(Area(area.sheet, *cell)) for cell in (area[1:3], (area.bottom, area.right))
    )
    moved = first and first._replace(rows=area.rows, columns=area.columns)
    return moved if moved and last == Area(moved.sheet, moved.bottom, moved.right) else None


def _section(book: Snapshot, area: Area, within: Area) -> Any:
    """The title over the cell's table."""
    row = area.top
    while row > within.top and book.cell(area.sheet, row - 1, within.left) is not None:
        row -= 1
    return book.cell(area.sheet, row, within.left)


def _labels(book: Snapshot, area: Area, within: Area) -> Iterator[Any]:
    """For its first and last cell: whether it is filled, what begins its row, and the nearest
    texts to its left and above."""
    for row, column in ((area.top, area.left), (area.bottom, area.right)):
        beside = [book.cell(area.sheet, row, at) for at in range(within.left, column + 1)]
        above = (book.cell(area.sheet, at, column) for at in range(row - 1, within.top - 1, -1))
        yield beside[-1] is None
        yield next((plain_cell(cell) for cell in beside if cell is not None), None)
        for cells in (reversed(beside[:-1]), above):
            yield next((cell for cell in cells if isinstance(cell, str)), None)
