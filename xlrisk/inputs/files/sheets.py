"""One rectangle of cells from any source, and its body held by column."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import zip_longest
from math import isnan
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask, Position
from xlrisk.errors import InputError
from xlrisk.inputs import limits
from xlrisk.inputs.cells.grid import Rows, is_blank
from xlrisk.inputs.cells.numbers import DecimalMark, is_missing, parse_number

SAMPLE_ROWS = 150
_NUMBERS = (float, int, np.number, Decimal)


@dataclass(frozen=True)
class Column:
    """Each distinct text or date is held once, so that it is only interpreted once."""

    plain: Floats  # the cells that came as numbers, and NaN for the others
    codes: Ints  # the others' places in `others`, and -1 for a number or nothing
    others: Sequence[Any] = ()

    @classmethod
    def of(cls, cells: Any) -> "Column":
        """From a pandas Series or a sequence of cells."""
        if isinstance(cells, pd.Series):
            if cells.dtype.kind in "fiu":
                is_plain = isinstance(cells.dtype, np.dtype)
                numbers = (
                    np.asarray(cells.values, float)
                    if is_plain
                    else cells.to_numpy(float, na_value=np.nan)
                )
                return cls(numbers, _no_codes(len(cells)))
            if cells.dtype.kind == "M" or isinstance(cells.dtype, pd.StringDtype):
                return cls.of_texts(cells)
            cells = cells.to_numpy(object)
        objects = np.fromiter(cells, object, len(cells))
        kinds = {k: issubclass(k, _NUMBERS) and k is not bool for k in set(map(type, cells))}
        numeric = np.full(len(cells), all(kinds.values()))
        if len(set(kinds.values())) > 1:
            numeric = np.fromiter(map(kinds.__getitem__, map(type, cells)), bool, len(cells))
        plain, codes = np.full(len(cells), np.nan), np.full(len(cells), -1)
        plain[numeric] = objects[numeric]
        codes[~numeric], others = pd.factorize(objects[~numeric])
        return cls(plain, codes, others.tolist())

    @classmethod
    def of_texts(cls, cells: pd.Series) -> "Column":
        """Of texts or dates alone."""
        codes, others = pd.factorize(cells)
        return cls(np.broadcast_to(np.nan, len(cells)), codes, others.tolist())

    def __getitem__(self, rows: Any) -> "Column":
        return Column(self.plain[rows], self.codes[rows], self.others)

    def cell(self, row: Position) -> Any:
        if self.codes[row] >= 0:
            return self.others[self.codes[row]]
        return None if np.isnan(self.plain[row]) else float(self.plain[row])

    def where(self, flags: Sequence[bool] | Mask) -> Mask:
        """The rows whose entry in `others` is flagged."""
        return np.append(np.asarray(flags, dtype=bool), False)[self.codes]

    @property
    def filled(self) -> Mask:
        return ~np.isnan(self.plain) | self.where([not is_blank(cell) for cell in self.others])

    def read(self, mark: DecimalMark) -> tuple[Floats, Mask]:
        """The numbers, and where there are words in their place."""
        if not len(self.others):
            return self.plain, np.zeros(len(self.plain), dtype=bool)
        numbers = _parsed(self.others, mark)
        words = np.isnan(numbers)
        words[words] = [not _is_nothing(self.others[at]) for at in np.flatnonzero(words).tolist()]
        spelt = np.append(numbers, np.nan)[self.codes]
        return np.where(self.codes < 0, self.plain, spelt), self.where(words)

    def distinct(self) -> tuple[Ints, list[Any], Ints]:
        """Each row's place among the distinct cells; those cells; and the first row of each."""
        keys = self.codes
        if (keys < 0).any():
            keys = np.where(keys < 0, pd.factorize(self.plain)[0] + len(self.others) + 1, keys)
        places, seen = pd.factorize(keys)
        firsts = np.empty(len(seen), dtype=np.intp)
        firsts[places[::-1]] = np.arange(len(places))[::-1]
        pairs = zip(self.codes[firsts].tolist(), self.plain[firsts].tolist(), strict=True)
        return (
            places,
            [self.others[c] if c >= 0 else None if isnan(n) else n for c, n in pairs],
            firsts,
        )


@dataclass(frozen=True)
class Body:
    columns: list[Column]
    lengths: Ints | None = None  # of each row, in a text file


@dataclass(frozen=True)
class Sheet:
    name: str  # in messages
    cells: Rows  # a subclass keeps only the first rows here
    title: str = ""  # of its file or tab, which may be an asset's name
    point_in_doubt: bool = False  # semicolons and dotted dates usually go with decimal commas
    is_text: bool = False
    is_transposed: bool = False

    @cached_property
    def rows(self) -> Rows:
        return self.cells

    def body(self, start: int, texts: Collection[int], mark: DecimalMark | None) -> Body:
        """The rows from `start` on. A parser must leave the columns in `texts` as they are spelt."""
        rows = self.rows[start:]
        lengths = np.fromiter(map(len, rows), np.intp, len(rows))
        limits.check_cells(len(rows), int(lengths.max(initial=0)), self.name)
        columns = [Column.of(cells) for cells in zip_longest(*rows)]
        return Body(columns, lengths if self.is_text else None)

    def whole(self) -> "Sheet":
        """With every row in `cells`."""
        return Sheet(self.name, self.rows, self.title, self.point_in_doubt, self.is_text)

    def transposed(self) -> "Sheet":
        limits.check_cells(len(self.rows), max(map(len, self.rows), default=0), self.name)
        cells = list(zip_longest(*self.rows))
        return Sheet(self.name, cells, self.title, self.point_in_doubt, is_transposed=True)

    def place(self, row: Position, column: Position) -> str:
        first, second = (column, row) if self.is_transposed else (row, column)
        return f"row {first + 1}, column {second + 1}"

    def refuse(self, row: Position, column: Position, problem: str) -> NoReturn:
        raise InputError(f"{self.name}, {self.place(row, column)}: {problem}")


def has_data(rows: Rows) -> bool:
    """Whether a sheet holds more than its headings."""
    return any(not is_blank(cell) for row in rows[1:] for cell in row)


@lru_cache(maxsize=1)
def _no_codes(count: int) -> Ints:
    return np.broadcast_to(np.intp(-1), count)


def _is_nothing(cell: Any) -> bool:
    return is_missing(cell) if isinstance(cell, str) else is_blank(cell)


def _parsed(cells: Sequence[Any], mark: DecimalMark) -> Floats:
    texts = [cell if isinstance(cell, str) and cell else "nan" for cell in cells]
    # Python also reads "inf" and "1_0", which are names here.
    if mark == "." and "_" not in "".join(texts):
        try:
            numbers = np.array(list(map(float, texts)))
            return np.where(np.isinf(numbers), np.nan, numbers)
        except ValueError:
            pass
    return np.array([parse_number(text, mark) for text in texts], dtype=float)
