"""The sheet that says why risk changed since an earlier date, above the history of the figures."""

from dataclasses import dataclass

import pandas as pd

from xlrisk.analysis.change import CAUSES
from xlrisk.errors import InputError, warn
from xlrisk.names import label_key
from xlrisk.results import day_text
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.risk.record import Record

WIDTHS = (2, 19, 10, 14, 19, 11, 14, 30)
_SPAN, _CHARTS, _HISTORY, _MOST_PRINTED = 7, 19, 35, 25
_SIGNED = look.number("+0.00%;-0.00%;0.00%")
_NOT_THERE = "\N{EN DASH}"
_NOISE = 5e-7
_LEAST_KEPT = 0.25  # of the gross weight
_MEANINGS = (
    "Trades, drift, a new benchmark",
    "How assets load on the factors",
    "How much each factor moves",
    "How factors move together",
    "The assets' own risk",
)


@dataclass(frozen=True)
class Morning:
    """The arguments of PORTFOLIO_RISK on one date."""

    day: pd.Timestamp
    weights: Formula
    model: Formula
    benchmark: Formula | None


def write(
    sheet: Sheet,
    record: Record,
    before: Morning | None,
    now: Morning,
    first: str,
    is_rebuilt: bool = True,
) -> Formula:
    """Gives the result in words. `first` says how to get a comparison, if there is none yet.

    A sheet that `is_rebuilt` keeps the place of the tracking error, as a benchmark may come.
    """
    sheet.title("Why risk changed", "A year's risk, in points. The parts sum to the total change.")
    results: list[tuple[Formula, Formula] | None] = [None, None]
    if before is not None:
        _warn_of_another_portfolio(before, now)
        try:
            results = [_compare(before, now, active) for active in (False, True)]
        except InputError as error:
            warn(f"The change since {day_text(before.day)} could not be split. {error}")
            first = f"The change since {day_text(before.day)} could not be split: see the checks."
    if now.benchmark is None and not is_rebuilt:
        results.pop()
    with sheet.results("change"):
        tables = [
            _write_measure(sheet, 1 + 3 * active, before, now, bool(active), result)
            for active, result in enumerate(results)
        ]
        sheet.put(9, 3 * len(tables), list(_MEANINGS), look.HINT.but(indent=1))
        names = zip(("RiskChange", "TrackingErrorChange"), tables, strict=False)
        sheet.book.name_figures(**{name: table[-2, 1] for name, table in names})
    sentence = f.literal(first)
    if before is not None and results[0] is not None:
        said = [_in_words(tables[0], f"Since {day_text(before.day)}, risk")]
        said += [_in_words(tables[1], " Tracking error")] if results[-1] and tables[1:] else []
        sentence = f.say("{}" * len(said), *said)
    with sheet.results("change_headline"):
        sheet.paragraph(4, sentence, _SPAN, look.HEADLINE)
    sheet.heights.update({4: 42, 6: 22, _HISTORY - 1: 22})
    about = (
        "Each part is the average over every order in which the five changes could have been made."
    )
    sheet.put(17, 1, about, look.HINT)
    sheet.put(_HISTORY - 1, 1, "History", look.SECTION)
    with sheet.results("history"):
        history = record.write_figures(sheet, _HISTORY)
    _draw(sheet, [table[2:-2] for table in tables], history, with_causes=not is_rebuilt)
    return sentence


def printed_corner(record: Record) -> tuple[int, int]:
    """The last row and column of one page. A long history is there only as its chart."""
    rows = len(record.figures)
    return _HISTORY + rows if rows <= _MOST_PRINTED else _HISTORY - 2, _SPAN


def _warn_of_another_portfolio(before: Morning, now: Morning) -> None:
    """A lone portfolio has no name to go by."""
    then, today = (
        {label_key(name): abs(weight) for name, weight in each.weights.value}
        for each in (before, now)
    )
    kept = sum(min(size, then.get(name, 0.0)) for name, size in today.items())
    if kept < _LEAST_KEPT * (whole := max(sum(then.values()), sum(today.values()))):
        warn(
            f"Only {kept / whole:.0%} of the holdings are as on {day_text(before.day)}. Check that "
            "the earlier figures are this portfolio's."
        )


