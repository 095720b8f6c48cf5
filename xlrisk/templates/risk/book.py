"""The risk report put together. It prints on four pages at most; longer lists are only on screen."""

from xlrisk.results import day_text
from xlrisk.templates.kit.book import Book
from xlrisk.templates.risk import notes, positions, questions, scenarios, sources, summary
from xlrisk.templates.risk.cover import Cover, money_width
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.record import Record


def build(figures: Figures, cover: Cover, since: Record | None = None) -> Book:
    """`since` is what an earlier report kept."""
    footer = f"{cover.name[:60]}: risk as of {day_text(figures.model.as_of)}"
    book = Book(f"Risk report: {cover.name}", live=False, footer=footer)
    first = summary.added_to(book, figures)
    answers = questions.write_change(book, figures, since)
    holdings = sources.Holdings.of(figures)
    sources.write_page(book, figures, holdings)

    if replayed := scenarios.Replayed.of(figures):
        last = book.sheet("Scenarios", scenarios.plain_widths(replayed), one_page=True)
        sentence, row = scenarios.write_plain(last, replayed)
        answers.append(sentence)
    else:
        last, row = book.sheet("Notes", notes.WIDTHS, one_page=True), 4
        last.title("Notes", "The model has no dated history, so no past period could be replayed.")
    summary.write(first, figures, cover, holdings, answers)
    notes.write(last, row, len(last.widths) - 1, figures, cover)

    widths = list[float](positions.WIDTHS)
    widths[4] = money_width(figures.portfolio.value, widths[4])
    listed = book.sheet("Positions", widths, frozen=(5, 0), prints=False)
    listed.title("Positions", positions.ABOUT)
    positions.write_positions(listed, 4, figures.portfolio, figures.benchmark)
    notes.write_quality(book, figures)
    book.sheets.sort(key=lambda sheet: (sheet.hidden, not sheet.prints))
    book.checks = list(dict.fromkeys([*cover.checks, *book.checks]))
    return book
