"""The nearest positive semi-definite matrix with the same variances."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.estimators import correlation_of


def is_positive_semi_definite(covariance: Floats) -> bool:
    correlation, volatilities = correlation_of(covariance)
    if covariance[volatilities == 0].any():
        return False
    return bool(np.linalg.eigvalsh(correlation)[0] > -1e-12 * len(covariance))


def nearest_covariance(covariance: Floats) -> Floats:
    """Keep the variances, and move the correlations as little as possible (Frobenius norm)."""
    covariance = (covariance + covariance.T) / 2
    if is_positive_semi_definite(covariance):
        return covariance
    correlation, volatilities = correlation_of(covariance)
    repaired = nearest_correlation(correlation) * np.outer(volatilities, volatilities)
    np.fill_diagonal(repaired, covariance.diagonal())
    return repaired


def nearest_correlation(matrix: Floats) -> Floats:
    """Higham's problem, solved through its dual (Malick, 2004), which has one unknown an asset."""
    from scipy.optimize import minimize

    def dual(shift: Floats) -> tuple[float, Floats]:
        eigenvalues, eigenvectors = np.linalg.eigh(matrix + np.diag(shift))
        kept = np.maximum(eigenvalues, 0)
        return float(kept @ kept / 2 - shift.sum()), eigenvectors**2 @ kept - 1

    options = {"gtol": 1e-9, "ftol": 0.0, "maxiter": 500}
    best = minimize(dual, np.zeros(len(matrix)), jac=True, method="L-BFGS-B", options=options)
    return correlation_of(without_negative_eigenvalues(matrix + np.diag(best.x)))[0]


def without_negative_eigenvalues(matrix: Floats) -> Floats:
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    root = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
    return root @ root.T


def with_doubt_as_floor(matrix: Floats) -> Floats:
    """Keep the diagonal, and raise eigenvalues to the size of the most negative one.

    That one shows how large the errors are. Raising them only to 0 would invite an optimiser in.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if eigenvalues[0] >= -1e-12 * eigenvalues[-1]:
        return matrix
    root = eigenvectors * np.sqrt(np.maximum(eigenvalues, -eigenvalues[0]))
    root *= np.sqrt(matrix.diagonal().clip(0) / (root**2).sum(axis=1))[:, None]
    return root @ root.T
