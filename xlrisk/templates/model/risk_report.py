"""The portfolio's risk report: live formulas on the model's handle."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from xlrisk.analysis.short_horizon import METHOD
from xlrisk.errors import InputError, warn
from xlrisk.functions.risk_model import RiskModel
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.model.group_tables import NOT_THERE, Sources, write_groups, write_trust

WIDTHS = (2, 24, 12, 12, 12, 12, 3, 16, 13, 15, 12, 14, 3, 11)
_SHARE, _NOTE = look.number("0%"), look.HINT.but(indent=1)
_LARGEST = 10
_STRESS_CAUTION = (
    "A stress rests on today's betas. In a crash, calm holdings can fall much further."
)
_LOSSES = (
    ("1 day", 1, False, "OneDayVaR", "OneDayES"),
    ("10 days", 10, False, "ValueAtRisk", "ExpectedShortfall"),
    ("1 day, active", 1, True, "OneDayActiveVaR", "OneDayActiveES"),
)
_NO_RECORD = (
    "How far to trust this is not known, for want of bias tests. They need two years of daily "
    "data, or four of monthly."
)


@dataclass(frozen=True)
class Subject:
    model: RiskModel
    handle: Cells  # in the base currency, and hedged as chosen
    unhedged: Formula
    view: Cells
    weights: Cells
    benchmark: Cells | None  # if there is a tracking error to split into its sources
    shocks: Cells | None
    given_benchmark: Cells | None

    @property
    def measure(self) -> str:
        return "Risk" if self.benchmark is None else "Tracking error"

    def split(self, by: str, active: bool = True) -> Formula:
        benchmark = self.benchmark if active else None
        return f.addin("RISK_DECOMPOSITION", self.weights, self.handle, benchmark, by, self.view)

    def trust(self, active: bool = True) -> Formula | None:
        if not self.model.diagnostics.bias.can_judge_a_forecast:
            return None
        benchmark = self.benchmark if active else None
        return f.addin("FORECAST_TRUST", self.weights, self.handle, benchmark)

    def returns(self, heading: str, active: bool = True) -> Formula | None:
        """By group, for "Last year" or the "Stress" test."""
        given, benchmark = (self.weights, self.handle), self.benchmark if active else None
        try:
            if heading == "Last year":
                return f.addin("RETURN_ATTRIBUTION", *given, benchmark, "group", None, None, True)
            return self.shocks and f.addin("STRESS_TEST", *given, self.shocks, benchmark)
        except InputError as error:
            warn(f'"{heading}" is left out of the risk report. {error}')
            return None


def write_report(sheet: Sheet, details: Sheet, workings: Sheet, subject: Subject) -> list[Formula]:
    """Gives the sentences for the first sheet."""
    largest = _write_details(details, subject)
    base = subject.model.base_currency
    note = "" if base else " The model has no currencies, so the next two cells have no effect."
    if sheet.book.format == 1:
        note = f" The VaR's t5 has unit variance: unscaled, it is 29% higher.{note}"
    with sheet.results("risk_model"):
        sheet.put(
            2,
            1,
            f.say("Model: {}. Risk is a year's standard deviation." + note, subject.handle),
            look.SUBTITLE,
        )
    with sheet.results("risk"):
        total, active, loss = _write_headlines(sheet, subject)
        sheet.put(
            15, 7, "Last year at today's weights (hypothetical), and the stress test", look.SECTION
        )
        if sheet.book.format == 1:
            groups, trust = _write_as_given(sheet, subject)
        else:
            with workings.results("report_sources"):
                groups, trust = _write_tables(sheet, Sources(workings, 10), subject)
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
    sentences = [
        first,
        source,
        f.literal(_NO_RECORD) if trust is None else _trusted(trust, subject),
    ]
    if sheet.book.format > 1:
        sentences.insert(
            1,
            f.say(
                f"On one day in 100, expect it to lose more than {{}}, by {METHOD}.",
                f.in_percent(loss, 2),
            ),
        )
    return sentences


def _trusted(trust: Cells, subject: Subject) -> Formula:
    return f.say(
        f"On similar portfolios, {subject.measure.lower()} has come out at {{}} times the model's "
        "forecast, which would make it {}. Apart from that, markets vary: one month in ten runs "
        "below {} or above {} a year.",
        f.fixed(trust[1, 1], 2),
        *(f.in_percent(trust[row, 1], 1) for row in (2, 3, 4)),
    )


def _write_headlines(sheet: Sheet, subject: Subject) -> tuple[Cells, Cells | None, Cells]:
    """Gives the risk, the tracking error and a VaR."""
    weights, handle, benchmark = subject.weights, subject.handle, subject.given_benchmark
    sheet.put(7, 1, "The portfolio", look.SECTION)
    rows = count(8)

    def figure(label: str, formula: Formula | None, style: look.Style = look.PERCENT) -> Cells:
        sheet.put(row := next(rows), 1, label)
        return sheet.put(row, 2, formula or NOT_THERE, style.but(bold=True))

    def relative(function: str) -> Formula | None:
        return benchmark and f.addin(function, weights, handle, benchmark)

    def hedged(share: int) -> Formula | None:
        if not subject.model.base_currency:
            return None
        model = f.addin("REBASED_MODEL", subject.unhedged, None, share)
        return f.addin("PORTFOLIO_RISK", weights, model)

    total = figure("Risk", f.addin("PORTFOLIO_RISK", weights, handle))
    if sheet.book.format == 1:
        loss = figure("VaR, 99% over 10 days, t5", f.addin("VAR_T5", total, 0.99, 10, 1, 1, True))
        sheet.book.name_figures(ValueAtRisk=loss)
    else:
        loss = _write_losses(sheet, subject)
    active = figure("Tracking error", relative("PORTFOLIO_RISK"))
    sheet.book.name_figures(
        TotalRisk=total,
        TrackingError=active,
        PredictedBeta=figure("Predicted beta", relative("PREDICTED_BETA"), look.DECIMAL),
        UnhedgedRisk=figure("Risk, unhedged", hedged(0)),
        HedgedRisk=figure("Risk, fully hedged", hedged(1)),
    )
    return total, benchmark and active, loss


def _write_losses(sheet: Sheet, subject: Subject) -> Cells:
    """Gives the one-day VaR."""
    sheet.put(7, 3, "Loss at 99%", look.SECTION.but(indent=1))
    sheet.put(8, 3, "Over", look.HEADER.but(wrap=False, indent=1))
    sheet.put(8, 4, [["VaR", "Shortfall"]], look.HEADER.but(align="right", wrap=False))
    named = {}
    for row, (label, days, is_active, *names) in enumerate(_LOSSES, 9):
        sheet.put(row, 3, label, look.TEXT.but(indent=1))
        benchmark = subject.benchmark if is_active else None
        given = subject.weights, subject.handle, 0.99, days, 1, benchmark
        for column, function, name in zip((4, 5), ("MODEL_VAR", "MODEL_ES"), names, strict=True):
            content = NOT_THERE if is_active and benchmark is None else f.addin(function, *given)
            named[name] = sheet.put(row, column, content, look.PERCENT.but(bold=True))
    sheet.put(12, 3, f"By {METHOD}", _NOTE)
    sheet.book.name_figures(**named)
    return named["OneDayVaR"]


def _write_tables(sheet: Sheet, sources: Sources, subject: Subject) -> tuple[Cells, Cells | None]:
    """Gives the groups and the trust for the subject's measure, as their functions give them."""
    has_benchmark = subject.benchmark is not None

    def both(
        title: str, make: Callable[[bool], Formula | None], columns: int
    ) -> tuple[Cells | None, Cells | None]:
        own = sources.add(title, make(False), columns)
        wanted = has_benchmark and own is not None
        return own, sources.add(f"{title}, active", make(True) if wanted else None, columns)

    # The chart's series starts here with or without a benchmark.
    groups = sources.add(f"{subject.measure} by group", subject.split("group"), 4)
    assert groups is not None
    own = sources.add("Risk by group", subject.split("group", False) if has_benchmark else None, 4)
    for row, title, source, prefix in (
        (15, "Risk by factor group", own or groups, ""),
        (28, "Against the benchmark", groups if has_benchmark else None, "Active"),
    ):
        sheet.put(row, 1, title, look.SECTION)
        columns = {
            key: (source, at) for at, key in enumerate(("Alone", "Contribution", "Share"), 1)
        }
        alone = write_groups(sheet, row + 1, 1, columns)[0]
        sheet.book.name_figures(**{f"{prefix}SpecificRisk": alone[-2]})

    returns: dict[str, tuple[Cells | None, int]] = {}
    for heading in ("Last year", "Stress"):
        whole, active = both(heading, partial(subject.returns, heading), 2)
        returns |= {heading: (whole, 1), f"{heading}, active": (active, 1)}
    totals = (column[-1] for column in write_groups(sheet, 16, 7, returns))
    names = ("LastYearReturn", "LastYearActiveReturn", "StressReturn", "StressActiveReturn")
    sheet.book.name_figures(**dict(zip(names, totals, strict=True)))
    sheet.put(26, 7, _STRESS_CAUTION, look.HINT)

    trust, active_trust = both("Trust", subject.trust, 3)
    unknown = "" if trust else ": not known without bias tests"
    sheet.put(7, 7, f"How far to trust it{unknown}", look.SECTION)
    risk, error = write_trust(sheet, 8, 7, {"Risk": trust, "Tracking error": active_trust})
    sheet.book.name_figures(CorrectedRisk=risk[2], CorrectedTrackingError=error[2])
    return groups, active_trust or trust


