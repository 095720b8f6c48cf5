"""What a workbook keeps from one morning to the next: dated figures, and the latest holdings."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs.cells.dates import read_date
from xlrisk.inputs.cells.grid import Rows, is_blank, is_error
from xlrisk.inputs.positions.tables import text_of
from xlrisk.names import label_key
from xlrisk.templates.kit import look, snapshot
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells
from xlrisk.templates.risk.figures import Figures

# The tables' names. The first two are one portfolio's, and the others' rows wait in the third.
HISTORY, HOLDINGS, OTHERS = KEPT = ("RiskHistory", "PastHoldings", "OtherHistories")
_SHOWN = "Opened"
SIDES = ("Portfolio", "Benchmark")
COLUMNS = {
    "Date": look.DAY,
    "Risk": look.PERCENT,
    "Tracking error": look.PERCENT,
    "Beta": look.number("0.00"),
    "VaR, 1 day": look.PERCENT,
    "Value": look.WHOLE,
    "Model": look.HINT.but(indent=1),
}
_HELD = {"Date": look.DAY, "Of": look.TEXT, "Name": look.TEXT, "Weight": look.PERCENT}
Weights = list[list[Any]]  # rows of a name and a weight


@dataclass(frozen=True)
class Record:
    figures: dict[pd.Timestamp, list[Any]] = field(default_factory=dict)  # COLUMNS, after the date
    holdings: dict[pd.Timestamp, dict[str, Weights]] = field(default_factory=dict)  # by side
    portfolio: str = ""  # if it is one of several
    others: Rows = ()  # a portfolio, a table's name, and a row of that table

    @classmethod
    def read(cls, tables: Mapping[str, Rows], portfolio: str = "") -> "Record":
        """A row whose cells were cleared is forgotten."""
        tables, others = _turned_to(portfolio, tables)
        record = cls(portfolio=portfolio, others=others)
        for day, row in _dated(tables.get(HISTORY, []), "the history", len(COLUMNS)):
            record.figures[day] = row
        for day, (side, *weight) in _dated(tables.get(HOLDINGS, []), "the past holdings", 4):
            record.holdings.setdefault(day, {}).setdefault(side, []).append(weight)
        return record

    @classmethod
    def in_file(cls, path: Path, portfolio: str = "") -> "Record":
        saved = snapshot.of_file(path)
        areas = {name: area for name in KEPT if (area := saved.area(name))}
        tables = {name: saved.values(area).tolist() for name, area in areas.items()}
        shown = _shown_in(tables)
        # A portfolio that is given alone has no name, and may be any.
        record = cls.read(tables, portfolio if portfolio and shown else shown)
        if not record.comparable and portfolio and shown:
            raise InputError(
                f"{path.name} is a report on {shown}, and this one is on {portfolio}. Give an "
                f'earlier report on {portfolio}, or add --portfolio "{shown}".'
            )
        if not record.comparable:
            raise InputError(
                f"{path.name} holds no history of risk. Give a workbook that xlrisk report wrote, "
                "or a model workbook."
            )
        return record

    @classmethod
    def of(cls, figures: Figures) -> "Record":
        """Dated by the model's last prices; or today, for a model without dates."""
        as_of = figures.model.as_of
        day = (
            as_of if isinstance(as_of, pd.Timestamp) else pd.Timestamp(dt.date.today())
        ).normalize()
        sides = zip(SIDES, (figures.portfolio, figures.benchmark), strict=True)
        row = [figures.risk, figures.tracking_error, figures.beta, figures.value_at_risk(1)]
        return cls(
            {day: [*row, figures.portfolio.value, figures.model.handle]},
            {day: {side: [*map(list, each.weights.items())] for side, each in sides if each}},
            figures.name,
        )

    @property
    def comparable(self) -> list[pd.Timestamp]:
        """The dates that have both figures and holdings, in order."""
        return sorted(day for day in self.figures if SIDES[0] in self.holdings.get(day, ()))

    def followed_by(self, new: "Record", with_holdings_of: list[pd.Timestamp]) -> "Record":
        """A date has one row: the last that was made for it."""
        holdings = {day: self.holdings[day] for day in with_holdings_of} | new.holdings
        return Record(self.figures | new.figures, holdings, new.portfolio, self.others)

    @property
    def tables(self) -> dict[str, Rows]:
        """Its own two, with their headings, the oldest row first."""
        figures = [[day, *row] for day, row in sorted(self.figures.items())]
        holdings = [
            [day, side, *weight]
            for day, sides in sorted(self.holdings.items())
            for side, weights in sides.items()
            for weight in weights
        ]
        return {HISTORY: [list(COLUMNS), *figures], HOLDINGS: [list(_HELD), *holdings]}

    def write_figures(self, sheet: Sheet, row: int) -> Cells:
        """Gives the rows under the headings."""
        return _table(sheet, row, COLUMNS, self.tables[HISTORY], HISTORY)

    def write_holdings(self, sheet: Sheet) -> dict[tuple[pd.Timestamp, str], Cells]:
        """Gives each date's and side's names and weights."""
        cells = _table(sheet, 4, _HELD, self.tables[HOLDINGS], HOLDINGS)
        found, top = {}, 0
        for day, sides in sorted(self.holdings.items()):
            for side, weights in sides.items():
                found[day, side] = cells[top : (top := top + len(weights)), 2:]
        return found

    def write_others(self, sheet: Sheet) -> None:
        width = 2 + len(COLUMNS)
        rows = [["Portfolio", "Table", "Date", "Its row"], [self.portfolio, _SHOWN], *self.others]
        padded = [[*row, *[None] * (width - len(row))] for row in rows]
        cells = sheet.put(4, 6, padded, name=OTHERS)
        sheet.restyle(cells[:, 2], look.DAY)
        sheet.restyle(cells[0], look.HEADER)


