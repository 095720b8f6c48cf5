"""Which rows a forecast rests on, and which assets it covers."""

import numpy as np

from xlrisk.errors import InputError
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Window
from xlrisk.factors.averages import day_scales, decay

LEAST_RETURNS = 3
_HALF_LIVES_KEPT = 4


def window_before(prepared: Prepared, row: int) -> Window:
    """Four of the longest half-life, and at least a year. Row t weighs 2^(-age_t / half-life).

    An asset is covered if it traded lately and has 3 returns other than 0, and so has its home
    listing. The weights are the handbook's (6.1), scaled to sum to 1.
    """
    market, settings = prepared.market, prepared.settings
    longest = max(
        settings.variance_half_life, settings.correlation_half_life, settings.specific_half_life
    )
    length = max(round(_HALF_LIVES_KEPT * longest), settings.window, market.year)
    rows = slice(max(row - length, prepared.first), row)
    moves = (np.abs(market.returns[rows]) > 0).sum(axis=0)
    covered = market.trading(row) & (moves >= LEAST_RETURNS)
    covered &= covered[market.homes]
    if not (covered & market.estimation).any():
        raise InputError("No asset of the estimation universe has recent prices that move.")
    returns = prepared.returns[rows][:, covered]
    weights = decay(len(returns), settings.correlation_half_life)
    scales = day_scales(returns, weights) if settings.day_scaling else np.ones(len(returns))
    return Window(market, rows, covered, returns, weights, scales)
