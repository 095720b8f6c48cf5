"""A portfolio's risk, where it comes from, and its beta."""

from typing import Protocol

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError


class Covariance(Protocol):
    """What these need of a matrix. A factor model offers it without forming one."""

    def times(self, weights: Floats) -> Floats: ...

    def variances(self) -> Floats: ...


def volatility(weights: Floats, covariance: Covariance) -> float:
    """sqrt(w'Qw); exactly 0 where the variance is only arithmetic noise."""
    variance = float(weights @ covariance.times(weights))
    unhedged = float(np.abs(weights) @ np.sqrt(covariance.variances())) ** 2
    if variance < -1e-7 * unhedged:
        raise InputError(
            f"covariance gives this portfolio a negative variance, {variance:.3g}: it is rounded "
            "too coarsely for so close a hedge. Use unrounded numbers, or REPAIR_COVARIANCE."
        )
    return float(np.sqrt(variance)) if variance > 1e-15 * unhedged else 0.0


def marginal_risk(weights: Floats, covariance: Covariance, argument: str) -> Floats:
    """How the volatility changes with each weight. Times the weights, these sum to it."""
    risk = volatility(weights, covariance)
    if risk == 0:
        raise InputError(f"{argument} has no risk, so there is none to divide. Check its weights.")
    return covariance.times(weights) / risk


def asset_betas(market: Floats, covariance: Covariance) -> Floats:
    """Qm / m'Qm."""
    return marginal_risk(market, covariance, "market") / volatility(market, covariance)
