"""What results with several figures have in common: rows that a sheet or a terminal can show."""

import math
from abc import ABC, abstractmethod
from typing import Any


class Findings(ABC):
    @abstractmethod
    def rows(self) -> list[list[Any]]:
        """The table that the spreadsheet function shows; None is a blank."""

    def __str__(self) -> str:
        cells = [[_text(cell) for cell in row] for row in self.rows()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def percent(value: float, digits: int = 3) -> str:
    """A share as a percentage with so many significant digits, and no exponent."""
    if abs(value) < 1e-12:
        return "0%"
    decimals = max(digits - 1 - math.floor(math.log10(abs(100 * value))), 0)
    text = f"{100 * value:,.{decimals}f}"
    return f"{text.rstrip('0').rstrip('.') if decimals else text}%"


def day_text(day: Any) -> str:
    """A date, or for undated data a row's number."""
    if str(day) == "NaT":
        return "an unstated date"
    return f"{day:%Y-%m-%d}" if hasattr(day, "strftime") else f"row {day + 1}"


def span_text(days: Any) -> str:
    return f"{day_text(days[0])} to {day_text(days[-1])}"


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.6g}"
    return "" if cell is None else str(cell)
