"""Receipts, second listings and copies, each tied to its home listing."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.estimation.values import Estimate, LinkTest, Risk, Window
from xlrisk.factors.averages import filled
from xlrisk.factors.cointegration import engle_granger, spread_variance
from xlrisk.model.settings import Settings
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.links import Links

_LEAST_FOR_A_TEST = 30


def with_linked_listings(risk: Risk, window: Window, settings: Settings) -> Estimate:
    """A linked listing's return is its home's, plus the change in the spread between the two.

    So it takes its home's row of B and its specific return. Over n rows the spread adds a variance
    of gap + n growth, as `spread_variance` measures them. Handbook, 7.6.

    With an estimated slope b (7.6.1), the prices are those that the specific returns alone would give.
    If they are cointegrated, u = b u_home + the change in the spread, which is log p - b log p_home.
    """
    market, covered = window.market, window.covered
    listings = np.flatnonzero(covered & ~market.is_home)
    homes, place = market.homes[listings], np.cumsum(covered) - 1
    exposures, variances = risk.factors.exposures, risk.specific_variances.copy()
    if len(listings):
        exposures = exposures.copy()
        exposures[place[listings]] = exposures[place[homes]]
    tests, gaps, slopes = [], np.zeros(len(listings)), np.ones(len(listings))
    estimated = settings.link_slope == "estimated"
    local = np.array([factor.group != "Currency" for factor in risk.factors.labels], dtype=bool)
    for at, (listing, home) in enumerate(zip(listings.tolist(), homes.tolist(), strict=True)):
        common = np.zeros(len(window.returns))
        if estimated:
            common = filled(risk.factors.returns) @ (exposures[place[home]] * local)
        prices = _log_prices(market.returns[window.rows][:, [listing, home]], common)
        test = None
        if len(prices) >= _LEAST_FOR_A_TEST:
            test = engle_granger(prices[:, 0], prices[:, 1])
            # Unless asked for, the slope is 1, since both are claims on the same shares.
            slopes[at] = test.slope if estimated and test.cointegrated else 1.0
            is_tied = test.cointegrated and abs(test.slope - slopes[at]) < 0.1
            spread = prices[:, 0] - slopes[at] * prices[:, 1]
            gaps[at], variances[place[listing]] = spread_variance(spread, market.month, is_tied)
        tests.append(LinkTest(listing, home, test))
    links = Links.joined(risk.links, Links(place[listings], place[homes], slopes, gaps))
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


def _log_prices(returns: Floats, common: Floats) -> Floats:
    """On the rows where both traded, and without the return that is common to both."""
    both = ~np.isnan(returns).any(axis=1)
    steps = np.log1p(np.maximum(filled(np.column_stack([returns, common])), -0.99))
    return np.cumsum(steps[:, :2] - steps[:, 2:], axis=0)[both]
