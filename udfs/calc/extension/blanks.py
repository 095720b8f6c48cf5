"""Calc hands a function 0 for an empty cell, and a blank is never zero.

Calc does not say which cell is calling, so we look at every formula in the document that could
have made this call, and see whether it reads an empty cell.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from . import formula_text
from .cells import address, formula_cells, is_one_cell, referred

# These can pass an empty cell along, and nothing in their text says whether they did.
_LOOKUP = re.compile(r"(INDEX|OFFSET|INDIRECT|[VHX]?LOOKUP|CHOOSE)\(.*\)", re.I | re.S)
_BLANK, _LOOKED_UP, _UNKNOWN = object(), object(), object()


class Undecided(Exception):
    """The message is for the user."""


def restore(
    document: Any, function: str, arguments: Sequence[Any], zeros: dict[int, str]
) -> list[Any]:
    """The arguments, with a blank for each 0 that is an empty cell. `zeros` names those in doubt."""
    verdicts: dict[frozenset[int], tuple[Any, int, int]] = {}
    for sheet, row, column, formula in formula_cells(document):
        for texts in formula_text.calls_of(function, formula):
            blanks = _blanks_if_caller(document, sheet, texts, arguments, zeros)
            if blanks is not None:
                verdicts.setdefault(blanks, (sheet, row, column))
        if len(verdicts) > 1:
            blank, (sheet, row, column) = max(verdicts.items(), key=lambda item: len(item[0]))
            cell = address(sheet.getCellByPosition(column, row))
            raise Undecided(
                f"{zeros[min(blank)]} is empty for the formula in {cell}, and may be 0 for a like "
                "formula elsewhere. Calc passes both as 0, so fill in the empty cell."
            )
    blank = next(iter(verdicts), frozenset())
    return [((None,),) if at in blank else value for at, value in enumerate(arguments)]


def _blanks_if_caller(
    document: Any, sheet: Any, texts: Sequence[str], arguments: Sequence[Any], zeros: dict[int, str]
) -> frozenset[int] | None:
    """Which zeros would be empty cells, or None if this call cannot be the one being made."""
    blanks, looked_up = set(), []
    for at, given in enumerate(arguments):
        text = texts[at] if at < len(texts) else ""
        if (not text) != (given is None):
            return None
        if not text or isinstance(given, tuple):
            continue
        known = _known_value(document, sheet, text)
        if known is _BLANK:
            if given != 0:
                return None
            blanks.add(at)
        elif known is _LOOKED_UP:
            looked_up.append(at)
        elif known is not _UNKNOWN and not _same(known, given):
            return None
    for at in set(looked_up) & set(zeros):
        raise Undecided(
            f"{zeros[at]} comes from a look-up that gave 0, which in Calc may be an empty cell. "
            "Fill in the cell; if it is truly 0, write +0 after the look-up."
        )
    return frozenset(blanks & set(zeros))


def _known_value(document: Any, sheet: Any, text: str) -> Any:
    if formula_text.NUMBER.fullmatch(text):
        return float(text)
    if _LOOKUP.fullmatch(text):
        return _LOOKED_UP
    cell = referred(document, sheet, text)
    if not is_one_cell(cell):
        return _UNKNOWN
    kind = cell.getType().value
    if kind == "EMPTY":
        return _BLANK
    # Reading a formula's value here could start a calculation inside this one.
    return cell.getValue() if kind == "VALUE" else cell.getString() if kind == "TEXT" else _UNKNOWN


def _same(known: Any, given: Any) -> bool:
    if isinstance(known, str) or isinstance(given, str):
        return bool(known == given)
    return bool(abs(known - given) <= 1e-12 * abs(known))  # a formula shows 15 digits
