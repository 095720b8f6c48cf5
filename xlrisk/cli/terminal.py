"""What the commands print, and the options that several of them take."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

Force = Annotated[bool, typer.Option("--force", help="Replace a file that exists.")]
DateOrder = Annotated[
    str | None,
    typer.Option(help='"dmy" or "mdy", for dates such as 01/02/2024.', show_default=False),
]
Decimal = Annotated[
    str | None, typer.Option(help='"." or ",", for numbers such as 1,234.', show_default=False)
]
Encoding = Annotated[
    str | None,
    typer.Option(help="For a file that is not Unicode, such as cp1250.", show_default=False),
]


def say(text: str, label: str = "", colour: str = "", error: bool = False) -> None:
    line = Text.assemble((label, f"bold {colour}"), text)
    Console(stderr=error, highlight=False).print(line, soft_wrap=True)


def complain(text: str) -> None:
    say(text, "Error: ", "red", error=True)


def list_checks(checks: Iterable[str]) -> None:
    for check in checks:
        say(check, "Check: ", "yellow")


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    with Console(stderr=True).status("Working") as status:
        yield lambda text: status.update(Text(text))
