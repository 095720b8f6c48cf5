"""The options that name a model's data and say how to read it, which several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar

from xlrisk.cli import terminal
from xlrisk.cli.terminal import option
from xlrisk.errors import Faults, InputError
from xlrisk.inputs.cells.numbers import parse_number
from xlrisk.inputs.files.exports import Kind, named_files, read_export, rows_in_file
from xlrisk.inputs.files.options import Choices, Spelling
from xlrisk.inputs.market.reading import read_market
from xlrisk.inputs.market.settings import read_settings
from xlrisk.inputs.market.sources import Sources
from xlrisk.model.market import Market
from xlrisk.storage.handles import check_name

Command = TypeVar("Command", bound=Callable[..., None])
_READING, _DATA, _METHOD = "Reading files", "More data", "The model"


@dataclass(frozen=True)
class Reading:
    returns: Annotated[
        bool, option("The file holds returns, not prices.", "--returns", panel=_READING)
    ] = False
    column: Annotated[
        str | None,
        option('The field to read, such as "Close"; else the adjusted close.', panel=_READING),
    ] = None
    names: Annotated[
        str | None, option("In a long file, the heading of the assets' names.", panel=_READING)
    ] = None
    unit: Annotated[str | None, option('Of returns: "percent" or "decimal".', panel=_READING)] = (
        None
    )
    time_zone: Annotated[
        str | None,
        option("In which a time stamp's day is taken, such as Asia/Tokyo or UTC.", panel=_READING),
    ] = None
    date_order: Annotated[
        str | None, option('"dmy" or "mdy", for dates such as 01/02/2024.', panel=_READING)
    ] = None
    decimal: Annotated[
        str | None, option('"." or ",", for numbers such as 1,234.', panel=_READING)
    ] = None
    encoding: Annotated[
        str | None, option("If it is guessed wrongly, such as cp1250.", panel=_READING)
    ] = None

    @property
    def spelling(self) -> Spelling:
        return Spelling.of(self.date_order, self.decimal, self.encoding)

    @property
    def choices(self) -> Choices:
        return Choices.of(self.column, self.names, self.unit, self.time_zone)


@dataclass(frozen=True)
class Recipe:
    assets: Annotated[
        Path | None,
        option("Each asset's industry, country, currency, ISIN and so on.", panel=_DATA),
    ] = None
    market_caps: Annotated[Path | None, option("Dated market caps.", panel=_DATA)] = None
    descriptor: Annotated[
        list[str] | None, option("A style of your own, as NAME=FILE.", panel=_DATA)
    ] = None
    volumes: Annotated[
        Path | None, option("The value traded, for the liquidity style.", panel=_DATA)
    ] = None
    macro: Annotated[Path | None, option("Changes in macroeconomic series.", panel=_DATA)] = None
    risk_free: Annotated[
        str | None, option("An annual decimal, or a file of dated ones.", panel=_DATA)
    ] = None
    exchange_rates: Annotated[
        Path | None, option("Dates and one column a currency.", panel=_DATA)
    ] = None
    interest_rates: Annotated[
        Path | None, option("Annual decimals, one column a currency.", panel=_DATA)
    ] = None
    base_currency: Annotated[
        str, option("The base of the exchange rates.", panel=_DATA, shown=True)
    ] = "USD"
    quoted: Annotated[str, option('"per base" or "in base".', panel=_DATA, shown=True)] = "per base"
    name: Annotated[
        str, option("The first part of the model's handle.", panel=_METHOD, shown=True)
    ] = "Model"
    kind: Annotated[str | None, option("statistical, fundamental or hybrid.", panel=_METHOD)] = None
    preset: Annotated[
        str, option("Or japan-short, japan-long, japan-no-lags.", panel=_METHOD, shown=True)
    ] = "default"
    settings: Annotated[
        list[str] | None,
        option("A setting as NAME=VALUE, such as lags=10.", "--set", panel=_METHOD),
    ] = None

    def given_settings(self) -> dict[str, Any]:
        """Checked, with the name, so that a slip is refused before any long work."""
        check_name(self.name)
        pairs = terminal.pairs(self.settings, "--set", "variance_half_life=60")
        given = {"kind": self.kind, "preset": self.preset} | {
            key.lower().replace("-", "_"): value for key, value in pairs.items()
        }
        read_settings(given, 252)
        return given

    def market(
        self, prices: Path, reading: Reading, progress: Callable[[str], None]
    ) -> tuple[Market, dict[str, str]]:
        """With a line on what was understood of each file."""
        understood: dict[str, str] = {}
        with Faults() as faults:

            def table(
                path: Path | str | None, kind: Kind = "values", choices: Choices | None = None
            ) -> Any:
                with faults.noted():
                    if path is not None:
                        progress(f"Reading {Path(path).name}")
                        export = read_export(path, kind, reading.spelling, choices, progress)
                        understood[Path(path).name or str(path)] = export.understood
                        return export.frame
                return None

            main: Kind = "returns" if reading.returns else "prices"
            rate = parse_number(self.risk_free or "", ".")
            tables = {
                main: table(prices, main, reading.choices),
                "market_caps": table(self.market_caps, "market caps"),
                "descriptors": {
                    key: table(path)
                    for key, path in named_files(";".join(self.descriptor or ())).items()
                },
                "volumes": table(self.volumes, "volumes"),
                "macro": table(self.macro),
                "risk_free": table(self.risk_free) if rate is None else rate,
                "exchange_rates": table(self.exchange_rates, "rates"),
                "interest_rates": table(self.interest_rates),
            }
            assets = self.assets and rows_in_file(self.assets, reading.spelling)
        progress("Checking the data")
        sources = Sources(
            **tables, assets=assets, base_currency=self.base_currency, quoted=self.quoted
        )
        return read_market(sources), understood

    def refuse_with_a_model(self) -> None:
        for flag in flags_given(self):
            raise InputError(
                f"{flag} is for building a model, and --model names one that is built."
            )


def flags_given(*groups: Any) -> list[str]:
    """Those options of the groups that are not at their defaults."""
    return [
        f"--{'set' if field.name == 'settings' else field.name.replace('_', '-')}"
        for group in groups
        for field in fields(group)
        if getattr(group, field.name) != field.default
    ]


def with_options(**groups: type) -> Callable[[Command], Command]:
    """Each field of a group becomes an option of the command, which receives the group whole."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            made = {
                name: group(**{f.name: given.pop(f.name) for f in fields(group)})
                for name, group in groups.items()
            }
            command(**given, **made)

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        shared = [
            p for group in groups.values() for p in inspect.signature(group).parameters.values()
        ]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared)]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run  # type: ignore[return-value]

    return decorate
