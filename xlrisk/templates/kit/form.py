"""What the rebuildable templates share: settings, sheets to paste into, and a stamp."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlrisk._version import __version__
from xlrisk.errors import InputError
from xlrisk.inputs.cells import Rows
from xlrisk.inputs.dates import could_be_dates
from xlrisk.templates.kit import look
from xlrisk.templates.kit.areas import Area, sheet_prefix
from xlrisk.templates.kit.book import Book, Sheet, plain_cell
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.kit.look import Style
from xlrisk.templates.kit.snapshot import Snapshot

FORMAT = 1
SPAN = 5  # columns of the first sheet
STAMP_SHEET = "xlrisk"
_COLUMNS = 1023  # A to AMI
UP_TO_DATE = "Up to date: the results follow from the data and settings in this workbook."

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Setting:
    name: str  # of its cell
    label: str
    hint: str = ""
    default: Any = None
    style: Style = look.TEXT
    choices: Sequence[str] = ()
    live: bool = False  # formulas follow it without a Rebuild
    paths: Callable[[str], Iterable[str]] | None = None  # if its text names files: which

    def place(self, sheet: Sheet, row: int, value: Any, column: int, hint_span: int) -> Cells:
        sheet.heights[row] = 18
        sheet.put(row, 1, self.label)
        sheet.paragraph(row, self.hint, hint_span, _HINT, column + 1)
        allowed = {"validate": "list", "source": list(self.choices)} if self.choices else None
        return sheet.input(row, column, self.name, value, self.style, allowed)


_HINT = look.HINT.but(wrap=True, indent=1)

DATE_ORDER = Setting(
    "DateOrder",
    "Order of dates typed as text",
    'Only for dates such as 01/02/2024: "dmy" or "mdy".',
    choices=("dmy", "mdy"),
)


@dataclass(frozen=True)
class Filled:
    """What the user has put into a template."""

    settings: Mapping[str, Any]
    sheets: Mapping[str, Rows]
    live: bool = True
    folder: Path | None = None

    def but(self, **settings: Any) -> "Filled":
        return replace(self, settings={**self.settings, **settings})


@dataclass(frozen=True)
class Form:
    template: str
    settings: Sequence[Setting]
    sheets: Sequence[str]  # to paste into
    defaults: dict[str, Any] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "defaults", {s.name: s.default for s in self.settings})

    def read(self, snapshot: Snapshot) -> Filled:
        if snapshot.value("xlrisk_format") not in range(1, FORMAT + 1):
            raise InputError(
                f"This workbook was made by xlrisk {snapshot.value('xlrisk_version')}, which is "
                f"newer than the installed {__version__}. Upgrade xlrisk."
            )
        return Filled(
            {setting.name: snapshot.value(setting.name) for setting in self.settings},
            {name: snapshot.rows(name) for name in self.sheets},
            snapshot.value("xlrisk_edition") != "macro-free",
            snapshot.folder,
        )

    def paths(self, filled: Filled) -> list[str]:
        """Every file that the settings name, as typed."""
        return [
            path
            for setting in self.settings
            if setting.paths and filled.settings[setting.name] is not None
            for path in setting.paths(str(filled.settings[setting.name]))
        ]

    def stamp(self, book: Book, filled: Filled) -> Formula:
        """Record what the results were built from, and give a formula that notices a change."""
        sheet = book.sheet(STAMP_SHEET, (24,), hidden=True)
        marks = {
            "template": self.template,
            "format": FORMAT,
            "edition": "live" if filled.live else "macro-free",
        }
        for row, (key, value) in enumerate(marks.items()):
            sheet.put(row, 0, key)
            sheet.put(row, 1, value, name=f"xlrisk_{key}")
        tests = []
        with sheet.results("stamp"):
            sheet.put(3, 0, "version")
            sheet.put(3, 1, __version__, name="xlrisk_version")
            row = 4
            for setting in self.settings:
                if not setting.live:
                    sheet.put(row, 0, setting.name)
                    built = sheet.put(row, 1, filled.settings[setting.name])
                    tests.append(f'{setting.name}&""={built}&""')
                    row += 1
            for name in self.sheets:
                sums = _checksums(name, filled.sheets[name])
                stored = sheet.put(row, 0, [[name, *sums.values()]])
                tests += [
                    f"ABS({text}-{stored[0, at]})<=ABS({stored[0, at]})*1E-12+1E-9"
                    for at, text in enumerate(sums, 1)
                ]
                row += 1
        action = "press Rebuild" if filled.live else 'save, and run "xlrisk rebuild" on this file'
        stale = f"Out of date: the data or the settings have changed, so {action}.".replace(
            '"', '""'
        )
        return Formula(
            f'IF(IFERROR(AND({",".join(tests)}),FALSE),"{UP_TO_DATE}","{stale}")', UP_TO_DATE
        )


def show_top(
    sheet: Sheet,
    form: Form,
    filled: Filled,
    headline: Formula,
    sentences: Sequence[Formula],
    source: str,
) -> int:
    """The first sheet's result in words, and whether it is up to date. Gives the next free row."""
    body = look.PARAGRAPH.but(fill=look.PALE, indent=1, valign="center")
    with sheet.results("headline"):
        sheet.paragraph(4, headline, SPAN, look.HEADLINE, name="Headline")
        for row, sentence in enumerate(sentences, 5):
            sheet.paragraph(row, sentence, SPAN, body)
        row = 5 + len(sentences)
        sheet.paragraph(row, source, SPAN, look.NOTE)
    with sheet.results("status"):
        style = look.TEXT.but(bold=True, indent=1)
        status = sheet.paragraph(
            row + 1, form.stamp(sheet.book, filled), SPAN, style, name="Status"
        )
    # Rebuild cannot change heights, so each row has room for two lines.
    sheet.heights.update({4: 42, **dict.fromkeys(range(5, row + 1), 29), row + 1: 22})
    sheet.highlight(status.area, {"Up": look.GOOD, "Out": look.BAD})
    sheet.book.summary = " ".join(sentence.value for sentence in (headline, *sentences))
    return row + 3


