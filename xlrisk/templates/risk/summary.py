"""The risk report's first page: the result in words, the figures, and the largest sources."""

import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import pandas as pd

from xlrisk.names import shortened
from xlrisk.results import day_text
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.risk import overview, positions, sources
from xlrisk.templates.risk.cover import SHARE, Cover, money_width
from xlrisk.templates.risk.figures import CONFIDENCE, Figures
from xlrisk.templates.risk.sources import ERROR, RISK, SPECIFIC, Holdings, share_of

_SPAN, _CHARTED, _CHART_ROWS, _LONGEST_LABEL = 6, 10, 15, 30
_MOST_NAMED, _LONGEST_SENTENCE = (60, 30, 15, 5, 1), 900
_NOTE = look.HINT.but(indent=2, wrap=True)
_TITLE = look.TITLE.but(wrap=True, number_format='"Risk report: "@')  # its cell has only the name
_ONE_IN = f"{1 / (1 - CONFIDENCE):.0f}"
# How a sentence names each group, and what it is.
_GROUPS = {
    "Market": ("the market as a whole", "All assets moving together"),
    "Style": ("styles, such as size and value", "Traits such as size and value"),
    "Industry": ("industries", "Industries' own moves"),
    "Country": ("countries", "Countries' own moves"),
    "Currency": ("currencies", "Exchange rates"),
    "Macro": ("macroeconomic factors", "Macroeconomic series"),
    "Statistical": ("patterns that groups of assets share", "Other patterns in the returns"),
    SPECIFIC: ("single assets' own news", "Each asset's own news"),
}


class _Figure(NamedTuple):
    label: str
    name: str
    value: object
    note: str = ""
    style: look.Style = look.PERCENT
    amount_name: str = ""  # if it is shown in money too


def added_to(book: Book, figures: Figures) -> Sheet:
    money = money_width(figures.portfolio.value, 15)
    return book.sheet("Summary", (2, 24, 11, money, 10, 12, 30), one_page=True)


def write(
    sheet: Sheet, figures: Figures, cover: Cover, holdings: Holdings, answers: Sequence[str]
) -> None:
    """`answers` are the other pages' results in words."""
    sheet.heights.update({0: 8, 3: 8})
    sheet.fit(1, sheet.book.title, sheet.characters(1, _SPAN, _TITLE), _TITLE)
    sheet.put(1, 1, cover.name, _TITLE, "PortfolioName", merged=_SPAN)
    sheet.paragraph(2, _subtitle(figures, cover), _SPAN, look.SUBTITLE.but(wrap=True))
    groups = sources.contributions(figures, "group")
    headline, *sentences = _in_words(figures, cover, groups, answers)
    sheet.paragraph(4, headline, _SPAN, look.HEADLINE, name="Headline")
    body = look.PARAGRAPH.but(fill=look.PALE, indent=1, valign="center")
    for row, sentence in enumerate(sentences, 5):
        sheet.paragraph(row, sentence, _SPAN, body)
        sheet.heights[row] -= 4
    sheet.book.summary = " ".join([headline, *sentences])
    row = _write_figures(sheet, 6 + len(sentences), figures)
    row = _write_groups(sheet, row, groups)
    _draw(sheet, row, figures, holdings)


def _subtitle(figures: Figures, cover: Cover) -> str:
    said = f"As of {day_text(figures.model.as_of)}."
    if figures.benchmark is None:
        said += " There is no benchmark."
    elif cover.benchmark not in ("", "Benchmark"):
        said += f" Benchmark: {cover.benchmark}."
    if figures.measured_in:
        said += f" Risk is measured in {figures.measured_in}."
    people = {"for": cover.client, "by": cover.author}
    prepared = " ".join(f"{word} {name}" for word, name in people.items() if name)
    return said + f" Prepared {prepared.rstrip('.')}." * bool(prepared)


def _in_words(
    figures: Figures, cover: Cover, groups: pd.DataFrame, answers: Sequence[str]
) -> list[str]:
    portfolio, error = figures.portfolio, figures.tracking_error
    headline = f"The portfolio's risk is {figures.risk:.2%} a year"
    headline += "." if error is None else f", and its tracking error {error:.2%}."
    loss = figures.value_at_risk(1)
    amount = f"{loss:.2%} of its value"
    if portfolio.value is not None:
        amount = f"{portfolio.currency} {loss * portfolio.value:,.0f}, which is {amount}".strip()
    sentences = [
        headline,
        overview.against_limits(figures, cover.limits),
        f"On one day in {_ONE_IN}, expect it to lose more than {amount}.",
        " ".join(_largest_source(groups, each) for each in (RISK, ERROR) if each in groups),
        *answers,
    ]
    named = (positions.coverage_sentence(portfolio, most) for most in _MOST_NAMED)
    coverage = next((each for each in named if len(each) <= _LONGEST_SENTENCE), None)
    sentences.append(coverage or positions.coverage_sentence(portfolio, 1))
    if figures.benchmark and figures.benchmark.uncovered:
        sentence = positions.coverage_sentence(figures.benchmark, 5)
        sentences.append(f"Of the benchmark: {sentence[0].lower()}{sentence[1:]}")
    return list(filter(None, sentences))


def _largest_source(groups: pd.DataFrame, measure: str) -> str:
    shares = groups[share_of(measure)].iloc[:-1]
    source, share = _GROUPS[shares.idxmax()][0], shares.max()
    if round(share, 2) > 1:  # others offset it
        return f"All of the {measure.lower()} comes from {source}."
    return f"Of the {measure.lower()}, {share:.0%} comes from {source}."


