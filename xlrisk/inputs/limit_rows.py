"""An optimiser's limits as they were typed: rows of a name, a least and a most."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs.cells.grid import as_rows, is_blank, read_grid, shown
from xlrisk.inputs.cells.labels import is_default_index
from xlrisk.names import label_key, label_text

_LEAST = {"least", "at least", "min", "minimum", "lower", "low", "from"}
_MOST = {"most", "at most", "max", "maximum", "upper", "high", "to"}


class LimitRow(NamedTuple):
    name: str
    least: float | None
    most: float | None


def read_limit_rows(value: Any, argument: str = "limits") -> list[LimitRow]:
    """From cells, a dict of pairs or a frame. A heading and blank rows are passed over."""
    rows = [] if value is None else _as_cells(value, argument)
    if all(is_blank(cell) for row in rows for cell in row):
        return []
    grid = read_grid(rows, argument)
    first = int(np.argmax(grid.filled.any(axis=0)))
    if grid.shape[1] < first + 3 or grid.filled[:, first + 3 :].any():
        raise InputError(
            f"{argument} needs three columns: a name, the least and the most, such as turnover, a "
            "blank and 10%. Select all three, even if one is blank."
        )
    grid = grid[grid.filled.any(axis=1), first : first + 3]
    if grid.words[0, 1:].all():
        least, most = map(label_key, grid.row_cells(0)[1:])
        grid = grid[1:, [0, 2, 1] if least in _MOST and most in _LEAST else [0, 1, 2]]
    found = []
    for at, pair in enumerate(grid[:, 1:].numbers_only(blanks_allowed=True).tolist()):
        if is_blank(name := grid.cell(at, 0)):
            grid.refuse(at, 0, "there is a limit here without a name. Name it or remove it.")
        low, high = (None if np.isnan(number) else number for number in pair)
        if low is not None and high is not None and low > high:
            raise InputError(
                f"{argument}: for {label_text(name)} the least, {low:g}, is above the most, "
                f"{high:g}. Correct one of them."
            )
        found.append(LimitRow(label_text(name), low, high))
    return found


def _as_cells(value: Any, argument: str) -> list[list[Any]]:
    if isinstance(value, pd.DataFrame):
        table = value if is_default_index(value.index) else value.reset_index()
        heading = [] if is_default_index(value.columns) else [list(table.columns)]
        rows = [*heading, *table.to_numpy().tolist()]
    elif isinstance(value, Mapping | pd.Series):
        rows = []
        for name, pair in value.items():
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(
                    f'{argument}: "{name}" is {shown(pair)}. Give a pair of the least and the '
                    "most, such as (None, 0.1)."
                )
            rows.append([name, *pair])
    else:
        rows = [list(row) for row in as_rows(value, argument)]
    for row in rows:
        for at, no_limit in ((1, -np.inf), (2, np.inf)):
            if len(row) > at and isinstance(row[at], float) and row[at] == no_limit:
                row[at] = None
    return rows
