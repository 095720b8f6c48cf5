"""The tables in a statement, and what each of their columns holds."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import isclose
from typing import Any

from xlrisk.errors import InputError, some_of, warn
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.dates import readings
from xlrisk.inputs.cells.grid import is_blank
from xlrisk.inputs.cells.numbers import as_number, is_missing
from xlrisk.inputs.files.sheets import Sheet
from xlrisk.names import label_key, label_text

NAMES = ("ticker", "permanent", "code", "description")
AMOUNTS = ("value", "weight", "quantity", "amount")
MOST_GEARING = 10
_NUMERIC = {*AMOUNTS, "benchmark", "price", "multiplier", "notional", "rate"}


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    headings: Sequence[Any]
    rows: list[int]  # on the sheet
    section: str = ""  # in a statement whose every row starts with its table's name
    given: tuple[tuple[str, int], ...] = ()  # roles that do not come from the headings
    inherited: Mapping[str, list[int]] | None = None  # the roles in the table that it is part of

    def cell(self, row: int, column: int | None) -> Any:
        cells = self.sheet.rows[row]
        return None if column is None or column >= len(cells) else cells[column]

    def column(self, role: str) -> int | None:
        found = self.columns.get(role)
        return found[0] if found else None

    def heading(self, column: int | None) -> str:
        return (
            "" if column is None or column >= len(self.headings) else text_of(self.headings[column])
        )

    def numbers(self, column: int) -> list[float]:
        return [n for row in self.rows if (n := as_number(self.cell(row, column))) is not None]

    def counts_rows(self, column: int) -> bool:
        """As pandas and R number them."""
        if column:
            return False
        numbers = self.numbers(column)
        is_figure = vocabulary.role(self.heading(column), "positions") in _NUMERIC
        counts = [list(range(first, first + len(numbers))) for first in (0, 1)]
        return len(numbers) > 1 and numbers in counts and not is_figure

    def _by_heading(self) -> dict[str, list[int]]:
        """ "Position" may head names or quantities, and "Portfolio" accounts or weights."""
        found = defaultdict(list)
        for at, heading in enumerate(self.headings):
            numbers = self.numbers(at)
            figure, name = (vocabulary.meaning(heading, part) for part in ("positions", "names"))
            if figure and figure.role not in _NUMERIC and at and are_weights(numbers):
                continue
            if figure and (numbers or figure.role not in _NUMERIC):
                found[figure.role].append((figure.rank, at))
            elif name and not self.counts_rows(at) and not any(number % 1 for number in numbers):
                found[name.role].append((name.rank, at))
            elif figure and not self.section and len({self.cell(row, at) for row in self.rows}) > 2:
                found["description"].append((figure.rank + 10_000, at))  # "Valeur" heads names too
        return {role: [at for _, at in sorted(each)] for role, each in found.items()}

    @cached_property
    def columns(self) -> dict[str, list[int]]:
        """By role, the likeliest first."""
        found = self._by_heading() if self.inherited is None else self.inherited
        taken = {at for _, at in self.given}
        columns = {role: [at for at in each if at not in taken] for role, each in found.items()}
        for role, at in reversed(self.given):
            columns[role] = [at, *columns.get(role, ())]
        if chosen := {role for role, _ in self.given if role in AMOUNTS}:
            columns = {
                r: each[:1] if r in chosen else each
                for r, each in columns.items()
                if r in chosen or r not in AMOUNTS
            }
        return {role: each for role, each in columns.items() if each}

    @cached_property
    def value_column(self) -> int | None:
        """The one in the reporting currency, if there are several."""

        def merit(at: int) -> int:
            heading = self.heading(at)
            is_base = (
                vocabulary.heading_says(heading, "base") or vocabulary.currency_in(heading) != ""
            )
            return 0 if vocabulary.heading_says(heading, "local") else 2 if is_base else 1

        if "value" in self.columns:
            return max(
                self.columns["value"], key=lambda at: (merit(at), _date_in(self.heading(at)))
            )
        is_count = "price" in self.columns and "quantity" not in self.columns
        return None if is_count else self.column("amount")

    @cached_property
    def quantity_column(self) -> int | None:
        if "quantity" in self.columns or self.value_column == self.column("amount"):
            return self.column("quantity")
        return self.column("amount")

    @property
    def is_named(self) -> bool:
        return any(role in self.columns for role in NAMES)

    @property
    def merit(self) -> int:
        """How much it says of each position's worth."""
        roles = self.columns.keys()
        if roles & {"value", "amount"} or roles >= {"quantity", "price"}:
            return 3
        return 2 if "weight" in roles else int("quantity" in roles)

    def with_role(self, role: str, column: int) -> "Table":
        return replace(self, given=((role, column), *self.given))


@dataclass(frozen=True)
class Found:
    positions: list[Table]
    summaries: list[Table]  # by asset class or currency, and without names
    loose: list[tuple[Sheet, int]]  # rows outside any table
    is_part: bool = False  # one portfolio of several, so a summary's cash is not its own


