"""The Discrimination sheet: many portfolios' forecast and realised risk, and how well they agree."""

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation.evidence import Evidence
from xlrisk.validation.discrimination import agreement

WIDTHS = (2, 28, 13.5)
POINTS_ROW = 39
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


def write_discrimination(sheet: Sheet, evidence: Evidence) -> Formula:
    """Gives its verdict as a sentence."""
    sheet.title("Discrimination", "Does the model tell risky portfolios from safe ones?")
    sheet.column(6, 1, "Across portfolios", list(_LINES), look.TEXT)
    sheet.paragraph(
        15,
        "The portfolios share their assets and their year, so they are not independent, and t "
        "overstates the certainty. The average forecast has seen part of that year; the initial "
        "one has not.",
        7,
        look.NOTE,
    )
    sheet.section(POINTS_ROW - 1, "Each portfolio's risk a year (values)")
    points: dict[str, list[Cells]] = {}
    with sheet.results("points"):
        count = max((len(risks.realised) for risks in evidence.portfolios.values()), default=0)
        sheet.column(
            POINTS_ROW, 1, "Portfolio", range(1, count + 1) or [None], look.WHOLE.but(align="left")
        )
        for at, (measure, risks) in enumerate(evidence.portfolios.items()):
            columns = [
                (f"{measure}: {kind}", values, look.PERCENT) for kind, values in vars(risks).items()
            ]
            points[measure] = sheet.table(POINTS_ROW, columns, 2 + 3 * at)
        if not points:
            blanks = sheet.table(
                POINTS_ROW,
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
                correlation, bias = _write_agreement(sheet, 2 + 2 * at + offset, forecast, realised)
                verdict = _verdict(measure, correlation, bias) if at == offset == 0 else verdict
    with sheet.results("portfolios_note"):
        sheet.put(3, 1, evidence.portfolios_note or NOT_RUN)
    sheet.heights.update({6: 32, POINTS_ROW: 44})
    initial, _, realised = next(iter(points.values()), None) or blanks
    series = [
        Series("Portfolios", initial, realised, draw="dots"),
        Series("Perfect forecast", initial, initial, look.ORANGE, "thin"),
    ]
    title = "Realised against forecast risk, for the table's first column"
    axes = (
        Axis("Initial forecast, a year", "0.0%", least=0),
        Axis("Realised, a year", "0.0%", least=0),
    )
    sheet.chart(17, 1, 20, 7, Chart("scatter", title, series, *axes))
    return verdict


def _write_agreement(
    sheet: Sheet, column: int, forecast: Cells, realised: Cells
) -> tuple[Cells, Cells]:
    known = agreement(forecast.numbers, realised.numbers)
    rows = iter(enumerate(_LINES.values(), 7))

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
    line(Formula(spread, known.forecast_error))
    return correlation, bias


def _verdict(measure: str, correlation: Cells, bias: Cells) -> Formula:
    quality = f.when(
        correlation >= 0.7, "well", f.when(correlation >= 0.4, "only moderately", "poorly")
    )
    return f.say(
        f"Across many portfolios, the initial forecasts rank {measure.lower()} {{}}: their correlation "
        "with what was realised is {}. On average they were {} too {}.",
        quality,
        f.fixed(correlation, 2),
        f.in_percent(f.absolute(bias), 1),
        f.when(bias > 0, "high", "low"),
    )
