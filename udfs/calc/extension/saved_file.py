"""A workbook that Calc has just saved, with our functions' names made bare again for Excel."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

from . import formula_text
from .settings import FUNCTIONS_SERVICE

_PARTS = re.compile(r"xl/(worksheets/[^/]+|workbook)\.xml")
_FORMULA = re.compile(r"(<(f|definedName|formula\d?)\b[^>]*(?<!/)>)([^<]+)")
_ENTITIES = {"&quot;": '"', "&apos;": "'"}


def strip_prefix(path: Path) -> None:
    """Only formulas change, and the file is replaced in one step or not at all."""
    path = path.resolve()
    with zipfile.ZipFile(path) as saved:
        changed = {}
        for name in filter(_PARTS.fullmatch, saved.namelist()):
            content = saved.read(name)
            if FUNCTIONS_SERVICE.upper().encode() in content.upper():
                changed[name] = _FORMULA.sub(_bare, content.decode("utf-8")).encode("utf-8")
        if not changed:
            return
        handle, partial = tempfile.mkstemp(dir=path.parent, prefix=".xlrisk-")
        try:
            with os.fdopen(handle, "wb") as file:
                with zipfile.ZipFile(file, "w") as copy:
                    for item in saved.infolist():
                        copy.writestr(item, changed.get(item.filename) or saved.read(item.filename))
                file.flush()
                os.fsync(file.fileno())
            saved.close()
            # With the old times, LibreOffice does not think that someone else changed the file.
            shutil.copystat(path, partial)
            Path(partial).replace(path)
        finally:
            Path(partial).unlink(missing_ok=True)


def _bare(match: re.Match[str]) -> str:
    formula = match.group(3)
    for entity, character in _ENTITIES.items():
        formula = formula.replace(entity, character)
    return match.group(1) + formula_text.bare(formula)
