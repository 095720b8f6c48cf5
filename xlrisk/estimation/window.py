"""Which rows a forecast rests on, and the returns in them."""

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError
from xlrisk.estimation.coverage import coverage_of
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Window
from xlrisk.factors.averages import day_scales, decay, divided, filled, row_means

_HALF_LIVES_KEPT = 4
_KIN_BETAS = (0.1, 0.3)


def window_before(prepared: Prepared, row: int) -> Window:
    """Four of the longest half-life, and at least a year. Row t weighs 2^(-age_t / half-life).

    The weights are the handbook's (6.1), scaled to sum to 1.
    """
    market, settings = prepared.market, prepared.settings
    longest = max(
        settings.variance_half_life, settings.correlation_half_life, settings.specific_half_life
    )
    length = max(round(_HALF_LIVES_KEPT * longest), settings.window, market.year)
    rows = slice(max(row - length, prepared.first), row)
    coverage = coverage_of(market, rows)
    covered, members = coverage.covered, market.estimation & coverage.tradable
    if not members.any():
        members = market.estimation & covered & ~coverage.seldom
    if not members.any():
        raise InputError(
            "No asset of the estimation universe has recent prices that move in most rows. If the "
            "prices are weekly or monthly, give only those dates."
        )
    returns = np.where(coverage.sound, prepared.returns[rows], np.nan)[:, covered]
    weights = decay(len(returns), settings.correlation_half_life)
    scales = day_scales(returns, weights) if settings.day_scaling else np.ones(len(returns))
    market_weights = _market_weights(prepared, row, members)[covered]
    kinship = _kinship(returns, members[covered], weights / scales**2, market.least_rows)
    return Window(
        market,
        rows,
        coverage,
        covered,
        members[covered],
        market_weights,
        kinship,
        returns,
        weights,
        scales,
    )


def _kinship(returns: Floats, members: Mask, weights: Floats, least: int) -> Floats:
    """It rises from 0 at a beta of 0.1 to 1 at 0.3. A history too short to tell has 1.

    The beta is to the members' mean return. What is usual among shares says nothing of a bond fund or
    of gold, so the adjustments that lean on it are for kin only. The rule is our own.
    """
    known, present = filled(returns), ~np.isnan(returns)
    index = row_means(returns[:, members])
    betas = divided((weights * index) @ known, (weights * index**2) @ present)
    return np.where(present.sum(axis=0) < least, 1.0, np.interp(betas, _KIN_BETAS, (0.0, 1.0)))


def _market_weights(prepared: Prepared, row: int, members: Mask) -> Floats:
    """The market is the estimation universe, weighted by cap; or equally, if there are no caps."""
    if prepared.regression is None:
        caps = filled(prepared.market.sizes(row)) * members
    else:
        caps = prepared.regression.design.universe.caps(row) * members
    return caps / caps.sum() if caps.any() else members / members.sum()
