"""The steps of a forecast, in order. Each takes frozen values, and gives new ones."""

from dataclasses import replace

from xlrisk.estimation.adjustments import ADJUSTMENTS
from xlrisk.estimation.blend import blend
from xlrisk.estimation.currency_factors import with_currency_factors
from xlrisk.estimation.followers import (
    followers_in,
    may_be_linked,
    with_followers,
    without_followers,
)
from xlrisk.estimation.fundamental_factors import fundamental_factors
from xlrisk.estimation.linked_listings import with_linked_listings
from xlrisk.estimation.macro_factors import with_macro_factors
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.risk import risk_of
from xlrisk.estimation.specific_links import with_specific_links
from xlrisk.estimation.statistical_factors import (
    with_statistical_factors,
    with_the_market_named,
    with_the_market_sized,
)
from xlrisk.estimation.values import Estimate, ReturnsModel, Risk, Window
from xlrisk.estimation.window import window_before
from xlrisk.threads import single_threaded


def forecast(prepared: Prepared, row: int) -> Estimate:
    """The forecast for a row, from the rows before it."""
    settings = prepared.settings
    with single_threaded():
        window = window_before(prepared, row)
        followers = followers_in(window, settings)
        modelled = without_followers(window, followers)
        risk = _local_risk(prepared, modelled)
        for adjustment in ADJUSTMENTS:
            risk = adjustment(risk, modelled, settings)
        risk = with_specific_links(risk, modelled, may_be_linked(window, followers))
        risk = with_followers(risk, followers, modelled, window)
        if prepared.regression is None:
            risk = with_the_market_sized(risk, window)
        risk = with_currency_factors(risk, window, settings)
        return replace(with_linked_listings(risk, window, settings), followers=followers)


def _local_risk(prepared: Prepared, window: Window) -> Risk:
    """Each kind of model, in the assets' own currencies."""
    regression, settings = prepared.regression, prepared.settings
    unexplained = ReturnsModel.without_factors(window.returns)
    if regression is None:
        statistical = _with_time_series_factors(unexplained, window, prepared)
        return risk_of(with_the_market_named(statistical), window, settings)

    fundamental = fundamental_factors(regression, window)
    if settings.kind == "hybrid" and settings.hybrid == "blend":
        statistical = _with_time_series_factors(unexplained, window, prepared)
        return blend(
            risk_of(fundamental, window, settings),
            risk_of(statistical, window, settings),
            fundamental.mimicking_portfolios,
            settings.fundamental_share,
        )
    return risk_of(_with_time_series_factors(fundamental, window, prepared), window, settings)


def _with_time_series_factors(
    model: ReturnsModel, window: Window, prepared: Prepared
) -> ReturnsModel:
    """Each kind of factor explains what those before it left."""
    model = with_macro_factors(model, window)
    if prepared.settings.kind != "fundamental":
        model = with_statistical_factors(model, window, prepared.settings, prepared.extract)
    return model
