"""What a file or a range says is held, before any model is asked."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from xlrisk.errors import Faults, InputError, counted, overhear_warnings, some_of, warn
from xlrisk.inputs import limits, vocabulary
from xlrisk.inputs.cells.dates import dates_of
from xlrisk.inputs.cells.labels import CASH
from xlrisk.inputs.cells.numbers import DecimalMark, as_number
from xlrisk.inputs.files.sheets import Sheet
from xlrisk.inputs.positions import money
from xlrisk.inputs.positions.apart import EACH, NONE, Parts, benchmark_named, parts_of
from xlrisk.inputs.positions.lines import Line
from xlrisk.inputs.positions.reader import Reader
from xlrisk.inputs.positions.tables import Found, Table, as_list, find_tables, text_of
from xlrisk.inputs.positions.totals import Total, amount_of, without_totals
from xlrisk.inputs.positions.wide import as_long
from xlrisk.inputs.vocabulary import is_just, says
from xlrisk.names import label_key


@dataclass(frozen=True)
class Terms:
    """How to read a statement. None leaves it to the reader."""

    column: str | None = (
        None  # the heading of the sizes, or "heading=value", "=weight", "=quantity"
    )
    names: str | None = None
    account: str | None = None
    currency: str | None = None  # that values are reported in
    value: float | None = None  # of the whole portfolio
    decimal: DecimalMark | None = None
    portfolios: str | None = None  # the heading of the column that names them, or "none"
    by_place: bool = False  # as format 1 has it: one portfolio, and beside it its benchmark


@dataclass(frozen=True)
class Statement:
    name: str
    positions: list[Line]
    totals: list[Total]
    by_weight: bool
    base: str  # empty if the statement does not say
    rates: dict[str, float]
    value: float | None  # as the user gave it
    understood: str
    benchmark_name: str = ""  # if it only names its benchmark
    # If it has several dates, it is the last one's. Each is read only when it is asked for.
    by_date: Mapping[pd.Timestamp, Callable[[], "Statement"]] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()  # the warnings on it, if it is one of several

    @cached_property
    def currencies(self) -> set[str]:
        return {line.value_currency or line.currency for line in self.positions} - {""}

    @property
    def benchmark(self) -> "Statement | None":
        """From a column of the benchmark's weights beside the portfolio's."""
        if all(line.benchmark is None for line in self.positions):
            return None
        return self._of_benchmark()

    def _of_benchmark(self) -> "Statement":
        def beside(read: Callable[[], Statement]) -> Statement:
            return Statement._of_benchmark(read())

        lines = [
            replace(p, weight=p.benchmark, benchmark=None, value=None, quantity=None)
            for p in self.positions
        ]
        name = f"{self.name} (its benchmark)"
        return replace(
            self,
            name=name,
            positions=lines,
            totals=[],
            by_weight=True,
            value=None,
            understood="",
            by_date={day: partial(beside, read) for day, read in self.by_date.items()},
        )


@dataclass(frozen=True)
class Statements:
    """By name. The only portfolio in a table may have none."""

    portfolios: dict[str, Statement]
    benchmarks: dict[str, Statement] = field(default_factory=dict)  # in columns beside them
    beside: dict[str, str] = field(default_factory=dict)  # the benchmark that a column goes with


def read_statement(sheets: Sequence[Sheet], name: str, terms: Terms) -> Statement:
    """Of one portfolio. Those that a column names are added up, as accounts are."""
    found = _found(sheets, name, terms)
    parts = _parts(found, terms)
    if len(parts.portfolios) > 1 and parts.in_columns:
        names = list(parts.portfolios)
        raise InputError(
            f"{name} has a column for each of {some_of(names, 8)}, where one portfolio is needed. "
            'Keep one, name it as the account, or head the other "Benchmark".'
        )
    if len(parts.portfolios) > 1:
        warn(f"{name} has the portfolios {some_of(parts.portfolios)}, which were added up.")
    elif parts.in_columns:
        (found,), terms = parts.portfolios.values(), replace(terms, account=None)
    return _read(found, name, terms)


def read_statements(sheets: Sequence[Sheet], name: str, terms: Terms) -> Statements:
    found = _found(sheets, name, terms)
    parts = _parts(found, terms)
    if not parts.in_columns and len(parts.portfolios) < 2:
        return Statements({next(iter(parts.portfolios), ""): _read(found, name, terms)})
    if terms.value is not None and len(parts.portfolios) > 1:
        raise InputError(
            f"{name} has {len(parts.portfolios)} portfolios, and one whole value cannot be for all. "
            "Give each one's beside its limits, under Value."
        )
    if not parts.in_columns and _outside(found, terms)[0]:
        warn(
            f"{name} has cash outside its table. No portfolio is named for it, so it was left out."
        )
    terms = replace(terms, account=None, decimal=terms.decimal or parts.decimal)
    read = Statements({}, {}, parts.beside)
    with Faults() as faults:
        for given, made, own in (
            (parts.portfolios, read.portfolios, terms),
            (parts.benchmarks, read.benchmarks, Terms(decimal=terms.decimal)),
        ):
            for label, part in given.items():
                with faults.noted(), overhear_warnings() as doubts:
                    statement = _read(part, f"{name} ({label})", own)
                    made[label] = replace(statement, doubts=tuple(doubts))
    held = list(read.portfolios)
    for index in (each for each in held if label_key(each) == "benchmark" and len(held) > 1):
        read.benchmarks[index] = read.portfolios.pop(index)
        lacking = (label for label, each in read.portfolios.items() if each.benchmark is None)
        read.beside.update(dict.fromkeys(lacking, index))
    return read


def _parts(found: Found, terms: Terms) -> Parts:
    if terms.by_place:
        return Parts({})
    return parts_of(found, terms.portfolios, terms.column, terms.account)


def _found(sheets: Sequence[Sheet], name: str, terms: Terms) -> Found:
    for sheet in sheets:
        limits.check_positions(len(sheet.rows), name)
    found = find_tables([as_long(sheet) for sheet in sheets], name, terms.names, terms.column)
    _refuse_absent(found.positions, name, terms)
    return found


def _read(found: Found, name: str, terms: Terms) -> Statement:
    found = replace(found, positions=[as_list(t, terms.by_place) for t in found.positions])
    with Faults() as faults:
        lines = [
            line
            for table in found.positions
            for line in Reader(table, terms.decimal, faults).lines()
        ]
        lines = _of_account(lines, name, terms.account)
        *earlier, (day, latest) = _by_date(lines, name).items()
        statement = _statement(latest, found, name, terms, faults)
    if not earlier:
        return statement
    warn(f"{name} has positions for {len(earlier) + 1:,} dates. Today's risk is for the last.")
    # A summary's cash and a stated value are the last date's.
    alone, plain = replace(found, summaries=[], loose=[]), replace(terms, value=None)
    by_date = {
        each: partial(_statement, held, alone, f"{name} on {each:%Y-%m-%d}", plain, Faults())
        for each, held in earlier
    }
    return replace(statement, by_date={**by_date, day: lambda: statement})


def _statement(
    lines: list[Line], found: Found, name: str, terms: Terms, faults: Faults
) -> Statement:
    with faults:
        lines, totals = without_totals(lines)
        first = found.positions[0]
        by_weight = (
            first.value_column is None
            and first.column("weight") is not None
            and not (first.quantity_column is not None and "price" in first.columns)
        )
        for line in lines:
            _check(line, by_weight, first, faults)
    if not lines:
        raise InputError(f"{name} has headings but no positions. Export it again.")
    if by_weight:
        lines = [line.but(quantity=None) for line in lines]
        totals = [total for total in totals if total.line.weight is not None]
    elif first.value_column is not None:
        totals = [total for total in totals if total.line.value is not None]
    if not by_weight and terms.account is None and not found.is_part:
        cash, stated = _outside(found, terms)
        lines += [
            line for line in cash if not (says(line.name, "cash") and any(p.is_cash for p in lines))
        ]
        totals += [Total(line, 0) for line in stated]
    heading = first.heading(first.value_column)
    base = _stated_base(found) or money.base_of(lines, totals) or (terms.currency or "").upper()
    is_told = (
        bool(terms.currency)
        and not vocabulary.heading_says(heading, "local")
        and "rate" not in first.columns
    )
    lines = money.in_stated_currencies(_told_apart(lines, name), totals, heading, base, is_told)
    base = base or money.likeliest_base(lines, heading)
    rates = money.rates_in(lines, totals, first.heading(first.column("rate")), base) if base else {}
    return Statement(
        name,
        lines,
        totals,
        by_weight,
        base,
        rates,
        terms.value,
        _understood(lines, first, by_weight),
        benchmark_named(found.positions),
    )


def _refuse_absent(tables: Sequence[Table], name: str, terms: Terms) -> None:
    headings = [text for table in tables for text in map(text_of, table.headings) if text]
    sizes = terms.column and terms.column.partition("=")[0]
    for asked, word in ((terms.names, ""), (sizes, EACH), (terms.portfolios, NONE)):
        if asked and label_key(asked) not in (word, *map(label_key, headings)):
            raise InputError(f'{name} has no column "{asked}". It has {some_of(headings, 20)}.')


def _check(line: Line, by_weight: bool, table: Table, faults: Faults) -> None:
    if not line.names and not line.is_cash:
        faults.add(f"{line.place} has a number without an asset's name. Name it or remove it.")
    elif (line.weight if by_weight else amount_of(line)) is None:
        what = "weight" if by_weight else "quantity" if table.value_column is None else "value"
        faults.add(
            f"{line.place} has no {what} for {line.name}, and a blank is never zero. Type 0 if it is 0."
        )
    elif line.benchmark is None and by_weight and table.column("benchmark") is not None:
        faults.add(
            f"{line.place} has no benchmark weight for {line.name}, and a blank is never zero. "
            "Type 0 if it is 0."
        )


def _of_account(lines: list[Line], name: str, account: str | None) -> list[Line]:
    if account is None:
        return lines
    accounts = list(dict.fromkeys(line.account for line in lines if line.account))
    chosen = [
        line for line in lines if line.account and label_key(account) in map(label_key, line.labels)
    ]
    if not chosen:
        raise InputError(
            f'{name} has no account "{account}". It has '
            f"{some_of(accounts, 12) or 'no column of accounts'}."
        )
    return chosen


def _by_date(lines: list[Line], name: str) -> dict[Any, list[Line]]:
    """Oldest first, or all under None. Lots bought on different dates are all still held."""
    written = {line.date for line in lines} - {""}
    if len(written) < 2 or (dates := dates_of(written, f"The dates in {name}")) is None:
        return {None: lines}
    *_, last = dates.values()
    grouped: dict[Any, list[Line]] = {day: [] for day in dates.values()}
    for line in lines:
        grouped[dates.get(line.date, last)].append(line)
    now = {line.name for line in grouped[last] if line.date}
    before = {line.name for line in lines if dates.get(line.date, last) != last}
    if len(now & before) < max(2, len(now) / 2) or len(now) < len(lines) / len(dates) / 2:
        return {None: lines}
    return grouped


def _outside(found: Found, terms: Terms) -> tuple[list[Line], list[Line]]:
    """Cash and totals from a summary or a title, such as "Net assets: 1,250,000"."""
    tables = [
        table.with_role("description", label)
        for table in found.summaries[:1]
        if (label := table.column("kind") if "kind" in table.columns else table.column("currency"))
        is not None
    ]
    for sheet, row in found.loose:
        filled = [at for at, cell in enumerate(sheet.rows[row]) if text_of(cell)]
        cells = [sheet.rows[row][at] for at in filled]
        if len(filled) == 2 and as_number(cells[1]) is not None and "%" not in str(cells):
            tables.append(
                Table(sheet, (), [row], given=(("description", filled[0]), ("value", filled[1])))
            )
    lines = [
        line
        for table in tables
        for line in Reader(table, terms.decimal, Faults()).lines()
        if line.value
    ]
    totals = [line for line in lines if is_just(line.name, "total") and not line.is_cash]
    cash = [line for line in lines if line.is_cash]
    summed = [line for line in cash if says(line.name, "total")]  # "Total cash" includes the others
    cash = summed[:1] or cash
    return [line.but(value_currency=line.value_currency or line.currency) for line in cash], totals


def _stated_base(found: Found) -> str:
    for sheet, row in found.loose:
        cells = list(sheet.rows[row])
        for at, cell in enumerate(cells):
            label, _, rest = str(cell).partition(":")
            if vocabulary.role(label, "positions") == "base_currency":
                return vocabulary.currency_in(" ".join([rest, *map(str, cells[at + 1 :])])).upper()
    table = found.positions[0]
    return vocabulary.currency_in(table.cell(table.rows[0], table.column("base_currency"))).upper()


def _told_apart(lines: list[Line], name: str) -> list[Line]:
    """One ticker may be two companies' on two exchanges, and CASH a bank's beside the cash."""
    main, currencies = money.main_currency(lines), Counter[str]()
    for key, _ in {(label_key(p.name), p.currency) for p in lines if p.currency and not p.is_cash}:
        currencies[key] += 1
    told = []
    for line in lines:
        if currencies[label_key(line.name)] > 1 and line.currency != main and not line.is_cash:
            line = line.but(names=(f"{line.name} ({line.currency})", *line.names[1:]))
            warn(f"{name} has one ticker in two currencies, so it calls one {line.name}.")
        elif (
            line.name == CASH.upper()
            and not line.is_surely_cash
            and any(p.name == CASH for p in lines)
        ):
            line = line.but(kinds=("Equity",))
        told.append(line)
    return told


def _understood(lines: Sequence[Line], table: Table, by_weight: bool) -> str:
    column = table.column("weight") if by_weight else table.value_column
    what = "weights" if by_weight else "values"
    if not by_weight and (column is None or any(line.value is None for line in lines)):
        column, what = table.quantity_column, "quantities"
    accounts = len({line.account for line in lines} - {""})
    heading = f' (under "{table.heading(column)}")' if table.heading(column) else ""
    count = len({label_key(line.name) for line in lines if not line.is_cash and amount_of(line)})
    return (
        f"{what}{heading} of {counted(count, 'holding')}"
        + " and cash" * any(line.is_cash for line in lines)
        + f" in {accounts} accounts" * (accounts > 1)
    )
