"""The calls that Calc has made, and which of them still stand behind a cell.

Calc says neither which cell is calling nor that a formula is gone. So a call is kept with a
fingerprint of its arguments, and counts for as long as some formula would make the same call.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

from . import cells, formula_text

MOST = 200
_UNKNOWN = object()
_TEXT = re.compile(r'"((?:[^"]|"")*)"')
_CATCHES = re.compile(r"\b(IFERROR|ISERR|ISERROR|ERRORTYPE|AGGREGATE|COUNTA?)\(", re.I)


class Call(NamedTuple):
    function: str
    arguments: Sequence[Any]
    size: tuple[int, int]  # of its result
    error: str | None
    warnings: Sequence[str]

    @property
    def notes(self) -> list[tuple[str, str, str]]:
        """Kind, function and message."""
        if self.error:
            return [("Error", self.function, self.error)]
        return [("Warning", self.function, message) for message in self.warnings]


_overhearing: list[list[Call]] = []


def made(call: Call) -> None:
    for heard in _overhearing:
        heard.append(call)


def made_by(document: Any, cell: Any) -> list[Call]:
    """Calculates a cell's formula again, and gives its calls, the innermost first."""
    with cells.unnoticed(document), cells.calculating(document, True), _overheard() as heard:
        if cell.getType().value == "FORMULA":
            cells.enter(cells.whole_formula(cell.Spreadsheet, cell), cell.getFormula())
            cell.getValue()
        return heard


@contextmanager
def _overheard() -> Iterator[list[Call]]:
    _overhearing.append([])
    try:
        yield _overhearing[-1]
    finally:
        _overhearing.pop()


class _Site(NamedTuple):
    """One call in the text of a formula."""

    cell: Any  # None in a named formula
    formula: str
    arguments: Sequence[Any]

    def fits(self, call: Call) -> bool:
        given = [*self.arguments, *[None] * (len(call.arguments) - len(self.arguments))]
        pairs = enumerate(call.arguments)
        return all(given[at] is _UNKNOWN or given[at] == value for at, value in pairs)

    def looks_like(self, call: Call) -> bool:
        if self.cell is None or _CATCHES.search(self.formula):
            return True
        return bool(self.cell.getError()) == bool(call.error)


class Notes:
    """One document's errors and warnings."""

    def __init__(self) -> None:
        # Each by function and fingerprints, oldest first.
        self._noted: dict[Any, tuple[int, Call]] = {}
        self._clean: dict[Any, tuple[int, Call]] = {}
        self._count = 0

    def __bool__(self) -> bool:
        return bool(self._noted)

    def add(self, call: Call) -> None:
        # A clean call matters only in that it may take the place of a noted one.
        if not call.notes and all(key[0] != call.function for key in self._noted):
            return
        call = call._replace(arguments=tuple(map(_fingerprint, call.arguments)))
        key = (call.function, call.arguments)
        self._noted.pop(key, None)
        self._clean.pop(key, None)
        self._count += 1
        kept = self._noted if call.notes else self._clean
        kept[key] = (self._count, call)
        if len(kept) > MOST:
            del kept[next(iter(kept))]

    def lines(self, document: Any) -> list[str]:
        """Newest first. It reads values, so call it only when Calc is idle."""
        calls = sorted([*self._noted.values(), *self._clean.values()], reverse=True)
        sites = _sites(document, {key[0] for key in self._noted}) if self._noted else {}
        lines = []
        for _, call in calls:
            places = _claim(sites.get(call.function, []), call)
            if not places:
                self._noted.pop((call.function, call.arguments), None)
            for place in places:
                lines += [f"{kind} in {name}{place}: {text}" for kind, name, text in call.notes]
        return list(dict.fromkeys(lines))[:MOST]


def _claim(sites: list[_Site], call: Call) -> list[str]:
    """Where the call was made, in words. Those sites are taken off the list, as explained."""
    fitting = [site for site in sites if site.fits(call) and site.looks_like(call)]
    certain = [site for site in fitting if _UNKNOWN not in site.arguments]
    # An argument that is itself calculated cannot be read, so the call stands for one such site.
    taken = certain or fitting[:1]
    named = certain or len(fitting) == 1
    identities = set(map(id, taken))
    sites[:] = [site for site in sites if id(site) not in identities]
    if not call.notes:
        return []
    return [f" at {cells.address(site.cell)}" if named and site.cell else "" for site in taken]


def _sites(document: Any, functions: set[str]) -> dict[str, list[_Site]]:
    @lru_cache(maxsize=None)
    def argument(sheet: str, text: str) -> Any:
        if not text:
            return None
        if formula_text.NUMBER.fullmatch(text):
            return _fingerprint(float(text))
        if quoted := _TEXT.fullmatch(text):
            return _fingerprint(quoted.group(1).replace('""', '"'))
        if _is_relative_name(document, document.Sheets[sheet], text):
            return _UNKNOWN
        found = cells.referred(document, document.Sheets[sheet], text)
        return _UNKNOWN if found is None else _fingerprint(found.getDataArray())

    sites: dict[str, list[_Site]] = {function: [] for function in functions}
    arrays = set()
    for sheet, row, column, formula in cells.formula_cells(document):
        if formula.startswith("{"):  # each cell of an array repeats its formula
            if (sheet.Name, formula) in arrays:
                continue
            arrays.add((sheet.Name, formula))
        for function in functions:
            for texts in formula_text.calls_of(function, formula):
                arguments = [argument(sheet.Name, text) for text in texts]
                cell = sheet.getCellByPosition(column, row)
                sites[function].append(_Site(cell, formula, arguments))
    for names in (document.NamedRanges, *(sheet.NamedRanges for sheet in document.Sheets)):
        for formula in (name.Content for name in names):
            for function in functions:
                for texts in formula_text.calls_of(function, formula):
                    sites[function].append(_Site(None, formula, [_UNKNOWN] * len(texts)))
    return sites


def _is_relative_name(document: Any, sheet: Any, text: str) -> bool:
    """Such a name means other cells wherever it is used."""
    for names in (sheet.NamedRanges, document.NamedRanges):
        if names.hasByName(text):
            named = formula_text.cells_named(names.getByName(text).Content)
            return any(cell.count("$") < 2 for cell in named)
    return False


def _fingerprint(value: Any) -> Any:
    if isinstance(value, tuple):
        if len(value) > 1 or len(value[0]) > 1:
            return (len(value), len(value[0]), hash(value))
        value = value[0][0]
    if isinstance(value, (int, float)):
        return float(f"{value:.14g}")  # a formula's text rounds a number
    return 0.0 if value == "" else value  # Calc passes an empty cell as 0
