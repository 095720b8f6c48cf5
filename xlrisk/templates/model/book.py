"""The model workbook put together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xlrisk.errors import InputError, collect_warnings, warn
from xlrisk.functions import building
from xlrisk.functions.positions import universe_of
from xlrisk.functions.risk_model import RiskModel
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.positions.mandate import Mandate
from xlrisk.inputs.positions.portfolio import Holding, Portfolio, Standing
from xlrisk.storage.handles import check_name
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.form import Filled, Progress, paste_sheet
from xlrisk.templates.kit.formulas import Cells
from xlrisk.templates.model import (
    bias_sheet,
    change,
    details,
    findings,
    form,
    history,
    overview,
    risk_format_1,
    risk_report,
    scenarios,
    start,
    trading,
    workings,
)
from xlrisk.templates.model.reading import Inputs, read_for_one_client, read_inputs
from xlrisk.templates.model.start import Question
from xlrisk.templates.report import book as client_report
from xlrisk.templates.risk import positions
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.validation.form import read_terms

_DAILY_DATA = ("Prices", "Holdings", "Benchmark")


def build(filled: Filled, progress: Progress) -> Book:
    book, steps = filled.new_book("Factor risk model"), list[str]()

    def logged(text: str) -> None:
        progress(text)
        step = re.sub(r": \d+%$", "", text)
        steps.extend({step} - {*steps})

    with collect_warnings() as book.checks:
        name = check_name(
            scalars.read_text(filled.settings[form.NAME.name] or form.NAME.default, "name")
        )
        inputs = read_inputs(filled, logged)
        prepared = building.prepare_on(inputs.market, inputs.settings, logged)
        model = building.finish_for_store(prepared, name, logged)
        figures = _figures(model, inputs.mandate)
        _check_view(filled, model)
        logged("Saving the model")
        model.publish()
        progress("Writing the results")
        _write(book, filled, figures, steps, inputs)
    return book


def report(filled: Filled, progress: Progress) -> Book:
    with collect_warnings() as checks:
        inputs = read_for_one_client(filled, progress)
        if inputs.mandate is None:
            raise InputError("The Holdings sheet is empty, so there is no portfolio to report on.")
        sides = _tested(inputs.mandate.over_time(universe_of(inputs.market)), filled)
        setting = form.VAR_METHOD
        method = scalars.read_choice(
            filled.settings[setting.name] or form.FILTERED, setting.label, setting.choices
        )
        is_filtered = method == form.FILTERED
        terms = read_terms({**filled.settings, setting.name: "normal" if is_filtered else method})
        terms = replace(terms, portfolio=inputs.mandate.name or terms.portfolio)
        prepared = building.prepare_on(inputs.market, inputs.settings, progress)
        money, base = prepared.market.currencies, filled.settings[form.BASE.name]
        if money is not None and base is not None:
            chosen = scalars.read_choice(base, form.BASE.label, money.names)
            market = replace(prepared.market, currencies=replace(money, base=chosen))
            prepared = replace(prepared, market=market)
        confidence = terms.confidence if is_filtered else None
        table = history.returns_and_forecasts(prepared, sides, confidence, progress)
        origin = (
            f"xlrisk's {prepared.settings.kind} factor model made each forecast from the data known "
            f"before it. {history.whose_returns(sides)}"
        )
        if prepared.market.currencies is not None:
            origin += f" Returns are in {prepared.market.currencies.base}, unhedged."
        origin += " The market is simulated." * inputs.is_simulated
        evidence = history.evidence_of(table, terms, origin)
    progress("Writing the report")
    written = client_report.build(replace(evidence, active=len(sides) > 1), checks)
    if len(sides) > 1:
        written.summary += "\nThis tests active risk. For total risk, set TestedRisk=total."
    return written


def _tested(sides: history.Sides, filled: Filled) -> history.Sides:
    setting = form.TESTED
    if (typed := filled.settings[setting.name]) is None:
        return sides
    if scalars.read_choice(typed, setting.label, setting.choices) == "total":
        return sides[:1]
    if len(sides) == 1:
        raise InputError(f'"{setting.label}" is active, but there is no benchmark. Give one.')
    return sides


def _figures(model: RiskModel, mandate: Mandate | None) -> Figures:
    if mandate is None:
        warn("The Holdings sheet is empty, so the risk report is for equal weights in every asset.")
        equal = [Holding(str(a), str(a), 1 / len(model.assets), Standing.OWN) for a in model.assets]
        return Figures(model, Portfolio(equal, None, "", "equal weights"), None)
    return Figures(model, *mandate.against(universe_of(model)), mandate.name)


def _check_view(filled: Filled, model: RiskModel) -> None:
    view = scalars.read_choice(
        filled.settings[form.VIEW.name] or "market", form.VIEW.label, form.VIEW.choices
    )
    if view != "market" and view.capitalize() not in set(model.factor_groups):
        raise InputError(
            f'This model has no {view} factors. On the Risk sheet, set "{form.VIEW.label}" to market.'
        )


def _write(book: Book, filled: Filled, figures: Figures, steps: list[str], given: Inputs) -> None:
    model, is_current = figures.model, book.format > 1
    risk = risk_report if is_current else risk_format_1
    sheets = _add_sheets(book, filled, risk.WIDTHS)
    sheets["Risk"].title("Risk report", "")
    choices = risk.place_choices(sheets["Risk"], filled.settings)
    subject = workings.write(sheets["Workings"], filled, figures, choices, given.mandate is None)
    largest = details.write(sheets["Details"], subject)
    sentences = risk.write(sheets["Risk"], sheets["Workings"], subject, largest)
    asked = []
    if is_current:
        why = change.write(sheets["Change"], sheets["Past holdings"], filled, figures, subject)
        worst = scenarios.write(sheets["Scenarios"], filled, figures, subject)
        held = trading.Held(
            model, figures.portfolio, subject.handle, subject.weights, subject.given_benchmark
        )
        switch = trading.write_what_if(sheets["What if"], filled, held)
        best = trading.write_trade(sheets["Trade"], sheets["Trade workings"], filled, held)
        others = overview.write(sheets["Overview"], filled, given.roster, figures, subject.handle)
        *sentences, sources, trust = sentences
        sentences.append(f.literal(positions.coverage_sentence(figures.portfolio, 4)))
        asked = [
            Question("Where does it come from?", "TotalRisk", sources, in_summary=True),
            Question("How far can I trust it?", "CorrectedRisk", trust, in_summary=True),
            Question("Why did risk change?", "RiskChange", why, why.value != change.FIRST),
            Question("What would a crash do?", "ScenarioStart", worst),
            Question("What if I trade?", trading.FIRST_TRADE, switch),
            Question("What should I trade?", "TradeStatus", best),
            Question(
                "And my other portfolios?", "OverviewHeadline", others, others != overview.ALONE
            ),
        ]
    _write_positions(sheets["Positions"], figures)
    findings.write_quality(sheets["Data quality"], model)
    findings.write_diagnostics(sheets["Diagnostics"], sheets["Chart data"], model, subject.handle)
    bias_sheet.write(sheets["Bias tests"], sheets["Chart data"], model, subject.built)
    findings.write_log(sheets["Build log"], model, steps)
    _write_settings(sheets["Settings"], filled)
    start.write(sheets["Start"], filled, figures, subject, sentences, asked, given)


def _add_sheets(book: Book, filled: Filled, risk_widths: Sequence[float]) -> dict[str, Sheet]:
    """In the order of their tabs: the day's answers, the day's data, and then all that is behind."""
    sheets = {}

    def add(name: str, widths: Sequence[float], **options: Any) -> None:
        sheets[name] = book.sheet(name, widths, **options)

    def add_pastes(daily: bool) -> None:
        for paste in form.PASTES:
            if (paste.name in _DAILY_DATA) == daily:
                _restyle_pasted(paste_sheet(book, paste, filled, 16, 13))

    answer, unprinted = partial(add, tab=look.BLUE), partial(add, prints=False)
    hidden = partial(add, hidden=book.format > 1)
    answer("Start", start.WIDTHS)
    answer("Risk", risk_widths, one_page=True)
    answer("Change", change.WIDTHS, since=2)
    answer("Scenarios", scenarios.WIDTHS, landscape=True, one_page=True, since=2)
    answer("What if", trading.WHAT_IF_WIDTHS, landscape=True, one_page=True, since=2)
    answer("Trade", trading.TRADE_WIDTHS, one_page=True, since=2)
    answer("Overview", overview.WIDTHS, landscape=True, prints=False, since=2)
    add_pastes(daily=True)
    unprinted("Details", details.WIDTHS, landscape=True)
    unprinted("Positions", positions.WIDTHS, landscape=True, since=2)
    unprinted("Data quality", (2, 18, 48, 62), landscape=True)
    add("Diagnostics", findings.DIAGNOSTICS_WIDTHS)
    add("Bias tests", bias_sheet.WIDTHS)
    unprinted("Settings", (2, 28, 26, 34, 34, 3, 11))
    add_pastes(daily=False)
    unprinted("Build log", (2, 28, 72))
    unprinted("Workings", workings.WIDTHS, landscape=True)
    hidden("Past holdings", change.PAST_WIDTHS, since=2)
    hidden("Chart data", (2, 13))
    hidden("Trade workings", trading.WORKINGS_WIDTHS, since=2)
    return sheets


def _write_positions(sheet: Sheet, figures: Figures) -> None:
    portfolio = figures.portfolio
    sheet.title("Positions", positions.ABOUT)
    with sheet.results("positions"):
        unit = f", {portfolio.currency}" * bool(portfolio.currency and portfolio.value)
        sheet.put(4, 2, ["Covered by the model", f"Value{unit}", "Read as"])
        sheet.book.name_figures(
            Coverage=sheet.put(4, 4, portfolio.coverage, look.number("0.0%").but(bold=True)),
            PortfolioValue=sheet.put(
                5, 4, portfolio.value or "Not given", positions.MONEY.but(bold=True)
            ),
        )
        sheet.put(6, 4, portfolio.understood)
        positions.write_positions(sheet, 8, portfolio, figures.benchmark)


def _restyle_pasted(sheet: Sheet) -> None:
    if not sheet.blocks:
        return
    name, block = sheet.name, sheet.blocks[-1]
    cells = Cells.at(block.area, block.rows)
    if name == "Assets":
        sheet.restyle(cells[0], look.HEADER)
    if name == "Descriptors" and min(np.shape(block.rows)) > 1:
        sheet.restyle(cells[1:, 1], look.DAY)


def _write_settings(sheet: Sheet, filled: Filled) -> None:
    sheet.title(
        "Settings", "A blank cell takes the preset's value. The build log shows what was used."
    )
    row = 4
    sections = {
        "Data": form.DATA_SETTINGS,
        "Holdings": form.HOLDINGS_SETTINGS,
        "Files, beside the workbook or by their whole path": form.FILES.values(),
        "Client report": form.REPORT_SETTINGS,
        "Method": form.ADVANCED,
    }
    for title, settings in sections.items():
        if not (settings := [each for each in settings if each.since <= sheet.book.format]):
            continue
        sheet.section(row, title)
        for setting in settings:
            row += 1
            setting.place(sheet, row, filled.settings[setting.name], 2, 2)
        row += 2
