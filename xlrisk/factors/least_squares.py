"""One regression on exposures as a user gives them, which may be nearly collinear."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.factors import regression
from xlrisk.factors.averages import MAD_OF_NORMAL, divided


def fit(returns: Floats, exposures: Floats, weights: Floats, robust: bool) -> tuple[Floats, Floats]:
    """b = R^-1 Q' W^(1/2) r, where W^(1/2) B = QR, and its t statistics. Weights are above 0.

    The normal equations of the daily regression would square the condition number.
    """
    if robust:
        weights = _huber_weights(returns, exposures, weights)
    roots = np.sqrt(weights)
    basis, triangle = np.linalg.qr(exposures * roots[:, None])
    inverse, fitted = np.linalg.inv(triangle), basis.T @ (roots * returns)
    residuals = roots * returns - basis @ fitted
    noise = residuals @ residuals / (len(returns) - len(fitted))
    solution = inverse @ fitted
    return solution, divided(solution, np.sqrt(noise * (inverse**2).sum(axis=1)), np.nan)


def _huber_weights(returns: Floats, exposures: Floats, weights: Floats) -> Floats:
    """w min(1, k / |sqrt(w) u|). The residuals u are the same on an orthonormal basis of B."""
    roots = np.sqrt(weights)
    basis = np.linalg.qr(exposures * roots[:, None])[0] / roots[:, None]
    groups, rules = regression.Groups.none(len(returns)), regression.Rules(True, tolerance=1e-10)
    found = regression.regress(
        returns[None], basis[None], groups, weights[None], weights[None], rules
    )
    sizes = np.abs(found.residuals[0]) * roots
    limit = regression.HUBER * np.median(sizes) / MAD_OF_NORMAL
    # Where most assets fit exactly, there is no scale to judge by.
    return weights * limit / np.maximum(sizes, limit) if limit > 1e-12 * sizes.max() else weights
