"""Formulas that change when a pasted sheet does, each with the value that it has now.

Excel and Calc must both agree with that value, or fresh results would be called out of date.
"""

import math
import string
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from xlrisk.inputs.cells.grid import CellError, Rows
from xlrisk.templates.kit.areas import sheet_prefix
from xlrisk.templates.kit.book import plain_cell
from xlrisk.templates.kit.formulas import Formula

ALPHABET = string.digits + string.ascii_letters
_COLUMNS = 1023  # A to AMI
_MOST_SPELLED = 20_000  # cells
# Enough to tell USD from EUR, or Asset 01 from Asset 02. The padding is not in the alphabet.
_LETTERS: dict[str, Callable[[str], str]] = {
    'LEFT({}&"~")': lambda text: f"{text}~"[0],
    'MID({}&"~~",2,1)': lambda text: f"{text}~~"[1],
    'LEFT(RIGHT("~"&{},2))': lambda text: f"~~{text}"[-2],
    'RIGHT("~"&{})': lambda text: f"~{text}"[-1],
}


class Checksum(NamedTuple):
    formula: Formula
    tolerance: float = 0


class _Part:
    """A sheet's first rows. Each cell has a weight by its place, so that a move is noticed."""

    def __init__(self, sheet: str, rows: Rows) -> None:
        height, width = len(rows) or 1, min(max([1, *map(len, rows)]), _COLUMNS)
        self.size = height * width
        self.every = f"{sheet_prefix(sheet)}$A:$AMI"  # whole columns survive the deletion of rows
        self.used = f"INDEX({self.every},1,1):INDEX({self.every},{height},{width})"
        # Empty cells of the formula's own sheet count: Excel takes 255 characters in an array.
        across = f"$A$999:${xl_col_to_name(width - 1)}$999"
        self.weights = f"(MOD(ROW($Z$1:$Z${height})*7+COLUMN({across})*3,11)+1)"
        self.cells = [
            (cell if isinstance(cell, CellError) else plain_cell(cell), (row * 7 + at * 3) % 11 + 1)
            for row, line in enumerate(rows, 1)
            for at, cell in enumerate(line[:width], 1)
        ]
        self.texts = [
            (cell, weight) for cell, weight in self.cells if cell and isinstance(cell, str)
        ]

    def sum(self, term: str, value: Any, guarded: bool) -> Formula:
        """A guard against error cells needs an array formula, which is slower."""
        if guarded:
            return Formula(f"SUM(IFERROR({term},0)*{self.weights})", value, as_array=True)
        return Formula(f"SUMPRODUCT({term},{self.weights})", value)


def checksums(sheet: str, rows: Rows, alphabet: Formula) -> Iterator[Checksum]:
    part = _Part(sheet, rows)
    every, used = part.every, part.used
    outside = f'COUNT({every})-COUNT({used})+COUNTIF({every},"?*")-COUNTIF({used},"?*")'
    yield Checksum(Formula(outside, 0))

    # TRUE is a number in Calc and not in Excel, but TRUE*1 is 1 in both.
    awkward = any(isinstance(cell, bool | CellError) for cell, _ in part.cells)
    numbers = [cell * weight for cell, weight in part.cells if isinstance(cell, float | bool)]
    term = f"IF(ISTEXT({used}),0,{used}*1)" if awkward else used
    yield Checksum(part.sum(term, math.fsum(numbers), awkward), 1e-12 * sum(map(abs, numbers)))

    blanks = part.size - sum(cell not in (None, "") for cell, _ in part.cells)
    yield Checksum(Formula(f"COUNTBLANK({used})", blanks))

    # Every edit recalculates these, so a large table of numbers has only its headings read.
    headings = _Part(sheet, rows[:1])
    is_small = part.size <= _MOST_SPELLED
    worded = part if is_small or len(part.texts) > len(headings.texts) else headings
    # Excel counts an emoji as two characters and Calc as one; Calc drops a carriage return.
    unsure = sum(w * sum(c > "\uffff" or c == "\r" for c in text) for text, w in worded.texts)
    length = sum(len(text) * weight for text, weight in worded.texts)
    yield Checksum(worded.sum(f"ISTEXT({worded.used})*LEN({worded.used})", length, awkward), unsure)

    if len(rows) > 1 and not unsure:
        spelled = part if is_small else headings
        for letter, of_text in _LETTERS.items():
            value = sum((ALPHABET.find(of_text(text)) + 1) * w for text, w in spelled.texts)
            term = f"ISTEXT({spelled.used})*FIND({letter.format(spelled.used)},{alphabet})"
            yield Checksum(spelled.sum(term, value, guarded=True))