def _write_as_given(sheet: Sheet, subject: Subject) -> tuple[Cells, Cells | None]:
    """Format 1 has the functions' results on the report itself, where its users' links expect them."""
    _table(sheet, 15, 1, "Risk by factor group", subject.split("group", active=False))
    title = (
        "Against the benchmark" if subject.benchmark else "The same, since there is no benchmark"
    )
    groups = _table(sheet, 28, 1, title, subject.split("group"))
    for column, heading in ((7, "Last year"), (10, "Stress")):
        if formula := subject.returns(heading):
            sheet.put(16, column, heading + ", active" * bool(subject.benchmark), look.SUBTITLE)
            _styled(sheet, sheet.put(17, column, formula, look.PERCENT))
    sheet.put(7, 7, f"How far to trust the {subject.measure.lower()}", look.SECTION)
    if (formula := subject.trust()) is None:
        sheet.put(8, 7, _NO_RECORD, look.HINT)
        return groups, None
    trust = sheet.put(8, 7, formula, look.PERCENT)
    sheet.restyle(trust[:, 0], look.TEXT)
    sheet.restyle(trust[:, 2], _NOTE.but(size=8))
    sheet.restyle(trust[1, 1], look.number('0.00"×"'))
    return groups, trust


def _write_details(sheet: Sheet, subject: Subject) -> list[tuple[Cells, Cells]]:
    """Every factor and asset. Gives the names and contributions of the largest of each."""
    with sheet.results("details"):
        about = f"Contributions to {subject.measure.lower()}, a year."
        by_factor, by_asset = subject.split("factor"), subject.split("asset")
        factor_count, asset_count = len(by_factor.value) - 3, len(by_asset.value) - 2
        if totals := sheet.book.format == 1:
            sheet.put(2, 1, about, look.SUBTITLE)
        else:  # a total under a list would move, so the array formulas stop short of it
            sheet.put(2, 1, f"{about} Specific risk and the totals are on Risk.", look.SUBTITLE)
            by_factor = replace(by_factor, value=by_factor.value[: factor_count + 1])
            by_asset = replace(by_asset, value=by_asset.value[: asset_count + 1])
        row = _LARGEST + 7
        factors = _table(sheet, row, 1, "Every factor", by_factor, totals, "RiskByFactor")
        sheet.restyle(factors[1 : factor_count + 1, 1], look.DECIMAL)
        assets = _table(sheet, row, 7, "Every asset held", by_asset, totals, "RiskByAsset")
        values, names = factors[1 : factor_count + 1, 3], factors[1 : factor_count + 1, 0]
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
    shown = assets[1 : min(_LARGEST, asset_count) + 1]
    return [(labels, sizes), (shown[:, 0], shown[:, 4])]


def _table(
    sheet: Sheet,
    row: int,
    column: int,
    title: str,
    formula: Formula,
    total: bool = True,
    name: str | None = None,
) -> Cells:
    sheet.put(row, column, title, look.SECTION)
    cells = sheet.put(row + 1, column, formula, look.PERCENT, name)
    sheet.restyle(cells[:, -1], _SHARE)
    _styled(sheet, cells, total)
    sheet.restyle(cells[-1, -1], _SHARE.but(bold=total))
    return cells


def _styled(sheet: Sheet, cells: Cells, total: bool = True) -> None:
    sheet.restyle(cells[:, 0], look.TEXT)
    sheet.restyle(cells[0], look.HEADER.but(align="right", wrap=False))
    sheet.restyle(cells[0, 0], look.HEADER.but(wrap=False))
    sheet.restyle(cells[-1], look.PERCENT.but(bold=total))
    sheet.restyle(cells[-1, 0], look.TEXT.but(bold=total))
