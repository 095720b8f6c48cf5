"""The report's first page: the verdict, what to do about it, and how far to trust it."""

from collections.abc import Sequence

from xlrisk.errors import counted
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Chart
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.report.comparison import Ranking
from xlrisk.templates.validation import wording
from xlrisk.templates.validation.checks import Checks
from xlrisk.templates.validation.evidence import Evidence
from xlrisk.templates.validation.ledger import Ledger
from xlrisk.templates.validation.wording import SPAN
from xlrisk.validation import exceedance, verdict

WIDTHS = (2, 17, 15, 16, 15, 10, 10, 10, 5, 3, 11)
_MOST_ON_ONE_PAGE = 6  # models
_CHART_ROWS = 13


def write_summary(
    sheet: Sheet,
    rows: Ledger,
    models: Sequence[Checks],
    ranking: Ranking | None,
    more: Sequence[Formula],
    breaches: Chart,
) -> None:
    """A lone model has no `ranking`, and room for its questions and its chart of `breaches`."""
    evidence = rows.evidence
    sheet.title(sheet.book.title, "")
    row = _write_facts(sheet, rows) + 1
    if ranking is None:
        headline = wording.write_verdict(sheet, row, models[0], "Headline")
        row = wording.write_questions(sheet, row + 2, models[0], evidence)
    else:
        headline, row = _write_models(sheet, row, models, ranking, evidence)
    sheet.one_page = len(models) <= _MOST_ON_ONE_PAGE
    sheet.page_breaks += [] if sheet.one_page else [row]
    sheet.section(row, "What to do")
    sentences = [wording.advice(checks, evidence) for checks in models]
    sentences += [ranking.sentence] if ranking else []
    said = [
        wording.write_advice(sheet, row + number, sentence, 2, f"Verdict_{number}")
        for number, sentence in enumerate([*sentences, *more], 1)
    ]
    row += len(said) + 1
    if ranking is None:
        sheet.chart(row, 1, _CHART_ROWS, SPAN, breaches)
        row += _CHART_ROWS + 1
        sheet.heights[row - 1] = 6
    sheet.section(row, "How far to trust this")
    for row, limit in enumerate(_limits(evidence, models, len(sheet.book.checks)), row + 1):  # noqa: B020
        sheet.paragraph(row, limit, SPAN, look.PARAGRAPH.but(size=9))
    sheet.heights[row + 1] = 40
    sheet.put(row + 1, 1, "Signed", look.HINT.ruled, merged=3)
    sheet.put(row + 1, 5, "Date", look.HINT.ruled, merged=4)
    sheet.book.summary = "\n".join(cells.value for cells in (headline, *said))


def _write_facts(sheet: Sheet, rows: Ledger) -> int:
    evidence, terms = rows.evidence, rows.evidence.terms
    tested = (
        f"Forecasts of {evidence.risk_word} and value at risk, against "
        f"{counted(len(evidence.dates), evidence.period)} of {evidence.return_word}s"
    )
    if len(evidence.dropped):
        tested += f" ({len(evidence.dropped):,} more lacked data)"
    facts: dict[str, str | Formula] = {
        "Client": terms.client,
        "Portfolio": terms.portfolio,
        "Model": evidence.models[0].name if len(evidence.models) == 1 else "",
        "Period": f.say(
            "{} to {}", f.as_date(f.least(rows.dates)), f.as_date(f.greatest(rows.dates))
        ),
        "Tested": tested,
        "Prepared by": terms.author,
    }
    given = {label: fact for label, fact in facts.items() if fact}
    for row, (label, fact) in enumerate(given.items(), 3):
        sheet.put(row, 1, label, look.SUBTITLE.but(valign="top"))
        sheet.paragraph(row, fact, SPAN - 1, look.PARAGRAPH.but(bold=True), 2)
    return 3 + len(given)


