"""What the rebuildable templates share: settings, sheets to paste into, and a stamp."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlrisk._version import __version__
from xlrisk.errors import InputError
from xlrisk.inputs.cells.dates import EPOCH, could_be_dates
from xlrisk.inputs.cells.grid import Rows
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look, stamp
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import FORMAT, Book, Sheet, plain_cell
from xlrisk.templates.kit.formulas import Cells, Formula, literal
from xlrisk.templates.kit.look import Style
from xlrisk.templates.kit.snapshot import Snapshot

SPAN = 5  # columns of the first sheet
UP_TO_DATE = stamp.UP_TO_DATE
# What the first sheet says of each report: with buttons, and without.
_REPORTS = {
    "report": (
        "Client report writes the tests of the model as a plain workbook to send.",
        '"xlrisk validate" writes the tests of the model as a report to send.',
    ),
    "risk": (
        "Risk report does so for the portfolio's risk.",
        '"xlrisk report" does so for the portfolio\'s risk.',
    ),
}

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Setting:
    name: str  # of its cell
    label: str
    hint: str = ""
    default: Any = None
    style: Style = look.TEXT
    choices: Sequence[str] = ()
    live: bool = False  # a change needs no Rebuild
    by_addin: bool = False  # that is so only where xlrisk's formulas are
    since: int = 1  # the first format to have it; an older workbook takes the default
    paths: Callable[[str], Iterable[str]] | None = None  # if its text names files: which

    def place(self, sheet: Sheet, row: int, value: Any, column: int, hint_span: int) -> Cells:
        if self.since > sheet.book.format:
            return Cells(literal("" if value is None else value).text, value)
        sheet.heights[row] = 18
        sheet.put(row, column - 1, self.label)
        sheet.paragraph(row, self.hint, hint_span, _HINT, column + 1)
        allowed = {"validate": "list", "source": list(self.choices)} if self.choices else None
        return sheet.input(row, column, self.name, value, self.style, allowed)

    def read(self, snapshot: Snapshot) -> Any:
        return snapshot.value(self.name)

    def by_cell(self, value: Any) -> dict[str, Any]:
        """What a formula calls each of its cells, and the value there."""
        return {self.name: value}


@dataclass(frozen=True)
class TypedTable(Setting):
    """A few rows to type into, beside the formulas that follow them. Its value has the headings too."""

    styles: Sequence[Style] = ()

    @classmethod
    def of(
        cls, name: str, columns: Mapping[str, Style], rows: int, start: Rows = (), since: int = 1
    ) -> "TypedTable":
        lines = [list(columns), *start, *[()] * (rows - len(start))]
        cells = [[*line, *[None] * (len(columns) - len(line))] for line in lines]
        styles = list(columns.values())
        return cls(name, name, default=cells, live=True, by_addin=True, since=since, styles=styles)

    def lay(self, sheet: Sheet, row: int, value: Rows) -> Cells:
        cells = sheet.put(row, 1, value, look.HEADER.but(align="right"), self.name)
        sheet.restyle(cells[0, 0], look.HEADER)
        for column, style in enumerate(self.styles[: cells.area.columns]):
            sheet.restyle(cells[1:, column], style.as_input.but(align=style.align))
        return cells

    def read(self, snapshot: Snapshot) -> Rows:
        snapshot.value(self.name)  # which refuses a deleted name
        at = snapshot.area(self.name)
        assert at is not None
        rows, columns = range(at.top, at.bottom + 1), range(at.left, at.right + 1)
        return [[snapshot.cell(at.sheet, row, column) for column in columns] for row in rows]

    def by_cell(self, value: Rows) -> dict[str, Any]:
        return {
            f"INDEX({self.name},{row},{column})": cell
            for row, line in enumerate(value, 1)
            for column, cell in enumerate(line, 1)
        }


_HINT = look.HINT.but(wrap=True, indent=1)

DATE_ORDER = Setting(
    "DateOrder",
    "Order of dates typed as text",
    'Only for dates such as 01/02/2024: "dmy" or "mdy".',
    choices=("dmy", "mdy"),
)


@dataclass(frozen=True)
class Paste:
    """A sheet for the user's table."""

    name: str
    headings: Sequence[str] = ()  # shown while it is empty
    style: Style = look.number("General")  # noqa: RUF009
    since: int = 1  # the first format to have it; in an older workbook it counts as empty


@dataclass(frozen=True)
class Filled:
    """What the user has put into a template."""

    settings: Mapping[str, Any]
    sheets: Mapping[str, Rows]
    live: bool = True
    folder: Path | None = None
    format: int = FORMAT
    has_functions: bool = True  # false where xlrisk's formulas will be written as values
    kept: Mapping[str, Rows] = field(default_factory=dict)  # the last results, by name

    def new_book(self, title: str) -> Book:
        return Book(title, self.live, format=self.format)

    def but(self, **settings: Any) -> "Filled":
        return replace(self, settings={**self.settings, **settings})


