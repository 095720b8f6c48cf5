"""Vendors' habits with the numbers themselves: signs and zeros in prices, percents in returns."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.checks.jumps import column_medians
from xlrisk.inputs.checks.padding import without_missing_codes
from xlrisk.inputs.checks.units import check_not_prices, check_not_returns

_MOST_VOLATILITY = 2.0  # a year. Above it the typical column is in percent
_USUAL_STEP = 0.4  # in logs, from one price to the next


def as_prices(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """CRSP marks the midpoint of bid and ask with a minus, and like others writes 0 for no price."""
    if not (frame.to_numpy() <= 0).any():
        return frame
    prices = _history(frame, name)
    values = np.where(prices.values == 0, np.nan, prices.values)
    sizes = np.log(pd.DataFrame(np.abs(values)))
    steps = np.fmin((sizes - sizes.ffill().shift()).abs(), (sizes - sizes.bfill().shift(-1)).abs())
    # A signed price lies in line with its neighbours. Returns do not, nor a price truly below 0.
    signed = (values < 0) & ~((steps.to_numpy() > _USUAL_STEP) & (values < 0)).any(axis=0)
    check_not_returns(replace(prices, values=np.where(signed, -values, values)))
    for cells, what in (
        (signed, "a minus sign, taken to mark a midpoint"),
        (prices.values == 0, "0, taken as no price"),
    ):
        for row, column in np.argwhere(cells)[:1]:
            times = counted(int(cells.sum()), "time")
            warn(f"{name} has {what}, {prices.place(row, column)} ({times} in all).")
    return pd.DataFrame(np.where(signed, -values, values), frame.index, frame.columns)


def as_returns(
    frame: pd.DataFrame, priced: Mask, unit: str | None, name: str
) -> tuple[pd.DataFrame, bool]:
    """As decimals, and whether they were in percent. The columns in `priced` hold prices."""
    returns, in_percent = frame.copy(), False
    if priced.any():
        prices = as_prices(frame.loc[:, priced], name)
        returns.loc[:, priced] = prices / prices.ffill().shift() - 1
    if not priced.all():
        given = without_missing_codes(_history(frame.loc[:, ~priced], name))
        if unit is None and not (given.values < 0).any():
            check_not_prices(given)
        in_percent = unit == "percent" or (unit is None and _are_percents(given))
        returns.loc[:, ~priced] = given.values / (100 if in_percent else 1)
    return returns.iloc[int(priced.all()) :], in_percent


def _are_percents(returns: History) -> bool:
    falls = (returns.values < 0).any(axis=0)  # a rate of interest says nothing
    moves = np.where(returns.values == 0, np.nan, np.abs(returns.values))[:, falls]
    # A normal variable's median size is 0.6745 of its deviation.
    volatilities: Floats = column_medians(moves) / 0.6745 * np.sqrt(returns.periods_per_year or 12)
    if not falls.any() or np.median(volatilities) <= _MOST_VOLATILITY:
        return False
    calm = volatilities < _MOST_VOLATILITY / 4
    if calm.mean() > 0.25:
        names = some_of(map(returns.column_name, np.flatnonzero(falls)[calm]))
        raise InputError(
            f"{returns.argument} has returns in percent, but those of {names} look like decimals. "
            'Give all in one unit, and say which (--unit "percent" or "decimal").'
        )
    warn(
        f"{returns.argument} has returns of typically {np.nanmedian(moves):.2g} in size, so they were "
        'taken as percents and divided by 100. To overrule that, set the unit (--unit "decimal").'
    )
    return True


def _history(frame: pd.DataFrame, name: str) -> History:
    return History(name, frame.to_numpy(), frame.index, frame.columns)
