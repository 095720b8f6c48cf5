"""A workbook described without a file or a host: blocks of cells, names, and charts."""

import datetime as dt
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.inputs.cells.dates import EPOCH
from xlrisk.templates.kit import look
from xlrisk.templates.kit.areas import Area, sheet_prefix
from xlrisk.templates.kit.charts import Chart
from xlrisk.templates.kit.formulas import Cells, Formula, texts_by_row
from xlrisk.templates.kit.look import Style

FORMAT = 2  # of the workbooks that are written now
STALE = "Out of date: "
STAMP_SHEET = "xlrisk"
RESULTS_PREFIX = "xlrisk_results_"
LINE_HEIGHT = 1.36  # points of row height for each point of font size
_ABSENT = "\1"  # marks a reference to cells that the workbook's format lacks
Column = tuple[str, Any, Style]  # heading, content, style


@dataclass
class Block:
    area: Area
    rows: list[list[Any]]
    styles: list[tuple[Area, Style]]  # a later one lies over an earlier one
    formula: Formula | None = None
    merged: int = 1  # columns that its one cell spans
    rebuilt: bool = False

    def formula_for(self, live: bool) -> Formula | None:
        """Without the add-in (`live` false), a formula that needs it gives way to its value."""
        if self.formula is None or live or not self.formula.addin:
            return self.formula
        return self.formula.native

    def formula_texts(self, formula: Formula) -> list[str]:
        """One for an array formula, otherwise one a row."""
        own_sheet = sheet_prefix(self.area.sheet)
        count = 1 if self.is_array(formula) else self.area.rows
        pieces = formula.text.split('"')
        pieces[::2] = [piece.replace(own_sheet, "") for piece in pieces[::2]]
        return texts_by_row("=" + '"'.join(pieces), count)

    def is_array(self, formula: Formula) -> bool:
        return formula.as_array or isinstance(formula.value, list)


@dataclass
class Sheet:
    """Column A is a margin, unless `widths` says otherwise; the last width goes on to the right."""

    book: "Book"
    name: str
    widths: Sequence[float]
    landscape: bool = False
    hidden: bool = False
    one_page: bool = False
    is_input: bool = False
    tab: str | None = None  # its colour, if it is not for input
    frozen: tuple[int, int] | None = None
    repeated_row: int | None = None
    printed: tuple[int, int] | None = None  # the last row and column, if not all
    prints: bool = True  # false leaves it out of the workbook's printout
    buttons: list[tuple[Area, str]] = field(default_factory=list)  # a place, and a key of BUTTONS
    blocks: list[Block] = field(default_factory=list)
    heights: dict[int, float] = field(default_factory=dict)
    page_breaks: list[int] = field(default_factory=list)
    charts: list[tuple[Area, Chart]] = field(default_factory=list)
    validations: list[tuple[Area, dict[str, Any]]] = field(default_factory=list)
    highlights: list[tuple[Area, str, dict[str, str]]] = field(default_factory=list)
    since: int = 1  # the first format to have it
    title_text: str = ""
    sign: Block | None = None  # the title, if it says when the sheet is out of date
    holds_while: list[str] = field(default_factory=list)  # further conditions for that sign
    _results: str | None = None

    @contextmanager
    def results(self, key: str, since: int = 1) -> Iterator[None]:
        """Rebuild rewrites what is placed inside. It may grow down and right."""
        own, self._results = self.since, RESULTS_PREFIX + key
        self.since = max(own, since)
        yield
        self.since, self._results = own, None

    def put(
        self,
        row: int,
        column: int,
        content: Any,
        style: Style = look.TEXT,
        name: str | None = None,
        merged: int = 1,
    ) -> Cells:
        """Place a value, a column, a list of rows or a formula, and give a reference to it."""
        formula = content if isinstance(content, Formula) else None
        rows = _as_rows(content if formula is None else formula.value)
        area = Area(self.name, row, column, len(rows), len(rows[0]))
        whole = area._replace(columns=max(area.columns, merged))
        if formula and _ABSENT in formula.text:
            formula = None
        if self.since > self.book.format:
            return Cells.at(area._replace(sheet=_ABSENT), rows)
        self.blocks.append(
            Block(area, rows, [(whole, style)], formula, merged, bool(self._results))
        )
        if self._results:
            self.book.results.setdefault(self._results, []).append(self.blocks[-1])
            self.book.names[self._results] = whole.around(self.book.names.get(self._results, whole))
        if name:
            self.book.names[name] = area
        return Cells.at(area, rows, name)

    def restyle(self, cells: Cells, style: Style) -> None:
        """Give part of the last block another style."""
        if cells.area.sheet != _ABSENT:
            self.blocks[-1].styles.append((cells.area, style))

    def title(self, title: str, subtitle: str) -> None:
        self.heights.update({0: 8, 1: 28})
        self.title_text = title
        self.put(1, 1, title, look.TITLE)
        if subtitle:
            self.put(2, 1, subtitle, look.SUBTITLE)

    def section(self, row: int, text: str, column: int = 1) -> None:
        self.heights[row] = 22
        self.put(row, column, text, look.SECTION)

    def paragraph(
        self,
        row: int,
        content: str | Formula,
        span: int,
        style: Style = look.PARAGRAPH,
        column: int = 1,
        name: str | None = None,
    ) -> Cells:
        """Text across several columns, in a row made tall enough for it."""
        text = content.value if isinstance(content, Formula) else content
        self.fit(row, str(text), self.characters(column, span, style), style)
        return self.put(row, column, content, style, name, merged=span)

    def fit(self, row: int, text: str, characters: int, style: Style) -> None:
        lines = max(len(textwrap.wrap(text, characters)), 1)
        height = lines * style.size * LINE_HEIGHT + (10 if style.fill == look.PALE else 4)
        self.heights[row] = max(self.heights.get(row, 0), height)

    def lines(self, row: int, texts: Sequence[str], span: int, style: Style = look.TEXT) -> None:
        """Notes of any number and length, a line a row, since Rebuild cannot merge or resize."""
        width = self.characters(1, span, style)
        wrapped = (
            textwrap.wrap(text, width, initial_indent="•  ", subsequent_indent="    ")
            for text in texts
        )
        self.put(row, 1, [line for lines in wrapped for line in lines], style)

    def table(self, row: int, columns: Sequence[Column], left: int = 1) -> list[Cells]:
        return [
            self.column(row, left + offset, heading, content, style)
            for offset, (heading, content, style) in enumerate(columns)
        ]

    def column(
        self,
        row: int,
        column: int,
        heading: str,
        content: Any,
        style: Style,
        name: str | None = None,
    ) -> Cells:
        self.heading(row, column, heading, style)
        return self.put(row + 1, column, content, style, name)

    def headings(self, row: int, styles: Mapping[str, Style]) -> None:
        """For a table that is written row by row: each heading, and the style of its column."""
        for column, (text, style) in enumerate(styles.items(), 1):
            self.heading(row, column, text, style)

    def heading(self, row: int, column: int, text: str, over: Style, merged: int = 1) -> None:
        self.fit(row, text, self.characters(column, merged, look.HEADER), look.HEADER)
        self.put(row, column, text, look.HEADER.but(align=over.align), merged=merged)

    def labelled(
        self, row: int, content: Any, style: Style, name: str | None = None, side: Style = look.TEXT
    ) -> Cells:
        """A table whose first row holds names and whose first column holds names or dates."""
        cells = self.put(row, 1, content, style, name)
        self.restyle(cells[:, 0], side)
        self.restyle(cells[0], look.HEADER.but(align="right", wrap=False))
        self.restyle(cells[0, 0], look.HEADER)
        return cells

    def input(
        self,
        row: int,
        column: int,
        name: str,
        value: Any,
        style: Style = look.TEXT,
        allowed: dict[str, Any] | None = None,
    ) -> Cells:
        cells = self.put(row, column, value, style.as_input, name)
        if allowed:
            self.validations.append((cells.area, allowed))
        return cells

    def chart(self, row: int, column: int, rows: int, columns: int, chart: Chart) -> None:
        self.charts.append((Area(self.name, row, column, rows, columns), chart))

    def highlight(self, area: Area, colours: dict[str, dict[str, str]]) -> None:
        """Colour each cell whose text begins with one of the keys."""
        self.highlights += [(area, start, colour) for start, colour in colours.items()]

    def width(self, column: int) -> float:
        return self.widths[min(column, len(self.widths) - 1)]

    def characters(self, column: int, span: int, style: Style) -> int:
        """About how many characters of ordinary text fit on a line."""
        width = sum(self.width(at) for at in range(column, column + span))
        return int(width * 11.8 / style.size * (0.94 if style.bold else 1))