def _write_models(
    sheet: Sheet, top: int, models: Sequence[Checks], ranking: Ranking, evidence: Evidence
) -> tuple[Cells, int]:
    """The headline above a table with a row a model. Gives it, and the next free row."""
    titles = ["Verdict", *wording.TOPICS.values(), "Rank"]
    sheet.headings(top + 2, {"Model": look.TEXT} | dict.fromkeys(titles, look.WORD))
    word, verdicts = look.WORD.ruled, []
    for row, (checks, rank) in enumerate(zip(models, ranking.ranks, strict=True), top + 3):
        sheet.heights[row] = 20
        sheet.fit(row, checks.name, sheet.characters(1, 1, look.TEXT), look.TEXT)
        sheet.put(row, 1, checks.name, look.TEXT.but(wrap=True).ruled)
        verdicts.append(sheet.put(row, 2, checks.verdict, word.but(bold=True)))
        for column, (key, line) in enumerate(checks.lines.items(), 3):
            text: Formula = line.finding
            if verdict.WORDS[key].below and line.finding.value != verdict.NOT_TESTED:
                text = f.say("{} ({})", text, wording.seen(checks, key))
            sheet.put(row, column, text, word)
        sheet.put(row, SPAN, rank, word)
    column_of_verdicts = f.stacked(verdicts)
    sheet.highlight(column_of_verdicts.area._replace(columns=SPAN - 2), wording.COLOURS)
    count = len(evidence.dates)
    notes = (
        f"Size of risk is realised {evidence.risk_word} against its forecast, where 100% is exact. "
        f"{wording.var_in_words(evidence)} A right model has "
        f"{count * (1 - evidence.terms.confidence):,.1f} on average. They should not come in bunches, "
        "nor be deeper than forecast. The regulators' Basel light counts those of the last "
        f"{min(count, exceedance.BASEL_DAYS)} {evidence.period}s."
    )
    sheet.paragraph(row + 1, notes, SPAN, look.NOTE)
    sheet.paragraph(row + 2, wording.KEY, SPAN, look.NOTE)
    sheet.heights[top] = 30
    return sheet.put(top, 1, _tally(column_of_verdicts), look.HEADLINE, "Headline", SPAN), row + 3


def _tally(verdicts: Cells) -> Formula:
    forms = {
        verdict.PASS: ("passes", "pass"),
        verdict.FAIL: ("fails", "fail"),
        verdict.CAUTIOUS: ("is too cautious", "are too cautious"),
        verdict.TOO_SHORT: ("cannot be judged yet", "cannot be judged yet"),
    }
    clauses = []
    for word, (one, several) in forms.items():
        count = f.count_of(verdicts, word)
        clauses.append((count > 0, f.say("{} {}", count, f.when(count > 1, several, one))))
    total = verdicts.area.rows
    tally = f.say(f"Of the {total} models, {{}}.", wording.listed(*clauses, separator=", "))
    every = "Both models pass." if total == 2 else f"All {total} models pass."
    return f.when(f.count_of(verdicts, verdict.PASS).equals(total), every, tally)


def _limits(evidence: Evidence, models: Sequence[Checks], notes: int) -> list[str | Formula]:
    rate = 1 - evidence.terms.confidence
    power = exceedance.power_against_doubling(len(evidence.dates), rate, verdict.SHARES["many"])
    unseen = f.literal(
        f"A VaR that is breached twice as often as it should be has a {min(power, 0.99):.0%} chance "
        'of the finding "Too many".'
    )
    sizes = [checks.lines["size"] for checks in models]
    if mosts := [size.most for size in sizes if size.finding.value != verdict.NOT_TESTED]:
        narrowest = f.in_percent(
            f.native("MIN", *mosts, value=min(most.value for most in mosts)), 0
        )
        unseen = f.say(
            "Realised risk of up to {} of the forecast is within chance. {}", narrowest, unseen
        )
    return [
        f.say(f"{wording.FALSE_ALARMS} But a pass is not proof. {{}}", unseen),
        "The tests cover one portfolio over one period. They do not show how a model does for other "
        "portfolios, above all optimised ones, or in other markets.",
        f"{evidence.origin} VaR method: {evidence.var_methods}.",
        "The appendix has every test, the methods"
        + (f", and {counted(notes, 'note')} on the data." if notes else " and the settings."),
    ]
