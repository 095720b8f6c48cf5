"""Many portfolios in one table: a column for each, or a column that names each row's."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from xlrisk.errors import Faults, InputError, some_of, warn
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.grid import error_in_cell, is_error
from xlrisk.inputs.cells.numbers import DecimalMark, as_number, marks_shown
from xlrisk.inputs.positions.tables import (
    AMOUNTS,
    MOST_GEARING,
    NAMES,
    Found,
    Table,
    are_fractions,
    are_weights,
    is_benchmark,
    is_whole,
    numeric_columns,
    text_of,
)
from xlrisk.inputs.vocabulary import is_just
from xlrisk.names import label_key

EACH, NONE = "each", "none"
# An account is part of a portfolio, and a strategy or a sleeve part of a fund.
_NOUNS = ("portfolio", "mandate", "fund")
_ENDINGS = ("", "name", "code", "id", "number", "no", "nr", "num", "ref", "reference", "identifier")
_HEADINGS = [noun + word for noun in _NOUNS for word in _ENDINGS]
_BENCHMARK_HEADINGS = ["benchmark" + word for word in (*_ENDINGS, "index")]
_LETTERED = re.compile(rf"({'|'.join(_NOUNS)}) ([a-z]|\d+)\b", re.IGNORECASE)  # as "Fund B"
_SHARED_ROLES = (*NAMES, "kind", "currency", "date", "proxy", "price", "multiplier", "rate")


@dataclass(frozen=True)
class Parts:
    portfolios: dict[str, Found]  # empty if the tables name none
    benchmarks: dict[str, Found] = field(default_factory=dict)
    beside: dict[str, str] = field(default_factory=dict)  # each portfolio's benchmark, by place
    in_columns: bool = False
    decimal: DecimalMark | None = None  # what the whole shows, as a part may not


def parts_of(found: Found, heading: str | None, sizes: str | None, account: str | None) -> Parts:
    """`heading` is that of the portfolios' names, and `sizes` may be "each=value" or the like."""
    if label_key(heading or "") == NONE:
        return Parts({})
    parts = _by_column(found, sizes) if heading is None and len(found.positions) == 1 else None
    if parts is None:
        return Parts({}) if account is not None else _by_row(found, heading)
    if account is None:
        return parts
    for name, part in parts.portfolios.items():
        if label_key(name) == label_key(account):
            beside = {name: parts.beside[name]} if name in parts.beside else {}
            return replace(parts, portfolios={name: part}, beside=beside)
    raise InputError(
        f'{found.positions[0].sheet.name} has no portfolio "{account}". It has '
        f"{some_of(parts.portfolios, 12)}."
    )


def benchmark_named(tables: Sequence[Table]) -> str:
    """In a column of text. Several names there are the holdings' own, as bonds have."""
    for table in tables:
        for at in range(len(table.headings)):
            if _letters(table.heading(at)) in _BENCHMARK_HEADINGS and not table.numbers(at):
                texts = filter(None, (text_of(table.cell(row, at)) for row in table.rows))
                if len(names := {label_key(text): text for text in texts}) == 1:
                    return names.popitem()[1]
    return ""


def _by_row(found: Found, heading: str | None) -> Parts:
    columns = [_naming_column(table, heading) for table in found.positions]
    if all(at is None for at in columns):
        return _by_title(found)
    names: dict[str, str] = {}
    tables = defaultdict(list)
    for table, at in zip(found.positions, columns, strict=True):
        if at is None:
            raise InputError(
                f"{table.sheet.name}: the table at row {table.rows[0]} has no column of portfolios, "
                "and another has. Give it one."
            )
        roles = {role: [c for c in each if c != at] for role, each in table.columns.items()}
        given = tuple((role, c) for role, c in table.given if c != at)
        shape = replace(table, inherited=roles | {"portfolio": [at]}, given=given)
        for name, rows in _rows_by_name(shape, at).items():
            tables[names.setdefault(label_key(name), name)].append(replace(shape, rows=rows))
    parts = {name: Found(each, [], found.loose, True) for name, each in tables.items()}
    return Parts(parts, decimal=_mark(found.positions))


def _by_title(found: Found) -> Parts:
    """One below the other, each under a line such as "Portfolio: Growth"."""
    sheet = found.positions[0].sheet
    titles = {row: name for row, cells in enumerate(sheet.rows) if (name := _title(cells))}
    names = {label_key(name): name for name in reversed(titles.values())}
    if len(names) < 2:
        return Parts({})
    tops, tables = list(titles), defaultdict(list)
    for table in found.positions:
        groups, figures = defaultdict(list), numeric_columns(table)
        for row in table.rows:
            if row in titles or label_key(next(_texts(table, row), "")) == "grand total":
                continue
            above = bisect(tops, row)
            groups[names[label_key(titles[tops[above - 1]])] if above else ""].append(row)
        for name, rows in groups.items():
            if any(as_number(table.cell(row, at)) is not None for row in rows for at in figures):
                tables[name].append(replace(table, rows=rows, inherited=table.columns))
    if len(tables) < 2:
        return Parts({})
    if "" in tables:
        raise InputError(
            f"{sheet.name} names {some_of(titles.values())} above their positions, and no portfolio "
            'above the first ones. Add a line such as "Portfolio: Growth".'
        )
    parts = {name: Found(each, [], found.loose, True) for name, each in tables.items()}
    return Parts(parts, decimal=_mark(found.positions))


