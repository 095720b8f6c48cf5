"""A portfolio's risk, where it comes from, and its beta."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError


class Covariance(Protocol):
    """What these need of a matrix. A factor model offers it without forming one."""

    def times(self, weights: Floats) -> Floats: ...

    def variances(self) -> Floats: ...

    def solve(self, targets: Floats) -> Floats: ...

    def block(self, assets: Ints) -> Floats: ...


@dataclass(frozen=True)
class Dense:
    values: Floats

    def times(self, weights: Floats) -> Floats:
        return self.values @ weights

    def variances(self) -> Floats:
        return self.values.diagonal()

    def solve(self, targets: Floats) -> Floats:
        """A trace of risk is added, so a singular matrix gives the nearly riskless portfolios."""
        ridge = 1e-10 * (self.values.diagonal().mean() or 1.0)
        return np.linalg.solve(self.values + ridge * np.eye(len(self.values)), targets)

    def block(self, assets: Ints) -> Floats:
        return self.values[np.ix_(assets, assets)]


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
