"""The sheets "What if" and "Trade": live formulas on what the user types there."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlrisk.analysis.stand_ins import with_stand_ins
from xlrisk.errors import InputError, warn
from xlrisk.functions.optimal import NOT_SOLVED
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.trades import FIGURES, TRADE_COLUMNS
from xlrisk.inputs.cells.labels import CASH
from xlrisk.inputs.cells.vectors import read_vector
from xlrisk.inputs.files.sheets import has_data
from xlrisk.inputs.positions.portfolio import Portfolio
from xlrisk.names import label_text
from xlrisk.results import day_text
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.form import Filled, Paste, Setting, TypedTable
from xlrisk.templates.kit.formulas import Cells, Formula

WHAT_IF_WIDTHS = (2, 24, 11, 12, 11, 3, 24, 18, 11, 12, 3, 11)
TRADE_WIDTHS = (2, 24, 11, 11, 12, 24, 11, 11, 11, 3, 11)
WORKINGS_WIDTHS = (2, 24, 12, 3, 24, 12, 3, 24, 12, 3, 24, 11)
_CHANGE = look.number('+0.00%;-0.00%;"–"')
_AMOUNT = look.number('+#,##0;-#,##0;"–"')
_WEIGHT = look.number('0.00%;-0.00%;"–"')
_RIGHT = look.HEADER.but(align="right", wrap=False)
_NOMINAL = 1_000_000
FIRST_TRADE = "xlrisk_first_trade"
_BEST = 5
_PRINTED_TRADES = 30
_NO_TRADE = 1e-9
_FIGURES_SHAPE = (len(FIGURES) + 1, 4)

TRADES = TypedTable.of(
    "TypedTrades",
    {"Asset": look.TEXT, "Weight": _CHANGE, "Money": _AMOUNT, "Shares": _AMOUNT},
    rows=16,
    since=2,
)
LIMITS = TypedTable.of(
    "TradeLimits",
    {"Limit": look.TEXT, "Least": look.PERCENT, "Most": look.PERCENT},
    rows=12,
    start=(("each", 0, None), ("each active",), ("turnover", None, 0.1), ("risk",)),
    since=2,
)
ALPHA_FACTOR = Setting(
    "TradeAlphaFactor",
    "Alpha factor",
    "A year's volatility for what the model's factors miss. Blank for none; ALPHA_FACTOR finds it.",
    style=look.PERCENT,
    live=True,
    by_addin=True,
    since=2,
)
ALPHAS = Paste("Alphas", ("Asset", "Alpha"), look.PERCENT, since=2)
_CORRECTED = (
    "The corrected figures follow the model's record on similar portfolios, up or down. One that is "
    "chosen with a model tends to have more risk than it forecasts, above all with alphas. Risk and "
    "tracking error are for a year, and the VaR is a share of the value."
)
_LIMIT_HINTS = (
    'A blank is no limit. "each" is every weight, so a least of 0 is long-only; "each active" is less '
    'the benchmark\'s. "turnover" is one-way: 10% sells a tenth and buys a tenth. "risk" is the '
    "tracking error if there is a benchmark. Or name an asset, a factor (its exposure), Cash or budget."
)


@dataclass(frozen=True)
class Held:
    model: RiskModel
    portfolio: Portfolio
    handle: Cells
    weights: Cells
    benchmark: Cells | None

    @property
    def measure(self) -> str:
        return "risk" if self.benchmark is None else "tracking error"

    @property
    def money(self) -> tuple[float, str | None]:
        currency = self.portfolio.currency or self.model.base_currency
        known = not self.model.directory.rates or currency in self.model.directory.rates
        return self.portfolio.value or _NOMINAL, currency if known else None

    @property
    def money_note(self) -> str:
        value, currency = self.money
        amount = f"{currency or ''} {value:,.0f}".strip()
        prices = f"at the prices of {day_text(self.model.as_of)}"
        if self.portfolio.value:
            return f"Money and shares are for a portfolio of {amount}, {prices}."
        return (
            f"Holdings gives no value, so money and shares are for {amount}, {prices}. Type yours "
            'under "Whole value" on Settings.'
        )


def write_what_if(sheet: Sheet, filled: Filled, held: Held) -> Formula:
    """Gives the best switch in words."""
    sheet.title("What if I trade?", "Type trades in the yellow cells. They are settled in cash.")
    sheet.section(5, "Your trades: one size each, negative to sell")
    trades = TRADES.lay(sheet, 6, filled.settings[TRADES.name])
    sheet.book.names[FIRST_TRADE] = trades.area._replace(top=7, rows=1, columns=1)
    sheet.section(5, "Before and after", 6)
    with sheet.results("what_if_money"):
        sheet.put(3, 1, held.money_note, look.SUBTITLE)
    with sheet.results("what_if"):
        arguments = (held.weights, held.handle, trades, held.benchmark, *held.money)
        try:
            tried = f.addin("WHAT_IF", *arguments)
        except InputError as error:  # yesterday's trade must not stop today's Rebuild
            warn(f'The sheet "{sheet.name}" has no result. {error}')
            tried = _unevaluated(_FIGURES_SHAPE, "WHAT_IF", arguments)
        # Between a name and its size every trade is unreadable, and the line below says so.
        figures = _write_figures(sheet, 6, 6, replace(tried, text=f'IFERROR({tried},"")'))
        title = f"The switches that would cut {held.measure} most, in order"
        sheet.put(16, 6, title, look.SECTION)
        best = f.addin("BEST_TRADES", held.weights, held.handle, held.benchmark, _BEST)
        cells = sheet.put(17, 6, best, look.PERCENT)
        sheet.restyle(cells[:, :2], look.TEXT)
        sheet.restyle(cells[0], _RIGHT)
        sheet.restyle(cells[0, :2], look.HEADER.but(wrap=False))
    with sheet.results("what_if_status"):
        style = look.TEXT.but(bold=True, colour=look.RED)
        sheet.put(
            below := max(trades.area.bottom, 22) + 2, 1, _doubt(figures), style, "WhatIfStatus"
        )
    sheet.paragraph(below + 1, _CORRECTED, 9, look.NOTE)
    first = [cells[1, column] for column in range(4)]
    words = f"Switching {{}} from {{}} to {{}} would cut the {held.measure} most, to {{}}."
    answer = f.say(words, _percent(first[2]), *first[:2], _percent(first[3]))
    return _if_number(first[2], answer, f"No switch would cut the {held.measure}.")


def _doubt(figures: Cells) -> Formula:
    short, cash = (figures[1 + FIGURES.index(name)] for name in ("Short positions", "Cash"))
    after = cash[0, 2]
    if after.value is None:
        short, cash = (replace(row, value=[[0.0] * 4]) for row in (short, cash))
    is_borrowed = cash[0, 2] < f.smaller(cash[0, 1], 0) - 1e-6
    doubt = f.when(
        short[0, 3] > 1e-6,
        "These trades sell more than is held.",
        f.when(is_borrowed, "These trades need more cash than there is.", ""),
    )
    unread = (
        'A trade has no size, or cannot be read. Select a cell under "Before and after", and press '
        "Explain error."
    )
    return _if_number(after, doubt, unread)


def write_trade(sheet: Sheet, workings: Sheet, filled: Filled, held: Held) -> Formula:
    """Gives the result in words."""
    sheet.title(
        "What should I trade?", "Change the limits in the yellow cells, and the trades follow."
    )
    sheet.section(7, "Limits")
    limits = LIMITS.lay(sheet, 8, filled.settings[LIMITS.name])
    top = limits.area.bottom + 1
    sheet.paragraph(top, _LIMIT_HINTS, 8, look.NOTE)
    missed = ALPHA_FACTOR.place(sheet, top + 1, filled.settings[ALPHA_FACTOR.name], 2, 6)
    workings.title("Trade workings", "What the Trade sheet's formulas use. Rebuild rewrites it.")
    with workings.results("trade_workings"):
        now = _write_vector(workings, 1, "Now", _with_cash(held))
        alphas = _write_vector(workings, 7, "Alpha", rows) if (rows := _alphas(filled)) else None
    problem = (held.handle, held.benchmark, now, alphas, limits, missed)
    status = _write_status(
        sheet, problem, "the most alpha" if alphas else f"the least {held.measure}"
    )

    def if_solved(shape: tuple[int, int], name: str, *arguments: Any) -> Formula:
        failed = status.value.startswith(NOT_SOLVED)
        call = _unevaluated(shape, name, arguments) if failed else f.addin(name, *arguments)
        return replace(call, text=f'IF(LEFT({status},{len(NOT_SOLVED)})="{NOT_SOLVED}","",{call})')

    named = [row[0] for each in (now, held.benchmark) if each is not None for row in each.rows]
    count = len(with_stand_ins(held.model, named)[0]) + 1
    with workings.results("trade_workings"):
        best = if_solved((count, 2), "OPTIMAL_PORTFOLIO", *problem)
        best = _write_vector(workings, 4, "Optimal", best)
    sheet.book.names["OptimalWeights"] = best.area
    with workings.results("trade_workings"):
        shape = (count + 1, len(TRADE_COLUMNS) + 1)
        listed = if_solved(shape, "TRADE_LIST", now, best, held.handle, *held.money)
        every = workings.put(4, 10, listed, look.number("General"))
    sheet.section(7, "Before and after", 5)
    with sheet.results("trade_figures"):
        arguments = (now, held.handle, every[:, :2], held.benchmark)
        figures = _write_figures(sheet, 8, 5, if_solved(_FIGURES_SHAPE, "WHAT_IF", *arguments))
    sheet.paragraph(top + 2, _CORRECTED, 8, look.NOTE)
    _write_list(sheet, top + 3, every[1:], held)
    row = figures[1 + FIGURES.index(held.measure.capitalize())]
    words = f"The best trades within your limits take the {held.measure} from {{}} to {{}}."
    answer = f.say(words, _percent(row[0, 1]), _percent(row[0, 2]))
    return _if_number(row[0, 2], answer, "The limits give no result, and the Trade sheet says why.")


def _write_list(sheet: Sheet, row: int, every: Cells, held: Held) -> None:
    """TRADE_LIST has a row for each asset, so that no limit changes its size. Few are traded."""
    sheet.section(row, "The trades, largest first")
    sheet.printed = (row + 3 + _PRINTED_TRADES, 8)
    sizes, is_traded = every[:, 1], np.abs(every[:, 1].numbers) > _NO_TRADE
    condition = f"ABS(N({sizes.each()}))>{f.literal(_NO_TRADE)}"
    styles = (look.TEXT, _CHANGE, _AMOUNT, _AMOUNT, look.number("#,##0.00"), _WEIGHT, _WEIGHT)
    with sheet.results("trade_list"):
        sheet.put(row + 2, 1, held.money_note, look.HINT)
        columns = []
        for at, (heading, style) in enumerate(zip(("Asset", *TRADE_COLUMNS), styles, strict=True)):
            given = [
                "" if value is None or not traded else value
                for (value,), traded in zip(every[:, at].rows, is_traded, strict=True)
            ]
            cell = every[:, at].each()
            shown = Formula(f'IF(AND({condition},{cell}<>""),{cell},"")', np.array(given, object))
            columns.append(sheet.column(row + 3, 1 + at, heading, shown, style))
        whole = columns[0].area.around(columns[-1].area)
        sheet.book.names["TradeList"] = whole._replace(top=whole.top - 1, rows=whole.rows + 1)
        trades = f.count(columns[1])
        cut = f" Only the first {_PRINTED_TRADES} are printed, unless you print a selection."
        words = f.say("Trades: {}.{}", trades, f.when(trades > _PRINTED_TRADES, cut, ""))
        sheet.put(row + 1, 1, words)


def _percent(cell: Cells) -> Formula:
    return f.in_percent(replace(cell, value=cell.value or 0.0), 2)


def _if_number(cell: Cells, then: Formula, otherwise: str) -> Formula:
    return f.when(f.native("ISNUMBER", cell, value=isinstance(cell.value, float)), then, otherwise)


def _write_status(sheet: Sheet, problem: tuple[Cells | None, ...], goal: str) -> Cells:
    status = f.addin("CHECK_LIMITS", *problem)
    if status.value.startswith(NOT_SOLVED):
        warn(f'The sheet "{sheet.name}" has no result.{status.value.removeprefix(NOT_SOLVED)}')
    with sheet.results("trade_status"):
        more = " For the most alpha, fill the Alphas sheet and Rebuild." * ("alpha" not in goal)
        sheet.put(3, 1, f"They give {goal} within the limits.{more}", look.SUBTITLE)
        style = look.PARAGRAPH.but(fill=look.PALE, indent=1, valign="center")
        said = sheet.paragraph(5, status, 8, style, name="TradeStatus")
    sheet.heights.update({4: 6, 5: 46, 6: 6})
    sheet.highlight(said.area, {"Check": look.DOUBTFUL, NOT_SOLVED: look.BAD})
    return said


def _unevaluated(shape: tuple[int, int], name: str, arguments: tuple[Any, ...]) -> Formula:
    blank = [[None] * shape[1] for _ in range(shape[0])]
    return replace(f.native(name, *arguments, value=blank), addin=True)


def _write_figures(sheet: Sheet, row: int, column: int, formula: Formula) -> Cells:
    cells = sheet.put(row, column, formula, look.PERCENT)
    sheet.restyle(cells[:, 0], look.TEXT)
    sheet.restyle(cells[:, 3], _CHANGE)
    beta = 1 + FIGURES.index("Predicted beta")
    sheet.restyle(cells[beta, 1:3], look.DECIMAL)
    sheet.restyle(cells[beta, 3], look.number('+0.000;-0.000;"–"'))
    _head(sheet, cells)
    return cells


def _head(sheet: Sheet, cells: Cells) -> None:
    sheet.restyle(cells[0], _RIGHT)
    sheet.restyle(cells[0, 0], look.HEADER.but(wrap=False))


def _write_vector(sheet: Sheet, column: int, heading: str, content: object) -> Cells:
    _head(sheet, sheet.put(4, column, [["Name", heading]]))
    cells = sheet.put(5, column, content, look.PERCENT)
    sheet.restyle(cells[:, 0], look.TEXT)
    return cells


def _with_cash(held: Held) -> list[list[object]]:
    """The weights, with a row for every kind of cash, so that no limit changes the result's size."""
    weights = held.portfolio.weights
    rest = round(1 - weights.drop(CASH, errors="ignore").sum(), 12)
    currencies = dict.fromkeys(held.model.currencies if held.model.base_currency else (), 0.0)
    abroad = {code: 0.0 for code in currencies if code not in weights}
    return [[name, weight] for name, weight in {**weights, **abroad, CASH: rest}.items()]


def _alphas(filled: Filled) -> list[list[object]]:
    if not has_data(filled.sheets[ALPHAS.name]):
        return []
    alphas = read_vector(filled.sheets[ALPHAS.name], "The Alphas sheet")
    if alphas.labels is None:
        raise InputError("The Alphas sheet needs each asset's name beside its expected return.")
    return [[label_text(a), b] for a, b in zip(alphas.labels, alphas.values.tolist(), strict=True)]
