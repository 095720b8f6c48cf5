"""One model's five charts, and the small tables that they draw on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation.evidence import Evidence
from xlrisk.templates.validation.ledger import Ledger, ModelColumns
from xlrisk.validation import normality

COLUMNS = 14  # that `chart_model` uses
ANNUAL_RISK = Axis("A year", "0.0%", least=0)
_ROW = 5
_BINS = np.arange(-5, 5.1, 0.5)
_SPARE_BREACHES = 25
_BREACH_HEADINGS = ("Breach in row", "When", "Its return")


@dataclass(frozen=True)
class Timeline:
    """A chart's horizontal axis. With `fixed` limits, points at 0 fall off it."""

    cells: Cells
    axis: Axis

    @property
    def fixed(self) -> bool:
        return self.axis.least is not None

    @property
    def number_format(self) -> str:
        """For cells. Left as General, a year with its fraction is too wide for its column."""
        return "0.000" if self.axis.number_format == "General" else self.axis.number_format


@dataclass(frozen=True)
class Legends:
    """Whether the returns are active must show on each chart. Rebuild cannot retitle one, so a
    template's charts have plain titles, and read their legends from cells."""

    realised: str | Cells
    forecast: str | Cells
    bias: str | Cells
    returns: str | Cells
    ratio: str | Cells

    @classmethod
    def of(cls, evidence: Evidence) -> "Legends":
        risk, gain = evidence.risk_word, evidence.return_word.capitalize()
        return cls(
            f"Realised {risk}, next {evidence.horizon} {evidence.period}s",
            f"Forecast {risk}",
            f"Realised ÷ forecast {risk}, last {evidence.window} {evidence.period}s",
            gain,
            f"{gain} ÷ forecast",
        )

    def placed(self, sheet: Sheet, column: int) -> "Legends":
        cells = sheet.column(_ROW, column, "Legends", list(vars(self).values()), look.TEXT)
        return Legends(*(cells[row] for row in range(cells.area.rows)))


class Charts(NamedTuple):
    risk: Chart
    bias: Chart
    breaches: Chart
    histogram: Chart
    qq_plot: Chart

    def place(self, sheet: Sheet, row: int, rows: int, span: int, split: int) -> None:
        """Three wide ones, each of so many rows, above two that share `span` columns."""
        for chart in (self.risk, self.bias, self.breaches):
            sheet.chart(row, 1, rows, span, chart)
            row += rows
        sheet.chart(row, 1, rows + 2, split, self.histogram)
        sheet.chart(row, 1 + split, rows + 2, span - split, self.qq_plot)


def chart_model(
    sheet: Sheet, left: int, ledger: Ledger, model: ModelColumns, time: Timeline, legends: Legends
) -> Charts:
    """Writes its tables on `sheet` from the column `left`."""
    evidence, x = ledger.evidence, time.cells
    ends = sheet.column(
        _ROW,
        left,
        "Band: from, to",
        [x.rows[0][0], x.rows[-1][0]],
        look.number(time.number_format),
    )
    half = f.root(2 / f.literal(evidence.window))
    low = sheet.column(_ROW, left + 1, "Low", (1 - half).filled_down(2), look.DECIMAL)
    high = sheet.column(_ROW, left + 2, "High", (1 + half).filled_down(2), look.DECIMAL)
    risk = [
        Series(legends.realised, x, ledger.realised, look.GREY, "thin"),
        Series(legends.forecast, x, model.annual),
    ]
    bias = [
        Series(legends.bias, x, model.rolling),
        Series("95% band, if returns were normal", ends, low, look.ORANGE, "dashes"),
        Series("Upper band", ends, high, look.ORANGE, "dashes", in_legend=False),
    ]
    breaches = [
        Series(legends.returns, x, ledger.returns, look.GREY, "thin"),
        Series("VaR", x, model.loss_limit),
        Series("Breach", *_breaches(sheet, left + 3, ledger, model, time), look.RED, "marks"),
    ]
    size, gain, var = "risk", "return", "VaR"
    if time.fixed:  # a report is never rebuilt
        size, gain = evidence.risk_word, evidence.return_word
        var = f"{100 * evidence.terms.confidence:g}% VaR"
    return Charts(
        Chart("scatter", f"Forecast and realised {size}", risk, time.axis, ANNUAL_RISK),
        Chart(
            "scatter",
            f"Rolling bias statistic for {size}: 1 is right",
            bias,
            time.axis,
            Axis("Realised ÷ forecast", "0.00"),
        ),
        Chart(
            "scatter",
            f"{gain.capitalize()}s against the {var}",
            breaches,
            time.axis,
            Axis(gain.capitalize(), "0.00%"),
        ),
        _histogram(sheet, left + 6, model.ratio, gain, legends.ratio),
        _qq_plot(sheet, left + 9, model.ratio, gain, legends.ratio),
    )


