"""Gaps, stale prices and suspect jumps in each asset's history. Arrays are row x asset."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.errors import counted
from xlrisk.factors.averages import divided, medians
from xlrisk.inputs.cells.histories import History
from xlrisk.model.findings import Finding, Problem, flag
from xlrisk.model.market import STALE_ROWS

_LONGEST_GAP = 10
_JUMP_MEDIANS, _LEAST_JUMP = 25, 0.4
_NO_CRASH = 1.2  # a log move that no turmoil explains
_COLUMNS_AT_ONCE = 500  # to bound the memory


@dataclass(frozen=True)
class Checked:
    """As in `Market`."""

    returns: Floats
    moved: Mask
    late_returns: dict[int, tuple[Ints, Floats]]
    findings: list[Finding]


def checked_returns(history: History, assets: pd.Index) -> Checked:
    """The returns, changed in place: those that say nothing about one row's risk become gaps."""
    returns, late = history.values, {}
    moved = (returns > 0) | (returns < 0)
    gaps, stale, jumps, worst = np.zeros((4, len(assets)), dtype=int)
    constant = np.zeros(len(assets), dtype=bool)
    for first in range(0, len(assets), _COLUMNS_AT_ONCE):
        part = slice(first, first + _COLUMNS_AT_ONCE)
        block = returns[:, part]
        present = ~np.isnan(block)
        in_a_gap, after_a_long_gap = _gaps(present)
        is_stale = _stale_prices(block, present)
        is_late = after_a_long_gap & moved[:, part]
        for at in np.flatnonzero(is_late.any(axis=0)).tolist():
            late[first + at] = np.flatnonzero(is_late[:, at]), block[is_late[:, at], at]
        # Only later rows could tell a calm start from padding, so neither counts.
        before_any_move = ~np.logical_or.accumulate(moved[:, part], axis=0)
        constant[part] = before_any_move[-1] & present.any(axis=0)
        block[is_stale | after_a_long_gap | before_any_move] = np.nan
        sizes = _suspect_jumps(block, has_peers=len(assets) > 4)
        gaps[part], stale[part] = in_a_gap.sum(axis=0), is_stale.sum(axis=0)
        jumps[part], worst[part] = (sizes > 0).sum(axis=0), sizes.argmax(axis=0)

    def largest(asset: int) -> str:
        when = history.place(worst[asset], asset).rpartition(" ")[2]
        others = f", and {counted(jumps[asset] - 1, 'other')}" * int(jumps[asset] > 1)
        return f"{returns[worst[asset], asset]:+.0%} at {when}{others}"

    findings = [
        *flag(Problem.CONSTANT_PRICE, assets, constant),
        *flag(Problem.SUSPECT_JUMP, assets, jumps > 0, detail=largest),
        *flag(
            Problem.STALE_PRICE, assets, stale > 0, STALE_ROWS, lambda a: counted(stale[a], "row")
        ),
        *flag(Problem.GAPS, assets, gaps > 0, _LONGEST_GAP, lambda a: counted(gaps[a], "row")),
    ]
    return Checked(returns, moved, late, findings)


def _gaps(present: Mask) -> tuple[Mask, Mask]:
    """The blanks between an asset's first and last return, and the rows after 10 or more blanks."""
    rows = np.arange(len(present), dtype=np.int32)[:, None]
    last_return = np.maximum.accumulate(np.where(present, rows, -1), axis=0)
    listed = last_return >= 0
    after_a_long_gap = np.zeros_like(present)
    after_a_long_gap[1:] = (listed & (rows - last_return >= _LONGEST_GAP))[:-1]
    return ~present & listed & (rows < last_return[-1]), after_a_long_gap


def _stale_prices(returns: Floats, present: Mask) -> Mask:
    """From the tenth row since the price last moved."""
    rows = np.arange(len(returns), dtype=np.int32)[:, None]
    last_move = np.maximum.accumulate(np.where(present & (returns != 0), rows, -1), axis=0)
    return present & (rows - last_move >= STALE_ROWS)


def _suspect_jumps(returns: Floats, has_peers: bool) -> Floats:
    """|log(1 + r)| where it is over 0.4 and over 25 times the asset's median, and 0 elsewhere."""
    sizes = np.abs(np.log1p(np.maximum(returns, -0.999999)))
    usual = medians(sizes.T)
    # On a day when the others move five times as much as usual, so may this one.
    turmoil = np.fmax(medians(divided(sizes, usual, np.nan)), 1.0)[:, None] if has_peers else 1.0
    limit = _JUMP_MEDIANS * usual
    suspect = sizes > np.clip(limit * turmoil, _LEAST_JUMP, np.fmax(limit, _NO_CRASH))
    return np.where(suspect, sizes, 0.0)
