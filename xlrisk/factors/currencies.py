"""Currency risk: the statistical currency model, its union with other factors, and the numeraire."""

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.factors.averages import divided, filled

CORE = ("USD", "JPY", "GBP", "EUR", "CHF", "AUD", "CAD", "BRL", "MXN", "PLN", "TWD", "SGD", "ZAR")
COMPOSITES = ("paste", "transform")


def backed_out(returns: Floats, core: Mask, weights: Floats) -> tuple[Floats, Floats]:
    """Each currency's exposures to the core ones, and its residual returns.

    The handbook takes as many principal components as core currencies. They span the same space, so
    regressing on the currencies themselves gives the same model (6.4.1). returns is row x currency.
    """
    loadings = np.eye(returns.shape[1])[:, core]
    for other in np.flatnonzero(~core):
        roots = np.sqrt(weights) * ~np.isnan(returns[:, other])
        known, target = filled(returns[:, core]) * roots[:, None], filled(returns[:, other]) * roots
        loadings[other] = np.linalg.lstsq(known, target, rcond=1e-8)[0]
    return loadings, np.where(core, 0.0, returns - filled(returns[:, core]) @ loadings.T)


def composite(simple: Floats, first: Floats, second: Floats, method: str) -> Floats:
    """A matrix with `first` and `second` on its diagonal, and correlations across from `simple`.

    With A and B the two blocks' correlations, those across are A^(1/2) M B^(1/2). M is `simple`'s,
    times the inverse roots of its own blocks ("transform") or of A and B ("paste").
    Handbook, 6.4.3.
    """
    count = len(first)
    whole = _correlation(simple)
    across, blocks = whole[:count, count:], (_correlation(first), _correlation(second))
    if method == "transform":
        inner = _power(whole[:count, :count], -0.5) @ across @ _power(whole[count:, count:], -0.5)
    else:
        inner = _power(blocks[0], -0.5) @ across @ _power(blocks[1], -0.5)
    # The whole is positive semi-definite exactly when no canonical correlation exceeds 1.
    left, canonical, right = np.linalg.svd(inner, full_matrices=False)
    across = (
        _power(blocks[0], 0.5)
        @ (left * np.minimum(canonical, 1.0))
        @ right
        @ _power(blocks[1], 0.5)
    )
    across = across * np.sqrt(np.outer(first.diagonal(), second.diagonal()))
    return np.block([[first, across], [across.T, second]])


def change_of_numeraire(factors: int, currencies: Ints, base: int) -> Floats:
    """The matrix that takes the new base's log return from every currency's. Handbook, 6.4.2."""
    change = np.eye(factors)
    change[currencies, base] -= 1.0
    return change


def _correlation(covariance: Floats) -> Floats:
    deviations = np.sqrt(np.abs(covariance.diagonal()))
    return divided(covariance, np.outer(deviations, deviations))


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-10
    return (vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T