def _breaches(
    sheet: Sheet, left: int, ledger: Ledger, model: ModelColumns, time: Timeline
) -> tuple[Cells, Cells]:
    """A list, because a chart would draw a blank text as 0. Spare rows await edited returns."""
    days = np.flatnonzero(model.breach.numbers)
    when, depth = time.cells.numbers[days], ledger.returns.numbers[days]
    styles = (
        look.number("0;;"),
        look.number(f"{time.number_format};;"),
        look.number("0.000%;-0.000%;"),
    )
    if not time.fixed:
        lists = (days + 1, when, depth)
        contents = [part if len(days) else [None] for part in lists]
        _, x, y = sheet.table(
            _ROW, list(zip(_BREACH_HEADINGS, contents, styles, strict=True)), left
        )
        return x, y
    rows, when, depth = (np.pad(part, (0, _SPARE_BREACHES)) for part in (days + 1, when, depth))
    sheet.heading(_ROW, left, _BREACH_HEADINGS[0], styles[0])
    first = sheet.put(
        _ROW + 1, left, Formula(f"IFERROR(MATCH(1,{model.breach},0),0)", rows[0]), styles[0]
    )
    listed = Cells.at(first.area._replace(rows=len(rows)), [[float(row)] for row in rows])
    last, whole = listed[:-1].each(), model.breach
    later = f"INDEX({whole},{last}+1):INDEX({whole},ROWS({whole}))"
    sheet.put(
        _ROW + 2,
        left,
        Formula(f"IF({last}=0,0,IFERROR({last}+MATCH(1,{later},0),0))", rows[1:]),
        styles[0],
    )

    def picked(offset: int, source: Cells, values: np.ndarray) -> Cells:
        text = f"IF({listed.each()}=0,0,INDEX({source},{listed.each()}))"
        return sheet.column(
            _ROW, left + offset, _BREACH_HEADINGS[offset], Formula(text, values), styles[offset]
        )

    return picked(1, time.cells, when), picked(2, ledger.returns, depth)


def _histogram(sheet: Sheet, left: int, ratios: Cells, gain: str, legend: str | Cells) -> Chart:
    from scipy.special import ndtr

    centres = sheet.column(_ROW, left, "Ratio, to the nearest", _BINS, look.number("0.0"))
    centre, size = centres.each(), f"COUNT({ratios})"
    edges = np.concatenate([[-np.inf], _BINS[:-1] + 0.25, [np.inf]])
    # The two outer bars take in everything beyond them.
    low, high = f"IF({centre}=-5,-1E+99,{centre}-0.25)", f"IF({centre}=5,1E+99,{centre}+0.25)"
    shares = np.histogram(ratios.numbers, edges)[0] / ratios.area.rows
    seen = Formula(f"SUMPRODUCT(({ratios}>={low})*({ratios}<{high}))/{size}", shares)
    expected = Formula(f"NORMSDIST(MIN({high},9))-NORMSDIST(MAX({low},-9))", np.diff(ndtr(edges)))
    labels = centres
    if sheet.book.format > 1:  # Calc labels every bar, whatever the axis asks for
        whole = [f"{centre:g}" if centre % 1 == 0 else " " for centre in _BINS]
        labels = sheet.column(_ROW, left + 6, "Histogram's labels", whole, look.number("General"))
    series = [
        Series(
            legend,
            labels,
            sheet.column(_ROW, left + 1, "Share", seen, look.PERCENT),
            draw="bars",
        ),
        Series(
            "Unit normal",
            labels,
            sheet.column(_ROW, left + 2, "If normal", expected, look.PERCENT),
            look.ORANGE,
        ),
    ]
    return Chart(
        "columns",
        f"Histogram of {gain} ÷ forecast",
        series,
        Axis("Forecast standard deviations", step=2),
        Axis("Share of periods", "0%"),
    )


def _qq_plot(sheet: Sheet, left: int, ratios: Cells, gain: str, legend: str | Cells) -> Chart:
    count = ratios.area.rows
    ranks = normality.qq_ranks(count, 120)
    rank = sheet.column(_ROW, left, "Rank", ranks, look.WHOLE).each()
    formula = Formula(
        f"NORMSINV(({rank}-0.5)/COUNT({ratios}))", normality.normal_scores(ranks, count)
    )
    normal = sheet.column(_ROW, left + 1, "Normal quantile", formula, look.DECIMAL)
    formula = f.native("SMALL", ratios, rank, value=np.sort(ratios.numbers)[ranks - 1])
    observed = sheet.column(_ROW, left + 2, "Observed quantile", formula, look.DECIMAL)
    series = [
        Series("Unit normal", normal, normal, look.ORANGE, "dashes"),
        Series(legend, normal, observed, draw="dots"),
    ]
    return Chart(
        "scatter",
        f"Q-Q plot of {gain} ÷ forecast",
        series,
        Axis("Normal quantile"),
        Axis("Observed"),
    )
