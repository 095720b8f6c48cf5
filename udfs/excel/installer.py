"""Puts the add-in into Excel's start-up folder, removes it, and says what is wrong with it.

Excel opens everything in that folder and trusts it, so no setting has to change.
"""

import json
import os
import sys
import tempfile
import zipfile
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

from xlrisk.udfs.checkup import REINSTALL, Finding, check_build
from xlrisk.udfs.excel import builder

from xlrisk.errors import InputError
from xlrisk.saving import save

FILE_NAME = "xlrisk.xlam"
ON_A_MAC = (
    "Excel for Mac cannot run Python formulas, but the Rebuild button works through xlwings: run "
    f'"xlwings addin install", and set Interpreter on its ribbon to {sys.executable}.'
)


def find_startup_folder() -> Path | None:
    """None unless this is Windows with Excel."""
    if sys.platform != "win32":
        return None
    import winreg

    try:
        winreg.OpenKey(winreg.HKEY_CLASSES_ROOT, "Excel.Application").Close()
    except OSError:
        return None
    return Path(os.environ["APPDATA"]) / "Microsoft" / "Excel" / "XLSTART"


def install(folder: Path) -> str:
    path = folder / FILE_NAME
    if path.exists():
        _refuse_while_open(path)
        if _read_build(path) is None:
            raise InputError(
                f"{path} exists, and xlrisk did not build it. Move or delete it first."
            )
    if _is_redirected(folder):
        raise InputError(_from_the_store(folder))
    save(path, builder.build_addin(), overwrite=True)
    return f"Installed the Excel add-in as {path}. Start or restart Excel to use it."


def uninstall(folder: Path) -> str | None:
    path = folder / FILE_NAME
    if not path.exists() or _read_build(path) is None:
        return None
    try:
        path.unlink()
    except OSError as error:
        raise InputError(
            f"{path} cannot be removed: {error.strerror}. Close Excel first."
        ) from None
    return f"Removed the Excel add-in, {path}."


def examine(folder: Path) -> list[Finding]:
    path = folder / FILE_NAME
    if not path.exists():
        return [Finding("problem", f"The Excel add-in is not installed. {REINSTALL}")]
    if _is_private_copy(path):
        return [Finding("problem", _from_the_store(folder))]
    built = _read_build(path)
    if built is None:
        return [Finding("problem", f"{path} is damaged or is not ours. Delete it. {REINSTALL}")]
    findings = [check_build("The Excel add-in", built, built["interpreter"])]
    problems = []
    if built["xlwings"] != metadata.version("xlwings"):
        problems.append(
            f"The add-in was built for xlwings {built['xlwings']}, but "
            f"{metadata.version('xlwings')} is installed. {REINSTALL}"
        )
    if not (builder.library_folder() / builder.library_name()).exists():
        problems.append(
            f"xlwings' {builder.library_name()} is missing. Run "
            f'"pip install --force-reinstall xlwings". {REINSTALL}'
        )
    if not list(metadata.distributions(name="pywin32")):
        problems.append('Excel reaches Python through pywin32. Run "pip install pywin32".')
    return findings + [Finding("problem", problem) for problem in problems]


def _refuse_while_open(path: Path) -> None:
    try:
        path.open("r+b").close()
    except PermissionError:
        raise InputError(
            f"{path} is in use or read-only. Close Excel, all its windows, and run this again."
        ) from None


def _is_redirected(folder: Path) -> bool:
    """Windows may put a Store app's new files under AppData where no other program sees them."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=folder) as probe:
            return _is_private_copy(Path(probe.name))
    except OSError:
        return False  # saving will say why


def _is_private_copy(path: Path) -> bool:
    return {"packages", "localcache"} <= {part.lower() for part in path.resolve().parts}


def _from_the_store(folder: Path) -> str:
    return (
        f"This Python is from the Microsoft Store, and Windows hides from Excel what it writes to "
        f'{folder}. Use the Python from python.org; or run "xlrisk uninstall" and "xlrisk install '
        f'--to .", and move {FILE_NAME} into that folder with File Explorer.'
    )


def _read_build(path: Path) -> dict[str, str] | None:
    try:
        with zipfile.ZipFile(path) as archive:
            properties = ElementTree.fromstring(archive.read(builder.PROPERTIES_PART))
        build = json.loads(properties.findtext("{*}description") or "")
    except (OSError, KeyError, ValueError, zipfile.BadZipFile, ElementTree.ParseError):
        return None
    return build if isinstance(build, dict) and "catalogue" in build else None
