"""What the commands print, and the options that several of them take."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

from xlrisk.errors import InputError

Force = Annotated[bool, typer.Option("--force", help="Replace a file that exists.")]


def option(text: str, *names: str, panel: str | None = None, shown: bool = False) -> Any:
    return typer.Option(*names, help=text, show_default=shown, rich_help_panel=panel)


def pairs(texts: Iterable[str] | None, flag: str, example: str) -> dict[str, str]:
    found = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f'{flag} takes NAME=VALUE, such as {example}, not "{text}".')
        found[key.strip()] = value.strip()
    return found


def say(text: str, label: str = "", colour: str = "", error: bool = False) -> None:
    line = Text.assemble((label, f"bold {colour}"), text)
    Console(stderr=error, highlight=False).print(line, soft_wrap=True)


def complain(text: str) -> None:
    say(text, "Error: ", "red", error=True)


def list_read(understood: Mapping[str, str]) -> None:
    for name, line in understood.items():
        say(f"{line}.", f"{name}: ")


def list_checks(checks: Iterable[str]) -> None:
    for check in checks:
        say(check, "Check: ", "yellow")


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    with Console(stderr=True).status("Working") as status:
        yield lambda text: status.update(Text(text))
