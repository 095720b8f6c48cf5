"""What the floor does: in this window, direction by direction, and over every window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.studies.currency import Sample
from xlrisk.templates.currency.result import Result
from xlrisk.templates.currency.workings import Workings
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula

WIDTHS = (2, 32, 14, 14, 15, 15, 17, 3, 3, 11)
PLAUSIBLE = 0.05  # the paper's argument: four independent blocs of 10% each
_TRIED = (0.01, 0.02, 0.05)
_TABLE_ROW = 34
_CHART_ROW_HEIGHT = 20


@dataclass(frozen=True)
class Ratios:
    least_risky: Cells
    worst: Cells


def write_floor(sheet: Sheet, floor: Cells, workings: Workings, result: Result) -> Ratios:
    sheet.title("The floor", "No portfolio may look less risky than this. Volatilities are annual.")
    risks_in, risks_out = _write_spectrum(sheet, floor, workings)
    sheet.section(7, "The effect")
    labels = [
        "Floor",
        "Least risky portfolio: forecast",
        "Least risky portfolio: out ÷ in",
        "Worst spectral portfolio: out ÷ in",
        "Spectral volatilities raised",
    ]
    sheet.column(8, 1, "", labels, look.TEXT.ruled)
    levels = {"Your floor": floor, "No floor": 0.0} | {f"At {level:.0%}": level for level in _TRIED}
    ratios = []
    with sheet.results("effect"):
        for column, (heading, value) in enumerate(levels.items(), 2):
            bold = {"bold": column == 2, "border": "below"}
            level = sheet.column(8, column, heading, value, look.PERCENT.but(**bold))
            floored = f.addin("SPECTRAL_FLOOR", workings.covariance_in, level)
            forecast = f.addin("PORTFOLIO_RISK", workings.least_risky, floored)
            forecast = forecast.or_native(f.larger(result.risk_in, level))
            risk = sheet.put(10, column, forecast, look.FINE_PERCENT.but(**bold))
            ratio = sheet.put(11, column, result.risk_out / risk, look.TIMES.but(**bold))
            each = risks_out.numbers / np.maximum(risks_in.numbers, level.value)
            text = f"MAX({risks_out}/IF({risks_in}>{level},{risks_in},{level}))"
            worst = sheet.put(
                12, column, Formula(text, each.max(), as_array=True), look.TIMES.but(**bold)
            )
            raised = Formula(
                f"SUMPRODUCT(--({risks_in}<{level}))", (risks_in.numbers < level.value).sum()
            )
            sheet.put(13, column, raised, look.WHOLE.but(**bold))
            if column == 2:
                sheet.book.name_figures(
                    FlooredRisk=risk, FlooredRatio=ratio, WorstFlooredRatio=worst
                )
            ratios.append(Ratios(ratio, worst))
    sheet.paragraph(
        14,
        "Spectral portfolios are the uncorrelated ones into which the matrix splits. The floor does "
        "not cure them all, so look at the worst as well as the least risky. Below 1×, risk is now "
        "overestimated: that is the floor's cost.",
        6,
        look.NOTE,
    )
    sheet.put(5, 1, "Resampling suggests at least")
    with sheet.results("suggested"):
        suggested = f.addin("SUGGESTED_FLOOR", workings.returns_in, 12)
        cell = sheet.put(5, 2, suggested, look.PERCENT.but(align="center"))
    sheet.book.name_figures(SuggestedFloor=cell)
    sheet.put(5, 3, "Resampling cannot foresee a change of regime.", look.HINT.but(indent=1))
    return ratios[0]


def _write_spectrum(sheet: Sheet, floor: Cells, workings: Workings) -> tuple[Cells, Cells]:
    row = _TABLE_ROW
    sheet.printed = (row - 2, 7)
    sheet.section(row - 1, "Every spectral portfolio")
    weights, covariance = workings.portfolios[1:, 1:], workings.covariance_out[1:, 1:]
    with sheet.results("spectrum"):
        ranks = range(1, weights.area.columns + 1)
        rank = sheet.column(row, 1, "Rank, least risky first", ranks, look.WHOLE.but(align="left"))
        formula = f.addin("SPECTRAL_VOLATILITIES", workings.covariance_in)
        risks_in = sheet.column(row, 2, "In sample", formula, look.FINE_PERCENT, "SpectrumIn")
        one = f"INDEX({weights},0,{rank.each()})"
        variances = (weights.numbers * (covariance.numbers @ weights.numbers)).sum(axis=0)
        formula = f.root(Formula(f"SUMPRODUCT(MMULT({covariance},{one}),{one})", variances))
        risks_out = sheet.column(row, 3, "Out of sample", formula, look.FINE_PERCENT, "SpectrumOut")
        floored = sheet.column(
            row, 4, "In sample, with floor", f.larger(risks_in.each(), floor), look.FINE_PERCENT
        )
        sheet.column(row, 5, "Out ÷ in", risks_out.each() / risks_in.each(), look.TIMES)
        sheet.column(row, 6, "Out ÷ in, with floor", risks_out.each() / floored.each(), look.TIMES)
    series = [
        Series("In sample", rank, risks_in),
        Series("In sample, with floor", rank, floored, look.GREEN, "dashes"),
        Series("Out of sample", rank, risks_out, look.ORANGE, "marks"),
    ]
    x, y = (
        Axis("Spectral portfolio, least risky first", "0", least=0),
        Axis("Volatility a year", "0.00%", log=True),
    )
    title = "The volatility of every spectral portfolio"
    sheet.chart(16, 1, 16, 6, Chart("scatter", title, series, x, y))
    sheet.heights.update(dict.fromkeys(range(16, 32), _CHART_ROW_HEIGHT))
    return risks_in, risks_out


def write_windows(sheet: Sheet, floor: Cells, windows: Sequence[Sample]) -> Formula:
    """Gives a sentence on the range of the ratio."""
    sheet.title(
        "Every window",
        "The study again for each last month in sample, so that no lucky window decides.",
    )
    row = 29
    sheet.printed = (row - 2, 7)
    sheet.section(row - 1, "The least risky portfolio of each window")
    with sheet.results("windows"):
        months, _, risk_in, risk_out = sheet.table(
            row,
            [
                ("Last month in sample", [w.month for w in windows], look.MONTH),
                ("Currencies used", [len(w.currencies) for w in windows], look.WHOLE),
                (
                    "In sample, a year",
                    [w.least_risky.risk_in for w in windows],
                    look.FINEST_PERCENT,
                ),
                (
                    "Out of sample, a year",
                    [w.least_risky.risk_out for w in windows],
                    look.FINE_PERCENT,
                ),
            ],
        )
        ratio = risk_out.each() / risk_in.each()
        plain = sheet.column(row, 5, "Out ÷ in", ratio, look.TIMES, "WindowRatios")
        ratio = risk_out.each() / f.larger(risk_in.each(), floor)
        floored = sheet.column(
            row, 6, "Out ÷ in, with floor", ratio, look.TIMES, "WindowRatiosWithFloor"
        )
    sheet.column(4, 1, "Out ÷ in", ["No floor", "With the floor"], look.TEXT.ruled)
    summaries = {"Windows": f.count, "Least": f.least, "Median": f.median, "Greatest": f.greatest}
    shown = {}
    with sheet.results("windows_summary"):
        for column, (heading, summary) in enumerate(summaries.items(), 2):
            style = (look.WHOLE if heading == "Windows" else look.TIMES).ruled
            shown[heading] = sheet.column(4, column, heading, summary(plain), style)
            sheet.put(6, column, summary(floored), style)
    sheet.book.name_figures(MedianRatio=shown["Median"])
    sheet.paragraph(
        7,
        "Each window leaves out the currencies that have a gap in it, or that move exactly as "
        "others do. The floor is the one on the Floor sheet. Windows overlap, so they are not "
        "independent evidence.",
        6,
        look.NOTE,
    )
    series = [
        Series("No floor", months, plain),
        Series("With the floor", months, floored, look.GREEN),
    ]
    x, y = Axis("Last month in sample", "yyyy-mm"), Axis("Out ÷ in", 'General"×"', log=True)
    title = "How many times too low the forecast was, with and without the floor"
    sheet.chart(9, 1, 18, 6, Chart("dates", title, series, x, y))
    sheet.heights.update(dict.fromkeys(range(9, 27), _CHART_ROW_HEIGHT))
    if len(windows) == 1:
        return f.literal("The rates are too short for a second window, so this may be a lucky one.")
    return f.say(
        "Over all {} windows, risk was between {} and {} times the forecast, with a median of {}.",
        shown["Windows"],
        *(f.fixed(shown[key], 1) for key in ("Least", "Greatest", "Median")),
    )


def write_diagnosis(sheet: Sheet, workings: Workings, redundant: str) -> None:
    sheet.title(
        "Diagnosis", "What the in-sample matrix gives away before any out-of-sample data exists."
    )
    headings = sheet.put(4, 1, [["Finding", "Figure", "In words"]], look.HEADER.but(indent=1))
    sheet.restyle(headings[0, 1], look.HEADER.but(align="right"))
    months = workings.returns_in.area.rows - 1
    with sheet.results("diagnosis"):
        formula = f.addin("COVARIANCE_DIAGNOSIS", workings.covariance_in, months, PLAUSIBLE)
        cells = sheet.put(5, 1, formula, _WORDS)
        figures = (
            look.TEXT,
            look.FINEST_PERCENT,
            look.PERCENT,
            look.WHOLE,
            look.number("0.0"),
            look.TIMES,
        )
        for row, style in enumerate(figures):
            sheet.restyle(cells[row, 1], style.ruled)
        after = cells.area.bottom + 1
        sheet.put(after, 1, [["Left out beforehand", None, redundant or "None."]], _WORDS)
    sheet.heights.update(dict.fromkeys(range(5, after), 32) | {after: 60})


_WORDS = look.TEXT.but(wrap=True, indent=1).ruled
