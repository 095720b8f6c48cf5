"""The Data sheet: one row a date, with the formulas that the charts and the tests read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.covariance.two_speed import bartlett_weights
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.kit.look import Style
from xlrisk.templates.validation.evidence import Evidence, Model
from xlrisk.validation import realised
from xlrisk.var import parametric

HEADING_ROW = 7
OPTIONS: dict[str, Any] = {"frozen": (HEADING_ROW + 1, 2), "prints": False}
WIDTHS = (2, 11, 12)
SMALL = look.number("0.000%")


@dataclass(frozen=True)
class ModelColumns:
    volatility: Cells
    annual: Cells
    ratio: Cells
    rolling: Cells  # the whole column, blank until the window is full
    var: Cells
    loss_limit: Cells  # the VaR as a negative return
    shortfall: Cells | None
    breach: Cells


class Ledger:
    def __init__(self, sheet: Sheet, evidence: Evidence) -> None:
        self.sheet, self.evidence, self._next = sheet, evidence, 1
        self._write_constants()
        self.dates = self.add("Date", evidence.dates, look.DAY)
        self.returns = self.add(evidence.return_word.capitalize(), evidence.returns, SMALL)
        self.realised = self.add(
            f"Realised risk a year, next {evidence.horizon}", self._realised(), look.PERCENT
        )

    def add(self, heading: str, content: Any, style: Style, skipped: int = 0) -> Cells:
        """The next column. Its content may start late or end early; the whole column comes back."""
        column, self._next = self._next, self._next + 1
        self.sheet.heading(HEADING_ROW, column, heading, style)
        self.sheet.heights[HEADING_ROW] = 46
        part = self.sheet.put(HEADING_ROW + 1 + skipped, column, content, style)
        count = len(self.evidence.dates)
        rows = [[None]] * skipped + part.rows + [[None]] * (count - skipped - part.area.rows)
        return Cells.at(part.area._replace(top=HEADING_ROW + 1, rows=count), rows)

    def label(self, text: str) -> None:
        """Names the columns that follow."""
        self.sheet.put(HEADING_ROW - 1, self._next, text, look.CODE)

    def add_ratios(self, returns: Cells, forecasts: Cells) -> tuple[Cells, Cells]:
        """Return over forecast, and its rolling deviation."""
        ratio = self.add("Return ÷ forecast", returns.each() / forecasts.each(), look.DECIMAL)
        length = self.evidence.window
        window = ratio.each(length)
        spread = f.native("STDEV", window, value=window.value.std(axis=1, ddof=1))
        return ratio, self.add(f"Bias, last {length}", spread, look.DECIMAL, length - 1)

    def add_model(self, model: Model, every_column: bool = False) -> ModelColumns:
        """With `every_column`, none moves when the model lacks one."""
        self.label(model.name)
        volatility = self.add("Forecast for the period", model.volatility, SMALL)
        annual = self.add("Forecast a year", volatility.each() * f.root(self.periods), look.PERCENT)
        ratio, rolling = self.add_ratios(self.returns, volatility)
        given = model.var is not None
        var = self.add("VaR", model.var if given else volatility.each() * self.var_multiple, SMALL)
        shortfall = None
        if not given or model.shortfall is not None:
            content = model.shortfall if given else volatility.each() * self.shortfall_multiple
            shortfall = self.add("Expected shortfall", content, SMALL)
        elif every_column:
            self.add("Expected shortfall: not given", [None], SMALL)
        limit = self.add("VaR as a return", -var.each(), SMALL)
        breach = self.add("Breach", f.when(self.returns.each() < limit.each(), 1, 0), look.WHOLE)
        return ModelColumns(volatility, annual, ratio, rolling, var, limit, shortfall, breach)

    def add_waits(self, model: ModelColumns) -> Cells:
        """Periods since the last breach before each row, or since the start."""
        rows = np.arange(1, model.breach.area.rows + 1)
        since = rows - np.maximum.accumulate(np.append(0, (rows * model.breach.numbers)[:-1]))
        own = Cells.at(self.returns.area._replace(left=self._next), [[float(n)] for n in since])
        first = self.sheet.put(own.area.top, own.area.left, 1, look.WHOLE)
        later = (1 - model.breach[:-1].each()) * own[:-1].each() + 1
        self.add("Periods since a breach", later, look.WHOLE, skipped=1)
        return Cells.at(first.area._replace(rows=len(rows)), own.rows)

    def _write_constants(self) -> None:
        terms = self.evidence.terms

        def constant(column: int, heading: str, content: Any, style: Style) -> Cells:
            self.sheet.put(4, column, heading, look.HINT.but(align="right"))
            return self.sheet.put(5, column, content, style)

        self.periods = constant(
            1, "Periods a year", self.evidence.periods_per_year, look.number("General")
        )
        self.rate = constant(2, "Breach rate", 1 - terms.confidence, look.PERCENT)
        if not self.sheet.book.live and all(m.var is not None for m in self.evidence.models):
            return  # a report shows no multiple that it does not use
        multiples = terms.distribution, terms.confidence
        if terms.distribution == "normal":
            var = f"-NORMSINV({self.rate})"
            shortfall = f"NORMDIST({var},0,1,FALSE)/{self.rate}"
        else:
            level = f"TINV(2*{self.rate},5)"
            scale = "*SQRT(3/5)" * (terms.distribution == "t5 scaled")
            var = level + scale
            shortfall = f"10/(3*PI()*SQRT(5))/(1+{level}^2/5)^2/{self.rate}{scale}"
        var_multiple = Formula(var, parametric.quantile(*multiples))
        self.var_multiple = constant(3, "VaR ÷ volatility", var_multiple, look.DECIMAL)
        shortfall_multiple = Formula(shortfall, parametric.shortfall(*multiples))
        self.shortfall_multiple = constant(4, "ES ÷ volatility", shortfall_multiple, look.DECIMAL)

    def _realised(self) -> Formula:
        horizon, returns = self.evidence.horizon, self.returns
        lags = realised.default_lags(horizon)
        terms = [f"SUMSQ({returns.each(horizon)})"]
        for lag, weight in enumerate(bartlett_weights(lags), 1):
            earlier, later = returns[:-lag].each(horizon - lag), returns[lag:].each(horizon - lag)
            terms.append(
                f"{round(2 * weight * (lags + 1))}/{lags + 1}*SUMPRODUCT({earlier},{later})"
            )
        values = realised.realised_volatility(returns.numbers, horizon, lags)[: 1 - horizon]
        text = f"SQRT(({'+'.join(terms)})*{self.periods}/{horizon})"
        return Formula(text, values * np.sqrt(self.periods.value))


def write_dropped(book: Book, evidence: Evidence) -> None:
    sheet = book.sheet("Left out", (2, 12, 70), prints=False)
    sheet.title(
        "Dates left out", "A date counts only if it has a return and every model's forecast."
    )
    dropped = evidence.dropped
    with sheet.results("dropped"):
        sheet.put(
            4, 1, f"{len(dropped):,} of {len(dropped) + len(evidence.dates):,} dates were left out."
        )
        if len(dropped):
            sheet.table(6, [("Date", dropped.index, look.DAY), ("Why", dropped, look.TEXT)])
