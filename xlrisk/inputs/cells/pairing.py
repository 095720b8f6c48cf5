"""Two histories set row against row: by date where both have dates, otherwise by place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted, warn
from xlrisk.inputs.cells.histories import History


def pair(first: History, second: History, least: int) -> tuple[History, History]:
    """Both on the first one's rows, in time order, with a warning that counts what drops out."""
    left, right = _aligned(first, second)
    both = count_in_common(left, right, least)
    lost = [
        f"{counted(count, 'row')} of {history.argument}"
        for history in (first, second)
        if (count := int(_used(history).sum()) - both) > 0
    ]
    if lost:
        warn(f"{' and '.join(lost)} had no partner and dropped out; {both:,} pairs remain.")
    return left.in_time_order(), right.in_time_order()


def on_rows_of(first: History, second: History) -> Floats:
    """The second one's values beside each row of the first, in the first one's own order."""
    left, right = _aligned(first, second)
    if len(left) == len(first):
        return right.values
    values = np.full((len(first), right.values.shape[1]), np.nan)
    start = int(_used(first).argmax()) if len(left) < len(first) else 0
    values[start : start + len(left)] = right.values[: len(first)]
    return values


def complete_rows(first: History, others: Sequence[History], least: int) -> Floats:
    """Several series as columns, in time order, on the rows that all of them have."""
    for other in others:
        if first.index is None and other.index is not None:  # take its dates, so as to sort by them
            first = _aligned(first, other)[0]
    table = np.hstack([on_rows_of(first, other) for other in others])
    table[np.isnan(table).any(axis=1)] = np.nan
    names = " with ".join(other.argument for other in others)
    left, right = pair(first, History(names, table, first.index, blanks_after=1), least)
    both = np.hstack([left.values, right.values])
    return both[~np.isnan(both).any(axis=1)]


def count_in_common(first: History, second: History, least: int) -> int:
    count = int((_used(first) & _used(second)).sum())
    if count < least:
        raise InputError(
            f"{first.argument} and {second.argument} have {counted(count, 'row')} in common, and "
            f"at least {least} are needed. Give more history."
        )
    return count


def _aligned(first: History, second: History) -> tuple[History, History]:
    if len(second) == 1 and second.index is None and not second.blanks_after:  # one for every row
        second = replace(second, values=np.where(_used(first)[:, None], second.values, np.nan))
    first, second = _numbered_like(first, second), _numbered_like(second, first)
    if first.index is not None and second.index is not None:
        return _by_label(first, second)
    first, second = _by_place(first, second)
    dated, undated = (second, first) if first.index is None else (first, second)
    index = dated.index
    if (
        dated.dates is not None
        and not dated.dates.is_monotonic_increasing
        and np.nanstd(undated.values) > 1e-15
    ):
        warn(
            f"{dated.argument} is not oldest first, and {undated.argument} has no dates, so it was "
            "taken to be in the same order."
        )
    return replace(first, index=index), replace(second, index=index)


def _numbered_like(history: History, other: History) -> History:
    if history.numbered and other.index is not None and other.index.dtype.kind == "i":
        return replace(history, index=pd.RangeIndex(len(history)))
    return history


def _used(history: History) -> np.ndarray:
    return np.logical_not(np.isnan(history.values).all(axis=1))


def _by_label(first: History, second: History) -> tuple[History, History]:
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
    starts = [int(_used(history).argmax()) for history in (first, second)]
    first, second = first.without_blank_edges(), second.without_blank_edges()
    if len(first) != len(second):
        raise InputError(
            f"{first.argument} has {counted(len(first), 'row')}, but {second.argument} has "
            f"{len(second):,}. Select the same rows of both, or include the dates on both sides "
            "to match by date."
        )
    if starts[0] != starts[1]:
        warn(
            f"{first.argument} and {second.argument} are selections of different sizes, so their "
            "first numbers were paired. Select the same rows of both to pair them row by row."
        )
    return first, second


def _padded(history: History, rows: int) -> History:
    extra = ((0, rows - len(history)), (0, 0))
    return replace(history, values=np.pad(history.values, extra, constant_values=np.nan))


def _span(history: History) -> str:
    if history.dates is None:
        return "not dated"
    return f"{history.dates.min():%Y-%m-%d} to {history.dates.max():%Y-%m-%d}"
