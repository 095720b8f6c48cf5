"""Which cells each result filled, and in what style.

The workbook records this, so that the next Rebuild can tell its own cells and formats from the
user's.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xlrisk.arrays import Ints
from xlrisk.errors import InputError
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import STAMP_SHEET, Block, Book
from xlrisk.templates.kit.look import Style
from xlrisk.templates.kit.snapshot import LAYOUT, Snapshot

UNKNOWN_STYLE = -1


@dataclass(frozen=True)
class Layout:
    """A part is top, left, rows and columns within the result, its style's code, and 1 if it is a
    whole block. A later part lies over an earlier one."""

    parts: list[tuple[int, ...]]

    @classmethod
    def of(cls, blocks: list[Block], extent: Area) -> "Layout":
        return cls(
            [
                (at.top - extent.top, at.left - extent.left, *at[3:], code_of(style), int(not nth))
                for block in blocks
                for nth, (at, style) in enumerate(block.styles)
            ]
        )

    @classmethod
    def filling(cls, extent: Area) -> "Layout":
        return cls([(0, 0, extent.rows, extent.columns, UNKNOWN_STYLE, 1)])

    @property
    def text(self) -> str:
        return "; ".join(" ".join(map(str, part)) for part in self.parts)

    @property
    def shape(self) -> tuple[int, int]:
        return max(p[0] + p[2] for p in self.parts), max(p[1] + p[3] for p in self.parts)

    def codes(self, shape: tuple[int, int]) -> Ints:
        """Each cell's style; 0 in the gaps between blocks."""
        grid = np.zeros(shape, dtype=int)
        for top, left, rows, columns, code, _ in self.parts:
            grid[top : top + rows, left : left + columns] = code
        return grid

    def blocks(self, at: Area) -> list[Area]:
        return [
            Area(at.sheet, at.top + top, at.left + left, rows, columns)
            for top, left, rows, columns, _, is_block in self.parts
            if is_block
        ]


def code_of(style: Style) -> int:
    return zlib.crc32(repr(style).encode()) % 9_999_991 + 1


def of_book(book: Book) -> dict[str, Layout]:
    return {
        name: Layout.of(blocks, book.names[name])
        for name, blocks in book.results.items()
        if book.names[name].sheet != STAMP_SHEET
    }


def recorded(current: Snapshot) -> dict[str, Layout]:
    """Empty for a workbook of format 1, until its first Rebuild."""
    at = current.area(LAYOUT)
    found = {}
    for row in range(at.top, at.bottom + 1) if at else ():
        assert at is not None
        name, text = (current.cell(at.sheet, row, at.left + side) for side in (0, 1))
        parts = [part.split() for part in str(text).split(";")]
        if all(len(part) == 6 and all(map(str.isdecimal, part)) for part in parts):
            found[name] = Layout([tuple(map(int, part)) for part in parts])
    return found


def inferred(new: Layout, old: Area, cells: np.ndarray) -> Layout:
    """Without a record: the new layout if the cells bear it out, or else all of the old extent.

    What a table leaves in the new layout's gaps has numbers, and continues a column. A line that
    has nothing above or below it is the user's.
    """
    from scipy import ndimage

    filled = np.zeros(cells.shape, dtype=bool)
    filled[: old.rows, : old.columns] = cells[: old.rows, : old.columns] != None  # noqa: E711
    padded = np.pad(filled, ((1, 1), (0, 0)))
    padded[:, 0] = True  # a table's title stands there, over a corner that may be blank
    groups, _ = ndimage.label(filled & (new.codes(cells.shape) == 0))
    stacked = np.isin(groups, groups[padded[:-2] | padded[2:]]) & (groups > 0)
    if new.shape == old[3:] and all(isinstance(cell, str) for cell in cells[stacked]):
        return new
    for row, column in np.argwhere((groups > 0) & ~stacked)[:1].tolist():
        cell = Area(old.sheet, old.top + row, old.left + column)
        raise InputError(
            f"The results around {cell.address} are changing size, and it would be cleared with "
            "them. Move what is there to a sheet of your own."
        )
    return Layout.filling(old)


def rectangles(grid: Ints, at: Area) -> Iterator[tuple[Area, int]]:
    """The cells that are not 0, as rectangles of one value. The grid starts where `at` does."""
    padded = np.pad(grid, 1)
    begun: dict[tuple[int, int, int], int] = {}  # the top of each run: start, stop, value
    for row in np.flatnonzero((padded[1:] != padded[:-1]).any(axis=1)).tolist():
        line = padded[row + 1]
        edges = np.flatnonzero(line[1:] != line[:-1]).tolist()
        runs = [(a, b, int(line[b])) for a, b in pairwise(edges) if line[b]]
        for (start, stop, value), top in begun.items():
            if (start, stop, value) not in runs:
                yield Area(at.sheet, at.top + top, at.left + start, row - top, stop - start), value
        begun = {run: begun.get(run, row) for run in runs}
