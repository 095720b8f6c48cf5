"""The commands that build models and look after the store."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

import typer

from xlrisk.cli import terminal
from xlrisk.errors import InputError, counted
from xlrisk.functions.building import build_model
from xlrisk.functions.risk_model import RiskModel, fetch
from xlrisk.inputs.market.settings import read_settings
from xlrisk.inputs.numbers import parse_number
from xlrisk.inputs.tables import Spelling, rows_in_file, table_in_file
from xlrisk.results import day_text
from xlrisk.saving import refuse_existing
from xlrisk.storage import file, handles, store
from xlrisk.templates.model.form import descriptor_files


def _option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


def build(
    prices: Annotated[Path, typer.Argument(help="Dates and one column an asset, as CSV or xlsx.")],
    name: Annotated[str, typer.Option(help="The first part of the handle.")] = "Model",
    returns: Annotated[bool, _option("The file holds returns, not prices.", "--returns")] = False,
    assets: Annotated[
        Path | None, _option("Each asset's industry, country, currency and so on.")
    ] = None,
    market_caps: Annotated[Path | None, _option("Dated market caps.")] = None,
    descriptor: Annotated[list[str] | None, _option("A style of your own, as NAME=FILE.")] = None,
    volumes: Annotated[Path | None, _option("The value traded, for the liquidity style.")] = None,
    macro: Annotated[Path | None, _option("Changes in macroeconomic series.")] = None,
    risk_free: Annotated[str | None, _option("An annual decimal, or a file of dated ones.")] = None,
    exchange_rates: Annotated[Path | None, _option("Dates and one column a currency.")] = None,
    interest_rates: Annotated[
        Path | None, _option("Annual decimals, one column a currency.")
    ] = None,
    base_currency: Annotated[str, typer.Option(help="The base of the exchange rates.")] = "USD",
    quoted: Annotated[str, typer.Option(help='"per base" or "in base".')] = "per base",
    kind: Annotated[str | None, _option("statistical, fundamental or hybrid.")] = None,
    preset: Annotated[
        str, typer.Option(help="Or japan-short, japan-long, japan-no-lags.")
    ] = "default",
    settings: Annotated[
        list[str] | None, _option("A setting as NAME=VALUE, such as lags=10.", "--set")
    ] = None,
    output: Annotated[
        Path | None, _option("Also write the model to this file.", "--output", "-o")
    ] = None,
    date_order: terminal.DateOrder = None,
    decimal: terminal.Decimal = None,
    encoding: terminal.Encoding = None,
    force: terminal.Force = False,
) -> None:
    """Build a factor risk model from files, put it in the store, and print its handle."""
    if output is not None and not force:
        refuse_existing(output)
    given: dict[str, Any] = {"kind": kind, "preset": preset}
    for pair in settings or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(
                f'--set takes NAME=VALUE, such as variance_half_life=60, not "{pair}".'
            )
        given[key.strip().lower().replace("-", "_")] = value
    read_settings(given, 252)
    spelling = Spelling.of(date_order, decimal, encoding)
    with terminal.progress() as progress:

        def table(path: Path | str | None) -> Any:
            if path is None:
                return None
            progress(f"Reading {Path(path).name}")
            return table_in_file(path, spelling)

        named = descriptor_files(";".join(descriptor or ()))
        model = build_model(
            **{"returns" if returns else "prices": table(prices)},
            assets=None if assets is None else rows_in_file(assets, spelling)[1].rows,
            market_caps=table(market_caps),
            descriptors={key: table(path) for key, path in named.items()},
            volumes=table(volumes),
            macro=table(macro),
            risk_free=table(risk_free)
            if (rate := parse_number(risk_free or "", ".")) is None
            else rate,
            exchange_rates=table(exchange_rates),
            interest_rates=table(interest_rates),
            base_currency=base_currency,
            quoted=quoted,
            name=name,
            progress=progress,
            **given,
        )
    model.publish()
    if output is not None:
        model.save(output, force)
    terminal.say(_describe(model))
    terminal.say(model.handle, "Handle: ")


models = typer.Typer(help="List, export, import and prune the stored models.")


@models.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_models()


@models.command("list")
def list_models() -> None:
    """List the stored models, newest first."""
    paths = store.files()
    terminal.say(f"{counted(len(paths), 'model')} in {store.folder()}")
    for path in paths:
        try:
            day = dt.date.fromtimestamp(path.stat().st_mtime)
            terminal.say(f"{_describe(fetch(path.stem))} Stored {day}.", f"{path.stem}  ")
        except InputError as error:
            terminal.say(str(error), f"{path.stem}  ", "red")


@models.command()
def export(
    handle: Annotated[str, typer.Argument(help='Such as "US Equity@3f9a1c07".')],
    output: Annotated[
        Path | None, typer.Argument(help="The file to write.", show_default=False)
    ] = None,
    force: terminal.Force = False,
) -> None:
    """Write a model to a file, to send with its workbook."""
    model = fetch(handles.parse(handle).stem)
    path = output or Path(model.handle + file.SUFFIX)
    model.save(path, force)
    terminal.say(f"Wrote {path}")


@models.command("import")
def import_model(path: Annotated[Path, typer.Argument(help="A file from export.")]) -> None:
    """Add a model file to the store."""
    terminal.say(store.publish(file.read(path)), "Handle: ")


@models.command()
def prune(
    keep: Annotated[int, typer.Option(min=1, help="The newest builds to keep of each name.")] = 3,
    days: Annotated[int, typer.Option(min=0, help="Also keep those younger than this.")] = 30,
    yes: Annotated[
        bool, _option("Delete them. Without it, they are only listed.", "--yes")
    ] = False,
) -> None:
    """Delete old builds. A workbook that names one needs a Rebuild, so give each its own name."""
    oldest, seen = (dt.datetime.now() - dt.timedelta(days=days)).timestamp(), list[str]()
    old = []
    for path in store.files():
        seen.append(path.stem.rpartition("@")[0])
        if seen.count(seen[-1]) > keep and path.stat().st_mtime <= oldest:
            old.append(path)
    for path in old:
        if yes:
            path.unlink(missing_ok=True)
        terminal.say(path.stem)
    what = counted(len(old), "model")
    terminal.say(f"Deleted {what}." if yes else f"With --yes, this would delete {what}.")


@models.command("folder")
def choose_folder(
    path: Annotated[
        Path | None, typer.Argument(help="Such as a team folder.", show_default=False)
    ] = None,
    reset: Annotated[bool, _option("Go back to the usual folder.", "--reset")] = False,
) -> None:
    """Show or change the store's folder. Models are not moved."""
    if path is not None or reset:
        store.move_to(None if reset else path)
    terminal.say(str(store.folder()))


def _describe(model: RiskModel) -> str:
    return (
        f"A {model.kind} model of {counted(len(model.assets), 'asset')} and "
        f"{counted(len(model.factor_groups), 'factor')}, as of {day_text(model.as_of)}."
    )
