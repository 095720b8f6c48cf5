"""Moves too large to be the market's: bad quotes, splits and changes of unit.

A move is judged against its asset's usual one, and against what the other assets did that day.
"""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.errors import counted, some_of, warn
from xlrisk.factors.averages import medians
from xlrisk.inputs.cells.histories import History

_LEAST_MOVE = 0.15  # in logs; nothing smaller is looked at
_WORST_MARKET = 0.4
_SPIKE, _SPLIT = 12, 8  # times the usual move
_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100])
_NEARBY_ROWS, _COLUMNS_AT_ONCE = 5, 200


@dataclass(frozen=True)
class Jumps:
    """Each large move, in order of time."""

    rows: Ints  # of the price that it leads to
    columns: Ints
    moves: Floats  # in logs
    before: Floats  # the asset's previous move, and its next
    after: Floats
    market: Floats  # the other assets' median move in that row
    usual: Floats  # the size of an ordinary move for that asset on such a day

    def undone_by(self, other: Floats) -> Mask:
        return np.abs(self.moves + other) < np.abs(self.moves) / 4

    def near(self, ratio: Floats | float) -> Mask:
        """Whether the price was multiplied or divided by the ratio, on an otherwise usual day."""
        slack = np.clip(5 * self.usual, 0.03, 0.2 * np.log(ratio))
        return np.abs(np.abs(self.moves - self.market) - np.log(ratio)) < slack


def find_jumps(values: Floats, are_returns: bool = False) -> Jumps:
    """values is rows x assets. A price's move runs from the last one, across any blanks."""
    moves, own = np.empty(values.shape, dtype=np.float32), np.empty(values.shape[1])
    for first in range(0, len(own), _COLUMNS_AT_ONCE):  # to keep the temporary arrays small
        part = slice(first, first + _COLUMNS_AT_ONCE)
        moves[:, part] = block = (np.log1p if are_returns else log_moves)(values[:, part])
        own[part] = column_medians(np.abs(np.where(block == 0, np.nan, block)))
    least = np.clip(_SPLIT * own, _LEAST_MOVE, 1.5).astype(np.float32)
    rows, columns = np.nonzero((moves > least) | (moves < -least))
    size = moves[rows, columns].astype(float)

    days, day_of = np.unique(rows, return_inverse=True)
    turmoil, market = (
        np.array([_of_the_day(moves[day], own) for day in days]).reshape(-1, 2)[day_of].T
    )
    near = rows + np.delete(np.arange(-_NEARBY_ROWS, _NEARBY_ROWS + 1), _NEARBY_ROWS)[:, None]
    nearby = np.where((near >= 0) & (near < len(moves)), moves[near % len(moves), columns], np.nan)
    usual = np.fmax(own[columns] * turmoil, column_medians(np.abs(nearby)) / 2)
    # No market moves this much: a whole row is then wrong, and excuses nothing.
    usual = np.where(np.abs(size) > 2 * _WORST_MARKET, np.fmin(usual, 3 * own[columns]), usual)
    market = np.where(np.abs(market) < _WORST_MARKET, market, 0.0)
    before, after = nearby[_NEARBY_ROWS - 1], nearby[_NEARBY_ROWS]
    return Jumps(rows, columns, size, before, after, market, usual)


def _of_the_day(moves: Floats, own: Floats) -> tuple[float, float]:
    """How many times as wild as usual the assets were in one row, and their median move."""
    known = ~np.isnan(moves / own)
    count = int(known.sum())
    # The lower median, so that of two assets the calm one speaks.
    turmoil = np.sort(np.abs(moves / own)[known])[(count - 1) // 2] if count > 1 else 1.0
    return max(float(turmoil), 1.0), float(np.median(moves[known])) if count > 4 else 0.0


def spikes(jumps: Jumps) -> Mask:
    """Prices far off the line between their neighbours, as a typo or a bad quote would be."""
    return (np.abs(jumps.moves) > _SPIKE * jumps.usual) & jumps.undone_by(jumps.after)


def warn_of_jumps(history: History, jumps: Jumps, can_split: bool = True) -> None:
    """history holds the prices, or the returns, whose rows `jumps` refers to."""

    def places(which: Mask, details: list[str]) -> str:
        found = zip(jumps.rows[which], jumps.columns[which], details, strict=True)
        return some_of(f"{history.place(row, column)}{detail}" for row, column, detail in found)

    def changes(which: Mask) -> list[str]:
        return [f" ({change:+.0%})" for change in np.expm1(jumps.moves[which])]

    leaps = spikes(jumps)
    if leaps.any():
        warn(
            f"{history.argument}: the price leaps and comes straight back "
            f"{places(leaps, changes(leaps))}. Check for a bad value."
        )
    lasting = ~jumps.undone_by(jumps.after) & ~jumps.undone_by(jumps.before)
    ratios = _SPLITS[
        np.abs(np.abs(jumps.moves - jumps.market)[:, None] - np.log(_SPLITS)).argmin(1)
    ]
    # A true move of a third is commoner than a 3:2 split, which must therefore stand out more.
    stands_out = np.abs(jumps.moves) > _SPLIT * jumps.usual * np.where(ratios < 2, 3, 1)
    splits = (
        lasting & jumps.near(ratios) & stands_out & ((ratios >= 2) | (jumps.moves < 0)) & can_split
    )
    if splits.any():
        details = [
            f" ({ratio:g}:1)".replace("1.5:1", "3:2") if move < 0 else f" (1:{ratio:g})"
            for ratio, move in zip(ratios[splits], jumps.moves[splits], strict=True)
        ]
        warn(
            f"{history.argument}: the price moves as in an unadjusted split "
            f"{places(splits, details)}. If it was one, the risk is overstated: use adjusted prices."
        )
    others = lasting & ~splits & (np.abs(jumps.moves) > np.log(5))
    if others.any():
        warn(
            f"{history.argument} has {counted(int(others.sum()), 'jump')} of over five times, "
            f"{places(others, changes(others))}. Check for a split, a new unit or a typo."
        )


def column_medians(values: Floats) -> Floats:
    """A wholly blank column gives NaN."""
    return (
        medians(np.ascontiguousarray(values.T)) if len(values) else np.full(values.shape[1], np.nan)
    )


def log_moves(levels: Floats) -> Floats:
    logs = np.log(levels)
    rows = np.where(np.isnan(logs), 0, np.arange(len(logs))[:, None])
    last = np.take_along_axis(logs, np.maximum.accumulate(rows, axis=0), axis=0)
    return np.vstack([np.full(logs.shape[1], np.nan), logs[1:] - last[:-1]])
