"""What the other factors do when some are shocked."""

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of, warn
from xlrisk.model.factor_model import FactorModel
from xlrisk.model.factors import BETA_DRIFT

_FAR, _FARTHEST = 3, 6  # annual deviations


def factor_moves(model: FactorModel, shocked: Ints, shocks: Floats, correlated: bool) -> Floats:
    """Every factor's return. Those not shocked stay at 0, unless they are `correlated`."""
    deviations = np.sqrt(np.abs(model.risk.factor_covariance.diagonal()[shocked]))
    for still in model.factor_groups.index[shocked[deviations == 0]][:1]:
        raise InputError(
            f"shocks moves {still}, which has no risk in this model. Is it the base currency?"
        )
    moves: Floats = np.zeros(len(model.factor_groups))
    if correlated:
        moves = _expected_moves(model, shocked, shocks, _as_observed(model, shocked, deviations))
    moves[shocked] = shocks
    # It is a share of the market's risk, so a move of the market is already whole without it.
    return np.where(model.factor_groups.index == BETA_DRIFT.name, 0.0, moves)


def _as_observed(model: FactorModel, shocked: Ints, deviations: Floats) -> Floats:
    """An industry's or a country's deviation is at least that of its last year's returns.

    A thin group's return is mostly its members' own, which says little of other factors.
    """
    squares = (model.factor_returns.iloc[-round(model.periods_per_year) :, shocked] ** 2).mean()
    is_group = model.factor_groups.iloc[shocked].isin(["Industry", "Country"]).to_numpy()
    return np.fmax(deviations, np.sqrt(squares.to_numpy() * model.periods_per_year) * is_group)


def _expected_moves(
    model: FactorModel, shocked: Ints, shocks: Floats, deviations: Floats
) -> Floats:
    """E[f | f_s] = F[:, s] F[s, s]^-1 f_s for the shocked factors s, as for normal returns."""
    covariance, scores = model.risk.factor_covariance, shocks / deviations
    correlation = covariance[np.ix_(shocked, shocked)] / np.outer(deviations, deviations)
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
    return covariance[:, shocked] @ (solved / deviations)
