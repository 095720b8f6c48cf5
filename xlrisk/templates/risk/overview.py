"""Every portfolio's figures beside its limits, with those that are over one first."""

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import accumulate

import pandas as pd

from xlrisk.errors import InputError, collect_warnings, counted, some_of, warn
from xlrisk.functions.positions import universe_of
from xlrisk.functions.risk_model import RiskModel
from xlrisk.inputs.positions.policies import LEAST_MONEY, MEASURES, RISK, TRACKING_ERROR, VAR
from xlrisk.inputs.positions.portfolio import Portfolio
from xlrisk.inputs.positions.roster import Member, Roster
from xlrisk.results import day_text
from xlrisk.templates.kit import look
from xlrisk.templates.kit.areas import Area
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells
from xlrisk.templates.risk.cover import height_of, money_width
from xlrisk.templates.risk.figures import CONFIDENCE, Figures, in_currency

WIDTHS = (2, 26, 27, 9, 9, 9, 9, 9, 9, 9, 13, 14, 9, 8, 9, 20)
ABOUT = (
    f"Risk and tracking error are for a year, and VaR is at {CONFIDENCE:.0%} over 1 day. "
    '"Used" is the share used of the tightest limit.'
)
OVER, UNCHECKED, NEAR, WITHIN, FREE = ORDER = ("Over", "Not checked", "Near", "Within", "No limits")
_NEAR, _SPAN, _MOST_NOTES, _MOST_MARKED = 0.9, 15, 3, 5000
_MOST_CHARTED, _CHART_ROWS = 12, 14
# An A4 page on its side: characters across, and points down with room for the repeated headings.
_PAGE_WIDTH, _PAGE_HEIGHT, _COLUMN_PADDING, _SMALLEST = 146, 450, 0.7, 0.72
_LIMIT = look.PERCENT.but(colour=look.MUTED)
_COLUMNS = {
    "Portfolio": look.TEXT.but(bold=True),
    "Status": look.TEXT.but(indent=1),
    "Used": look.number("0%"),
    RISK: look.PERCENT,
    "Risk limit": _LIMIT,
    TRACKING_ERROR: look.PERCENT,
    "Its limit": _LIMIT,
    VAR: look.PERCENT,
    "VaR limit": _LIMIT,
    "VaR in money": look.WHOLE,
    "Value": look.WHOLE,
    "Currency": look.WORD,
    "Beta": look.number("0.00"),
    "Covered": look.number("0.0%"),
    "Benchmark": look.TEXT.but(indent=1),
}
_WORDS = {RISK: "risk", TRACKING_ERROR: "tracking error", VAR: "VaR"}


@dataclass(frozen=True)
class Standing:
    """One portfolio's figures, by measure. A limit in money is here as a share of the value."""

    name: str
    benchmark: str
    limits: dict[str, float | None]  # None if it is money, and the value is not known
    figures: dict[str, float] = field(default_factory=dict)
    portfolio: Portfolio | None = None
    beta: float | None = None
    notes: Sequence[str] = ()

    @property
    def used(self) -> dict[str, float]:
        return {
            measure: self.figures[measure] / limit
            for measure, limit in self.limits.items()
            if limit and measure in self.figures
        }

    @property
    def verdict(self) -> tuple[str, list[str]]:
        """One of ORDER, and the measures that it is about."""
        found = {
            OVER: [measure for measure, share in self.used.items() if share > 1],
            UNCHECKED: [measure for measure in self.limits if measure not in self.used],
            NEAR: [measure for measure, share in self.used.items() if share >= _NEAR],
        }
        if not self.figures:
            return UNCHECKED, []
        rest = (WITHIN if self.limits else FREE, list[str]())
        return next(((word, each) for word, each in found.items() if each), rest)

    @property
    def status(self) -> str:
        word, measures = self.verdict
        listed = ", ".join(_WORDS[each] for each in MEASURES if each in measures)
        return f"{word}: {listed}" if listed else word

    @property
    def cells(self) -> list[object]:
        held = self.portfolio
        value = held.value if held else None
        return [
            self.name,
            self.status,
            max(self.used.values(), default=None),
            *(side.get(each) for each in MEASURES for side in (self.figures, self.limits)),
            value and value * self.figures[VAR],
            value,
            (held.currency or None) if held and value else None,
            self.beta,
            held.coverage if held else None,
            self.benchmark or "None",
        ]


