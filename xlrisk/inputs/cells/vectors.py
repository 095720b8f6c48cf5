"""One number an asset: weights, benchmarks and bounds, as rows or columns, named or not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted, some_of
from xlrisk.inputs.cells.grid import Grid, read_grid, shown
from xlrisk.inputs.cells.histories import has_dated_rows
from xlrisk.inputs.cells.labels import is_default_index, labels_in, own_labels
from xlrisk.inputs.cells.matching import Matcher
from xlrisk.names import label_text, positions_in


@dataclass(frozen=True)
class Vector:
    argument: str
    values: Floats
    labels: pd.Index | None = None
    named_by_numbers: bool = False  # such as 7203; only a labelled matrix can confirm that
    heading: tuple[Any, ...] = ()  # the row that was taken for one
    is_one_cell: bool = False

    def on(self, labels: pd.Index | None, count: int, among: str, absent: float = 0.0) -> Floats:
        """The values in the order of another argument's assets; those not named get `absent`."""
        if labels is None and self._is_numbered_as_pandas_does(count):
            labels = pd.RangeIndex(count)
        if self.labels is None or labels is None:
            return self._by_position(count, among)
        if self.heading and positions_in(self.heading[:1], labels)[0] >= 0:
            name, value = self.heading
            raise InputError(
                f"{self.argument}: the value for {name} is {shown(value)}, which is not a number. "
                "Correct it."
            )
        places = positions_in(self.labels, labels)
        unknown = (places < 0) & (self.values != absent)
        if unknown.any():
            raise InputError(unknown_assets(self.argument, self.labels[unknown], labels, among))
        values = np.full(count, absent)
        values[places[places >= 0]] = self.values[places >= 0]
        return values

    def _is_numbered_as_pandas_does(self, count: int) -> bool:
        """A Series that was sorted or filtered still says which place each value had."""
        labels = self.labels
        return (
            labels is not None
            and labels.dtype.kind == "i"
            and labels.min() >= 0
            and labels.max() < count
        )

    def _by_position(self, count: int, among: str) -> Floats:
        if self.named_by_numbers:
            raise InputError(
                f"{self.argument} has two columns of numbers, and {among} has no names to match "
                "the first one to. Select only the values."
            )
        if len(self.values) != count:
            raise InputError(
                f"{self.argument} has {counted(len(self.values), 'value')}, but {among} has "
                f"{counted(count, 'asset')}. Give one value an asset (a blank is never zero), or "
                "include the names on both sides to match by name."
            )
        return self.values


def unknown_assets(argument: str, unknown: pd.Index, known: pd.Index, among: str) -> str:
    names = [label_text(label) for label in unknown]
    places = Matcher(known.tolist()).places([[name] for name in names])
    hints = [
        f' Is "{n}" meant to be "{known[at]}"?'
        for n, at in zip(names, places, strict=True)
        if at >= 0
    ]
    hint = "".join(hints[:1])
    return (
        f"{argument} names {some_of(names)}, which {among} lacks.{hint} Correct the name, add "
        f"the asset to {among}, or remove the row."
    )


def is_vector(value: Any, argument: str) -> bool:
    """For an argument that may also be a table: whether it has one column of numbers."""
    if isinstance(value, pd.DataFrame | pd.Series | Mapping):
        return not isinstance(value, pd.DataFrame)
    grid = read_grid(value, argument)
    numbers = ~np.isnan(grid.numbers)
    return bool(numbers.any(axis=0).sum() == 1 and not has_dated_rows(grid.trimmed()))


def read_vector(value: Any, argument: str) -> Vector:
    if isinstance(value, Mapping):
        value = pd.Series(value, dtype=object)
    if isinstance(value, pd.DataFrame):
        value = _frame_as_vector(value)
    if isinstance(value, pd.Series):
        return _read_series(value, argument)

    whole = read_grid(value, argument)
    grid = _upright(whole.trimmed())
    heading: tuple[Any, ...] = ()
    if grid.shape[0] > 1 and grid.words[0, -1] and not isinstance(grid.cell(0, -1), bool):
        heading, grid = tuple(grid.row_cells(0)), grid[1:, :]
    if grid.shape[1] == 1:
        _refuse_gaps(whole, grid)
        values = grid.numbers_only()[:, 0]
        return Vector(argument, values, heading=heading, is_one_cell=whole.shape == (1, 1))
    names = grid.numbers[:, 0]
    by_numbers = not grid.words[:, 0].any()
    if grid.shape[1] > 2 or (by_numbers and (names[~np.isnan(names)] % 1).any()):
        raise InputError(
            f"{argument} is {whole.shape[0]} rows by {whole.shape[1]} columns. Select one row or "
            "column of numbers, alone or with their names before it."
        )
    return Vector(argument, grid[:, 1:].numbers_only()[:, 0], labels_in(grid), by_numbers, heading)


def _frame_as_vector(frame: pd.DataFrame) -> Any:
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    if len(frame) == 1 and not is_default_index(frame.columns):
        return frame.iloc[0]
    return frame.to_numpy()


def _read_series(series: pd.Series, argument: str) -> Vector:
    labels = own_labels(series.index, argument)
    grid = read_grid(series.to_numpy(), argument)
    if series.empty:
        raise InputError(f"{argument} is empty. Give one value an asset.")
    if labels is not None and not grid.filled.all():
        name = labels[int(np.argmin(grid.filled[:, 0]))]
        raise InputError(
            f"{argument}: the value for {name} is blank, and a blank is never zero. Give 0 if it "
            "is 0."
        )
    heading = ("", series.name) if isinstance(series.name, str) else ()
    return Vector(argument, grid.numbers_only()[:, 0], labels, heading=heading)


def _upright(grid: Grid) -> Grid:
    """The grid with one asset a row."""
    rows, columns = grid.shape
    if (rows, columns) == (1, 2) and grid.words[0, 0]:
        return grid
    if (rows, columns) == (2, 2):
        names_on_top = grid.words[0, 1] and not grid.words[1, 0]
        return grid.transpose() if names_on_top else grid
    return grid.transpose() if columns > rows else grid


def _refuse_gaps(whole: Grid, column: Grid) -> None:
    """Without names, a blank between two values would move every later one to another asset."""
    gaps = np.flatnonzero(np.diff(column.rows) > 1)
    if len(gaps):
        along = whole.transpose() if column.transposed else whole
        start = column.rows[gaps[0]] + 1
        along[start : start + 1, column.columns].numbers_only()
