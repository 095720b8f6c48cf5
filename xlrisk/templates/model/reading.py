"""From the model workbook's sheets, files and settings to a market and a portfolio."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xlrisk.data.simulated import is_simulated
from xlrisk.errors import Faults, InputError, collect_warnings, some_of, warn
from xlrisk.functions.positions import universe_of
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.grid import Rows, is_blank
from xlrisk.inputs.checks.quotes import QUOTES
from xlrisk.inputs.files.exports import (
    Export,
    Kind,
    export_on_sheet,
    named_files,
    read_export,
    rows_in_file,
)
from xlrisk.inputs.files.options import Choices, Spelling
from xlrisk.inputs.files.sheets import has_data
from xlrisk.inputs.market.reading import read_market
from xlrisk.inputs.market.settings import read_settings
from xlrisk.inputs.market.sources import Sources
from xlrisk.inputs.positions import sources as positions
from xlrisk.inputs.positions.mandate import Mandate
from xlrisk.inputs.positions.policies import Policy, policies_in
from xlrisk.inputs.positions.portfolio import StandIns
from xlrisk.inputs.positions.roster import Roster
from xlrisk.inputs.positions.statement import Statements, Terms
from xlrisk.model.market import Market
from xlrisk.names import label_key, label_text
from xlrisk.templates.kit.form import DATE_ORDER, Filled, Progress, Setting
from xlrisk.templates.model import form

_KINDS: dict[str, Kind] = {
    "Prices": "prices",
    "Caps": "market caps",
    "Rates": "rates",
    "Volumes": "volumes",
}


@dataclass(frozen=True)
class Inputs:
    market: Market
    settings: dict[str, Any]
    roster: Roster | None
    understood: str  # of the prices

    @property
    def is_simulated(self) -> bool:
        return is_simulated(self.market.assets)

    @property
    def mandate(self) -> Mandate | None:
        return self.roster.opened if self.roster else None


def read_inputs(filled: Filled, progress: Progress) -> Inputs:
    """Every fault is named at once, before the long work of a build."""
    given = {key: filled.settings[setting.name] for key, setting in form.MODEL_SETTINGS.items()}
    # The risk report rests on the bias tests, so here they run unless they are turned off.
    given["bias_tests"] = "yes" if given["bias_tests"] is None else given["bias_tests"]
    reader, roster = _Reader(filled, progress), None
    with Faults() as faults:
        with faults.noted():
            read_settings(given, 252)
        with faults.noted():
            roster = reader.roster()
        sources = reader.sources()
        progress("Checking the data")
        market = read_market(sources)
        if roster is not None:
            roster = roster.checked(universe_of(market))
    inputs = Inputs(market, given, roster, reader.understood["Prices"])
    left = [
        f'"{typed}"'
        for name in (form.NAME.name, *form.SAMPLE_TITLES)
        if (typed := filled.settings[name]) in (*form.SAMPLE_MODELS, *form.SAMPLE_TITLES.values())
    ]
    if left and not inputs.is_simulated:
        warn(
            f"The data are yours, but the reports would carry the sample's {some_of(left)}. Type "
            "your own names on the first sheet, and the client's on Settings."
        )
    return inputs


def read_for_one_client(filled: Filled, progress: Progress) -> Inputs:
    """Without the warnings on the portfolios that are not open: they may be other clients'."""
    with collect_warnings() as doubts:
        inputs = read_inputs(filled, progress)
    others = inputs.roster.doubts_on_others if inputs.roster else set()
    for doubt in doubts:
        if doubt not in others:
            warn(doubt)
    return inputs


