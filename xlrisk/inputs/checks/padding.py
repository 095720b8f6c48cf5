"""Numbers that vendors write where they have none, and prices that change their unit."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import some_of, warn
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.checks.jumps import column_medians, log_moves

# Ken French's library writes -99.99 and -999, and CRSP -44 to -99.
_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
_CODES_AMONG_DECIMALS = (-0.9999, -9.99, -99.0, -88.0, -77.0, -66.0, -55.0, -44.0)
_CHANCE = 1e-6  # of so long a run without a move, below which it is padding
_LEAST_DAYS, _LEAST_OTHER_ROWS = 5, 3


def without_missing_codes(returns: History) -> History:
    coded = returns.values < -0.999
    if coded.any():
        # Among percents, -9.99 is a return like any other.
        are_decimals = (
            np.nanquantile(np.abs(returns.values[~coded]), 0.9) < 0.5 if not coded.all() else False
        )
        codes = _CODES + _CODES_AMONG_DECIMALS * bool(are_decimals)
        coded[coded] = np.isclose(returns.values[coded][:, None], codes, 1e-7, 0).any(axis=1)
    if not coded.any():
        return returns
    row, column = np.argwhere(coded)[0]
    warn(
        f"{returns.argument} has {returns.values[row, column]:g} {returns.place(row, column)}, a "
        f"code for a missing return. Such codes count as blanks ({int(coded.sum()):,} in all)."
    )
    return replace(returns, values=np.where(coded, np.nan, returns.values))


def without_padding(history: History, are_returns: bool, at_end: bool = True) -> History:
    """Blanks for a price repeated before a listing or after a delisting, or for its returns of 0."""
    values = history.values
    if history.labels is not None and vocabulary.are_currencies(history.labels.tolist()):
        return history  # one that stands still is pegged
    least = _LEAST_DAYS if (history.periods_per_year or 252) >= 252 else _LEAST_OTHER_ROWS
    ends = {"before its first move, as before a listing": 1}
    if at_end:
        ends["after its last move, as for a dead share"] = -1
    for when, step in ends.items():
        padded: dict[int, Mask] = {}
        edge = values[::step][:2]
        moves_at_once = np.abs(edge[0] - (0.0 if are_returns else edge[-1])) > 0
        for column in np.flatnonzero(~moves_at_once).tolist():
            dead = step < 0 and vocabulary.says(history.column_name(column), "dead")
            run = _opening_run(values[::step, column], are_returns, 1 if dead else least, dead)
            if run is not None:
                padded[column] = run[::step]
        if not padded:
            continue
        values = values.copy()
        for column, run in padded.items():
            values[run, column] = np.nan
        listed = (f"{history.column_name(at)} ({run.sum():,} rows)" for at, run in padded.items())
        what = "returns of 0" if are_returns else "a repeated price"
        warn(f"{history.argument} has {what} {when}, for {some_of(listed)}. Those count as blanks.")
    return replace(history, values=values)


def in_one_unit(prices: History) -> History:
    """Prices that switch between pence and pounds, in the unit that most of them have."""
    wide = np.flatnonzero(np.fmax.reduce(prices.values) > 40 * np.fmin.reduce(prices.values))
    moves = log_moves(prices.values[:, wide])
    if not (np.abs(moves) > np.log(100) - 0.6).any():
        return prices
    slack = np.clip(8 * column_medians(np.abs(moves)), 0.25, 0.6)
    switches = np.abs(np.abs(moves) - np.log(100)) < slack
    if not switches.any():
        return prices
    values = prices.values.copy()
    powers = np.where(
        np.isnan(values[:, wide]), np.nan, np.cumsum(np.where(switches, np.sign(moves), 0), axis=0)
    )
    values[:, wide] /= 100.0 ** (powers - np.nanquantile(powers, 0.5, axis=0, method="nearest"))
    rows, columns = np.nonzero(switches)
    places = some_of(map(prices.place, rows, wide[columns]))
    warn(
        f"{prices.argument} changes by a factor of 100 {places}, as between pence and pounds. Each "
        "such asset was put into the unit that most of its prices have."
    )
    return replace(prices, values=values)


def _opening_run(series: Floats, are_returns: bool, least: int, certain: bool) -> Mask | None:
    """The rows before a series first moves, if they are too many for an asset that trades like it."""
    rows = np.flatnonzero(~np.isnan(series))
    still = series[rows] == 0 if are_returns else np.diff(series[rows]) == 0
    if len(still) <= least or not still[:least].all() or still.all():
        return None
    length = int(still.argmin())
    # Laplace's estimate of the chance of no move, from the rest of its history.
    chance = (still[length:].sum() + 1) / (len(still) - length + 2)
    if not certain and chance**length > _CHANCE:
        return None
    return np.isin(np.arange(len(series)), rows[:length])
