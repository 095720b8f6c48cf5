"""The sheets about the model itself: diagnostics, data quality and the build log."""

import re
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.functions import model_tables
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.track_record import RARELY
from xlrisk.sheet.door import to_cells
from xlrisk.storage.tables import rows_of
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells

DIAGNOSTICS_WIDTHS = (2, 19, 9, 7.5, 7.5, 9, 7, 6, 5.5, 7, 14, 8.5)
NARROW_HEADER = look.HEADER.but(align="right", size=9)
_MOST_FINDINGS = 5000
_FACTORS_ROW = 21
_VERDICTS = (
    f"A factor that is significant on under {RARELY:.0%} of days explains little, and is flagged. "
    "The last columns give that share in each period."
)


def write_diagnostics(sheet: Sheet, helpers: Sheet, model: RiskModel, handle: Cells) -> None:
    sheet.title(
        "Diagnostics", "Risk and alpha are for a year. A day is significant when |t| exceeds 1.96."
    )
    with sheet.results("diagnostics"):
        table = sheet.labelled(
            _FACTORS_ROW,
            f.addin("MODEL_TABLE", handle, "factors"),
            look.number("0.00"),
            "FactorTable",
        )
        sheet.restyle(table[1:, 1], look.TEXT)
        sheet.restyle(table[0, 1], look.HEADER)
        for column, style in ((2, look.PERCENT), (4, look.number("0%")), (5, look.number("0.0%"))):
            sheet.restyle(table[1:, column], style)
        if sheet.book.format > 1:
            sheet.restyle(table[0, 2:], NARROW_HEADER)
    if sheet.book.format > 1:
        sheet.heights[_FACTORS_ROW], sheet.repeated_row = 28, _FACTORS_ROW
        sheet.put(_FACTORS_ROW - 1, 1, _VERDICTS, look.HINT)
        flags = Area(sheet.name, _FACTORS_ROW, table.area.right + 1, 1000, 1)
        sheet.highlight(flags, {"Rarely": look.DOUBTFUL})
        _write_significance(sheet, model, table)
    helpers.title("Chart data", "What the charts draw. Rebuild rewrites this sheet.")
    fit = model_tables.table(model, "regression")["Adjusted R-squared"].astype(float)
    scree = model_tables.table(model, "scree")
    with helpers.results("chart_data"):
        months = fit.resample("ME").mean() if len(fit) else fit
        years = in_years(months.index - pd.Timedelta(days=15)) if len(months) else []
        time = helpers.column(4, 1, "Year", years or [None], look.number("0.00"))
        explained = helpers.column(
            4, 2, "Adjusted R-squared", months.tolist() or [None], look.PERCENT
        )
        numbers = helpers.column(4, 4, "Component", scree.index.tolist() or [None], look.WHOLE)
        shares = [
            helpers.column(4, column, heading, scree[key].tolist() or [None], look.PERCENT)
            for column, heading, key in (
                (5, "In sample", "Share of variance"),
                (6, "Out of sample", "Out of sample"),
            )
        ]
    series = [Series("Adjusted R-squared", time, explained)]
    sheet.chart(
        4,
        1,
        16,
        6,
        Chart(
            "scatter",
            "Share of returns explained, by month",
            series,
            Axis("Year", step=1),
            Axis("Adjusted R-squared", "0%", least=0),
        ),
    )
    lines = [
        Series("In sample", numbers, shares[0]),
        Series("Out of sample", numbers, shares[1], look.ORANGE),
    ]
    sheet.chart(
        4,
        7,
        16,
        7,
        Chart(
            "scatter",
            "Statistical factors: scree plot",
            lines,
            Axis("Component", least=0),
            Axis("Share of variance", "0.0%", log=True),
        ),
    )


def in_years(days: pd.Index) -> list[float]:
    """For a chart: years and not dates, since Rebuild cannot reset an axis."""
    return [day.year + (day.day_of_year - 1) / 365.25 for day in days]


def _write_significance(sheet: Sheet, model: RiskModel, factors: Cells) -> None:
    """Beside the factors' table, and on its rows. Handbook, 8.1.2."""
    row, column = factors.area.top, factors.area.right + 1
    regressed = len(model.diagnostics.regression_fit) > 0
    with sheet.results("significance"):
        if not regressed:
            sheet.put(row, column, None)
            return
        table = model_tables.table(model, "significance").reindex(model.factor_groups.index)
        shown = table[["Verdict", *table.filter(like="Significant, ")]]
        in_months = [re.sub(r"Significant, |(?<=-\d\d)-\d\d", "", heading) for heading in shown]
        rows = [in_months, *shown.to_numpy().tolist()]
        cells = sheet.put(row, column, rows, look.number("0%"))
        sheet.restyle(cells[0], NARROW_HEADER)


def write_quality(sheet: Sheet, model: RiskModel) -> None:
    sheet.title(
        "Data quality", "What was found in the data, what was done about it, and what was dropped."
    )
    heading, *findings = rows_of(model, "data quality")
    if len(findings) > _MOST_FINDINGS:
        findings[_MOST_FINDINGS:] = [
            ["More", 'MODEL_TABLE with "data quality" lists them all.', None]
        ]
    findings = findings or [["All", "No gap, stale price or suspect jump.", "None needed."]]
    linked = [
        [
            listing,
            f"A linked listing: it stands for {home}.",
            f"Cointegration p-value: {'too few prices' if np.isnan(p) else format(p, '.3f')}. "
            f"Risk of the spread: {spread:.2%} a month."
            + f" Slope: {slope:.2f}."
            * bool(slope != 1),
        ]
        for listing, home, p, spread, _, slope in model.diagnostics.links
    ]
    with sheet.results("quality"):
        cells = sheet.put(4, 1, [heading, *findings, *linked])
        sheet.restyle(cells[0], look.HEADER.but(wrap=False))


def write_log(sheet: Sheet, model: RiskModel, steps: list[str]) -> None:
    sheet.title("Build log", "What the last Rebuild did, and every setting that it used.")
    with sheet.results("log"):
        row = 4
        summary, settings = (
            to_cells(model_tables.table(model, key)) for key in ("summary", "settings")
        )
        done = [["Step", "Done"], *([n, s] for n, s in enumerate(steps, 1))]
        # The steps vary in number, so they come last.
        parts: list[Any] = [summary, settings, done]
        if sheet.book.format == 1:
            parts = [summary, done, settings]
        for rows in parts:
            shown = [[name, _readable(value)] for name, value in rows]
            cells = sheet.put(row, 1, shown)
            sheet.restyle(cells[0], look.HEADER.but(wrap=False))
            row = cells.area.bottom + 2


def _readable(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return float(np.round(value, 4)) if isinstance(value, float) else value