@dataclass(frozen=True)
class _Reader:
    filled: Filled
    progress: Progress
    understood: dict[str, str] = field(default_factory=dict)

    def sources(self) -> Sources:
        tables: dict[str, Any] = {}
        with Faults() as faults:
            for name, argument in form.TABLES.items():
                with faults.noted():
                    if (place := self._place(name)) is not None:
                        tables[argument] = self._table(name, place)
        if "prices" not in tables:
            raise InputError(
                "The Prices sheet has no numbers. Paste prices there, or name a file on the "
                "Settings sheet."
            )
        if self._holds_returns:
            tables["returns"] = tables.pop("prices")
        if "exchange_rates" not in tables and "interest_rates" in tables:
            tables["risk_free"] = tables.pop("interest_rates")
        tables.setdefault("risk_free", self._setting(form.RISK_FREE))
        quoted = self._setting(form.QUOTED) or QUOTES[0]
        return Sources(**tables, base_currency=self._setting(form.RATES_BASE), quoted=quoted)

    def roster(self) -> Roster | None:
        plain, value = Terms(decimal=self._spelling.decimal), self._setting(form.VALUE)
        terms = Terms(
            self._text(form.HOLDINGS_COLUMN),
            self._text(form.HOLDINGS_NAMES),
            self._text(form.ACCOUNT),
            self._text(form.CURRENCY),
            None if value is None else scalars.read_positive(value, form.VALUE.label),
            plain.decimal,
            self._text(form.PORTFOLIOS_COLUMN),
            by_place=self.filled.format == 1,
        )
        statements: dict[str, Statements | None] = {}
        policies: dict[str, Policy] = {}
        proxies: dict[str, str] = {}
        with Faults() as faults:
            for name, each in (("Holdings", terms), ("Benchmark", plain)):
                with faults.noted():
                    statements[name] = self._statements(name, each)
            with faults.noted():
                proxies = positions.proxies_in(self.filled.sheets["Proxies"], "The Proxies sheet")
            with faults.noted():
                rows = self.filled.sheets["Portfolios"]
                policies = policies_in(rows, "The Portfolios sheet", plain.decimal)
            funds = positions.funds_in(self.filled.sheets["Funds"], "The Funds sheet", plain)
            for fund, path in named_files(self._text(form.FILES["Funds"]) or "").items():
                funds[fund] = positions.statement_in_file(self._found(path), plain, None)
        holdings, benchmark = statements.values()
        if holdings is None and benchmark is not None:
            raise InputError(
                "There is a benchmark, but the Holdings sheet is empty. Paste your portfolio there."
            )
        if holdings is None:
            return None
        stand_ins = StandIns(proxies, funds)
        return Roster.of(holdings, benchmark, policies, stand_ins, self._text(form.OPENED))

    def _statements(self, name: str, terms: Terms) -> Statements | None:
        place = self._place(name)
        if isinstance(place, str):
            return positions.statements_at(self._found(place), terms, None)
        return None if place is None else positions.statements_in(place, f"The {name} sheet", terms)

    def _place(self, name: str) -> str | Rows | None:
        """The file's name as typed, or the sheet's cells, if either is filled in."""
        typed, rows = self._text(form.FILES[name]), self.filled.sheets.get(name, [])
        if typed is not None and has_data(rows):
            raise InputError(
                f"Both the {name} sheet and the {name} file are filled in. Clear one of them."
            )
        return rows if has_data(rows) else typed

    def _table(self, name: str, place: str | Rows) -> Any:
        if name == "Assets":
            return (
                rows_in_file(self._found(place), self._spelling)
                if isinstance(place, str)
                else place
            )
        if name == "Descriptors":
            places = named_files(place) if isinstance(place, str) else _descriptor_blocks(place)
            return {
                key: self._export(each, f'"{key}" on the Descriptors sheet', "values").frame
                for key, each in places.items()
            }
        if name == "Caps" and not isinstance(place, str) and _is_undated(place):
            return place
        kind, choices = _KINDS.get(name, "values"), None
        if name == "Prices":
            kind = "returns" if self._holds_returns else kind
            choices = Choices.of(*map(self._setting, form.CHOICES))
        export = self._export(place, f"The {name} sheet", kind, choices)
        self.understood[name] = export.understood
        return export.frame

    def _export(
        self, place: str | Rows, name: str, kind: Kind, choices: Choices | None = None
    ) -> Export:
        if isinstance(place, str):
            return read_export(self._found(place), kind, self._spelling, choices, self.progress)
        return export_on_sheet(place, name, kind, self._spelling, choices)

    def _found(self, text: str) -> Path:
        path, folder = Path(text.strip().strip('"')).expanduser(), self.filled.folder
        if folder is None and not path.is_absolute():
            raise InputError(
                f'"{text}" is looked for beside the workbook, so save the workbook first.'
            )
        return (folder or Path()) / path

    def _setting(self, setting: Setting) -> Any:
        return self.filled.settings[setting.name]

    def _text(self, setting: Setting) -> str | None:
        value = self._setting(setting)
        return value if value is None or isinstance(value, str) else label_text(value)

    @property
    def _spelling(self) -> Spelling:
        return Spelling.of(self._setting(DATE_ORDER), self._setting(form.DECIMAL))

    @property
    def _holds_returns(self) -> bool:
        return label_key(self._setting(form.HOLDS)) == "returns"


def _is_undated(caps: Rows) -> bool:
    """Today's caps, one an asset."""
    is_pair = sum(not is_blank(cell) for cell in caps[0]) == 2
    return is_pair and not re.search("date|^$|none", label_key(caps[0][0]))


def _descriptor_blocks(rows: Rows) -> dict[str, Rows]:
    blocks: dict[str, list[Any]] = {}
    for number, row in enumerate(rows[1:], 2):
        if not all(map(is_blank, row)):
            if is_blank(row[0]):
                raise InputError(
                    f"The Descriptors sheet, row {number}: put the descriptor's name in column A."
                )
            blocks.setdefault(label_text(row[0]), [rows[0][1:]]).append(row[1:])
    return dict(blocks)
