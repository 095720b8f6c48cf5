"""The commands that set up Excel and LibreOffice."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from xlrisk._version import __version__
from xlrisk.cli import terminal
from xlrisk.errors import InputError
from xlrisk.saving import refuse_existing, save
from xlrisk.udfs.calc import builder as calc_builder
from xlrisk.udfs.calc import installer as calc
from xlrisk.udfs.checkup import Finding
from xlrisk.udfs.excel import builder as excel_builder
from xlrisk.udfs.excel import installer as excel

_NO_HOST = (
    "Found neither Excel for Windows nor LibreOffice. Without them, the commands "
    '"xlrisk template" and "xlrisk rebuild" still write workbooks.'
)
_MARKS = {
    "ok": ("ok       ", "green"),
    "note": ("note     ", "yellow"),
    "problem": ("PROBLEM  ", "red"),
}


def install(
    to: Annotated[
        Path | None,
        typer.Option(
            help="Only write the add-in and the extension into this folder.", show_default=False
        ),
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=1, help="Seconds that Calc waits for one formula.")
    ] = calc_builder.DEFAULT_TIMEOUT,
    force: terminal.Force = False,
) -> None:
    """Add xlrisk's functions and buttons to Excel and LibreOffice Calc."""
    if to is not None:
        files = {
            to / excel.FILE_NAME: excel_builder.build_addin(),
            to / calc.FILE_NAME: calc_builder.build_extension(timeout),
        }
        for path in () if force else files:
            refuse_existing(path)
        for path, content in files.items():
            save(path, content, overwrite=True)
            terminal.say(f"Wrote {path}")
        return
    startup, unopkg = excel.find_startup_folder(), calc.find_unopkg()
    if sys.platform == "darwin":
        terminal.say(excel.ON_A_MAC)
    elif not (startup or unopkg):
        raise InputError(_NO_HOST)
    if startup:
        terminal.say(excel.install(startup))
    if unopkg:
        with terminal.progress() as progress:
            progress("Adding the extension to LibreOffice")
            outcome = calc.install(unopkg, timeout)
        terminal.say(outcome)


def uninstall() -> None:
    """Remove the add-in and the extension. Your workbooks and models stay."""
    startup, unopkg = excel.find_startup_folder(), calc.find_unopkg()
    removed = [
        excel.uninstall(startup) if startup else None,
        calc.uninstall(unopkg) if unopkg else None,
    ]
    terminal.say("\n".join(filter(None, removed)) or "Nothing was installed.")


def doctor() -> None:
    """Say what is wrong with this set-up, and how to mend it."""
    findings = [Finding("ok", f"xlrisk {__version__} runs in {sys.executable}.")]
    startup, unopkg = excel.find_startup_folder(), calc.find_unopkg()
    if startup:
        findings += excel.examine(startup)
    if unopkg:
        findings += calc.examine(unopkg)
    if sys.platform == "darwin":
        findings.append(Finding("note", excel.ON_A_MAC))
    elif not (startup or unopkg):
        findings.append(Finding("problem", _NO_HOST))
    for finding in findings:
        terminal.say(finding.text, *_MARKS[finding.state])
    if any(finding.state == "problem" for finding in findings):
        raise typer.Exit(1)
    terminal.say(
        'To test inside the spreadsheet, open the workbook that "xlrisk template tour" writes.'
    )
