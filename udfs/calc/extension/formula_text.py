"""Formulas as text: between Excel's spelling and Calc's, and taken apart into calls."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from functools import lru_cache
from itertools import accumulate

from .settings import FUNCTIONS_SERVICE

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", re.I)
_QUOTED = re.compile(r"""("(?:[^"]|"")*"|'(?:[^']|'')*')""")
_CALL = re.compile(r"(?<![\w.])([A-Za-z_][\w.]*)(?=\s*\()")
# What Excel puts before an add-in's function: its path, a link's number, or its own mark.
_EXCEL_PREFIX = re.compile(
    r"(?:'[^']*xlrisk\.xlam'|xlrisk\.xlam|\[\d+\])[!#]\$?(?=\w+\()|_xludf\.", re.I
)
_PREFIX = f"{FUNCTIONS_SERVICE}."


def outside_quotes(formula: str, change: Callable[[str], str]) -> str:
    pieces = _QUOTED.split(formula)
    pieces[::2] = map(change, pieces[::2])
    return "".join(pieces)


def bound(formula: str, functions: Collection[str]) -> str:
    """With each of our bare function names bound to the extension."""

    def bind(match: re.Match[str]) -> str:
        name = match.group(1).upper()
        return _PREFIX + name if name in functions else match.group(1)

    return outside_quotes(formula, lambda piece: _CALL.sub(bind, _EXCEL_PREFIX.sub("", piece)))


def bare(formula: str) -> str:
    return outside_quotes(formula, lambda piece: re.sub(re.escape(_PREFIX), "", piece, flags=re.I))


def from_excel(formula: str, functions: Collection[str]) -> str:
    """One of the templates' own formulas, in the spelling of Calc's programming interface."""

    def respell(piece: str) -> str:
        return re.sub(r"(\w+)!", r"$\1!", piece).replace("!", ".").replace(",", ";")

    pieces = _QUOTED.split(formula)
    pieces[1::2] = [f"${piece}" if piece[0] == "'" else piece for piece in pieces[1::2]]
    return bound(outside_quotes("".join(pieces), respell), functions)


@lru_cache(maxsize=50_000)
def calls_of(function: str, formula: str) -> tuple[tuple[str, ...], ...]:
    """The argument texts of each call of the function in a formula."""
    masked = _masked(formula)
    calls = []
    for match in re.finditer(re.escape(f"{_PREFIX}{function}("), masked, re.I):
        depth, start, arguments = 0, match.end(), []
        for at in range(start, len(masked)):
            depth += (masked[at] in "({") - (masked[at] in ")}")
            if depth < 0 or (depth == 0 and masked[at] == ";"):
                arguments.append(formula[start:at].strip())
                start = at + 1
            if depth < 0:
                break
        calls.append(tuple(arguments))
    return tuple(calls)


def only_call(formula: str) -> str | None:
    """The function's name, if the formula is one call of an xlrisk function with nothing round it."""
    match = re.fullmatch(
        rf"\{{?=\s*{re.escape(_PREFIX)}(\w+)\((.*)\)\s*\}}?", _masked(formula), re.I | re.S
    )
    if match is None:
        return None
    depths = accumulate((mark == "(") - (mark == ")") for mark in match.group(2))
    return None if min(depths, default=0) < 0 else match.group(1).upper()


def cells_named(formula: str) -> list[str]:
    """The cell addresses in a formula, which are the same in Excel's spelling and in Calc's."""
    return re.findall(r"(?<![\w$])\$?[A-Z]{1,3}\$?\d+(?![\w(.!])", _QUOTED.sub(" ", formula))


def words(formula: str) -> set[str]:
    return set(re.findall(r"[\w.]+", _QUOTED.sub(" ", formula).upper()))


def _masked(formula: str) -> str:
    return _QUOTED.sub(lambda match: "_" * len(match.group()), formula)
