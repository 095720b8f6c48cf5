"""Typed trades: each an asset and its size, as a weight, in money or in shares."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs.cells.grid import as_rows, is_blank, read_grid, shown
from xlrisk.inputs.cells.labels import is_default_index
from xlrisk.names import label_key, label_text

Unit = Literal["weight", "money", "shares"]
_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("weight", "trade", "change"), "weight"),
    **dict.fromkeys(("money", "value", "amount"), "money"),
    **dict.fromkeys(("shares", "quantity", "units"), "shares"),
}


class Trade(NamedTuple):
    name: str
    size: float  # negative for a sale
    unit: Unit


def read_trades(value: Any, argument: str = "trades") -> list[Trade]:
    """Without headings the sizes are weights. An asset may come more than once."""
    rows = _as_cells(value, argument)
    if all(is_blank(cell) for row in rows for cell in row):
        return []
    grid = read_grid(rows, argument).trimmed()
    units: list[Unit] = ["weight"]
    if grid.shape[1] > 1 and grid.words[0, 1:].all():
        headings = grid.row_cells(0)[1:]
        for heading in (each for each in headings if label_key(each) not in _UNITS):
            raise InputError(
                f'{argument} has a column {shown(heading)}. Head the sizes "Weight", "Money" or '
                '"Shares".'
            )
        units, grid = [_UNITS[label_key(heading)] for heading in headings], grid[1:, :]
    if grid.shape[1] != len(units) + 1:
        raise InputError(
            f"{argument} needs each asset's name, and beside it the change in its weight. For other "
            'units, head the columns "Money" or "Shares".'
        )
    trades = []
    for at, sizes in enumerate(grid[:, 1:].numbers_only(blanks_allowed=True)):
        name, given = grid.cell(at, 0), np.flatnonzero(~np.isnan(sizes))
        if is_blank(name):
            grid.refuse(at, 0, "there is a trade here without a name. Name it or remove it.")
        if len(given) != 1:
            grid.refuse(at, 0, f"{label_text(name)} needs one size, and has {len(given)}.")
        trades.append(Trade(label_text(name), float(sizes[given[0]]), units[given[0]]))
    return trades


def _as_cells(value: Any, argument: str) -> Any:
    if isinstance(value, pd.Series) and label_key(value.name) in _UNITS:
        value = value.to_frame()
    if isinstance(value, pd.DataFrame):
        table = value if is_default_index(value.index) else value.reset_index()
        return [list(table.columns), *table.to_numpy().tolist()]
    if isinstance(value, Mapping | pd.Series):
        return [[name, size] for name, size in value.items()]
    return as_rows(value, argument)
