"""The model workbook put together."""

import re
from dataclasses import replace

import numpy as np

from xlrisk import data
from xlrisk.errors import InputError, collect_warnings, counted, warn
from xlrisk.functions import building
from xlrisk.functions.positions import universe_of
from xlrisk.functions.risk_model import RiskModel
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.vectors import read_vector
from xlrisk.inputs.files.sheets import has_data
from xlrisk.inputs.positions.mandate import Mandate
from xlrisk.inputs.positions.portfolio import Holding, Portfolio, Standing
from xlrisk.results import day_text
from xlrisk.storage.handles import check_name
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.form import Filled, Progress, paste_sheet, show_settings, show_top
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.model import (
    change,
    findings,
    form,
    history,
    overview,
    questions,
    risk_report,
    samples,
    scenarios,
    trading,
)
from xlrisk.templates.model.questions import Question
from xlrisk.templates.model.reading import Inputs, read_inputs
from xlrisk.templates.report import book as client_report
from xlrisk.templates.risk import positions
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.validation.form import read_terms

_STEPS = [
    "Clear the sheets with yellow tabs. Paste prices into Prices, and positions into Holdings and "
    "Benchmark, just as they were exported. Or name their files on the Settings sheet.",
    "If you have them, fill Assets (industry, country, currency, ISIN), Caps, Descriptors, Rates, "
    "Shocks, Alphas, Proxies for holdings without prices, and Funds to look through.",
]
_GUIDE = {
    "Risk, Details, Positions": "The portfolio's risk, its sources, and how each line was read.",
    "Diagnostics, Bias tests": "How well the model explains and forecasts returns.",
    "Data quality, Build log": "What was found and dropped, and the settings used.",
    "Your own formulas": "Use names: TotalRisk, or PORTFOLIO_RISK(Weights, Model, BenchmarkWeights).",
}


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
        model = building.finish(prepared, name, logged)
        figures = _figures(model, inputs.mandate)
        _check_view(filled, model)
        logged("Saving the model")
        model.publish()
        progress("Writing the results")
        _write(book, filled, figures, steps, inputs)
    return book


