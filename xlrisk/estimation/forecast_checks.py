"""What the finished forecast dropped or limited, and where a factor model plainly does not fit."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import counted, some_of, warn
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Estimate
from xlrisk.factors.averages import divided, filled, mean_square
from xlrisk.model.findings import Finding, Problem, flag
from xlrisk.model.market import HELD_OVER_MONTHS, Market
from xlrisk.results import day_text

_TWIN = 0.04  # the spread's share of variance at a correlation of 0.98
_FAR = 2.5  # times an asset's own volatility


def check_forecast(prepared: Prepared, estimate: Estimate) -> list[Finding]:
    market = prepared.market
    findings = [
        *_dropped(market, estimate),
        *_old_estimates(market, estimate),
        *_truncated(market, estimate, prepared.settings.specific_ceiling),
        *_short_histories(market, estimate),
        *_loose_links(market, estimate),
        *_low_volatility(prepared, estimate),
        *_followers(market, estimate),
        *_far_from_history(market, estimate),
    ]
    _warn_of_lost_factors(prepared, estimate)
    return findings


def _dropped(market: Market, estimate: Estimate) -> list[Finding]:
    """The reasons of `coverage_of` for not covering an asset. A constant price was found in reading."""
    coverage, moves = estimate.coverage, market.moves(slice(None)).any(axis=0)
    constant = market.assets.isin(
        [finding.asset for finding in market.findings if finding.problem is Problem.CONSTANT_PRICE]
    )
    recent, enough = coverage.recent, coverage.enough
    return [
        *flag(Problem.NO_RECENT_PRICE, market.assets, (moves | ~constant) & ~recent),
        *flag(Problem.TOO_FEW_RETURNS, market.assets, moves & recent & ~enough),
        *flag(Problem.HOME_DROPPED, market.assets, ~estimate.covered & recent & enough),
    ]


def _old_estimates(market: Market, estimate: Estimate) -> list[Finding]:
    coverage = estimate.coverage

    def since(asset: int) -> str:
        return f"its price last moved at {day_text(market.dates[-1 - coverage.ages[asset]])}"

    def count(asset: int) -> str:
        moves = market.moves(slice(-len(estimate.factor_returns), None), asset)
        return counted(int(moves.sum()) - 1, "return")

    return [
        *flag(Problem.SELDOM_PRICED, market.assets, coverage.seldom, detail=count),
        *flag(Problem.HELD_OVER, market.assets, coverage.held_over, HELD_OVER_MONTHS, since),
    ]


def _truncated(market: Market, estimate: Estimate, ceiling: float) -> list[Finding]:
    truncated = np.isclose(
        estimate.risk.specific_variances() * market.rows_a_year, ceiling**2, 1e-9, 0
    )
    assets = market.assets[estimate.covered]
    return flag(Problem.EXTREME_SPECIFIC_RISK, assets, truncated, f"{ceiling:.0%}")


def _short_histories(market: Market, estimate: Estimate) -> list[Finding]:
    rows = len(estimate.factor_returns)
    short = (~np.isnan(market.returns[-rows:])).sum(axis=0) < min(market.year, rows) / 2
    return flag(
        Problem.SHORT_HISTORY, market.assets, estimate.covered & short & ~estimate.coverage.seldom
    )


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


def _followers(market: Market, estimate: Estimate) -> list[Finding]:
    places, shares, leaders = np.flatnonzero(estimate.covered), np.ones(len(market.assets)), {}
    for follower in estimate.followers:
        names = (
            "the market" if at is None else market.assets[places[at]] for at in follower.chosen
        )
        leaders[places[follower.asset]] = some_of(names)
        shares[places[follower.asset]] = follower.spread_share
    shares[estimate.coverage.seldom] = 1.0
    twins, mixes = shares <= _TWIN, (shares > _TWIN) & (shares < 1)
    return [
        *flag(Problem.NEAR_TWIN, market.assets, twins, detail=leaders.__getitem__),
        *flag(Problem.NEAR_MIX, market.assets, mixes, detail=leaders.__getitem__),
    ]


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
        estimate.coverage.tradable & (too_high | too_low),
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
