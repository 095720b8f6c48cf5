"""The two simulated experiments of MacRae and Watkins, where the true risk is known."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from xlrisk.arrays import Floats

SEED, REPLICATIONS = 1, 1000
EQUAL_VOLATILITY, EQUAL_FLOOR = 0.05, 0.025
EQUAL_ASSETS = (5, 10, 20, 50)
POINTS_AN_ASSET = (1.2, 1.6, 2, 3, 5, 10, 20, 50)
UNEQUAL_VOLATILITIES = np.append(np.linspace(0.06, 0.10, 9), 0.20)
UNEQUAL_FLOOR = 0.05
POINTS = (12, 15, 20, 30, 50, 100, 200, 500, 1000)


@dataclass(frozen=True)
class Estimates:
    """Estimated spectral volatilities, least first: amount of data x replication x rank."""

    volatilities: Floats

    def average(self, floor: float = 0.0) -> Floats:
        return np.maximum(self.volatilities, floor).mean(axis=1)

    def underestimate_quartiles(self, truth: float, floor: float = 0.0) -> Floats:
        """Of true over estimated risk for the least risky portfolio: amount of data x 3."""
        ratios = truth / np.maximum(self.volatilities[:, :, 0], floor)
        return np.quantile(ratios, [0.25, 0.5, 0.75], axis=1).T


@cache
def equal_volatilities(assets: int) -> Estimates:
    points = [round(ratio * assets) for ratio in POINTS_AN_ASSET]
    return _simulate(
        np.full(assets, EQUAL_VOLATILITY), points, REPLICATIONS if assets < 50 else 300
    )


@cache
def unequal_volatilities() -> Estimates:
    return _simulate(UNEQUAL_VOLATILITIES, list(POINTS), REPLICATIONS)


def _simulate(truth: Floats, points: list[int], replications: int) -> Estimates:
    """Sample covariances of normal returns, drawn directly by Bartlett's decomposition."""
    assets = len(truth)
    rng = np.random.default_rng([SEED, assets])
    diagonal = np.arange(assets)
    estimates = []
    for count in points:
        root = np.tril(rng.standard_normal((replications, assets, assets)), -1)
        root[:, diagonal, diagonal] = np.sqrt(rng.chisquare(count - 1 - diagonal, root.shape[:2]))
        root *= truth[:, None]
        variances = np.linalg.eigvalsh(root @ root.transpose(0, 2, 1)) / (count - 1)
        estimates.append(np.sqrt(np.maximum(variances, 1e-18)))
    return Estimates(np.array(estimates))
