"""The first sheet: the result in words, a link for each of the morning's questions, and the set-up."""

from collections.abc import Sequence
from typing import NamedTuple

from xlrisk import data
from xlrisk.errors import counted
from xlrisk.functions.risk_model import RiskModel
from xlrisk.results import day_text
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import RESULTS_PREFIX, Sheet
from xlrisk.templates.kit.form import SPAN, Filled, show_settings, show_top
from xlrisk.templates.kit.formulas import Formula
from xlrisk.templates.model import form
from xlrisk.templates.model.reading import Inputs
from xlrisk.templates.model.subject import Subject
from xlrisk.templates.risk.figures import Figures

WIDTHS = (2, 26, 30, 18, 18, 18, 3, 11)
_BUTTONS_ROW = 3
_STEPS = [
    "Clear the sheets with yellow tabs. Paste prices into Prices, and positions into Holdings and "
    "Benchmark, just as they were exported. Or name their files on the Settings sheet.",
    "If you have them, fill Assets (industry, country, currency, ISIN), Caps, Descriptors, Rates, "
    "Shocks, Alphas, Proxies for holdings without prices, and Funds to look through.",
]
_GUIDE = {
    "Prices": "Each morning, add the day's row.",
    "Holdings": "Each morning, paste the positions. Benchmark is beside it.",
    "Details": "Each factor's and each asset's contribution.",
    "Positions": "How each line of the holdings was read.",
    "Data quality": "What was found in the prices, and what was dropped.",
    "Diagnostics": "How well the factors explain returns.",
    "Bias tests": "How well the model has forecast risk.",
    "Settings": "Files, reading and method. Build log shows what was used.",
    "Your own formulas": "Use names: TotalRisk, or PORTFOLIO_RISK(Weights, Model, BenchmarkWeights).",
    "Printing": "Long lists, data and settings print only as a selection.",
}


class Question(NamedTuple):
    text: str
    target: str  # a name in the workbook, which follows a sheet that is renamed
    answer: Formula | str  # up to two lines
    in_summary: bool = False  # whether Rebuild's message has the answer too


def write(
    sheet: Sheet,
    filled: Filled,
    figures: Figures,
    subject: Subject,
    sentences: Sequence[Formula],
    questions: Sequence[Question],
    given: Inputs,
) -> None:
    model, book, (headline, *said) = figures.model, sheet.book, sentences
    sheet.title(
        book.title, "Press Rebuild, and every formula that uses the model's handle follows."
    )
    about = f.say(
        f"The model {{}} is {model.kind}, with {counted(len(model.assets), 'asset')} and "
        f"{counted(len(model.factor_groups), 'factor')}, as of {day_text(model.as_of)}.",
        subject.handle,
    )
    if figures.name:
        headline = f.say("{}. {}", figures.name, headline)
    row = show_top(sheet, form.FORM, filled, headline, [*said, about], _source(model, given))
    if questions:
        answers = [f.literal(each.answer).value for each in questions if each.in_summary]
        book.summary = " ".join([book.summary, *answers])
        row = _write_questions(sheet, row - 1, [*questions, _doubts(book.checks)])
        sheet.page_breaks.append(row)
    reports = ("report", "risk") if book.format > 1 else ("report",)
    show_settings(
        sheet, row, "Build your own", _STEPS, form.BASICS, filled, _GUIDE, reports, _BUTTONS_ROW
    )


def _doubts(checks: Sequence[str]) -> Question:
    answer = "Nothing in the data looks wrong."
    if checks:
        answer = f"Yes: see {counted(len(checks), 'check')} at the foot of this sheet."
    return Question("Is anything in doubt?", f"{RESULTS_PREFIX}checks", answer)


def _write_questions(sheet: Sheet, row: int, questions: Sequence[Question]) -> int:
    """Gives the next free row."""
    sheet.section(row, "The morning's questions")
    with sheet.results("questions"):
        for at, (text, target, answer, _) in enumerate(questions, row + 1):
            sheet.put(at, 1, f.link(target, text), look.CODE.ruled)
            sheet.put(at, 2, answer, look.TEXT.but(wrap=True).ruled, merged=SPAN - 1)
            sheet.heights[at] = 29
    return row + len(questions) + 2


def _source(model: RiskModel, given: Inputs) -> str:
    if not given.is_simulated:
        again = "If they are in files, press Rebuild when they change."
        return f"Built from your {given.understood}. {again}"
    rates = f" The exchange rates are real. {data.ECB_CREDIT}" if model.base_currency else ""
    return f"The sample is a seeded, simulated market: no company in it exists.{rates}"
