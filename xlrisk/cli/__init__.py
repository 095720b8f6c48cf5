"""The `xlrisk` command."""

import io
import os
import sys
from typing import Annotated

import typer

from xlrisk._version import __version__
from xlrisk.cli import hosts, models, report, terminal, workbooks
from xlrisk.errors import collect_warnings
from xlrisk.sheet.hosting import message_for

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    workbooks.demo,
    hosts.install,
    hosts.uninstall,
    hosts.doctor,
    workbooks.template,
    workbooks.rebuild,
    models.build,
    report.report,
    workbooks.validate,
):
    app.command()(command)
app.add_typer(models.models, name="models")


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"xlrisk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Portfolio risk models inside the spreadsheet."""


def main() -> None:
    """Failure is a plain message and a non-zero exit. XLRISK_TRACEBACK=1 shows the traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write to a file or a pipe in its code page, and so spoil a handle.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    with collect_warnings() as warnings:
        try:
            app(prog_name="xlrisk")
        except Exception as error:
            if os.environ.get("XLRISK_TRACEBACK"):
                raise
            terminal.complain(message_for(error))
            sys.exit(1)
        finally:
            terminal.list_checks(warnings)
