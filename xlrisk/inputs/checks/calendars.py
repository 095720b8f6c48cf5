"""Series that share one column of dates but not one calendar, put on rows that mean one period."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.inputs.cells import dates as calendar
from xlrisk.inputs.cells.histories import History

_SATURDAY, _FRIDAY = 5, 4
_LEAST_WEEKS = 2
_SLOW_DAYS = 6  # a step from which a series is weekly or slower


def on_one_calendar(history: History, are_returns: bool) -> History:
    history = _with_periods_merged(without_idle_weekends(history, are_returns))
    _warn_of_undated_weekends(history, are_returns)
    return _with_weekends_folded(history, are_returns)


def without_idle_weekends(history: History, are_returns: bool) -> History:
    """A price carried over a weekend gives returns of 0, which are no evidence of calm."""
    days = _weekdays(history)
    if days is None or not (days >= _SATURDAY).any():
        return history
    moving = _moves(history, are_returns).sum(axis=1) > 0
    # The Gulf's and Israel's weekend starts on Friday.
    idle = (days >= _SATURDAY) | ((days == _FRIDAY) & ~moving[days == _FRIDAY].any())
    idle &= ~moving
    still = [day for day in np.unique(days[idle]) if moving[days == day].mean() < 0.5]
    idle &= np.isin(days, still)
    if not moving.any() or idle.sum() < 2 * _LEAST_WEEKS:
        return history
    warn(
        f"{history.argument}: {counted(int(idle.sum()), 'weekend row')} only carried the last price "
        "over, and were left out. A year of the other rows has 252."
    )
    return history.rows(~idle)


def _with_weekends_folded(history: History, are_returns: bool) -> History:
    """Beside assets that rest at weekends, the others' weekend moves belong to Monday."""
    days = _weekdays(history)
    if days is None or (weekend := days >= _SATURDAY).sum() < _LEAST_WEEKS:
        return history
    moves = _moves(history, are_returns)
    on_weekdays, at_weekends = moves[~weekend].sum(axis=0), moves[weekend].sum(axis=0)
    resting = (on_weekdays >= 5 * _LEAST_WEEKS) & (at_weekends < 0.05 * on_weekdays)
    if not resting.any():
        return history
    if at_weekends.any():
        warn(
            f"{history.argument}: {some_of(map(history.column_name, np.flatnonzero(at_weekends)))} "
            "moves at weekends and other assets do not, so weekend moves count with Monday's. A "
            "year of these rows has 252."
        )
    kept = history.rows(~weekend)
    if not are_returns:
        return kept
    ends = np.flatnonzero(~weekend)
    starts, values = np.append(0, ends[:-1] + 1), history.values[: ends[-1] + 1]
    growth = np.multiply.reduceat(np.nan_to_num(values) + 1, starts, axis=0)
    moved = np.logical_or.reduceat(moves[: len(values)] & weekend[: len(values), None], starts)
    return replace(kept, values=np.where(moved, growth - 1, kept.values))


def _with_periods_merged(history: History) -> History:
    """One series' month ends on the 31st and another's on Friday the 29th: that is one row."""
    present = ~np.isnan(history.values)
    if history.dates is None or len(history) < 6 or present.all():
        return history
    serials = calendar.serials(history.dates)
    steps = []
    for column in present.T:
        if column.sum() > 2:
            steps.append(float(np.median(np.diff(serials[column]))))
            if steps[-1] < _SLOW_DAYS:
                return history
    if not steps:
        return history
    step = min(steps)
    same = np.diff(serials) <= min(0.43 * step, 6)
    if step > 20:  # Yahoo dates a month by its first day, so across a month's end nothing is sure
        same &= np.diff(history.dates.month) == 0
    starts = _starts_without_overlap(present, same)
    merged = np.diff(serials[starts])
    if np.mean(merged < 0.7 * step) > 0.3:
        _refuse_calendars(history, present)
    if len(starts) == len(history):
        return history
    warn(
        f"{history.argument} has series whose periods end on different days, as when one uses the "
        f"last business day. {counted(len(history) - len(starts), 'row')} joined the next one."
    )
    ends = np.append(starts[1:], len(history)) - 1
    return replace(history.rows(ends), values=np.fmax.reduceat(history.values, starts, axis=0))


def _starts_without_overlap(present: Mask, same: Mask) -> Ints:
    """The first row of each run of near dates in which no series has two values."""
    starts, taken = [0], present[0]
    for row in range(1, len(present)):
        if same[row - 1] and not (taken & present[row]).any():
            taken = taken | present[row]
        else:
            starts.append(row)
            taken = present[row]
    return np.array(starts)


def _refuse_calendars(history: History, present: Mask) -> None:
    assert history.dates is not None
    first = int(present.sum(axis=0).argmax())
    other = int(present[~present[:, first]].sum(axis=0).argmax())
    seen = [
        f"{history.column_name(at)} has {history.dates[present[:, at]][-1]:%Y-%m-%d}"
        for at in (first, other)
    ]
    raise InputError(
        f"{history.argument} has series on different calendars: {' where '.join(seen)}. Their "
        "returns would cover different periods. Date them alike, such as at each month's end."
    )


def _warn_of_undated_weekends(history: History, are_returns: bool) -> None:
    weeks = len(history) // 7
    if history.dates is not None or weeks < 3:
        return
    by_week = _moves(history, are_returns)[: 7 * weeks].reshape(weeks, 7, -1)
    moving = (by_week.sum(axis=2) > 0).mean(axis=0)
    if (moving == 0).sum() == 2 and np.median(moving) > 0.5:
        warn(
            f"{history.argument} stands still in two rows of every seven, as prices carried over "
            "weekends do. Include the dates, so that those rows are left out, or take a year as 365."
        )


def _weekdays(history: History) -> Ints | None:
    """Monday is 0. None unless the rows are days."""
    if history.dates is None or (history.periods_per_year or 0) < 252:
        return None
    return history.dates.day_of_week.to_numpy()


def _moves(history: History, are_returns: bool) -> Mask:
    values: Floats = history.values
    if not are_returns:
        values = np.diff(pd.DataFrame(values).ffill().to_numpy(), axis=0, prepend=np.nan)
    return np.abs(values) > 0
