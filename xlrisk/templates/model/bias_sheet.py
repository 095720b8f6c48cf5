"""The Bias tests sheet: how the model's past forecasts fared, by portfolio, factor and period."""

from typing import Literal, NamedTuple

import pandas as pd

from xlrisk.errors import counted, some_of
from xlrisk.functions import model_tables
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.track_record import SPECIFIC_RISK
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells
from xlrisk.templates.model.findings import NARROW_HEADER, in_years
from xlrisk.validation.significance import LEVEL

WIDTHS = (2, 21, 9, 11, 11, 11.5, 11, 13, 11)
_NOT_RUN = "Not run: they are turned off, or the history is too short."
_TWO_PLACES, _ONE_PERCENT = look.number("0.00"), look.number("0.0%")
_CHARTS_ROW, _CHART_ROWS, _VERDICT_COLUMN = 6, 14, 7
_FIRST_DATA_COLUMN = 8  # of Chart data, beside what Diagnostics draws


class _Table(NamedTuple):
    row: int  # each has room for its longest form, and the one that can grow is last
    title: str
    hint: str


_TABLES = {
    "bias by period": _Table(
        35,
        "Bias by kind of portfolio",
        "A factor part is the return that a portfolio's exposures earned. A short period's figure "
        "is rough.",
    ),
    "forecast change": _Table(
        49,
        "How much the forecasts move in a month",
        "The turnover is what holding that risk at a target would take in trades.",
    ),
    "bias": _Table(60, "How the bias statistics are spread", "Counts of portfolios and factors."),
    "factor bias": _Table(
        84,
        "Bias by factor",
        "Each is tested through a portfolio, whose annual volatility has some specific risk too. "
        '"Fat tails": far from 1, but through a few extreme months.',
    ),
}
_CHARTS = (
    ("The market: forecast, and realised from then on", 1, 5),
    ("Specific risk, averaged by cap", 6, 5),
    ("The factor with the highest bias", 1, 5),
    ("The factor with the lowest bias", 6, 5),
)
_LINES: tuple[tuple[str, str, str, Literal["line", "thin", "dashes"]], ...] = (
    ("forecast", "{}: forecast", look.BLUE, "line"),
    ("realised", "Month", look.GREY, "thin"),
    ("half-year", "Half-year", look.ORANGE, "dashes"),
)


def write(sheet: Sheet, helpers: Sheet, model: RiskModel, handle: Cells) -> None:
    sheet.title(
        "Bias tests",
        "The model's monthly forecasts through its own history, with no look-ahead. A bias of 1 "
        "is right; above 1, risk was underestimated.",
    )
    were_run = model.diagnostics.bias.record is not None
    if sheet.book.format == 1:
        with sheet.results("bias"):
            if were_run:
                _write_table(sheet, 4, "bias", handle)
            else:
                sheet.put(4, 1, _NOT_RUN)
        return
    factors = model_tables.table(model, "factor bias") if were_run else None
    with sheet.results("bias_headline"):
        sheet.paragraph(4, _headline(model, factors), 10, look.HEADLINE)
    sheet.heights |= {3: 6, 4: 44, 5: 6}
    _draw(sheet, helpers, model, factors)
    for name, (row, title, hint) in _TABLES.items():
        sheet.heights |= {row: 22, row + 2: 15 if name == "bias" else 28}
        with sheet.results(name.replace(" ", "_")):
            sheet.put(row, 1, title if were_run else None, look.SECTION)
            if were_run:
                sheet.put(row + 1, 1, hint, look.HINT)
                _write_table(sheet, row + 2, name, handle)
    sheet.page_breaks.append(_TABLES["bias"].row)
    sheet.repeated_row = _TABLES["factor bias"].row + 2
    verdicts = Area(sheet.name, _TABLES["factor bias"].row, _VERDICT_COLUMN, 1000, 1)
    sheet.highlight(verdicts, {"Under": look.BAD, "Over": look.BAD, "Fat": look.DOUBTFUL})


def _write_table(sheet: Sheet, row: int, name: str, handle: Cells) -> None:
    style = {"bias": look.number("#,##0;;·"), "forecast change": _ONE_PERCENT}.get(
        name, _TWO_PLACES
    )
    table = sheet.labelled(row, f.addin("MODEL_TABLE", handle, name), style)
    if name == "bias":
        sheet.restyle(table[2:4, 1:], _TWO_PLACES)
        return
    sheet.restyle(table[0, 1:], NARROW_HEADER)
    if name == "factor bias" and table.area.rows > 1:
        sheet.restyle(table[1:, 2:4], _ONE_PERCENT)
        sheet.restyle(table[1:, 4], look.WHOLE)
        sheet.restyle(table[1:, 1], look.TEXT)
        sheet.restyle(table[0, 1], NARROW_HEADER.but(align="left"))


def _headline(model: RiskModel, factors: pd.DataFrame | None) -> str:
    if factors is None:
        return _NOT_RUN
    means = model_tables.table(model, "bias").loc["Mean bias"]
    months = len(model_tables.table(model, "forecast volatility"))
    families = [f"{bias:.2f} for {name.lower()}" for name, bias in means.iloc[:4].items()]
    flagged = factors.index[factors["Verdict"].isin(["Underestimated", "Overestimated"])]
    named = f" ({some_of(flagged, 3)})" if len(flagged) else ""
    return (
        f"Over {months} months the mean bias was {', '.join(families)} portfolios. Of "
        f"{counted(len(factors), 'factor')}, {len(flagged) or 'none'} showed a bias{named}; chance "
        f"alone would flag {LEVEL * len(factors):.1f} on average."
    )


def _draw(sheet: Sheet, helpers: Sheet, model: RiskModel, factors: pd.DataFrame | None) -> None:
    """Li and Miller's figures 2 to 4. Rebuild cannot retitle a chart, so legends name the factors."""
    shown: list[str | None] = [None] * len(_CHARTS)
    tables = {}
    if factors is not None:
        tables = {kind: model_tables.table(model, f"{kind} volatility") for kind, *_ in _LINES}
        shown = _charted(factors)
    with helpers.results("bias_charts"):
        years = in_years(tables["forecast"].index) if tables else [None]
        time = helpers.column(4, _FIRST_DATA_COLUMN, "Year", years, _TWO_PLACES)
        column = _FIRST_DATA_COLUMN
        for at, (name, (title, left, width)) in enumerate(zip(shown, _CHARTS, strict=True)):
            series = []
            for kind, label, colour, draw in _LINES:
                column += 1
                legend = helpers.put(4, column, label.format(name or "None"), NARROW_HEADER)
                values = tables[kind][name].tolist() if name else [None] * len(years)
                cells = helpers.put(5, column, values, _ONE_PERCENT)
                series.append(Series(legend, time, cells, colour, draw))
            chart = Chart(
                "scatter",
                title,
                series,
                Axis("Year", step=1),
                Axis("Volatility a year", "0%", least=0),
            )
            sheet.chart(_CHARTS_ROW + _CHART_ROWS * (at // 2), left, _CHART_ROWS, width, chart)


def _charted(factors: pd.DataFrame) -> list[str | None]:
    """A statistical factor is another one each month, so it is drawn only for want of others."""
    market = factors.index[factors["Group"] == "Market"]
    others = factors.drop(market)
    lasting = others[others["Group"] != "Statistical"]
    ranked = (lasting if len(lasting) > 1 else others).sort_values("Bias").index.tolist() or [None]
    return [next(iter(market), None), SPECIFIC_RISK, ranked[-1], ranked[0]]
