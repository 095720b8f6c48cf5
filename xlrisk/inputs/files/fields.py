"""What is asked of an export, and the numbers that an asset's fields give for it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.dates import order_shown
from xlrisk.inputs.cells.grid import is_blank
from xlrisk.inputs.files.dated import Dates, Table
from xlrisk.inputs.files.headings import Heading
from xlrisk.inputs.files.options import Choices, Spelling
from xlrisk.inputs.files.stamps import local_stamps
from xlrisk.names import label_key, label_text

# Bloomberg's and Datastream's words for no data. "#N/A Requesting Data" has yet to arrive.
_NO_DATA = re.compile(
    r"(?i)\s*(#N/?A (?!requesting|daily|monthly|limit|review|connection).+|#NA|\$\$ER:.*)"
)
_RETURN_CODE = re.compile(r"\s*[A-ESTP]\s*")  # CRSP's reasons for a missing return
_NO_PRICES = ("return", "change", "volume")


@dataclass(frozen=True)
class Part:
    """Assets that share their dates."""

    frame: pd.DataFrame
    roles: list[str]  # of the field that each column came from; "" where the asset had no others
    source: str
    spelling: Spelling  # as far as the sheet shows it
    remarks: list[str]


@dataclass(frozen=True)
class Request:
    noun: str  # such as "prices"
    roles: Sequence[str]  # that will do, the best first
    spelling: Spelling
    choices: Choices


def best_field(table: Table, fields: list[Heading], request: Request) -> Heading:
    """Of one asset's fields."""
    name, asked = table.head.sheet.name, request.choices.column
    if not fields:
        raise InputError(f"{name} has dates but no numbers. Check its separator.")
    if asked is not None:
        found = [each for each in fields if label_key(each.field) == label_key(asked)]
        if not found:
            raise InputError(
                f'{name} has no column "{asked}". It has {listed(f.field for f in fields)}.'
            )
    else:
        found = [each for each in fields if each.role in request.roles]
        found = [each for each in found if table.columns[each.column].filled.any()] or found
        found.sort(
            key=lambda each: (
                request.roles.index(each.role),
                vocabulary.meaning(each.field, "series"),
            )
        )
        if (
            not found
            and len(fields) == 1
            and not (request.noun == "prices" and fields[0].role in _NO_PRICES)
        ):
            found = fields
    if not found:
        hint = " For returns, add --returns." * any(each.role == "return" for each in fields)
        raise InputError(
            f"{name} has numbers under {listed(each.field for each in fields)}, and none is known to "
            f"hold {request.noun}. Name the one to read (--column).{hint}"
        )
    if len(found) > 1 and label_key(found[0].field) == label_key(found[1].field):
        raise InputError(
            f'{name} has two columns headed "{found[0].field}" for {found[0].asset or "one asset"}. '
            "Put each asset's name in a row above."
        )
    return found[0]


def field_values(
    table: Table, assets: list[tuple[Heading, list[Heading]]], request: Request
) -> tuple[Floats, list[str]]:
    """Each asset's chosen field, adjusted by any factors beside it, and the role that it then has."""
    are_returns = request.noun == "returns"
    values = table.numbers(
        [chosen.column for chosen, _ in assets], lambda c: is_gap(c, are_returns)
    )
    roles = [chosen.role for chosen, _ in assets]
    for place, (chosen, fields) in enumerate(assets):
        if are_returns and not request.choices.unit and _is_headed_percent(table, chosen):
            values[:, place] = np.where(values[:, place] <= -99.99, np.nan, values[:, place] / 100)
        if chosen.role == "signed":
            values[:, place] = np.abs(values[:, place])
        factors = {
            each.role: each.column for each in fields if each.role in ("split", "reinvested")
        }
        if factors and chosen.role in ("close", "signed") and not request.choices.column:
            for role, column in factors.items():
                factor = pd.Series(table.numbers([column])[:, 0]).replace(0, np.nan)
                values[:, place] *= 1 / factor if role == "split" else factor.fillna(1.0)
            roles[place] = "adjusted"
    return values, roles


def _is_headed_percent(table: Table, chosen: Heading) -> bool:
    """In text, 0.3 under "Return (%)" is 0.3%. A workbook's cell may show that, and hold 0.003."""
    cells = table.columns[chosen.column].others
    is_headed = "%" in chosen.field or "percent" in chosen.field.lower()
    return is_headed and table.head.sheet.is_text and not any("%" in str(cell) for cell in cells)


def spelling_shown(table: Table, dates: Dates) -> Spelling:
    return Spelling(None if dates.are_plain else order_shown(dates.cells), table.head.mark)


def stamps_of(dates: Dates, request: Request) -> tuple[pd.DatetimeIndex, list[str]]:
    if dates.are_plain:
        return dates.days, []
    stamps, moved = local_stamps(dates.days, dates.cells, request.choices.time_zone)
    return stamps, ["times in UTC taken as the exchange's midnight"] * (
        moved and not request.choices.time_zone
    )


def is_gap(cell: Any, are_returns: bool = False) -> bool:
    return isinstance(cell, str) and bool(
        _NO_DATA.fullmatch(cell) or (are_returns and _RETURN_CODE.fullmatch(cell))
    )


def listed(cells: Any) -> str:
    return some_of((label_text(cell) for cell in cells if not is_blank(cell)), 12) or "no heading"
