"""The Risk sheet: one page of live formulas on the model's handle."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from xlrisk.analysis.short_horizon import METHOD
from xlrisk.results import day_text
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.model import form, risk_parts
from xlrisk.templates.model.details import Largest
from xlrisk.templates.model.group_tables import NOT_THERE, Sources, write_groups, write_trust
from xlrisk.templates.model.subject import Subject

WIDTHS = (2, 21, 10, 13, 8, 3, 15, 11, 15, 11, 13, 4, 22, 11, 30)
_RIGHT_HALF, _LAST_COLUMN, _BESIDE = 6, 10, 12
_FIGURES, _TRUST, _GROUPS, _ACTIVE, _CHARTS, _FACTORS = 6, 13, 21, 34, 46, 61
_DESCRIBED = 5
_HEADING = look.HEADER.but(wrap=False)
_STRESS_CAUTION = "A stress uses today's betas. In a crash, calm holdings can fall much further."
_LOSSES = (
    ("1 day", 1, False, "OneDayVaR", "OneDayES"),
    ("10 days", 10, False, "ValueAtRisk", "ExpectedShortfall"),
    ("1 day, active", 1, True, "OneDayActiveVaR", "OneDayActiveES"),
)


def place_choices(sheet: Sheet, settings: Mapping[str, Any]) -> list[Cells]:
    """Beside the page, since most models have no use for them."""
    sheet.printed = (_FACTORS + 1 + _DESCRIBED, _LAST_COLUMN)
    sheet.put(_FIGURES, _BESIDE, "For a model of several countries", look.SECTION)
    return [
        each.place(sheet, row, settings[each.name], _BESIDE + 1, 2)
        for row, each in enumerate(form.LIVE, _FIGURES + 1)
    ]


def write(sheet: Sheet, workings: Sheet, subject: Subject, largest: Largest) -> list[Formula]:
    """Gives the sentences for the first sheet."""
    with sheet.results("risk_model"):
        _write_heading(sheet, subject)
    with sheet.results("risk"):
        sheet.put(_FIGURES, 1, "The portfolio", look.SECTION)
        figures = risk_parts.write_figures(sheet, _FIGURES + 1, risk_parts.first_figures(subject))
        loss = _write_losses(sheet, subject)
        with workings.results("report_sources"):
            groups, trust = _write_tables(sheet, Sources(workings, 10), subject)
            is_active = subject.benchmark is not None
            kind = "To active risk (tracking error)" if is_active else "To total risk"
            measure = workings.put(4, 10, f"{kind}, a year")
    with sheet.results("risk_factors"):
        factors = _write_largest_factors(sheet, subject, largest, groups[-1, 2])
    headline = risk_parts.headline(subject, figures)
    with sheet.results("risk_headline"):
        sheet.paragraph(4, headline, _LAST_COLUMN, look.HEADLINE)
    sheet.heights.update({2: 20, 4: 30, 5: 8})
    places = (
        (_ACTIVE, _RIGHT_HALF, 11, 5),
        (_CHARTS, 1, 14, 5),
        (_CHARTS, _RIGHT_HALF, 14, 5),
    )
    risk_parts.draw(sheet, places, measure, groups, largest)
    one_day = f"On one day in 100, expect it to lose more than {{}}, by {METHOD}."
    return [
        headline,
        f.say(one_day, f.in_percent(loss, 2)),
        risk_parts.sources(subject, groups, factors),
        risk_parts.trusted(subject, trust),
    ]


def _write_heading(sheet: Sheet, subject: Subject) -> None:
    dated = f.say(f"{{}}, as of {day_text(subject.model.as_of)}", subject.name)
    sheet.put(2, 1, dated, look.SECTION, name="PortfolioOpened")
    money = f.literal("")
    if subject.model.base_currency:
        money = f.say(", in {} and {} hedged", subject.base, f.in_percent(subject.hedge, 0))
    about = f.say("Risk is a year's standard deviation{}. Model: {}.", money, subject.handle)
    sheet.put(3, 1, about, look.SUBTITLE)


def _write_losses(sheet: Sheet, subject: Subject) -> Cells:
    """Gives the one-day VaR."""
    sheet.put(_FIGURES, _RIGHT_HALF, "Loss at 99%", look.SECTION)
    sheet.put(_FIGURES + 1, _RIGHT_HALF, "Over", _HEADING)
    headings = [["VaR", "Shortfall"]]
    sheet.put(_FIGURES + 1, _RIGHT_HALF + 1, headings, _HEADING.but(align="right"))
    named = {}
    for row, (label, days, is_active, *names) in enumerate(_LOSSES, _FIGURES + 2):
        sheet.put(row, _RIGHT_HALF, label)
        benchmark = subject.benchmark if is_active else None
        given = subject.weights, subject.handle, 0.99, days, 1, benchmark
        calls = zip(("MODEL_VAR", "MODEL_ES"), names, strict=True)
        for column, (function, name) in enumerate(calls, _RIGHT_HALF + 1):
            content = NOT_THERE if is_active and benchmark is None else f.addin(function, *given)
            named[name] = sheet.put(row, column, content, look.PERCENT.but(bold=True))
    note = f"By {METHOD}. Shortfall is the mean loss beyond the VaR."
    sheet.put(_FIGURES + 5, _RIGHT_HALF, note, look.HINT)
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
        (_GROUPS, "Risk by factor group", own or groups, ""),
        (_ACTIVE, "Against the benchmark", groups if has_benchmark else None, "Active"),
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
    sheet.put(_GROUPS, _RIGHT_HALF, risk_parts.PAST_AND_STRESS, look.SECTION)
    totals = (column[-1] for column in write_groups(sheet, _GROUPS + 1, _RIGHT_HALF, returns))
    names = ("LastYearReturn", "LastYearActiveReturn", "StressReturn", "StressActiveReturn")
    sheet.book.name_figures(**dict(zip(names, totals, strict=True)))
    sheet.put(_GROUPS + 11, _RIGHT_HALF, _STRESS_CAUTION, look.HINT)

    trust, active_trust = both("Trust", subject.trust, 3)
    unknown = "" if trust else ": not known without bias tests"
    sheet.put(_TRUST, 1, f"How far to trust it{unknown}", look.SECTION)
    risk, error = write_trust(sheet, _TRUST + 1, 1, {"Risk": trust, "Tracking error": active_trust})
    sheet.book.name_figures(CorrectedRisk=risk[2], CorrectedTrackingError=error[2])
    return groups, active_trust or trust


def _write_largest_factors(sheet: Sheet, subject: Subject, largest: Largest, total: Cells) -> Cells:
    title = f.literal(f"The factors that add most to {subject.measure.lower()}")
    sheet.put(_FACTORS, 1, title, look.SECTION)
    blanks = [None] * (_LAST_COLUMN - 3)
    headings = sheet.put(_FACTORS + 1, 1, [["Factor", *blanks, "Contribution", "Share"]], _HEADING)
    sheet.restyle(headings[0, -2:], _HEADING.but(align="right"))
    sizes = largest.factors[1][:_DESCRIBED].each()
    sheet.put(_FACTORS + 2, _LAST_COLUMN - 1, sizes, look.PERCENT)
    shares = f.when(total > 0, sizes / total, 0 * sizes)
    sheet.put(_FACTORS + 2, _LAST_COLUMN, shares, look.number("0.0%"))
    first = replace(largest.described, value=largest.described.value[:_DESCRIBED])
    return sheet.put(_FACTORS + 2, 1, first)
