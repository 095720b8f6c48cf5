"""The function tour, which is also the self-test of an install."""

from collections.abc import Collection
from dataclasses import replace
from itertools import groupby

import numpy as np

from xlrisk import data
from xlrisk.errors import collect_warnings
from xlrisk.functions.declaration import Example
from xlrisk.sheet.catalogue import FUNCTIONS, SheetFunction
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.tour_examples import STYLES, Named, arguments_of, ranges

_SPAN = 7
_COLOURS = {"pass": look.GOOD, "FAIL": look.BAD}
_LONG_TEXT = 26
_PAGE_POINTS = 1020  # what fits on a page at these column widths


def build(names: Collection[str] = FUNCTIONS) -> Book:
    toured = [function for name, function in FUNCTIONS.items() if name in names]
    book = Book("xlrisk function tour and self-test")
    start = book.sheet("Start", (2, 30, 9, 78, 3, 11))
    groups = {
        group: (book.sheet(group, (2, 25, 14, 14, 14, 14, 14, 14, 14)), list(functions))
        for group, functions in groupby(toured, lambda function: function.group)
    }
    named = _write_data(book.sheet("Data", (2, 13)), toured)
    verdicts = {}
    for group, (sheet, functions) in groups.items():
        sheet.title(group, "Each result is a live formula on the ranges of the Data sheet.")
        row = 4
        page_top = 0
        for function in functions:
            top = row
            with collect_warnings():
                verdicts[function.name], row = _write_example(sheet, top, function, named)
            if sum(sheet.heights.get(at, 15) for at in range(page_top, row)) > _PAGE_POINTS:
                sheet.page_breaks.append(page_top := top)
    _write_start(start, verdicts)
    return book


def _example_formula(function: SheetFunction, named: dict[str, Cells]) -> Formula:
    arguments = arguments_of(function.example)
    return f.addin(
        function.name, *(named[a.name] if isinstance(a, Named) else a for a in arguments)
    )


def _write_start(sheet: Sheet, verdicts: dict[str, Cells]) -> None:
    sheet.title(
        sheet.book.title, "A worked example of every function, checked against its expected value."
    )
    top = 9
    sheet.repeated_row = top
    sheet.headings(top, {"Function": look.TEXT, "Test": look.WORD, "What it gives": look.TEXT})
    results = []
    for row, (name, verdict) in enumerate(verdicts.items(), top + 1):
        sheet.put(row, 1, name, look.CODE.ruled)
        results.append(sheet.put(row, 2, verdict, look.WORD.ruled))
        sheet.paragraph(row, FUNCTIONS[name].summary, 1, look.TEXT.but(wrap=True).ruled, 3)
    tests = f.stacked(results).area
    sheet.highlight(tests, _COLOURS)
    passed = f'COUNTIF({tests.cells},"pass")'
    # RAND makes a host compute this on opening, so a stored "pass" cannot stand in for a real one.
    alive = "ISNUMBER(VAR_T5(0.1+0*RAND()))"
    good = f"All {len(results)} functions work on this computer."
    text = (
        f'IF(NOT({alive}),"Not working: this program cannot reach xlrisk.",IF({passed}={len(results)},'
        f'"{good}","Not all working: only "&{passed}&" of {len(results)} functions pass."))'
    )
    status = sheet.paragraph(4, Formula(text, good, addin=True), 3, look.HEADLINE, name="SelfTest")
    sheet.highlight(status.area, {"All": look.GOOD, "Not": look.BAD})
    steps = (
        "1.  Allow editing if you are asked. A preview only shows the values stored in the file, "
        "and tests nothing.",
        "2.  Recalculate everything: Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in Calc. Then read the "
        "line above.",
        '3.  If a test fails, run "xlrisk doctor" in a terminal, or select the failing formula '
        "and press Explain error.",
    )
    for row, step in enumerate(steps, 5):
        sheet.paragraph(row, step, 3, look.TEXT.but(wrap=True))


