"""What the finished forecast dropped or limited, and where a factor model plainly does not fit."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import some_of, warn
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Estimate
from xlrisk.estimation.window import LEAST_RETURNS
from xlrisk.factors import twins
from xlrisk.factors.averages import divided, filled, mean_square
from xlrisk.model.findings import Finding, Problem, flag
from xlrisk.model.market import Market

_FAR = 2.5  # times an asset's own volatility


def check_forecast(prepared: Prepared, estimate: Estimate) -> list[Finding]:
    market = prepared.market
    findings = [
        *_dropped(market, estimate),
        *_truncated(market, estimate, prepared.settings.specific_ceiling),
        *_short_histories(market, estimate),
        *_loose_links(market, estimate),
        *_low_volatility(prepared, estimate),
        *_near_twins(market, estimate),
        *_far_from_history(market, estimate),
    ]
    _warn_of_lost_factors(prepared, estimate)
    return findings


def _dropped(market: Market, estimate: Estimate) -> list[Finding]:
    """The reasons of `window_before` for not covering an asset."""
    in_window = market.returns[-len(estimate.factor_returns) :]
    enough = (np.abs(in_window) > 0).sum(axis=0) >= LEAST_RETURNS
    trading = market.trading(len(market.dates))
    constant = ~(np.abs(market.returns) > 0).any(axis=0) & (market.returns == 0).any(axis=0)
    return [
        *flag(Problem.CONSTANT_PRICE, market.assets, constant),
        *flag(Problem.NO_RECENT_PRICE, market.assets, ~constant & ~trading),
        *flag(Problem.TOO_FEW_RETURNS, market.assets, ~constant & trading & ~enough),
        *flag(Problem.HOME_DROPPED, market.assets, ~estimate.covered & trading & enough),
    ]


def _truncated(market: Market, estimate: Estimate, ceiling: float) -> list[Finding]:
    truncated = estimate.risk.residual_variances * market.rows_a_year >= ceiling**2 * (1 - 1e-9)
    assets = market.assets[estimate.covered]
    return flag(Problem.EXTREME_SPECIFIC_RISK, assets, truncated, f"{ceiling:.0%}")


def _short_histories(market: Market, estimate: Estimate) -> list[Finding]:
    rows = len(estimate.factor_returns)
    short = (~np.isnan(market.returns[-rows:])).sum(axis=0) < min(market.year, rows) / 2
    return flag(Problem.SHORT_HISTORY, market.assets, estimate.covered & short)


def _loose_links(market: Market, estimate: Estimate) -> list[Finding]:
    loose = np.zeros(len(market.assets), dtype=bool)
    for link in estimate.links:
        loose[link.listing] = not (link.cointegration and link.cointegration.cointegrated)
    return flag(Problem.NOT_COINTEGRATED, market.assets, loose)


def _low_volatility(prepared: Prepared, estimate: Estimate) -> list[Finding]:
    if prepared.regression is None:
        return []
    market = prepared.market
    unexposed = prepared.regression.design.universe.low_volatility(len(market.dates))
    return flag(Problem.LOW_VOLATILITY, market.assets, unexposed & estimate.covered)


def _near_twins(market: Market, estimate: Estimate) -> list[Finding]:
    pairs = twins.close_pairs(_last_year(market), market.homes)
    paired = np.isin(np.arange(len(market.assets)), list(pairs)) & estimate.covered
    return flag(
        Problem.NEAR_TWIN, market.assets, paired, detail=lambda a: str(market.assets[pairs[a]])
    )


def _far_from_history(market: Market, estimate: Estimate) -> list[Finding]:
    """A forecast in local currency that is far from both the last year's and two months' volatility."""
    local = replace(
        estimate.risk, exposures=estimate.risk.exposures * ~estimate.in_group("Currency")
    )
    forecast = np.zeros(len(market.assets))
    forecast[estimate.covered] = np.sqrt(local.variances())
    returns = _last_year(market)
    in_a_year, lately = _volatilities(returns), _volatilities(returns[-max(2 * market.month, 12) :])
    too_high = forecast > _FAR * np.maximum(in_a_year, lately)
    too_low = forecast < np.minimum(in_a_year, lately) / _FAR
    annual = np.sqrt(market.rows_a_year)
    return flag(
        Problem.FAR_FROM_HISTORY,
        market.assets,
        estimate.covered & (too_high | too_low),
        detail=lambda asset: (
            f"{forecast[asset] * annual:.2%} against {in_a_year[asset] * annual:.2%}"
        ),
    )


def _last_year(market: Market) -> Floats:
    return market.returns[-max(market.year, 36) :]


def _volatilities(returns: Floats) -> Floats:
    means = divided(filled(returns).sum(axis=0), (~np.isnan(returns)).sum(axis=0))
    return np.sqrt(mean_square(returns - means, np.ones(len(returns))))


def _warn_of_lost_factors(prepared: Prepared, estimate: Estimate) -> None:
    planned = () if prepared.regression is None else prepared.regression.design.factors
    kept = {factor.name for factor in estimate.factors}
    if lost := [factor.name for factor in planned if factor.name not in kept]:
        warn(
            f"These factors have no assets or too little history, and were left out: "
            f"{some_of(lost, 10)}."
        )
