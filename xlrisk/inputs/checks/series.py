"""Prices, rates and returns, checked and cleared of what vendors put in that is not data."""

from typing import Any

import numpy as np

from xlrisk.errors import InputError, counted, warn
from xlrisk.inputs.cells import dates as calendar
from xlrisk.inputs.cells.histories import History, read_history
from xlrisk.inputs.checks import calendars, padding
from xlrisk.inputs.checks.jumps import find_jumps, warn_of_jumps
from xlrisk.inputs.checks.units import check_not_percent, check_not_prices, check_not_returns
from xlrisk.inputs.vocabulary import are_currencies


def read_returns(value: Any, argument: str = "returns", trim_dead: bool = True) -> History:
    """Returns as decimals, oldest first, without rows that are wholly blank."""
    return checked_returns(read_history(value, argument), trim_dead)


def checked_returns(history: History, trim_dead: bool = True) -> History:
    history = _without_blank_rows(padding.without_missing_codes(history.in_time_order()))
    check_not_prices(history)
    check_not_percent(history)
    history = calendars.on_one_calendar(history, are_returns=True)
    history = _without_blank_rows(padding.without_padding(history, True, trim_dead))
    if not (history.values <= -1).any():
        can_split = history.labels is None or not are_currencies(history.labels.tolist())
        warn_of_jumps(history, find_jumps(history.values, are_returns=True), can_split)
    return history


def read_prices(value: Any, argument: str = "prices", trim_dead: bool = True) -> History:
    """Positive levels, oldest first. A dated row that is wholly blank is a holiday, and goes.

    Only later rows show that a share is dead, so a backtest reads without `trim_dead`.
    """
    history = calendars.on_one_calendar(_levels(value, argument), are_returns=False)
    history = padding.without_padding(history, False, trim_dead)
    history = padding.in_one_unit(history)
    warn_of_jumps(history, find_jumps(history.values))
    _warn_of_long_steps(history)
    return history


def read_rates(value: Any, argument: str) -> History:
    """Exchange rates. One that stands still is pegged, and one that halves was devalued."""
    history = calendars.on_one_calendar(_levels(value, argument), are_returns=False)
    warn_of_jumps(history, find_jumps(history.values), can_split=False)
    _warn_of_long_steps(history)
    return history


def without_filler(history: History, are_returns: bool) -> History:
    """For a table that goes back to its owner: what is not data goes, and no date is moved."""
    history = calendars.without_idle_weekends(history, are_returns)
    history = padding.without_padding(history, are_returns)
    if are_returns:
        check_not_percent(history)
    elif (history.values < 0).any():
        warn(f"{history.argument} has a price below 0, from which no return can be worked out.")
    else:
        history = padding.in_one_unit(history)
    return history


def _levels(value: Any, argument: str) -> History:
    history = read_history(value, argument).in_time_order().without_blank_edges()
    if history.index is not None:
        history = _without_blank_rows(history)
    check_not_returns(history)
    history.refuse_any(
        history.values <= 0, "A level is above 0. Clear the cell if the value is missing."
    )
    if len(history) < 2:
        raise InputError(f"{argument} has one row, and a return needs two. Select more dates.")
    return history


def _without_blank_rows(history: History) -> History:
    used = ~np.isnan(history.values).all(axis=1)
    if not used.any():
        raise InputError(f"{history.argument} holds no numbers. Select the data.")
    return history if used.all() else history.rows(used)


def _warn_of_long_steps(history: History) -> None:
    if history.dates is None or len(history) < 4:
        return
    steps = np.diff(calendar.serials(history.dates))
    long = np.flatnonzero(steps > max(1.6 * float(np.median(steps)), 10.0))
    if len(long):
        warn(
            f"{history.argument} has no dates between {history.dates[long[0]]:%Y-%m-%d} and "
            f"{history.dates[long[0] + 1]:%Y-%m-%d}, so that return covers a longer period than "
            f"the rest ({counted(len(long), 'such gap')} in all)."
        )