def report(filled: Filled, progress: Progress) -> Book:
    with collect_warnings() as checks:
        inputs = read_inputs(filled, progress)
        if inputs.mandate is None:
            raise InputError("The Holdings sheet is empty, so there is no portfolio to report on.")
        sides = inputs.mandate.over_time(universe_of(inputs.market))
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
        origin += " The market is simulated." * (filled.settings[form.NAME.name] in samples.NAMES)
        evidence = history.evidence_of(table, terms, origin)
    progress("Writing the report")
    return client_report.build(replace(evidence, active=len(sides) > 1), checks)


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
    model = figures.model
    start = book.sheet("Start", (2, 26, 30, 18, 18, 18, 3, 11), one_page=True)
    risk = book.sheet("Risk", risk_report.WIDTHS, one_page=True)
    changed = book.sheet("Change", change.WIDTHS, since=2)
    replays = book.sheet("Scenarios", scenarios.WIDTHS, landscape=True, one_page=True, since=2)
    trades = trading.Sheets.added_to(book)
    several = overview.added_to(book)
    details = book.sheet("Details", (2, 26, 12, 12, 12, 8, 3, 22, 11, 11, 11, 12, 8, 3, 11))
    _write_positions(book.sheet("Positions", positions.WIDTHS, landscape=True, since=2), figures)
    diagnostics = book.sheet("Diagnostics", (2, 28, 12, 11, 11, 15, 11, 11, 11, 11, 3, 11))
    findings.write_quality(
        book.sheet("Data quality", (2, 18, 48, 62), landscape=True, repeated_row=4), model
    )
    bias = book.sheet("Bias tests", (2, 24, 14), one_page=True)
    findings.write_log(book.sheet("Build log", (2, 28, 72), one_page=True), model, steps)
    _write_settings(book.sheet("Settings", (2, 28, 26, 34, 34, 3, 11), one_page=True), filled)
    for paste in form.PASTES:
        _restyle_pasted(paste_sheet(book, paste, filled, 16, 13))
    inputs = book.sheet("Workings", (2, 24, 12, 3, 24, 12, 3, 24, 12, 3, 14), landscape=True)
    past = book.sheet("Past holdings", change.PAST_WIDTHS, repeated_row=4, since=2)
    helpers = book.sheet("Chart data", (2, 13))

    inputs.title(
        "Workings",
        "What the Risk sheet's formulas use. Rebuild rewrites it, and rows here move: link to Risk.",
    )
    risk.title("Risk report", "")
    details.title("Details", "")
    choices = [
        setting.place(risk, row, filled.settings[setting.name], 2, 6)
        for row, setting in enumerate(form.LIVE, 3)
    ]
    with inputs.results("workings"):
        inputs.put(4, 1, "The model as built", look.SECTION)
        built = inputs.put(5, 1, model.handle, name="BuiltModel")
        chosen = _base(choices[0], model)
        unhedged = f.addin("REBASED_MODEL", built, chosen) if model.base_currency else built
        inputs.put(4, 4, "In the base currency, and hedged", look.SECTION)
        shown = (
            f.addin(
                "REBASED_MODEL", built, chosen, Formula(f"{choices[1]}+0", choices[1].value or 0)
            )
            if model.base_currency
            else built
        )
        handle = inputs.put(5, 4, shown, name="Model")
        tables = {
            "Weight": _weight_rows(figures.portfolio),
            "Benchmark": figures.benchmark and _weight_rows(figures.benchmark),
            "Shock": _shocks(filled),
        }
        weights, benchmark, shocks = (
            None if rows is None else _write_vector(inputs, 1 + 3 * at, heading, rows)
            for at, (heading, rows) in enumerate(tables.items())
        )
        assert weights is not None
        if book.format > 1:
            against = benchmark or inputs.put(8, 4, "No benchmark")
            book.names.update(Weights=weights.area, BenchmarkWeights=against.area)
    subject = risk_report.Subject(
        model,
        handle,
        unhedged,
        choices[2],
        weights,
        benchmark if figures.is_active else None,
        shocks,
        benchmark,
    )
    headline, *sentences = risk_report.write_report(risk, details, inputs, subject)
    asked = []
    if book.format > 1:
        why = change.write(changed, past, filled, figures, subject, chosen)
        worst = scenarios.write(replays, filled, figures, subject)
        asked += [
            Question("Why did risk change?", "RiskChange", why),
            Question("What would a crash do?", "ScenarioStart", worst),
            *trades.write(
                filled, trading.Held(model, figures.portfolio, handle, weights, benchmark)
            ),
        ]
        asked.append(overview.write(several, filled, given.roster, figures, handle))
        with risk.results("opened"):
            risk.put(1, 7, figures.name, look.SECTION, name="PortfolioOpened")
    findings.write_diagnostics(diagnostics, helpers, model, handle)
    findings.write_bias(bias, model, built)

    about = f.say(
        f"The model {{}} is {model.kind}, with {counted(len(model.assets), 'asset')} and "
        f"{counted(len(model.factor_groups), 'factor')}, as of {day_text(model.as_of)}.",
        handle,
    )
    start.title(
        book.title, "Press Rebuild, and every formula that uses the model's handle follows."
    )
    covered = [f.literal(positions.coverage_sentence(figures.portfolio, 4))] * (book.format > 1)
    said = [*covered, *sentences, about]
    if figures.name:
        headline = f.say("{}. {}", figures.name, headline)
    row = show_top(start, form.FORM, filled, headline, said, _source(model, given.understood))
    if asked and why.value != change.FIRST:
        book.summary += f" {why.value}"
    if given.roster and given.roster.has_overview:
        book.summary += f" {asked[-1].answer}"
    row = questions.write(start, row, asked)
    reports = ("report", "risk") if book.format > 1 else ("report",)
    show_settings(start, row, "Build your own", _STEPS, form.BASICS, filled, _GUIDE, reports)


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


def _weight_rows(portfolio: Portfolio) -> list[list[object]]:
    return [[name, weight] for name, weight in portfolio.weights.items()]


def _base(cell: Cells, model: RiskModel) -> Formula:
    return Formula(
        f'IF({cell}="","{model.base_currency}",{cell})', cell.value or model.base_currency
    )


def _shocks(filled: Filled) -> list[list[object]] | None:
    if not has_data(filled.sheets["Shocks"]):
        return None
    shocks = read_vector(filled.sheets["Shocks"], "The Shocks sheet")
    if shocks.labels is None:
        raise InputError("The Shocks sheet needs each factor's name beside its return.")
    return [
        [str(name), value]
        for name, value in zip(shocks.labels, shocks.values.tolist(), strict=True)
    ]


def _write_vector(sheet: Sheet, column: int, heading: str, rows: object) -> Cells:
    sheet.put(7, column, "Name", look.HEADER)
    sheet.put(7, column + 1, heading, look.HEADER.but(align="right"))
    cells = sheet.put(8, column, rows, look.PERCENT)
    sheet.restyle(cells[:, 0], look.TEXT)
    return cells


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


def _source(model: RiskModel, understood: str) -> str:
    if model.name not in samples.NAMES:
        return (
            f"Built from your {understood}. If they are in files, press Rebuild when they change."
        )
    rates = f" The exchange rates are real. {data.ECB_CREDIT}" if model.base_currency else ""
    return f"The sample is a seeded, simulated market: no company in it exists.{rates}"
