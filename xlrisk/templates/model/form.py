"""The model workbook's settings and data sheets, and the way from them to a model's inputs."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from xlrisk.analysis.decomposition import VIEWS
from xlrisk.errors import InputError
from xlrisk.inputs.cells import Rows, is_blank, read_grid
from xlrisk.inputs.labels import label_key, label_text
from xlrisk.inputs.market.sources import Sources
from xlrisk.inputs.quotes import QUOTES
from xlrisk.inputs.tables import Spelling, has_data, rows_in_file, table_in_file, table_on_sheet
from xlrisk.model.settings import FIELDS
from xlrisk.templates.kit import look
from xlrisk.templates.kit.form import DATE_ORDER, Filled, Form, Paste, Setting
from xlrisk.templates.validation import form as validation


def _cell_name(key: str) -> str:
    return "Model" + key.title().replace("_", "")


def _paths_in(name: str, typed: str) -> list[str]:
    return list(descriptor_files(typed).values()) if name == "Descriptors" else [typed]


def _of_model(key: str) -> Setting:
    about = FIELDS[key]
    return Setting(_cell_name(key), about["label"], about["hint"], choices=about["choices"])


# A blank cell takes the preset's value.
MODEL_SETTINGS = {key: _of_model(key) for key in FIELDS}
NAME = Setting("ModelName", "Model's name", "The first part of its handle.", "My model")
BASICS = (NAME, *(MODEL_SETTINGS[key] for key in ("kind", "preset", "variance_half_life")))
ADVANCED = tuple(setting for setting in MODEL_SETTINGS.values() if setting not in BASICS)

RATES_BASE = Setting(
    "RatesBase", "Base of the exchange rates", "The currency that they are quoted against.", "USD"
)
QUOTED = Setting(
    "Quoted",
    "Exchange rates are quoted",
    '"per base" is 150 yen a dollar; "in base" is 0.0067.',
    QUOTES[0],
    choices=QUOTES,
)
HOLDS = Setting(
    "PricesHold",
    "The Prices sheet holds",
    "Returns are decimals.",
    "prices",
    choices=("prices", "returns"),
)
RISK_FREE = Setting(
    "RiskFree", "Risk-free rate", "A year, for a model without exchange rates.", style=look.PERCENT
)
DECIMAL = Setting(
    "DecimalMark", "Decimal mark in files", "Only for numbers such as 1,234.", choices=(".", ",")
)
DATA_SETTINGS = (HOLDS, RATES_BASE, QUOTED, RISK_FREE, DATE_ORDER, DECIMAL)

_AMOUNT = look.number("#,##0.00")
PASTES = (
    Paste("Prices", ("Date", "Asset A", "Asset B"), _AMOUNT),
    Paste("Assets", ("Asset", "Industry", "Country", "Currency"), look.TEXT),
    Paste("Caps", ("Date", "Asset A", "Asset B"), _AMOUNT),
    Paste("Descriptors", ("Descriptor", "Date", "Asset A", "Asset B")),
    Paste("Rates", ("Date", "EUR", "JPY"), look.number("0.0000")),
    Paste("Holdings", ("Asset", "Weight", "Benchmark"), look.PERCENT),
    Paste("Shocks", ("Factor", "Return"), look.number("0.0%")),
)
# Each table's argument of `build_model`.
TABLES = {
    "Prices": "prices",
    "Assets": "assets",
    "Caps": "market_caps",
    "Descriptors": "descriptors",
    "Rates": "exchange_rates",
}
_FILE_ONLY = {"Volumes": "volumes", "Macro": "macro", "Interest": "interest_rates"}
_FILE_HINTS = {
    "Descriptors": 'Such as "value=book_to_price.csv; yield=yields.csv".',
    "Volumes": "Value traded, for the liquidity style.",
    "Macro": "Changes or surprises in macroeconomic series.",
    "Interest": "Annual rates by currency, or one risk-free rate.",
}
FILES = {
    name: Setting(
        f"{name}File",
        f"{name} file",
        _FILE_HINTS.get(name, f"In place of the {name} sheet."),
        paths=partial(_paths_in, name),
    )
    for name in (*TABLES, *_FILE_ONLY)
}
BASE = Setting(
    "BaseCurrency",
    "Base currency",
    "For a global model. Blank for the base of the rates.",
    choices=("USD", "EUR", "JPY", "GBP", "CHF", "CAD", "AUD"),
    live=True,
    by_addin=True,
)
HEDGE = Setting(
    "Hedge", "Currency hedged", "From 0% to 100%.", 0, look.number("0%"), live=True, by_addin=True
)
VIEW = Setting(
    "MarketView",
    "The market's move is in",
    'Choose "country" to see industries relative to countries.',
    VIEWS[0],
    choices=VIEWS,
    live=True,
    by_addin=True,
)
LIVE = (BASE, HEDGE, VIEW)
REPORT_SETTINGS = (
    validation.CLIENT,
    validation.PORTFOLIO,
    validation.AUTHOR,
    replace(validation.CONFIDENCE, live=True),
    replace(validation.DISTRIBUTION, live=True),
)
FORM = Form(
    "model",
    (*BASICS, *ADVANCED, *DATA_SETTINGS, *FILES.values(), *LIVE, *REPORT_SETTINGS),
    PASTES,
)


@dataclass(frozen=True)
class Holdings:
    """Names and weights, without headings."""

    weights: Rows
    benchmark: Rows | None


def read_settings(filled: Filled) -> dict[str, Any]:
    given = {key: filled.settings[setting.name] for key, setting in MODEL_SETTINGS.items()}
    # The risk report rests on the bias tests, so here they run unless they are turned off.
    return given | {"bias_tests": "yes" if given["bias_tests"] is None else given["bias_tests"]}


def read_sources(filled: Filled) -> Sources:
    settings = filled.settings
    spelling = Spelling.of(settings[DATE_ORDER.name], settings[DECIMAL.name])
    tables: dict[str, Any] = {}
    for name, argument in (TABLES | _FILE_ONLY).items():
        typed, rows = settings[FILES[name].name], filled.sheets.get(name, [])
        if typed is not None and has_data(rows):
            raise InputError(
                f"Both the {name} sheet and the {name} file are filled in. Clear one of them."
            )
        if typed is not None:
            tables[argument] = _from_file(name, str(typed), filled.folder, spelling)
        elif has_data(rows):
            tables[argument] = _from_sheet(name, rows, spelling)
    if "prices" not in tables:
        raise InputError(
            "The Prices sheet has no numbers. Paste prices there, or name a file on the Settings sheet."
        )
    if label_key(settings[HOLDS.name]) == "returns":
        tables["returns"] = tables.pop("prices")
    if "exchange_rates" not in tables and "interest_rates" in tables:
        tables["risk_free"] = tables.pop("interest_rates")
    tables.setdefault("risk_free", settings[RISK_FREE.name])
    return Sources(
        **tables, base_currency=settings[RATES_BASE.name], quoted=settings[QUOTED.name] or QUOTES[0]
    )


def read_holdings(rows: Rows) -> Holdings | None:
    if not has_data(rows):
        return None
    grid = read_grid(rows, "The Holdings sheet").trimmed()
    body = grid[int(grid.words[0, -1]) :, :]
    body = body[:, body.filled.any(axis=0)]
    if body.shape[1] not in (2, 3):
        raise InputError(
            "The Holdings sheet needs Asset, Weight and, if you have one, Benchmark, in that order."
        )
    names, values = body.column_cells(0), body[:, 1:].numbers_only(blanks_allowed=True)
    for row, column in np.argwhere(np.isnan(values))[:1].tolist():
        raise InputError(
            f"The Holdings sheet has no {('weight', 'benchmark weight')[column]} for "
            f"{names[row]}, and a blank is never zero. Type 0 if it is 0."
        )
    if np.abs(values).sum(axis=0).max() > 10:
        raise InputError(
            f"The Holdings sheet has weights that sum to {values.sum(axis=0).max():,.0f}. Give "
            "shares of the portfolio, such as 5% or 0.05, not money or whole percents."
        )
    numbers = values.tolist()
    if any(map(is_blank, names)):
        raise InputError(
            "The Holdings sheet has a weight without an asset's name. Name it or remove it."
        )
    columns = [
        [[label_text(n), row[at]] for n, row in zip(names, numbers, strict=True)]
        for at in range(body.shape[1] - 1)
    ]
    return Holdings(columns[0], columns[1] if len(columns) > 1 else None)


def descriptor_files(text: str) -> dict[str, str]:
    """From "value=book.csv; yield.csv": a file without a name gives its own."""
    files = {}
    for part in filter(None, map(str.strip, text.split(";"))):
        name, equals, path = part.partition("=")
        files[name.strip() if equals else Path(part).name.partition(".")[0]] = path.strip() or part
    return files


def _from_file(name: str, typed: str, folder: Path | None, spelling: Spelling) -> Any:
    def found(text: str) -> Path:
        path = Path(text.strip().strip('"')).expanduser()
        if folder is None and not path.is_absolute():
            raise InputError(
                f'"{text}" is looked for beside the workbook, so save the workbook first.'
            )
        return (folder or Path()) / path

    if name == "Descriptors":
        return {
            key: table_in_file(found(path), spelling)
            for key, path in descriptor_files(typed).items()
        }
    if name == "Assets":
        return rows_in_file(found(typed), spelling)[1].rows
    return table_in_file(found(typed), spelling)


def _from_sheet(name: str, rows: Rows, spelling: Spelling) -> Any:
    if name == "Assets":
        return rows
    if (
        name == "Caps"
        and not re.search("date|^$|none", label_key(rows[0][0]))
        and sum(not is_blank(c) for c in rows[0]) == 2
    ):
        return rows  # today's caps, one an asset
    if name != "Descriptors":
        return table_on_sheet(rows, f"The {name} sheet", spelling)
    blocks: dict[str, list[Any]] = {}
    for number, row in enumerate(rows[1:], 2):
        if not all(map(is_blank, row)):
            if is_blank(row[0]):
                raise InputError(
                    f"The Descriptors sheet, row {number}: put the descriptor's name in column A."
                )
            blocks.setdefault(label_text(row[0]), []).append(row[1:])
    return {
        key: table_on_sheet([rows[0][1:], *block], f'"{key}" on the Descriptors sheet', spelling)
        for key, block in blocks.items()
    }
