"""Covariance matrices: with or without names, whole or a triangle, exact or rounded for print."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of, warn
from xlrisk.inputs import limits
from xlrisk.inputs.cells.grid import Grid, read_grid
from xlrisk.inputs.cells.labels import is_default_index, labels_in, names_or_numbers, own_labels
from xlrisk.names import label_key, positions_in
from xlrisk.portfolio.risk import Dense

_REPAIR = "REPAIR_COVARIANCE gives the nearest valid matrix."
# Errors up to this, in units of correlation, are arithmetic noise (single precision included).
_NOISE = 1e-7


@dataclass(frozen=True)
class Matrix(Dense):
    argument: str
    labels: pd.Index | None = None
    rounded: bool = False  # so much that it has slightly negative eigenvalues

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> list[str]:
        return names_or_numbers(self.labels, len(self))


def read_covariance(value: Any, argument: str = "covariance") -> Matrix:
    """A symmetric matrix that is positive semi-definite, to within its own rounding."""
    matrix = read_square(value, argument)
    values = matrix.values
    variances = values.diagonal()
    volatilities = np.sqrt(np.where(variances > 0, variances, variances.max() or 1.0))
    if not np.array_equal(values, values.T):
        _check_symmetry(matrix, volatilities)
        matrix = replace(matrix, values=(values + values.T) / 2)
    shifted = matrix.values.copy()
    np.fill_diagonal(shifted, variances + _NOISE * volatilities**2)
    try:
        np.linalg.cholesky(shifted.T)
    except np.linalg.LinAlgError:
        _judge_negative_directions(matrix, volatilities)
        matrix = replace(matrix, rounded=True)
    if len(matrix) > 1 and (variances == 1).all():
        warn(
            f"{argument} has ones on its diagonal, like a correlation matrix. If it is one, "
            "multiply each entry by the two assets' volatilities."
        )
    elif np.median(variances) > 4:
        warn(
            f"{argument} has a typical volatility of {np.sqrt(np.median(variances)):.0%}. If it "
            "was made from returns in percent, results are in percent too."
        )
    return matrix


def read_square(value: Any, argument: str) -> Matrix:
    """A full square of numbers with no negative variance; nothing else is checked."""
    if isinstance(value, pd.DataFrame) and value.shape[0] == value.shape[1]:
        limits.check_matrix_assets(len(value), argument)
        grid = read_grid(value.to_numpy(), argument)
        top, side = own_labels(value.columns, argument), own_labels(value.index, argument)
    else:
        if isinstance(value, pd.DataFrame):
            value = _with_heading(value)
        grid, top, side = _split_names(read_grid(value, argument).trimmed())
    if grid.shape[0] != grid.shape[1] or not grid.shape[0]:
        raise InputError(
            f"{argument} has {grid.shape[0]:,} rows and {grid.shape[1]:,} columns of numbers, but "
            "a covariance matrix is square. Select all of it; to make one from returns, use "
            "COVARIANCE_MATRIX."
        )
    limits.check_matrix_assets(grid.shape[0], argument)
    if top is not None and side is not None and not top.equals(side):
        grid = grid[:, _column_order(top, side, argument)]
    matrix = Matrix(_mirrored(grid), argument, top if side is None else side)
    if _is_triangle_with_zeros(matrix.values):
        raise InputError(
            f"{argument} is not symmetric: it is a triangle with zeros in its other half. Clear "
            "those zeros; REPAIR_COVARIANCE would halve every covariance."
        )
    for asset in np.flatnonzero(matrix.values.diagonal() < 0)[:1]:
        grid.refuse(
            asset,
            asset,
            f"the variance of {matrix.names[asset]} is {matrix.values[asset, asset]:g}. A "
            "variance is never negative, so this is not a covariance matrix, and "
            "REPAIR_COVARIANCE cannot mend it. Correct the cell.",
        )
    return matrix


def _with_heading(frame: pd.DataFrame) -> Any:
    if is_default_index(frame.columns):
        return frame.to_numpy()
    return [list(frame.columns), *frame.to_numpy().tolist()]


def _split_names(grid: Grid) -> tuple[Grid, pd.Index | None, pd.Index | None]:
    rows, columns = grid.shape
    top_words, side_words = grid.words[0, 1:], grid.words[1:, 0]
    corner_is_number = not np.isnan(grid.numbers[0, 0])
    if rows == columns > 1:
        named = (top_words.any() and side_words.any()) or _has_codes_on_both_edges(grid)
        has_top = has_side = bool(named and not corner_is_number)
    else:
        has_top, has_side = _holds_names(grid[:1, :]), _holds_names(grid[:, :1])
        has_top = has_top and (rows == columns + 1 or bool(top_words.any()))
        has_side = has_side and (columns == rows + 1 or bool(side_words.any()))
    first_row, first_column = int(has_top), int(has_side)
    top = labels_in(grid[:1, first_column:].transpose()) if has_top else None
    side = labels_in(grid[first_row:, :1]) if has_side else None
    return grid[first_row:, first_column:], top, side


def _holds_names(line: Grid) -> bool:
    """Words, or numeric codes such as 7203."""
    numbers = line.numbers.ravel()
    return bool(line.words.any() or ((numbers % 1 == 0) & (numbers >= 100)).all())


def _has_codes_on_both_edges(grid: Grid) -> bool:
    top, side = grid.numbers[0, 1:], grid.numbers[1:, 0]
    return bool((top % 1 == 0).all() and set(top) == set(side))


def _column_order(top: pd.Index, side: pd.Index, argument: str) -> Any:
    order = positions_in(side, top)
    if (order < 0).any():
        raise InputError(
            f"{argument} has a row but no column for {some_of(side[order < 0])}. Rows and columns "
            "must name the same assets; to make a matrix from returns, use COVARIANCE_MATRIX."
        )
    return order


def _mirrored(grid: Grid) -> Floats:
    values = grid.numbers_only(blanks_allowed=True)
    blank = np.isnan(values)
    if not blank.any():
        return values
    for row, column in np.argwhere(blank & blank.T)[:1]:
        grid.refuse(
            row,
            column,
            "the cell is blank, as is its mirror across the diagonal, and a blank is never "
            "zero. Fill in one of them.",
        )
    return np.where(blank, values.T, values)


def _is_triangle_with_zeros(values: Floats) -> bool:
    if values[0, -1] and values[-1, 0]:
        return False
    return bool(np.triu(values, 1).any() != np.tril(values, -1).any())


def _check_symmetry(matrix: Matrix, volatilities: Floats) -> None:
    values = matrix.values
    scale = np.outer(volatilities, volatilities)
    gap = np.abs(values - values.T)
    if (gap <= 10 * _NOISE * scale).all():
        return
    excess = gap - 10 * _NOISE * scale - np.minimum(1.01 * _rounding_step(values), 0.005 * scale)
    if excess.max() > 0:
        row, column = np.unravel_index(excess.argmax(), excess.shape)
        first, second = matrix.names[row], matrix.names[column]
        raise InputError(
            f"{matrix.argument} is not symmetric: {first} with {second} is "
            f"{values[row, column]:g}, but {second} with {first} is {values[column, row]:g}. "
            f"Correct one. {_REPAIR}"
        )


def _judge_negative_directions(matrix: Matrix, volatilities: Floats) -> None:
    """Pass what rounding for print explains, with a warning; refuse the rest."""
    scale = np.outer(volatilities, volatilities)
    correlation = matrix.values / scale
    step = _rounding_step(matrix.values) / scale
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    # Evenly spread rounding errors have a spectral norm of about twice a row's length.
    explained = 1.25 * 2 * np.sqrt((step**2).sum(axis=1).max() / 12)
    coarse = np.median(step) > 0.021
    if -eigenvalues[0] <= len(matrix) * _NOISE:
        return
    if not coarse and -eigenvalues[0] <= min(explained, 0.1):
        warn(
            f"{matrix.argument} looks rounded for print, which has left it slightly short of a "
            "valid covariance. Closely hedged portfolios need the unrounded numbers."
        )
        return
    row, column = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
    names = matrix.names
    if abs(correlation[row, column]) > 1 + _NOISE and matrix.values.diagonal().all():
        reason = (
            f"it implies a correlation of {correlation[row, column]:.3f} between {names[row]} "
            f"and {names[column]}"
        )
    else:
        weights = np.abs(eigenvectors[:, 0])
        largest = [names[i] for i in np.argsort(-weights) if weights[i] > weights.max() / 3]
        reason = f"a portfolio mainly of {some_of(largest)} would have a negative variance"
    raise InputError(
        f"{matrix.argument} is not a covariance matrix (not positive semi-definite): {reason}. "
        f"{_REPAIR}"
    )


def _rounding_step(values: Floats) -> Floats:
    """For each entry, the last place that a printout of the whole matrix seems to have kept."""
    size = np.abs(values)
    unit = 10.0 ** np.floor(np.log10(np.where(size > 0, size, 1.0)))
    steps = np.zeros_like(values)
    largest = 10.0 ** np.floor(np.log10(size.max()))
    for places in (np.full_like(values, largest), np.where(size > 0, unit, 0.0)):
        for digits in range(9):  # first a fixed number of decimals, then of significant digits
            step = places / 10.0**digits
            multiples = size / np.where(step > 0, step, 1.0)
            if (np.abs(multiples - np.round(multiples)) < 1e-5).all():
                steps = np.maximum(steps, step)
                break
    return steps


def read_by_asset(value: Any, argument: str) -> pd.DataFrame:
    """Numbers with assets down the side and names on top. Either may be missing."""
    if isinstance(value, pd.Series):
        value = value.to_frame(value.name or "Factor 1")
    if isinstance(value, pd.DataFrame):
        grid = read_grid(value.to_numpy(), argument)
        top, side = own_labels(value.columns, argument), own_labels(value.index, argument)
    else:
        grid = read_grid(value, argument).trimmed()
        has_top = bool(grid.words[0, -1]) and grid.shape[0] > 1
        corner = label_key(grid.cell(0, 0)) if grid.filled[0, 0] else ""
        has_side = grid.shape[1] > 1 and bool(
            grid.words[int(has_top) :, 0].any()
            or (has_top and corner in ("", "asset", "ticker", "code"))
        )
        top = labels_in(grid[:1, int(has_side) :].transpose()) if has_top else None
        side = labels_in(grid[int(has_top) :, :1]) if has_side else None
        grid = grid[int(has_top) :, int(has_side) :]
    names = names_or_numbers(top, grid.shape[1], "Factor")
    return pd.DataFrame(grid.numbers_only(), side, names)