def _compare(before: Morning, now: Morning, active: bool) -> tuple[Formula, Formula] | None:
    """The earlier figure, and the parts of its change."""
    if active and (before.benchmark is None or now.benchmark is None):
        return None
    benchmarks = [before.benchmark, now.benchmark] * active
    return (
        f.addin("PORTFOLIO_RISK", before.weights, before.model, *benchmarks[:1]),
        f.addin("RISK_CHANGE", before.weights, before.model, now.weights, now.model, *benchmarks),
    )


def _write_measure(
    sheet: Sheet,
    column: int,
    before: Morning | None,
    now: Morning,
    active: bool,
    result: tuple[Formula, Formula] | None,
) -> Cells:
    """Gives the rows from the earlier figure to the later one."""
    blank = [["Cause", "Change"], *([cause, _NOT_THERE] for cause in (*CAUSES, "Total"))]
    earlier, parts = result or (_NOT_THERE, blank)
    later: Formula | str = "No benchmark"
    if now.benchmark is not None or not active:
        later = f.addin("PORTFOLIO_RISK", now.weights, now.model, *[now.benchmark] * active)
    label = look.TEXT.but(indent=int(active))
    sheet.put(
        6, column, "Tracking error" if active else "Risk", look.SECTION.but(indent=label.indent)
    )
    ends = []
    for row, morning, figure in ((7, before, earlier), (15, now, later)):
        words = f"On {day_text(morning.day)}" if morning else "Before"
        ends.append(sheet.put(row, column, words, label.but(bold=True)))
        ends.append(sheet.put(row, column + 1, figure, look.PERCENT.but(bold=True)))
    cells = sheet.put(8, column, parts, _SIGNED)
    sheet.restyle(cells[:, 0], label)
    sheet.restyle(cells[0, 0], look.HEADER.but(wrap=False, indent=label.indent))
    sheet.restyle(cells[0, 1], look.HEADER.but(wrap=False, align="right"))
    sheet.restyle(cells[-1, 0], label.but(fill=look.PALE))
    sheet.restyle(cells[-1, 1], _SIGNED.but(fill=look.PALE))
    values = [each.value for each in ends]
    return Cells.at(ends[0].area.around(ends[-1].area), [values[:2], *cells.rows, values[2:]])


def _in_words(table: Cells, measure: str) -> Formula:
    names, parts = table[2:-2, 0], table[2:-2, 1]
    most, least = f.greatest(parts), f.least(parts)
    largest = f.when(most >= -least, most, least)
    name = CAUSES[parts.numbers.tolist().index(largest.value)].lower()
    found = f.native("INDEX", names, f.native("MATCH", largest, parts, 0, value=None), value=None)
    earlier, later = (f.in_percent(table[row, 1], 2) for row in (0, -1))
    moved = f.say(
        f"{measure} went from {{}} to {{}}; the largest cause is {{}} ({{}}{{}} points).",
        earlier,
        later,
        f.native("LOWER", found, value=name),
        f.when(largest > 0, "+", ""),
        f.fixed(100 * largest, 2),
    )
    return f.when(f.absolute(largest) < _NOISE, f"{measure} is unchanged.", moved)


def _draw(sheet: Sheet, parts: list[Cells], history: Cells, with_causes: bool) -> None:
    """Rebuild cannot add a chart, and one of the causes would be empty on the first morning."""
    measures = list(zip(("Risk", "Tracking error"), (look.BLUE, look.ORANGE), strict=True))
    measures = measures[: len(parts)]
    bars = [
        Series(name, table[:, 0], table[:, 1], colour, "bars")
        for (name, colour), table in zip(measures, parts, strict=True)
    ]
    lines = [
        Series(name, history[:, 0], history[:, at], colour, "dotted line")
        for at, (name, colour) in enumerate(measures, 1)
    ]
    causes = Chart("bars", "Contributions to the change", bars, Axis(), Axis("", "0.00%"))
    days = Chart("dates", "Risk over time", lines, Axis("", "yyyy-mm-dd"), Axis("A year", "0.0%"))
    if with_causes:
        sheet.chart(_CHARTS, 1, 14, 4, causes)
    left = 5 if with_causes else 1
    sheet.chart(_CHARTS, left, 14, _SPAN + 1 - left, days)
