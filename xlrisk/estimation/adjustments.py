"""Changes to the risk in local currency. A new one is a function here, and a line in ADJUSTMENTS."""

from dataclasses import replace

import numpy as np

from xlrisk.covariance.spectral import with_floor
from xlrisk.estimation.values import Risk, Window
from xlrisk.factors.averages import divided
from xlrisk.model.factors import BETA_DRIFT
from xlrisk.model.settings import Settings


def with_spectral_floor(risk: Risk, window: Window, settings: Settings) -> Risk:
    """Each eigenvalue of F is raised to at least floor^2 / rows a year. MacRae and Watkins."""
    if not settings.floor:
        return risk
    floor = settings.floor / np.sqrt(window.market.rows_a_year)
    return replace(risk, factor_covariance=with_floor(risk.factor_covariance, floor))


def with_beta_drift(risk: Risk, window: Window, settings: Settings) -> Risk:
    """Betas drift toward 1, so a portfolio that hedges the market exactly keeps some of its risk.

    With b the universe's mean exposures, the market's variance is v = b'Fb. A new factor without
    returns gets the variance d v, for the share d. F gives up d (Fb)(Fb)' / v, so an ordinary
    portfolio's risk stays. Asset i's exposure is min(1, sqrt(Q_ii / v)). The step is our own.
    """
    share, exposures, covariance = (
        settings.beta_drift,
        risk.factors.exposures,
        risk.factor_covariance,
    )
    if not share or not len(risk.factors):
        return risk
    market = exposures[window.estimation].mean(axis=0)
    with_market = covariance @ market
    market_variance = np.array(market @ with_market)
    variances = ((exposures @ covariance) * exposures).sum(axis=1) + risk.specific_variances
    drift_exposures = np.sqrt(np.minimum(divided(variances, market_variance), 1.0))
    given_up = share * divided(np.outer(with_market, with_market), market_variance)
    covariance = np.pad(covariance - given_up, (0, 1))
    covariance[-1, -1] = share * market_variance
    no_returns = np.zeros((len(window.returns), 1))
    factors = risk.factors.followed_by([BETA_DRIFT], drift_exposures[:, None], no_returns)
    return replace(risk, factors=factors, factor_covariance=covariance)


def with_specific_ceiling(risk: Risk, window: Window, settings: Settings) -> Risk:
    """D_i = min(D_i, ceiling^2 / rows a year). Handbook, 6.5."""
    most = settings.specific_ceiling**2 / window.market.rows_a_year
    return replace(risk, specific_variances=np.minimum(risk.specific_variances, most))


# In the order that they are made.
ADJUSTMENTS = (with_spectral_floor, with_beta_drift, with_specific_ceiling)
