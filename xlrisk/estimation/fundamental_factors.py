"""The fundamental factors' returns, by one pass of regressions that then serves every forecast."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.estimation.fundamental_exposures import Design, Exposures, exposures_before
from xlrisk.estimation.own_exposures import own_exposures, undescribed
from xlrisk.estimation.values import Factors, Progress, ReturnsModel, Window
from xlrisk.factors.averages import divided, filled
from xlrisk.factors.regression import Fit, Groups, Rules, influence, r_squared, regress
from xlrisk.model.settings import Settings
from xlrisk.threads import allowed_threads, single_threaded

_ASSETS_FOR_THREADS, _MOST_SNAPSHOTS = 1000, 53


@dataclass(frozen=True)
class Regression:
    design: Design
    renewals: Ints  # the rows at which exposures were renewed
    fit: Fit  # a row for each of the market's; NaN before the first renewal
    recent: dict[int, Exposures]  # at the renewals that serve the last year, or the last 53 of them


def regress_history(design: Design, first: int, progress: Progress) -> Regression:
    """For each row from `first`: the f that minimises sum_i sqrt(cap_i) loss(r_i - B_i f).

    B is as of the last renewal. The loss is Huber's or the square. Handbook, 3.1.2 and 3.1.4.
    """
    rows, assets = design.returns.shape
    renewals = _renewals(design, first)
    whole = Fit.blank(rows, assets, len(design.factors))
    a_year_ago = renewals[renewals <= rows - design.universe.market.year].max(initial=first)
    kept_from, recent = max(a_year_ago, renewals[-_MOST_SNAPSHOTS:][0]), dict[int, Exposures]()

    def fit_month(edges: list[int]) -> int:
        known = {row: exposures_before(design, row) for row in edges[:-1]}
        recent.update({row: each for row, each in known.items() if row >= kept_from})
        for days, dense, groups in _spans(design, edges, list(known.values())):
            part = _fit(design, days, dense, groups)
            whole.returns[days], whole.residuals[days] = part.returns, part.residuals
            whole.t[days], whole.quality[days] = part.t, part.quality
        return edges[-1]

    edges = [*renewals.tolist(), rows]
    step = max(design.universe.market.month * len(renewals) // (rows - first), 1)
    months = [edges[at : at + step + 1] for at in range(0, len(renewals), step)]
    workers = min(allowed_threads(), 4) if assets >= _ASSETS_FOR_THREADS else 1
    pool = ThreadPoolExecutor(workers)
    try:
        with single_threaded():
            for number, done in enumerate(pool.map(fit_month, months)):
                if number % 12 == 0:
                    progress(f"Regressing returns on exposures: {done / rows:.0%}")
    finally:
        pool.shutdown(cancel_futures=True)
    return Regression(design, renewals, whole, dict(sorted(recent.items())))


def fundamental_factors(regression: Regression, window: Window) -> ReturnsModel:
    """r = B f + u over the window, with today's exposures B and the regressions' f and u.

    A factor without assets, or with under a month of returns, is left out, and what it explained
    goes back into u. With P the mimicking portfolios (f = P r), an asset's leverage is the diagonal
    of B P, the regression's hat matrix. Handbook, 3.1. `undescribed` assets get `own_exposures`.
    """
    design, rows, covered = regression.design, window.rows, window.covered
    today, returns = exposures_before(design, rows.stop), regression.fit.returns[rows]
    exposures = today.matrix[covered]
    counts = (~np.isnan(returns)).sum(axis=0)
    kept = (counts >= max(window.market.month, 12)) & exposures.any(axis=0)
    left_out = filled(returns[:, ~kept]) @ exposures[:, ~kept].T
    residuals = regression.fit.residuals[rows][:, covered] + left_out
    residuals[np.isnan(window.returns)] = np.nan
    factors = Factors(tuple(compress(design.factors, kept)), exposures[:, kept], returns[:, kept])
    own = undescribed(window, residuals, design.universe.low_volatility(rows.stop))
    if own.any():
        factors.exposures[own] = own_exposures(factors, residuals, own, window)
        explained = filled(factors.returns) @ factors.exposures[own].T
        residuals[:, own] = window.returns[:, own] - explained

    model = ReturnsModel.without_factors(residuals)
    caps = design.universe.caps(rows.stop) * window.market.trading(rows.stop)
    portfolios = influence(today.dense, today.groups, np.sqrt(caps), caps, _rules(design.settings))
    portfolios = portfolios[kept][:, covered]
    leverage = (portfolios.T * factors.exposures).sum(axis=1) * design.settings.leverage
    return replace(
        model, factors=factors, mimicking_portfolios=portfolios, regression_leverage=leverage
    )


def _rules(settings: Settings) -> Rules:
    return Rules(settings.robust, market=True, thin=settings.thin, diagnose=True)


def _renewals(design: Design, first: int) -> Ints:
    """By the calendar, so that more history at either end moves none of them."""
    market, monthly = design.universe.market, design.settings.refresh == "monthly"
    rows = np.arange(len(market.dates))
    if design.settings.refresh == "daily":
        period = rows
    elif isinstance(market.dates, pd.DatetimeIndex):
        period = market.dates.to_period("M" if monthly else "W").asi8
    else:
        period = rows // (market.month if monthly else max(market.month // 4, 1))
    starts = np.flatnonzero(np.diff(period)) + 1
    return np.append(first, starts[starts > first])


def _spans(
    design: Design, edges: list[int], known: list[Exposures]
) -> list[tuple[slice, Floats, Groups]]:
    """The rows between renewals, each with its dense exposures (day x asset x factor) and groups."""
    if len(known) > 1 and all(each.groups is design.groups for each in known):
        each_day = np.repeat(np.arange(len(known)), np.diff(edges))
        dense = np.array([known[at].dense.T for at in each_day]).swapaxes(1, 2)
        return [(slice(edges[0], edges[-1]), dense, design.groups)]  # quicker all at once
    return [
        (slice(*span), each.dense[None], each.groups)
        for span, each in zip(pairwise(edges), known, strict=True)
    ]


def _fit(design: Design, days: slice, dense: Floats, groups: Groups) -> Fit:
    caps = design.universe.caps(days)
    method = regress if design.settings.regression == "joint" else _regress_in_stages
    return method(design.returns[days], dense, groups, np.sqrt(caps), caps, _rules(design.settings))


def _regress_in_stages(
    returns: Floats, dense: Floats, groups: Groups, weights: Floats, caps: Floats, rules: Rules
) -> Fit:
    """The market, industries, countries and styles, each on the last one's residuals. Handbook, 5.6."""
    no_groups, rules = Groups.none(returns.shape[1]), replace(rules, market=False)
    stages = [(dense[..., :1], no_groups)]
    for family in np.unique(groups.family):
        members = groups.family == family
        stages.append((dense[..., :0], Groups(groups.loadings[:, members], groups.family[members])))
    stages.append((dense[..., 1:], no_groups))
    fits, residuals = [], returns
    for stage in stages:
        fits.append(regress(residuals, *stage, weights, caps, rules))
        residuals = fits[-1].residuals
    fits = [fits[0], fits[-1], *fits[1:-1]]  # in the factors' order
    factor_returns = np.hstack([fit.returns for fit in fits])

    weights, returns, left = weights * ~np.isnan(residuals), filled(returns), filled(residuals)
    factors = (~np.isnan(factor_returns)).sum(axis=1)
    unexplained, total = ((weights * x**2).sum(axis=1) for x in (left, returns))
    noise = divided(unexplained, (weights > 0).sum(axis=1) - factors, np.nan)
    f_statistic = divided(total - unexplained, factors * noise, np.nan)
    quality = [*r_squared(returns, left, weights, factors), f_statistic]
    return Fit(factor_returns, residuals, np.hstack([fit.t for fit in fits]), np.transpose(quality))