def _shown_in(tables: Mapping[str, Rows]) -> str:
    return next((text_of(row[0]) for row in tables.get(OTHERS, ()) if row[1] == _SHOWN), "")


def _turned_to(portfolio: str, tables: Mapping[str, Rows]) -> tuple[Mapping[str, Rows], Rows]:
    """That portfolio's two tables, and the others' rows. Opening another is no change in risk."""
    shown, widths = _shown_in(tables), {HISTORY: len(COLUMNS), HOLDINGS: 4}
    rows = [row for row in tables.get(OTHERS, ()) if row[1] in widths]
    if label_key(shown) == label_key(portfolio):
        return tables, rows
    for name, width in widths.items():
        rows += [[shown, name, day, *row] for day, row in _dated(tables.get(name, []), name, width)]
    own = {name: [[None] * width] for name, width in widths.items()}
    others = []
    for row in rows:
        if label_key(text_of(row[0])) == label_key(portfolio):
            own[row[1]].append(list(row[2 : 2 + widths[row[1]]]))
        else:
            others.append(row)
    return own, others


def _table(sheet: Sheet, row: int, columns: dict[str, look.Style], rows: Rows, name: str) -> Cells:
    cells = sheet.put(row, 1, rows, name=name)
    for at, style in enumerate(columns.values()):
        sheet.restyle(cells[:, at], style)
        sheet.restyle(
            cells[0, at], look.HEADER.but(align=style.align, indent=style.indent, wrap=False)
        )
    return cells[1:]


def _dated(table: Rows, what: str, width: int) -> list[tuple[pd.Timestamp, list[Any]]]:
    if table and len(table[0]) != width:
        raise InputError(f"Columns were added to {what}, or deleted from it. Undo that.")
    found, days = [], dict[Any, pd.Timestamp]()
    for number, row in enumerate(table[1:], 1):
        cells = [None if is_blank(cell) or is_error(cell) else cell for cell in row]
        if any(cell is not None for cell in cells):
            if cells[0] not in days:
                days[cells[0]] = read_date(cells[0], f"The date in row {number} of {what}")
            found.append((days[cells[0]], cells[1:]))
    return found
