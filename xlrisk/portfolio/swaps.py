"""The switches from one asset to another that cut risk most."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.portfolio.risk import Covariance, volatility

_SALES_AT_ONCE = 256  # bounds the memory


class Swap(NamedTuple):
    sold: int
    bought: int
    size: float
    risk: float  # after this swap and those before it


def best_swaps(
    covariance: Covariance, weights: Floats, benchmark: Floats, can_sell: Mask, can_buy: Mask
) -> Iterator[Swap]:
    """One after another, each the best of all pairs. None goes short, or undoes an earlier one.

    Moving d from i to j changes the variance by d^2 (Q_ii + Q_jj - 2 Q_ij) - 2 d (g_i - g_j), where
    g = Q (w - b). The best d is the parabola's lowest point, or all of i if that is less.
    """
    weights, can_sell, can_buy = weights.copy(), can_sell.copy(), can_buy.copy()
    variances = covariance.variances()
    noise = 1e-12 * float(variances.mean())
    while True:
        pull, best = covariance.times(weights - benchmark), (noise, 0, 0, 0.0)
        held = np.flatnonzero(can_sell & (weights > 0))
        for start in range(0, len(held), _SALES_AT_ONCE):
            sold = held[start : start + _SALES_AT_ONCE]
            picked = (np.arange(len(weights))[:, None] == sold) * 1.0
            apart = variances[:, None] + variances[sold] - 2 * covariance.times(picked)
            slopes = (pull[sold] - pull[:, None]) * can_buy[:, None]
            sizes = np.clip(slopes / np.maximum(apart, noise or 1.0), 0, weights[sold])
            gains = sizes * (2 * slopes - sizes * apart)
            to, at = np.unravel_index(gains.argmax(), gains.shape)
            best = max(best, (float(gains[to, at]), int(sold[at]), int(to), float(sizes[to, at])))
        _, source, target, size = best
        if not size:
            return
        weights[[source, target]] += (-size, size)
        can_buy[source] = can_sell[target] = False
        yield Swap(source, target, size, volatility(weights - benchmark, covariance))
