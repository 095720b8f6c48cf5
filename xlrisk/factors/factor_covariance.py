"""The covariance of factors, for one row, from their returns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.repair import with_doubt_as_floor, without_negative_eigenvalues
from xlrisk.covariance.two_speed import RunningCovariance, Speeds
from xlrisk.factors.averages import (
    decay,
    divided,
    filled,
    mean_square,
)
from xlrisk.factors.components import folds
from xlrisk.factors.variances import Memory


def factor_covariance(
    returns: Floats,
    day_scales: Floats,
    speeds: Speeds,
    memory: Memory,
    cross_validate: bool,
    lags: Sequence[int],
) -> Floats:
    """F_jk = s_j s_k C_jk: quick volatilities s, and a slow correlation C. Li and Miller (2004).

    returns is row x factor. C is of the returns over each row's scale, and holds the Newey-West sum
    of their serial correlations (handbook, 6.2), so its diagonal is not 1. With `cross_validate`, its
    part without lags is `held_out_correlation`. `lags` has each factor's own.
    """
    if not returns.shape[1]:
        return np.zeros((0, 0))
    scaled = returns / day_scales[:, None]
    correlation = _with_mixed_lags(scaled, speeds, lags)
    if cross_validate and returns.shape[1] > 2:
        serial = correlation - _pseudo_correlation(
            scaled, Speeds(speeds.variance, speeds.correlation)
        )
        held_out = held_out_correlation(scaled, decay(len(scaled), speeds.correlation))
        correlation = without_negative_eigenvalues(held_out + serial)
    volatilities = np.sqrt(memory.variances(returns))
    return correlation * np.outer(volatilities, volatilities)


def held_out_correlation(returns: Floats, weights: Floats) -> Floats:
    """A correlation matrix whose eigenvalues are the variances met in rows that did not choose them.

    They are made to rise in the order of the sample's own. Abadir, Distaso and Žikeš (2014).
    """
    from scipy.optimize import isotonic_regression

    data = (
        filled(divided(returns, np.sqrt(mean_square(returns, weights)))) * np.sqrt(weights)[:, None]
    )
    gram = data.T @ data
    values = np.zeros(len(gram))
    for test in folds(len(data)):
        held = data[test]
        values += ((held @ np.linalg.eigh(gram - held.T @ held)[1]) ** 2).sum(axis=0)
    vectors = np.linalg.eigh(gram)[1]
    matrix = (vectors * isotonic_regression(values).x) @ vectors.T
    deviations = np.sqrt(matrix.diagonal())
    return divided(matrix, np.outer(deviations, deviations))


def _with_mixed_lags(returns: Floats, speeds: Speeds, lags: Sequence[int]) -> Floats:
    """C_jk has the longer of the two factors' lags: Li and Miller's mixed model (2.3).

    Entries of different sums need not make a valid matrix, so a mixture is repaired.
    """
    shortest, *longer = sorted(set(lags))
    correlation = _pseudo_correlation(returns, replace(speeds, lags=shortest))
    for count in longer:
        other = _pseudo_correlation(returns, replace(speeds, lags=count))
        correlation = np.where(np.maximum.outer(lags, lags) == count, other, correlation)
    return with_doubt_as_floor(correlation) if longer else correlation


def _pseudo_correlation(returns: Floats, speeds: Speeds) -> Floats:
    running = RunningCovariance(returns.shape[1], speeds)
    running.add(returns)
    return running.pseudo_correlation()
