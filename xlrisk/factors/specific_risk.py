"""Each asset's variance beyond the factors: winsorised, averaged, and shrunk toward its peers'."""

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.factors.averages import (
    MAD_OF_NORMAL,
    decay,
    filled,
    mean_square,
    medians,
)
from xlrisk.factors.variances import Memory

_PEER_GROUPS, _PEERS_A_GROUP = 10, 30


def specific_variances(
    residuals: Floats,
    day_scales: Floats,
    caps: Floats,
    memory: Memory,
    limit: float,
    shrinkage: Floats,
) -> Floats:
    """v = sum_t w_t u_t^2 as `memory` averages it, for one row. Handbook, 6.5.

    residuals is row x asset. The rows before a listing, whose weights sum to m, count as if the asset
    had had the variance p of its peers, so v becomes (1 - m) v + m p.
    """
    variances = memory.variances(_winsorised_sizes(residuals, day_scales, limit))
    weights = decay(len(residuals), memory.half_life)
    first_rows = (~np.isnan(residuals)).argmax(axis=0)
    before_listing = np.append(0.0, np.cumsum(weights))[first_rows]
    seasoned = before_listing <= max(0.1, np.median(before_listing))
    peers = _peer_variances(variances, caps, seasoned)
    return _shrunk((1 - before_listing) * variances + before_listing * peers, peers, shrinkage)


def _winsorised_sizes(residuals: Floats, day_scales: Floats, limit: float) -> Floats:
    """min(|u_t|, limit s d_t), with d the day scales and s = median(|u / d|) / 0.6745."""
    sizes = np.abs(residuals / day_scales[:, None])
    deviation = medians(np.ascontiguousarray(sizes.T)) / MAD_OF_NORMAL
    # An asset that seldom trades has a median of nearly 0, which says nothing of its risk.
    root_mean_square = np.sqrt(mean_square(sizes, np.ones(len(sizes))))
    return np.minimum(sizes, limit * np.fmax(deviation, root_mean_square / 3)) * day_scales[:, None]


def _shrunk(variances: Floats, peers: Floats, shrinkage: Floats) -> Floats:
    """(1 - k) v + k min(p, 5 v), after Menchero, Orr and Wang (2011).

    The pull is bounded, since an asset far calmer than its peers is another kind of asset.
    """
    return (1 - shrinkage) * variances + shrinkage * np.minimum(peers, 5 * variances)


def _peer_variances(variances: Floats, caps: Floats, seasoned: Mask) -> Floats:
    """p: the mean variance of the seasoned assets of like cap, in up to 10 groups of 30 or more."""

    def typical(values: Floats) -> float:
        return float(np.minimum(values, 10 * np.median(values)).mean())

    known = ~np.isnan(caps)
    peers = np.full(len(variances), typical(variances[seasoned]))
    count = min(_PEER_GROUPS, int((known & seasoned).sum()) // _PEERS_A_GROUP)
    if count > 1:
        edges = np.quantile(caps[known & seasoned], np.arange(1, count) / count)
        group = np.where(known, np.searchsorted(edges, filled(caps)), -1)
        for number in np.unique(group[known & seasoned]):
            peers[group == number] = typical(variances[(group == number) & seasoned])
    return peers
