"""The statistical estimators. A new one is a function here, and a line in METHODS.

Each is principal components of the returns in units of its own choosing, so it gives what each asset's
returns are to be divided by.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.factors.components import gram_of, leading

_LEAST_SPECIFIC_SHARE = 0.005


@dataclass(frozen=True)
class Sample:
    data: Floats  # row x asset: each return times the root of its row's weight
    deviations: Floats  # of each asset
    count: int  # of the factors sought
    adjusted: bool  # False for the source's own recipe


def _specific_deviations(sample: Sample) -> Floats:
    """The deviation that a first pass of components leaves of each asset. Handbook, 3.2.2.

    The handbook's first pass is on raw returns, where the most volatile assets take the factors. The
    adjusted one is on standardised returns, with a quarter as many factors.
    """
    data, count = sample.data, sample.count
    if sample.adjusted:
        data, count = data / sample.deviations, max(count // 4, 1)
    values, vectors = leading(data, gram_of(data), count)
    specific_share = 1 - vectors**2 @ values / (data**2).sum(axis=0)
    return sample.deviations * np.sqrt(np.maximum(specific_share, _LEAST_SPECIFIC_SHARE))


def _unscaled(sample: Sample) -> Floats:
    """1, for plain principal components. Handbook, 3.2.1."""
    return np.ones(sample.data.shape[1])


def _most_likely_deviations(sample: Sample) -> Floats:
    """sqrt(D) at the maximum of the normal likelihood, by Lawley's iteration. Handbook, 3.2.3.

    With l and V the leading eigenvalues and vectors of the covariance S in units of sqrt(D), the next
    D_i is S_ii - D_i sum_k V_ik^2 (l_k - 1).
    """
    variances = (sample.data**2).sum(axis=0)
    specific = variances / 2
    for _ in range(500):
        scaled = sample.data / np.sqrt(specific)
        values, vectors = leading(scaled, gram_of(scaled), sample.count)
        unexplained = variances - specific * (vectors**2 @ np.maximum(values - 1, 0))
        specific, last = np.maximum(unexplained, _LEAST_SPECIFIC_SHARE * variances), specific
        if np.abs(specific / last - 1).max() < 1e-5:
            break
    return np.sqrt(specific)


@dataclass(frozen=True)
class Method:
    units: Callable[[Sample], Floats]
    # Whether taking the noise out of the eigenvalues is part of it, whatever the setting leverage.
    removes_noise: bool = False


# The first is the default.
METHODS = {
    "scaled-pca": Method(_specific_deviations),
    "pca": Method(_unscaled),
    "ml": Method(_most_likely_deviations, removes_noise=True),
}
