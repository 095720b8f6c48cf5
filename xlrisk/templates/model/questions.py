"""The first sheet's line for each of the morning's questions: a link to its sheet, and its answer."""

from collections.abc import Sequence
from typing import NamedTuple

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.form import SPAN
from xlrisk.templates.kit.formulas import Formula


class Question(NamedTuple):
    text: str
    target: str  # a name in the workbook, which follows a sheet that is renamed
    answer: Formula | str  # up to two lines


def write(sheet: Sheet, row: int, questions: Sequence[Question]) -> int:
    """Gives the next free row."""
    if not questions:
        return row
    sheet.section(row, "The morning's questions")
    with sheet.results("questions"):
        for at, (text, target, answer) in enumerate(questions, row + 1):
            sheet.put(at, 1, f.native("HYPERLINK", f"#{target}", text, value=text), look.CODE.ruled)
            sheet.put(at, 2, answer, look.TEXT.but(wrap=True).ruled, merged=SPAN - 1)
            sheet.heights[at] = 30
    return row + len(questions) + 2
