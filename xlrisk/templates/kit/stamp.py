"""The hidden sheet that records what the results were built from, and the signs that it drives."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from xlrisk._version import __version__
from xlrisk.inputs.cells.grid import Rows
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import layout, look
from xlrisk.templates.kit.book import STALE, STAMP_SHEET, Book, Sheet
from xlrisk.templates.kit.checksums import ALPHABET, checksums
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.kit.snapshot import LAYOUT

UP_TO_DATE = "Up to date: the results follow from the data and settings in this workbook."
_SETTINGS_A_FORMULA = 30  # a formula may have 8,192 characters


def write(
    book: Book, template: str, settings: Mapping[str, Any], sheets: Mapping[str, Rows]
) -> Formula:
    """Gives a sentence that says whether the settings and sheets are still as given here."""
    sheet = book.sheet(STAMP_SHEET, (24,), hidden=True)
    edition = "live" if book.live else "macro-free"
    marks = {"template": template, "format": book.format, "edition": edition}
    for row, (key, value) in enumerate(marks.items()):
        sheet.put(row, 0, key)
        sheet.put(row, 1, value, name=f"xlrisk_{key}")
    with sheet.results("stamp"):
        sheet.put(3, 0, "version")
        sheet.put(3, 1, __version__, name="xlrisk_version")
        alphabet = sheet.put(3, 2, ALPHABET)
        built = sheet.put(4, 0, [list(pair) for pair in settings.items()])
        tests = (_is_as_built(name, built[row, 1]) for row, name in enumerate(settings))
        groups = iter(lambda: ",".join(islice(tests, _SETTINGS_A_FORMULA)), "")
        checks = [("settings", Formula(f"--AND({group})", 1), 0.0) for group in groups]
        for name, rows in sheets.items():
            checks += [(name, *checksum) for checksum in checksums(name, rows, alphabet)]
        top = built.area.bottom + 1
        then = sheet.put(top, 0, [[name, test.value, slack] for name, test, slack in checks])
        now = f.stacked([sheet.put(row, 3, check[1]) for row, check in enumerate(checks, top)])
    action = "press Rebuild" if book.live else 'save, and run "xlrisk rebuild" on this file'
    stale = f.literal(f"{STALE}the data or the settings have changed, so {action}.")
    changes = f"SUMPRODUCT(--(ABS({now}-{then[:, 1]})>{then[:, 2]}))"
    return Formula(f'IF(IFERROR({changes}=0,FALSE),"{UP_TO_DATE}",{stale})', UP_TO_DATE)


def finish(book: Book) -> Book:
    """The last step of every build, once all results are placed."""
    for sheet in book.sheets[1:]:  # the first has the sentence itself
        if sheet.name != STAMP_SHEET and any(block.rebuilt for block in sheet.blocks):
            _sign_title(sheet)
    (sheet,) = (sheet for sheet in book.sheets if sheet.name == STAMP_SHEET)
    recorded = [[name, found.text] for name, found in layout.of_book(book).items()]
    with sheet.results("stamp"):
        sheet.put(3, 5, recorded, name=LAYOUT)
    return book


def _is_as_built(name: str, built: Cells) -> str:
    same_number = f"AND({name}+0={built}+0,ISBLANK({name})=ISBLANK({built}))"
    return f"IF(ISTEXT({name}),EXACT(TRIM({name}),TRIM({built})),{same_number})"


def _sign_title(sheet: Sheet) -> None:
    title = next(block for block in sheet.blocks if block.styles[0][1] is look.TITLE)
    words = sheet.title_text
    fresh = ",".join(['LEFT(Status,2)="Up"', *sheet.holds_while])
    title.formula = Formula(
        f'IF(IFERROR(AND({fresh}),FALSE),"","{STALE}")&{f.literal(words)}', words
    )
    sheet.sign = title
    sheet.highlight(title.area, {STALE: {"font_color": look.RED}})