@dataclass
class Book:
    title: str
    live: bool = True  # false for the macro-free edition, which needs no add-in
    footer: str = ""
    sheets: list[Sheet] = field(default_factory=list)
    names: dict[str, Area] = field(default_factory=dict)
    summary: str = ""  # the result in words, for the command line and the Rebuild message
    checks: list[str] = field(default_factory=list)

    format: int = FORMAT  # an older one when such a workbook is rebuilt in place
    results: dict[str, list[Block]] = field(default_factory=dict)  # by their hidden names
    figures: set[str] = field(default_factory=set)

    def sheet(self, name: str, widths: Sequence[float], **options: Any) -> Sheet:
        """In a format before its `since`, it stays out, and formulas that read it become values."""
        sheet = Sheet(self, name, widths, **options)
        if sheet.since <= self.format:
            self.sheets.append(sheet)
        return sheet

    def name_figures(self, **cells: Cells) -> None:
        """Names for users' formulas, on cells that mean the same whatever the data."""
        named = {name: each.area for name, each in cells.items() if each.area.sheet != _ABSENT}
        self.names.update(named)
        self.figures.update(named)

    def value(self, name: str) -> Any:
        """Of the first cell that has the name."""
        at = self.names[name]
        blocks = (block for sheet in self.sheets for block in sheet.blocks)
        block = next(
            b for b in blocks if b.area.sheet == at.sheet and b.area.holds(at.top, at.left)
        )
        return block.rows[at.top - block.area.top][at.left - block.area.left]

    @property
    def has_macro(self) -> bool:
        return any(sheet.buttons for sheet in self.sheets)

    @property
    def suffix(self) -> str:
        return ".xlsm" if self.has_macro else ".xlsx"


def plain_cell(value: Any) -> Any:
    """A float, a text, a boolean or None: what a cell stores."""
    if type(value) is float:
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, dt.date):
        return (pd.Timestamp(value) - EPOCH) / pd.Timedelta(days=1)
    if isinstance(value, int | float | np.number):
        return plain_cell(float(value))
    return str(value)


def _as_rows(content: Any) -> list[list[Any]]:
    if isinstance(content, np.ndarray | pd.Index | pd.Series):
        content = content.tolist()
    if isinstance(content, range):
        content = list(content)
    if not isinstance(content, list | tuple):
        return [[plain_cell(content)]]
    if isinstance(content[0], list | tuple):
        return [[plain_cell(cell) for cell in row] for row in content]
    return [[plain_cell(cell)] for cell in content]
