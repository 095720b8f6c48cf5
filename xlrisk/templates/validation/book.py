"""The validation template put together. Its tests are xlrisk's own formulas, live."""

from xlrisk.errors import collect_warnings
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.charts import Axis
from xlrisk.templates.kit.form import Filled, Progress, paste_sheet, show_settings, show_top
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation import checks, figures, form, ledger, portfolios, ranking, wording
from xlrisk.templates.validation.evidence import MOST_MODELS, Evidence, Model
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
    "Verdict": "The five checks behind the verdict, and each model's verdict.",
    "Tests": "Bias, normality and the named VaR tests, one by one.",
    "Models": "The ranking, whether differences are significant, and who stands apart.",
    "Charts": "Risk, rolling bias, breaches, histogram and Q-Q plot.",
    "Discrimination": (
        "Many portfolios: from Prices, or from a vendor's figures pasted into Portfolios."
    ),
    "Data, Matched, Left out": "The rows behind it all, and the dates that dropped out.",
}
_ALONE = (
    "Each test here stands alone at 5%, so a right model often fails one. The Verdict sheet allows "
    "for that, and decides."
)
_WORKINGS_ROW = 22
_NOTE = look.TEXT.but(colour=look.MUTED, indent=1)


def build(filled: Filled, progress: Progress) -> Book:
    book = filled.new_book("Risk model validation")
    with collect_warnings() as book.checks:
        evidence, shown = form.read_evidence(filled, progress)
    progress("Running the tests")
    start = book.sheet("Start", (2, 26, 40, 14, 14, 18, 3, 11), one_page=True)
    for paste in form.PASTES:
        paste_sheet(book, paste, filled, width=13)
    judged = book.sheet("Verdict", wording.WIDTHS, one_page=True, since=2)
    tests = book.sheet("Tests", (2, 34, 15, 11, 11, 12, 74, 3, 11), one_page=True, landscape=True)
    models = book.sheet("Models", ranking.WIDTHS, one_page=True, landscape=True)
    charts = book.sheet("Charts", (2, 11), one_page=True)
    sentence = portfolios.write_discrimination(
        book.sheet("Discrimination", portfolios.WIDTHS, prints=bool(evidence.portfolios)), evidence
    )
    data = book.sheet("Data", ledger.WIDTHS, **ledger.OPTIONS)
    data.title("Data", "The model shown, date by date. Rebuild rewrites this sheet.")
    with data.results("data"):
        rows = Ledger(data, evidence)
        years = [day.year + (day.day_of_year - 1) / 366 for day in evidence.dates]
        # Years and not dates, since Rebuild cannot reset an axis, and Excel would start it at 1900.
        time = figures.Timeline(rows.add("Year", years, look.number("0.000")), Axis("Year", step=1))
        columns = rows.add_model(shown, every_column=book.format > 1)
    with data.results("waits", since=2):
        waits = rows.add_waits(columns)
    matched = book.sheet("Matched", (2, 11, 14), frozen=(5, 2), prints=False)
    ledger.write_dropped(book, evidence)
    _write_charts(charts, rows, columns, time, shown)

    with collect_warnings():  # the formulas only repeat what reading the data has said
        bias, kurtosis = _write_tests(tests, rows, columns, shown)
        ranked = ranking.write_models(models, matched, rows)
    found = _write_verdict(judged, shown, checks.Sources(rows, columns, waits, bias, kurtosis))
    headline = f.say("{}. {}", shown.name, wording.headline(found))
    sentences = [
        wording.advice(found, evidence),
        ranked,
        f.say("{}", sentence)
        if evidence.portfolios
        else f.literal(f"Discrimination: {portfolios.NOT_RUN.lower()}"),
    ]
    span = (
        f"{len(evidence.dates):,} {evidence.return_word}s, {evidence.dates[0]:%Y-%m-%d} to "
        f"{evidence.dates[-1]:%Y-%m-%d}."
    )
    start.title(
        book.title,
        "The evidence that UCITS and SR 11-7 reviews ask for, on any vendor's forecasts.",
    )
    row = show_top(start, form.FORM, filled, headline, sentences, f"{span} {evidence.origin}")
    top = book.names["Headline"].top
    start.heights.update({top: 36, top + 1: 44, top + 3: 44})  # room for three lines
    show_settings(
        start, row, "Test your own model", _STEPS, form.SETTINGS, filled, _GUIDE, ("report",)
    )
    return book


def _write_verdict(sheet: Sheet, shown: Model, sources: checks.Sources) -> checks.Checks:
    evidence = sources.ledger.evidence
    sheet.title("Verdict", "")
    with sheet.results("verdict"):
        sheet.put(2, 1, _about(shown, evidence), look.SUBTITLE)
        workings = _WORKINGS_ROW + 1
        found = checks.write_checks(sheet, workings, shown, sources, "Overall_")
        wording.write_verdict(sheet, 4, found)
        row = wording.write_questions(sheet, 6, found, evidence)
        sheet.section(row, "What to do")
        wording.write_advice(sheet, row + 1, wording.advice(found, evidence), 3)
        sheet.paragraph(row + 2, wording.FALSE_ALARMS, wording.SPAN, look.NOTE)
        sheet.section(_WORKINGS_ROW, "How the verdict was reached")
    row = workings + checks.ROWS + 1
    sheet.section(row, "Every model, as of the last Rebuild")
    titles = dict.fromkeys(["Verdict", *wording.TOPICS.values()], look.WORD)
    sheet.headings(row + 1, {"Model": look.TEXT} | titles)
    assessed = [(model.name, evidence.assess(model)) for model in evidence.models]
    with sheet.results("verdicts"):
        table = [[name, each.verdict, *each.findings.values()] for name, each in assessed]
        cells = sheet.put(row + 2, 1, table, look.WORD, "Verdicts")
        sheet.restyle(cells[:, 0], look.TEXT)
    sheet.highlight(cells[:, 1:].area._replace(rows=MOST_MODELS), wording.COLOURS)
    return found


def _write_charts(
    sheet: Sheet, rows: Ledger, columns: ModelColumns, time: figures.Timeline, shown: Model
) -> None:
    helpers = sheet.book.sheet("Chart data", (2, 11), frozen=(6, 0), prints=False)
    helpers.title("Chart data", "What the charts draw. Rebuild rewrites this sheet.")
    legends = figures.Legends.of(rows.evidence)
    if sheet.book.format > 1:
        with helpers.results("legends"):
            legends = legends.placed(helpers, 1 + figures.COLUMNS)
    with helpers.results("chart_data"):
        drawn = figures.chart_model(helpers, 1, rows, columns, time, legends)
    sheet.title("Charts", "")
    with sheet.results("charts_model"):
        sheet.put(2, 1, _about(shown, rows.evidence), look.SUBTITLE)
    drawn.place(sheet, 4, 15, 10, 5)


def _about(shown: Model, evidence: Evidence) -> str:
    active = ", on active returns" * evidence.active
    return f"Model: {shown.name}{active}. VaR: {evidence.var_method(shown)}."


def _write_tests(
    sheet: Sheet, rows: Ledger, model: ModelColumns, shown: Model
) -> tuple[Cells, Cells]:
    """Gives the bias statistic and the kurtosis."""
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
        sheet.put(2, 1, _about(shown, evidence), look.SUBTITLE)
        if sheet.book.format > 1:
            sheet.put(3, 1, _ALONE, look.TEXT.but(bold=True))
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
        shape = findings(26, "Shape of return ÷ forecast", f.addin("RATIO_NORMALITY", *given))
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
    return bias[0, 1], shape[3, 1]
