"""Changes to the risk in local currency. A new one is a function here, and a line in ADJUSTMENTS."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.spectral import with_floor
from xlrisk.estimation.risk import factor_memory
from xlrisk.estimation.values import Risk, Window
from xlrisk.factors.averages import divided, mean_square
from xlrisk.model.factors import BETA_DRIFT
from xlrisk.model.settings import Settings

_MOST_DRIFT = 2.0


def with_spectral_floor(risk: Risk, window: Window, settings: Settings) -> Risk:
    """Each eigenvalue of F is raised to at least floor^2 / rows a year. MacRae and Watkins."""
    if not settings.floor:
        return risk
    floor = settings.floor / np.sqrt(window.market.rows_a_year)
    return replace(risk, factor_covariance=with_floor(risk.factor_covariance, floor))


def with_steady_correlations(risk: Risk, window: Window, settings: Settings) -> Risk:
    """The beta of an asset that is not kin is multiplied by (q_i / q_m)^asset_scaling.

    q is a volatility today over its usual one, for the asset and for the universe. A bond fund's
    correlation with shares is steadier than its beta, and at a power of 1 it would stay as it was
    (Bollerslev, 1990).
    """
    others = np.flatnonzero(window.kinship < 1)
    if not settings.asset_scaling or not len(others) or not len(risk.factors):
        return risk
    series = np.column_stack([window.returns[:, others], window.mean_returns])
    today = replace(factor_memory(settings), regime_half_life=0).variances(series)
    ratios = np.sqrt(divided(today, mean_square(series, window.weights), 1.0))
    changes = divided(ratios[:-1], ratios[-1], 1.0) ** settings.asset_scaling - 1
    market, _, betas = _universe(risk, window)
    exposures = risk.factors.exposures.copy()
    exposures[others] += np.outer((betas * (1 - window.kinship))[others] * changes, market)
    return replace(risk, factors=replace(risk.factors, exposures=exposures))


def with_beta_drift(risk: Risk, window: Window, settings: Settings) -> Risk:
    """With the chance d, each beta moves by z toward the mean: Q + d v (b z' + z b' + z z').

    b holds the betas to the equally weighted universe, whose factors have the variance v. An optimiser
    that hedges with the estimated betas is thus left some market risk, as it is in fact. A beta is only
    as uncertain as the asset has specific risk, and only kin are drawn to the mean: z is the kinship
    times 1 - b, within +/- 2 sqrt(D / v). The new factor has the exposures z and no returns.
    The step is our own.
    """
    share, covariance = settings.beta_drift, risk.factor_covariance
    if not share or not len(risk.factors):
        return risk
    market, variance, betas = _universe(risk, window)
    with_market = covariance @ market
    room = _MOST_DRIFT * np.sqrt(divided(risk.specific_variances, variance))
    drifts = np.clip(1 - betas, -room, room) * window.kinship
    covariance = np.pad(covariance, (0, 1))
    covariance[-1] = covariance[:, -1] = share * np.append(with_market, variance)
    no_returns = np.zeros((len(window.returns), 1))
    factors = risk.factors.followed_by([BETA_DRIFT], drifts[:, None], no_returns)
    return replace(risk, factors=factors, factor_covariance=covariance)


def with_specific_ceiling(risk: Risk, window: Window, settings: Settings) -> Risk:
    """D_i = min(D_i, ceiling^2 / rows a year). Handbook, 6.5."""
    most = settings.specific_ceiling**2 / window.market.rows_a_year
    return replace(risk, specific_variances=np.minimum(risk.specific_variances, most))


def _universe(risk: Risk, window: Window) -> tuple[Floats, Floats, Floats]:
    """The members' mean exposures m, their variance v = m'Fm, and each asset's beta B F m / v."""
    market = risk.factors.exposures[window.estimation].mean(axis=0)
    with_market = risk.factor_covariance @ market
    variance = np.array(market @ with_market)
    return market, variance, divided(risk.factors.exposures @ with_market, variance)


# In the order that they are made.
ADJUSTMENTS = (
    with_spectral_floor,
    with_steady_correlations,
    with_beta_drift,
    with_specific_ceiling,
)
