"""What is doubtful in each asset's history, and what was done about it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import counted, some_of, warn
from xlrisk.factors.averages import divided, medians
from xlrisk.inputs.histories import History

_STALE_ROWS, _LONGEST_GAP, _JUMP_MEDIANS, _LEAST_JUMP, _COLUMNS_AT_ONCE = 10, 10, 25, 0.4, 500
_NO_CRASH = 1.2  # a log move that no turmoil explains


@dataclass
class Notes:
    assets: pd.Index
    entries: list[tuple[str, str, str]] = field(default_factory=list)

    def add(
        self,
        which: Mask,
        finding: str,
        treatment: str,
        loud: bool = False,
        detail: Callable[[int], str] | None = None,
    ) -> None:
        for asset in np.flatnonzero(which).tolist():
            text = finding if detail is None else f"{finding}: {detail(asset)}"
            self.entries.append((str(self.assets[asset]), text, treatment))
        if loud and which.any():
            count = counted(int(which.sum()), "asset")
            warn(f"{finding} for {count} ({some_of(self.assets[which])}). {treatment}")


def cleaned(history: History, notes: Notes) -> Floats:
    """The returns, changed in place: those that say nothing about one row's risk become gaps."""
    returns = history.values
    count = returns.shape[1]
    gaps, stale, jumps, worst = np.zeros((4, count), dtype=int)
    rows = np.arange(len(returns), dtype=np.int32)[:, None]
    for first in range(0, count, _COLUMNS_AT_ONCE):
        part = slice(first, first + _COLUMNS_AT_ONCE)
        block = returns[:, part]
        present = ~np.isnan(block)
        last = np.maximum.accumulate(np.where(present, rows, -1), axis=0)
        gaps[part] = (~present & (last >= 0) & (rows < last[-1])).sum(axis=0)
        moved = np.maximum.accumulate(np.where(present & (block != 0), rows, -1), axis=0)
        still = present & (rows - moved >= _STALE_ROWS)
        stale[part] = still.sum(axis=0)
        block[still] = np.nan
        block[1:][(last[:-1] >= 0) & (rows[:-1] - last[:-1] >= _LONGEST_GAP)] = np.nan

        sizes = np.abs(np.log1p(np.maximum(block, -0.999999)))
        usual = medians(sizes.T)
        # On a day when the others move five times as much as usual, so may this one.
        turmoil = (
            np.fmax(medians(divided(sizes, usual, np.nan)), 1.0)[:, None] if count > 4 else 1.0
        )
        wild = sizes > np.clip(
            _JUMP_MEDIANS * usual * turmoil, _LEAST_JUMP, np.fmax(_JUMP_MEDIANS * usual, _NO_CRASH)
        )
        jumps[part], worst[part] = wild.sum(axis=0), np.where(wild, sizes, 0.0).argmax(axis=0)

    def largest(asset: int) -> str:
        when = history.place(worst[asset], asset).rpartition(" ")[2]
        others = f", and {counted(jumps[asset] - 1, 'other')}" * int(jumps[asset] > 1)
        return f"{returns[worst[asset], asset]:+.0%} at {when}{others}"

    notes.add(
        jumps > 0,
        "Suspect jump",
        "Kept, but limited by winsorising. Check for a split or a bad price.",
        loud=True,
        detail=largest,
    )
    notes.add(
        stale > 0,
        "Stale price",
        f"After {_STALE_ROWS} rows without a change, it counts as missing.",
        loud=True,
        detail=lambda asset: counted(stale[asset], "row"),
    )
    notes.add(
        gaps > 0,
        "Gaps",
        f"The next return covers a gap of under {_LONGEST_GAP} rows.",
        detail=lambda asset: counted(gaps[asset], "row"),
    )
    return returns
