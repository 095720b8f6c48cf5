"""Factor covariance and specific variance, for one row, from their histories."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.repair import without_negative_eigenvalues
from xlrisk.covariance.two_speed import RunningCovariance, Speeds
from xlrisk.factors import averages
from xlrisk.factors.averages import decay, filled, mean_square
from xlrisk.factors.statistical import held_out_correlation

_PEER_GROUPS, _PEERS_A_GROUP = 10, 30


@dataclass(frozen=True)
class Memory:
    """How a variance is averaged over time."""

    half_life: float
    long_half_life: float
    long_share: float = 0.0
    regime_half_life: float = 0.0

    def variances(self, returns: Floats) -> Floats:
        quick = mean_square(returns, decay(len(returns), self.half_life))
        slow = (
            mean_square(returns, decay(len(returns), self.long_half_life)) if self.long_share else 1
        )
        variances = quick ** (1 - self.long_share) * slow**self.long_share
        if not self.regime_half_life:
            return variances
        return variances * averages.regime(returns, self.half_life, self.regime_half_life)


def factor_covariance(
    returns: Floats, scales: Floats, speeds: Speeds, memory: Memory, cross_validate: bool
) -> Floats:
    """Li and Miller's estimate, with correlations from returns over each row's scale."""
    if not returns.shape[1]:
        return np.zeros((0, 0))
    calm = returns / scales[:, None]
    running = RunningCovariance(returns.shape[1], speeds)
    running.add(calm)
    correlation = running.pseudo_correlation()
    if cross_validate and returns.shape[1] > 2:
        weights = decay(len(calm), speeds.correlation)
        plain = RunningCovariance(returns.shape[1], Speeds(speeds.variance, speeds.correlation))
        plain.add(calm)
        serial = correlation - plain.pseudo_correlation()
        correlation = without_negative_eigenvalues(held_out_correlation(calm, weights) + serial)
    volatilities = np.sqrt(memory.variances(returns))
    return correlation * np.outer(volatilities, volatilities)


def specific_variances(
    residuals: Floats, scales: Floats, sizes: Floats, memory: Memory, limit: float, shrinkage: float
) -> Floats:
    """Winsorised at `limit` MADs, scaled as normal deviations. Peers are assets of like size."""
    calm = np.abs(residuals / scales[:, None])
    deviation = averages.medians(np.ascontiguousarray(calm.T)) / averages.MAD_OF_NORMAL
    # An asset that seldom trades has a median of nearly 0, which says nothing of its risk.
    usual = np.sqrt(mean_square(calm, np.ones(len(calm))))
    bound = limit * np.fmax(deviation, usual / 3)
    variances = memory.variances(np.minimum(calm, bound) * scales[:, None])

    weights = decay(len(residuals), memory.half_life)
    listed = (~np.isnan(residuals)).argmax(axis=0)
    unlived = np.append(0.0, np.cumsum(weights))[listed]
    peers = _peer_variances(variances, sizes, unlived <= max(0.1, np.median(unlived)))
    # The rows before a listing count as if the asset had had its peers' returns.
    variances = (1 - unlived) * variances + unlived * peers
    # The pull is bounded, since an asset far calmer than its peers is another kind of asset.
    return (1 - shrinkage) * variances + shrinkage * np.minimum(peers, 5 * variances)


def _peer_variances(variances: Floats, sizes: Floats, seasoned: np.ndarray) -> Floats:
    def typical(values: Floats) -> float:
        return float(np.minimum(values, 10 * np.median(values)).mean())

    known = ~np.isnan(sizes)
    peers = np.full(len(variances), typical(variances[seasoned]))
    count = min(_PEER_GROUPS, int((known & seasoned).sum()) // _PEERS_A_GROUP)
    if count > 1:
        edges = np.quantile(sizes[known & seasoned], np.arange(1, count) / count)
        group = np.where(known, np.searchsorted(edges, filled(sizes)), -1)
        for number in np.unique(group[known & seasoned]):
            peers[group == number] = typical(variances[(group == number) & seasoned])
    return peers
