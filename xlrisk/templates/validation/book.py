"""The validation template put together. Its tests are xlrisk's own formulas, live."""

import numpy as np

from xlrisk.errors import collect_warnings
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.charts import Axis
from xlrisk.templates.kit.form import Filled, Progress, paste_sheet, show_settings, show_top
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation import figures, form, ledger, portfolios
from xlrisk.templates.validation.evidence import Evidence, Model
from xlrisk.templates.validation.ledger import Ledger, ModelColumns

_STEPS = [
    "Paste the portfolio's returns at A1 of the Returns sheet: Date, Return and, to test active "
    "risk, Benchmark.",
    "Paste volatility forecasts into Forecasts, a column a model, each on the date of the return "
    "that it is for. "
    'Columns such as "Vendor VaR" and "Vendor ES" test a model\'s own VaR; if those are in '
    "money, add a column Value.",
    "Or leave both empty, and xlrisk makes the forecasts from Prices and Holdings, as in this example.",
]
_GUIDE = {
    "Tests": "Bias, normality and the VaR tests for the model shown.",
    "Models, Outliers": "The ranking, whether differences are significant, and who stands apart.",
    "Charts": "Risk, rolling bias, breaches, histogram and Q-Q plot.",
    "Discrimination": (
        "Many portfolios: from Prices, or from a vendor's figures pasted into Portfolios."
    ),
    "Data, Matched, Left out": "The rows behind it all, and the dates that dropped out.",
}
_NOTE = look.TEXT.but(colour=look.MUTED, indent=1)


def build(filled: Filled, progress: Progress) -> Book:
    book = filled.new_book("Risk model validation")
    with collect_warnings() as book.checks:
        evidence, shown = form.read_evidence(filled, progress)
    progress("Running the tests")
    start = book.sheet("Start", (2, 26, 34, 16, 16, 18, 3, 11), one_page=True)
    for paste in form.PASTES:
        paste_sheet(book, paste, filled, width=13)
    tests = book.sheet("Tests", (2, 34, 15, 11, 11, 12, 74, 3, 11), one_page=True, landscape=True)
    models = book.sheet("Models", (2, 24, 15, 12, 12, 12, 10, 10, 24, 3, 11), one_page=True)
    outliers = book.sheet("Outliers", (2, 24, 15, 12, 30, 3, 11), one_page=True, since=2)
    charts = book.sheet("Charts", (2, 11), one_page=True)
    sentence = portfolios.write_discrimination(
        book.sheet("Discrimination", portfolios.WIDTHS), evidence
    )
    data = book.sheet("Data", ledger.WIDTHS, **ledger.OPTIONS)
    data.title("Data", "The model shown, date by date. Rebuild rewrites this sheet.")
    with data.results("data"):
        rows = Ledger(data, evidence)
        years = [day.year + (day.day_of_year - 1) / 366 for day in evidence.dates]
        # Years and not dates, since Rebuild cannot reset an axis, and Excel would start it at 1900.
        time = figures.Timeline(rows.add("Year", years, look.number("0.000")), Axis("Year"))
        columns = rows.add_model(shown, every_column=book.format > 1)
    matched = book.sheet("Matched", (2, 11, 14), frozen=(5, 2), repeated_row=4)
    ledger.write_dropped(book, evidence)
    helpers = book.sheet("Chart data", (2, 11), frozen=(6, 0), landscape=True)
    helpers.title("Chart data", "What the charts draw. Rebuild rewrites this sheet.")
    with helpers.results("chart_data"):
        drawn = figures.chart_model(helpers, 1, rows, columns, time)
    charts.title("Charts", "")
    with charts.results("charts_model"):
        charts.put(2, 1, f"Model: {shown.name}", look.SUBTITLE)
    figures.place_charts(charts, 4, drawn, 10, 5)

    with collect_warnings():  # the formulas only repeat what reading the data has said
        bias, breaches = _write_tests(tests, rows, columns, shown)
        ranking = _write_models(models, outliers, matched, evidence, rows)
    headline = f.say("{}. {}", shown.name, bias)
    sentences = [
        breaches,
        ranking,
        f.say("{}", sentence)
        if evidence.portfolios
        else f.literal(f"Discrimination: {portfolios.NOT_RUN.lower()}"),
    ]
    span = (
        f"{len(evidence.dates):,} returns, {evidence.dates[0]:%Y-%m-%d} to "
        f"{evidence.dates[-1]:%Y-%m-%d}."
    )
    start.title(
        book.title,
        "The evidence that UCITS and SR 11-7 reviews ask for, on any vendor's forecasts.",
    )
    row = show_top(start, form.FORM, filled, headline, sentences, f"{span} {evidence.origin}")
    show_settings(
        start, row, "Test your own model", _STEPS, form.SETTINGS, filled, _GUIDE, ("report",)
    )
    return book


