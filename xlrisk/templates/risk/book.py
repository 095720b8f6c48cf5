"""The risk report put together."""

from collections.abc import Mapping, Sequence

import pandas as pd

from xlrisk._version import __version__
from xlrisk.errors import counted
from xlrisk.results import day_text
from xlrisk.storage.tables import rows_of
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells
from xlrisk.templates.risk import positions, questions
from xlrisk.templates.risk.figures import CONFIDENCE, Figures
from xlrisk.templates.risk.record import Record

_SPAN, _LARGEST, _MOST_NAMED = 5, 10, 60
_SHARE, _NOTE = look.number("0%"), look.HINT.but(indent=1, wrap=True)
_SPECIFIC = "Specific risk is each holding's own; the rest comes from factors that many share."


def build(
    figures: Figures,
    name: str,
    read: Mapping[str, str],
    checks: Sequence[str],
    since: Record | None = None,
) -> Book:
    """`read` has a line on each input, and `checks` what was doubted in them.

    `since` is what an earlier report kept.
    """
    as_of = day_text(figures.model.as_of)
    book = Book(f"Risk report: {name}", live=False, footer=f"{name}: risk as of {as_of}")
    summary = book.sheet("Summary", (2, 27, 15, 15, 15, 22), one_page=len(checks) < 7)
    summary.title(book.title, f"As of {as_of}. Risk is the standard deviation of a year's return.")
    answers = [
        *questions.write_change(book, figures, since),
        *questions.write_scenarios(book, figures),
    ]
    largest = _write_sources(book, figures)
    row = _write_headline(summary, figures, answers)
    row = _write_figures(summary, row, figures, name)
    row = _write_groups(summary, row, figures)
    series = [Series("Contribution", *largest, draw="bars")]
    title = "The holdings that contribute most to risk"
    summary.chart(row, 1, 13, _SPAN, Chart("bars", title, series, Axis(), Axis("A year", "0.0%")))

    listed = book.sheet(
        "Positions", positions.WIDTHS, landscape=True, frozen=(5, 0), repeated_row=4
    )
    listed.title("Positions", positions.ABOUT)
    positions.write_positions(listed, 4, figures.portfolio, figures.benchmark)

    book.checks = list(checks)
    _write_notes(summary, row + 14, figures, read, checks)
    _write_quality(book, figures)
    return book


def _write_headline(sheet: Sheet, figures: Figures, answers: Sequence[str]) -> int:
    portfolio, error = figures.portfolio, figures.tracking_error
    headline = f"The portfolio's risk is {figures.risk:.2%} a year"
    headline += "." if error is None else f", and its tracking error {error:.2%}."
    loss = figures.value_at_risk(1)
    amount = f"{loss:.2%} of its value"
    if portfolio.value is not None:
        amount = f"{portfolio.currency} {loss * portfolio.value:,.0f}, which is {amount}".strip()
    sentences = [
        f"On one day in {1 / (1 - CONFIDENCE):.0f}, expect it to lose more than {amount}.",
        *answers,
        positions.coverage_sentence(portfolio, _MOST_NAMED),
    ]
    if figures.benchmark and figures.benchmark.uncovered:
        sentence = positions.coverage_sentence(figures.benchmark, 5)
        sentences.append(f"Of the benchmark: {sentence[0].lower()}{sentence[1:]}")
    sheet.paragraph(4, headline, _SPAN, look.HEADLINE, name="Headline")
    for row, sentence in enumerate(sentences, 5):
        sheet.paragraph(
            row, sentence, _SPAN, look.PARAGRAPH.but(fill=look.PALE, indent=1, valign="center")
        )
    sheet.book.summary = " ".join([headline, *sentences])
    return 6 + len(sentences)


def _write_figures(sheet: Sheet, row: int, figures: Figures, name: str) -> int:
    portfolio, value = figures.portfolio, figures.portfolio.value
    unit = f", {portfolio.currency}" * bool(portfolio.currency)
    no_value, no_benchmark = "Not given", "No benchmark"
    day, days = (figures.value_at_risk(horizon) for horizon in (1, 10))
    tail = f"At {CONFIDENCE:.0%}, by {figures.var_method}."
    entries = [
        ("PortfolioName", "Portfolio", name, look.TEXT.but(align="right"), ""),
        (
            "AsOf",
            "Date of the last prices",
            "Not stated" if figures.model.as_of is pd.NaT else figures.model.as_of,
            look.DAY.but(align="right"),
            "",
        ),
        (
            "PortfolioValue",
            f"Value{unit}",
            value or no_value,
            positions.MONEY,
            "" if value else "The holdings are weights.",
        ),
        (
            "Coverage",
            "Covered by the model",
            portfolio.coverage,
            look.number("0.0%"),
            "Of the value, long and short, with cash.",
        ),
        (
            "TotalRisk",
            "Risk, a year",
            figures.risk,
            look.PERCENT,
            "About two years in three, the return is within this of its mean.",
        ),
        (
            "TrackingError",
            "Tracking error, a year",
            no_benchmark if figures.benchmark is None else figures.tracking_error,
            look.PERCENT,
            "The same for the return less the benchmark's.",
        ),
        (
            "PredictedBeta",
            "Beta",
            no_benchmark if figures.benchmark is None else figures.beta,
            look.number("0.00"),
            "The portfolio's move for each 1% of the benchmark's.",
        ),
        ("OneDayVaR", "Value at risk, 1 day", day, look.PERCENT, tail),
        (
            "OneDayVaRAmount",
            f"The same in money{unit}",
            value * day if value else no_value,
            positions.MONEY,
            "",
        ),
        (
            "OneDayES",
            "Expected shortfall, 1 day",
            figures.shortfall,
            look.PERCENT,
            "The mean loss on the days beyond that.",
        ),
        ("ValueAtRisk", "Value at risk, 10 days", days, look.PERCENT, tail),
        (
            "ValueAtRiskAmount",
            f"The same in money{unit}",
            value * days if value else no_value,
            positions.MONEY,
            "",
        ),
    ]
    sheet.section(row, "The figures")
    for at, (cell_name, label, figure, style, note) in enumerate(entries, row + 1):
        sheet.put(at, 1, label, look.TEXT.ruled)
        if cell_name == "PortfolioName":
            sheet.paragraph(at, name, _SPAN - 1, look.TEXT.but(bold=True).ruled, 2, name=cell_name)
            continue
        sheet.put(at, 2, figure, style.but(bold=True).ruled, cell_name)
        sheet.paragraph(at, note, _SPAN - 2, _NOTE.ruled, 3)
    return row + len(entries) + 2


