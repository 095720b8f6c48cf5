"""The Result sheet: in and out of sample beside the paper, and the largest positions."""

from dataclasses import dataclass

import numpy as np

from xlrisk.studies.currency import Window
from xlrisk.templates.currency.workings import Workings
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, addin, native, root

POSITIONS = 15
# MacRae and Watkins, on 50 currencies that are not available: in sample, and out.
PAPER = {"least": (0.0026, 0.0743), "most": (0.51, 0.52)}
WIDTHS = (2, 30, 12, 13, 16, 16, 3, 11)


@dataclass(frozen=True)
class Result:
    risk_in: Cells
    risk_out: Cells
    ratio: Cells
    most_risk_in: Cells


def describe(window: Window) -> str:
    spans = [
        f"{len(rates) - 1} months {which} sample ({rates.index[1]:%Y-%m} to {rates.index[-1]:%Y-%m})"
        for which, rates in (("in", window.rates_in), ("out of", window.rates_out))
    ]
    return f"{window.rates_in.shape[1]} currencies, {spans[0]} and {spans[1]}."


def write_result(sheet: Sheet, workings: Workings, window: Window) -> Result:
    sheet.title("What an optimised portfolio's risk turns out to be", "")
    sheet.section(4, "Volatility a year")
    with sheet.results("window"):
        sheet.put(2, 1, describe(window), look.SUBTITLE)
    labels = ["In sample: the forecast", "Out of sample: what happened", "Out ÷ in"]
    sheet.column(5, 1, "Portfolio", labels, look.TEXT.ruled)
    portfolios = {
        "least": (2, workings.least_risky, look.FINEST_PERCENT, look.FINE_PERCENT),
        "most": (3, workings.most_risky, look.PERCENT, look.PERCENT),
    }
    cells = {}
    for key, (column, weights, style_in, style_out) in portfolios.items():
        name = f"{key.capitalize()}Risk"
        sheet.heading(5, column, f"{key.capitalize()} risky", style_in)
        with sheet.results(f"{key}_risky"):
            formula = addin("PORTFOLIO_RISK", weights, workings.covariance_in)
            risk_in = sheet.put(6, column, formula, style_in.ruled, f"{name}In")
            formula = addin("PORTFOLIO_RISK", weights, workings.covariance_out)
            risk_out = sheet.put(7, column, formula, style_out.ruled, f"{name}Out")
            ratio = sheet.put(8, column, risk_out / risk_in, look.TIMES.but(bold=True).ruled)
        sheet.book.name_figures(**{f"{name}Ratio": ratio})
        cells[key] = (risk_in, risk_out, ratio)
        muted = look.PERCENT if key == "least" else look.number("0%")
        heading = f"Paper: {key} risky"
        paper = sheet.column(5, column + 2, heading, PAPER[key], muted.but(colour=look.MUTED).ruled)
        sheet.put(8, column + 2, paper[1] / paper[0], look.TIMES.but(colour=look.MUTED).ruled)
    sheet.paragraph(
        9,
        "Each portfolio's squared weights sum to 1. The paper is MacRae and Watkins, A Disaster "
        "Waiting to Happen; its 50 currencies are other data than these. "
        "The charts follow its figure 4.",
        5,
        look.NOTE,
    )
    _write_positions(sheet, workings, 11)
    return Result(*cells["least"], cells["most"][0])


def _write_positions(sheet: Sheet, workings: Workings, top: int) -> None:
    sheet.section(top, "The least risky portfolio's largest positions")
    sizes, held = workings.sizes, workings.least_risky
    count = min(POSITIONS, sizes.area.rows)
    order = np.argsort(-sizes.numbers)[:count]
    variances = workings.covariance_in[1:, 1:]
    with sheet.results("positions"):
        rank = sheet.column(top + 1, 4, "Rank by size", range(1, count + 1), look.WHOLE)
        size = native("LARGE", sizes, rank.each(), value=sizes.numbers[order])
        place = native("MATCH", size, sizes, 0, value=order + 1)
        names = native("INDEX", held, place, 1, value=np.array([held.rows[at][0] for at in order]))
        weights = native("INDEX", held, place, 2, value=held[:, 1].numbers[order])
        variance = native("INDEX", variances, place, place, value=variances.numbers[order, order])
        name_cells, weight_cells, _ = sheet.table(
            top + 1,
            [
                ("Currency", names, look.TEXT),
                ("Weight", weights, look.DECIMAL),
                ("Own volatility a year", root(variance), look.number("0.0%")),
            ],
        )
    if sheet.book.format == 1:  # later formats have the net exposures there
        series = [Series("Weight", name_cells, weight_cells, draw="bars")]
        chart = Chart("columns", "Largest positions", series, Axis(), Axis("Weight", "0.0"))
        sheet.chart(top + POSITIONS + 3, 1, 12, 5, chart)
