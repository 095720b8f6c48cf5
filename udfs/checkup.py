"""One line of what `xlrisk doctor` reports, and the checks that both hosts need."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from xlrisk._version import __version__
from xlrisk.sheet.hosting import catalogue_digest

REINSTALL = 'Close the program and run "xlrisk install".'


@dataclass(frozen=True)
class Finding:
    state: Literal["ok", "note", "problem"]
    text: str


def check_build(what: str, built: Mapping[str, str], interpreter: str) -> Finding:
    """Whether an installed add-in belongs to this Python and this xlrisk."""
    if not Path(interpreter).exists():
        return Finding("problem", f"{what} uses {interpreter}, which is gone. {REINSTALL}")
    if Path(interpreter).parent != Path(sys.executable).parent:
        return Finding(
            "problem", f"{what} uses another Python, {interpreter}. To use this one: {REINSTALL}"
        )
    if (built["version"], built["catalogue"]) != (__version__, catalogue_digest()):
        return Finding(
            "problem",
            f"{what} was built by xlrisk {built['version']} and is out of date. {REINSTALL}",
        )
    return Finding("ok", f"{what} is installed and up to date.")
