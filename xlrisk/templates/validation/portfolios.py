"""The Discrimination sheet: many portfolios' forecast and realised risk, and how well they agree."""

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation.evidence import Evidence
from xlrisk.validation.discrimination import agreement

WIDTHS = (2, 31, 14)
NOT_RUN = "Not run: it needs prices, or many portfolios' forecast and realised risk."
_LINES = {
    "Correlation": look.DECIMAL,
    "Its standard error": look.DECIMAL,
    "t": look.number("0.0"),
    "Mean forecast, a year": look.PERCENT,
    "Mean realised, a year": look.PERCENT,
    "Bias: forecast - realised": look.PERCENT,
    "Bias: forecast ÷ realised - 1": look.number("0.0%"),
    "Standard error of the forecast": look.PERCENT,
}
_CONFIDENCE_LINES = {
    "Confidence: ± one standard error": look.PERCENT,
    "% Confidence: that ÷ mean forecast": look.number("0.0%"),
}


def write_discrimination(sheet: Sheet, evidence: Evidence) -> Formula:
    """Gives its finding as a sentence."""
    lines = _LINES | (_CONFIDENCE_LINES if sheet.book.format > 1 else {})
    below = 7 + len(lines)
    points_row = below + 24
    sheet.printed = (points_row - 2, 7)
    sheet.title("Discrimination", "Does the model tell risky portfolios from safe ones?")
    sheet.column(6, 1, "Across portfolios", list(lines), look.TEXT)
    sheet.paragraph(
        below,
        "The portfolios share their assets and their year, so they are not independent, and t "
        "overstates the certainty. The average forecast has seen part of that year; the initial "
        "one has not.",
        7,
        look.NOTE,
    )
    sheet.section(points_row - 1, "Each portfolio's risk a year (values)")
    points: dict[str, list[Cells]] = {}
    with sheet.results("points"):
        count = max((len(risks.realised) for risks in evidence.portfolios.values()), default=0)
        sheet.column(
            points_row, 1, "Portfolio", range(1, count + 1) or [None], look.WHOLE.but(align="left")
        )
        for at, (measure, risks) in enumerate(evidence.portfolios.items()):
            columns = [
                (f"{measure}: {kind}", values, look.PERCENT) for kind, values in vars(risks).items()
            ]
            points[measure] = sheet.table(points_row, columns, 2 + 3 * at)
        if not points:
            blanks = sheet.table(
                points_row,
                [(kind, [None], look.PERCENT) for kind in ("Initial", "Average", "Realised")],
                2,
            )
    verdict = f.literal(NOT_RUN)
    with sheet.results("agreement"):
        sheet.put(4, 2, None)
        for at, (measure, (*forecasts, realised)) in enumerate(points.items()):
            for offset, (kind, forecast) in enumerate(
                zip(("initial", "average"), forecasts, strict=True)
            ):
                sheet.heading(6, 2 + 2 * at + offset, f"{measure}, {kind}", look.DECIMAL)
                correlation, bias = _write_agreement(
                    sheet, 2 + 2 * at + offset, forecast, realised, lines
                )
                if at == offset == 0:
                    verdict = _verdict(evidence.portfolios_note, measure, correlation, bias)
    with sheet.results("portfolios_note"):
        sheet.put(3, 1, evidence.portfolios_note or NOT_RUN)
    sheet.heights.update({6: 32, points_row: 44})
    initial, _, realised = next(iter(points.values()), None) or blanks
    series = [
        Series("Portfolios", initial, realised, draw="dots"),
        Series("Perfect forecast", initial, initial, look.ORANGE, "thin"),
    ]
    title = "Each portfolio's realised and forecast risk, for the table's first column"
    axes = (
        Axis("Initial forecast, a year", "0.0%", least=0),
        Axis("Realised, a year", "0.0%", least=0),
    )
    sheet.chart(below + 2, 1, 20, 7, Chart("scatter", title, series, *axes))
    return verdict


def _write_agreement(
    sheet: Sheet, column: int, forecast: Cells, realised: Cells, lines: dict[str, look.Style]
) -> tuple[Cells, Cells]:
    known = agreement(forecast.numbers, realised.numbers)
    rows = iter(enumerate(lines.values(), 7))

    def line(formula: Formula) -> Cells:
        row, style = next(rows)
        return sheet.put(row, column, formula, style)

    correlation = line(f.native("CORREL", forecast, realised, value=known.correlation))
    error = line((1 - correlation * correlation) / f.root(f.count(forecast) - 2))
    line(f.when(error > 1e-12, correlation / error, ""))
    predicted, seen = line(f.mean(forecast)), line(f.mean(realised))
    line(predicted - seen)
    bias = line(predicted / seen - 1)
    spread = (
        f"SQRT(VAR({forecast})+VAR({realised})-2*{correlation}*STDEV({forecast})*STDEV({realised}))"
    )
    miss = line(Formula(spread, known.forecast_error))
    if _CONFIDENCE_LINES.keys() <= lines.keys():
        line(line(miss) / predicted)
    return correlation, bias


def _verdict(tested: str, measure: str, correlation: Cells, bias: Cells) -> Formula:
    quality = f.when(
        correlation >= 0.7, "well", f.when(correlation >= 0.4, "only moderately", "poorly")
    )
    return f.say(
        f"Outside the verdict: {{}} The forecasts ranked their {measure.lower()} {{}} (correlation "
        "{}), and were {} too {} on average.",
        tested,
        quality,
        f.fixed(correlation, 2),
        f.in_percent(f.absolute(bias), 1),
        f.when(bias > 0, "high", "low"),
    )
