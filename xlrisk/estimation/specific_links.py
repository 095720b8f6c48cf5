"""Specific returns that move together beyond the factors, in small clusters of assets."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.estimation.values import Risk, Window
from xlrisk.factors import pairs
from xlrisk.factors.averages import divided
from xlrisk.portfolio.links import Links

_LARGEST_CLUSTER = 25
_MARGIN = 0.75  # standard errors, beyond the largest correlation that chance would give
_LEAST_SHRINKAGE = 0.02


def with_specific_links(risk: Risk, window: Window, eligible: Mask) -> Risk:
    """D becomes D^(1/2) C D^(1/2), with C block-diagonal, so no asset's own risk changes.

    Two assets share a block if their residuals' correlation is more than chance gives among so many
    pairs: sqrt(2 log(pairs)) + 0.75 standard errors. After Fan, Liao and Mincheva (2013), with blocks
    in place of single entries, which keeps C positive definite and its root sparse.
    """
    assets = np.flatnonzero(eligible[window.covered] & (risk.specific_variances > 0))
    if len(assets) < 2:
        return risk
    scores = _residual_scores(risk, window)[:, assets]
    error = float(np.linalg.norm(window.weights))
    least = np.tanh(error * (np.sqrt(2 * np.log(max(len(assets) ** 2 / 2, 50))) + _MARGIN))
    variances, links = risk.specific_variances.copy(), []
    for cluster in pairs.clusters(*pairs.close_pairs(scores, least), _LARGEST_CLUSTER):
        members = assets[cluster]
        correlation = _shrunk(scores[:, cluster].T @ scores[:, cluster], error)
        root = np.linalg.cholesky(correlation) * np.sqrt(variances[members])[:, None]
        # With L the root over its diagonal, u = L e is u = (I - L^-1) u + e.
        slopes = -np.linalg.inv(root / root.diagonal())
        later, earlier = np.tril_indices(len(members), -1)
        links.append(Links.of(members[later], members[earlier], slopes[later, earlier]))
        variances[members] = root.diagonal() ** 2
    return replace(risk, specific_variances=variances, links=Links.joined(*links))


def _residual_scores(risk: Risk, window: Window) -> Floats:
    """Z, such that Z'Z is the correlation of the true specific returns.

    Fitting the factors takes the hat matrix V V' out of that correlation, where V is an orthonormal
    basis of D^(-1/2) B. So V' is put back, as rows of its own.
    """
    residuals, exposures = risk.fit
    weighted = divided(exposures, np.sqrt(risk.specific_variances)[:, None])
    values, vectors = np.linalg.eigh(weighted.T @ weighted)
    kept = values > 1e-10 * values.max(initial=0.0)
    basis = weighted @ (vectors[:, kept] / np.sqrt(values[kept]))
    unabsorbed = np.maximum(1 - (basis**2).sum(axis=1), 0.0)
    scores = pairs.scores(residuals / window.day_scales[:, None], window.weights)
    return np.vstack([scores * np.sqrt(unabsorbed), basis.T])


def _shrunk(correlation: Floats, error: float) -> Floats:
    """Toward no correlation, by the share of its squares that is noise (Schäfer and Strimmer, 2005).

    The noise counts twice, since these are the pairs that were picked for being large.
    """
    between = correlation[np.tril_indices(len(correlation), -1)]
    noise = 2 * error**2 * ((1 - between**2) ** 2).sum() / (between @ between)
    shrunk = correlation * (1 - np.clip(noise, _LEAST_SHRINKAGE, 1.0))
    np.fill_diagonal(shrunk, 1.0)
    return shrunk
