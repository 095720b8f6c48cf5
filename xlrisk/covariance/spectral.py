"""Spectral volatilities and portfolios, and the floor of MacRae and Watkins."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlrisk.arrays import Floats

# An eigenvalue of a correlation matrix below this counts as zero.
SINGULAR = 1e-8


@dataclass(frozen=True)
class Spectrum:
    """Least risky first. Each column's squares sum to 1, and its largest position is positive."""

    volatilities: Floats
    portfolios: Floats


def spectrum(covariance: Floats) -> Spectrum:
    variances, portfolios = np.linalg.eigh(covariance)
    sizes = np.abs(portfolios)
    largest = (sizes >= sizes.max(axis=0) - 1e-9).argmax(axis=0)  # the first, among equals
    signs = np.sign(portfolios[largest, np.arange(len(variances))])
    noise = len(variances) * np.finfo(float).eps * variances[-1]
    return Spectrum(np.sqrt(np.where(variances > noise, variances, 0.0)), portfolios * signs + 0.0)


def with_floor(covariance: Floats, floor: float) -> Floats:
    """Add variance only along the directions that lack it, so that the rest is untouched."""
    variances, portfolios = np.linalg.eigh(covariance)
    low = variances < floor**2
    added = portfolios[:, low] * np.sqrt(floor**2 - variances[low])
    return covariance + added @ added.T


@lru_cache(maxsize=256)
def expected_underestimate(assets: int, observations: float) -> float:
    """Median of true over estimated risk for the least risky portfolio of like, independent assets.

    By a seeded simulation of the sample covariance in its bidiagonal form (Dumitriu and Edelman,
    2002). With many assets it tends to 1 / (1 - sqrt(assets / observations)).
    """
    from scipy.linalg import eigvalsh_tridiagonal

    freedom = observations - 1
    if freedom < assets:
        return np.inf
    if assets == 1:
        return 1.0
    rng = np.random.default_rng(0)
    steps = np.arange(assets)
    least = []
    for _ in range(1001 if freedom - assets < 100 else 101):  # it varies little with much data
        main, below = rng.chisquare(freedom - steps), rng.chisquare(assets - steps[1:])
        diagonal, beside = main + np.append(0, below), np.sqrt(main[:-1] * below)
        least.append(eigvalsh_tridiagonal(diagonal, beside, "i", (0, 0))[0])
    return float(np.sqrt(freedom / np.median(least)))


def resampled_floor(returns: Floats, resamples: int, seed: int) -> float:
    """The risk that the least risky portfolio turns out to have, in rows that did not choose it.

    Each resample holds out a tenth of the rows. `returns` has no gaps and no exact pegs.
    """
    rng = np.random.default_rng(seed)
    periods, assets = returns.shape
    held = max(1, periods // 10)
    variances = []
    for _ in range(resamples):
        order = rng.permutation(periods)
        fitted = returns[order[held:]]
        mean = fitted.mean(axis=0)
        centred = fitted - mean
        portfolios = np.linalg.eigh(centred.T @ centred)[1]
        # With too few rows, many portfolios tie at no risk at all: take their average.
        least = portfolios[:, : max(1, assets - len(fitted) + 1)]
        outcome = (returns[order[:held]] - mean) @ least
        variances.append(np.mean(outcome**2) / (1 + 1 / len(fitted)))
    return float(np.sqrt(np.mean(variances)))