def _title(cells: Sequence[Any]) -> str:
    texts = [text for text in map(text_of, cells) if text]
    if not 1 <= len(texts) <= 2:
        return ""
    label, colon, name = " ".join(texts).partition(":")
    if colon:
        return name.strip() if _letters(label) in _HEADINGS else ""
    return label if len(texts) == 1 and _LETTERED.fullmatch(label) else ""


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, label_key(text)))


def _naming_column(table: Table, heading: str | None) -> int | None:
    keys = [_letters(text_of(each)) for each in table.headings]
    wanted = _HEADINGS if heading is None else [_letters(heading)]
    for at in (keys.index(key) for key in wanted if key in keys):
        if heading is not None:
            return at
        names = [c for role in NAMES for c in table.columns.get(role, ()) if c != at]
        if names and not are_weights(table.numbers(at)) and _groups_rows(table, at, names[0]):
            return at
    return None


def _groups_rows(table: Table, column: int, names: int) -> bool:
    """ "Fund" may also head the name of a fund that is held, which goes with one ticker."""
    pairs = [[text_of(table.cell(row, at)) for at in (column, names)] for row in table.rows]
    pairs = [pair for pair in pairs if pair[1]]
    labelled = {(label, asset) for label, asset in pairs if label}
    labels = {label for label, _ in labelled}
    heads_groups = (
        bool(pairs and pairs[0][0]) and sum(not label for label, _ in pairs) >= len(pairs) / 2
    )
    return column in table.columns.get("account", ()) or len(labels) < len(labelled) or heads_groups


def _rows_by_name(table: Table, column: int) -> dict[str, list[int]]:
    """A name need only stand on its first row. Titles go to all, and a grand total to none."""
    names = [at for role in NAMES for at in table.columns.get(role, ())]
    figures = numeric_columns(table)
    labels = {row: text_of(table.cell(row, column)) for row in table.rows}
    known = {label_key(label): label for label in reversed(labels.values()) if label}
    is_filled_down = len(known) == sum(map(bool, labels.values()))
    groups: dict[str, list[int]] = defaultdict(list)
    titles, last = [], ""
    with Faults() as faults:
        for row, label in labels.items():
            place = f"{table.sheet.name}, row {row + 1}"
            asset = next(filter(None, (text_of(table.cell(row, at)) for at in names)), "")
            if is_error(cell := table.cell(row, column)):
                faults.add(f"{place}: {error_in_cell(cell)}")
            elif label and asset:
                groups[last := known[label_key(label)]].append(row)
            elif all(as_number(table.cell(row, at)) is None for at in figures):
                last = known.get(label_key(label), last)
                titles += [row] * (not label)
            elif label:
                words = [word for word in label.split() if not is_just(word, "total")]
                if (key := label_key(" ".join(words))) in known and not is_just(label, "total"):
                    groups[known[key]].append(row)
            elif asset and not is_just(asset, "total"):
                if not (is_filled_down and last):
                    faults.add(f"{place} names no portfolio for {asset}. Name one.")
                groups[last].append(row)
    return {name: sorted([*rows, *titles]) for name, rows in groups.items()}


def _by_column(found: Found, sizes: str | None) -> Parts | None:
    """A blank is an asset that the portfolio does not hold."""
    (table,) = found.positions
    word, _, role = (label_key(part) for part in (sizes or "").partition("="))
    if word == EACH and role not in AMOUNTS:
        raise InputError(
            'Say what the columns hold: "each=value", "each=weight" or "each=quantity".'
        )
    if sizes and word != EACH:
        return None
    columns = [at for at in numeric_columns(table) if table.heading(at)]
    indices = [at for at in columns if is_benchmark(table.heading(at))]
    own = [at for at in columns if at not in indices and not _is_sum(table.heading(at))]
    if sizes:
        shared = {at for each in _SHARED_ROLES for at in table.columns.get(each, ())}
        own = [at for at in own if at not in shared]
    elif len(own) + max(len(indices) - 1, 0) < 2 or not (own := _of_weights(table, own, indices)):
        _warn_of_other_funds(table)
        return None
    headings = {at: table.heading(at) for at in sorted([*own, *indices])}
    keys = [label_key(heading) for heading in headings.values()]
    if twice := [headings[at] for at in own if keys.count(label_key(headings[at])) > 1]:
        raise InputError(f'{table.sheet.name} has two columns headed "{twice[0]}". Rename one.')
    follows = {at: at + 1 for at in own if at + 1 in indices}
    if len(indices) == 1:
        follows = dict.fromkeys(own, indices[0])
    elif len(follows) < len(indices):  # they stand together, so their places say nothing
        follows = {}
    for at in indices:
        if keys.count(label_key(table.heading(at))) > 1:
            headings[at] += f" of {table.heading(at - 1)}"

    def part(column: int, role: str) -> Found:
        roles = {r: table.columns.get(r, []) for r in _SHARED_ROLES}
        rows = [row for row in table.rows if text_of(table.cell(row, column))]
        own_table = replace(table, rows=rows, inherited=roles, given=((role, column),))
        return Found([own_table], [], found.loose, True)

    return Parts(
        {headings[at]: part(at, role or "weight") for at in own},
        {headings[at]: part(at, "weight") for at in indices},
        {headings[at]: headings[index] for at, index in follows.items()},
        True,
        _mark([table]),
    )