def find_tables(sheets: Sequence[Sheet], name: str, names: str | None, column: str | None) -> Found:
    tables = [
        _overruled(t, names, column) for sheet in sheets for t in _headed_tables(sheet, column)
    ]
    tables = [table for table in tables if table.merit]
    inside = {(table.sheet.name, row) for table in tables for row in table.rows}
    loose = [(s, row) for s in sheets for row in range(len(s.rows)) if (s.name, row) not in inside]
    held = [table for table in tables if "trade" not in table.columns]
    if tables and not held:
        heading = tables[0].heading(tables[0].column("trade"))
        raise InputError(
            f'{name} has a column "{heading}", so it lists trades. Export the positions.'
        )
    named = [table for table in held if table.is_named]
    if not named:
        held = [table for table in held if not table.section]
        plain = _plain_table(sheets[0], held[0] if held else None, name)
        return Found([_overruled(plain, names, column)], [], loose if held else [])
    best = max(named, key=lambda table: (table.merit, "ticker" in table.columns, len(table.rows)))
    chosen = [t for t in named if (t.merit, t.section) == (best.merit, best.section)]
    if len({table.sheet.name for table in chosen}) > 1:
        titles = list(dict.fromkeys(table.sheet.title for table in chosen))
        raise InputError(
            f"{name} has positions on the sheets {some_of(titles, 12)}. Name the one to read, as in "
            f'"{name}#{titles[0]}".'
        )
    for table in named:
        if table not in chosen and not table.section:
            warn(f"{table.sheet.name}: the table at row {table.rows[0]} was left out.")
    summaries = [table for table in held if not table.is_named and table.merit == 3]
    return Found(chosen, summaries, loose)


def text_of(cell: Any) -> str:
    """Nothing for a blank or a dash. NA is a ticker."""
    if isinstance(cell, str):
        return _text_of(cell)
    return "" if cell is None or is_blank(cell) else label_text(cell)


@lru_cache(maxsize=50_000)
def _text_of(text: str) -> str:
    return "" if is_blank(text) or (text != "NA" and is_missing(text)) else label_text(text)


def _date_in(heading: str) -> tuple[int, ...]:
    """Enough to put "Value 12/31/2020" before "Value 03/31/2021"."""
    found = re.search(r"\d[\w/. -]{4,}\d", heading)
    days = [day for day in readings(found[0]) if day] if found else []
    return tuple(day.toordinal() for day in days[-1:])


def _headed_tables(sheet: Sheet, column: str | None) -> list[Table]:
    rows = sheet.rows
    tops = [at for at, row in enumerate(rows) if _is_heading(row, column)]
    tables = []
    for top, stop in zip(tops, [*tops[1:], len(rows)], strict=False):
        body, first = list(range(top + 1, stop)), text_of(rows[top][0])
        within = [row for row in body if rows[row] and text_of(rows[row][0]) == first]
        is_section = bool(first) and within[:1] == body[:1] != []
        tables.append(Table(sheet, rows[top], within if is_section else body, first * is_section))
    return tables


def _is_heading(row: Sequence[Any], column: str | None) -> bool:
    if any(as_number(cell) is not None for cell in reversed(row)):
        return False
    texts = [text for text in map(text_of, row) if text]
    if not any(map(str.isalpha, "".join(texts))):
        return False
    if column is not None and label_key(column.partition("=")[0]) in map(label_key, texts):
        return True
    exact = [
        t for t in texts if vocabulary.is_phrase(t, "positions") or vocabulary.is_phrase(t, "names")
    ]
    known = [t for t in texts if vocabulary.role(t, "positions") or vocabulary.role(t, "names")]
    amounts = [t for t in texts if vocabulary.role(t, "positions") in AMOUNTS]
    is_short = (
        len(texts) <= 3 and len(row) > 1 and vocabulary.role(row[0], "positions") not in AMOUNTS
    )
    return len(exact) >= 3 or bool(
        amounts and exact and (len(known) >= 2 or (is_short and amounts[0] in exact))
    )


def _plain_table(sheet: Sheet, headed: Table | None, name: str) -> Table:
    """Names and then numbers, under headings that are unknown or absent."""
    table = headed
    if table is None:
        numbered = [
            at
            for at, row in enumerate(sheet.rows)
            if any(as_number(c) is not None for c in row[1:])
        ]
        if not numbered:
            raise InputError(
                f"{name} has no positions. It needs a column of names, and one headed Weight, Value or "
                "Quantity."
            )
        above = [
            at for at in range(numbered[0]) if sum(map(bool, map(text_of, sheet.rows[at]))) > 1
        ]
        top = above[-1] if above else numbered[0] - 1
        table = Table(
            sheet, sheet.rows[top] if above else (), list(range(top + 1, len(sheet.rows)))
        )
    width = max(len(sheet.rows[row]) for row in table.rows)
    used = [at for at in range(width) if any(text_of(table.cell(row, at)) for row in table.rows)]
    spoken = {at for role, each in table.columns.items() if role in _NUMERIC for at in each}
    if not table.is_named:
        free = [at for at in used if at not in spoken]
        if not free:
            raise InputError(
                f"{name} has numbers without names. Put each asset's name before its number."
            )
        table = table.with_role("ticker", free[0])
    return table


