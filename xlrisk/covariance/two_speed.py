"""Li and Miller's covariance: quick variances, slow correlations, and serial correlation."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.repair import with_doubt_as_floor


@dataclass(frozen=True)
class Speeds:
    """Half-lives and lags, in rows."""

    variance: float
    correlation: float
    lags: int = 0

    def for_rows_a_year(self, rows: float) -> "Speeds":
        """Speeds in trading days, for weekly or monthly rows."""
        share = min(rows / 252, 1.0)
        return Speeds(self.variance * share, self.correlation * share, int(self.lags * share))

    def __str__(self) -> str:
        return f"{self.variance:g}/{self.correlation:g}/{self.lags}"


# The paper's three settings, for daily returns.
JAPAN = {
    "japan-short": Speeds(90, 480, 10),
    "japan-long": Speeds(250, 1000, 20),
    "japan-no-lags": Speeds(90, 480, 0),
}


def bartlett_weights(lags: int) -> Floats:
    return 1 - np.arange(1, lags + 1) / (lags + 1)


class RunningCovariance:
    """Takes returns a block at a time, so a whole history of forecasts costs one pass.

    Means are taken as 0. A gap (NaN) counts in neither the sums nor their weights.
    """

    def __init__(self, assets: int, speeds: Speeds) -> None:
        self._speeds = speeds
        self._recent = np.zeros((speeds.lags, assets))
        self._products, self._overlap = np.zeros((2, assets, assets))
        self._slow_squares, self._quick_squares, self._quick_weight = np.zeros((3, assets))

    def add(self, returns: Floats) -> None:
        rows, lags = len(returns), self._speeds.lags
        present = ~np.isnan(returns)
        known = np.where(present, returns, 0.0)
        quick, slow = 0.5 ** (1 / self._speeds.variance), 0.5 ** (1 / self._speeds.correlation)
        ages = np.arange(rows)[::-1]
        extended = np.vstack([self._recent, known])
        # Half of the Newey-West sum. A pair of days weighs the geometric mean of its two weights,
        # which keeps the sum positive semi-definite.
        partners = known / 2
        for lag, weight in enumerate(bartlett_weights(lags), 1):
            partners += weight * slow ** (lag / 2) * extended[lags - lag : lags - lag + rows]
        weights = (slow**ages)[:, None]
        self._products = self._products * slow**rows + (known * weights).T @ partners
        together = weights.sum() if present.all() else (present * weights).T @ present
        self._overlap = self._overlap * slow**rows + together
        self._slow_squares = self._slow_squares * slow**rows + weights[:, 0] @ known**2
        self._quick_squares = self._quick_squares * quick**rows + quick**ages @ known**2
        self._quick_weight = self._quick_weight * quick**rows + quick**ages @ present
        self._recent = extended[len(extended) - lags :]

    def variances(self) -> Floats:
        """For one row, at the quick half-life and before serial correlation."""
        return self._quick_squares / np.where(self._quick_weight > 0, self._quick_weight, 1.0)

    def pseudo_correlation(self) -> Floats:
        """Its diagonal is not 1: that is where serial correlation shows."""
        overlap = np.where(self._overlap > 0, self._overlap, 1.0)
        deviations = np.sqrt(self._slow_squares / overlap.diagonal())
        deviations = np.where(deviations > 0, deviations, 1.0)
        matrix = (self._products + self._products.T) / overlap / np.outer(deviations, deviations)
        if np.ptp(self._overlap) > 1e-9 * self._overlap.max():  # gaps can spoil definiteness
            matrix = with_doubt_as_floor(matrix)
        return matrix

    def covariance(self) -> Floats:
        """For one row, scaled so that it adds up rightly over many."""
        volatilities = np.sqrt(self.variances())
        return self.pseudo_correlation() * np.outer(volatilities, volatilities)


def two_speed_covariance(returns: Floats, speeds: Speeds) -> Floats:
    running = RunningCovariance(returns.shape[1], speeds)
    running.add(returns)
    return running.covariance()
