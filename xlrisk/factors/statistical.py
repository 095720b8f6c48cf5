"""Factors found in the returns themselves."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.factors.averages import divided, filled, mean_square
from xlrisk.factors.exposures import time_series_loadings

METHODS = ("scaled-pca", "pca", "ml")
MOST_FACTORS, _FOLDS, _FOLD_ROWS, _CLIP = 40, 5, 5, 5.0


@dataclass(frozen=True)
class Search:
    method: str = "scaled-pca"
    count: int | None = None  # None: as many as hold up in rows that did not find them
    cross_validate: bool = False
    leverage: bool = False
    spent: int = 0  # dimensions that an earlier regression took out of these returns


@dataclass(frozen=True)
class Components:
    loadings: Floats  # asset x factor
    returns: Floats  # row x factor
    real: Floats  # the share of each factor's variance that is not fitted noise
    leverage: Floats  # of each asset on the factors
    overfit: float  # residual variance out of sample over that in sample
    scree: Floats  # component x (share of variance in sample, and out of sample)


def extract(
    returns: Floats, estimation: Mask, weights: Floats, scales: Floats, search: Search
) -> Components:
    """Each row counts by its weight, after division by its scale."""
    calm = returns / scales[:, None]
    if search.cross_validate:  # one bad price should not become a factor
        bound = _CLIP * np.sqrt(mean_square(calm, weights))
        calm = np.clip(calm, -bound, bound)
    share, deviation = weights @ ~np.isnan(calm), np.sqrt(mean_square(calm, weights))
    usable = estimation & (deviation > 0)
    used = usable & (share >= min(0.8, np.median(share[usable]) if usable.any() else 1))
    known = filled(calm[:, used])
    data = (known * np.sqrt(weights)[:, None])[weights > 0]
    rank = int(used.sum()) - search.spent
    most = min(MOST_FACTORS, max(rank // 3, 1), max(len(data) // 10, 1))
    most = min(max(most, search.count or 0), rank - 1, len(data) * (_FOLDS - 2) // _FOLDS)
    if most < 1 or search.count == 0:
        none = np.zeros((returns.shape[1], 0))
        return Components(none, returns[:, :0], none[0], none.sum(axis=1), 1.0, np.zeros((0, 2)))

    unit = _units(data, deviation[used], min(search.count or most, most), search)
    data = data / unit
    gram, total = _gram(data), float((data**2).sum())
    values, vectors = _leading(data, gram, most)
    held_out = _held_out(data, gram, most)
    steady = np.minimum.accumulate(held_out)
    rest = (total - np.cumsum(held_out)) / (rank - np.arange(1, most + 1))
    count = min(search.count or max(int((steady > 1.05 * rest).sum()), 1), most)
    count = min(count, int((values > 1e-12 * values[0]).sum()))
    scree = np.column_stack([values, held_out]) / total
    values, vectors = values[:count], vectors[:, :count]

    inside = max((total - values.sum()) / (rank - count), 1e-12 * total)
    outside = max(rest[count - 1], inside) if search.cross_validate else inside
    corrected = search.leverage or search.method == "ml"
    variance = steady[:count] if search.cross_validate else values
    real = np.clip((variance - outside * corrected) / values, 0.0, 1.0)
    leverage = np.zeros(len(share))
    leverage[used] = (vectors**2).sum(axis=1) * corrected

    factors = known / unit @ vectors
    loadings = time_series_loadings(calm, factors, weights)
    # Each factor is sized and signed so that a typical exposure is 1.
    size = np.sqrt((loadings[used] ** 2).mean(axis=0)) * np.where(loadings[used].sum(0) < 0, -1, 1)
    factors = factors * scales[:, None] * size
    return Components(loadings / size, factors, real, leverage, outside / inside, scree)


def held_out_correlation(returns: Floats, weights: Floats) -> Floats:
    """A correlation matrix whose eigenvalues are the variances met in rows that did not choose them."""
    from scipy.optimize import isotonic_regression

    data = (
        filled(divided(returns, np.sqrt(mean_square(returns, weights)))) * np.sqrt(weights)[:, None]
    )
    gram = data.T @ data
    values = np.zeros(len(gram))
    for test in _folds(len(data)):
        held = data[test]
        values += ((held @ np.linalg.eigh(gram - held.T @ held)[1]) ** 2).sum(axis=0)
    vectors = np.linalg.eigh(gram)[1]
    matrix = (vectors * isotonic_regression(values).x) @ vectors.T
    deviations = np.sqrt(matrix.diagonal())
    return divided(matrix, np.outer(deviations, deviations))


def _units(data: Floats, deviation: Floats, count: int, search: Search) -> Floats:
    """What each asset's returns are divided by before the factors are found."""
    if search.method == "pca":
        return np.ones(data.shape[1])
    variance = (data**2).sum(axis=0)
    if search.method == "ml":  # Lawley's iteration
        specific = variance / 2
        for _ in range(500):
            scaled = data / np.sqrt(specific)
            values, vectors = _leading(scaled, _gram(scaled), count)
            fresh = variance - specific * (vectors**2 @ np.maximum(values - 1, 0))
            specific, last = np.maximum(fresh, 0.005 * variance), specific
            if np.abs(specific / last - 1).max() < 1e-5:
                break
        return np.sqrt(specific)
    # The handbook's first pass is on raw returns, where the most volatile assets take the factors.
    first = data / deviation if search.leverage else data
    values, vectors = _leading(
        first, _gram(first), max(count // 4, 1) if search.leverage else count
    )
    left = 1 - vectors**2 @ values / (first**2).sum(axis=0)
    return deviation * np.sqrt(np.maximum(left, 0.005))


def _gram(data: Floats) -> Floats:
    """The smaller of the two products, which keeps the work linear in assets."""
    return data @ data.T if data.shape[1] > len(data) else data.T @ data


def _top(gram: Floats, count: int) -> tuple[Floats, Floats]:
    from scipy.linalg import eigh

    values, vectors = eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    return np.maximum(values[::-1], 0.0), vectors[:, ::-1]


def _leading(data: Floats, gram: Floats, count: int) -> tuple[Floats, Floats]:
    values, vectors = _top(gram, count)
    if data.shape[1] > len(data):
        vectors = divided(data.T @ vectors, np.sqrt(values))
    return values, vectors


def _folds(rows: int) -> list[Mask]:
    """Runs of rows stay together, since neighbours share their volatility."""
    fold = np.arange(rows) // (_FOLD_ROWS if rows >= 100 else 1) % _FOLDS
    return [fold == number for number in range(_FOLDS)]


def _held_out(data: Floats, gram: Floats, count: int) -> Floats:
    """Each component's variance in rows that took no part in finding it."""
    variances = np.zeros(count)
    for test in _folds(len(data)):
        if data.shape[1] > len(data):
            values, vectors = _top(gram[np.ix_(~test, ~test)], count)
            scores = divided(gram[np.ix_(test, ~test)] @ vectors, np.sqrt(values))
        else:
            held = data[test]
            scores = held @ _top(gram - held.T @ held, count)[1]
        variances += (scores**2).sum(axis=0)
    return variances
