"""The one door through which every host calls a spreadsheet function."""

import datetime as dt
import difflib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.errors import InputError, collect_warnings, counted, warn
from xlrisk.inputs.cells.dates import serials
from xlrisk.inputs.cells.grid import is_blank
from xlrisk.inputs.cells.labels import is_default_index
from xlrisk.results import Findings
from xlrisk.sheet import log
from xlrisk.sheet.catalogue import FUNCTIONS, SheetFunction

Cell = float | str | bool | None


def call(name: str, *arguments: Any) -> Cell | list[list[Cell]]:
    """Evaluate a spreadsheet function. Errors and warnings are also kept for RISK_ERRORS.

    Args:
        name: Such as "PORTFOLIO_RISK".
        arguments: Scalars or lists of rows, with None for a blank cell and `CellError` for an
            error cell. An optional argument that is one blank cell takes its default.

    Returns:
        A scalar or a list of rows, with None for a blank and dates as spreadsheet serials.

    Raises:
        InputError: The input cannot give a trustworthy number.
    """
    name = name.upper()
    with collect_warnings() as warnings:
        try:
            function = _find(name)
            result = to_cells(function.twin(**_bind(function, arguments)))
        except InputError as error:
            log.record("Error", name, str(error))
            raise
    for message in warnings:
        log.record("Warning", name, message)
    return result


def to_cells(result: Any) -> Cell | list[list[Cell]]:
    if isinstance(result, Findings):
        return [[_cell(value) for value in row] for row in result.rows()]
    if isinstance(result, pd.Series):
        result = result.to_frame().set_axis(pd.RangeIndex(1), axis=1)
    if isinstance(result, pd.DataFrame):
        return _frame_cells(result)
    if isinstance(result, list):
        return [[_cell(value)] for value in result]
    if isinstance(result, np.ndarray):
        return _array_cells(result.reshape(len(result), -1))
    return _cell(result)


def _find(name: str) -> SheetFunction:
    if name not in FUNCTIONS:
        close = difflib.get_close_matches(name, FUNCTIONS, n=1)
        hint = f" Is {close[0]} meant?" if close else ""
        raise InputError(f"xlrisk has no function {name}.{hint}")
    return FUNCTIONS[name]


def _bind(function: SheetFunction, values: Sequence[Any]) -> dict[str, Any]:
    declared = function.arguments
    if len(values) > len(declared):
        raise InputError(
            f"{function.signature} takes {counted(len(declared), 'argument')}, not {len(values)}."
        )
    padded = [*values, *[None] * (len(declared) - len(values))]
    bound = {}
    for argument, value in zip(declared, padded, strict=True):
        if argument.required or not _is_one_blank(value):
            bound[argument.name] = value
        elif isinstance(value, list | tuple):
            taken = f"taken as {argument.default_text}" if argument.default_text else "left out"
            warn(f"{argument.name} is a blank cell, so it was {taken}.")
    return bound


def _is_one_blank(value: Any) -> bool:
    while isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    return is_blank(value)


def _frame_cells(frame: pd.DataFrame) -> list[list[Cell]]:
    rows = _array_cells(frame.to_numpy())
    corner: list[Cell] = []
    if not is_default_index(frame.index):
        rows = [[label, *row] for label, row in zip(_labels(frame.index), rows, strict=True)]
        corner = [_cell(frame.index.name)]
    if not is_default_index(frame.columns):
        rows.insert(0, [*corner, *_labels(frame.columns)])
    return rows


def _labels(index: pd.Index) -> list[Cell]:
    if isinstance(index, pd.DatetimeIndex):
        return serials(index).tolist()
    return [_cell(label) for label in index.tolist()]


def _array_cells(values: np.ndarray) -> list[list[Cell]]:
    if values.dtype.kind == "f" and np.isfinite(values).all():
        return values.tolist()
    return [[_cell(value) for value in row] for row in values.tolist()]


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if is_blank(value):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, dt.date):
        return float(serials(pd.DatetimeIndex([value]))[0])
    if math.isinf(value):
        raise InputError("The result is too large for a cell. Check the size of the inputs.")
    return float(value)
