"""The currency study put together, with its first sheet."""

from dataclasses import replace
from itertools import count

from xlrisk.errors import InputError, collect_warnings
from xlrisk.inputs.checks.units import read_volatility
from xlrisk.templates.currency import (
    cures,
    experiments,
    exposures,
    floor,
    form,
    pegs,
    result,
    workings,
)
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book
from xlrisk.templates.kit.form import SPAN, Filled, Progress, paste_sheet, show_settings, show_top

_MEANING = (
    "An optimiser picks the portfolio that was quietest in the past. Among countless portfolios, the "
    "quietest was mostly the luckiest, and luck does not last. Any portfolio chosen with an eye on "
    "past risk shares some of this bias. A floor raises every implausibly low volatility in the "
    "matrix to a level that you would believe."
)
_FINDING = look.HEADLINE.but(size=10)
_STEPS = [
    "Clear the Rates sheet and paste your own at A1: names on top, dates on the left, daily, "
    "weekly or monthly."
]
_GUIDE = {
    "Result": "In and out of sample beside the paper, the largest positions, the net exposures.",
    "Pegs": "Which currencies are pegged, and the study again without them.",
    "Floor": "Type a floor and see its effect on every spectral portfolio.",
    "Windows": "The same study over every window in the data.",
    "Cures": "The floor beside shrinkage and xlrisk's own matrix, and its effect on trading.",
    "Diagnosis": "The warning signs in the matrix itself, in words.",
    "Experiments": "The paper's two simulations, with and without the floor.",
    "Months and after": "The formulas behind it all, from rates to portfolios. They are not printed.",
}


def build(filled: Filled, progress: Progress) -> Book:
    book = filled.new_book("Currency selection bias")
    progress("Reading the rates")
    with collect_warnings() as book.checks:
        rates = form.read_rates(filled)
        progress("Studying every window")
        study = form.run_study(filled, rates)
    progress("Writing the results")
    start = book.sheet("Start", (2, 28, 14, 22, 22, 18, 3, 11), one_page=True)
    paste_sheet(book, form.RATES, filled)
    result_sheet = book.sheet("Result", result.WIDTHS, one_page=True, landscape=True)
    pegs_sheet = book.sheet("Pegs", pegs.WIDTHS, one_page=True, since=2)
    floor_sheet = book.sheet("Floor", floor.WIDTHS, one_page=True)
    windows_sheet = book.sheet("Windows", (2, 20, 16, 17, 20, 12, 19, 3, 11), one_page=True)
    cures_sheet = book.sheet("Cures", cures.WIDTHS, one_page=True)
    diagnosis_sheet = book.sheet("Diagnosis", (2, 26, 12, 76, 3, 11), one_page=True)
    experiments.write_experiments(book.sheet("Experiments", experiments.WIDTHS, one_page=True))
    months_sheet = book.sheet("Months", (2, 10, 13), frozen=(5, 2), prints=False)
    workings_sheet = workings.new_sheet(book, "Workings")

    level = read_volatility(filled.settings[form.FLOOR.name], "The floor on the Floor sheet")
    if level >= 1:
        raise InputError(
            f"The floor on the Floor sheet is {level:.0%}. For {level:g} percent, type {level:g}%."
        )
    floor_cell = form.FLOOR.place(floor_sheet, 4, level, 2, 4)
    cures.write_cures(cures_sheet, study, floor_cell)
    with collect_warnings():  # the formulas only repeat what reading the rates has said
        chain = workings.write_workings(workings_sheet, study.window, form.quoted(filled))
        risks = result.write_result(result_sheet, chain, study.window)
        charts = workings.write_months(months_sheet, chain, (risks.risk_in, risks.most_risk_in))
        cured = floor.write_floor(floor_sheet, floor_cell, chain, risks)
        spread = floor.write_windows(windows_sheet, floor_cell, study.samples)
        floor.write_diagnosis(diagnosis_sheet, chain, study.window.redundant)
        unpegged = book.sheet("Without pegs", pegs.WORKINGS_WIDTHS, prints=False, since=2)
        pegged = pegs.write_pegs(pegs_sheet, unpegged, study, chain, risks)
        if book.format > 1:
            currencies = book.sheet("Currencies", exposures.WORKINGS_WIDTHS, prints=False)
            exposures.write_exposures(result_sheet, 28, currencies, chain)
            with result_sheet.results("result_pegs"):
                result_sheet.paragraph(10, pegged.finding.value, 5, _FINDING)
            result_sheet.heights[10] = 34
    result_sheet.chart(4, 7, 13, 7, charts[0])
    result_sheet.chart(17, 7, 19, 7, charts[1])
    _number_figures(book)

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
    scope = f.literal(f"That is for {result.describe(study.window)}")
    sentences = [scope, pegged.finding, spread, cure, pegged.without]
    if book.format == 1:  # its first sheet has room for three sentences, and for any checks
        sentences = [scope, spread, cure]
        book.checks += [pegged.finding.value, pegged.without.value] * pegged.any_found
    start.title(
        book.title,
        "How badly the risk of an optimised portfolio is underestimated, and what a floor does "
        "about it.",
    )
    row = show_top(start, form.FORM, filled, headline, sentences, form.describe_source(rates))
    start.section(row, "What it means")
    start.paragraph(row + 1, _MEANING, SPAN)
    guide = {name: what for name, what in _GUIDE.items() if name != "Pegs" or book.format > 1}
    show_settings(start, row + 3, "Use your own rates", _STEPS, form.ON_FIRST_SHEET, filled, guide)
    return book


def _number_figures(book: Book) -> None:
    """In the order in which they print."""
    numbers = count(1)
    for sheet in book.sheets:
        sheet.charts = [
            (area, replace(chart, title=f"Figure {next(numbers)}. {chart.title}"))
            for area, chart in sorted(sheet.charts, key=lambda placed: placed[0])
        ]
