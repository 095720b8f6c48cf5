"""The validation template's settings and sample, and the way from them to the evidence."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from xlrisk import data
from xlrisk.errors import InputError, collect_warnings, some_of, warn
from xlrisk.functions.discrimination import discrimination_stats, discrimination_test
from xlrisk.functions.walk_forward import walk_forward
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.grid import read_grid
from xlrisk.inputs.cells.labels import unique_labels
from xlrisk.inputs.files.exports import Kind, export_on_sheet
from xlrisk.inputs.files.options import Spelling
from xlrisk.inputs.files.sheets import has_data
from xlrisk.names import label_key, label_text
from xlrisk.templates.kit import look
from xlrisk.templates.kit.form import (
    DATE_ORDER,
    Filled,
    Form,
    Paste,
    Progress,
    Setting,
    frame_rows,
    is_sample,
)
from xlrisk.templates.validation.evidence import Evidence, Model, Terms, from_table
from xlrisk.validation.discrimination import Risks
from xlrisk.var.parametric import DISTRIBUTIONS

CLIENT = Setting("Client", "Client", "For the report's first page.", live=True)
AUTHOR = Setting("PreparedBy", "Prepared by", live=True)
CONFIDENCE = Setting("Confidence", "VaR confidence", default=0.99, style=look.number("0.0%"))
DISTRIBUTION = Setting(
    "Distribution",
    "VaR distribution",
    'Turns a volatility into a VaR, unless a column such as "Vendor VaR" gives one. "t5" is '
    'unscaled, and 29% above "t5 scaled", which has unit variance.',
    "normal",
    choices=DISTRIBUTIONS,
)
PORTFOLIO = Setting("PortfolioName", "Portfolio", live=True)
_DEFAULT_MODEL = "xlrisk default"  # a client's name for the estimator "factor"
SETTINGS = (
    CLIENT,
    PORTFOLIO,
    AUTHOR,
    Setting(
        "PeriodsPerYear",
        "Periods a year",
        "If pasted forecasts are annual: 252 with daily returns, 52 weekly, 12 monthly. "
        "Otherwise blank.",
    ),
    CONFIDENCE,
    DISTRIBUTION,
    Setting("RollingWindow", "Rolling window", "In returns. Blank for a year."),
    Setting("ModelShown", "Model shown", "Its name. Blank for the best. The report has them all."),
    Setting(
        "Estimators",
        "Estimators, from prices",
        f'Separated by commas, such as "{_DEFAULT_MODEL}, 90/480/10, ewma 60, shrunk 504".',
        f"{_DEFAULT_MODEL}, japan-short, japan-long, japan-no-lags",
        look.TEXT.but(wrap=True),
    ),
    Setting(
        "Horizon", "Horizon, from prices", "Rows in each period: 21 for months of daily prices.", 1
    ),
    DATE_ORDER,
)
_SMALL = look.number("0.000%")
PASTES = (
    Paste("Returns", ("Date", "Return"), _SMALL),
    Paste("Forecasts", ("Date", "Model A", "Model B"), _SMALL),
    Paste("Prices", ("Date", "Asset A", "Asset B")),
    Paste("Holdings", ("Asset", "Weight"), _SMALL),
    Paste("Portfolios", ("Portfolio", "Forecast", "Realised"), _SMALL),
)
FORM = Form("validation", SETTINGS, PASTES)
# The walk is the slow step, and Client report, or another model shown, asks for the same one again.
_LAST_WALK: dict[object, tuple[pd.DataFrame, list[str]]] = {}
_HELD = {
    "EUR": 0.3,
    "JPY": 0.15,
    "GBP": 0.15,
    "CHF": 0.1,
    "AUD": 0.1,
    "CAD": 0.1,
    "MXN": 0.05,
    "KRW": 0.05,
}


def sample() -> Filled:
    prices = _sample_prices()
    sheets: dict[str, Any] = {
        "Prices": frame_rows(prices),
        "Holdings": [["Asset", "Weight"], *map(list, _HELD.items())],
    }
    named = {
        CLIENT.name: "Example client",
        PORTFOLIO.name: "Currency basket",
        DISTRIBUTION.name: "t5",
    }
    return FORM.filled(named, sheets)


def read_terms(settings: Any) -> Terms:
    def text(setting: Setting) -> str:
        return label_text(settings.get(setting.name) or "")

    window = settings.get("RollingWindow")
    return Terms(
        scalars.read_confidence(settings[CONFIDENCE.name], CONFIDENCE.label),
        scalars.read_choice(settings[DISTRIBUTION.name], DISTRIBUTION.label, DISTRIBUTIONS),
        None if window is None else scalars.read_count(window, "Rolling window", least=5),
        text(CLIENT),
        text(PORTFOLIO),
        text(AUTHOR),
    )


def read_evidence(filled: Filled, progress: Progress) -> tuple[Evidence, Model]:
    """The evidence, and the model to show."""
    spelling, terms = Spelling.of(filled.settings[DATE_ORDER.name]), read_terms(filled.settings)
    used = [name for name in FORM.sheets if has_data(filled.sheets[name])]

    def table(name: str) -> pd.DataFrame:
        kind: Kind = "prices" if name == "Prices" else "values"
        return export_on_sheet(filled.sheets[name], f"The {name} sheet", kind, spelling).frame

    if "Returns" in used:
        progress("Matching returns and forecasts")
        joined = pd.concat(
            [table(name) for name in ("Returns", "Forecasts") if name in used], axis=1, sort=True
        )
        unique_labels(joined.columns, "The Returns and Forecasts sheets")
        periods = scalars.read_positive(filled.settings["PeriodsPerYear"] or 1, "Periods a year")
        evidence = from_table(
            joined,
            periods,
            terms,
            "The returns and forecasts were supplied, and are taken as given.",
        )
        shown = _shown(evidence, filled.settings["ModelShown"])
        return (_with_portfolios(evidence, filled) if "Portfolios" in used else evidence), shown
    if "Forecasts" in used or not {"Prices", "Holdings"} <= set(used):
        raise InputError(
            "The Returns sheet has no numbers. Paste the portfolio's returns there; or, to work "
            "from prices, leave Returns and Forecasts empty and fill Prices and Holdings."
        )
    prices = table("Prices")
    evidence = _walked(prices, filled, terms, progress)
    shown = _shown(evidence, filled.settings["ModelShown"])
    progress("Testing on random portfolios")
    try:
        with collect_warnings():  # the walk has already reported on the prices
            risks = discrimination_test(prices, _estimator(shown.name)).risks
    except InputError as error:
        warn(f"The discrimination test was not run. {error}")
        return evidence, shown
    note = (
        f"{shown.name} was tried on 300 random, equally weighted portfolios and benchmarks over the "
        "last 12 months."
    )
    return replace(evidence, portfolios=risks, portfolios_note=note), shown


def _walked(prices: pd.DataFrame, filled: Filled, terms: Terms, progress: Progress) -> Evidence:
    text = scalars.read_text(filled.settings["Estimators"], "Estimators")
    names = list(dict.fromkeys(filter(None, map(str.strip, re.split("[,;]", text)))))
    weights, benchmark = _holdings(filled.sheets["Holdings"])
    if not names:
        raise InputError('Estimators names none. Give one or more, such as "japan-short".')
    horizon = filled.settings["Horizon"] or 1
    asked = repr((list(prices), weights, benchmark, names, horizon))
    key = asked, prices.index.to_numpy().tobytes(), prices.to_numpy().tobytes()
    if key not in _LAST_WALK:
        runs = {}
        with collect_warnings() as notes:
            for name in names:
                progress(f"Walking forward with {name}")
                runs[name] = walk_forward(prices, weights, _estimator(name), horizon, benchmark)
        forecasts = {name: run["Forecast"] for name, run in runs.items()}
        _LAST_WALK.clear()
        _LAST_WALK[key] = pd.DataFrame({"Return": runs[names[0]]["Return"]} | forecasts), notes
    table, notes = _LAST_WALK[key]
    for note in notes:
        warn(note)
    origin = (
        "xlrisk made each forecast from the prices known before its period, with no look-ahead."
    )
    if is_sample(prices, _sample_prices()):
        origin += f" {data.ECB_CREDIT}"
    return replace(from_table(table, 1, terms, origin), active=benchmark is not None)


def _estimator(name: str) -> str:
    return "factor" if label_key(name) == _DEFAULT_MODEL else name


def _holdings(rows: Any) -> tuple[Any, Any]:
    """The weights, and the benchmark's if a third column is headed so."""
    grid = read_grid(rows, "The Holdings sheet").trimmed()
    if grid.shape[1] != 3 or label_key(grid.cell(0, 2)) != "benchmark":
        return rows, None
    lines = [grid.row_cells(row) for row in range(grid.shape[0])]
    return [line[:2] for line in lines], [line[::2] for line in lines]