def _write_groups(sheet: Sheet, row: int, figures: Figures) -> int:
    sheet.section(row, "Where the risk comes from")
    table = _both(figures, "group")
    _put(sheet, row + 1, table.rename_axis("Source"), has_total=True)
    sheet.paragraph(row + len(table) + 2, _SPECIFIC, _SPAN, look.NOTE)
    return row + len(table) + 4


def _write_sources(book: Book, figures: Figures) -> tuple[Cells, Cells]:
    """Gives the names and contributions of the holdings that contribute most."""
    sheet = book.sheet("By holding", (2, 27, 13), frozen=(5, 0), repeated_row=4)
    sheet.title("Risk by holding", "Contributions, a year. Each column of them sums to its figure.")
    table = _both(figures, "asset").drop(index="Total")
    held = figures.portfolio.weights.reindex(table.index, fill_value=0.0).to_frame("Weight")
    if figures.benchmark is not None:
        held["Benchmark weight"] = figures.benchmark.weights.reindex(table.index, fill_value=0.0)
    cells = _put(sheet, 4, held.join(table).rename_axis("Holding"))
    count = min(_LARGEST, int((held["Weight"] != 0).sum()))

    sheet = book.sheet("By factor", (2, 27, 13), frozen=(5, 0), repeated_row=4)
    sheet.title("Risk by factor", "Contributions, a year. Each column of them sums to its figure.")
    exposures = figures.split("factor")[["Exposure"]]
    if figures.is_active:
        exposures["Active exposure"] = figures.split("factor", active=True)["Exposure"]
    factors = _put(sheet, 4, exposures.join(_both(figures, "factor")).rename_axis("Factor"), True)
    sheet.restyle(factors[1:-1, 1 : 1 + exposures.shape[1]], look.DECIMAL)
    return cells[1 : count + 1, 0], cells[1 : count + 1, 1 + held.shape[1]]


def _both(figures: Figures, by: str) -> pd.DataFrame:
    """Contributions to risk and to tracking error, side by side."""
    measures = {"risk": False} | ({"tracking error": True} if figures.is_active else {})
    columns: dict[str, pd.Series] = {}
    for measure, active in measures.items():
        table = figures.split(by, active)
        columns |= {
            measure.capitalize(): table["Contribution"],
            f"Share of {measure}": table["Share"],
        }
    return pd.concat(columns, axis=1).fillna(0.0)


def _put(sheet: Sheet, row: int, table: pd.DataFrame, has_total: bool = False) -> Cells:
    headings = [table.index.name, *table.columns]
    for at, heading in enumerate(headings, 1):
        sheet.fit(row, heading, sheet.characters(at, 1, look.HEADER), look.HEADER)
    body = (
        [name, *values] for name, values in zip(table.index, table.to_numpy().tolist(), strict=True)
    )
    cells = sheet.put(row, 1, [headings, *body], look.PERCENT)
    styles = [look.TEXT, *(_SHARE if name.startswith("Share") else look.PERCENT for name in table)]
    for at, style in enumerate(styles):
        sheet.restyle(cells[:, at], style)
        sheet.restyle(cells[0, at], look.HEADER.but(align=style.align))
        if has_total:
            sheet.restyle(cells[-1, at], style.but(bold=True))
    return cells


def _write_notes(
    sheet: Sheet, row: int, figures: Figures, read: Mapping[str, str], checks: Sequence[str]
) -> None:
    model = figures.model
    about = (
        f"{model.handle}, {model.kind}, with {counted(len(model.assets), 'asset')} and "
        f"{counted(len(model.factor_groups), 'factor')}, by xlrisk {__version__}"
    )
    if model.base_currency:
        about += f". Risk is measured in {model.base_currency}"
    sections = {
        "What was doubted": checks or ["Nothing in the data looks wrong."],
        "What was read": [f"{what}: {line}." for what, line in {**read, "Model": about}.items()],
    }
    for title, notes in sections.items():
        sheet.section(row, title)
        for row, note in enumerate(notes, row + 1):  # noqa: B020
            sheet.paragraph(row, f"•  {note}", _SPAN, look.PARAGRAPH.but(size=9))
        row += 2


def _write_quality(book: Book, figures: Figures) -> None:
    """The model's findings on the assets that are held."""
    held = {
        *figures.portfolio.weights.index,
        *(figures.benchmark.weights.index if figures.benchmark else ()),
    }
    heading, *findings = rows_of(figures.model, "data quality")
    if findings := [row for row in findings if row[0] in held]:
        sheet = book.sheet("Data quality", (2, 18, 48, 62), landscape=True, repeated_row=4)
        sheet.title(
            "Data quality", "What was found in the prices of the assets held, and what was done."
        )
        sheet.restyle(sheet.put(4, 1, [heading, *findings])[0], look.HEADER)
