"""Factors found in the returns, or in what other factors left of them."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.estimation.values import Factors, ReturnsModel, Risk, Window
from xlrisk.factors import pairs
from xlrisk.factors.averages import asset_scales, divided, mean_square
from xlrisk.factors.statistical import Components, Extract, Search
from xlrisk.model.factors import MARKET, statistical_factor
from xlrisk.model.settings import Settings

_LEAST_CORRELATION = 1 / 3


def with_statistical_factors(
    model: ReturnsModel, window: Window, settings: Settings, extract: Extract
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
    members = _related(window) if settings.cross_validate else window.estimation
    components = extract(model.residuals / scales, members, weights, window.day_scales, search)
    count = components.loadings.shape[1]
    if not count:
        return replace(model, components=components)
    if settings.cross_validate:
        components = _less_chance_loadings(components, model.residuals / scales, window, weights)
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


def with_the_market_sized(risk: Risk, window: Window) -> Risk:
    """The factor named the market is scaled so that the market's exposure to it is 1. Q stays."""
    factors = risk.factors
    is_market = np.array([label == MARKET for label in factors.labels], dtype=bool)
    exposure = window.market_weights @ factors.exposures
    sizes = np.where(is_market & (exposure > 0), exposure, 1.0)
    return replace(
        risk,
        factors=Factors(factors.labels, factors.exposures / sizes, factors.returns * sizes),
        factor_covariance=risk.factor_covariance * np.outer(sizes, sizes),
    )


def _related(window: Window) -> Mask:
    """The estimation universe, less any asset that is not kin and has no correlation beyond 1/3.

    It has nothing to say about factors, and in a small universe would become one by itself.
    """
    members = window.estimation.copy()
    others = np.flatnonzero(members & (window.kinship < 1))
    if len(others):
        scores = pairs.scores(window.returns / window.day_scales[:, None], window.weights)
        members[others] = pairs.largest_correlations(scores, others) > _LEAST_CORRELATION
    return members if members.sum() > 1 else window.estimation


def _less_chance_loadings(
    components: Components, returns: Floats, window: Window, weights: Floats
) -> Components:
    """An asset that is not kin keeps the share c = 1 - (k - 2) / sum t^2 of k lesser loadings.

    This is James and Stein's (1961) estimate, at least 0, with t each loading over its standard error.
    So chance gives an unrelated asset no exposures, and it has no overfit to make up for.
    """
    others, lesser = np.flatnonzero(window.kinship < 1), components.loadings.shape[1] - 1
    if not len(others) or lesser < 3:
        return components
    loadings, scales = components.loadings.copy(), window.day_scales[:, None]
    factors, returns = components.returns / scales, returns[:, others] / scales
    noise = mean_square(returns - factors @ loadings[others].T, weights) * components.overfit
    explained = weights @ (factors[:, 1:] @ loadings[others, 1:].T) ** 2
    chance = np.minimum(divided((lesser - 2) * (weights @ weights) * noise, explained), 1.0)
    kept = np.ones(len(loadings))
    kept[others] -= chance * (1 - window.kinship[others])
    loadings[:, 1:] *= kept[:, None]
    return replace(components, loadings=loadings, overfit=1 + (components.overfit - 1) * kept)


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