def standings(roster: Roster, model_in: Callable[[str], RiskModel]) -> list[Standing]:
    """`model_in` gives the model for a portfolio that is valued in a currency."""
    benchmarks: dict[tuple[int, str], tuple[Portfolio, list[str]]] = {}
    model_in = cache(model_in)
    universe_in = cache(lambda currency: universe_of(model_in(currency)))

    def figures_of(member: Member) -> Figures:
        mandate, currency = member.mandate, member.mandate.holdings.base
        universe, against = universe_in(currency), None
        if currency and universe.base not in ("", currency):
            warn(f"Its value is in {currency}, and its risk is measured in {universe.base}.")
        held = mandate.placed(mandate.holdings, universe)
        if mandate.benchmark is not None:
            key = (id(mandate.benchmark), currency)
            if key not in benchmarks:
                with collect_warnings() as doubts:
                    benchmarks[key] = mandate.placed(mandate.benchmark, universe), doubts
            against, doubts = benchmarks[key]
            for doubt in doubts:
                warn(doubt)
        return Figures(model_in(currency), held, against)

    found = []
    for name, member in roster.members.items():
        with collect_warnings() as notes:
            try:
                standing = standing_of(name, member.benchmark, member.limits, figures_of(member))
            except InputError as error:
                notes[:] = [f"It has no figures. {error}"]
                shares = {m: x if x <= LEAST_MONEY else None for m, x in member.limits.items()}
                standing = Standing(name, member.benchmark, shares)
        found.append(replace(standing, notes=notes))
    return sorted(found, key=lambda each: ORDER.index(each.verdict[0]))


def standing_of(
    name: str, benchmark: str, given: Mapping[str, float], figures: Figures
) -> Standing:
    limits: dict[str, float | None] = dict(given)
    value, error = figures.portfolio.value, figures.tracking_error
    if given.get(VAR, 0) > LEAST_MONEY:
        limits[VAR] = value and given[VAR] / value
        if value is None:
            warn("Its limit on VaR is money, and it has only weights. Give its value too.")
    if error is None and TRACKING_ERROR in limits:
        warn("It has a limit on tracking error, but no benchmark.")
    measured = {RISK: figures.risk, VAR: figures.value_at_risk(1)}
    measured |= {} if error is None else {TRACKING_ERROR: error}
    return Standing(name, benchmark, limits, measured, figures.portfolio, figures.beta)


def sentence(found: Sequence[Standing], most: int = 3) -> str:
    def those(word: str) -> list[str]:
        return [each.name for each in found if each.verdict[0] == word]

    over, unchecked, free = those(OVER), those(UNCHECKED), those(FREE)
    count = counted(len(found), "portfolio")
    if len(free) == len(found):
        return f"There {'is' if len(found) == 1 else 'are'} {count}, and no limits are set."
    if len(found) == 1:
        return f"{found[0].name} against its limits: {found[0].status[0].lower()}{found[0].status[1:]}."
    said = f"None of the {count} is over a limit."
    if over:
        verb = "is" if len(over) == 1 else "are"
        said = f"{len(over):,} of the {count} {verb} over a limit: {some_of(over, most)}."
    said += f" Not checked: {some_of(unchecked, most)}." * bool(unchecked)
    return said + f" {len(free):,} {'has' if len(free) == 1 else 'have'} no limits." * bool(free)


def write(sheet: Sheet, row: int, found: Sequence[Standing], wraps: bool = False) -> int:
    """The sentence, and two rows below it the table, which is named Overview. Gives the last row.

    It `wraps` long names only where it is not rebuilt, since Rebuild cannot make a row taller.
    """
    sheet.paragraph(row, sentence(found, 6), _SPAN, look.HEADLINE, name="OverviewHeadline")
    sheet.heights.update({row: 42, row + 1: 8, row + 2: 31})
    rows: list[Sequence[object]] = [list(_COLUMNS), *(each.cells for each in found)]
    cells = sheet.put(row + 2, 1, rows, name="Overview")
    for at, style in enumerate(_COLUMNS.values()):
        sheet.restyle(cells[:, at], style.but(wrap=wraps and style.align == "left"))
        room = sheet.characters(1 + at, 1, style) - style.indent
        for line, texts in enumerate(rows[1:] * wraps, row + 3):
            if isinstance(text := texts[at], str) and len(text) > room:
                sheet.fit(line, text, room, style)
        sheet.restyle(cells[0, at], look.HEADER.but(align=style.align, indent=style.indent))
    for at, each in enumerate(found, 1):
        for measure in each.verdict[1] * (each.verdict[0] == OVER):
            marked = cells[at, list(_COLUMNS).index(measure)]
            sheet.restyle(marked, look.PERCENT.but(bold=True, colour=look.RED))
    sheet.book.names["OverviewPortfolios"] = cells[1:, 0].area
    # Rebuild leaves conditional formats alone, so this one reaches beyond today's rows.
    colours = {OVER: look.BAD, UNCHECKED: look.DOUBTFUL, NEAR: look.DOUBTFUL, WITHIN: look.GOOD}
    sheet.highlight(Area(sheet.name, row + 3, 2, _MOST_MARKED, 1), colours)
    if notes := _notes(found):
        sheet.put(cells.area.bottom + 2, 1, "What was doubted", look.SECTION)
        sheet.lines(cells.area.bottom + 3, notes, _SPAN, look.HINT)
    return max(block.area.bottom for block in sheet.blocks)


