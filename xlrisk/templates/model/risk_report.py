"""The portfolio's risk report: live formulas on the model's handle."""

from dataclasses import dataclass

import numpy as np

from xlrisk.errors import InputError, warn
from xlrisk.model.risk_model import RiskModel
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula

WIDTHS = (2, 24, 12, 12, 12, 12, 3, 24, 12, 12, 12, 12, 3, 11)
_SHARE, _NOTE = look.number("0%"), look.HINT.but(indent=1)
_LARGEST = 10


@dataclass(frozen=True)
class Subject:
    model: RiskModel
    handle: Cells  # in the base currency, and hedged as chosen
    unhedged: Formula
    view: Cells
    weights: Cells
    benchmark: Cells | None
    shocks: Cells | None

    @property
    def measure(self) -> str:
        return "Risk" if self.benchmark is None else "Tracking error"

    def split(self, by: str, active: bool = True) -> Formula:
        benchmark = self.benchmark if active else None
        return f.addin("RISK_DECOMPOSITION", self.weights, self.handle, benchmark, by, self.view)


def write_report(sheet: Sheet, details: Sheet, subject: Subject) -> list[Formula]:
    """Gives the sentences for the first sheet."""
    largest = _write_details(details, subject)
    base = subject.model.base_currency
    note = "" if base else " The model has no currencies, so the next two cells have no effect."
    with sheet.results("risk_model"):
        sheet.put(
            2,
            1,
            f.say("Model: {}. Risk is a year's standard deviation." + note, subject.handle),
            look.SUBTITLE,
        )
    with sheet.results("risk"):
        total, active = _write_headlines(sheet, subject)
        trust = _write_trust(sheet, subject)
        _table(sheet, 15, 1, "Risk by factor group", subject.split("group", active=False))
        sheet.put(15, 7, "Last year's return, and the stress test", look.SECTION)
        _write_returns(sheet, subject, 16)
        title = (
            "Against the benchmark"
            if subject.benchmark
            else "The same, since there is no benchmark"
        )
        groups = _table(sheet, 28, 1, title, subject.split("group"))
    charts = [
        ("by factor group", groups[1:-1, 0], groups[1:-1, 2], (28, 7, 11, 5)),
        ("the largest factors", *largest[0], (40, 1, 16, 5)),
        ("the largest assets", *largest[1], (40, 7, 16, 5)),
    ]
    for title, names, values, place in charts:
        series = [Series("Contribution", names, values, draw="bars")]
        sheet.chart(
            *place, Chart("bars", f"Contributions: {title}", series, Axis(), Axis("A year", "0.0%"))
        )
    first = f.say("The portfolio's risk is {} a year.", f.in_percent(total, 2))
    if active is not None:
        first = f.say(
            "The portfolio's risk is {} a year, and its tracking error {}.",
            f.in_percent(total, 2),
            f.in_percent(active, 2),
        )
    source = f.say(
        f"Specific risk is {{}} of the {subject.measure.lower()}, and the largest factor is {{}}.",
        f.in_percent(groups[-2, 3], 0),
        largest[0][0][0],
    )
    return [first, source, trust]


def _write_headlines(sheet: Sheet, subject: Subject) -> tuple[Cells, Cells | None]:
    weights, handle, benchmark = subject.weights, subject.handle, subject.benchmark
    sheet.put(7, 1, "The portfolio", look.SECTION)

    def figure(
        row: int,
        label: str,
        formula: Formula,
        style: look.Style = look.PERCENT,
        name: str | None = None,
    ) -> Cells:
        sheet.put(row, 1, label)
        return sheet.put(row, 2, formula, style.but(bold=True), name)

    total = figure(8, "Risk", f.addin("PORTFOLIO_RISK", weights, handle), name="TotalRisk")
    figure(9, "VaR, 99% over 10 days, t5", f.addin("VAR_T5", total, 0.99, 10, 1, 1, True))
    active, row = None, 10
    if benchmark is not None:
        active = figure(10, "Tracking error", f.addin("PORTFOLIO_RISK", weights, handle, benchmark))
        figure(
            11,
            "Predicted beta",
            f.addin("PREDICTED_BETA", weights, handle, benchmark),
            look.DECIMAL,
        )
        row = 12
    if subject.model.base_currency:
        for offset, (label, share) in enumerate((("Risk, unhedged", 0), ("Risk, fully hedged", 1))):
            hedged = f.addin("REBASED_MODEL", subject.unhedged, None, share)
            figure(row + offset, label, f.addin("PORTFOLIO_RISK", weights, hedged))
    return total, active


