"""Files that appear whole or not at all, and never replace another unasked."""

import os
import secrets
from pathlib import Path

from xlrisk.errors import InputError


def save(path: Path, content: bytes, overwrite: bool = False) -> None:
    if not overwrite:
        refuse_existing(path)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. If it is open in a program, close it; "
            "otherwise choose another place."
        ) from None


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(
            f"{path} already exists. Choose another name, or add --force to replace it."
        )