def as_list(table: Table, by_place: bool = False) -> Table:
    """One column of fractions is weights however it is headed, and a second may be a benchmark's.

    With `by_place` it always is, as in a workbook of format 1.
    """
    numeric = numeric_columns(table)
    if not table.merit and not 1 <= len(numeric) <= 2:
        raise InputError(
            f"{table.sheet.name} has no column that is headed as a weight, a value or a quantity. "
            'Head one so, or name it (--holdings-column "Heading=value"). If each column is a '
            'portfolio, give "each=value" or "each=quantity" there.'
        )
    if not 1 <= len(numeric) <= 2 or any(role in AMOUNTS for role, _ in table.given):
        return table
    first, last = numeric[0], numeric[-1]
    sizes, others = ([abs(n) for n in table.numbers(at)] for at in (first, last))
    role, other = (vocabulary.role(table.heading(at), "positions") for at in (first, last))
    is_named = first != last and is_benchmark(table.heading(last))
    is_placed = first != last and (
        max(sum(sizes), sum(others)) <= MOST_GEARING
        if by_place
        else not table.heading(last) and is_whole(sum(table.numbers(last)))
    )
    if first != last and not (is_named or is_placed) and other not in ("", "weight"):
        return table
    if not role and other == "weight" and not (is_named or is_placed):
        return table  # such as target weights before the current ones
    is_a_size = role in ("quantity", "price") and not vocabulary.role(table.heading(first), "names")
    is_a_size |= role == "value" and label_key(table.heading(first)) != "value"
    is_vague = not is_a_size or isclose(sum(sizes), 1)
    if role != "weight" and not ((is_vague or is_placed) and are_fractions(sizes)):
        if table.merit:
            return table
        if not any(90 <= total <= 110 for total in (sum(sizes), sum(sizes[:-1]))):
            raise InputError(
                f"{table.sheet.name} has numbers that sum to {sum(sizes):,.0f}, which may be money "
                'or numbers of shares. Head them "Value" or "Quantity", or give shares of the '
                "portfolio, such as 5%."
                + ' If each column is a portfolio, give --holdings-column "each=value".'
                * (first != last)
            )
    second = f"{table.sheet.name}: the second column of numbers"
    if heading := table.heading(last):
        second += f', "{heading}",'
    if is_placed and not is_named:
        warn(
            f'{second} was taken as the benchmark. Head it "Benchmark" if it is.'
            + " If it is another portfolio, use a new workbook, or xlrisk rebuild --upgrade."
            * by_place
        )
    elif first != last and not is_named and is_whole(sum(table.numbers(last))):
        warn(f'{second} was left out. Head it "Benchmark" if it is one.')
    table = table.with_role("weight", first)
    return table.with_role("benchmark", last) if is_named or is_placed else table


def is_benchmark(heading: str) -> bool:
    """Of a column that stands beside a portfolio's. Alone, "Index weight" is the holdings."""
    is_index = label_key(heading).replace("%", "").strip(" ()") in ("index", "index weight")
    return is_index or vocabulary.role(heading, "positions") == "benchmark"


def is_whole(total: float) -> bool:
    """Whether weights with this sum are most of a portfolio, as decimals or as percents."""
    return 0.5 <= total <= 1.1 or 90 <= total <= 110


def are_fractions(sizes: Sequence[float]) -> bool:
    return (sum(sizes) <= MOST_GEARING and any(size % 1 for size in sizes)) or sum(sizes) == 1


def are_weights(numbers: Sequence[float]) -> bool:
    """As against accounts' numbers."""
    sizes = [abs(number) for number in numbers]
    is_percent = isclose(sum(numbers), 100, rel_tol=0.02) and len(set(numbers)) > 1
    return are_fractions(sizes) or (
        is_percent and (sum(numbers) == 100 or any(n % 1 for n in sizes))
    )


def numeric_columns(table: Table) -> list[int]:
    spoken = {at for role, each in table.columns.items() if role not in _NUMERIC for at in each}
    width = max((len(table.sheet.rows[row]) for row in table.rows), default=0)
    free = [at for at in range(width) if at not in spoken and not table.counts_rows(at)]
    return [
        at for at in free if any(as_number(table.cell(row, at)) is not None for row in table.rows)
    ]


def _overruled(table: Table, names: str | None, column: str | None) -> Table:
    keys = [label_key(heading) for heading in table.headings]
    if names is not None and label_key(names) in keys:
        table = table.with_role("ticker", keys.index(label_key(names)))
    heading, _, role = (column or "").partition("=")
    if not heading or label_key(heading) not in keys:
        return table
    role = role.strip().lower() or vocabulary.role(heading, "positions")
    if role not in AMOUNTS:
        raise InputError(
            f'Say what the column "{heading}" holds: "{heading}=value", "{heading}=weight" or '
            f'"{heading}=quantity".'
        )
    return table.with_role(role, keys.index(label_key(heading)))