def _write_tests(
    sheet: Sheet, rows: Ledger, model: ModelColumns, shown: Model
) -> tuple[Cells, Formula]:
    """Gives the verdict on bias, and a sentence on the breaches."""
    sheet.title("Tests", "")
    evidence, given = rows.evidence, (rows.returns, model.volatility)

    def findings(row: int, title: str, formula: Formula) -> Cells:
        sheet.put(row, 1, title, look.SECTION)
        cells = sheet.put(row + 1, 1, formula, look.DECIMAL)
        sheet.restyle(cells[:, 0], look.TEXT)
        sheet.restyle(cells[:, 2], _NOTE)
        sheet.restyle(cells[-1, 1], look.WHOLE)
        return cells

    with sheet.results("tests"):
        sheet.put(2, 1, f"Model: {shown.name}. VaR: {evidence.var_method(shown)}.", look.SUBTITLE)
        sheet.put(4, 1, f"Breaches of the {100 * evidence.terms.confidence:g}% VaR", look.SECTION)
        formula = f.addin(
            "EXCEEDANCE_TESTS", rows.returns, model.var, evidence.terms.confidence, model.shortfall
        )
        table = sheet.labelled(5, formula, look.DECIMAL, "ExceedanceTests")
        sheet.restyle(table[1:, 1], look.WORD)
        sheet.restyle(table[0, 1], look.HEADER.but(align="center"))
        sheet.restyle(table[1:4, 2], look.WHOLE)
        sheet.restyle(table[1:, 5], _NOTE)
        sheet.restyle(table[0, 5], look.HEADER.but(indent=1))
        bias = findings(17, "Bias", f.addin("BIAS_TEST", *given))
        findings(26, "Shape of return ÷ forecast", f.addin("RATIO_NORMALITY", *given))
        sheet.put(35, 1, "Stability", look.SECTION)
        figures_ = [
            (
                "Mean rolling absolute deviation",
                f.addin("BIAS_MRAD", *given, evidence.window),
                look.DECIMAL,
            ),
            (
                "Forecast change a period",
                f.addin("FORECAST_CHANGE", model.volatility),
                look.PERCENT,
            ),
            (
                "Turnover that it implies, a year",
                f.addin("IMPLIED_TURNOVER", model.volatility, rows.periods),
                look.number("0%"),
            ),
            ("Calibration factor B", f.addin("CALIBRATION_FACTOR", *given), look.DECIMAL),
        ]
        for row, (label, formula, style) in enumerate(figures_, 36):
            sheet.put(row, 1, label)
            last = sheet.put(row, 2, formula, style)
    sheet.book.name_figures(
        Breaches=table[1, 2],
        BaselLight=table[2, 1],
        BiasStatistic=bias[0, 1],
        BiasVerdict=bias[0, 2],
        QStatistic=bias[5, 1],
        CalibrationFactor=last,
    )
    sheet.highlight(table[1:, 1].area, look.VERDICTS)
    p_values = table[3:, 3]
    failed = Formula(
        f"SUMPRODUCT(ISNUMBER({p_values})*({p_values}<=0.05))",
        int((p_values.numbers <= 0.05).sum()),
    )
    sentence = f.say(
        "Its VaR was breached {} times, against {} expected. The Basel light for the last 250 is "
        "{}, and {} of {} tests fail.",
        table[1, 2],
        f.fixed(f.count(rows.returns) * rows.rate, 1),
        f.lower_case(table[2, 1]),
        failed,
        f.count(p_values),
    )
    return bias[0, 2], sentence


def _write_models(
    sheet: Sheet, outliers: Sheet, matched: Sheet, evidence: Evidence, rows: Ledger
) -> Formula:
    matched.title(
        "Matched",
        "Each model's forecast for one period, on the dates that count. Rebuild rewrites this sheet.",
    )
    names = [model.name for model in evidence.models]
    values = np.column_stack([model.volatility for model in evidence.models]).tolist()
    with matched.results("matched"):
        table = [
            ["Date", *names],
            *([day, *row] for day, row in zip(evidence.dates, values, strict=True)),
        ]
        forecasts = matched.labelled(4, table, ledger.SMALL, "MatchedForecasts", look.DAY)
    sheet.title("Models", "Ranked by the Q statistic, on the dates that all of them have.")
    with sheet.results("models"):
        ranking = sheet.labelled(
            4, f.addin("COMPARE_MODELS", rows.returns, forecasts), look.DECIMAL, "Ranking"
        )
        sheet.restyle(ranking[1:, 1], look.WHOLE)
        if sheet.book.format == 1 and len(names) > 2:
            row = ranking.area.bottom + 2
            sheet.put(row, 1, "Outliers among the forecasts", look.SECTION)
            _write_outliers(sheet, row + 1, forecasts)
    sheet.book.name_figures(BestModel=ranking[1, 0])
    outliers.title("Outliers", "Does one model's forecast stand apart from the others'?")
    with outliers.results("outliers"):
        _write_outliers(outliers, 4, forecasts)
    if len(names) == 1:
        return f.literal("There is one model, so none to compare it with.")
    p_values = ranking[2:, 6]
    worse = Formula(f"SUMPRODUCT(--({p_values}<=0.05))", int((p_values.numbers <= 0.05).sum()))
    return f.say(
        f"Of the {len(names)} models, {{}} ranks first, and is significantly better than {{}} of "
        "the others.",
        ranking[1, 0],
        worse,
    )


def _write_outliers(sheet: Sheet, row: int, forecasts: Cells) -> None:
    if forecasts.area.columns < 4:
        sheet.put(row, 1, "Not run: it needs three models or more.")
        return
    apart = sheet.labelled(row, f.addin("FORECAST_OUTLIERS", forecasts), look.DECIMAL)
    sheet.restyle(apart[1:, 2], look.number("0.0%"))
    sheet.restyle(apart[1:, 3], look.TEXT.but(indent=1))
    sheet.restyle(apart[0, 3], look.HEADER.but(indent=1))
