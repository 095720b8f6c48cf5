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
)
from xlrisk.model.factors import statistical_factor
from xlrisk.model.market import Market

_SIGNIFICANT_T = 1.96


def diagnose(
    prepared: Prepared, estimate: Estimate, names: list[str], returns: Floats, bias: BiasTests
) -> Diagnostics:
    """`names` are the factors' in the finished model, and `returns` theirs over the whole history."""
    regression = prepared.regression
    return Diagnostics(
        tuple(_factor_statistics(prepared, estimate, names, returns)),
        np.zeros((0, 3)) if regression is None else regression.fit.quality[prepared.first :],
        tuple(_scree(estimate)),
        tuple(_links(prepared.market, estimate)),
        bias,
    )


def _factor_statistics(
    prepared: Prepared, estimate: Estimate, names: list[str], returns: Floats
) -> Iterator[FactorStatistics]:
    """Each factor's t in the daily regressions (8.1.2), and its line against the market (8.1.3)."""
    regression, year = prepared.regression, prepared.market.rows_a_year
    if regression is None:
        of_assets = prepared.market.returns[-len(returns) :]
        index = divided(filled(of_assets).sum(axis=1), (~np.isnan(of_assets)).sum(axis=1))
        t_by_factor = {}
    else:
        index = regression.design.index[-len(returns) :]
        t_by_factor = dict(zip(regression.design.factors, regression.fit.t.T, strict=True))
    for at, factor in enumerate(estimate.factors):
        t = t_by_factor.get(factor, np.zeros(0))
        t = np.abs(t[~np.isnan(t)])
        mean_t, significant = (t.mean(), (t > _SIGNIFICANT_T).mean()) if len(t) else (nan, nan)
        risk = np.sqrt(abs(estimate.risk.factor_covariance[at, at]) * year)
        line = _against_market(returns[:, at], index, year)
        yield FactorStatistics(names[at], factor.group, risk, mean_t, significant, *line)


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
        p_value = nan if link.cointegration is None else link.cointegration.p_value
        listing, home = market.assets[[link.listing, link.home]]
        yield LinkedListing(str(listing), str(home), p_value, monthly[places[link.listing]])
