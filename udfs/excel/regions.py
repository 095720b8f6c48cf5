"""Rectangles cut from one another, and the search for those that Excel says are all alike."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from xlrisk.templates.kit.areas import Area

MIXED = object()  # what a range has when its cells differ


def overlap(one: Area, other: Area) -> Area | None:
    if not one.meets(other):
        return None
    top, left = max(one.top, other.top), max(one.left, other.left)
    rows, columns = min(one.bottom, other.bottom) - top + 1, min(one.right, other.right) - left + 1
    return Area(one.sheet, top, left, rows, columns)


def without(areas: Iterable[Area], holes: Iterable[Area]) -> list[Area]:
    parts = list(areas)
    for hole in holes:
        parts = [part for area in parts for part in _around(area, hole)]
    return parts


def disjoint(areas: Iterable[Area]) -> list[Area]:
    """The same cells, each once."""
    parts: list[Area] = []
    for area in areas:
        parts += without([area], parts)
    return parts


def first_cell(area: Area) -> Area:
    return area._replace(rows=1, columns=1)


def runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The start and the length of each stretch of consecutive numbers."""
    found: list[tuple[int, int]] = []
    for number in sorted(numbers):
        if found and sum(found[-1]) == number:
            found[-1] = (found[-1][0], found[-1][1] + 1)
        else:
            found.append((number, 1))
    return found


def uniform_parts(area: Area, read: Callable[[Area], Any]) -> Iterator[tuple[Area, Any]]:
    """Each call to Excel is slow, so an area is halved only where it is mixed."""
    value = read(area)
    if value is not MIXED:
        yield area, value
    elif area != first_cell(area):  # one cell is mixed if parts of its text are
        by_column = area.columns > 1 and (area.rows == 1 or read(area._replace(rows=1)) is MIXED)
        for half in _halves(area, by_column):
            yield from uniform_parts(half, read)


def blocks_in(
    areas: Iterable[Area], may_hold: Callable[[Area], bool], block_at: Callable[[Area], Area]
) -> list[Area]:
    """The merged cells or the array formulas that meet these areas, each whole."""
    found, pending = [], list(areas)
    while pending:
        area = pending.pop()
        if not may_hold(area):
            continue
        if area == first_cell(area) or may_hold(first_cell(area)):
            found.append(block_at(first_cell(area)))
            pending = without([*pending, area], [found[-1], first_cell(area)])
        else:
            pending += _halves(area, area.columns > area.rows)
    return found


def _halves(area: Area, by_column: bool) -> list[Area]:
    half = {"columns": area.columns // 2} if by_column else {"rows": area.rows // 2}
    first = area._replace(**half)  # type: ignore[arg-type]
    return [first, *_around(area, first)]


def _around(area: Area, hole: Area) -> list[Area]:
    cut = overlap(area, hole)
    if cut is None:
        return [area]
    parts = (
        area._replace(rows=cut.top - area.top),
        area._replace(top=cut.bottom + 1, rows=area.bottom - cut.bottom),
        cut._replace(left=area.left, columns=cut.left - area.left),
        cut._replace(left=cut.right + 1, columns=area.right - cut.right),
    )
    return [part for part in parts if part.rows and part.columns]
