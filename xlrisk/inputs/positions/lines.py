"""One row of a table of positions: its names, its figures, and whether it is cash."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import isclose

from xlrisk.errors import Faults
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells import error_in_cell, is_error, shown, undecided_mark
from xlrisk.inputs.dates import is_written_date
from xlrisk.inputs.labels import label_key
from xlrisk.inputs.numbers import (
    DecimalMark,
    as_number,
    marks_shown,
    parse_number,
    reads_either_way,
)
from xlrisk.inputs.positions.tables import NAMES, Table, text_of
from xlrisk.inputs.vocabulary import says, says_only


@dataclass(frozen=True)
class Line:
    place: str  # for messages
    names: tuple[str, ...]  # the first is the one to go by
    description: str = ""
    has_code: bool = False  # a ticker or the like, and not only words
    labels: tuple[str, ...] = ()  # every text in the row
    kinds: tuple[str, ...] = ()  # asset class, security type, and the title that it stands under
    value: float | None = None
    weight: float | None = None
    benchmark: float | None = None
    quantity: float | None = None
    price: float | None = None  # of one unit of the quantity
    notional: float | None = None
    rate: float | None = None
    currency: str = ""  # that it trades in
    value_currency: str = ""  # if the value's own cell or heading says
    account: str = ""
    date: str = ""
    proxy: str = ""
    starts_group: bool = False  # it follows a heading, a title or a blank row

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    def is_kind(self, what: str) -> bool:
        return any(says(kind, what) for kind in self.kinds)

    @property
    def is_derivative(self) -> bool:
        return self.is_kind("derivative")

    @property
    def is_surely_cash(self) -> bool:
        """By its class or its description, and not by a name that an asset may have too."""
        if self.is_derivative:
            return False
        by_words = any(
            says(text, "surely_cash") for text in (self.name, self.description, *self.kinds)
        )
        by_class = self.is_kind("cash") and not self.is_kind("security")
        at_one = self.price == 1 and says(self.description, "cash")
        return by_words or by_class or at_one or self.name.endswith("**")

    @property
    def is_cash(self) -> bool:
        if self.is_surely_cash:
            return True
        price = self.price or (self.value and self.quantity and self.value / self.quantity)
        is_currency = _is_cash_word(self.description) and bool(vocabulary.currency_in(self.name))
        at_par = not price or any(isclose(price, par, rel_tol=1e-3) for par in (1, 100))
        described_so = (
            not self.description
            or _is_cash_word(self.description)
            or says(self.description, "cash")
        )
        is_word = _is_cash_word(self.name) and not vocabulary.is_also_a_ticker(self.name)
        return is_currency or (is_word and at_par and described_so and not self.is_kind("security"))


def _is_a_lots_date(name: str) -> bool:
    """Lots may stand under their position with only their dates. MAR24 is a name."""
    return is_written_date(name) and len(re.findall(r"\d+", name)) > 1


def _is_cash_word(text: str) -> bool:
    named = says(text, "cash") or says(text, "currency") or bool(vocabulary.currency_in(text))
    return named and says_only(text, "cash", "total")


@dataclass(frozen=True)
class Reader:
    table: Table
    decimal: DecimalMark | None
    faults: Faults

    def lines(self) -> Iterator[Line]:
        table, title, fresh = self.table, "", True
        details = {label_key(table.cell(row, table.column("detail"))) for row in table.rows}
        for row in table.rows:
            texts = [text for text in map(text_of, table.sheet.rows[row]) if text]
            if "summary" in details and says(table.cell(row, table.column("detail")), "lot"):
                continue  # its position has a row of its own
            if self._is_remark(row, texts, fresh):
                title, fresh = texts[0] if len(texts) == 1 else title * (not texts), True
                continue
            with self.faults.noted():
                line = self._line(
                    row, texts, title if says_only(title, "cash", "security", "bond") else ""
                )
                if not _is_a_lots_date(line.name):
                    yield replace(line, starts_group=fresh)
            fresh = False

    def _is_remark(self, row: int, texts: list[str], after_a_gap: bool) -> bool:
        """A title or a note. In a plain list, though, a lone name has lost its number."""
        table = self.table
        if any(
            as_number(table.cell(row, at)) is not None or is_error(table.cell(row, at))
            for at in self._figures
        ):
            return False
        name = next(iter(self._names(row)), "")
        if len(texts) > 1:
            return (
                not name
                or says_only(name, "total")
                or (after_a_gap and len(name.split()) > 1)
                or len(name) > 40
            )
        is_list = len(table.headings) <= 3
        return not (
            is_list
            and name
            and len(name.split()) < 4
            and not after_a_gap
            and not says_only(name, "security")
            and ":" not in name
        )

    def _line(self, row: int, texts: list[str], title: str) -> Line:
        table = self.table

        def text(role: str) -> str:
            return text_of(table.cell(row, table.column(role)))

        self._refuse_cut(row)
        at_value, at_price = table.value_column, table.column("price")
        value, quantity = self._number(row, at_value), self._number(row, table.quantity_column)
        weight, price = self._number(row, table.column("weight"), True), self._number(row, at_price)
        kinds = (*(text_of(table.cell(row, at)) for at in self._kind_columns), title)
        stated = [table.cell(row, at_price), table.heading(at_price), table.cell(row, at_value)]
        currency, unit = vocabulary.major_unit(
            text("currency") or next(filter(None, map(vocabulary.currency_in, stated)), "")
        )
        if str(table.cell(row, at_price)).strip().endswith("p") and price is not None:
            currency, unit = "GBP", 0.01
        if price is not None:
            # Bonds are priced for 100 of their face value.
            per = (
                100
                if any(says(kind, "bond") for kind in kinds)
                and not any(says(k, "security") for k in kinds)
                and 20 < price < 200
                else 1
            )
            price *= unit * (self._number(row, table.column("multiplier")) or 1 / per)
        is_short = says_only(text("side"), "short") and says(text("side"), "short")
        is_short |= (quantity or 0) < 0 or (
            says(title, "short") and not says(title, "cash") and not says(title, "bond")
        )
        value, weight, quantity = (
            -abs(n) if is_short and n else n for n in (value, weight, quantity)
        )
        in_value = vocabulary.currency_in(table.cell(row, at_value)) or vocabulary.currency_in(
            table.heading(at_value)
        )
        coded = any(
            text_of(table.cell(row, at))
            for role in NAMES[:-1]
            for at in table.columns.get(role, ())
        )
        return Line(
            f"{table.sheet.name}, row {row + 1}",
            self._names(row),
            text("description") if coded else "",
            coded,
            tuple(texts),
            tuple(filter(None, kinds)),
            value,
            weight,
            self._number(row, table.column("benchmark"), True),
            quantity,
            price,
            self._number(row, table.column("notional")),
            self._number(row, table.column("rate")),
            currency,
            in_value.upper(),
            text("account"),
            text("date"),
            text("proxy"),
        )

    def _names(self, row: int) -> tuple[str, ...]:
        columns = [at for role in NAMES for at in self.table.columns.get(role, ())]
        for at in columns[:1]:
            if is_error(cell := self.table.cell(row, at)):
                self.faults.add(f"{self.table.sheet.name}, row {row + 1}: {error_in_cell(cell)}")
        return tuple(filter(None, (text_of(self.table.cell(row, at)) for at in columns)))

    def _number(self, row: int, column: int | None, is_share: bool = False) -> float | None:
        cell = self.table.cell(row, column)
        if column is None or not text_of(cell):
            return None
        if not isinstance(cell, str):
            number = as_number(cell)
        elif (mark := self._marks[column]) is None and reads_either_way(cell):
            self.table.sheet.refuse(row, column, undecided_mark(cell))
        else:
            number = parse_number(cell, mark or ".")
        if number is None and column in self._figures:
            problem = f"{shown(cell)} is not a number. Correct it."
            self.table.sheet.refuse(row, column, error_in_cell(cell) if is_error(cell) else problem)
        if number is not None and is_share and "%" not in str(cell) and self._in_percent[column]:
            return number / 100
        return number

    def _refuse_cut(self, row: int) -> None:
        """An unquoted comma in "1,200" or "Alpha, Inc" moves every later cell."""
        table = self.table
        if (
            table.sheet.is_text
            and table.headings
            and any(map(text_of, table.sheet.rows[row][len(table.headings) :]))
        ):
            problem = (
                "the row has more cells than there are headings, so its numbers cannot be placed. "
                "Correct it."
            )
            table.sheet.refuse(row, len(table.headings), problem)

    @cached_property
    def _figures(self) -> list[int]:
        """The columns that a position's size may come from."""
        table = self.table
        weight = table.column("weight") if table.value_column is None else None
        columns = (table.value_column, table.quantity_column, weight, table.column("benchmark"))
        return [at for at in columns if at is not None]

    @cached_property
    def _kind_columns(self) -> list[int]:
        """Not one that only tells a cash account from a margin account."""

        def is_account_type(at: int) -> bool:
            texts = {text_of(self.table.cell(row, at)) for row in self.table.rows} - {""}
            return label_key(self.table.heading(at)) == "type" and all(
                says_only(t, "cash", "margin") and not says(t, "security") and not says(t, "bond")
                for t in texts
            )

        return [at for at in self.table.columns.get("kind", ()) if not is_account_type(at)]

    @cached_property
    def _marks(self) -> dict[int, DecimalMark | None]:
        """Each column's decimal mark: what its own cells show, or else the whole table's."""
        table = self.table
        shown_in = {
            at: marks_shown(c for row in table.rows if isinstance(c := table.cell(row, at), str))
            for at in range(max(len(table.sheet.rows[row]) for row in table.rows))
        }
        everywhere: set[DecimalMark] = set().union(*shown_in.values())

        def mark(at: int) -> DecimalMark | None:
            marks = shown_in[at] or everywhere
            has_commas = any("," in str(table.cell(row, at)) for row in table.rows)
            usual: DecimalMark | None = (
                None if marks or has_commas or table.sheet.point_in_doubt else "."
            )
            return self.decimal or (next(iter(marks)) if len(marks) == 1 else usual)

        return {at: mark(at) for at in shown_in}

    @cached_property
    def _in_percent(self) -> dict[int, bool]:
        """No portfolio is ten times geared, nor three times under a heading that says percent."""
        table, found = self.table, {}
        for at in (*table.columns.get("weight", ()), *table.columns.get("benchmark", ())):
            texts = [str(table.cell(row, at)) for row in table.rows]
            gross = sum(
                abs(parse_number(t, self._marks[at] or ".") or 0) for t in texts if "%" not in t
            )
            found[at] = gross > (
                3 if "%" in table.heading(at) or "ercent" in table.heading(at) else 10
            )
        return found
