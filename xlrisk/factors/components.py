"""Principal components of row x asset data, in work that is linear in the number of assets."""

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.factors.averages import (
    divided,
)

FOLDS, _FOLD_ROWS = 5, 5
_SMALL = 100  # up to this size, all the eigenvectors take less time than some of them


def gram_of(data: Floats) -> Floats:
    """The smaller of X X' and X'X, which have the same eigenvalues. Handbook, 3.2.2."""
    return data @ data.T if data.shape[1] > len(data) else data.T @ data


def _top(gram: Floats, count: int) -> tuple[Floats, Floats]:
    if len(gram) <= _SMALL:
        values, vectors = np.linalg.eigh(gram)
        return np.maximum(values[::-1][:count], 0.0), vectors[:, ::-1][:, :count]
    from scipy.linalg import eigh

    values, vectors = eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    return np.maximum(values[::-1], 0.0), vectors[:, ::-1]


def leading(data: Floats, gram: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest eigenvalues of X'X, and their vectors as asset x component."""
    values, vectors = _top(gram, count)
    if data.shape[1] > len(data):
        vectors = divided(data.T @ vectors, np.sqrt(values))
    return values, vectors


def folds(rows: int) -> list[Mask]:
    """Runs of rows stay together, since neighbours share their volatility."""
    fold = np.arange(rows) // (_FOLD_ROWS if rows >= 100 else 1) % FOLDS
    return [fold == number for number in range(FOLDS)]


def held_out_variances(data: Floats, gram: Floats, count: int) -> Floats:
    """Each component's variance in rows that took no part in finding it."""
    variances = np.zeros(count)
    for test in folds(len(data)):
        if data.shape[1] > len(data):
            values, vectors = _top(gram[np.ix_(~test, ~test)], count)
            scores = divided(gram[np.ix_(test, ~test)] @ vectors, np.sqrt(values))
        else:
            held = data[test]
            scores = held @ _top(gram - held.T @ held, count)[1]
        variances += (scores**2).sum(axis=0)
    return variances
