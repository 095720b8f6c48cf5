"""The estimation universe at each row: its members' weights, and their index."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.factors.averages import divided, filled
from xlrisk.model.market import Market

_ROWS_AT_ONCE = 64


@dataclass(frozen=True)
class Universe:
    market: Market
    low_volatility_by_month: Mask  # month x asset

    def low_volatility(self, rows: int | slice) -> Mask:
        """Assets such as cash and bond funds among shares. The shares' factors do not apply to them."""
        months = np.arange(len(self.market.dates) + 1)[rows] // self.market.month
        return self.low_volatility_by_month[months]

    def caps(self, rows: int | slice) -> Floats:
        """As known before the rows, and 0 outside the universe."""
        return filled(self.market.sizes(rows)) * self.market.estimation * ~self.low_volatility(rows)

    def index(self, returns: Floats, members: Floats) -> Floats:
        """sum_i c_i r_i / sum_i c_i in each row, with c the caps times the assets' shares in `members`.

        Until caps are known, the weights are equal.
        """
        index = np.zeros(len(returns))
        for start in range(0, len(index), _ROWS_AT_ONCE):
            days = slice(start, min(start + _ROWS_AT_ONCE, len(index)))
            caps = self.caps(days)
            caps = np.where(caps.any(axis=1, keepdims=True), caps, self.market.estimation)
            caps = caps * members * ~np.isnan(returns[days])
            index[days] = divided((caps * filled(returns[days])).sum(axis=1), caps.sum(axis=1))
        return index


def universe_of(market: Market, returns: Floats) -> Universe:
    """Each month it leaves out assets under a quarter as volatile as the upper quartile.

    Volatility is from earlier months, which fade by 0.9 each, with returns limited to 20%. The
    universe is the handbook's (4), and this rule is our own.
    """
    left_out = np.zeros((len(returns) // market.month + 1, returns.shape[1]), dtype=bool)
    squares, counts = np.zeros((2, returns.shape[1]))
    for month in range(1, len(left_out)):
        rows = returns[(month - 1) * market.month : month * market.month]
        squares = 0.9 * squares + np.minimum(filled(rows) ** 2, 0.04).sum(axis=0)
        counts = 0.9 * counts + (~np.isnan(rows)).sum(axis=0)
        judged = (counts >= 6) & (squares > 0)
        if judged.any():
            variances = divided(squares, counts)
            left_out[month] = judged & (variances < np.quantile(variances[judged], 0.75) / 16)
    return Universe(market, left_out)
