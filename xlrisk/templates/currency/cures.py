"""The sheet that compares the cures."""

from xlrisk.studies import cures
from xlrisk.studies.currency import Study
from xlrisk.templates.currency.turnover import write_turnover
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells

WIDTHS = (2, 24, 16, 16, 16, 18, 14, 3, 11)
_NOTE = (
    "A ratio of 1 is right, and above 1 the forecast was too low. Each cure is judged on the "
    "portfolios that its own matrix picks. Shrinkage is Ledoit and Wolf's, toward one correlation. "
    'xlrisk is COVARIANCE_MATRIX with the method "factor", which needs 24 months. Press Rebuild after '
    "changing the floor. A currency that has hardly ever moved is left out. Windows overlap, so "
    "they are not independent evidence."
)


def write_cures(sheet: Sheet, study: Study, floor_cell: Cells) -> None:
    floor = floor_cell.value
    sheet.title("The cures compared", "Realised over forecast risk: the median over every window.")
    table = cures.compare(study.samples, floor)
    with sheet.results("cures"):
        names, least, worst, budget, *_ = sheet.table(
            4,
            [
                (
                    "Cure",
                    [f"Floor of {floor:.1%}" if c == "Floor" else c for c in table.index],
                    look.TEXT.ruled,
                ),
                ("Least risky spectral portfolio", table["least"], look.TIMES.ruled),
                ("Worst spectral portfolio", table["worst"], look.TIMES.ruled),
                ("Fully invested, least risk", table["budget"], look.TIMES.ruled),
                ("Its realised risk, a year", table["budget_risk"], look.PERCENT.ruled),
                ("Windows", table["windows"], look.WHOLE.ruled),
            ],
        )
    if sheet.book.format > 1:
        write_turnover(sheet, 31, study, floor)
        with sheet.results("cures_floor"):
            sheet.put(11, 1, "Floor used", look.HINT)
            used = sheet.put(11, 2, floor, look.PERCENT.but(size=9, colour=look.MUTED))
        sheet.holds_while.append(f"{floor_cell}+0={used}")
    sheet.paragraph(10, _NOTE, 6, look.NOTE)
    series = [
        Series("Least risky spectral", names, least, look.BLUE, "bars"),
        Series("Worst spectral", names, worst, look.ORANGE, "bars"),
        Series("Fully invested", names, budget, look.GREEN, "bars"),
    ]
    sheet.chart(
        12,
        1,
        18,
        6,
        Chart(
            "columns",
            "How many times too low the forecast was, by cure",
            series,
            Axis(),
            Axis("Realised ÷ forecast", 'General"×"', least=0),
        ),
    )
