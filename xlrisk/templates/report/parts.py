"""The page that tests the factor part and the specific part of a portfolio's risk, each by itself."""

import pandas as pd

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation.figures import Timeline
from xlrisk.templates.validation.ledger import SMALL, Ledger
from xlrisk.validation import bias, normality

WIDTHS = (2, 18, 16, 20, 14, 14, 20, 3, 11)
_SPAN, _TABLE = 6, 5
_LOW, _HIGH, _IN_LINE = "Forecast too low", "Forecast too high", "In line"
_ABOUT = (
    "A model can be right in total while it puts the risk in the wrong place. The factor part is the "
    "portfolio with the same exposures and the least specific risk, and the specific part is the rest. "
    "Each is tested against the model's forecast for it. Among few assets the factor part keeps some "
    "specific risk, so it is larger here than in the risk report."
)
_CAUTION = (
    "This page does not count towards the verdict. A right model has a part outside its range in about "
    "one report in ten."
)


def write(sheet: Sheet, ledger: Ledger, time: Timeline) -> None:
    evidence = ledger.evidence
    sheet.title("Factor risk and specific risk", "")
    sheet.paragraph(3, _ABOUT, _SPAN)
    headings = (
        "Forecast a year, on average",
        "Realised ÷ forecast",
        "Least, if right",
        "Most, if right",
    )
    sheet.headings(
        _TABLE, {"Part": look.TEXT, **dict.fromkeys(headings, look.DECIMAL), "Finding": look.WORD}
    )
    series = []
    for at, (name, table) in enumerate(evidence.parts.items()):
        forecasts, ratios, rolling = _add_columns(ledger, name, table)
        _write_row(sheet, _TABLE + 1 + at, name, f.mean(forecasts) * f.root(ledger.periods), ratios)
        series.append(Series(name, time.cells, rolling, look.SERIES[at]))
    row = _TABLE + 1 + len(series)
    sheet.paragraph(row, _CAUTION, _SPAN, look.NOTE)
    title = f"Realised ÷ forecast {evidence.risk_word}, over the last {evidence.window} returns"
    ratio = Axis("1 is right", "0.0", least=0)
    sheet.chart(row + 2, 1, 20, _SPAN, Chart("scatter", title, series, time.axis, ratio))


def _add_columns(ledger: Ledger, name: str, table: pd.DataFrame) -> tuple[Cells, Cells, Cells]:
    ledger.label(name)
    returns = ledger.add(f"{name}: return", table["Return"], SMALL)
    forecasts = ledger.add(f"{name}: forecast", table["Forecast"], SMALL)
    return forecasts, *ledger.add_ratios(returns, forecasts)


def _write_row(sheet: Sheet, row: int, name: str, forecast: Formula, ratios: Cells) -> None:
    """The range is `bias_test`'s, which allows for fat tails."""
    test, count = bias.bias_test(ratios.numbers), f.count(ratios)
    fourth = f"SUMPRODUCT(({ratios}-{f.mean(ratios)})^4)/{count}/STDEVP({ratios})^4"
    kurtosis = Formula(f"({fourth})", normality.normality(ratios.numbers).kurtosis)
    half = f.root((2 + bias.KURTOSIS_MARGIN * f.larger(kurtosis - 3, 0)) / count)
    sheet.heights[row] = 18
    sheet.put(row, 1, name, look.TEXT.ruled)
    sheet.put(row, 2, forecast, look.PERCENT.ruled)
    named = name.title().replace(" ", "") + "Bias"
    seen = f.native("STDEV", ratios, value=test.bias)
    figure = sheet.put(row, 3, seen, look.DECIMAL.ruled, named)
    low, high = (
        sheet.put(row, column, end, look.DECIMAL.ruled)
        for column, end in ((4, f.larger(1 - half, 0)), (5, 1 + half))
    )
    finding = f.when(figure > high, _LOW, f.when(figure < low, _HIGH, _IN_LINE))
    said = sheet.put(row, 6, finding, look.WORD.but(bold=True).ruled)
    sheet.highlight(said.area, {_IN_LINE: look.GOOD, "Forecast": look.DOUBTFUL})