def _figures(figures: Figures) -> list[_Figure]:
    as_of, has_benchmark = figures.model.as_of, figures.benchmark is not None
    level = f"{CONFIDENCE:.0%}"
    return [
        _Figure(
            "Risk, a year",
            "TotalRisk",
            figures.risk,
            "Two years in three, the return is within this of its average.",
            amount_name="TotalRiskAmount",
        ),
        _Figure(
            "Tracking error, a year",
            "TrackingError",
            figures.tracking_error if has_benchmark else None,
            "The same, for its return less the benchmark's.",
            amount_name="TrackingErrorAmount",
        ),
        _Figure(
            "Beta",
            "PredictedBeta",
            figures.beta,
            "Its usual move, in percent, when the benchmark moves 1%.",
            look.number("0.00"),
        ),
        _Figure(
            "Value at risk, 1 day",
            "OneDayVaR",
            figures.value_at_risk(1),
            f"At {level}: the loss is greater than this on one day in {_ONE_IN}.",
            amount_name="OneDayVaRAmount",
        ),
        _Figure(
            "Expected shortfall, 1 day",
            "OneDayES",
            figures.shortfall,
            "The average loss on those days.",
            amount_name="OneDayESAmount",
        ),
        _Figure(
            "Value at risk, 10 days",
            "ValueAtRisk",
            figures.value_at_risk(10),
            f"At {level}, over two weeks of trading.",
            amount_name="ValueAtRiskAmount",
        ),
        _Figure(
            "Covered by the model",
            "Coverage",
            figures.portfolio.coverage,
            "The share of the value, long and short, whose risk is known.",
            SHARE,
        ),
        _Figure(
            "Date of the last prices",
            "AsOf",
            "Not stated" if as_of is pd.NaT else as_of,
            style=look.DAY.but(align="right"),
        ),
    ]


def _write_figures(sheet: Sheet, row: int, figures: Figures) -> int:
    """Gives the next free row. A row with nothing to show is hidden, and keeps its names."""
    value, currency = figures.portfolio.value, figures.portfolio.currency
    sheet.heights[row - 1] = 8
    sheet.section(row, "The figures")
    if value:
        sheet.put(row, 3, f"In {currency or 'money'}", look.SUBTITLE.but(align="right"))
    money, notes_from = positions.MONEY.ruled, 4 if value else 3
    row += 1
    sheet.put(row, 1, "Value of the portfolio", look.TEXT.ruled)
    sheet.put(row, 2, None, money)
    sheet.put(row, 3, value or "Not given", money.but(bold=True), "PortfolioValue")
    sheet.paragraph(row, "", 3, _NOTE.ruled, 4)
    sheet.heights[row] *= bool(value)
    for row, figure in enumerate(_figures(figures), row + 1):  # noqa: B020
        shown = "No benchmark" if figure.value is None else figure.value
        sheet.put(row, 1, figure.label, look.TEXT.ruled)
        sheet.put(row, 2, shown, figure.style.but(bold=True).ruled, figure.name)
        if value:
            has_amount = figure.amount_name and isinstance(shown, float)
            amount = value * float(shown) if has_amount else None  # type: ignore[arg-type]
            sheet.put(row, 3, amount, money, figure.amount_name or None)
        sheet.paragraph(row, figure.note, _SPAN + 1 - notes_from, _NOTE.ruled, notes_from)
        sheet.heights[row] *= figure.value is not None
    return row + 2


def _write_groups(sheet: Sheet, row: int, groups: pd.DataFrame) -> int:
    sheet.heights[row - 1] = 8
    sheet.section(row, "Where the risk comes from")
    bottom = sources.put_table(sheet, row + 1, "Source", groups).area.bottom
    column = 2 + len(groups.columns)
    span = _SPAN + 1 - column
    sheet.put(row + 1, column, "What it is", look.HEADER.but(indent=2), merged=span)
    for at, group in enumerate(groups.index[:-1], row + 2):
        sheet.put(at, column, _GROUPS[group][1], _NOTE, merged=span)
    sheet.put(bottom, column, None, look.TEXT.but(fill=look.PALE), merged=span)
    sheet.heights[bottom + 1] = 10
    return bottom + 2


def _draw(sheet: Sheet, row: int, figures: Figures, holdings: Holdings) -> None:
    charts = {RISK: (holdings.held, look.BLUE)}
    if figures.is_active:
        charts[ERROR] = (holdings.against_benchmark, look.ORANGE)
    data = sheet.book.sheet("Chart data", (2, 30, 12, 30, 12), hidden=True)
    span = _SPAN // len(charts)
    for at, (measure, (table, colour)) in enumerate(charts.items()):
        largest = table[measure].nlargest(_CHARTED)
        cells = data.put(
            1,
            1 + 2 * at,
            [[shortened(n, _LONGEST_LABEL), x] for n, x in largest.items()],
            look.PERCENT,
        )
        series = [
            Series(f"Contribution to {measure.lower()}", cells[:, 0], cells[:, 1], colour, "bars")
        ]
        title = f"Largest contributions to {measure.lower()}"
        axis = _axis(min(largest.min(), 0), largest.max())
        sheet.chart(
            row, 1 + span * at, _CHART_ROWS, span, Chart("bars", title, series, Axis(), axis)
        )


def _axis(least: float, most: float) -> Axis:
    """With four steps at most, since long names leave the bars little room."""
    steps = (size * 10.0**power for power in count(-5) for size in (1, 2, 5))
    step = next(step for step in steps if 4 * step >= most - least)
    decimals = "0" * max(-2 - math.floor(math.log10(step) + 1e-9), 0)
    return Axis("", f"0.{decimals}".rstrip(".") + "%", least=None if least else 0, step=step)
