"""What the hosts share when they call a function: no exception escapes, and each has a message."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs.cells import dates
from xlrisk.sheet import log
from xlrisk.sheet.catalogue import FUNCTIONS
from xlrisk.sheet.door import call


@dataclass(frozen=True)
class Failure:
    message: str


def evaluate(
    name: str, arguments: Sequence[Any], caller: log.Caller, epoch: pd.Timestamp = dates.EPOCH
) -> list[list[Any]] | Failure:
    """Rows of cells, with "" for a blank: a host would show None as 0 or as #N/A."""
    with log.calling(caller), dates.counted_from(epoch):
        try:
            result = call(name, *arguments)
        except InputError as error:
            return Failure(str(error))
        except Exception as error:
            log.record("Error", name, message_for(error))
            return Failure(message_for(error))
    rows = result if isinstance(result, list) else [[result]]
    return [["" if cell is None else cell for cell in row] if None in row else row for row in rows]


def message_for(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this much data. Close other programs, or use less."
    return f"xlrisk met a fault of its own ({type(error).__name__}: {error}). Please report it."


def explain(recalculation: int, shows_error: bool, formula: str) -> str:
    """What "Explain error" says of a cell, from what was logged when it was just recalculated."""
    entries = [entry for entry in log.entries() if entry.caller.recalculation == recalculation]
    return explanation(entries, shows_error, formula)


def explanation(entries: list[log.Entry], shows_error: bool, formula: str) -> str:
    # In nested formulas the first error is the cause, and the later ones are its echoes.
    shown = [entry for entry in entries if entry.kind == "Error"][:1] or entries
    if not any(f"{name}(" in formula.upper() for name in FUNCTIONS):
        return (
            "This cell has no xlrisk formula. Select one, or use =RISK_ERRORS() to list them all."
        )
    if shown:
        return "\n\n".join(f"{entry.kind} in {entry.function}: {entry.message}" for entry in shown)
    if shows_error:
        return (
            "xlrisk found nothing wrong, so the error comes from elsewhere: a cell that this "
            "formula reads holds an error, a name is misspelt, an argument is missing, or the "
            "result has no room. Select the first cell with an error and try again."
        )
    return "This formula has no errors or warnings."


def catalogue_digest() -> str:
    """Changes when an installed add-in would no longer match the functions."""
    signatures = "\n".join(function.signature for function in FUNCTIONS.values())
    return hashlib.sha256(signatures.encode()).hexdigest()[:12]
