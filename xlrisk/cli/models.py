"""The commands that build models and look after the store."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from xlrisk.analysis.three_tables import LINK, as_tables, in_long_form
from xlrisk.cli import terminal
from xlrisk.cli.data import Reading, Recipe, with_options
from xlrisk.cli.terminal import option
from xlrisk.errors import InputError, collect_warnings, counted
from xlrisk.functions import building
from xlrisk.functions.imported import model_of
from xlrisk.functions.risk_model import RiskModel, fetch
from xlrisk.inputs.cells.dates import read_date
from xlrisk.inputs.cells.scalars import read_choice
from xlrisk.inputs.files.exports import rows_in_file
from xlrisk.inputs.files.options import UNITS, Spelling
from xlrisk.inputs.model_tables import read_model_tables
from xlrisk.results import day_text
from xlrisk.saving import refuse_existing, save
from xlrisk.storage import file, handles, store

_VENDOR = "A vendor's tables"


@with_options(reading=Reading, recipe=Recipe)
def build(
    prices: Annotated[
        Path, typer.Argument(help="A vendor's file of prices, or a folder or zip of them.")
    ],
    reading: Reading,
    recipe: Recipe,
    output: Annotated[
        Path | None, option("Also write the model to this file.", "--output", "-o")
    ] = None,
    force: terminal.Force = False,
) -> None:
    """Build a factor risk model from files, put it in the store, and print its handle."""
    if output is not None and not force:
        refuse_existing(output)
    given = recipe.given_settings()
    with terminal.progress() as progress:
        market, understood = recipe.market(prices, reading, progress)
        model = building.finish_for_store(
            building.prepare_on(market, given, progress), recipe.name, progress
        )
    model.publish()
    if output is not None:
        model.save(output, force)
    terminal.list_read(understood)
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
    tables: Annotated[
        Path | None,
        option("A folder for its exposures, factor covariance and specific risk, as CSV files."),
    ] = None,
    long: Annotated[bool, option("With --tables: one number a row.", "--long")] = False,
    force: terminal.Force = False,
) -> None:
    """Write a model to a file to send with its workbook, or as three tables for another system."""
    if (tables is None and long) or (tables is not None and output is not None):
        raise InputError("Give either a file to write, or --tables FOLDER with or without --long.")
    if tables is not None:
        _export_tables(building.load_model(handle), tables, long, force)
        return
    model = fetch(handles.parse(handle).stem)
    path = output or Path(model.handle + file.SUFFIX)
    model.save(path, force)
    terminal.say(f"Wrote {path}")


def _export_tables(model: RiskModel, folder: Path, long: bool, force: bool) -> None:
    tables = as_tables(model)
    paths = {name: folder / f"{name.replace(' ', '_')}.csv" for name in tables}
    for path in () if force else paths.values():
        refuse_existing(path)
    for name, table in (in_long_form(tables) if long else tables).items():
        save(paths[name], table.to_csv().encode("utf-8-sig"), force)
        terminal.say(f"Wrote {paths[name]}")
    terminal.say(f"{_describe(model)} The tables are in annual decimals.")
    if added := len(tables["factor covariance"]) - len(model.factor_groups):
        terminal.say(f'The links between assets are {counted(added, "more factor")}, "{LINK}...".')


@models.command("import")
def import_model(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            help="A file or a folder from export; or a vendor's exposures, factor covariance and "
            "specific risk, in that order.",
            show_default=False,
        ),
    ] = None,
    exposures: Annotated[Path | None, option("Wide or long.", panel=_VENDOR)] = None,
    factor_covariance: Annotated[
        Path | None, option("Annual, wide or long.", panel=_VENDOR)
    ] = None,
    specific_risk: Annotated[Path | None, option("Annual volatilities.", panel=_VENDOR)] = None,
    name: Annotated[str, option("The first part of the handle.", panel=_VENDOR)] = "Imported",
    as_of: Annotated[str | None, option("Their date, if they hold none.", panel=_VENDOR)] = None,
    unit: Annotated[
        str | None, option('"decimal" or "percent", if it is in doubt.', panel=_VENDOR)
    ] = None,
    decimal: Annotated[
        str | None, option('"." or ",", for numbers such as 1,234.', panel=_VENDOR)
    ] = None,
    encoding: Annotated[str | None, option("If it is guessed wrongly.", panel=_VENDOR)] = None,
) -> None:
    """Add a model to the store: a model file, or a vendor's three tables."""
    named = [path for path in (exposures, factor_covariance, specific_risk) if path is not None]
    given = paths or named
    if (paths and named) or len(given) not in ((1, 3) if paths else (3,)):
        raise InputError(
            "Give one model file or folder; or all three of --exposures, --factor-covariance and "
            "--specific-risk."
        )
    if len(given) == 1 and not given[0].is_dir():
        terminal.say(store.publish(file.read(given[0])), "Handle: ")
        return
    spelling = Spelling.of(None, decimal, encoding)
    rows = [rows_in_file(path, spelling) for path in (given if given[1:] else _tables_in(given[0]))]
    with collect_warnings() as checks:
        chosen = None if unit is None else read_choice(unit, "--unit", UNITS)
        tables = read_model_tables(rows[0], rows[1], rows[2], chosen, spelling.decimal)
    if as_of is not None:
        tables = replace(tables, as_of=read_date(as_of, "--as-of"))
    model = model_of(tables, name)
    model.publish()
    terminal.say(_describe(model))
    terminal.list_checks(checks)
    terminal.say(model.handle, "Handle: ")


def _tables_in(folder: Path) -> list[Path]:
    found = []
    for word in ("expos", "cov", "spec"):
        matches = [path for path in sorted(folder.iterdir()) if word in path.name.lower()]
        if len(matches) != 1:
            raise InputError(
                f'{folder} has {counted(len(matches), "file")} with "{word}" in the name. Name the '
                "three with --exposures, --factor-covariance and --specific-risk."
            )
        found += matches
    return found


@models.command()
def prune(
    keep: Annotated[int, typer.Option(min=1, help="The newest builds to keep of each name.")] = 3,
    days: Annotated[int, typer.Option(min=0, help="Also keep those younger than this.")] = 30,
    yes: Annotated[bool, option("Delete them. Without it, they are only listed.", "--yes")] = False,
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
    reset: Annotated[bool, option("Go back to the usual folder.", "--reset")] = False,
) -> None:
    """Show or change the store's folder. Models are not moved."""
    if path is not None or reset:
        store.move_to(None if reset else path)
    terminal.say(str(store.folder()))


def _describe(model: RiskModel) -> str:
    article = "An" if model.kind == "imported" else "A"
    return (
        f"{article} {model.kind} model of {counted(len(model.assets), 'asset')} and "
        f"{counted(len(model.factor_groups), 'factor')}, as of {day_text(model.as_of)}."
    )
