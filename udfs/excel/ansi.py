"""Paths that survive xlwings' DLL, which passes commands and variables in the ANSI code page."""

import os
import sys
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from xlrisk.errors import InputError


def startable(interpreter: str) -> str:
    """A spelling of the path that the DLL can start: its short form, if letters would be lost."""
    if sys.platform != "win32" or _fits(interpreter):
        return interpreter
    import win32api

    short: str = win32api.GetShortPathName(interpreter)
    if not _fits(short):
        raise InputError(
            f"Excel cannot start {interpreter}: the path has letters outside this computer's code "
            "page, and its drive keeps no short names. Install xlrisk in a folder with a plain "
            "name, such as C:\\xlrisk."
        )
    return short


def mend_environment() -> None:
    """Give this process, which the DLL started, the letters that its variables lost on the way."""
    if sys.platform != "win32":
        return
    import win32api
    import win32con
    import win32profile
    import win32security

    access = win32con.TOKEN_QUERY | win32con.TOKEN_DUPLICATE
    try:
        user = win32security.OpenProcessToken(win32api.GetCurrentProcess(), access)
        stored = win32profile.CreateEnvironmentBlock(user, False)
    except win32api.error:
        stored = {}
    os.environ.update(mended(os.environ, stored))


def mended(received: Mapping[str, str], stored: Mapping[str, str]) -> dict[str, str]:
    """The variables to correct. `stored` is what Windows keeps for this user, in Unicode."""
    changes = {
        name.upper(): value
        for name, value in stored.items()
        if _is_garbling(received.get(name.upper(), ""), value)
    }
    # A script that starts Excel may choose a store, and then only the disk knows its spelling.
    if received.get("XLRISK_STORE") and "XLRISK_STORE" not in changes:
        changes["XLRISK_STORE"] = str(_as_on_disk(Path(received["XLRISK_STORE"])))
    return changes


def _fits(text: str) -> bool:
    try:
        text.encode("mbcs")
    except UnicodeEncodeError:
        return False
    return True


def _is_garbling(seen: str, true: str) -> bool:
    return len(seen) == len(true) and all(map(_may_become, true, seen))


def _may_become(letter: str, other: str) -> bool:
    """A code page turns what it lacks into "?", or a Latin letter into a lookalike."""
    if letter.isascii():
        return letter.lower() == other.lower()
    return other == "?" or not other.isascii() or unicodedata.name(letter, "").startswith("LATIN")


def _as_on_disk(path: Path) -> Path:
    if path == path.parent or os.path.exists(path):  # noqa: PTH110  (Path's may raise on "?")
        return path
    parent = _as_on_disk(path.parent)
    try:
        alike = [entry for entry in parent.iterdir() if _is_garbling(path.name, entry.name)]
    except OSError:
        alike = []
    return alike[0] if len(alike) == 1 else parent / path.name
