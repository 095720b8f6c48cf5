"""How a variance is averaged over time, for factors and for specific returns alike."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.factors.averages import (
    decay,
    divided,
    filled,
    mean_square,
    running_mean,
)


@dataclass(frozen=True)
class Memory:
    """Half-lives are in rows."""

    half_life: float
    long_half_life: float
    long_share: float = 0.0
    regime_half_life: float = 0.0  # 0 for no regime

    def variances(self, returns: Floats) -> Floats:
        """v = quick^(1 - long_share) slow^long_share regime, for each column of row x series.

        quick and slow are sum_t w_t r_t^2 at the two half-lives, with the handbook's weights (6.1).
        """
        quick = mean_square(returns, decay(len(returns), self.half_life))
        slow = (
            mean_square(returns, decay(len(returns), self.long_half_life)) if self.long_share else 1
        )
        variances = quick ** (1 - self.long_share) * slow**self.long_share
        if not self.regime_half_life:
            return variances
        return variances * regime(returns, self.half_life, self.regime_half_life)


def regime(returns: Floats, variance_half_life: float, half_life: float) -> float:
    """Recent squared returns over their forecasts, across all series (Menchero, Orr and Wang, 2011)."""
    forecasts = running_mean(returns**2, variance_half_life)[:-1]
    ratios = np.minimum(divided(returns[1:] ** 2, forecasts, np.nan), 25.0)[10:]
    if np.isnan(ratios).all():
        return 1.0
    daily = divided(filled(ratios).sum(axis=1), (~np.isnan(ratios)).sum(axis=1), np.nan)
    return float(running_mean(daily, half_life)[-1])
