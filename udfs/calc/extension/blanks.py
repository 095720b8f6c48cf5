"""Calc hands a function 0 for an empty cell, and a blank is never zero.

Calc does not say which cell is calling, so we look at every formula in the document that could
have made this call, and see whether it reads an empty cell.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from . import formula_text
from .cells import formula_cells

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", re.I)
_CELL = re.compile(r"(?:\$?('(?:[^']|'')+'|[^.'$:;()]+)\.)?(\$?[A-Z]+\$?\d+)")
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
            cell = sheet.getCellByPosition(column, row).AbsoluteName.replace("$", "")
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
    if _NUMBER.fullmatch(text):
        return float(text)
    if _LOOKUP.fullmatch(text):
        return _LOOKED_UP
    cell = _single_cell(document, sheet, text)
    kind = None if cell is None else cell.getType().value
    if kind == "EMPTY":
        return _BLANK
    # Reading a formula's value here could start a calculation inside this one.
    return cell.getValue() if kind == "VALUE" else cell.getString() if kind == "TEXT" else _UNKNOWN


def _single_cell(document: Any, sheet: Any, text: str) -> Any:
    for names in (sheet.NamedRanges, document.NamedRanges):
        if names.hasByName(text):
            cells = names.getByName(text).getReferredCells()
            is_cell = cells is not None and cells.supportsService("com.sun.star.sheet.SheetCell")
            return cells if is_cell else None
    match = _CELL.fullmatch(text)
    if match is None:
        return None
    name = match.group(1)
    if name:
        name = name[1:-1].replace("''", "'") if name[0] == "'" else name
        if not document.Sheets.hasByName(name):
            return None
        sheet = document.Sheets.getByName(name)
    return sheet.getCellRangeByName(match.group(2))


def _same(known: Any, given: Any) -> bool:
    if isinstance(known, str) or isinstance(given, str):
        return bool(known == given)
    return bool(abs(known - given) <= 1e-12 * abs(known))  # a formula shows 15 digits