def show_settings(
    sheet: Sheet,
    row: int,
    title: str,
    steps: Sequence[str],
    settings: Sequence[Setting],
    filled: Filled,
    guide: Mapping[str, str],
    with_report: bool = False,
) -> None:
    """The rest of the first sheet: what to do, the buttons, the settings, a guide and the checks."""
    book = sheet.book
    last = (
        "Check the yellow cells, and press Rebuild. If it fails, it says why and changes nothing."
    )
    last += " Client report then writes a plain workbook to send." * with_report
    if not book.live:
        last = (
            'Check the yellow cells, save, and run "xlrisk rebuild" on this file in a terminal. '
            "It writes a new file."
        )
        last += ' "xlrisk validate" writes the client report.' * with_report
    sheet.section(row, title)
    for number, step in enumerate([*steps, last], 1):
        sheet.paragraph(row + number, f"{number}.  {step}", SPAN)
    row += len(steps) + 2
    sheet.heights[row] = 34 if book.live else 6
    for column, action in enumerate(("rebuild", "report")[: book.live * (1 + with_report)], 1):
        book.names[f"xlrisk_button_{action}"] = place = Area(sheet.name, row, column)
        sheet.buttons.append((place, action))
    for setting in settings:
        row += 1
        setting.place(sheet, row, filled.settings[setting.name], 2, SPAN - 2)
    sheet.section(row + 2, "The other sheets")
    row = sheet.put(row + 3, 1, [list(entry) for entry in guide.items()]).area.bottom + 2
    sheet.section(row, "Checks")
    with sheet.results("checks"):
        sheet.lines(row + 1, book.checks or ["Nothing in the data looks wrong."], SPAN)


def paste_sheet(
    book: Book, name: str, rows: Rows, style: Style, first_width: float = 12, width: float = 11
) -> Sheet:
    """A sheet that holds the user's table from A1 and nothing else, so that any paste fits."""
    sheet = book.sheet(
        name, (first_width, width), is_input=True, frozen=(1, 1), repeated_row=0, landscape=True
    )
    length = max(map(len, rows), default=0)
    if length:
        cells = sheet.put(0, 0, [[*row, *[None] * (length - len(row))] for row in rows], style)
        first = cells[:, 0].numbers
        dated = could_be_dates(first[~np.isnan(first)]) and np.nanmax(first) < 100_000
        sheet.restyle(cells[:, 0], look.DAY if dated else look.TEXT)
        sheet.restyle(cells[0], look.HEADER.but(align="right"))
        sheet.restyle(cells[0, 0], look.HEADER)
    return sheet


def frame_rows(frame: pd.DataFrame, corner: str = "Date") -> list[list[Any]]:
    body = zip(frame.index, frame.to_numpy().tolist(), strict=True)
    return [[corner, *frame.columns], *([plain_cell(c) for c in (key, *row)] for key, row in body)]


def _checksums(sheet: str, rows: Rows) -> dict[str, float]:
    """Formulas that change when a cell of the sheet is changed or moved, and their values now."""
    every = f"{sheet_prefix(sheet)}$A:$AMI"  # whole columns survive the deletion of rows
    width = min(max(map(len, rows), default=1), _COLUMNS)
    used = f"INDEX({every},1,1):INDEX({every},{len(rows) or 1},{width})"
    weights = f"MOD(ROW({used})*7+COLUMN({used})*3,11)"
    count, numbers, letters = 0, [], 0
    for row, line in enumerate(rows, 1):
        for column, cell in enumerate(map(plain_cell, line[:width]), 1):
            weight = (row * 7 + column * 3) % 11 + 1
            if type(cell) is float:
                count += 1
                numbers.append(cell * weight)
            elif isinstance(cell, str):
                letters += len(cell) * weight
    return {
        f"COUNT({every})": count,
        f"SUMPRODUCT({used},{weights}+1)": math.fsum(numbers),
        f"SUMPRODUCT(ISTEXT({used})*LEN({used})*({weights}+1))": letters,
    }
