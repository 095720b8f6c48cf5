"""The function tour, which is also the self-test of an install."""

from collections.abc import Collection
from itertools import combinations, groupby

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

_COLOURS = {"pass": look.GOOD, "FAIL": look.BAD}
_LONG_TEXT = 26
_COLUMNS = 8  # of an example, unless a result needs more
_NAME_WIDTH, _FIGURES_WIDTH = 27, 96
_PAGE_POINTS = 1000  # what fits on a page at these column widths
_TABLE_ROW_HEIGHT = 13.5
_SNUG = 1.2  # how many more characters fit on a line than `Sheet.characters` allows


def build(names: Collection[str] = FUNCTIONS) -> Book:
    toured = [function for name, function in FUNCTIONS.items() if name in names]
    book = Book("xlrisk function tour and self-test")
    start = book.sheet("Start", (2, 30, 9, 78, 3, 11))
    data_sheet = Sheet(book, "Data", (2, 13), prints=False)
    named = _write_data(data_sheet, toured)
    with collect_warnings():
        formulas = {function.name: _example_formula(function, named) for function in toured}
    verdicts: dict[str, Cells] = {}
    for functions in _by_sheet(toured):
        verdicts |= _write_sheet(book, functions, formulas)
    book.sheets.append(data_sheet)
    _write_start(start, verdicts)
    return book


def _by_sheet(toured: list[SheetFunction]) -> list[list[SheetFunction]]:
    """A sheet for each group. A lone function would leave a page empty, so it joins the last."""
    sheets: list[list[SheetFunction]] = []
    for _, members in groupby(toured, lambda function: function.group):
        functions = list(members)
        if sheets and len(functions) == 1:
            sheets[-1] += functions
        else:
            sheets.append(functions)
    return sheets


def _write_sheet(
    book: Book, functions: list[SheetFunction], formulas: dict[str, Formula]
) -> dict[str, Cells]:
    """Gives each function's pass/fail cell."""
    results = (formulas[function.name].value for function in functions if not function.volatile)
    columns = max([_COLUMNS, *(len(rows[0]) for rows in results if isinstance(rows, list))])
    widths = [_NAME_WIDTH, *[_FIGURES_WIDTH / (columns - 1)] * (columns - 1)]
    group = functions[0].group
    sheet = book.sheet(group, (2, *widths, 3, *widths))
    sheet.title(
        group,
        "Each result is a live formula on the Data sheet's ranges. The expected values lie to the "
        "right, off the printed page.",
    )
    verdicts, ends, row = {}, [], 4
    for function in functions:
        if function.group != group:
            sheet.section(row, group := function.group)
            row += 1
        formula = formulas[function.name]
        verdicts[function.name], row = _write_example(sheet, row, columns, function, formula)
        ends.append(row)
    sheet.printed = (row - 2, columns)
    sheet.page_breaks = _even_breaks(sheet, ends)
    return verdicts


def _even_breaks(sheet: Sheet, ends: list[int]) -> list[int]:
    """Between examples: as few pages as will hold them, and those as evenly filled as they can be."""
    depth = np.cumsum([0, *(sheet.heights.get(row, 15) for row in range(ends[-1]))])

    def pages(breaks: tuple[int, ...]) -> np.ndarray:
        return np.diff(depth[[0, *breaks, ends[-1]]])

    for count in range(len(ends)):
        ways = [way for way in combinations(ends[:-1], count) if pages(way).max() <= _PAGE_POINTS]
        if ways:
            return list(max(ways, key=lambda way: pages(way).min()))
    return []  # one example is longer than a page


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
    sheet: Sheet, row: int, columns: int, function: SheetFunction, formula: Formula
) -> tuple[Cells, int]:
    """Gives the pass/fail cell, and the next free row."""
    example, description = function.example, " ".join(function.paragraphs).replace("`", "")
    sheet.heights[row] = 20
    sheet.paragraph(row, function.signature, columns - 1, look.HEADER)
    sheet.paragraph(row + 1, description, columns, look.TEXT.but(wrap=True))
    sheet.paragraph(
        row + 2, f"={formula.text.replace(',', ', ')}", columns, look.CODE.but(wrap=True)
    )
    sheet.paragraph(row + 3, example.reading, columns, look.NOTE)
    if function.volatile:
        formula = Formula(f"ISTEXT(INDEX({formula},1,1))", True, addin=True)
    result = _write_table(sheet, row + 4, 1, columns, formula, example)
    sheet.put(row + 3, columns + 2, "Expected", look.TEXT.but(bold=True, colour=look.MUTED))
    expected = _write_table(sheet, row + 4, columns + 2, columns, result.rows, example)
    verdict = sheet.put(row, columns, _comparison(result, expected), look.WORD.but(bold=True))
    sheet.highlight(verdict.area, _COLOURS)
    return verdict, result.area.bottom + 2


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
    sheet: Sheet, top: int, left: int, columns: int, content: object, example: Example
) -> Cells:
    """Within so many columns, of which the last of the table may take all that are left."""
    style = STYLES[example.shown].but(
        colour=look.INK if isinstance(content, Formula) else look.MUTED
    )
    cells = sheet.put(top, left, content, style)
    last = cells.area.columns - 1
    has_notes = any(isinstance(line[-1], str) and len(line[-1]) > _LONG_TEXT for line in cells.rows)
    for row, line in enumerate(cells.rows):
        sheet.heights.setdefault(top + row, _TABLE_ROW_HEIGHT)
        for column, value in enumerate(line):
            own, span = style.but(align="right" if column else "left"), 1
            if has_notes and column == last:
                own, span = style.but(align="left", size=9, indent=1), columns - last
            if isinstance(value, str):
                if len(value) > _SNUG * sheet.characters(left + column, span, own):
                    own = own.but(wrap=True)
                    sheet.fit(top + row, value, sheet.characters(left + column, 1, own), own)
            elif example.dated and not column:
                own = own.but(number_format=look.DAY.number_format)
            elif example.shown in ("decimal", "counts") and value and round(value, 6) % 1 == 0:
                own = own.but(number_format="General")  # a count
            if own != style:
                sheet.restyle(cells[row, column], own)
    return cells
