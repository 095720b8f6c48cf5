"""Fundamental exposures for assets that their description does not fit, from their own returns."""

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.estimation.values import Factors, Window
from xlrisk.factors.averages import filled, mean_square

_MARKET_SPREAD = 1.0  # of market exposures, before an asset's returns are seen
_MISFIT = 1.5  # residual over total variance


def undescribed(window: Window, residuals: Floats, low_volatility: Mask) -> Mask:
    """Assets without a cap, an industry or a country, where others have one; and those unlike shares.

    These are far less volatile than the rest, or their exposures add to their variance where they
    should explain it, as an inverse fund's do.
    """
    market, weights = window.market, window.weights
    lacking = np.isnan(market.sizes(window.rows.stop))[market.homes]
    for classes in filter(None, (market.industries, market.countries)):
        lacking |= ~classes.shares.any(axis=1)
    misfit = mean_square(residuals, weights) > _MISFIT * mean_square(window.returns, weights)
    seasoned = (~np.isnan(window.returns)).sum(axis=0) >= market.least_rows
    return (lacking | low_volatility)[window.covered] | (misfit & seasoned)


def own_exposures(factors: Factors, residuals: Floats, which: Mask, window: Window) -> Floats:
    """The posterior mean of b in r_t = b f_t + u_t, for the marked assets. Asset x factor.

    The prior's mean is the asset's described exposure. Its variance is that of the factor's exposures
    among the other assets, and smaller for an asset that is calmer than they. An industry or country
    that is given stays. This is Vasicek's (1973) estimate, for many factors.
    """
    groups = np.array([label.group for label in factors.labels])
    others = ~which if not which.all() else which
    spreads = np.where(
        groups == "Market", _MARKET_SPREAD**2, (factors.exposures[others] ** 2).mean(axis=0)
    )
    usual = np.median(mean_square(residuals[:, others], window.weights))
    # As many rows of weight 1 as the weights are worth.
    weights = window.weights / (window.weights @ window.weights)
    known, fitted = filled(factors.returns), factors.exposures[which]
    for exposures, returns in zip(fitted, window.returns.T[which], strict=True):
        weighted = known.T * (weights * ~np.isnan(returns))
        normal, moments = weighted @ known, weighted @ filled(returns)
        variance = mean_square(returns[:, None], window.weights)[0]
        if not variance:
            continue
        prior = spreads * np.where(groups == "Market", 1.0, min(variance / usual, 1.0))
        for family in ("Industry", "Country"):
            prior[groups == family] *= not exposures[groups == family].any()
        noise = min(variance, max(usual, variance / 2))
        system = prior[:, None] * normal + noise * np.eye(len(prior))
        exposures += np.linalg.solve(system, prior * (moments - normal @ exposures))
    return fitted
