"""What a risk report says besides its figures, and the measures that its pages share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet

ROW_HEIGHT = 15
SHARE = look.number("0.0%")


@dataclass(frozen=True)
class Cover:
    name: str  # the portfolio's
    benchmark: str = ""  # its name
    limits: Mapping[str, float] = field(default_factory=dict)
    read: Mapping[str, str] = field(default_factory=dict)  # a line on each input
    checks: Sequence[str] = ()  # what was doubted in them; it grows while the report is written
    client: str = ""
    author: str = ""


def money_width(amount: float | None, least: float) -> float:
    """Of a column that shows the amount with a sign. A fund in yen may have 14 digits."""
    return max(least, len(f"{amount or 0:+,.0f}") + 1)


def height_of(sheet: Sheet, rows: range) -> float:
    """In points."""
    return sum(sheet.heights.get(row, ROW_HEIGHT) for row in rows)
