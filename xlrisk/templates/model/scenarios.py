"""The model workbook's Scenarios sheet: live formulas, on dates from Rebuild or from the user."""

from dataclasses import replace
from typing import Any

from xlrisk.errors import InputError, warn
from xlrisk.functions.risk_model import fetch
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.form import Filled
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.model.form import OWN_SCENARIO
from xlrisk.templates.model.subject import Subject
from xlrisk.templates.risk import scenarios
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.scenarios import MONEY, NOT_THERE, RETURN, STYLES, Replayed

WIDTHS = scenarios.WIDTHS
_OUTSIDE = "No data"
_TABLE = 10


def write(sheet: Sheet, filled: Filled, figures: Figures, subject: Subject) -> Formula:
    """Gives the result in words."""
    sheet.title(scenarios.TITLE, scenarios.ABOUT)
    sheet.paragraph(5, scenarios.NOTE, len(STYLES), look.NOTE)
    typed = [
        each.place(sheet, row, filled.settings[each.name], 2, 6)
        for row, each in enumerate(OWN_SCENARIO, 7)
    ]
    replayed = Replayed.of(replace(figures, model=fetch(subject.handle.value)))
    sentence = f.literal("The prices have no dates, so no past episode can be replayed.")
    with sheet.results("scenarios"):
        if replayed is None:
            sheet.put(_TABLE, 1, NOT_THERE)
        else:
            scenarios.write_headings(sheet, _TABLE, replayed)
            _write_own(sheet, replayed, subject, typed)
            deepest = _write_episodes(sheet, replayed, subject)[replayed.deepest]
            size = f.in_percent(f.absolute(deepest), 1)
            sentence = f.say(replayed.sentence, f.when(deepest > 0, "gain", "lose"), size)
    with sheet.results("scenarios_headline"):
        sheet.paragraph(4, sentence, len(STYLES), look.HEADLINE)
    sheet.heights[4] = 42
    return sentence


def _total(
    weights: Cells, subject: Subject, start: Formula, finish: Formula, value: Any
) -> Formula:
    call = f"HISTORICAL_SCENARIO({weights},{subject.handle},{start},{finish})"
    # By its place, since Calc's VLOOKUP finds no text in an add-in's result.
    return Formula(f"INDEX({call},{len(subject.model.groups) + 2},2)", value, addin=True)


def _value(replayed: Replayed) -> Formula:
    value = replayed.value
    return (
        Formula("PortfolioValue", value) if replayed.figures.portfolio.value else f.literal(value)
    )


def _write_episodes(sheet: Sheet, replayed: Replayed, subject: Subject) -> Cells:
    """Gives the portfolio's returns."""
    row, count = _TABLE + 2, len(replayed.episodes)
    _, start, finish = (
        sheet.put(row, at + 1, list(column), STYLES[at])
        for at, column in enumerate(zip(*replayed.episodes, strict=True))
    )

    def returns(column: int, weights: Cells) -> Cells:
        values = replayed.returns[:, column - 4]
        total = _total(weights, subject, start.each(), finish.each(), values)
        return sheet.put(row, column, total, RETURN)

    ours = returns(4, subject.weights)
    sheet.put(row, 7, ours.each() * _value(replayed), MONEY)
    if subject.given_benchmark is None:
        for column in (5, 6, 8):
            sheet.put(row, column, [NOT_THERE] * count, RETURN)
    else:
        active = sheet.put(row, 6, ours.each() - returns(5, subject.given_benchmark).each(), RETURN)
        sheet.put(row, 8, active.each() * _value(replayed), MONEY)
    return ours


def _write_own(sheet: Sheet, replayed: Replayed, subject: Subject, typed: list[Cells]) -> None:
    row, (start, finish) = _TABLE + 1, typed
    is_blank = start.value is None or finish.value is None

    def put(column: int, content: Any) -> Cells:
        return sheet.put(row, column, content, STYLES[column - 1].but(fill=look.PALE))

    def returns(column: int, weights: Cells | None) -> Cells:
        if weights is None:
            return put(column, NOT_THERE)
        value: Any = NOT_THERE
        try:
            if not is_blank:
                value = f.addin("HISTORICAL_SCENARIO", weights, subject.handle, *typed).value[-1][1]
        except InputError as error:
            warn(f"Your dates on the Scenarios sheet were not replayed. {error}")
            value = _OUTSIDE
        total = f'IFERROR({_total(weights, subject, start, finish, None)},"{_OUTSIDE}")'
        text = f'IF(OR({start}="",{finish}=""),"{NOT_THERE}",{total})'
        return put(column, Formula(text, value, addin=True))

    def derived(column: int, text: str, *values: Any) -> Cells:
        known = all(isinstance(value, float) for value in values)
        value = (values[0] - values[1]) * values[2] if known else NOT_THERE
        return put(column, Formula(f'IFERROR({text},"{NOT_THERE}")', value))

    put(1, "Your dates")
    for column, cell in enumerate(typed, 2):
        put(column, Formula(f'IF({cell}="","{NOT_THERE}",{cell})', cell.value or NOT_THERE))
    ours, theirs = returns(4, subject.weights), returns(5, subject.given_benchmark)
    value = _value(replayed)
    active = derived(6, f"{ours}-{theirs}", ours.value, theirs.value, 1.0)
    derived(7, f"{ours}*{value}", ours.value, 0.0, float(value.value))
    derived(8, f"{active}*{value}", active.value, 0.0, float(value.value))
