"""Columns that repeat another."""

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.factors.averages import filled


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
