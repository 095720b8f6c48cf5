"""Adds the extension to LibreOffice, removes it, and says what is wrong with it."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from xlrisk.udfs.calc import builder
from xlrisk.udfs.calc.extension.link import Link, LinkError
from xlrisk.udfs.checkup import REINSTALL, Finding, check_build

from xlrisk.errors import InputError

FILE_NAME = "xlrisk.oxt"
_NOT_FROM_HERE = (
    "A virtual environment is active in this terminal. Start LibreOffice from the desktop or after "
    '"deactivate": it would take that Python for its own, and fail to open spreadsheets.'
)


def find_unopkg() -> Path | None:
    """LibreOffice's extension manager."""
    programs = [shutil.which(name) for name in ("soffice", "libreoffice", "unopkg")]
    folders = [Path(program).resolve().parent for program in programs if program]
    folders += [
        Path(os.environ[root]) / "LibreOffice" / "program"
        for root in ("PROGRAMFILES", "PROGRAMFILES(X86)")
        if root in os.environ
    ]
    folders.append(Path("/Applications/LibreOffice.app/Contents/MacOS"))
    name = "unopkg.com" if os.name == "nt" else "unopkg"
    return next((folder / name for folder in folders if (folder / name).exists()), None)


def install(unopkg: Path, timeout: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        extension = Path(folder) / FILE_NAME
        extension.write_bytes(builder.build_extension(timeout))
        _succeed(_run(unopkg, "add", "--force", str(extension)), "install")
    done = "Installed the LibreOffice extension. Start or restart LibreOffice to use it."
    return f"{done}\n{_NOT_FROM_HERE}" if _in_active_environment() else done


def uninstall(unopkg: Path) -> str | None:
    if _run(unopkg, "list", builder.IDENTIFIER).returncode:
        return None
    _succeed(_run(unopkg, "remove", builder.IDENTIFIER), "remove")
    return "Removed the LibreOffice extension."


def examine(unopkg: Path) -> list[Finding]:
    findings = [Finding("ok", f"LibreOffice is in {unopkg.parent}.")]
    nearby = (unopkg.resolve().parent, unopkg.resolve().parents[1] / "Resources")
    if not any((folder / "pythonloader.py").exists() for folder in nearby):
        missing = (
            "LibreOffice cannot run Python extensions. Install its Python support (python3-uno)."
        )
        findings.append(Finding("problem", missing))
    if _in_active_environment():
        findings.append(Finding("note", _NOT_FROM_HERE))
    listing = _run(unopkg, "list", builder.IDENTIFIER)
    if listing.returncode:
        if "lock file" in listing.stdout + listing.stderr:
            return [*findings, Finding("problem", _trouble(listing, "check"))]
        return [*findings, Finding("problem", f"The Calc extension is not installed. {REINSTALL}")]
    if "is registered: no" in listing.stdout:
        return [*findings, Finding("problem", f"The Calc extension is disabled. {REINSTALL}")]
    built = _installed_settings(listing.stdout)
    if built is not None:
        findings.append(check_build("The Calc extension", built, built["worker"][0]))
    return [*findings, _try_worker(built["worker"] if built else builder.worker_command())]


def _in_active_environment() -> bool:
    """A Linux distribution's LibreOffice finds its Python's library through the PATH."""
    python = shutil.which("python3")
    is_virtual = python is not None and (Path(python).parents[1] / "pyvenv.cfg").exists()
    return is_virtual and sys.platform == "linux"


def _installed_settings(listing: str) -> dict[str, Any] | None:
    match = re.search(rf"{builder.DESCRIPTION} (\{{.*\}})", listing)
    return json.loads(match.group(1)) if match else None


def _try_worker(command: list[str]) -> Finding:
    link = Link(command, 60)
    request = {"do": "call", "name": "PORTFOLIO_RISK", "arguments": [2, 0.04]}
    try:
        reply = link.ask(request)
    except LinkError:
        reply = {"error": f"{' '.join(command)} does not start"}
    finally:
        link.stop()
    if reply.get("rows") == [[0.4]]:
        return Finding("ok", "The extension's Python answers a test formula correctly.")
    return Finding("problem", f"The extension's Python fails: {reply.get('error')}. {REINSTALL}")


def _run(unopkg: Path, command: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    # unopkg refuses to install for root alone.
    shared = ["--shared"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    try:
        return subprocess.run(
            [str(unopkg), command, *shared, *arguments],
            capture_output=True,
            text=True,
            errors="replace",
            stdin=subprocess.DEVNULL,
            timeout=180,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"LibreOffice's {unopkg} did not run: {error}") from None


def _succeed(result: subprocess.CompletedProcess[str], action: str) -> None:
    if result.returncode:
        raise InputError(_trouble(result, action))


def _trouble(result: subprocess.CompletedProcess[str], action: str) -> str:
    said = " ".join((result.stderr + result.stdout).split())
    return f"LibreOffice could not {action} the extension. Close it and try again. It said: {said}"
