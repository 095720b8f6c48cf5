"""The client report put together: a page of verdicts, a page a model, and an appendix."""

from collections.abc import Sequence

from xlrisk.errors import collect_warnings
from xlrisk.inputs.cells.dates import serials
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.charts import Axis
from xlrisk.templates.kit.form import Filled, Progress
from xlrisk.templates.report import comparison, methods, parts, reference, statistics, summary
from xlrisk.templates.validation import checks, figures, form, ledger, portfolios, wording
from xlrisk.templates.validation.checks import Checks
from xlrisk.templates.validation.evidence import Evidence, Model
from xlrisk.templates.validation.ledger import Ledger, ModelColumns

_MONTH = 30.4375  # days


def of_validation(filled: Filled, progress: Progress) -> Book:
    with collect_warnings() as notes:
        evidence, _ = form.read_evidence(filled, progress)
    progress("Writing the report")
    return build(evidence, notes)


def build(evidence: Evidence, notes: Sequence[str] = ()) -> Book:
    terms, numbers = evidence.terms, range(1, len(evidence.models) + 1)
    book = Book("Risk model validation report", live=False, checks=list(notes))
    book.footer = ", ".join(filter(None, (book.title, terms.client, terms.portfolio)))
    first_page = book.sheet("Summary", summary.WIDTHS)
    pages = [book.sheet(f"Model {n}", wording.WIDTHS, one_page=True) for n in numbers]
    compared = book.sheet("Comparison", comparison.WIDTHS, one_page=True) if pages[1:] else None
    parted = book.sheet("Parts", parts.WIDTHS, one_page=True) if evidence.parts else None
    sentences = []
    if evidence.portfolios:
        sheet = book.sheet("Discrimination", portfolios.WIDTHS)
        sentences.append(portfolios.write_discrimination(sheet, evidence))
    appendices = [book.sheet(f"Appendix {n}", statistics.WIDTHS, one_page=True) for n in numbers]
    methods.write_methods(book.sheet("Methods", methods.WIDTHS), evidence)
    if len(evidence.dropped):
        ledger.write_dropped(book, evidence)
    data = book.sheet("Data", ledger.WIDTHS, **ledger.OPTIONS)
    data.title("Data", "Edit a return or a forecast, and the report follows.")
    rows = Ledger(data, evidence)
    null = reference.write_reference(
        book.sheet("Reference", (2, 8, 14), frozen=(5, 0), prints=False), rows
    )
    helpers = book.sheet("Chart data", (2, 11), frozen=(6, 0), prints=False)
    helpers.title("Chart data", "What the charts draw.")
    time, legends = _timeline(rows), figures.Legends.of(evidence)

    columns, judged, drawn = [], [], []
    for at, (model, page) in enumerate(zip(evidence.models, pages, strict=True)):
        columns.append(rows.add_model(model))
        listing = statistics.Listing(appendices[at], f"Model{at + 1}", 3)
        judged.append(_write_appendix(listing, model, rows, columns[-1], null))
        left = 1 + at * figures.COLUMNS
        helpers.put(4, left, model.name, look.CODE)
        drawn.append(figures.chart_model(helpers, left, rows, columns[-1], time, legends))
        _write_page(page, judged[-1], drawn[-1], evidence)
    if parted:
        parts.write(parted, rows, time)
    ranking = comparison.write_comparison(compared, rows, columns, time) if compared else None
    summary.write_summary(first_page, rows, judged, ranking, sentences, drawn[0].breaches)
    book.names = {name: area for name, area in book.names.items() if not name.startswith("xlrisk_")}
    return book


def _write_page(sheet: Sheet, judged: Checks, drawn: figures.Charts, evidence: Evidence) -> None:
    sheet.title(judged.name, "")
    row, rows = 2, 15
    if len(evidence.models) > 1:  # a lone model's are on the first page
        wording.write_verdict(sheet, row, judged)
        sheet.heights[row + 1] = 6
        row, rows = wording.write_questions(sheet, row + 2, judged, evidence), 11
    drawn.place(sheet, row, rows, wording.SPAN, 3)


def _write_appendix(
    listing: statistics.Listing,
    model: Model,
    rows: Ledger,
    columns: ModelColumns,
    null: reference.Reference,
) -> Checks:
    sheet, waits = listing.sheet, rows.add_waits(columns)
    sheet.title(f"Appendix: {model.name}", "Every figure is a formula on the Data sheet.")
    q_terms, haas_terms = statistics.add_audit_columns(rows, columns, waits, null)
    listing.section("How the verdict was reached")
    top, listing.row = listing.row, listing.row + checks.ROWS
    biased = statistics.write_bias(listing, rows, columns, q_terms)
    statistics.write_breaches(listing, rows, columns, haas_terms, null, biased.count)
    sources = checks.Sources(rows, columns, waits, biased.bias, biased.kurtosis)
    return checks.write_checks(sheet, top, model, sources, f"{listing.prefix}_")


def _timeline(rows: Ledger) -> figures.Timeline:
    """At most nine labels, no two alike."""
    first, last = serials(rows.evidence.dates[[0, -1]])
    steps = [7, 14, *(months * _MONTH for months in (1, 2, 3, 6, 12, 24, 36, 60))]
    step = next((step for step in steps if (last - first) / step <= 9), 120 * _MONTH)
    shown = "yyyy-mm" if step >= _MONTH else "yyyy-mm-dd"
    if step >= _MONTH:  # from the middle of a month, a mean month's step never skips or repeats one
        first -= (rows.evidence.dates[0].day - 15) % 30
    return figures.Timeline(
        rows.dates, Axis(number_format=shown, least=first, most=last, step=step)
    )
