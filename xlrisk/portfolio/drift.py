"""The weights of a portfolio that is traded only on some dates."""

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError


def weights_by_row(weights: Floats, starts: Ints, returns: Floats) -> Floats:
    """w_(t+1) = w_t (1 + r_t) / (1 + w_t' r_t) between trades; whatever is not held is cash.

    Each set of `weights` is held into the row at its start, and the starts rise. The result is row x
    asset as `returns` is, and NaN before the first start.
    """
    path = np.full(returns.shape, np.nan)
    for held, start, stop in zip(weights, starts, [*starts[1:], len(returns)], strict=True):
        if start < stop:
            growth = np.cumprod(1 + returns[start : stop - 1], axis=0)
            values = np.vstack([held, held * growth])
            wealth = 1 - held.sum() + values.sum(axis=1, keepdims=True)
            if wealth.min() <= 0:
                raise InputError(
                    "The holdings lose over 100% between two of their dates. Give weights as "
                    "decimals, not money, or give more dates."
                )
            path[start:stop] = values / wealth
    return path
