"""The live chain from month-end rates to portfolios, and their monthly returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.studies.currency import Window
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import RESULTS_PREFIX, Book, Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.form import frame_rows
from xlrisk.templates.kit.formulas import Cells, addin, native, root
from xlrisk.templates.kit.look import Style

ROLLING_MONTHS = 12


@dataclass(frozen=True)
class Workings:
    returns_in: Cells
    returns_out: Cells
    covariance_in: Cells
    covariance_out: Cells
    portfolios: Cells  # names, then one spectral portfolio a column
    least_risky: Cells  # names and weights
    most_risky: Cells  # weights
    sizes: Cells  # of the least risky portfolio's positions, with ties broken


def new_sheet(book: Book, name: str) -> Sheet:
    return book.sheet(name, (2, 11), frozen=(0, 2), landscape=True, prints=False)


def write_workings(first: Sheet, window: Window, quoted: str) -> Workings:
    first.title("Workings", "From month-end rates to portfolios. Rebuild rewrites these sheets.")
    book, key = first.book, "workings"

    @contextmanager
    def section(tab: str, title: str) -> Iterator[tuple[Sheet, int]]:
        """Each table has a sheet, so that none moves when another grows. Format 1 stacks them."""
        sheet, name, row = first, key, 4
        if (above := book.names.get(RESULTS_PREFIX + key)) and book.format == 1:
            row = above.bottom + 2
        elif above:
            sheet, name = new_sheet(book, tab), tab.lower().replace(" ", "_") + "_table"
            sheet.title(tab, "Workings. Rebuild rewrites this sheet.")
        with sheet.results(name):
            sheet.put(row, 1, title, look.SECTION)
            yield sheet, row + 1

    def table(tab: str, title: str, content: Any, style: Style, side: Style = look.TEXT) -> Cells:
        with section(tab, title) as (sheet, row):
            return sheet.labelled(row, content, style, tab.title().replace(" ", ""), side)

    def sample(which: str, rates: pd.DataFrame, suffix: str) -> tuple[Cells, Cells]:
        title, style = f"{which}: month-end rates, {quoted}", look.number("0.0000")
        cells = table(f"Rates {suffix}", title, frame_rows(rates), style, look.MONTH)
        title, formula = f"{which}: returns a month", addin("RETURNS_FROM_RATES", cells, quoted)
        returns = table(f"Returns {suffix}", title, formula, look.PERCENT, look.MONTH)
        title = f"{which}: covariance a year"
        formula = addin("COVARIANCE_MATRIX", returns, "sample", None, 12)
        return returns, table(f"Covariance {suffix}", title, formula, look.PRECISE)

    returns_in, covariance_in = sample("In sample", window.rates_in, "in")
    returns_out, covariance_out = sample("Out of sample", window.rates_out, "out")
    formula = addin("SPECTRAL_PORTFOLIOS", covariance_in)
    title = "Spectral portfolios of the in-sample matrix, least risky first: weights"
    portfolios = table("Spectral portfolios", title, formula, look.DECIMAL)
    with section("Least risky", "The least risky portfolio") as (sheet, row):
        sheet.put(row, 1, "Currency", look.HEADER)
        sheet.put(row, 2, [["Weight", "Size"]], look.HEADER.but(align="right"))
        formula = addin("MIN_RISK_PORTFOLIO", covariance_in)
        least_risky = sheet.put(row + 1, 1, formula, look.DECIMAL, "LeastRisky")
        sheet.restyle(least_risky[:, 0], look.TEXT)
        weight = least_risky[:, 1].each()
        own_row = native("ROW", weight, value=np.arange(len(weight.value)) + row + 2)
        size = native("ABS", weight, value=np.abs(weight.value)) - own_row * 1e-13
        sizes = sheet.put(row + 1, 3, size, look.DECIMAL, "PositionSizes")
    most_risky = portfolios[1:, -1]
    return Workings(
        returns_in,
        returns_out,
        covariance_in,
        covariance_out,
        portfolios,
        least_risky,
        most_risky,
        sizes,
    )


def write_months(sheet: Sheet, workings: Workings, forecasts: tuple[Cells, Cells]) -> list[Chart]:
    """The two portfolios month by month, and a chart of each one's rolling volatility."""
    sheet.title(
        "Month by month",
        "Returns of the two portfolios, and their volatility over the last 12 months.",
    )
    samples = (workings.returns_in, workings.returns_out)
    months_in = samples[0].area.rows - 1
    weights = {"Least risky": workings.least_risky[:, 1], "Most risky": workings.most_risky}
    charts = []
    with sheet.results("months"):
        dates = np.concatenate([returns[1:, 0].numbers for returns in samples])
        months = sheet.column(4, 1, "Month", dates, look.MONTH)
        for left, (name, held), forecast in zip((2, 6), weights.items(), forecasts, strict=True):
            sheet.heading(4, left, f"{name}: return a month", look.PERCENT)
            rows: list[list[Any]] = []
            for returns in samples:
                product = (returns[1:, 1:].numbers @ held.numbers)[:, None].tolist()
                formula = native("MMULT", returns[1:, 1:], held, value=product)
                rows += sheet.put(5 + len(rows), left, formula, look.FINE_PERCENT).rows
            monthly = Cells.at(months.area._replace(left=left), rows)
            series = []
            # The out-of-sample line starts at the last month in sample, so that the two join.
            spans = {"in": (ROLLING_MONTHS - 1, months_in), "out of": (months_in - 1, len(dates))}
            for column, (which, (first, stop)) in enumerate(spans.items(), left + 1):
                sheet.heading(4, column, f"Volatility a year, {which} sample", look.PERCENT)
                window = monthly[first - ROLLING_MONTHS + 1 : stop].each(ROLLING_MONTHS)
                spread = native("STDEV", window, value=window.value.std(axis=1, ddof=1))
                sheet.put(5 + first, column, spread * root(12), look.FINE_PERCENT)
                whole = Cells.at(months.area._replace(left=column), rows)
                colour = look.BLUE if which == "in" else look.ORANGE
                series.append(Series(f"{which.capitalize()} sample", months, whole, colour))
            level = sheet.column(
                4, left + 3, "Forecast a year", forecast.filled_down(len(dates)), look.FINE_PERCENT
            )
            series.append(Series("Forecast", months, level, look.GREY, "dashes"))
            charts.append(
                Chart(
                    "dates",
                    f"{name} portfolio, 12-month volatility",
                    series,
                    Axis(number_format="yyyy-mm"),
                    Axis("Volatility a year", "0.0%" if left == 2 else "0%", least=0),
                )
            )
    return charts
