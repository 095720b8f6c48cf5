"""Single values: numbers, counts, choices and switches."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from xlrisk.errors import InputError, some_of
from xlrisk.inputs.cells.grid import read_grid, shown
from xlrisk.names import label_key, label_text

Choice = TypeVar("Choice", bound=str)


def read_cell(value: Any, argument: str) -> tuple[Any, float]:
    """The one cell given, and its number or NaN."""
    if isinstance(value, str) and label_key(value) == "none":  # a choice, not a missing value
        return value, np.nan
    grid = read_grid(value, argument).trimmed()
    if grid.shape != (1, 1):
        raise InputError(
            f"{argument} takes one value, but got {grid.shape[0]} rows by {grid.shape[1]} "
            "columns. Select one cell."
        )
    return grid.cell(0, 0), float(grid.numbers[0, 0])


def is_one_word(value: Any, argument: str) -> bool:
    """For an argument that takes either data or a name, such as "random"."""
    while isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    return isinstance(value, str) and bool(read_grid(value, argument).words.all())


def read_number(value: Any, argument: str) -> float:
    cell, number = read_cell(value, argument)
    if np.isnan(number):
        raise InputError(f"{argument} is {shown(cell)}, which is not a number. Give a number.")
    return number


def read_positive(value: Any, argument: str, zero_allowed: bool = False) -> float:
    number = read_number(value, argument)
    if number < 0 or (number == 0 and not zero_allowed):
        least = "0 or more" if zero_allowed else "above 0"
        raise InputError(f"{argument} is {number:g}. Give a number that is {least}.")
    return number


def read_count(value: Any, argument: str, least: int = 1, most: int = 2**32 - 1) -> int:
    number = read_number(value, argument)
    if not number.is_integer() or not least <= number <= most:
        raise InputError(
            f"{argument} is {number:.12g}. Give a whole number from {least:,} to {most:,}."
        )
    return int(number)


def read_confidence(value: Any, argument: str = "confidence") -> float:
    number = read_number(value, argument)
    if 0.5 < number < 1:
        return number
    meant = number / 100 if 50 < number < 100 else 1 - number if 0 < number < 0.5 else 0.99
    raise InputError(
        f"{argument} is {number:g}, but must lie between 0.5 and 1. "
        f"Write {meant:g} or {100 * meant:g}%."
    )


def read_text(value: Any, argument: str) -> str:
    return label_text(read_cell(value, argument)[0])


def read_choice(value: Any, argument: str, choices: Sequence[Choice]) -> Choice:
    cell = read_cell(value, argument)[0]
    for choice in choices:
        if _squeezed(choice) == _squeezed(cell):
            return choice
    listed = some_of((f'"{choice}"' for choice in choices), most=len(choices))
    raise InputError(f"{argument} is {shown(cell)}. The choices are {listed}.")


def read_switch(value: Any, argument: str) -> bool:
    cell = read_cell(value, argument)[0]
    word = label_key(cell)
    if word not in {"true", "yes", "1", "false", "no", "0"}:
        raise InputError(f"{argument} is {shown(cell)}. Give TRUE or FALSE.")
    return word in {"true", "yes", "1"}


def _squeezed(word: Any) -> str:
    return label_key(word).replace("_", "").replace("-", "").replace(" ", "")
