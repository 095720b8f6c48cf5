"""What a portfolio is expected to return when some factors are shocked."""

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of, warn
from xlrisk.model.factor_model import FactorModel
from xlrisk.model.factors import BETA_DRIFT, MARKET
from xlrisk.portfolio.factored import Factored

_FAR, _FARTHEST = 3, 6  # annual deviations


def stressed_returns(
    model: FactorModel,
    risk: Factored,
    weights: Floats,
    shocked: Ints,
    shocks: Floats,
    correlated: bool,
) -> Floats:
    """Each factor's part of the return. Those not shocked stay at 0, unless they are `correlated`.

    They then move by E[f | y] = Cov(f, y) Var(y)^-1 y, for the shocked returns y. A shock to the market
    is to the market portfolio's return, so by itself it gives the shock times the predicted beta. The
    specific returns that this implies count with the market.
    """
    covariance, names = risk.factor_covariance, model.factor_groups.index
    for still in names[shocked[covariance.diagonal()[shocked] == 0]][:1]:
        raise InputError(
            f"shocks moves {still}, which has no risk in this model. Is it the base currency?"
        )
    exposure, moves = risk.exposures.T @ weights, np.zeros(len(names))
    moves[shocked] = shocks
    if not correlated:
        return exposure * moves * _counted(model)

    market = np.pad(model.market_weights, (0, len(weights) - len(model.market_weights)))
    of_market = (names[shocked] == MARKET.name) & market.any()
    blends = np.where(of_market[:, None], market @ risk.exposures, np.eye(len(names))[shocked])
    with_market = risk.specific(market)
    variances = blends @ covariance @ blends.T + np.diag(of_market * (market @ with_market))
    solved = _solved(model, shocked, shocks, variances)
    moves = covariance @ blends.T @ solved
    moves[shocked[~of_market]] = shocks[~of_market]
    parts = exposure * moves * _counted(model)
    parts[shocked[of_market]] += weights @ with_market * solved[of_market]
    return parts


def _counted(model: FactorModel) -> Floats:
    """In a format 1 model, beta drift is a share of the market, whose move is whole without it."""
    is_format_1 = not len(model.market_weights) and model.kind != "imported"
    return 1.0 - (model.factor_groups.index == BETA_DRIFT.name) * is_format_1


def _as_observed(model: FactorModel, shocked: Ints, deviations: Floats) -> Floats:
    """An industry's or a country's deviation is at least that of its last year's returns.

    A thin group's return is mostly its members' own, which says little of other factors.
    """
    squares = (model.factor_returns.iloc[-round(model.periods_per_year) :, shocked] ** 2).mean()
    is_group = model.factor_groups.iloc[shocked].isin(["Industry", "Country"]).to_numpy()
    return np.fmax(deviations, np.sqrt(squares.to_numpy() * model.periods_per_year) * is_group)


def _solved(model: FactorModel, shocked: Ints, shocks: Floats, variances: Floats) -> Floats:
    """Var(y)^-1 y, unless y is too far out for a normal distribution to say anything."""
    deviations = _as_observed(model, shocked, np.sqrt(np.abs(variances.diagonal())))
    scores, correlation = shocks / deviations, variances / np.outer(deviations, deviations)
    np.fill_diagonal(correlation, 1.0)
    solved = np.linalg.pinv(correlation, 1e-6, hermitian=True) @ scores
    distance = np.sqrt(abs(solved @ scores))  # Mahalanobis's
    names = some_of(model.factor_groups.index[shocked])
    if distance > _FARTHEST or not np.allclose(correlation @ solved, scores, atol=0.01):
        raise InputError(
            f"The shock to {names} is over {_FARTHEST} annual deviations, too far out for "
            "correlations to say what other factors do. Industries and countries move relative "
            "to the market. Give a smaller shock, or set correlated to FALSE."
        )
    if distance > _FAR:
        warn(
            f"The shock to {names} is {distance:.0f} annual deviations, so the other factors' "
            "moves are a long extrapolation."
        )
    return np.asarray(solved / deviations)
