"""One model's five charts, and the small tables that they draw on."""

from dataclasses import dataclass

import numpy as np

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation.ledger import Ledger, ModelColumns
from xlrisk.validation import normality

COLUMNS = 13  # that `chart_model` uses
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


def chart_model(
    sheet: Sheet, left: int, ledger: Ledger, model: ModelColumns, time: Timeline
) -> list[Chart]:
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
        Series("Realised afterwards", x, ledger.realised, look.GREY, "thin"),
        Series("Forecast", x, model.annual),
    ]
    bias = [
        Series("Bias statistic", x, model.rolling),
        Series("95% band for normal returns", ends, low, look.ORANGE, "dashes"),
        Series("Upper band", ends, high, look.ORANGE, "dashes", in_legend=False),
    ]
    breaches = [
        Series("Return", x, ledger.returns, look.GREY, "thin"),
        Series("VaR", x, model.loss_limit),
        Series("Breach", *_breaches(sheet, left + 3, ledger, model, time), look.RED, "marks"),
    ]
    confidence = f"{100 * evidence.terms.confidence:g}%" if time.fixed else "the"
    return [
        Chart(
            "scatter",
            "Forecast and realised risk",
            risk,
            time.axis,
            Axis("Volatility a year", "0%", least=0),
        ),
        Chart(
            "scatter",
            "Rolling bias statistic: 1 is right",
            bias,
            time.axis,
            Axis("Realised ÷ forecast", "0.0"),
        ),
        Chart(
            "scatter",
            f"Returns against {confidence} VaR",
            breaches,
            time.axis,
            Axis("Return", "0.0%"),
        ),
        _histogram(sheet, left + 6, model.ratio),
        _qq_plot(sheet, left + 9, model.ratio),
    ]


def place_charts(sheet: Sheet, row: int, charts: list[Chart], span: int, split: int) -> None:
    for chart in charts[:3]:
        sheet.chart(row, 1, 15, span, chart)
        row += 15
    sheet.chart(row, 1, 17, split, charts[3])
    sheet.chart(row, 1 + split, 17, span - split, charts[4])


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


def _histogram(sheet: Sheet, left: int, ratios: Cells) -> Chart:
    from scipy.special import ndtr

    centres = sheet.column(_ROW, left, "Ratio, to the nearest", _BINS, look.number("0.0"))
    centre, size = centres.each(), f"COUNT({ratios})"
    edges = np.concatenate([[-np.inf], _BINS[:-1] + 0.25, [np.inf]])
    # The two outer bars take in everything beyond them.
    low, high = f"IF({centre}=-5,-1E+99,{centre}-0.25)", f"IF({centre}=5,1E+99,{centre}+0.25)"
    shares = np.histogram(ratios.numbers, edges)[0] / ratios.area.rows
    seen = Formula(f"SUMPRODUCT(({ratios}>={low})*({ratios}<{high}))/{size}", shares)
    expected = Formula(f"NORMSDIST(MIN({high},9))-NORMSDIST(MAX({low},-9))", np.diff(ndtr(edges)))
    series = [
        Series(
            "Observed",
            centres,
            sheet.column(_ROW, left + 1, "Share", seen, look.PERCENT),
            draw="bars",
        ),
        Series(
            "Unit normal",
            centres,
            sheet.column(_ROW, left + 2, "If normal", expected, look.PERCENT),
            look.ORANGE,
        ),
    ]
    return Chart(
        "columns",
        "Histogram of return ÷ forecast",
        series,
        Axis(number_format="0", step=2),
        Axis("Share of periods", "0%"),
    )


def _qq_plot(sheet: Sheet, left: int, ratios: Cells) -> Chart:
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
        Series("Observed", normal, observed, draw="dots"),
    ]
    return Chart(
        "scatter",
        "Q-Q plot of return ÷ forecast",
        series,
        Axis("Normal quantile", "0"),
        Axis("Observed", "0"),
    )
