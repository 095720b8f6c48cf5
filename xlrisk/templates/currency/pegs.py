"""The Pegs sheet: which currencies are pegged, and the study again without them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.errors import counted, some_of
from xlrisk.studies import pegs
from xlrisk.studies.currency import Sample, Study
from xlrisk.templates.currency.result import POSITIONS, Result
from xlrisk.templates.currency.workings import Workings
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula

WIDTHS = (2, 34, 20, 20, 20, 3, 11)
WORKINGS_WIDTHS = (2, 11, 11, 3, 14, 16)
_SPAN = 4
_ROWS = {
    "Currencies": look.WHOLE,
    "Largest position": look.number("General"),
    "In sample: the forecast, a year": look.FINEST_PERCENT,
    "Out of sample: what happened": look.FINE_PERCENT,
    "Out ÷ in": look.TIMES.but(bold=True),
    "Out ÷ in: the median over every window": look.TIMES,
}


@dataclass(frozen=True)
class Sentences:
    finding: Formula  # how far the least risky portfolio rests on pegs
    without: Formula
    any_found: bool


def write_pegs(
    sheet: Sheet, data: Sheet, study: Study, workings: Workings, result: Result
) -> Sentences:
    sample = study.window.sample
    found = pegs.find(sample)
    rest = pegs.without(sample, found)
    finding = f.literal(describe(sample, found))
    sheet.title("Pegs", "A pegged currency is quiet by policy. Does the bias remain without them?")
    with sheet.results("peg_finding"):
        sheet.paragraph(4, finding.value, _SPAN, look.HEADLINE.but(size=11))
    sheet.heights[4] = 42

    data.title("Without pegs", "Workings. Rebuild rewrites this sheet.")
    held = _write_positions(data, rest)
    by_window = [pegs.find(each) for each in study.samples]
    months, all_ratios, ratios = _write_windows(data, study.samples, by_window)
    everything = (result.risk_in, result.risk_out, all_ratios)
    sheet.column(6, 1, "The least risky portfolio", list(_ROWS), look.TEXT.ruled)
    with sheet.results("peg_comparison"):
        _write_case(sheet, 2, "All currencies", sample, *everything)
        risks = [
            f.addin("PORTFOLIO_RISK", held, covariance) if rest else None
            for covariance in (workings.covariance_in, workings.covariance_out)
        ]
        *_, risk_in, risk_out, ratio, median = _write_case(
            sheet, 3, "Without pegs", rest, risks[0], risks[1], ratios
        )
    sheet.book.name_figures(
        UnpeggedRiskIn=risk_in,
        UnpeggedRiskOut=risk_out,
        UnpeggedRatio=ratio,
        UnpeggedMedianRatio=median,
    )
    sheet.paragraph(
        13,
        "Squared weights sum to 1. The months are the same, so with fewer currencies there are more "
        "months to each, which itself lessens the bias. Each window finds its own pegs, in sample.",
        _SPAN,
        look.NOTE,
    )
    bars = [Series("Weight", held[:POSITIONS, 0], held[:POSITIONS, 1], draw="bars")]
    title = "Without pegs: the largest positions"
    sheet.chart(14, 1, 12, _SPAN, Chart("columns", title, bars, Axis(), Axis("Weight", "0.0")))
    lines = [
        Series("All currencies", months, all_ratios),
        Series("Without pegs", months, ratios, look.ORANGE),
    ]
    x, y = Axis("Last month in sample", "yyyy-mm"), Axis("Out ÷ in", 'General"×"', log=True)
    title = "How many times too low the forecast was, with and without pegs"
    sheet.chart(26, 1, 16, _SPAN, Chart("dates", title, lines, x, y))
    _write_list(sheet, 42, found, len(sample.inside))

    if rest is None:
        without = f.literal("Without pegs, too few currencies are left for a portfolio.")
    elif not any(by_window):
        without = f.literal("No window has a peg, so the result without pegs is the same.")
    elif not found:
        without = f.say(
            "There is a peg in {}. Without pegs, the median is {}.",
            counted(sum(map(bool, by_window)), "other window"),
            f.fixed(median, 1),
        )
    else:
        without = f.say(
            "Without {}, it looked like {} and had {}: {} times as much, and {} in the median window.",
            f"{'the peg' if len(found) == 1 else 'the pegs'} ({some_of(p.currency for p in found)})",
            f.in_percent(risk_in, 3),
            f.in_percent(risk_out, 2),
            f.fixed(ratio, 1),
            f.fixed(median, 1),
        )
    return Sentences(finding, without, bool(found))


def describe(sample: Sample, found: list[pegs.Peg]) -> str:
    if not found:
        return "No currency in the least risky portfolio looks pegged."
    share = pegs.share(sample, found)
    if share < 0.5:
        names = some_of(peg.currency for peg in found)
        return (
            f"Pegs ({names}) make up {share:.0%} of the least risky portfolio, by squared weight."
        )
    weights = dict(zip(sample.currencies, sample.least_risky.weights, strict=True))
    peg = max(found, key=lambda peg: pegs.share(sample, [peg]))
    holds = f"{weights[peg.currency]:.1%} {peg.currency}"
    if peg.anchor is None:
        holds += f", which moved only {peg.risk_in:.2%} a year against the base currency"
    else:
        holds += (
            f" and {weights[peg.anchor]:.1%} {peg.anchor}, which moved only {peg.risk_in:.2%} a "
            "year against each other"
        )
    if pegs.share(sample, [peg]) < 0.5:
        return f"The least risky portfolio is mostly a bet on pegs. The largest is {holds}."
    return f"The least risky portfolio is mostly a peg: {holds}."


def _write_case(
    sheet: Sheet,
    column: int,
    heading: str,
    sample: Sample | None,
    risk_in: Formula | None,
    risk_out: Formula | None,
    ratios: Cells,
) -> list[Cells]:
    sheet.heading(6, column, heading, look.WHOLE)
    styles = [style.ruled for style in _ROWS.values()]
    if sample is None:
        return [sheet.put(row, column, "n/a", style) for row, style in enumerate(styles, 7)]
    weights = sample.least_risky.weights
    largest = f"{weights.max():.1%} {sample.currencies[weights.argmax()]}"
    contents = (len(weights), largest, risk_in, risk_out)
    cells = [sheet.put(7 + at, column, each, styles[at]) for at, each in enumerate(contents)]
    cells.append(sheet.put(11, column, cells[3] / cells[2], styles[4]))
    return [*cells, sheet.put(12, column, f.median(ratios), styles[5])]


def _write_list(sheet: Sheet, row: int, found: list[pegs.Peg], months: int) -> None:
    sheet.section(row, "The pegs")
    rule = (
        f"A peg moved less than {pegs.limit(months):.2%} a year against the base or another "
        f"currency: over {months} months, that is all but surely below the "
        f"{pegs.FLOATING_VOLATILITY:.0%} of the quietest floating rates. Crawling pegs and tightly "
        "managed rates count too."
    )
    with sheet.results("peg_rule"):
        sheet.paragraph(row + 1, rule, _SPAN, look.NOTE)
    rows: list[list[Any]] = [
        [peg.currency, peg.anchor or "The base currency", peg.risk_in, peg.risk_out]
        for peg in found
    ]
    columns = {
        "Currency left out": look.TEXT,
        "Pegged to": look.TEXT,
        "Volatility against it, in sample": look.PERCENT,
        "Volatility against it, out of sample": look.PERCENT,
    }
    sheet.headings(row + 2, columns)
    with sheet.results("pegs"):
        cells = sheet.put(row + 3, 1, rows or [["None", None, None, None]], look.PERCENT, "Pegs")
        sheet.restyle(cells[:, :2], look.TEXT)


def _write_positions(sheet: Sheet, rest: Sample | None) -> Cells:
    """Names and weights, the largest first."""
    rows: list[list[Any]] = [["n/a", None]]
    if rest:
        weights = rest.least_risky.weights
        rows = [[rest.currencies[at], weights[at]] for at in np.argsort(-np.abs(weights))]
    sheet.headings(4, {"Currency": look.TEXT, "Weight": look.DECIMAL})
    with sheet.results("unpegged"):
        cells = sheet.put(5, 1, rows, look.DECIMAL, "UnpeggedLeastRisky")
        sheet.restyle(cells[:, 0], look.TEXT)
    return cells


def _write_windows(
    sheet: Sheet, samples: Sequence[Sample], found: list[list[pegs.Peg]]
) -> list[Cells]:
    unpegged = map(pegs.without, samples, found)
    columns = [
        ("Last month in sample", [sample.month for sample in samples], look.MONTH),
        ("Out ÷ in, all currencies", [s.least_risky.ratio for s in samples], look.TIMES),
        ("Out ÷ in, without pegs", [s and s.least_risky.ratio for s in unpegged], look.TIMES),
    ]
    with sheet.results("unpegged_windows"):
        return sheet.table(4, columns, left=4)
