"""Factors found in the returns, or in what other factors left of them."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.estimation.values import ReturnsModel, Window
from xlrisk.factors.averages import asset_scales
from xlrisk.factors.statistical import Search, extract
from xlrisk.model.factors import MARKET, statistical_factor
from xlrisk.model.settings import Settings


def with_statistical_factors(
    model: ReturnsModel, window: Window, settings: Settings
) -> ReturnsModel:
    """u_ti / a_ti = L_i f_t + e_ti, by principal components. Row x asset.

    a is each asset's volatility around each row, over its usual one, to the power asset_scaling. The
    exposures are L times the last row's a, and the residuals are a e. Handbook, 3.2; the scaling is
    from Engle, Ledoit and Wolf (2019).
    """
    if settings.factors == 0:
        return model
    weights = _row_weights(window, settings)
    scales = _asset_scales(model, window, weights, settings)
    search = Search(
        settings.method,
        settings.factors,
        settings.cross_validate,
        settings.leverage,
        round(model.regression_leverage.sum()),
    )
    components = extract(
        model.residuals / scales, window.estimation, weights, window.day_scales, search
    )
    count = components.loadings.shape[1]
    if not count:
        return replace(model, components=components)
    exposures = components.loadings * scales[-1][:, None]
    if not model.has_fundamental_factors:  # the first is then the market; Blume (1971)
        exposures[:, 0] += settings.beta_shrinkage * (exposures[:, 0].mean() - exposures[:, 0])
    labels = [statistical_factor(place) for place in range(count)]
    return replace(
        model,
        factors=model.factors.followed_by(labels, exposures, components.returns),
        residuals=model.residuals - components.returns @ components.loadings.T * scales,
        components=components,
    )


def with_the_market_named(model: ReturnsModel) -> ReturnsModel:
    """The first statistical factor is the market, if four in five assets rise with it."""
    labels = list(model.factors.labels)
    first = len(labels) - model.components.loadings.shape[1]
    if first < len(labels) and (model.factors.exposures[:, first] > 0).mean() >= 0.8:
        labels[first] = MARKET
    return replace(model, factors=replace(model.factors, labels=tuple(labels)))


def _row_weights(window: Window, settings: Settings) -> Floats:
    """The window's, or equal ones over the last rows, as in the handbook."""
    if not settings.window:
        return window.weights
    recent = np.arange(len(window.weights))[::-1] < settings.window
    return recent / recent.sum()


def _asset_scales(
    model: ReturnsModel, window: Window, weights: Floats, settings: Settings
) -> Floats:
    if not settings.asset_scaling or model.has_fundamental_factors:
        return np.ones((1, 1))
    scaled = model.residuals / window.day_scales[:, None]
    return (
        asset_scales(scaled, weights, 1.5 * settings.specific_half_life) ** settings.asset_scaling
    )
