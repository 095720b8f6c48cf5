"""Network places that a workbook names. Merely looking at one may send it the user's sign-in, so
everything here goes by the text of a path."""

import posixpath
import re
from collections.abc import Iterable
from pathlib import Path

import platformdirs

from xlrisk.saving import save

_DEVICE = re.compile(r"/(?:/[?.]|\?\?)/")  # Windows' \\?\, \\.\ and \??\
_AUTOMOUNTED = re.compile(r"/(?:net|afs|smb|network/servers)/[^/]+")


def place_of(path: str) -> str | None:
    """The server and share of a path, in one spelling; None for a path on this computer."""
    text = path.strip().strip('"').replace("\\", "/").lower()
    if device := _DEVICE.match(text):
        inner = posixpath.normpath(text[device.end() :])
        if re.match("[a-z]:", inner):
            return None
        if not inner.startswith("unc/"):
            return "\\\\?\\" + inner.replace("/", "\\")  # any other device may lead anywhere
        text = f"//{inner.removeprefix('unc/')}"
    if text.startswith("//"):
        return "\\\\" + "\\".join(" ".join(part.split()) for part in re.findall("[^/]+", text)[:2])
    mounted = _AUTOMOUNTED.match(posixpath.normpath(text))
    return mounted[0] if mounted else None


def unapproved(paths: Iterable[str], folder: Path | None) -> list[str]:
    """The paths that need the user's leave. The workbook's own share is open already."""
    remote = [path for path in dict.fromkeys(paths) if place_of(path)]
    known = {place_of(str(folder)), *_approved()} if remote else set()
    return [path for path in remote if place_of(path) not in known]


def approve(paths: Iterable[str]) -> None:
    places = {*_approved(), *filter(None, map(place_of, paths))}
    save(approvals_file(), "".join(f"{place}\n" for place in sorted(places)).encode(), True)


def approvals_file() -> Path:
    return platformdirs.user_config_path("xlrisk-models", appauthor=False) / "network-places.txt"


def _approved() -> list[str]:
    file = approvals_file()
    return file.read_text(encoding="utf-8", errors="replace").split("\n") if file.is_file() else []
