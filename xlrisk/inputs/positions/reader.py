"""A table's rows as lines: remarks are passed over, and figures read in their column's spelling."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isclose

from xlrisk.errors import Faults
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.dates import is_written_date
from xlrisk.inputs.cells.grid import error_in_cell, is_error, shown, undecided_mark
from xlrisk.inputs.cells.numbers import (
    DecimalMark,
    as_number,
    marks_shown,
    parse_number,
    reads_either_way,
)
from xlrisk.inputs.positions.lines import Line
from xlrisk.inputs.positions.tables import NAMES, Table, text_of
from xlrisk.inputs.vocabulary import is_just, says, says_only
from xlrisk.names import label_key

_OPTION = re.compile(
    r"\d{6}[CP]\d|\d\d/\d\d/\d{2,4} ([\d.]+ [CP]|[CP][\d.]+)\b|^(CALL|PUT) | (CALL|PUT)$"
)
_TERMS = re.compile(r"\d%|\d\d/\d\d/\d\d")  # a coupon or a maturity
_BARE_TICKER = re.compile(r"[A-Za-z./-]{1,7}")
_SHARES_AN_OPTION = 100.0
_LONGEST_NAME = 60
_BOND_PRICES = (20, 200)  # for 100 of face value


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
                is_class = says_only(title, "cash", "security", "bond")
                line = self._line(row, texts, title if is_class else "")
                if not _is_a_lots_date(line.name) and not says(line.name, "not_held"):
                    yield line.but(starts_group=fresh)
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
        words = len(name.split())
        if not name or is_just(name, "total") or len(name) > _LONGEST_NAME:
            return True
        if len(texts) > 1:
            return after_a_gap and words > 1
        is_title = words > 3 or ":" in name or not name[0].isalnum() or is_just(name, "security")
        return is_title or after_a_gap or len(table.headings) > 3

    def _line(self, row: int, texts: list[str], title: str) -> Line:
        table = self.table
        self._refuse_cut(row)
        has_code = any(text_of(table.cell(row, at)) for at in self._code_columns)
        kinds = [*(text_of(table.cell(row, at)) for at in self._kind_columns), title]
        line = Line(
            place=f"{table.sheet.name}, row {row + 1}",
            names=self._names(row),
            description=self._text(row, "description") if has_code else "",
            has_code=has_code,
            labels=tuple(texts),
            kinds=tuple(filter(None, kinds)),
            value=self._value(row, texts),
            weight=self._number(row, table.column("weight"), is_share=True),
            benchmark=self._number(row, table.column("benchmark"), is_share=True),
            quantity=self._net(row, table.quantity_column, "quantity"),
            price=self._number(row, table.column("price")),
            notional=self._number(row, table.column("notional")),
            rate=self._number(row, table.column("rate")),
            value_currency=self._currency_of(row, table.value_column).upper(),
            account=self._text(row, "account"),
            date=self._text(row, "date"),
            proxy=self._text(row, "proxy"),
        )
        return self._signed(self._in_whole_units(self._as_contract(line, row), row), row, title)

    def _value(self, row: int, texts: list[str]) -> float | None:
        if (column := self.table.value_column) is None:
            return None
        if not text_of(self.table.cell(row, column)):
            # A line of cash may have its one figure under another heading.
            figures = [at for at, cell in enumerate(self.table.sheet.rows[row]) if _is_money(cell)]
            is_cash = any(says(text, "surely_cash") for text in texts)
            column = figures[0] if is_cash and len(figures) == 1 else column
        value, heading = self._net(row, column, "value"), self.table.heading(column)
        return value and value * (
            1e3 if says(heading, "thousands") else 1e6 if says(heading, "millions") else 1
        )

    def _net(self, row: int, column: int | None, role: str) -> float | None:
        """Longs and shorts may have a column each."""
        table = self.table
        if len(table.columns.get(role, ())) < 2:
            return self._number(row, column)
        sides = [
            next((at for at in table.columns.get(role, ()) if says(table.heading(at), side)), None)
            for side in ("long", "short")
        ]
        if column not in sides or None in sides:
            return self._number(row, column)
        long, short = (self._number(row, at) for at in sides)
        return None if long is None and short is None else (long or 0.0) - abs(short or 0.0)

    def _as_contract(self, line: Line, row: int) -> Line:
        """An option or a bond may go by its issuer's ticker, and is not that share."""
        words = " ".join((line.name, line.description))
        is_option = line.is_kind("option") or bool(
            self._text(row, "strike") or _OPTION.search(words)
        )
        is_bond = bool(self._text(row, "maturity")) or (
            line.is_kind("bond") and bool(_TERMS.search(words))
        )
        if not (is_option or is_bond) or line.is_cash:
            return line
        names = line.names
        if names and _BARE_TICKER.fullmatch(names[0]):
            names = (
                f"{names[0]} {'option' if is_option else 'bond'}",
                *(n for n in names[1:] if n != line.description),
            )
        return line.but(names=names, is_option=is_option, kinds=(*line.kinds, *["Bond"] * is_bond))

    def _in_whole_units(self, line: Line, row: int) -> Line:
        """With the price of one of its quantity, in pounds and not pence."""
        at_price = self.table.column("price")
        in_pence = self._text(row, "price").endswith("p") or says(
            self.table.heading(at_price), "pence"
        )
        stated = (
            self._text(row, "currency") or self._currency_of(row, at_price) or line.value_currency
        )
        currency, unit = vocabulary.major_unit("GBX" if in_pence else stated)
        if line.price is None:
            return line.but(currency=currency)
        is_bond = line.is_kind("bond") and not line.is_kind("security")
        by_face = is_bond and _BOND_PRICES[0] < line.price < _BOND_PRICES[1]
        size = self._number(row, self.table.column("multiplier")) or (
            0.01 if by_face else _SHARES_AN_OPTION if line.is_option else 1.0
        )
        value = line.value
        if value and line.quantity and isclose(value, line.quantity * line.price, rel_tol=0.01):
            value *= unit
        return line.but(currency=currency, price=line.price * unit * size, value=value)

    def _signed(self, line: Line, row: int, title: str) -> Line:
        """A short position may be marked by one minus sign, a column, or its section's title."""
        side = self._text(row, "side")
        by_title = says(title, "short") and not says(title, "cash") and not says(title, "bond")
        kinds = (text_of(self.table.cell(row, at)) for at in self.table.columns.get("kind", ()))
        by_kind = any(
            len(kind) > 1 and is_just(kind, "short") and not says(kind, "bond") for kind in kinds
        )
        if not (by_title or by_kind or (line.quantity or 0) < 0 or is_just(side, "short")):
            return line
        value, weight, quantity = (n and -abs(n) for n in (line.value, line.weight, line.quantity))
        return line.but(value=value, weight=weight, quantity=quantity)

    def _text(self, row: int, role: str) -> str:
        column = self.table.column(role)
        return "" if column is None else text_of(self.table.cell(row, column))

    def _currency_of(self, row: int, column: int | None) -> str:
        if column is None:
            return ""
        texts = (self.table.cell(row, column), self.table.heading(column))
        return next(filter(None, map(vocabulary.currency_in, texts)), "")

    def _names(self, row: int) -> tuple[str, ...]:
        columns = self._name_columns
        for at in columns[:1]:
            if is_error(cell := self.table.cell(row, at)):
                self.faults.add(f"{self.table.sheet.name}, row {row + 1}: {error_in_cell(cell)}")
        return tuple(filter(None, (text_of(self.table.cell(row, at)) for at in columns)))

    def _number(self, row: int, column: int | None, is_share: bool = False) -> float | None:
        if column is None or not text_of(cell := self.table.cell(row, column)):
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
    def _code_columns(self) -> list[int]:
        return [at for role in NAMES[:-1] for at in self.table.columns.get(role, ())]

    @cached_property
    def _name_columns(self) -> list[int]:
        return [*self._code_columns, *self.table.columns.get(NAMES[-1], ())]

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
            # Money has no third decimal, so in a file of commas "300,000" is in thousands.
            usual: DecimalMark | None = None if marks or table.sheet.point_in_doubt else "."
            return self.decimal or (next(iter(marks)) if len(marks) == 1 else usual)

        return {at: mark(at) for at in shown_in}

    @cached_property
    def _rows_of_one_portfolio(self) -> Sequence[int]:
        """All of them; or the fullest date's, if other dates list the same names."""
        table, by_date = self.table, defaultdict(list)
        for row in table.rows:
            by_date[text_of(table.cell(row, table.column("date")))].append(row)
        if len(by_date) < 2:
            return table.rows
        fullest = max(by_date.values(), key=len)
        own, others = (
            {self._names(row) for row in rows} for rows in (fullest, {*table.rows} - {*fullest})
        )
        return fullest if len(own & others) >= max(2, len(own) / 2) else table.rows

    @cached_property
    def _in_percent(self) -> dict[int, bool]:
        """No portfolio is ten times geared, nor three times under a heading that says percent."""
        table, found = self.table, {}
        for at in (*table.columns.get("weight", ()), *table.columns.get("benchmark", ())):
            texts = [str(table.cell(row, at)) for row in self._rows_of_one_portfolio]
            gross = sum(
                abs(parse_number(t, self._marks[at] or ".") or 0) for t in texts if "%" not in t
            )
            found[at] = gross > (
                3 if "%" in table.heading(at) or "ercent" in table.heading(at) else 10
            )
        return found


def _is_money(cell: object) -> bool:
    return as_number(cell) is not None and "%" not in str(cell) and not str(cell).isdigit()


def _is_a_lots_date(name: str) -> bool:
    """Lots may stand under their position with only their dates. MAR24 is a name."""
    return is_written_date(name) and len(re.findall(r"\d+", name)) > 1
