"""Holdings that may change over time, and figures such as market caps that are dated less often."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.dates import is_written_date
from xlrisk.inputs.cells.grid import read_grid
from xlrisk.inputs.cells.histories import History, has_dated_rows, read_history
from xlrisk.inputs.cells.numbers import as_number
from xlrisk.inputs.cells.vectors import Vector, read_vector
from xlrisk.inputs.checks import units
from xlrisk.names import positions_in


def read_weights_over_time(value: Any, argument: str, prices: History) -> Callable[[int], Floats]:
    """The weights held after each row of the prices: the latest dated on or before it, else zeros."""
    count = prices.values.shape[1]
    if not is_dated(value, argument):
        vector = read_vector(value, argument)
        units.check_weight_scale(vector)
        constant = vector.on(prices.labels, count, "prices")
        return lambda _: constant
    history = read_dated_weights(value, argument)
    vectors = [Vector(argument, row, history.labels) for row in history.values]
    table = np.array([np.zeros(count), *(v.on(prices.labels, count, "prices") for v in vectors)])
    latest = _latest_rows(history, prices)
    return lambda row: table[latest[row] + 1]


def read_dated_weights(value: Any, argument: str) -> History:
    history = read_history(value, argument).in_time_order()
    for row, column in np.argwhere(np.isnan(history.values))[:1]:
        raise InputError(
            f"{argument} is blank {history.place(row, column)}, and a blank is never zero. Type 0 "
            "if it is not held."
        )
    units.check_weight_scale(Vector(argument, history.values[-1]))
    return history


def read_known_values(value: Any, argument: str, prices: History, row: int) -> Floats:
    """Each asset's latest value known at a row of the prices; NaN if it has none."""
    if is_dated(value, argument):
        history = read_history(value, argument).in_time_order()
        known = history.values[: _latest_rows(history, prices)[row] + 1]
        blank = np.full((1, known.shape[1]), np.nan)
        vector = Vector(
            argument, pd.DataFrame(np.vstack([blank, known])).ffill().to_numpy()[-1], history.labels
        )
    else:
        vector = read_vector(value, argument)
    if vector.labels is None or prices.labels is None:
        return vector.on(None, prices.values.shape[1], "prices")
    places = positions_in(prices.labels, vector.labels)
    return np.where(places >= 0, vector.values[places], np.nan)


def is_dated(value: Any, argument: str) -> bool:
    if isinstance(value, pd.DataFrame | pd.Series):
        return isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex)
    return isinstance(value, list | tuple) and has_dated_rows(read_grid(value, argument).trimmed())


def is_long(value: Any, argument: str) -> bool:
    """Whether it is a list of positions that has a column of dates, and one of names."""
    if isinstance(value, pd.DataFrame) and len(value):
        headings, cells = [*value.index.names, *value.columns], value.reset_index().iloc[0].tolist()
    elif isinstance(value, list | tuple):
        grid = read_grid(value, argument).trimmed()
        if grid.shape[0] < 2:
            return False
        headings, cells = list(grid.row_cells(0)), list(grid.row_cells(1))
    else:
        return False
    has_dates = any(vocabulary.role(heading, "positions") == "date" for heading in headings)
    words = (c for c in cells if isinstance(c, str) and c.strip() and as_number(c) is None)
    return has_dates and not all(map(is_written_date, words))


def _latest_rows(history: History, prices: History) -> np.ndarray:
    if history.dates is None or prices.dates is None:
        raise InputError(f"{history.argument} has dates, so prices needs them too. Include them.")
    return history.dates.searchsorted(prices.dates, side="right") - 1
