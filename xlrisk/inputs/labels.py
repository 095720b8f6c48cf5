"""Asset names: read from cells, and matched whatever their order, case or stray spaces."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Ints
from xlrisk.errors import InputError
from xlrisk.inputs.cells import Grid, is_blank

CASH = "Cash"  # CASH, in capitals, is a bank's ticker
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u2060\ufeff"))


def label_text(label: Any) -> str:
    """A name as people would write it: 7203.0 is "7203"."""
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return _tidied(str(label))


def label_key(label: Any) -> str:
    return _key(label if type(label) is str else label_text(label))


@lru_cache(maxsize=50_000)
def _tidied(text: str) -> str:
    return " ".join(text.translate(_INVISIBLE).split())


@lru_cache(maxsize=50_000)
def _key(text: str) -> str:
    return unicodedata.normalize("NFKC", _tidied(text)).casefold()


def unique_labels(labels: Iterable[Any], argument: str) -> pd.Index:
    index = labels if isinstance(labels, pd.Index) else pd.Index(list(labels))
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


def positions_in(labels: Iterable[Any], among: Iterable[Any]) -> Ints:
    """Where each label stands among the others, or -1."""
    places = {label_key(label): place for place, label in enumerate(_listed(among))}
    return np.array([places.get(label_key(label), -1) for label in _listed(labels)], dtype=np.intp)


def names_or_numbers(labels: pd.Index | None, count: int, noun: str = "asset") -> list[str]:
    """What a message calls each asset."""
    if labels is None:
        return [f"{noun} {number + 1}" for number in range(count)]
    return [label_text(label) for label in labels.tolist()]


def _listed(labels: Iterable[Any]) -> Iterable[Any]:
    return labels.tolist() if isinstance(labels, pd.Index) else labels
