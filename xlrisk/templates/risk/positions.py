"""How each position was read, and how much of a portfolio its model covers."""

from math import isnan
from typing import Any

from xlrisk.errors import counted, some_of
from xlrisk.inputs.positions.portfolio import Holding, Portfolio, Standing
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet

WIDTHS = (2, 11, 28, 11, 15, 15, 58)
ABOUT = (
    "How the model carries each holding, and those of the benchmark that it does not simply have."
)
MONEY = look.WHOLE


def write_positions(
    sheet: Sheet, row: int, portfolio: Portfolio, benchmark: Portfolio | None
) -> None:
    lists = {"Portfolio": portfolio} | ({"Benchmark": benchmark} if benchmark else {})
    rows: list[list[Any]] = [["List", "Name as given", "Weight", "Value", "Treatment", "Detail"]]
    for name, each in lists.items():
        value = portfolio.value if each is portfolio else None
        rows += [
            [name, h.name, h.weight, value and h.weight * value, str(h.standing), treatment(h)]
            for h in _in_order(each)
            if each is portfolio or h.standing != Standing.OWN
        ]
    cells = sheet.put(row, 1, rows)
    sheet.restyle(cells[1:, 2], look.PERCENT)
    sheet.restyle(cells[1:, 3], MONEY)
    sheet.restyle(cells[1:, 4], look.TEXT.but(indent=1))
    sheet.restyle(cells[0], look.HEADER.but(wrap=False))
    sheet.restyle(cells[0, 2:4], look.HEADER.but(wrap=False, align="right"))
    sheet.restyle(cells[0, 4], look.HEADER.but(wrap=False, indent=1))


def treatment(holding: Holding) -> str:
    words = {
        Standing.MATCHED: f"It is {holding.asset} in the model." + _reason(holding, " "),
        Standing.PROXY: f"It stands in the model as {holding.asset}.",
        Standing.CASH: f"Cash in {holding.asset}." * (holding.asset != Standing.CASH),
    }.get(holding.standing, _reason(holding))
    return " ".join(filter(None, [words, holding.fund and f"Held through {holding.fund}."]))


def coverage_sentence(portfolio: Portfolio, most: int) -> str:
    """It names up to `most` holdings of each kind that the model does not cover."""
    old = some_of(map(_named, portfolio.on_old_estimates), most)
    old = old and f" Without fresh prices, so on an older estimate: {old}."
    if not portfolio.uncovered:
        return f"The model covers every holding.{old}"
    kinds = {
        Standing.TYPICAL: "Given a typical asset's risk",
        Standing.PROXY: "Given a proxy",
        Standing.LEFT_OUT: "Left out, and of unknown risk",
    }
    lacking = counted(len(portfolio.uncovered), "holding")
    parts = [f"The model covers {coverage_text(portfolio)} of the value, and lacks {lacking}."]
    if any(isnan(holding.weight) for holding in portfolio.uncovered):
        parts = [
            f"The model lacks {lacking}, not all of known size. Of the rest of the value it covers "
            f"{portfolio.coverage:.1%}."
        ]
    for standing, words in kinds.items():
        if held := [_named(h) for h in portfolio.uncovered if h.standing == standing]:
            parts.append(f"{words}: {some_of(held, most)}.")
    return " ".join(parts) + old


def coverage_text(portfolio: Portfolio) -> str:
    return f"{min(portfolio.coverage, 0.999) if portfolio.uncovered else 1:.1%}"


def _reason(holding: Holding, before: str = "") -> str:
    return holding.reason and f"{before}{holding.reason[0].upper()}{holding.reason[1:]}."


def _named(holding: Holding) -> str:
    if isnan(holding.weight):
        return holding.name
    proxy = f", as {holding.asset}" * (holding.standing == Standing.PROXY)
    return f"{holding.name} ({holding.weight:.1%}{proxy})"


def _in_order(portfolio: Portfolio) -> list[Holding]:
    """What needs a look comes first."""
    first = [*portfolio.uncovered, *portfolio.on_old_estimates]
    lacking = set(map(id, first))
    covered = (holding for holding in portfolio.holdings if id(holding) not in lacking)
    return [*first, *sorted(covered, key=lambda holding: -abs(holding.weight))]
