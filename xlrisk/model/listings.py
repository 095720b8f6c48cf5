"""Where assets trade: markets' differing hours, and listings linked to a home listing."""

from dataclasses import dataclass, replace

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.factors import timing
from xlrisk.factors.averages import divided, filled
from xlrisk.factors.cointegration import Cointegration, engle_granger, spread_variance
from xlrisk.model.market import Market
from xlrisk.portfolio.factored import Factored, Links

_LEAST_FOR_A_TEST = 30


@dataclass(frozen=True)
class Finding:
    listing: int
    home: int
    test: Cointegration | None  # None with too few prices


def synchronised(market: Market) -> Floats:
    """Each return plus the timing adjustment of the market that it trades on."""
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


def linked(
    risk: Factored, market: Market, rows: slice, covered: Mask
) -> tuple[Factored, list[Finding]]:
    """Give each linked listing its home's exposures, and the risk of the spread between the two."""
    listings = np.flatnonzero(covered & (market.homes != np.arange(len(covered))))
    if not len(listings):
        return risk, []
    place = np.cumsum(covered) - 1
    exposures, own = risk.exposures.copy(), risk.own.copy()
    findings, gaps = [], []
    for listing, home in zip(listings.tolist(), market.homes[listings].tolist(), strict=True):
        returns = market.returns[rows][:, [listing, home]]
        both = ~np.isnan(returns).any(axis=1)
        prices = np.cumsum(np.log1p(np.maximum(filled(returns), -0.99)), axis=0)[both]
        test = (
            engle_granger(prices[:, 0], prices[:, 1]) if len(prices) >= _LEAST_FOR_A_TEST else None
        )
        gap = 0.0
        if test is not None:
            # The slope is taken as 1, since both are claims on the same shares.
            is_tied = test.cointegrated and abs(test.slope - 1) < 0.1
            gap, own[place[listing]] = spread_variance(
                prices[:, 0] - prices[:, 1], market.month, is_tied
            )
        exposures[place[listing]] = exposures[place[home]]
        findings.append(Finding(listing, home, test))
        gaps.append(gap)
    links = Links(
        place[listings], place[market.homes[listings]], np.ones(len(gaps)), np.array(gaps)
    )
    return replace(risk, exposures=exposures, own=own, links=links), findings
