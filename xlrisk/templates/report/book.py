"""The client report put together, with its first page of verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlrisk.errors import collect_warnings
from xlrisk.inputs.cells.dates import serials
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.charts import Axis
from xlrisk.templates.kit.form import Filled, Progress
from xlrisk.templates.kit.formulas import Formula
from xlrisk.templates.report import comparison, methods, reference, statistics
from xlrisk.templates.report.statistics import BiasFigures, BreachFigures
from xlrisk.templates.validation import figures, form, ledger, portfolios
from xlrisk.templates.validation.evidence import Evidence
from xlrisk.templates.validation.ledger import Ledger
from xlrisk.validation import bias, exceedance
from xlrisk.validation.significance import LEVEL

_SPAN = 7
_PRINTED_ROWS = 44


@dataclass(frozen=True)
class _Verdicts:
    name: str
    bias: BiasFigures
    breaches: BreachFigures


def of_validation(filled: Filled, progress: Progress) -> Book:
    with collect_warnings() as checks:
        evidence, _ = form.read_evidence(filled, progress)
    progress("Writing the report")
    return build(evidence, checks)


def build(evidence: Evidence, checks: Sequence[str] = ()) -> Book:
    terms, count = evidence.terms, len(evidence.models)
    book = Book("Risk model validation report", live=False, checks=list(checks))
    book.footer = ", ".join(filter(None, (book.title, terms.client, terms.portfolio)))
    summary = book.sheet("Summary", (2, 26, 11, 15, 12, 12, 12, 14, 3, 11))
    pages = [book.sheet(f"Model {number + 1}", statistics.WIDTHS) for number in range(count)]
    compared = book.sheet("Comparison", comparison.WIDTHS) if count > 1 else None
    sentences = []
    if evidence.portfolios:
        sheet = book.sheet(
            "Discrimination", portfolios.WIDTHS, printed=(portfolios.POINTS_ROW - 2, 8)
        )
        sentences.append(portfolios.write_discrimination(sheet, evidence))
    methods.write_methods(book.sheet("Methods", methods.WIDTHS), evidence)
    if len(evidence.dropped):
        ledger.write_dropped(book, evidence)
    data = book.sheet("Data", ledger.WIDTHS, printed=(_PRINTED_ROWS, 15), **ledger.OPTIONS)
    data.title(
        "Data",
        "Edit a return or a forecast, and the report follows. Only the first rows and the first "
        "model are printed.",
    )
    rows = Ledger(data, evidence)
    options = {"landscape": True, "printed": (_PRINTED_ROWS - 10, 13)}
    null = reference.write_reference(
        book.sheet("Reference", (2, 8, 14), frozen=(5, 0), **options), rows
    )
    helpers = book.sheet("Chart data", (2, 11), frozen=(6, 0), **options)
    helpers.title(
        "Chart data", "What the charts draw. Only the first rows and the first model are printed."
    )
    first, last = serials(evidence.dates[[0, -1]])
    time = figures.Timeline(
        rows.dates, Axis(number_format="yyyy-mm", least=first, most=last, step=_tick(last - first))
    )

    columns, verdicts = [], []
    for at, (model, page) in enumerate(zip(evidence.models, pages, strict=True)):
        columns.append(rows.add_model(model))
        q_terms, waits = statistics.add_audit_columns(rows, columns[-1], null)
        page.title(model.name, "Every figure is a formula on the Data sheet.")
        listing = statistics.Listing(page, f"Model{at + 1}", 3)
        biased = statistics.write_bias(listing, rows, columns[-1], q_terms)
        breached = statistics.write_breaches(listing, rows, columns[-1], waits, null, biased.count)
        verdicts.append(_Verdicts(model.name, biased, breached))
        left = 1 + at * figures.COLUMNS
        helpers.put(4, left, model.name, look.CODE)
        page.page_breaks.append(listing.row)
        page.section(listing.row, f"{model.name}: charts")
        figures.place_charts(
            page,
            listing.row + 1,
            figures.chart_model(helpers, left, rows, columns[-1], time),
            statistics.SPAN,
            3,
        )
    ranking = None if compared is None else comparison.write_comparison(compared, rows, columns)
    _write_summary(summary, rows, verdicts, ranking, sentences)
    book.names = {name: area for name, area in book.names.items() if not name.startswith("xlrisk_")}
    return book


def _tick(days: float) -> float:
    """A step of whole months that gives at most nine labels."""
    return next((m for m in (1, 2, 3, 6, 12, 24, 36, 60) if days / m / 30.4375 <= 9), 120) * 30.4375


def _write_summary(
    sheet: Sheet,
    rows: Ledger,
    verdicts: list[_Verdicts],
    ranking: comparison.Ranking | None,
    more: list[Formula],
) -> None:
    evidence, terms = rows.evidence, rows.evidence.terms
    sheet.title(sheet.book.title, "")
    period = f.say("{} to {}", f.as_date(f.least(rows.dates)), f.as_date(f.greatest(rows.dates)))
    kind = (
        "active returns against tracking errors"
        if evidence.active
        else "returns against volatility forecasts"
    )
    facts: dict[str, str | Formula] = {
        "Client": terms.client,
        "Portfolio": terms.portfolio,
        "Period": period,
        "Tested": f"{len(evidence.dates):,} {kind}",
        "VaR method": evidence.var_methods[0].upper() + evidence.var_methods[1:],
        "Prepared by": terms.author,
    }
    row = 3
    for label, fact in facts.items():
        if fact:
            sheet.put(row, 1, label, look.SUBTITLE.but(valign="top"))
            sheet.paragraph(row, fact, _SPAN - 1, look.PARAGRAPH.but(bold=True), 2)
            row += 1
    passing = [
        f.when(f.either(_is_biased(v.bias), _failed(v.breaches) > 0), 0, 1) for v in verdicts
    ]
    passed = sum(passing[1:], passing[0])
    some = f.say(
        f"{{}} of the {len(verdicts)} models passed the bias test and every VaR test.", passed
    )
    one = f.when(
        passed > 0,
        "The model passed the bias test and every VaR test.",
        "The model failed at least one test.",
    )
    headline = sheet.paragraph(
        row + 1, some if len(verdicts) > 1 else one, _SPAN, look.HEADLINE, name="Headline"
    )
    row = _write_table(sheet, row + 3, verdicts, ranking)
    sheet.section(row, "Verdicts")
    sentences = [_describe(verdict, terms.confidence) for verdict in verdicts]
    sentences += [ranking.sentence] if ranking else []
    said = [
        sheet.paragraph(at, sentence, _SPAN, name=f"Verdict_{at - row}")
        for at, sentence in enumerate([*sentences, *more], row + 1)
    ]
    for cells in said:
        sheet.heights[cells.area.top] += 10
    row += len(said) + 1
    sheet.section(row, "Limits of the evidence")
    for row, limit in enumerate([*_limits(evidence), *sheet.book.checks], row + 1):  # noqa: B020
        sheet.paragraph(row, f"•  {limit}", _SPAN, look.PARAGRAPH.but(size=9))
    sheet.heights[row + 2] = 30
    sheet.put(row + 2, 1, "Signed", look.HINT.ruled, merged=4)
    sheet.put(row + 2, 6, "Date", look.HINT.ruled, merged=2)
    sheet.book.summary = "\n".join(cells.value for cells in (headline, *said))


def _write_table(
    sheet: Sheet, top: int, verdicts: list[_Verdicts], ranking: comparison.Ranking | None
) -> int:
    for at, verdict in enumerate(verdicts):
        biased, breached = verdict.bias, verdict.breaches
        way = f.when(biased.bias > 1, "Underestimated", "Overestimated")
        enough = f.when(biased.count < bias.FEW_POINTS, exceedance.TOO_FEW, "No bias shown")
        cells: dict[str, tuple[object, look.Style]] = {
            "Model": (verdict.name, look.TEXT.but(wrap=True)),
            "Bias statistic": (biased.bias, look.number("0.00")),
            "Risk is": (f.when(_is_biased(biased), way, enough), look.WORD),
            "VaR breaches": (
                f.say("{} ({})", breached.breaches, f.fixed(breached.expected, 1)),
                look.WORD,
            ),
            "Basel light, recent": (breached.recent_zone, look.WORD),
            "VaR tests failed": (
                f.say(f"{{}} of {breached.verdicts.area.rows}", _failed(breached)),
                look.WORD,
            ),
            "Rank": (ranking.ranks[at] if ranking else 1, look.WORD),
        }
        for column, (heading, (content, style)) in enumerate(cells.items(), 1):
            if at == 0:
                sheet.heading(
                    top, column, heading.replace("breaches", "breaches (expected)"), style
                )
            placed = sheet.put(top + 1 + at, column, content, style.ruled)
            if column in (3, 5):
                sheet.highlight(placed.area, look.VERDICTS)
        sheet.fit(top + 1 + at, verdict.name, sheet.characters(1, 1, look.TEXT), look.TEXT)
    return top + len(verdicts) + 2


def _is_biased(figures_: BiasFigures) -> Formula:
    return f.either(figures_.bias < figures_.low, figures_.bias > figures_.high)


def _failed(breached: BreachFigures) -> Formula:
    return f.count_of(breached.verdicts, exceedance.FAIL)


def _describe(verdict: _Verdicts, confidence: float) -> Formula:
    biased, breached = verdict.bias, verdict.breaches
    off, undecided = _is_biased(biased), f.count_of(breached.verdicts, exceedance.TOO_FEW)
    finding = f.when(
        off, f.when(biased.bias > 1, "underestimates risk", "overestimates risk"), "shows no bias"
    )
    return f.say(
        f"{{}} {{}}: its bias statistic of {{}} is {{}} the band of {{}} to {{}}. Its "
        f"{100 * confidence:g}% VaR was "
        "breached in {} periods, against {} expected; the Basel light for the whole period is "
        "{}, and {}.{} {}",
        verdict.name,
        finding,
        f.fixed(biased.bias, 3),
        f.when(off, "outside", "inside"),
        f.fixed(biased.low, 3),
        f.fixed(biased.high, 3),
        breached.breaches,
        f.fixed(breached.expected, 1),
        f.lower_case(breached.zone),
        f.when(
            _failed(breached) > 0,
            f.say("it fails {} of the VaR tests", _failed(breached)),
            "it fails no VaR test",
        ),
        f.when(
            undecided > 0, f.say(" For {} of them the sample is too small to tell.", undecided), ""
        ),
        f.when(
            biased.normality_p <= LEVEL,
            f.say(
                "Its standardised returns are not normal (kurtosis {}).",
                f.fixed(biased.kurtosis, 1),
            ),
            "Its standardised returns show no departure from normal.",
        ),
    )


def _limits(evidence: Evidence) -> list[str]:
    count, rate = len(evidence.dates), 1 - evidence.terms.confidence
    return [
        "These tests cover one portfolio over one period. They do not show how a model does for "
        "other portfolios, above all optimised ones, or in other markets.",
        f"Passing a test is not proof. With {count:,} returns, a bias of less than about "
        f"{bias.normal_half_width(count):.0%} cannot be seen, and a VaR breached twice as often as "
        f"it should be would be caught {exceedance.power_against_doubling(count, rate):.0%} of "
        "the time.",
        "Each test fails a right model up to about one time in twenty. The tests overlap, and "
        "among so many, one failure alone is weak evidence.",
        evidence.origin,
    ]
