"""How well a model explains returns. Handbook, 8.1."""

from collections.abc import Iterator
from math import nan

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Estimate
from xlrisk.factors.averages import divided, filled
from xlrisk.model.diagnostics import (
    BiasTests,
    Component,
    Diagnostics,
    FactorStatistics,
    LinkedListing,
    significance,
)
from xlrisk.model.factors import statistical_factor
from xlrisk.model.market import Market


def diagnose(
    prepared: Prepared, estimate: Estimate, names: list[str], returns: Floats, bias: BiasTests
) -> Diagnostics:
    """`names` are the factors' in the finished model, and `returns` theirs over the whole history."""
    regression, t = prepared.regression, _t_statistics(prepared, estimate)
    return Diagnostics(
        tuple(_factor_statistics(prepared, estimate, names, returns, t)),
        np.zeros((0, 3)) if regression is None else regression.fit.quality[prepared.first :],
        tuple(_scree(estimate)),
        tuple(_links(prepared.market, estimate)),
        bias,
        t,
    )


def _t_statistics(prepared: Prepared, estimate: Estimate) -> Floats:
    """Row x factor, with NaN for a factor that is not in the regressions."""
    if (regression := prepared.regression) is None:
        return np.zeros((0, len(estimate.factors)))
    regressed = regression.fit.t[prepared.first :]
    t = np.full((len(regressed), len(estimate.factors)), nan)
    for at, factor in enumerate(estimate.factors):
        if factor in regression.design.factors:
            t[:, at] = regressed[:, regression.design.factors.index(factor)]
    return t


def _factor_statistics(
    prepared: Prepared, estimate: Estimate, names: list[str], returns: Floats, t: Floats
) -> Iterator[FactorStatistics]:
    """Each factor's t in the daily regressions (8.1.2), and its line against the market (8.1.3)."""
    regression, year = prepared.regression, prepared.market.rows_a_year
    if regression is None:
        of_assets = prepared.market.returns[-len(returns) :]
        index = divided(filled(of_assets).sum(axis=1), (~np.isnan(of_assets)).sum(axis=1))
    else:
        index = regression.design.index[-len(returns) :]
    mean_t, significant = significance(t)
    for at, factor in enumerate(estimate.factors):
        risk = np.sqrt(abs(estimate.risk.factor_covariance[at, at]) * year)
        line = _against_market(returns[:, at], index, year)
        yield FactorStatistics(names[at], factor.group, risk, mean_t[at], significant[at], *line)


def _against_market(
    returns: Floats, index: Floats, year: float
) -> tuple[float, float, float, float]:
    """f_t = alpha + beta m_t + e_t by least squares: annual alpha and its t, and beta and its t."""
    known = ~np.isnan(returns)
    if known.sum() < 3 or np.ptp(returns[known]) == 0:
        return nan, nan, nan, nan
    design = np.column_stack([np.ones(known.sum()), index[known]])
    inverse = np.linalg.pinv(design.T @ design)
    line = inverse @ design.T @ returns[known]
    noise = ((returns[known] - design @ line) ** 2).sum() / (known.sum() - 2)
    t = divided(line, np.sqrt(noise * inverse.diagonal()), np.nan)
    return line[0] * year, t[0], line[1], t[1]


def _scree(estimate: Estimate) -> Iterator[Component]:
    for at, (in_sample, out_of_sample) in enumerate(estimate.scree.tolist()):
        # The first is always used, but may be named the market.
        yield Component(
            in_sample, out_of_sample, at == 0 or statistical_factor(at) in estimate.factors
        )


def _links(market: Market, estimate: Estimate) -> Iterator[LinkedListing]:
    risk, places = estimate.risk, np.cumsum(estimate.covered) - 1
    gaps = np.bincount(risk.links.listings, risk.links.gaps, len(risk.residual_variances))
    monthly = np.sqrt(gaps + risk.residual_variances * market.month)
    for link in estimate.links:
        test, place = link.cointegration, places[link.listing]
        p_value, slope = (nan, nan) if test is None else (test.p_value, test.slope)
        used = risk.links.slopes[risk.links.listings == place][-1]
        listing, home = market.assets[[link.listing, link.home]]
        yield LinkedListing(str(listing), str(home), p_value, monthly[place], slope, used)