def _with_portfolios(evidence: Evidence, filled: Filled) -> Evidence:
    grid = read_grid(filled.sheets["Portfolios"], "The Portfolios sheet").trimmed()
    if grid.shape[1] not in (3, 4):
        raise InputError(
            "The Portfolios sheet needs a name, one or two forecasts, and the realised risk, in "
            "that order."
        )
    numbers = grid[1:, 1:].numbers_only()
    for column in range(numbers.shape[1] - 1):
        discrimination_stats(numbers[:, column], numbers[:, -1])  # checks them
    risks = {"Risk": Risks(numbers[:, 0], numbers[:, -2], numbers[:, -1])}
    return replace(
        evidence, portfolios=risks, portfolios_note=f"{len(numbers):,} portfolios were supplied."
    )


def _shown(evidence: Evidence, name: Any) -> Model:
    if name is None:
        return evidence.best()
    for model in evidence.models:
        if label_key(model.name) == label_key(name):
            return model
    known = some_of((model.name for model in evidence.models), 12)
    raise InputError(
        f'Model shown is "{name}", but the models are {known}. Type one, or clear the cell.'
    )


def _sample_prices() -> pd.DataFrame:
    currencies = [*_HELD, "SEK", "NOK", "NZD", "SGD", "ZAR", "PLN", "BRL", "INR"]
    dollars = 1 / data.ecb_rates_per_dollar().loc["2021":"2025", currencies]
    return dollars.map(lambda price: float(f"{price:.6g}"))