def _warn_of_other_funds(table: Table) -> None:
    """Of "Fund A value" and "Fund B value", or of one heading twice, only one is read."""
    for role in ("value", "quantity"):
        headings = [table.heading(at) for at in table.columns.get(role, ())]
        funds = {found[0] for each in headings if (found := _LETTERED.match(each))}
        if len(funds) > 1 or len(set(headings)) < len(headings):
            warn(
                f"{table.sheet.name} has the columns {some_of(headings)}, and only one was read. If "
                f'each is a portfolio, head it by its name and give --holdings-column "each={role}".'
            )
            return


def _of_weights(table: Table, columns: list[int], indices: list[int]) -> list[int]:
    """Those that are portfolios, if several are. A custodian's table has other shares too."""
    rows = [row for row in table.rows if not is_just(next(_texts(table, row), ""), "total")]
    body = replace(table, rows=rows, inherited=table.columns)
    dates = max(len({table.cell(row, table.column("date")) for row in rows} - {None, ""}), 1)
    numbers = {at: body.numbers(at) for at in columns}
    if _is_one_statement(table, numbers, dates):
        return []
    whole = [at for at in columns if any(is_whole(sum(numbers[at]) / n) for n in {1, dates})]
    stated = {
        at: vocabulary.role(table.heading(at), "positions")
        for at in columns
        if vocabulary.is_phrase(table.heading(at), "positions")
    }
    sized = [at for at, role in stated.items() if role in AMOUNTS and at not in whole]
    if any(stated[at] != "weight" and not _are_shares(numbers[at], dates) for at in sized):
        return []
    if "weight" in stated.values():
        # Beside "Weight", a column of small numbers is more likely to be betas or yields.
        funds = [at for at in columns if label_key(table.heading(at)).startswith(_NOUNS)]
        whole += [at for at in funds if _are_shares(numbers[at], dates)]
        found = [at for at in columns if at in whole or stated.get(at) == "weight"]
        is_several = len(indices) > 1 or any(stated.get(at) != "weight" for at in found)
        return found if is_several else []
    scale = 100 if any(sum(numbers[at]) / dates > MOST_GEARING for at in whole) else 1
    found = [
        at
        for at in columns
        if at in whole
        or (at not in stated and _are_shares([n / scale for n in numbers[at]], dates))
    ]
    if len(found) + max(len(indices) - 1, 0) < 2:
        return []
    if rest := [table.heading(at) for at in columns if at not in found]:
        warn(
            f"{table.sheet.name}: the numbers under {some_of(rest)} are not weights, and were left out."
        )
    return found


def _is_one_statement(table: Table, numbers: dict[int, list[float]], dates: int) -> bool:
    """One that has values or quantities under a longer heading, or target weights beside its own."""
    for at, figures in numbers.items():
        heading = table.heading(at)
        is_share = _are_shares(figures, dates) or is_whole(sum(figures) / dates)
        is_sure = vocabulary.says(heading, "market_value") or not is_share
        if vocabulary.role(heading, "positions") in ("value", "quantity") and is_sure:
            return True
    return len(numbers) == 2 and any(is_just(table.heading(at), "target") for at in numbers)


def _are_shares(numbers: Sequence[float], dates: int) -> bool:
    return not any(numbers) or are_fractions([abs(number) / dates for number in numbers])


def _is_sum(heading: str) -> bool:
    return label_key(heading) in ("total", "grand total", "sum")


def _texts(table: Table, row: int) -> Iterator[str]:
    return filter(None, map(text_of, table.sheet.rows[row]))


def _mark(tables: Sequence[Table]) -> DecimalMark | None:
    cells = {
        cell
        for table in tables
        for row in table.rows
        for cell in table.sheet.rows[row]
        if isinstance(cell, str)
    }
    marks = marks_shown(cells)
    return marks.pop() if len(marks) == 1 else None
