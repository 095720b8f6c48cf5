"""The risk report's last words: how its figures were made, what was read, and what was doubted."""

import textwrap

from xlrisk._version import __version__
from xlrisk.errors import counted
from xlrisk.functions.models import forecast_trust
from xlrisk.storage.tables import rows_of
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.risk.cover import Cover, height_of
from xlrisk.templates.risk.figures import Figures

WIDTHS, SPAN = (2, 98), 1  # of a sheet that has only the notes
_TALLEST = 880  # points before the last list ends, for a page that still prints above 75%
_MOST_READ, _LONGEST = 6, 450
_STYLE = look.PARAGRAPH.but(size=9)
_ALL = "All notes"


def write(sheet: Sheet, row: int, span: int, figures: Figures, cover: Cover) -> None:
    """As much as the page has room for. If that is not all, a sheet that is not printed has it."""
    read = [f"{what}: {line}." for what, line in cover.read.items()]
    doubts = list(cover.checks) or ["Nothing in the data looks wrong."]
    sections = {
        "How the figures were made": _method(figures),
        "What was read": read,
        "What was doubted in the data": doubts,
    }
    is_whole = True
    for title, notes in filter(lambda section: section[1], sections.items()):
        sheet.section(row, title)
        for at, note in enumerate(notes):
            row += 1
            is_full = at == _MOST_READ if notes is read else height_of(sheet, range(row)) > _TALLEST
            if at and is_full and at < len(notes) - 1:
                more = f'{len(notes) - at:,} more are on the workbook\'s sheet "{_ALL}".'
                sheet.paragraph(row, more, span, look.NOTE)
                is_whole = False
                break
            shown = textwrap.shorten(note, _LONGEST, placeholder=" \N{HORIZONTAL ELLIPSIS}")
            is_whole &= len(note) <= _LONGEST
            sheet.paragraph(row, f"•  {shown}", span, _STYLE)
        sheet.heights[row + 1] = 6
        row += 2
    if not is_whole:
        rest = sheet.book.sheet(_ALL, WIDTHS, prints=False)
        rest.title(_ALL, "What was read, and what was doubted in it.")
        for at, note in enumerate([*read, *doubts], 4):
            rest.paragraph(at, f"•  {note}", SPAN)


def write_quality(book: Book, figures: Figures) -> None:
    """The model's findings on the assets of the portfolio and of its benchmark."""
    held = {
        *figures.portfolio.weights.index,
        *(figures.benchmark.weights.index if figures.benchmark else ()),
    }
    heading, *findings = rows_of(figures.model, "data quality")
    if findings := [row for row in findings if row[0] in held]:
        sheet = book.sheet("Data quality", (2, 18, 48, 62), prints=False)
        whose = "portfolio's and the benchmark's" if figures.benchmark else "portfolio's"
        sheet.title("Data quality", f"What was found in the {whose} prices, and what was done.")
        sheet.restyle(sheet.put(4, 1, [heading, *findings])[0], look.HEADER)


def _method(figures: Figures) -> list[str]:
    model = figures.model
    said = [
        "Risk is the forecast standard deviation of a year's return, if the holdings and the "
        "market's state stayed as they are. It is no limit to what can be lost.",
        f"The model is {model.handle}: {model.kind}, with {counted(len(model.assets), 'asset')} and "
        f"{counted(len(model.factor_groups), 'factor')}. The report is by xlrisk {__version__}.",
        f"Value at risk and expected shortfall are by {figures.var_method}.",
    ]
    if len(model.history) and model.diagnostics.bias.can_judge_a_forecast:
        against = figures.benchmark.weights if figures.benchmark and figures.is_active else None
        trust = forecast_trust(figures.portfolio.weights, model, against)
        said.append(
            f"On similar portfolios, {'risk' if against is None else 'tracking error'} has come out "
            f"at {trust.bias:.2f} times the model's forecast, which would make it "
            f"{trust.corrected:.2%}."
        )
    return said
