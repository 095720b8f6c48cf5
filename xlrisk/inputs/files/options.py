"""Settings for what a file may leave open, and for overruling each guess."""

from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from xlrisk.errors import InputError
from xlrisk.inputs.cells.dates import DateOrder
from xlrisk.inputs.cells.numbers import DecimalMark
from xlrisk.inputs.cells.scalars import read_choice, read_text

UNITS = ("decimal", "percent")


@dataclass(frozen=True)
class Spelling:
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, date_order: Any = None, decimal: Any = None, encoding: Any = None) -> "Spelling":
        """From settings as a user typed them."""
        orders: tuple[DateOrder, ...] = ("dmy", "mdy")
        if decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark is "{decimal}". Give "." or ",".')
        order = None if date_order is None else read_choice(date_order, "The date order", orders)
        return cls(order, decimal, encoding)


@dataclass(frozen=True)
class Choices:
    """What to take from a vendor's export. None leaves it to the reader."""

    column: str | None = None  # the heading of the numbers
    names: str | None = None  # the heading of the assets' names, in a long table
    unit: str | None = None  # of returns
    time_zone: ZoneInfo | None = None  # in which a time stamp's day is taken

    @classmethod
    def of(
        cls, column: Any = None, names: Any = None, unit: Any = None, time_zone: Any = None
    ) -> "Choices":
        try:
            zone = None if time_zone is None else ZoneInfo(str(time_zone).strip())
        except (KeyError, ValueError, OSError):
            raise InputError(
                f'"{time_zone}" is not a time zone. Write it like Europe/London, or UTC.'
            ) from None
        return cls(
            None if column is None else str(column),
            None if names is None else read_text(names, "The column of names"),
            None if unit is None else read_choice(unit, "The unit of the returns", UNITS),
            zone,
        )
