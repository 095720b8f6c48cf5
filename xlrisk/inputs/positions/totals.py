"""Totals and subtotals: told from positions, and then used to check them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.inputs.positions.lines import Line
from xlrisk.inputs.vocabulary import is_just, says, says_only

_ROUNDING, _OTHER_PRICES, _ROWS_MISSING = 0.001, 0.03, 0.05


@dataclass(frozen=True)
class Total:
    line: Line
    after: int  # how many positions stand above it; 0 for one outside their table

    @property
    def amount(self) -> float:
        return amount_of(self.line) or 0.0


def amount_of(line: Line) -> float | None:
    return next((n for n in (line.value, line.weight, line.quantity) if n is not None), None)


def without_totals(lines: Sequence[Line]) -> tuple[list[Line], list[Total]]:
    positions: list[Line] = []
    totals: list[Total] = []
    for at, line in enumerate(lines):
        if _is_total(line, positions, lines[at + 1 :]):
            totals.append(Total(line, len(positions)))
        else:
            follows_total = bool(totals) and totals[-1].after == len(positions)
            positions.append(line.but(starts_group=line.starts_group or follows_total))
    return positions, totals


def check_totals(
    totals: Sequence[Total], positions: Sequence[Line], values: Floats, repriced: bool, strict: bool
) -> None:
    """`values` are the positions' in one currency; `repriced` if any is at the model's price."""
    as_written = np.array([amount_of(line) or 0.0 for line in positions])
    for total in totals:
        sums = np.concatenate(
            [_sums_near(positions, each, total.after) for each in (values, as_written)]
        )
        stated = total.amount
        if not stated or np.abs(sums / stated - 1).min() <= (
            _OTHER_PRICES if repriced else _ROUNDING
        ):
            continue
        ours = _sums_near(positions, values, total.after)
        nearest = float(ours[np.abs(ours - stated).argmin()])
        shape = ".2%" if total.line.value is None and total.line.weight is not None else ",.2f"
        seen = (
            f"{total.line.place} states a total of {stated:{shape}}, but the positions come to "
            f"{nearest:{shape}}"
        )
        if repriced:
            warn(
                f"{seen} at the model's last prices. Check that both are for one date and currency."
            )
        elif strict and total.after and abs(nearest / stated - 1) > _ROWS_MISSING:
            raise InputError(
                f"{seen}. Check for missing or repeated rows; if they are right, give the portfolio's "
                "whole value (--value)."
            )
        else:
            warn(f"{seen}. Check for missing or repeated rows.")


def is_sum_above(line: Line, positions: Sequence[Line]) -> bool:
    amounts = np.array([amount_of(each) or 0.0 for each in positions])
    return _is_among(amount_of(line), _sums_near(positions, amounts, len(positions)))


def _is_total(line: Line, above: Sequence[Line], below: Sequence[Line]) -> bool:
    """ "Total SA" and "Total Stock Market" are holdings, so the figures have the last word."""
    if line.price is not None and line.names:
        return False
    worded = [text for text in line.labels if says(text, "total")]
    plain = [text for text in worded if says_only(text, "total", "cash")]
    is_own_name = line.has_code and line.name not in worded
    if is_own_name and plain and line.description not in plain:
        return True  # "Total" beside a ticker, under that position's lots
    if not line.names or (worded and not is_own_name):
        if is_sum_above(line, above):
            return True
        if any(says(text, "cash") for text in plain):
            return False  # the only line of cash
        is_short = any(len(text.split()) <= 2 for text in plain)
        return (
            is_short
            or bool(plain and not below)
            or (not line.names and not below and not line.is_cash)
        )

    # A sector or a class may carry its sum above or below its members, which say more than it does.
    def says_more(each: Line) -> bool:
        return each.quantity is not None or each.has_code > line.has_code

    is_class = is_just(line.name, "cash", "security", "bond")
    if line.quantity is not None or not (
        is_class or (not line.has_code and any(each.has_code for each in below))
    ):
        return False
    members = [each for each in below if says_more(each)]
    if line.is_cash:
        members = list(takewhile(lambda each: each.is_cash and says_more(each), below))
    if _is_among(amount_of(line), np.cumsum([amount_of(each) or 0.0 for each in members])):
        return True
    return (
        is_class
        and not line.is_cash
        and any(map(says_more, above[-1:]))
        and is_sum_above(line, above)
    )


def _is_among(amount: float | None, sums: Floats) -> bool:
    return bool(amount) and bool((np.abs(sums / amount - 1) <= _ROUNDING).any())  # type: ignore[operator]


def _sums_near(positions: Sequence[Line], amounts: Floats, after: int) -> Floats:
    """What a total there could sum: all, or whole groups beside it; with cash or without."""
    keys = [(line.account, line.currency, line.kinds) for line in positions]
    starts = [
        at
        for at, line in enumerate(positions)
        if not at or line.starts_group or keys[at] != keys[at - 1]
    ]
    own_lots = [at for at in range(after) if positions[at].name == positions[after - 1].name][:1]
    edges = np.array([*starts, *own_lots, len(positions)])
    sums = []
    for counted in (amounts, amounts * [not line.is_cash for line in positions]):
        running = np.append(0.0, np.cumsum(counted))
        sums += [
            running[-1:],
            (running[after] - running[edges])[edges < after],
            (running[edges] - running[after])[edges > after],
        ]
    return np.concatenate(sums)
