"""The currency study put together, with its first sheet."""

from xlrisk.errors import collect_warnings
from xlrisk.inputs.units import read_volatility
from xlrisk.templates.currency import experiments, floor, form, result, workings
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.form import (
    Filled,
    Progress,
    paste_sheet,
    show_checks,
    show_status,
    show_steps,
)

_SPAN = 5
_GUIDE = {
    "Result": "In and out of sample beside the paper, the largest positions, the rolling charts.",
    "Floor": "Type a floor and see its effect on every spectral portfolio.",
    "Windows": "The same study over every window in the data.",
    "Diagnosis": "The warning signs in the matrix itself, in words.",
    "Experiments": "The paper's two simulations, with and without the floor.",
    "Months, Workings": "The formulas behind it all.",
}


def build(filled: Filled, progress: Progress) -> Book:
    book = Book("Currency selection bias", filled.live)
    progress("Reading the rates")
    with collect_warnings() as book.checks:
        rates = form.read_rates(filled)
        progress("Studying every window")
        study = form.run_study(filled, rates)
    progress("Writing the results")
    start = book.sheet("Start", (2, 28, 14, 22, 22, 18, 3, 11), one_page=True)
    paste_sheet(book, "Rates", filled.sheets["Rates"], look.number("0.0000"))
    result_sheet = book.sheet("Result", result.WIDTHS, one_page=True, landscape=True)
    floor_sheet = book.sheet("Floor", floor.WIDTHS)
    windows_sheet = book.sheet("Windows", (2, 20, 16, 17, 20, 12, 19, 3, 11))
    diagnosis_sheet = book.sheet("Diagnosis", (2, 26, 12, 76, 3, 11), one_page=True)
    experiments.write_experiments(book.sheet("Experiments", experiments.WIDTHS))
    months_sheet = book.sheet("Months", (2, 10, 13), frozen=(5, 2), repeated_row=4)
    workings_sheet = book.sheet("Workings", (2, 11), frozen=(0, 2), landscape=True)

    level = read_volatility(filled.settings[form.FLOOR.name], "The floor on the Floor sheet")
    floor_cell = form.FLOOR.place(floor_sheet, 4, level, 2, 4)
    with collect_warnings():  # the formulas only repeat what reading the rates has said
        chain = workings.write_workings(workings_sheet, study.window, form.quoted(filled))
        risks = result.write_result(result_sheet, chain, study.window)
        charts = workings.write_months(months_sheet, chain, (risks.risk_in, risks.most_risk_in))
        cured = floor.write_floor(floor_sheet, floor_cell, chain, risks)
        spread = floor.write_windows(windows_sheet, floor_cell, study.every_window)
        floor.write_diagnosis(diagnosis_sheet, chain, study.window.redundant)
    result_sheet.chart(4, 7, 16, 7, charts[0])
    result_sheet.chart(21, 7, 20, 7, charts[1])

    headline = f.say(
        "The least risky portfolio looked like {} a year. It turned out to have {}: {} times as much.",
        f.in_percent(risks.risk_in, 4),
        f.in_percent(risks.risk_out, 3),
        f.fixed(risks.ratio, 1),
    )
    cure = f.say(
        "With a floor of {}, its risk is {} times the forecast, and the worst spectral "
        "portfolio's {} times.",
        f.in_percent(floor_cell, 1),
        f.fixed(cured.least_risky, 1),
        f.fixed(cured.worst, 1),
    )
    sentences = [f.literal(f"That is for {result.describe(study.window)}"), spread, cure]
    _write_start(start, filled, headline, sentences, form.describe_source(rates))
    book.summary = " ".join(sentence.value for sentence in (headline, *sentences))
    return book


def _write_start(
    sheet: Sheet, filled: Filled, headline: f.Formula, sentences: list[f.Formula], source: str
) -> None:
    sheet.title(
        sheet.book.title,
        "How badly the risk of an optimised portfolio is underestimated, and what a floor does "
        "about it.",
    )
    with sheet.results("headline"):
        sheet.paragraph(4, headline, _SPAN, look.HEADLINE, name="Headline")
        for row, sentence in enumerate(sentences, 5):
            sheet.paragraph(
                row, sentence, _SPAN, look.PARAGRAPH.but(fill=look.PALE, indent=1, valign="center")
            )
        sheet.paragraph(8, source, _SPAN, look.NOTE, spare_lines=0)
    sheet.heights[8] = 28
    show_status(sheet, 9, form.FORM.stamp(sheet.book, filled), _SPAN)
    sheet.section(11, "What it means")
    sheet.paragraph(
        12,
        "An optimiser picks the portfolio that was quietest in the past. Among countless "
        "portfolios, the quietest was mostly the luckiest, and luck does not last. Any portfolio "
        "chosen with an eye on past risk shares some of this bias. A floor raises every "
        "implausibly low volatility in the matrix to a level that you would believe.",
        _SPAN,
    )
    steps = [
        "Clear the Rates sheet and paste your own at A1: names on top, dates on the left, daily, "
        "weekly or monthly.",
        "Check the settings in the yellow cells.",
    ]
    row = show_steps(sheet, 14, "Use your own rates", steps, _SPAN)
    for setting in form.ON_FIRST_SHEET:
        setting.place(sheet, row, filled.settings[setting.name], 2, 3)
        row += 1
    sheet.section(row + 1, "The other sheets")
    sheet.put(row + 2, 1, [list(entry) for entry in _GUIDE.items()])
    show_checks(sheet, row + 3 + len(_GUIDE), _SPAN)
