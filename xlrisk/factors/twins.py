"""Assets that move as one. A factor model would give each a specific risk of its own."""

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.factors.averages import divided, filled

_CLOSE, _MOST_ASSETS = 0.98, 1500


def first_copies(returns: Floats) -> Ints:
    """For each asset, the first that has the very same returns."""
    keys = np.zeros(returns.shape[1])
    for weight, row in zip(np.random.default_rng(0).random(len(returns)), returns, strict=True):
        keys += weight * filled(row)
    order, first = np.argsort(keys, kind="stable"), np.arange(len(keys))
    for at in np.flatnonzero((np.diff(keys[order]) < 1e-12) & (keys[order[1:]] != 0)):
        one, other = order[at], order[at + 1]
        if np.allclose(returns[:, one], returns[:, other], rtol=0, atol=1e-12, equal_nan=True):
            first[first == max(first[one], first[other])] = min(first[one], first[other])
    return first


def close_pairs(returns: Floats, homes: Ints) -> dict[int, int]:
    """Each asset that moves almost as an earlier, unlinked one does; none in a large universe."""
    if returns.shape[1] > _MOST_ASSETS:
        return {}
    known = filled(returns - divided(filled(returns).sum(axis=0), (~np.isnan(returns)).sum(axis=0)))
    units = divided(known, np.linalg.norm(known, axis=0))
    close = np.tril(units.T @ units > _CLOSE, -1) & (homes[:, None] != homes)
    return {int(asset): int(close[asset].argmax()) for asset in np.flatnonzero(close.any(axis=1))}
