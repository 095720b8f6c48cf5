"""Formulas that know their own value, so that a written workbook carries true cached values.

Only functions that Excel 2007 and Calc share are used, and none whose arguments depend on the
user's language, which rules out TEXT.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Decimal
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from xlrisk.inputs.cells.dates import EPOCH
from xlrisk.sheet import log
from xlrisk.sheet.door import call
from xlrisk.templates.kit.areas import Area, sheet_prefix

# Brackets a row number that grows by one with each row that the formula is filled down.
ROW_MARK = "\0"
_ATOM, _PRODUCT, _SUM, _JOIN, _COMPARISON = range(5)
_LONGEST_LITERAL = 250  # Excel refuses a string of over 255 characters in a formula


def _binary(symbol: str, rank: int, action: Callable[[Any, Any], Any], flip: bool = False) -> Any:
    def combine(self: "Formula", other: Any) -> "Formula":
        left, right = (literal(other), self) if flip else (self, literal(other))
        first = left.text if left.rank <= rank else f"({left.text})"
        second = right.text if right.rank < rank else f"({right.text})"
        with np.errstate(all="ignore"):  # the branch that an IF does not take may divide by 0
            value = action(_numeric(left.value), _numeric(right.value))
        return Formula(f"{first}{symbol}{second}", value, left.addin or right.addin, rank=rank)

    return combine


@dataclass(frozen=True, eq=False)
class Formula:
    """`value` is a scalar, rows for an array formula, or a numpy column for one filled down."""

    text: str
    value: Any
    addin: bool = False  # whether it calls an xlrisk function
    native: "Formula | None" = None  # the same without the add-in, for the macro-free edition
    rank: int = _ATOM
    as_array: bool = False

    __add__ = _binary("+", _SUM, operator.add)
    __radd__ = _binary("+", _SUM, operator.add, flip=True)
    __sub__ = _binary("-", _SUM, operator.sub)
    __rsub__ = _binary("-", _SUM, operator.sub, flip=True)
    __mul__ = _binary("*", _PRODUCT, operator.mul)
    __rmul__ = _binary("*", _PRODUCT, operator.mul, flip=True)
    __truediv__ = _binary("/", _PRODUCT, operator.truediv)
    __rtruediv__ = _binary("/", _PRODUCT, operator.truediv, flip=True)
    __lt__ = _binary("<", _COMPARISON, operator.lt)
    __le__ = _binary("<=", _COMPARISON, operator.le)
    __gt__ = _binary(">", _COMPARISON, operator.gt)
    __ge__ = _binary(">=", _COMPARISON, operator.ge)
    equals = _binary("=", _COMPARISON, operator.eq)

    def __neg__(self) -> "Formula":
        text = self.text if self.rank == _ATOM else f"({self.text})"
        return Formula(f"-{text}", -self.value, self.addin, rank=_SUM)

    def __format__(self, spec: str) -> str:
        return self.text

    def or_native(self, native: "Formula") -> "Formula":
        return replace(self, native=native)

    def filled_down(self, rows: int) -> "Formula":
        return Formula(self.text, np.full(rows, self.value), self.addin, rank=self.rank)


@dataclass(frozen=True, eq=False)
class Cells(Formula):
    """A reference to cells that have been placed."""

    area: Area = Area("", 0, 0)  # noqa: RUF009

    @classmethod
    def at(cls, area: Area, rows: list[list[Any]], name: str | None = None) -> "Cells":
        single = area.rows == area.columns == 1
        return cls(name or area.reference, rows[0][0] if single else rows, area=area)

    @property
    def rows(self) -> list[list[Any]]:
        return self.value if isinstance(self.value, list) else [[self.value]]

    @property
    def numbers(self) -> np.ndarray:
        """The cells as floats, flat for a single column, with NaN for what is not a number."""
        table = np.array([[_number(cell) for cell in row] for row in self.rows])
        return table[:, 0] if self.area.columns == 1 else table

    def __getitem__(self, index: int | slice | tuple[int | slice, int | slice]) -> "Cells":
        down, across = index if isinstance(index, tuple) else (index, slice(None))
        rows, columns = _span(down, self.area.rows), _span(across, self.area.columns)
        top, left = self.area.top + rows.start, self.area.left + columns.start
        part = [row[columns.start : columns.stop] for row in self.rows[rows.start : rows.stop]]
        return Cells.at(Area(self.area.sheet, top, left, len(rows), len(columns)), part)

    def each(self, window: int = 1) -> Formula:
        """For a formula filled down: this column's cell in its row, or a moving window of cells."""
        column, first = xl_col_to_name(self.area.left), self.area.top + 1
        text = f"{sheet_prefix(self.area.sheet)}{column}{ROW_MARK}{first}{ROW_MARK}"
        if window > 1:
            text += f":{column}{ROW_MARK}{first + window - 1}{ROW_MARK}"
            return Formula(text, np.lib.stride_tricks.sliding_window_view(self.numbers, window))
        words = any(isinstance(row[0], str) and row[0] for row in self.rows)
        return Formula(
            text, np.array([row[0] for row in self.rows], object) if words else self.numbers
        )


def texts_by_row(text: str, count: int) -> list[str]:
    parts = text.split(ROW_MARK)
    pattern = "%d".join(part.replace("%", "%%") for part in parts[::2])
    firsts = [int(row) for row in parts[1::2]]
    return [pattern % tuple(first + offset for first in firsts) for offset in range(count)]


