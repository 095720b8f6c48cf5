"""Asset names: read from cells, and matched whatever their order, case or stray spaces."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from xlrisk.errors import InputError
from xlrisk.inputs.cells.grid import Grid, is_blank
from xlrisk.names import label_key, label_keys, label_text

CASH = "Cash"  # CASH, in capitals, is a bank's ticker


def unique_labels(labels: Iterable[Any], argument: str) -> pd.Index:
    index = labels if isinstance(labels, pd.Index) else pd.Index(list(labels))
    if len(set(label_keys(index))) == len(index):
        return index
    seen: dict[str, int] = {}
    for position, label in enumerate(index.tolist()):
        first = seen.setdefault(label_key(label), position)
        if first != position and {str(label), str(index[first])} != {CASH, CASH.upper()}:
            raise InputError(
                f'{argument}: the name "{label_text(label)}" appears twice, in places {first + 1} '
                f"and {position + 1}. Keep one, or add them up. Letter case and spaces do not "
                "tell names apart."
            )
    return index


def labels_in(grid: Grid) -> pd.Index:
    """The names down a grid's first column."""
    cells = grid.column_cells(0)
    for row, cell in enumerate(cells):
        if is_blank(cell):
            grid.refuse(row, 0, "there are numbers here without a name. Name them or remove them.")
    return unique_labels(map(label_text, cells), grid.argument)


def own_labels(index: pd.Index, argument: str) -> pd.Index | None:
    """A pandas axis as labels; pandas' default numbering is not one."""
    return None if is_default_index(index) else unique_labels(index, argument)


def is_default_index(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1


def names_or_numbers(labels: pd.Index | None, count: int, noun: str = "asset") -> list[str]:
    """What a message calls each asset."""
    if labels is None:
        return [f"{noun} {number + 1}" for number in range(count)]
    return [label_text(label) for label in labels.tolist()]