def _write_data(sheet: Sheet, toured: list[SheetFunction]) -> dict[str, Cells]:
    sheet.title(
        "Data",
        "The named ranges that the examples use. Change one, and its tests fail until you undo it.",
    )
    sheet.put(3, 1, f"Currency data: {data.ECB_CREDIT}", look.HINT)
    named, row = {}, 5
    used = [argument for function in toured for argument in arguments_of(function.example)]
    for name, entry in ranges().items():
        if Named(name) not in used:
            continue
        sheet.put(row, 1, name, look.CODE)
        sheet.put(row, 2, entry.description, look.SUBTITLE)
        side = look.DAY if entry.rows[0][0] == "Date" else look.TEXT
        named[name] = sheet.labelled(row + 1, entry.rows, entry.style, name, side)
        row = named[name].area.bottom + 2
    return named


def _write_example(
    sheet: Sheet, row: int, function: SheetFunction, named: dict[str, Cells]
) -> tuple[Cells, int]:
    """Gives the pass/fail cell, and the next free row."""
    example, top = function.example, row
    formula = _example_formula(function, named)
    sheet.heights[row] = 20
    sheet.put(row, 1, function.signature, look.HEADER.but(wrap=False), merged=_SPAN)
    sheet.paragraph(row + 1, " ".join(function.paragraphs), _SPAN + 1)
    sheet.put(row + 2, 1, f"={formula.text.replace(',', ', ')}", look.CODE)
    sheet.paragraph(row + 3, example.reading, _SPAN + 1, look.NOTE)
    if function.volatile:
        formula = Formula(f"ISTEXT(INDEX({formula},1,1))", True, addin=True)
    result, row = _write_table(sheet, row + 4, "Result", formula, example)
    expected, row = _write_table(sheet, row, "Expected", result.rows, example)
    check = _comparison(result, expected)
    verdict = sheet.put(top, _SPAN + 1, check, look.WORD.but(bold=True))
    sheet.highlight(verdict.area, _COLOURS)
    return verdict, row + 1


def _comparison(result: Cells, expected: Cells) -> Formula:
    """Texts must be the same, and each column of numbers the same to eight digits."""
    texts = sum(
        isinstance(cell, str | bool) and cell != "" for line in expected.rows for cell in line
    )
    tests = [
        f"COUNT({result})=COUNT({expected})",
        f'SUMPRODUCT(EXACT({result}&"",{expected}&"")*(LEN({expected})>0)*(1-ISNUMBER({expected})))={texts}',
    ]
    if isinstance(expected.value, bool):
        tests = [f"{result}={expected}"]
    for column in range(expected.area.columns):
        numeric = np.pad(~np.isnan(expected[:, column].numbers), 1)
        for first, stop in np.flatnonzero(np.diff(numeric)).reshape(-1, 2).tolist():
            ours, theirs = result[first:stop, column], expected[first:stop, column]
            tests.append(f"SUMXMY2({ours},{theirs})<=1E-16*SUMSQ({theirs})+1E-24")
    return Formula(f'IF(IFERROR(AND({",".join(tests)}),FALSE),"pass","FAIL")', "pass")


def _write_table(
    sheet: Sheet, row: int, title: str, content: object, example: Example
) -> tuple[Cells, int]:
    colour = look.INK if isinstance(content, Formula) else look.MUTED
    sheet.put(row, 1, title, look.TEXT.but(bold=True, colour=colour))
    cells = sheet.put(row + 1, 1, content, STYLES[example.shown].but(colour=colour))
    words = replace(look.TEXT, colour=colour)
    if cells.area.columns == 1:
        sheet.restyle(cells, STYLES[example.shown].but(colour=colour, align="left"))
    else:
        sheet.restyle(cells[:, 0], look.DAY.but(colour=colour) if example.dated else words)
    if any(isinstance(line[-1], str) and len(line[-1]) > _LONG_TEXT for line in cells.rows):
        sheet.restyle(cells[:, -1], words.but(size=9, indent=1))
    return cells, cells.area.bottom + 1
