"""An optimiser's limits as they were typed: rows of a name, a least and a most."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs.cells.grid import Grid, as_rows, is_blank, read_grid, shown
from xlrisk.inputs.cells.labels import is_default_index
from xlrisk.names import label_key, label_text

_LEAST = {"least", "min", "minimum", "lower", "low", "from"}
_MOST = {"most", "max", "maximum", "upper", "high", "to"}
_NOT_BY_HEADING = (
    "limits are decimals, whatever their heading says. Type a percent with its sign, as 5%."
)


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
    grid = _below_heading(grid)
    found = []
    for at, numbers in enumerate(grid[:, 1:].numbers_only(blanks_allowed=True).tolist()):
        if is_blank(name := grid.cell(at, 0)):
            grid.refuse(at, 0, "there is a limit here without a name. Name it or remove it.")
        low, high = (None if np.isnan(number) else number for number in numbers)
        if low is not None and high is not None and low > high:
            raise InputError(
                f"{argument}: for {label_text(name)} the least, {low:g}, is above the most, "
                f"{high:g}. Correct one of them."
            )
        found.append(LimitRow(label_text(name), low, high))
    return found


def _below_heading(grid: Grid) -> Grid:
    """With the least before the most. A first row such as each, 0 pc, 5 pc is no heading."""
    for top in range(grid.shape[0]):
        if not grid.filled[top, 1:].any():
            continue  # a title, if a heading follows
        texts = ["" if is_blank(cell) else label_key(cell) for cell in grid.row_cells(top)[1:]]
        first, second = ({*re.findall(r"[a-z]+", text)} for text in texts)
        is_known = bool((first | second) & (_LEAST | _MOST))
        if re.search(r"\d", "".join(texts)) or not (is_known or grid.words[top, 1:].all()):
            break
        body = grid[top + 1 :, [0, 2, 1] if first & _MOST or second & _LEAST else [0, 1, 2]]
        if re.search(r"%|percent|\bbps?\b", " ".join(texts)):
            for row, column in np.argwhere(np.abs(body.numbers[:, 1:]) > 1):
                if "%" not in str(body.cell(row, column + 1)):
                    body.refuse(row, column + 1, _NOT_BY_HEADING)
        return body
    return grid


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
