"""From the returns of factors and assets to their risk."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.repair import without_negative_eigenvalues
from xlrisk.estimation.values import ReturnsModel, Risk, Window
from xlrisk.factors.averages import divided
from xlrisk.factors.factor_covariance import factor_covariance
from xlrisk.factors.specific_risk import specific_variances
from xlrisk.factors.variances import Memory, variance_ratios
from xlrisk.model.settings import Settings

_LEAST_VARIANCE_RATIO = 0.1
_LEAST_UNABSORBED = 0.2


def risk_of(model: ReturnsModel, window: Window, settings: Settings) -> Risk:
    """Q = B F B' + D. Handbook, 6."""
    specific = _specific_variances(model, window, settings)
    covariance = _factor_covariance(model, window, settings)
    if settings.leverage:
        covariance = _less_sampling_noise(covariance, model.mimicking_portfolios, specific)
    return Risk(
        model.factors,
        covariance,
        specific,
        model.components.scree,
        (model.residuals, model.factors.exposures),
    )


def factor_memory(settings: Settings) -> Memory:
    long_half_life = 2 * settings.correlation_half_life
    return Memory(
        settings.variance_half_life, long_half_life, settings.long_share, settings.regime_half_life
    )


def specific_memory(settings: Settings) -> Memory:
    return replace(
        factor_memory(settings),
        half_life=settings.specific_half_life,
        regime_half_life=settings.specific_regime_half_life,
    )


def _specific_variances(model: ReturnsModel, window: Window, settings: Settings) -> Floats:
    """D_i = v_i k_i o / (1 - h_i), with v the variance of the residuals, from `specific_variances`.

    Fitting the factors absorbs the share h of an asset's own variance (its leverage), which the
    division gives back. o is the residual variance out of sample over that in sample. k allows for
    serial correlation over a month, as in stale or bouncing prices; the papers' presets have none.
    """
    caps = window.market.sizes(window.rows.stop)[window.covered]
    variances = specific_variances(
        model.residuals,
        window.day_scales,
        caps,
        specific_memory(settings),
        settings.specific_limit,
        settings.specific_shrinkage * window.kinship,
    )
    if settings.preset == "default":
        ratios = variance_ratios(
            model.residuals, window.weights, settings.lags, window.market.month
        )
        variances *= np.maximum(ratios, _LEAST_VARIANCE_RATIO)
    unabsorbed = 1 - model.regression_leverage - model.components.leverage
    return variances * model.components.overfit / np.clip(unabsorbed, _LEAST_UNABSORBED, 1.0)


def _factor_covariance(model: ReturnsModel, window: Window, settings: Settings) -> Floats:
    """F_jk = sqrt(s_j s_k) C_jk, with C from `factor_covariance`. Factor x factor.

    s is the share of a statistical factor's variance that is not fitted noise, and 1 for the others.
    """
    cross_validate = settings.cross_validate and model.has_fundamental_factors
    covariance = factor_covariance(
        model.factors.returns,
        window.day_scales,
        settings.speeds,
        factor_memory(settings),
        cross_validate,
        [settings.lags_of(factor.group) for factor in model.factors.labels],
    )
    shares = model.components.signal_shares
    roots = np.sqrt(np.append(np.ones(len(covariance) - len(shares)), shares))
    return covariance * np.outer(roots, roots)


def _less_sampling_noise(covariance: Floats, portfolios: Floats, specific: Floats) -> Floats:
    """F - P D P', with P the mimicking portfolios of the fundamental factors.

    An estimated factor return P r holds the specific return P u, which would otherwise count twice.
    At most half of a variance goes, or a thin industry would be left with no risk at all.
    """
    noise, count = (portfolios * specific) @ portfolios.T, len(portfolios)
    if not noise.any():
        return covariance
    removable = divided(covariance.diagonal()[:count] / 2, noise.diagonal(), 1.0)
    roots = np.sqrt(np.minimum(removable, 1.0))
    cleaned = covariance.copy()
    cleaned[:count, :count] -= noise * np.outer(roots, roots)
    volatilities = np.sqrt(covariance.diagonal())
    units = np.outer(volatilities, volatilities)
    return without_negative_eigenvalues(divided(cleaned, units)) * units