def literal(value: Any) -> Formula:
    if isinstance(value, Formula):
        return value
    if isinstance(value, str):
        starts = range(0, len(value) or 1, _LONGEST_LITERAL)
        pieces = [value[at : at + _LONGEST_LITERAL].replace('"', '""') for at in starts]
        text = "&".join(f'"{piece}"' for piece in pieces)
        return Formula(text, value, rank=_JOIN if len(pieces) > 1 else _ATOM)
    if value is None or isinstance(value, bool):
        return Formula("" if value is None else str(value).upper(), value)
    return Formula(f"{value:.15g}".upper(), value, rank=_SUM if value < 0 else _ATOM)


def addin(name: str, *arguments: Any) -> Formula:
    """A call of an xlrisk function, evaluated through the door that the hosts use."""
    parts = [literal(argument) for argument in arguments]
    with log.set_aside():  # no cell is calling, so none could ever take a warning back
        value = call(name, *(part.value for part in parts))
    return Formula(f"{name}({','.join(part.text for part in parts)})", value, addin=True)


def native(name: str, *arguments: Any, value: Any) -> Formula:
    """A call of a spreadsheet's own function, whose value the caller has worked out."""
    parts = [literal(argument) for argument in arguments]
    text = f"{name}({','.join(part.text for part in parts)})"
    return Formula(text, value, any(part.addin for part in parts))


def _elementwise(name: str, action: Callable[..., Any]) -> Callable[..., Formula]:
    def function(*arguments: Any) -> Formula:
        with np.errstate(all="ignore"):
            value = action(*(_numeric(literal(argument).value) for argument in arguments))
        return native(name, *arguments, value=value)

    return function


def _over_cells(name: str, action: Callable[[np.ndarray], Any]) -> Callable[[Cells], Formula]:
    def function(cells: Cells) -> Formula:
        numbers = cells.numbers
        return native(name, cells, value=float(action(numbers[~np.isnan(numbers)])))

    return function


def _choose(condition: Any, yes: Any, no: Any) -> Any:
    if not any(np.ndim(part) for part in (condition, yes, no)):
        return yes if condition else no
    kind = object if any(np.asarray(part).dtype.kind in "OU" for part in (yes, no)) else float
    return np.where(condition, np.asarray(yes, dtype=kind), np.asarray(no, dtype=kind))


when = _elementwise("IF", _choose)
both = _elementwise("AND", lambda *parts: reduce(np.logical_and, parts))
either = _elementwise("OR", lambda *parts: reduce(np.logical_or, parts))
larger = _elementwise("MAX", np.maximum)
smaller = _elementwise("MIN", np.minimum)
absolute = _elementwise("ABS", np.abs)
root = _elementwise("SQRT", np.sqrt)
logarithm = _elementwise("LN", np.log)
total = _over_cells("SUM", np.sum)
count = _over_cells("COUNT", len)
mean = _over_cells("AVERAGE", np.mean)
median = _over_cells("MEDIAN", np.median)
least = _over_cells("MIN", np.min)
greatest = _over_cells("MAX", np.max)
deviation = _over_cells("STDEV", lambda numbers: np.std(numbers, ddof=1))


def count_of(cells: Cells, text: str) -> Formula:
    return native("COUNTIF", cells, text, value=sum(row[0] == text for row in cells.rows))


def lower_case(cells: Cells) -> Formula:
    return native("LOWER", cells, value=cells.value.lower())


def link(target: str, text: str) -> Formula:
    """To a name or a cell of the same workbook."""
    return native("HYPERLINK", f"#{target}", text, value=text)


def stacked(cells: Sequence[Cells]) -> Cells:
    """Single cells that lie one below the other, as one range."""
    return Cells.at(cells[0].area.around(cells[-1].area), [cell.rows[0] for cell in cells])


def say(template: str, *parts: Any) -> Formula:
    """A sentence with a live part in place of each {}."""
    words = template.split("{}")
    pieces = [literal(words[0])] if words[0] else []
    for part, following in zip(parts, words[1:], strict=True):
        pieces += [literal(part), literal(following)] if following else [literal(part)]
    text = "&".join(piece.text if piece.rank <= _JOIN else f"({piece.text})" for piece in pieces)
    value = "".join(_as_text(piece.value) for piece in pieces)
    return Formula(text, value, any(piece.addin for piece in pieces), rank=_JOIN)


def fixed(number: Formula, decimals: int) -> Formula:
    if not np.isfinite(number.value):  # in the branch that an IF does not take
        return native("FIXED", number, decimals, value="")
    rounded = Decimal(f"{number.value:.15g}").quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)
    return native("FIXED", number, decimals, value=f"{rounded + 0:,.{decimals}f}")


def in_percent(share: Formula, decimals: int) -> Formula:
    return say("{}%", fixed(100 * share, decimals))


def as_date(serial: Formula) -> Formula:
    day = EPOCH + pd.Timedelta(days=serial.value)
    text = f'YEAR({serial})&"-"&RIGHT("0"&MONTH({serial}),2)&"-"&RIGHT("0"&DAY({serial}),2)'
    return Formula(text, f"{day:%Y-%m-%d}", rank=_JOIN)


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else f"{value:.15g}"


def _numeric(value: Any) -> Any:
    return np.float64(value) if type(value) in (int, float) else value


def _number(cell: Any) -> float:
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else np.nan


def _span(index: int | slice, length: int) -> range:
    if isinstance(index, slice):
        return range(length)[index]
    return range(index % length, index % length + 1)
