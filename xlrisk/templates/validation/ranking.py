"""The validation template's Models sheet: the ranking, and who stands apart."""

from typing import Any

import numpy as np

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation import wording
from xlrisk.templates.validation.ledger import SMALL, Ledger
from xlrisk.validation.significance import LEVEL

WIDTHS = (2, 21, 6, 7, 7, 10, 7, 8, 22, 3, 21, 15, 11, 29, 3, 11)
_TOP, _OUTLIERS_LEFT = 20, 10


def write_models(sheet: Sheet, matched: Sheet, rows: Ledger) -> Formula:
    """Gives the ranking as a sentence."""
    forecasts, is_old = _write_matched(matched, rows), sheet.book.format == 1
    count = len(rows.evidence.models)
    sheet.title("Models", "Ranked by the Q statistic, on the dates that all of them have.")
    with sheet.results("models"):
        formula = f.addin("COMPARE_MODELS", rows.returns, forecasts)
        content = _unranked(formula.value) if count == 1 and not is_old else formula
        ranking = sheet.labelled(4 if is_old else _TOP, content, look.DECIMAL, "Ranking")
        sheet.restyle(ranking[1:, 1], look.WHOLE)
        if is_old and count > 2:
            row = ranking.area.bottom + 2
            sheet.put(row, 1, "Outliers among the forecasts", look.SECTION)
            _write_outliers(sheet, row + 1, 1, forecasts)
    sheet.book.name_figures(BestModel=ranking[1, 0])
    if not is_old:
        sheet.section(_TOP - 1, "Ranking: it says nothing of the VaR, and the best may still fail")
        sheet.section(_TOP - 1, "Outliers among the forecasts", _OUTLIERS_LEFT)
        with sheet.results("outliers"):
            _write_outliers(sheet, _TOP, _OUTLIERS_LEFT, forecasts)
        series = [Series("Bias", ranking[1:, 0], ranking[1:, 2], draw="bars")]
        title = "Each model's bias statistic, realised ÷ forecast risk: 1 is right"
        sheet.chart(
            4, 1, _TOP - 6, 8, Chart("bars", title, series, Axis(), Axis("", "0.00", least=0))
        )
    if count == 1:
        return f.literal("There is one model, so none to compare it with.")
    p_values = ranking[2:, 6]
    worse = Formula(f"SUMPRODUCT(--({p_values}<={LEVEL}))", int((p_values.numbers <= LEVEL).sum()))
    return wording.first_in_rank(ranking[1, 0], worse, rows.evidence)


def _unranked(table: list[list[Any]]) -> list[list[Any]]:
    heading, (name, _, bias, q, *_) = table
    return [heading, [name, "n/a", bias, q, None, None, None, "The only model"]]


def _write_matched(sheet: Sheet, rows: Ledger) -> Cells:
    sheet.title(
        "Matched",
        "Each model's forecast for one period, on the dates that count. Rebuild rewrites this sheet.",
    )
    models, dates = rows.evidence.models, rows.evidence.dates
    values = np.column_stack([model.volatility for model in models]).tolist()
    table = [
        ["Date", *(model.name for model in models)],
        *([day, *row] for day, row in zip(dates, values, strict=True)),
    ]
    with sheet.results("matched"):
        return sheet.labelled(4, table, SMALL, "MatchedForecasts", look.DAY)


def _write_outliers(sheet: Sheet, row: int, column: int, forecasts: Cells) -> None:
    if forecasts.area.columns < 4:
        sheet.put(row, column, "Not run: it needs three models or more.")
        return
    apart = sheet.put(row, column, f.addin("FORECAST_OUTLIERS", forecasts), look.DECIMAL)
    sheet.restyle(apart[1:, 0], look.TEXT)
    sheet.restyle(apart[1:, 2], look.number("0.0%"))
    sheet.restyle(apart[1:, 3], look.TEXT.but(indent=1))
    sheet.restyle(apart[0], look.HEADER.but(align="right", wrap=False))
    sheet.restyle(apart[0, 0], look.HEADER)
    sheet.restyle(apart[0, 3], look.HEADER.but(indent=1))