def _write_trust(sheet: Sheet, subject: Subject) -> Formula:
    sheet.put(7, 7, f"How far to trust the {subject.measure.lower()}", look.SECTION)
    if len(subject.model._record) < 3:
        text = (
            "How far to trust this is not known, for want of bias tests. They need two years of "
            "daily data, or four of monthly."
        )
        sheet.put(8, 7, text, look.HINT)
        return f.literal(text)
    formula = f.addin("FORECAST_TRUST", subject.weights, subject.handle, subject.benchmark)
    trust = sheet.put(8, 7, formula, look.PERCENT)
    sheet.restyle(trust[:, 0], look.TEXT)
    sheet.restyle(trust[:, 2], _NOTE.but(size=8))
    sheet.restyle(trust[1, 1], look.number('0.00"×"'))
    return f.say(
        f"By the model's record on similar portfolios, expect a {subject.measure.lower()} of {{}}, and "
        "nine times in ten from {} to {}.",
        *(f.in_percent(trust[row, 1], 1) for row in (2, 3, 4)),
    )


def _write_returns(sheet: Sheet, subject: Subject, row: int) -> None:
    given = (subject.weights, subject.handle)
    for column, heading, name, arguments in (
        (7, "Last year", "RETURN_ATTRIBUTION", (subject.benchmark,)),
        (10, "Stress", "STRESS_TEST", (subject.shocks, subject.benchmark)),
    ):
        if name == "STRESS_TEST" and subject.shocks is None:
            continue
        try:
            formula = f.addin(name, *given, *arguments)
        except InputError as error:
            warn(f'"{heading}" is left out of the risk report. {error}')
            continue
        against = "" if subject.benchmark is None else ", active"
        sheet.put(row, column, heading + against, look.SUBTITLE)
        _styled(sheet, sheet.put(row + 1, column, formula, look.PERCENT))


def _write_details(sheet: Sheet, subject: Subject) -> list[tuple[Cells, Cells]]:
    """Every factor and asset. Gives the names and contributions of the largest of each."""
    with sheet.results("details"):
        sheet.put(2, 1, f"Contributions to {subject.measure.lower()}, a year.", look.SUBTITLE)
        row = _LARGEST + 7
        factors = _table(sheet, row, 1, "Every factor", subject.split("factor"))
        sheet.restyle(factors[1:-1, 1], look.DECIMAL)
        assets = _table(sheet, row, 7, "Every asset held", subject.split("asset"))
        count = factors.area.rows - 3
        values, names = factors[1 : count + 1, 3], factors[1 : count + 1, 0]
        order = np.argsort(-values.numbers.ravel(), kind="stable")[:_LARGEST]
        sheet.put(4, 1, "The largest factors", look.SECTION)
        ranks = sheet.column(5, 3, "Rank", range(1, len(order) + 1), look.WHOLE)
        top = f.native("LARGE", values, ranks.each(), value=values.numbers.ravel()[order])
        sizes = sheet.column(5, 2, "Contribution", top, look.PERCENT)
        place = f.native("MATCH", sizes.each(), values, 0, value=None)
        first = [values.numbers.tolist().index(size) for size in top.value]
        found = f.native(
            "INDEX", names, place, value=np.array([names.rows[at][0] for at in first], object)
        )
        labels = sheet.column(5, 1, "Factor", found, look.TEXT)
    shown = assets[1 : min(_LARGEST + 1, assets.area.rows - 1)]
    return [(labels, sizes), (shown[:, 0], shown[:, 4])]


def _table(sheet: Sheet, row: int, column: int, title: str, formula: Formula) -> Cells:
    sheet.put(row, column, title, look.SECTION)
    cells = sheet.put(row + 1, column, formula, look.PERCENT)
    sheet.restyle(cells[:, -1], _SHARE)
    _styled(sheet, cells)
    sheet.restyle(cells[-1, -1], _SHARE.but(bold=True))
    return cells


def _styled(sheet: Sheet, cells: Cells) -> None:
    sheet.restyle(cells[:, 0], look.TEXT)
    sheet.restyle(cells[0], look.HEADER.but(align="right", wrap=False))
    sheet.restyle(cells[0, 0], look.HEADER.but(wrap=False))
    sheet.restyle(cells[-1], look.PERCENT.but(bold=True))
    sheet.restyle(cells[-1, 0], look.TEXT.but(bold=True))
