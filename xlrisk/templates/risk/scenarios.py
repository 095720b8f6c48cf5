"""The sheet that replays past episodes on today's holdings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.analysis.episodes import Episode, Past
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.sources_of_risk import holding
from xlrisk.results import day_text
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.risk.cover import money_width
from xlrisk.templates.risk.figures import Figures

WIDTHS = (2, 36, 12, 12, 11, 11, 11, 15, 18)
TITLE = "What the past would do"
ABOUT = "The market's moves in each period, replayed on today's holdings. A loss is negative."
NOTE = (
    "Holdings are bought and held, from the close of the first date. No asset's own news is "
    "replayed, so a portfolio of few names, or one set against its benchmark, may fare much worse."
)
NOT_THERE = "\N{EN DASH}"
RETURN, MONEY = look.number("+0.0%;-0.0%;0.0%"), look.number("+#,##0;-#,##0;0")
STYLES = (look.TEXT, look.DAY, look.DAY, RETURN, RETURN, RETURN, MONEY, MONEY)
_WITHOUT_A_VALUE = 1_000_000


@dataclass(frozen=True)
class Replayed:
    figures: Figures
    episodes: list[Episode]  # the portfolio's own worst, and then the well-known
    returns: np.ndarray  # episode x (portfolio, benchmark)
    own: int  # how many are the portfolio's own

    @classmethod
    def of(cls, figures: Figures) -> "Replayed | None":
        """None for a model without a dated history."""
        sides = figures.portfolio.weights, figures.benchmark and figures.benchmark.weights
        source = holding(figures.model, *sides)
        held = read_holdings(*sides, source)
        weights = np.column_stack([held.weights, held.weights - held.active])
        past = Past.of(figures.model, source.factored.exposures, weights)
        if past is None:
            return None
        blends = {"Its worst {}": [1.0, 0.0]}
        if figures.is_active:
            blends["Its worst {} against the benchmark"] = [1.0, -1.0]
        worst = past.worst(blends)
        episodes = [*worst, *past.well_known()]
        returns = np.array([past.returns(each.start, each.finish) for each in episodes])
        return cls(figures, episodes, returns, len(worst))

    @property
    def value(self) -> float:
        return self.figures.portfolio.value or _WITHOUT_A_VALUE

    @property
    def headings(self) -> list[str]:
        portfolio = self.figures.portfolio
        unit = (portfolio.currency or "money") if portfolio.value else "a million"
        money = f"In {unit}" if portfolio.value else f"On {unit}"
        return [
            "Episode",
            "From",
            "To",
            "Portfolio",
            "Benchmark",
            "Active",
            money,
            f"Active, {money[0].lower()}{money[1:]}",
        ]

    @property
    def deepest(self) -> int:
        return int(self.returns[:, 0].argmin())

    @property
    def sentence(self) -> str:
        """With {} for "lose" or "gain", and for the size of the deepest's return."""
        name, start, finish = self.episodes[self.deepest]
        period = f'"{name}" ({day_text(start)} to {day_text(finish)})'
        if self.deepest < self.own:
            period = f"the {name.split()[2]} from {day_text(start)} to {day_text(finish)}"
        return (
            f"The worst period replayed is {period}. Its market moves would make today's holdings "
            "{} {}, before any asset's own news."
        )


def plain_widths(replayed: Replayed) -> list[float]:
    money = money_width(replayed.value, 13)
    if replayed.figures.benchmark is None:
        return [2, 42, 13, 13, 13, money + 3]
    return [2, 33, 11, 11, 9, 11, 9, money, money]


def write_plain(sheet: Sheet, replayed: Replayed) -> tuple[str, int]:
    """Gives the result in words, and the next free row."""
    columns = range(len(STYLES)) if replayed.figures.benchmark else (0, 1, 2, 3, 6)
    sheet.title(TITLE, ABOUT)
    sheet.heights.update({3: 8, 5: 8})
    deepest = replayed.returns[replayed.deepest, 0]
    sentence = replayed.sentence.format("gain" if deepest > 0 else "lose", f"{abs(deepest):.1%}")
    sheet.paragraph(4, sentence, len(columns), look.HEADLINE)
    sheet.headings(6, {replayed.headings[at]: STYLES[at] for at in columns})
    rows: list[list[Any]] = []
    for episode, (ours, theirs) in zip(replayed.episodes, replayed.returns, strict=True):
        active = ours - theirs
        row = [*episode, ours, theirs, active, ours * replayed.value, active * replayed.value]
        rows.append([row[at] for at in columns])
    cells = sheet.put(7, 1, rows, name="Scenarios")
    for place, at in enumerate(columns):
        sheet.restyle(cells[:, place], STYLES[at])
        for last in {replayed.own - 1, len(rows) - 1}:
            sheet.restyle(cells[last, place], STYLES[at].ruled)
    about = NOTE + " The active return is the portfolio's less the benchmark's." * (5 in columns)
    sheet.paragraph(cells.area.bottom + 1, about, len(columns), look.NOTE)
    sheet.heights[cells.area.bottom + 2] = 8
    return sentence, cells.area.bottom + 3


def write_headings(sheet: Sheet, row: int, replayed: Replayed) -> None:
    for column, (heading, style) in enumerate(zip(replayed.headings, STYLES, strict=True), 1):
        sheet.put(row, column, heading, look.HEADER.but(align=style.align, wrap=False))
