"""The plain report's sheets on change and on past episodes. They hold values only."""

import pandas as pd

from xlrisk.errors import InputError
from xlrisk.results import day_text
from xlrisk.templates.kit.book import Book
from xlrisk.templates.kit.formulas import Formula
from xlrisk.templates.risk import change, scenarios
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.record import SIDES, Record


def write_change(book: Book, figures: Figures, since: Record | None) -> list[str]:
    """Gives the result in words. A first report hides the sheet, which tomorrow's will read."""
    today, earlier = Record.of(figures), since or Record()
    (day,) = today.figures
    before = None
    if since is not None:
        dates = [each for each in since.comparable if each <= day]
        if not dates:
            raise InputError(
                f"--since is a report as of {day_text(since.comparable[0])}, which is later than "
                f"this one's {day_text(day)}. Give an earlier report."
            )
        before = _morning(since, dates[-1], since.figures[dates[-1]][-1])
    record = earlier.followed_by(today, [])
    sheet = book.sheet("Change", change.WIDTHS, hidden=since is None)
    first = "Give this file to xlrisk report --since, to see why risk changes."
    sentence = change.write(sheet, record, before, _morning(today, day, figures.model), first)
    for block in sheet.blocks:
        block.formula = None
    if since is None:
        sheet.charts.clear()
    past = book.sheet("Past holdings", (2, 12, 12, 26, 12), hidden=True)
    record.write_holdings(past)
    record.write_others(past)
    return [] if since is None else [sentence.value]


def write_scenarios(book: Book, figures: Figures) -> list[str]:
    """Gives the result in words."""
    replayed = scenarios.Replayed.of(figures)
    if replayed is None:
        return []
    sheet = book.sheet("Scenarios", scenarios.WIDTHS, landscape=True, one_page=True)
    return [scenarios.write_plain(sheet, replayed)]


def _morning(record: Record, day: pd.Timestamp, model: object) -> change.Morning:
    held, benchmark = (record.holdings[day].get(side) for side in SIDES)
    against = None if benchmark is None else Formula("", benchmark)
    return change.Morning(day, Formula("", held), Formula("", model), against)
