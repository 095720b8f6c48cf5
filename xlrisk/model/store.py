"""The folder of models that handles refer to. A handle is a name, never a path."""

import os
import re
import sys
from functools import lru_cache
from pathlib import Path

from xlrisk.errors import InputError, some_of
from xlrisk.model import file
from xlrisk.model.risk_model import RiskModel
from xlrisk.saving import save

_NAME = r"[^\W_](?:[\w &()+,.-]{0,58}[\w)])?"
_HANDLE = re.compile(rf"({_NAME})@([0-9a-f]{{8}})((?: in [^\s]+| hedged [\d.e-]+)*)")
# To Windows a file's name is a device's if the part before its first dot is.
_DEVICE = re.compile(r"(con|prn|aux|nul|(?:com|lpt)[0-9¹²³]) *\.", re.IGNORECASE)
# The templates' samples, so that a shipped workbook calculates before its first Rebuild.
SAMPLES = Path(__file__).parent.parent / "data" / "models"


def check_name(name: str, for_windows: bool = True) -> str:
    """A new model's name must suit Windows everywhere, since its file may go to a colleague."""
    if not re.fullmatch(_NAME, name):
        raise InputError(
            f'The model\'s name is "{name}". Use up to 60 letters, digits, spaces and & ( ) + , . - _, '
            "starting with a letter or a digit."
        )
    if for_windows and (device := _DEVICE.match(name)):
        raise InputError(
            f'The model\'s name is "{name}", but Windows takes a file that starts with "{device[0]}" '
            f'for a device. Use a name such as "{device[1]} {name[device.end() :].lstrip()}".'
        )
    return name


def folder() -> Path:
    import platformdirs

    if chosen := os.environ.get("XLRISK_STORE"):
        return Path(chosen)
    if _setting().is_file():
        return Path(_setting().read_text(encoding="utf-8").strip())
    return platformdirs.user_data_path("xlrisk-models", appauthor=False)


def move_to(new: Path | None) -> None:
    """Use another folder from now on, or with None the usual one. No model is moved."""
    if new is None:
        _setting().unlink(missing_ok=True)
    elif not new.is_dir():
        raise InputError(f"{new} is not a folder. Create it first.")
    else:
        save(_setting(), str(new.resolve()).encode(), overwrite=True)


def files() -> list[Path]:
    """Newest first."""
    found = [path for path in folder().glob(f"*{file.SUFFIX}") if _HANDLE.fullmatch(path.stem)]
    return sorted(found, key=lambda path: path.stat().st_mtime, reverse=True)


def publish(model: RiskModel) -> str:
    """Two builds at once cannot clash: a name holds one content, and a file appears whole."""
    stem = check_name(model.name, sys.platform == "win32") + f"@{model._suffix}"
    if model._view:
        fetch(stem)  # a rebased or hedged model is a view of one that must be stored first
    elif not (SAMPLES / f"{stem}{file.SUFFIX}").is_file():
        file.write(model, folder() / f"{stem}{file.SUFFIX}", overwrite=True)
    return model.handle


def as_built(handle: str) -> str:
    """Without its base currency and hedge."""
    match = _HANDLE.fullmatch(handle.strip())
    return handle if match is None else f"{match[1]}@{match[2]}"


def fetch(handle: str) -> RiskModel:
    match = _HANDLE.fullmatch(handle.strip())
    if match is None:
        raise InputError(
            f'"{handle[:80]}" is not a model\'s handle, which looks like "US Equity@3f9a1c07". Select '
            "the cell that Rebuild filled."
        )
    name = f"{match[1]}@{match[2]}{file.SUFFIX}"
    path = next((place / name for place in (SAMPLES, folder()) if (place / name).is_file()), None)
    if path is None:
        others = [other.stem for other in files() if other.stem.rpartition("@")[0] == match[1]]
        hint = f" It has {some_of(others, 3)}." if others else ""
        raise InputError(
            f"The model {match[1]}@{match[2]} is not in this computer's store, {folder()}.{hint} "
            'Press Rebuild in its workbook, or get its file and run "xlrisk models import FILE".'
        )
    model = _loaded(path, path.stat().st_mtime_ns)
    if model._suffix != match[2] or model._view:
        raise InputError(
            f"{path} was renamed: it holds {model.handle}. Rebuild the model, or import it again."
        )
    words = match[3].split()
    for step, value in zip(words[::2], words[1::2], strict=True):
        model = model.rebased(value) if step == "in" else model.hedged(value)  # type: ignore[arg-type]
    return model


@lru_cache(maxsize=8)
def _loaded(path: Path, _modified: int) -> RiskModel:
    return file.read(path)


def _setting() -> Path:
    import platformdirs

    return platformdirs.user_config_path("xlrisk-models", appauthor=False) / "store.txt"