@dataclass(frozen=True)
class Form:
    template: str
    settings: Sequence[Setting]
    pastes: Sequence[Paste]
    kept: Sequence[str] = ()  # the names of results that the next Rebuild builds on

    @property
    def defaults(self) -> dict[str, Any]:
        return {setting.name: setting.default for setting in self.settings}

    @property
    def sheets(self) -> list[str]:
        return [paste.name for paste in self.pastes]

    def filled(self, settings: Mapping[str, Any], sheets: Mapping[str, Rows]) -> Filled:
        """What is not given takes its default, or its headings."""
        empty = {paste.name: [list(paste.headings)] for paste in self.pastes}
        return Filled({**self.defaults, **settings}, {**empty, **sheets})

    def read(self, snapshot: Snapshot) -> Filled:
        """What came after the workbook's format is not looked for: a cell or a sheet of that name
        is the user's own. Anything else that is missing was deleted, which is an error."""
        stored = snapshot.value("xlrisk_format")
        if stored not in range(1, FORMAT + 1):
            raise InputError(
                f"This workbook was made by xlrisk {snapshot.value('xlrisk_version')}, which is "
                f"newer than the installed {__version__}. Upgrade xlrisk."
            )
        if snapshot.epoch != EPOCH:
            raise InputError(
                f"This workbook was switched to the {snapshot.epoch.year} date system, which shifts "
                "every date that it came with. Switch it back (in Excel: File, Options, Advanced; "
                "in Calc: Tools, Options, Calc, Calculate), and enter again any dates added since."
            )
        filled = self.filled(
            {s.name: s.read(snapshot) for s in self.settings if s.since <= stored},
            {p.name: snapshot.rows(p.name) for p in self.pastes if p.since <= stored},
        )
        live = snapshot.value("xlrisk_edition") != "macro-free"
        areas = {name: snapshot.area(name) for name in self.kept if stored > 1}
        kept = {name: snapshot.values(area).tolist() for name, area in areas.items() if area}
        return replace(filled, live=live, folder=snapshot.folder, format=int(stored), kept=kept)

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
        has_addin = filled.live and filled.has_functions
        settings = {
            cell: value
            for s in self.settings
            if s.since <= book.format and (not s.live or (s.by_addin and not has_addin))
            for cell, value in s.by_cell(filled.settings[s.name]).items()
        }
        sheets = {p.name: filled.sheets[p.name] for p in self.pastes if p.since <= book.format}
        return stamp.write(book, self.template, settings, sheets)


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
    reports: Sequence[str] = (),
    buttons_row: int | None = None,
) -> None:
    """The rest of the first sheet: what to do, the buttons, the settings, a guide and the checks.

    `reports` are the keys in BUTTONS of those that it offers.
    """
    book = sheet.book
    last = (
        "Check the yellow cells, and press Rebuild. If it fails, it says why and changes nothing."
    )
    if not book.live:
        last = (
            'Check the yellow cells, save, and run "xlrisk rebuild" on this file in a terminal. '
            "It writes a new file."
        )
    last = " ".join([last, *(_REPORTS[action][not book.live] for action in reports)])
    last += " The xlrisk menu has PDF too." * bool(reports and book.live)
    sheet.section(row, title)
    for number, step in enumerate([*steps, last], 1):
        sheet.paragraph(row + number, f"{number}.  {step}", SPAN)
    row += len(steps) + 2
    buttons_row = buttons_row or row
    sheet.heights.update({row: 6, buttons_row: 34 if book.live else 6})
    for column, action in enumerate(("rebuild", *reports) * book.live, 1):
        book.names[f"xlrisk_button_{action}"] = place = Area(sheet.name, buttons_row, column)
        sheet.buttons.append((place, action))
    for setting in settings:
        row += 1
        setting.place(sheet, row, filled.settings[setting.name], 2, SPAN - 2)
    sheet.section(row + 2, "The other sheets")
    names = {other.name for other in book.sheets}
    for at, (name, about) in enumerate(guide.items(), row + 3):
        link = f.link(Area(name, 0, 0).address, name)
        sheet.put(at, 1, *((link, look.CODE) if name in names else (name, look.TEXT)))
        sheet.put(at, 2, about)
    row += len(guide) + 4
    sheet.section(row, "Checks")
    with sheet.results("checks"):
        sheet.lines(row + 1, book.checks or ["Nothing in the data looks wrong."], SPAN)


def paste_sheet(
    book: Book, paste: Paste, filled: Filled, first_width: float = 12, width: float = 11
) -> Sheet:
    """A sheet that holds the user's table from A1 and nothing else, so that any paste fits."""
    sheet = book.sheet(
        paste.name,
        (first_width, width),
        is_input=True,
        frozen=(1, 1),
        prints=False,
        landscape=True,
        since=paste.since,
    )
    rows, style = filled.sheets[paste.name], paste.style
    length = max(map(len, rows), default=0)
    if length:
        cells = sheet.put(0, 0, [[*row, *[None] * (length - len(row))] for row in rows], style)
        first = cells[:, 0].numbers
        dated = could_be_dates(first[~np.isnan(first)]) and np.nanmax(first) < 100_000
        sheet.restyle(cells[:, 0], look.DAY if dated else look.TEXT)
        sheet.restyle(cells[0], look.HEADER.but(align="right"))
        sheet.restyle(cells[0, 0], look.HEADER.but(wrap=False))
    return sheet


def is_sample(table: pd.DataFrame, sample: pd.DataFrame) -> bool:
    """Whether the pasted numbers are still the sample's, whose source must then be credited."""
    return table.shape == sample.shape and np.allclose(table, sample, rtol=1e-9, atol=0)


def frame_rows(frame: pd.DataFrame, corner: str = "Date") -> list[list[Any]]:
    body = zip(frame.index, frame.to_numpy().tolist(), strict=True)
    return [[corner, *frame.columns], *([plain_cell(c) for c in (key, *row)] for key, row in body)]
