"""Factors whose returns are given: changes or surprises in macroeconomic series."""

from dataclasses import replace

from xlrisk.estimation.values import ReturnsModel, Window
from xlrisk.factors.exposures import time_series_loadings
from xlrisk.model.factors import Factor


def with_macro_factors(model: ReturnsModel, window: Window) -> ReturnsModel:
    """u = B m + u', with B from each asset's weighted regression through time.

    m is row x series, and u is what the earlier factors left. Handbook, 3.
    """
    if window.market.macro is None:
        return model
    news = window.market.macro.to_numpy()[window.rows]
    exposures = time_series_loadings(model.residuals, news, window.weights)
    labels = [Factor(name, "Macro") for name in window.market.macro.columns]
    return replace(
        model,
        factors=model.factors.followed_by(labels, exposures, news),
        residuals=model.residuals - news @ exposures.T,
    )
