"""The folder of models that handles refer to."""

import os
import sys
from functools import lru_cache
from pathlib import Path

from xlrisk.errors import InputError, some_of
from xlrisk.model.factor_model import FactorModel
from xlrisk.saving import save
from xlrisk.storage import file
from xlrisk.storage.handles import Handle, check_name, is_handle

MODELS_IN_MEMORY = 8
# The templates' samples, so that a shipped workbook calculates before its first Rebuild.
SAMPLES = Path(__file__).parent.parent / "data" / "models"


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
    found = [path for path in folder().glob(f"*{file.SUFFIX}") if is_handle(path.stem)]
    return sorted(found, key=lambda path: path.stat().st_mtime, reverse=True)


def publish(model: FactorModel) -> str:
    """Two builds at once cannot clash: a name holds one content, and a file appears whole."""
    handle = Handle(check_name(model.name, sys.platform == "win32"), model.suffix)
    name = handle.stem + file.SUFFIX
    if model.view:
        as_built(handle)  # a rebased or hedged model is a view of one that must be stored first
    elif not (SAMPLES / name).is_file():
        file.write(model, folder() / name, overwrite=True)
    return model.handle


def as_built(handle: Handle) -> FactorModel:
    """The stored model, before any rebasing or hedge that the handle asks for."""
    name = handle.stem + file.SUFFIX
    path = next((place / name for place in (SAMPLES, folder()) if (place / name).is_file()), None)
    if path is None:
        others = [other.stem for other in files() if other.stem.rpartition("@")[0] == handle.name]
        hint = f" It has {some_of(others, 3)}." if others else ""
        raise InputError(
            f"The model {handle.stem} is not in this computer's store, {folder()}.{hint} "
            'Press Rebuild in its workbook, or get its file and run "xlrisk models import FILE".'
        )
    model = _loaded(path, path.stat().st_mtime_ns)
    if model.suffix != handle.suffix or model.view:
        raise InputError(
            f"{path} was renamed: it holds {model.handle}. Rebuild the model, or import it again."
        )
    return model


@lru_cache(maxsize=MODELS_IN_MEMORY)
def _loaded(path: Path, _modified: int) -> FactorModel:
    return file.read(path)


def _setting() -> Path:
    import platformdirs

    return platformdirs.user_config_path("xlrisk-models", appauthor=False) / "store.txt"
