"""Two histories set row against row: by date where both have dates, otherwise by place."""

from dataclasses import replace

import numpy as np

from xlrisk.errors import InputError, counted, warn
from xlrisk.inputs.histories import History


def pair(first: History, second: History) -> tuple[History, History]:
    """Both on the first one's rows, in time order, with NaN where the second has no value."""
    if first.index is not None and second.index is not None:
        return _by_label(first, second)
    first, second = _by_place(first, second)
    index = second.index if first.index is None else first.index
    return replace(first, index=index).in_time_order(), replace(second, index=index).in_time_order()


def warn_of_unpaired(first: History, second: History, both: int) -> None:
    """Say how many rows drop out. Takes the two histories as they were before `pair`."""
    lost = [
        f"{counted(count, 'row')} of {history.argument}"
        for history in (first, second)
        if (count := int(_used(history).sum()) - both)
    ]
    if lost:
        warn(f"{' and '.join(lost)} had no partner and were left out; {both:,} pairs remain.")


def _used(history: History) -> np.ndarray:
    return np.logical_not(np.isnan(history.values).all(axis=1))


def _by_label(first: History, second: History) -> tuple[History, History]:
    first = first.in_time_order()
    assert first.index is not None and second.index is not None
    places = second.index.get_indexer(first.index)
    if (places < 0).all():
        raise InputError(
            f"{first.argument} ({_span(first)}) and {second.argument} ({_span(second)}) have no "
            "date in common. Give both the same dates."
        )
    values = np.where((places >= 0)[:, None], second.values[places], np.nan)
    return first, replace(second, values=values, index=first.index)


def _by_place(first: History, second: History) -> tuple[History, History]:
    if len(first) == len(second):
        return first, second
    if len(first) + first.blanks_after == len(second) + second.blanks_after:
        rows = max(len(first), len(second))
        if all(len(history) == rows or history.index is None for history in (first, second)):
            return _padded(first, rows), _padded(second, rows)
    first, second = first.without_blank_edges(), second.without_blank_edges()
    if len(first) != len(second):
        raise InputError(
            f"{first.argument} has {counted(len(first), 'row')}, but {second.argument} has "
            f"{len(second):,}. Select the same rows of both, or include the dates on both sides "
            "to match by date."
        )
    return first, second


def _padded(history: History, rows: int) -> History:
    extra = ((0, rows - len(history)), (0, 0))
    return replace(history, values=np.pad(history.values, extra, constant_values=np.nan))


def _span(history: History) -> str:
    if history.dates is None:
        return "not dated"
    return f"{history.dates.min():%Y-%m-%d} to {history.dates.max():%Y-%m-%d}"
