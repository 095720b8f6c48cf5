"""The plain report's sheet on why risk changed, and what it keeps for the next."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from xlrisk.errors import InputError, collect_warnings, warn
from xlrisk.functions.models import rebased_model
from xlrisk.results import day_text
from xlrisk.templates.kit.book import Book
from xlrisk.templates.kit.formulas import Formula
from xlrisk.templates.risk import change
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.record import SIDES, Record


def write_change(book: Book, figures: Figures, since: Record | None) -> list[str]:
    """Gives the result in words. A first report hides the sheet, which tomorrow's will read."""
    # A report that is sent must not carry other portfolios' holdings.
    today, earlier = Record.of(figures), replace(since or Record(), others=())
    (day,) = today.figures
    before = None
    if since is not None:
        dates = [each for each in since.comparable if each <= day]
        if not dates:
            raise InputError(
                f"--since is a report as of {day_text(since.comparable[0])}, which is later than "
                f"this one's {day_text(day)}. Give an earlier report."
            )
        model = since.figures[dates[-1]][-1]
        if base := figures.model.base_currency:  # another is another view, not a change in risk
            with suppress(InputError):  # the comparison says what is wrong with that model
                reported, model = model, rebased_model(model, base)
                if model != reported:
                    warn(
                        f"The earlier risk was measured again in {base} to compare it. The history "
                        "keeps it as it was reported, in another currency."
                    )
        before = _morning(since, dates[-1], model)
    record = earlier.followed_by(today, [])
    sheet = book.sheet("Change", change.WIDTHS, hidden=since is None, one_page=True)
    first = "Give this file to xlrisk report --since, to see why risk changes."
    now = _morning(today, day, figures.model)
    # Why a comparison failed is for the sender, and may name this computer's folders.
    with collect_warnings() as book.checks:
        sentence = change.write(sheet, record, before, now, first, is_rebuilt=False)
    sheet.printed = change.printed_corner(record)
    for block in sheet.blocks:
        block.formula = None
    past = book.sheet("Past holdings", (2, 12, 12, 26, 12), hidden=True)
    record.write_holdings(past)
    record.write_others(past)
    if isinstance(book.value("RiskChange"), float):
        return [sentence.value]
    sheet.charts.clear()
    sheet.prints = False  # Calc prints even a hidden sheet's print area
    if before is None:
        return []
    return [f"On {day_text(before.day)}, its risk was {earlier.figures[before.day][0]:.2%}."]


def _morning(record: Record, day: pd.Timestamp, model: object) -> change.Morning:
    held, benchmark = (record.holdings[day].get(side) for side in SIDES)
    against = None if benchmark is None else Formula("", benchmark)
    return change.Morning(day, Formula("", held), Formula("", model), against)
