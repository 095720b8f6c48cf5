"""The commands that build models and look after the store."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from xlrisk.cli import terminal
from xlrisk.cli.data import Reading, Recipe, with_options
from xlrisk.cli.terminal import option
from xlrisk.errors import InputError, counted
from xlrisk.functions import building
from xlrisk.functions.risk_model import RiskModel, fetch
from xlrisk.results import day_text
from xlrisk.saving import refuse_existing
from xlrisk.storage import file, handles, store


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
        model = building.finish(building.prepare_on(market, given, progress), recipe.name, progress)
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
    return (
        f"A {model.kind} model of {counted(len(model.assets), 'asset')} and "
        f"{counted(len(model.factor_groups), 'factor')}, as of {day_text(model.as_of)}."
    )
