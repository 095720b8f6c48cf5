"""Receipts, second listings and copies, each tied to its home listing."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.estimation.values import Estimate, LinkTest, Risk, Window
from xlrisk.factors.averages import filled
from xlrisk.factors.cointegration import engle_granger, spread_variance
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.links import Links

_LEAST_FOR_A_TEST = 30


def with_linked_listings(risk: Risk, window: Window) -> Estimate:
    """A linked listing's return is its home's, plus the change in the spread between the two.

    So it takes its home's row of B and its specific return. Over n rows the spread adds a variance
    of gap + n growth, as `spread_variance` measures them. Handbook, 7.6.
    """
    market, covered = window.market, window.covered
    listings = np.flatnonzero(covered & ~market.is_home)
    homes, place = market.homes[listings], np.cumsum(covered) - 1
    exposures, variances = risk.factors.exposures, risk.specific_variances.copy()
    if len(listings):
        exposures = exposures.copy()
        exposures[place[listings]] = exposures[place[homes]]
    tests, gaps = [], np.zeros(len(listings))
    for at, (listing, home) in enumerate(zip(listings.tolist(), homes.tolist(), strict=True)):
        prices = _log_prices(market.returns[window.rows][:, [listing, home]])
        test = None
        if len(prices) >= _LEAST_FOR_A_TEST:
            test = engle_granger(prices[:, 0], prices[:, 1])
            # The slope is taken as 1, since both are claims on the same shares.
            is_tied = test.cointegrated and abs(test.slope - 1) < 0.1
            spread = prices[:, 0] - prices[:, 1]
            gaps[at], variances[place[listing]] = spread_variance(spread, market.month, is_tied)
        tests.append(LinkTest(listing, home, test))
    links = Links.joined(risk.links, Links(place[listings], place[homes], np.ones(len(gaps)), gaps))
    covariance = (risk.factor_covariance + risk.factor_covariance.T) / 2  # against rounding
    factored, factors = Factored(exposures, covariance, variances, links), risk.factors
    return Estimate(
        window.coverage,
        factored,
        window.market_weights,
        factors.labels,
        factors.returns,
        risk.scree,
        tuple(tests),
    )


def _log_prices(returns: Floats) -> Floats:
    """On the rows where both traded."""
    both = ~np.isnan(returns).any(axis=1)
    return np.cumsum(np.log1p(np.maximum(filled(returns), -0.99)), axis=0)[both]
