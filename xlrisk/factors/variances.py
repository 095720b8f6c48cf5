"""How a variance is averaged over time, for factors and for specific returns alike."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.two_speed import bartlett_weights
from xlrisk.factors.averages import (
    decay,
    divided,
    filled,
    mean_square,
    running_mean,
)

_LEAST_T, _STEADYING_ROWS = 2.5, 21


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


def variance_ratios(returns: Floats, weights: Floats, lags: int, horizon: int) -> Floats:
    """The variance a row over the horizon, over that of one row, for each column of row x series.

    It is 1 + 2 sum_k (1 - k / horizon) rho_k, of the returns over their running volatility. That is
    noisy, so it counts only as far as the same sum over `lags` is clear: at t of Lo and MacKinlay's
    (1988) robust standard errors, by the share 1 - (2.5 / t)^4, or not at all.
    """
    ratios = np.ones(returns.shape[1])
    steady = divided(filled(returns), np.sqrt(running_mean(returns**2, _STEADYING_ROWS)))
    weighted = steady * np.sqrt(weights)[:, None]
    squares, excess = weighted**2, _lagged_products(weighted, 2 * bartlett_weights(lags))
    noise = _lagged_products(squares, 4 * bartlett_weights(lags) ** 2)
    shares = 1 - divided(_LEAST_T**2 * noise, excess**2, 1.0) ** 2
    clear = shares > 0
    excess = _lagged_products(weighted[:, clear], 2 * bartlett_weights(horizon - 1))
    ratios[clear] += shares[clear] * excess / squares[:, clear].sum(axis=0)
    return ratios


def _lagged_products(values: Floats, lag_weights: Floats) -> Floats:
    """sum_k c_k sum_t x_t x_(t-k) for each column, with k from 1."""
    sums = np.zeros(values.shape[1])
    for lag, weight in enumerate(lag_weights if values.size else (), 1):
        sums += weight * np.einsum("ij,ij->j", values[lag:], values[:-lag])
    return sums


def regime(returns: Floats, variance_half_life: float, half_life: float) -> float:
    """Recent squared returns over their forecasts, across all series (Menchero, Orr and Wang, 2011)."""
    forecasts = running_mean(returns**2, variance_half_life)[:-1]
    ratios = np.minimum(divided(returns[1:] ** 2, forecasts, np.nan), 25.0)[10:]
    if np.isnan(ratios).all():
        return 1.0
    daily = divided(filled(ratios).sum(axis=1), (~np.isnan(ratios)).sum(axis=1), np.nan)
    return float(running_mean(daily, half_life)[-1])
