"""Losses read off a sample: history as it was, history at today's volatility, or a simulation."""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.arrays import Floats

SEED_ROWS = 20
LINEAR_BEYOND = 3  # standard deviations


class Tail(NamedTuple):
    var: float
    shortfall: float


def tail_of(gains: Floats, confidence: float) -> Tail:
    """With n x (1 - confidence) = 2.5, the third worst loss, and the mean of the worst 2.5."""
    depth = round(len(gains) * (1 - confidence), 9)
    count = math.ceil(depth)
    worst = -np.sort(np.partition(gains, count - 1)[:count])
    return Tail(
        float(worst[-1]), float((worst[:-1].sum() + (depth - count + 1) * worst[-1]) / depth)
    )


def at_todays_volatility(returns: Floats, half_life: float) -> Floats:
    """Each return over the volatility known before it, times the latest volatility.

    The first rows only start the volatility off, and are left out.
    """
    decay = 0.5 ** (1 / half_life)
    variances = [float(np.mean(returns[:SEED_ROWS] ** 2)) or float(np.mean(returns**2)) or 1.0]
    for value in returns[SEED_ROWS:].tolist():
        variances.append(decay * variances[-1] + (1 - decay) * value**2)
    return returns[SEED_ROWS:] * np.sqrt(variances[-1] / np.maximum(variances[:-1], 1e-300))


def simulated_gains(
    weights: Floats, covariance: Floats, fat_tails: bool, draws: int, seed: int
) -> Floats:
    """Draw the assets' log returns and revalue each holding, so that none loses more than it has.

    The exponential of a t5 has no mean, which would give a short holding an infinite shortfall. So
    with fat tails a price follows the exponential's tangent beyond a rise of 3 standard deviations.
    """
    rng = np.random.default_rng(seed)
    # The symmetric root, unlike the eigenvectors, is the same on every machine.
    variances, directions = np.linalg.eigh(covariance)
    root = directions * np.sqrt(np.maximum(variances, 0)) @ directions.T
    scales = np.sqrt(3 / rng.chisquare(5, draws)) if fat_tails else np.ones(draws)
    gains, variances = [], covariance.diagonal()
    for scale in np.array_split(scales, 1 + draws * len(weights) // 2_000_000):
        moves = rng.standard_normal((len(scale), len(weights))) @ root * scale[:, None]
        usual = np.minimum(moves, LINEAR_BEYOND * np.sqrt(variances)) if fat_tails else moves
        returns = np.expm1(usual - variances / 2)
        gains.append((returns + (1 + returns) * (moves - usual)) @ weights)
    return np.concatenate(gains)
