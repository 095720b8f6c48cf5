"""Whether the floor stops a constrained optimiser from over-trading, on the Cures sheet."""

import numpy as np
import pandas as pd

from xlrisk.errors import some_of
from xlrisk.studies import turnover
from xlrisk.studies.currency import Study
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet

_SPAN = 6
_MATERIAL = 0.25  # of the turnover without a floor
_LEAST_CHANGE = 0.005  # of the portfolio, a month
_LESS, _SAME, _MORE = "Less", "Much the same", "More"
_NOTE = (
    "The paper closes with the claim that the floor ends it. Here the fully invested portfolio of "
    "least risk is optimised again each month, within limits on each weight, and held for that one "
    "month. Turnover is half the sum of the changes in its weights. Less or more means by at least "
    "a quarter, and half a point. The floor can also add risk, as when it spreads out a portfolio "
    "that was all in a peg."
)


def write_turnover(sheet: Sheet, top: int, study: Study, floor: float) -> None:
    limits = turnover.usual_limits(len(study.window.sample.currencies))
    table = turnover.compare(study.samples, floor, limits)
    effects = [_effect(*pair) for pair in table[["turnover", "floored_turnover"]].to_numpy()]
    shown = table.astype(object).where(table.notna(), "n/a")
    share = look.number("0.0%").ruled
    columns = [
        ("Limits", table.index, look.TEXT.ruled),
        ("Turnover a month, no floor", shown["turnover"], share),
        ("Turnover a month, with the floor", shown["floored_turnover"], share),
        ("Realised risk a year, no floor", shown["risk"], look.PERCENT.ruled),
        ("Realised risk a year, with the floor", shown["floored_risk"], look.PERCENT.ruled),
        ("Trading with the floor", effects, look.number("General").but(bold=True).ruled),
    ]
    sheet.section(top, "Does the floor curb over-trading?")
    with sheet.results("turnover"):
        sheet.paragraph(top + 1, _verdict(table, effects), _SPAN, look.HEADLINE.but(size=11))
        cells = sheet.table(top + 3, columns)
    sheet.heights.update({top + 1: 56, top + 2: 6})
    sheet.highlight(cells[-1].area, {_LESS: look.GOOD, _MORE: look.BAD})
    sheet.paragraph(top + 4 + len(table), _NOTE, _SPAN, look.NOTE)


def _effect(before: float, after: float) -> str:
    if np.isnan(before):
        return "n/a"
    if abs(after - before) < max(_MATERIAL * before, _LEAST_CHANGE):
        return _SAME
    return _LESS if after < before else _MORE


def _verdict(table: pd.DataFrame, effects: list[str]) -> str:
    """On the portfolios with limits, which the claim is about. The last row has none."""
    limited = table.assign(effect=effects).iloc[:-1].dropna()
    if limited.empty:
        return f"There are too few windows to tell: it takes {turnover.LEAST_TRADES + 1} in a row."
    cut = (limited["effect"] == _LESS).sum()
    answer = "Not here" if not cut else "Yes" if cut == len(limited) else "Only under some limits"
    changes = [
        f"from {row.turnover:.1%} to {row.floored_turnover:.1%} ({str(name).lower()})"
        for name, row in limited[limited["effect"] != _SAME].iterrows()
    ]
    change = f"takes monthly turnover {some_of(changes)}" if changes else "hardly changes turnover"
    return f"{answer}. Over {limited['months'].max():.0f} months, the floor {change}."
