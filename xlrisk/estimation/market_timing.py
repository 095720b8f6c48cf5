"""Returns from markets that close at different hours, brought to one clock."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.factors import timing
from xlrisk.factors.averages import divided, filled
from xlrisk.model.market import Market


def synchronised_returns(market: Market) -> Floats:
    """Each return plus the timing adjustment of the market that it trades on. Row x asset.

    The adjustment is N (m_t - m_(t-1)), where m holds the markets' returns, each weighted by the
    square root of cap, and N is their autoregression on earlier rows. Handbook, 6.3.1.
    """
    venues, returns = market.venues, market.returns
    if venues is None or len(venues.names) < 2 or market.rows_a_year < 200:
        return returns
    present = ~np.isnan(returns)
    local = venues.shares * market.estimation[:, None]
    members = np.where(local.any(axis=0), local, venues.shares)
    sizes = np.sqrt(filled(market.sizes(slice(len(returns)))))
    weights = np.where(sizes.any(axis=1, keepdims=True), sizes, 1.0) * present
    indices = divided((weights * filled(returns)) @ members, weights @ members)
    shift = timing.adjustments_as_known(indices, market.least_rows, market.month, 3 * market.year)
    # On its market's holiday an asset's price stands still, while the world moves on.
    closed = ((present @ venues.shares) == 0) @ venues.shares.T > 0
    rows = np.arange(len(returns))[:, None]
    idle = rows - np.maximum.accumulate(np.where(present, rows, -len(returns)), axis=0)
    return np.where(closed & (idle <= 7), 0.0, returns) + shift @ venues.shares.T
