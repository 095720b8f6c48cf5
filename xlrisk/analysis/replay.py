"""What today's holdings would have returned on every past row."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.factors.averages import divided, filled
from xlrisk.model.history import ReturnHistory

OVERLAP_ROWS, TRUSTED_ROWS = 125, 20
_RECENT_ROWS, _IDLE_ROWS, _ASSETS_AT_ONCE = 20, 5, 500


@dataclass(frozen=True)
class Position:
    assets: Ints  # of the history's
    weights: Floats
    currency_exposures: Floats  # those assets x currency
    cash: Floats  # by currency
    market: float = 0.0  # a weight in the mean of all assets


@dataclass(frozen=True)
class Replay:
    rows: Ints  # those on which anything held had a price
    returns: Floats
    moves: Floats  # sum_i |w_i r_i|


def is_priced(history: ReturnHistory, assets: Ints, row: int) -> Mask:
    """Whether the price moved in the 5 rows before `row`, and on half of the last 20 since listing."""
    moved = np.abs(history.returns[max(row - _RECENT_ROWS, 0) : row, assets]) > 0
    listed = np.minimum(row - history.first_rows[assets], _RECENT_ROWS)
    return moved[-_IDLE_ROWS:].any(axis=0) & (2 * moved.sum(axis=0) >= listed)


def replay(history: ReturnHistory, position: Position, currency_gains: Floats, rows: int) -> Replay:
    """sum_i w_i ((1 + r_i)(1 + x_i) - 1) over the first rows, with x_i the currency's return.

    A gap is no return, since the next one covers it. Before an asset was listed, see `_spliced`.
    """
    gains, market = currency_gains[:rows], _market(history, rows)
    exposure = position.cash + position.weights @ position.currency_exposures
    series = np.array([gains @ exposure, np.abs(gains) @ np.abs(exposure)])
    series += np.array([[position.market], [abs(position.market)]]) * market
    for first in range(0, len(position.assets), _ASSETS_AT_ONCE):
        part = slice(first, first + _ASSETS_AT_ONCE)
        local = filled(history.returns[:rows, position.assets[part]].astype(float))
        weights = position.weights[part]
        abroad = local @ (position.currency_exposures[part] * weights[:, None])
        series[0] += local @ weights + (abroad * gains).sum(axis=1)
        series[1] += np.abs(local) @ np.abs(weights)
    series = _spliced(series, history, position)
    # A row that is 0 only for want of prices would be taken for calm.
    listing = history.first_rows[position.assets].max(initial=0)
    used = np.flatnonzero(np.where(np.arange(rows) < listing, series[0], series[1]))
    return Replay(used, *series[:, used])


def _market(history: ReturnHistory, rows: int) -> Floats:
    return np.array([history.mean_returns[:rows], history.mean_moves[:rows]])


def _spliced(series: Floats, history: ReturnHistory, position: Position) -> Floats:
    """Before its listing, the market stands in for an asset, and the portfolio's returns are rescaled.

    The scale is the portfolio's mean absolute return over the 125 rows after the listing, over what
    it would have been with the stand-in. So a new fund that hedges, or that is wild, always was.
    In its first 20 rows the asset is partly taken for a typical one. `series` is returns, and moves.
    """
    rows, listed = series.shape[1], history.first_rows[position.assets]
    market, listings = _market(history, rows), np.unique(listed[listed > 0])[::-1]
    sizes = np.array([position.weights, np.abs(position.weights)])
    waiting = np.array([np.bincount(listed, size, rows + 1) for size in sizes])
    series = series + waiting[:, ::-1].cumsum(axis=1)[:, -2::-1] * market
    spliced, standing_in = series.copy(), series.copy()
    for listing in listings:
        new, after = listed == listing, slice(listing, listing + OVERLAP_ROWS)
        own = filled(history.returns[:rows][after, position.assets[new]].astype(float))
        standing_in[:, after] += sizes[:, new].sum(axis=1, keepdims=True) * market[:, after]
        standing_in[:, after] -= [own @ sizes[0, new], np.abs(own) @ sizes[1, new]]
        real, proxy = (np.abs(each[:, after]).mean(axis=1) for each in (spliced, standing_in))
        scales = divided(real, proxy)
        if (doubt := 1 - len(own) / TRUSTED_ROWS) > 0:
            before = slice(max(listing - OVERLAP_ROWS, 0), listing)
            typical = _with_typical_risk(series[0, before], market[:, before], sizes[0, new])
            scales += doubt * ([typical, 1.0] - scales)
        spliced[:, :listing] = series[:, :listing] * scales[:, None]
    return spliced


def _with_typical_risk(returns: Floats, market: Floats, weights: Floats) -> float:
    """How much larger the returns would be if each weight also bore a typical specific risk."""
    common, whole = np.abs(market).mean(axis=1)
    specific = weights @ weights * (whole**2 - common**2)
    return float(np.sqrt(1 + divided(specific, np.abs(returns).mean() ** 2)))