def against_limits(figures: Figures, limits: Mapping[str, float]) -> str:
    """One portfolio's standing in words; empty if it has no limits."""
    standing = standing_of("", "", limits, figures)
    word, measures = standing.verdict
    if word == FREE:
        return ""
    said = some_of(
        f"{_WORDS[each]} ({standing.figures[each]:.2%} against {standing.limits[each]:.2%})"
        if each in standing.used
        else _WORDS[each]
        for each in MEASURES
        if each in (measures or limits)
    )
    limit = "limits" if len(measures or limits) > 1 else "limit"
    if word == UNCHECKED:
        return f"Its {limit} on {said} could not be checked."
    return f"It is {word.lower()} its {limit} on {said}."


def write_plain(book: Book, roster: Roster, model: RiskModel) -> None:
    """As the report's first sheet. Each portfolio's risk is measured as its own report would.

    A lone portfolio's limits are on the report's first page, so its one row is not printed.
    """
    found = standings(roster, partial(in_currency, model))
    several = len(found) > 1
    sheet = book.sheet(
        "Overview", _fitted_widths(found), landscape=True, frozen=(7, 2), repeated_row=6
    )
    sheet.title(
        f"Overview as of {day_text(model.as_of)}" if pd.notna(model.as_of) else "Overview", ABOUT
    )
    last = write(sheet, 4, found, wraps=True)
    if not several:
        sheet.prints = False
        return
    book.sheets.insert(0, book.sheets.pop())
    sheet.put(3, 1, f"The rest of this report is on {roster.chosen}.", look.SUBTITLE)
    sheet.heights[3] = 22
    if len(found) <= _MOST_CHARTED:
        last = _draw(sheet, last + 2, found)
    _break_evenly(sheet, last)
    book.summary = f"{sentence(found, 12)} {roster.chosen}: {book.summary}"


def _fitted_widths(found: Sequence[Standing]) -> list[float]:
    """No wider than need be, for a larger print."""

    def fitted(texts: Iterable[str], least: int, most: int) -> float:
        return min(max(least, 0.9 * max(map(len, texts)) + 2), most)

    value = max(each.portfolio.value or 0 if each.portfolio else 0 for each in found)
    return [
        1,
        fitted((each.name for each in found), 14, 22),
        fitted((each.status for each in found), 10, 22),
        *(7, 7.5, 9, 8.5, 8, 7, 9),
        money_width(value / 10, 9),
        money_width(value, 9),
        *(9, 6, 8.5),
        fitted((each.benchmark for each in found), 13, 18),
    ]


def _draw(sheet: Sheet, row: int, found: Sequence[Standing]) -> int:
    """Gives its last row."""
    table = Cells.at(sheet.book.names["Overview"], [list(_COLUMNS), *(e.cells for e in found)])[1:]
    series = [
        Series(measure, table[:, 0], table[:, list(_COLUMNS).index(measure)], colour, "bars")
        for measure, colour in ((RISK, look.BLUE), (TRACKING_ERROR, look.ORANGE))
        if any(measure in each.figures for each in found)
    ]
    title = " and ".join(str(each.name) for each in series).capitalize() + " of each portfolio"
    chart = Chart("columns", title, series, Axis(), Axis("A year", "0%", least=0))
    sheet.chart(row, 1, _CHART_ROWS, _SPAN, chart)
    return row + _CHART_ROWS - 1


def _break_evenly(sheet: Sheet, last: int) -> None:
    """Pages of about one length, so that the last is not left with a row or two."""
    scale = min(_PAGE_WIDTH / sum(width + _COLUMN_PADDING for width in sheet.widths), 1)
    whole = height_of(sheet, range(last + 1))
    pages = math.ceil(whole / (_PAGE_HEIGHT / scale))
    sheet.one_page = whole * _SMALLEST <= _PAGE_HEIGHT
    if not sheet.one_page:
        tops = list(accumulate(height_of(sheet, range(row, row + 1)) for row in range(last)))
        latest = sheet.charts[0][0].top if sheet.charts else last
        sheet.page_breaks = [min(bisect(tops, whole * n / pages), latest) for n in range(1, pages)]


def _notes(found: Sequence[Standing]) -> list[str]:
    """A doubt that several share, as about their benchmark, is said once."""
    owners: dict[str, list[str]] = {}
    for each in found:
        more = len(each.notes) - _MOST_NOTES
        for note in [*each.notes[:_MOST_NOTES], *["Open it to see its other doubts."] * (more > 0)]:
            owners.setdefault(note, []).append(each.name)
    return [f"{some_of(names, 4)}: {note}" for note, names in owners.items()]
