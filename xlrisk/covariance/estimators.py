"""Sample, exponentially weighted and shrunk covariance, from histories that may have gaps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats


def time_weights(periods: int, half_life: float | None) -> Floats:
    """Weights that sum to 1, oldest first, halving every `half_life` periods back."""
    ages = np.arange(periods)[::-1]
    weights = np.ones(periods) if half_life is None else 0.5 ** (ages / half_life)
    return weights / weights.sum()


def weighted_covariance(returns: Floats, weights: Floats) -> Floats:
    """The unbiased covariance about the weighted mean.

    With gaps (NaN), a variance uses all of its asset's history and a correlation the rows that
    both assets have. Such a matrix need not be positive semi-definite.
    """
    centred, present = _centred(returns, weights)
    weighted = centred * weights[:, None]
    products = weighted.T @ centred
    if present.all():
        return (products + products.T) / 2 / (1 - weights @ weights)
    overlap = (present * weights[:, None]).T @ present
    means = weighted.T @ present / overlap
    variances = np.maximum((weighted * centred).T @ present / overlap - means**2, 0)
    scale = np.sqrt(variances * variances.T)
    correlation = _ratio(products / overlap - means * means.T, scale)
    bias = 1 - weights**2 @ present / overlap.diagonal() ** 2
    volatilities = np.sqrt(variances.diagonal() / bias)
    return (correlation + correlation.T) / 2 * np.outer(volatilities, volatilities)


@dataclass(frozen=True)
class Shrinkage:
    target: Floats
    intensity: float

    def applied_to(self, covariance: Floats) -> Floats:
        return covariance + self.intensity * (self.target - covariance)


def toward_constant_correlation(returns: Floats, weights: Floats, covariance: Floats) -> Shrinkage:
    """Ledoit and Wolf, "Honey, I Shrunk the Sample Covariance Matrix" (2004). Variances stay."""
    moments = _Moments.of(returns, weights)
    sample = moments.second
    volatilities = np.sqrt(sample.diagonal())
    average = _average_correlation(sample)
    # How each variance's sampling error goes with each covariance's.
    theta = (
        moments.mean_of(moments.centred**3, moments.centred) - sample.diagonal()[:, None] * sample
    )
    shared = average * _ratio(volatilities[None, :], volatilities[:, None]) * theta / moments.count
    np.fill_diagonal(shared, moments.noise.diagonal())
    distance = np.sum((_constant_correlation(sample) - sample) ** 2)
    intensity = _intensity(moments.noise.sum() - shared.sum(), distance)
    return Shrinkage(_constant_correlation(covariance), intensity)


def toward_identity(returns: Floats, weights: Floats, covariance: Floats) -> Shrinkage:
    """Ledoit and Wolf, "A Well-Conditioned Estimator for Large-Dimensional Covariance Matrices"."""
    moments = _Moments.of(returns, weights)
    identity = np.eye(len(covariance))
    distance = np.sum((moments.second - moments.second.diagonal().mean() * identity) ** 2)
    intensity = _intensity(moments.noise.sum(), distance)
    return Shrinkage(covariance.diagonal().mean() * identity, intensity)


def correlation_of(covariance: Floats) -> tuple[Floats, Floats]:
    """Correlations and volatilities. An asset without risk is uncorrelated with the rest."""
    volatilities = np.sqrt(np.maximum(covariance.diagonal(), 0))
    correlation = _ratio(covariance, np.outer(volatilities, volatilities))
    np.fill_diagonal(correlation, 1.0)
    return correlation, volatilities


@dataclass(frozen=True)
class _Moments:
    centred: Floats
    weights: Floats
    overlap: Floats
    count: Floats  # effective observations of each pair

    @classmethod
    def of(cls, returns: Floats, weights: Floats) -> "_Moments":
        centred, present = _centred(returns, weights)
        weighted = present * weights[:, None]
        overlap = weighted.T @ present
        return cls(centred, weights, overlap, overlap**2 / (weighted.T @ weighted))

    def mean_of(self, left: Floats, right: Floats) -> Floats:
        return (left * self.weights[:, None]).T @ right / self.overlap

    @cached_property
    def second(self) -> Floats:
        return self.mean_of(self.centred, self.centred)

    @cached_property
    def noise(self) -> Floats:
        """The sampling variance of each covariance."""
        return (self.mean_of(self.centred**2, self.centred**2) - self.second**2) / self.count


def _centred(returns: Floats, weights: Floats) -> tuple[Floats, Floats]:
    present = (~np.isnan(returns)).astype(float)
    # Starting from an own value makes a constant column exactly zero.
    shifted = np.nan_to_num(returns - np.nanmax(returns, axis=0))
    return (shifted - weights @ shifted / (weights @ present)) * present, present


def _average_correlation(covariance: Floats) -> float:
    correlation, volatilities = correlation_of(covariance)
    risky = int((volatilities > 0).sum())
    return float(correlation.sum() - len(correlation)) / max(risky * (risky - 1), 1)


def _constant_correlation(covariance: Floats) -> Floats:
    volatilities = np.sqrt(covariance.diagonal())
    target = _average_correlation(covariance) * np.outer(volatilities, volatilities)
    np.fill_diagonal(target, covariance.diagonal())
    return target


def _intensity(noise: float, distance: float) -> float:
    return float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and 0 where bottom is 0."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1.0), 0.0)
