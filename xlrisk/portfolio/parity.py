"""Long portfolios in which each asset bears a given share of the risk."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.portfolio.risk import Covariance


def risk_parity(covariance: Covariance, budgets: Floats) -> Floats | None:
    """Weights with w_i (Qw)_i in proportion to the budgets; None if a long portfolio has no risk.

    They are the minimum of the convex y'Qy / 2 - sum b_i log y_i, scaled to sum to 1, since its slope
    is 0 where y_i (Qy)_i = b_i. Newton's steps come from conjugate gradients, which need only Q y.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    held = budgets > 0
    shares, variances = budgets[held] / budgets.sum(), covariance.variances()[held]

    def whole(part: Floats) -> Floats:
        weights = np.zeros(len(budgets))
        weights[held] = part
        return weights

    def times(part: Floats) -> Floats:
        return covariance.times(whole(part))[held]

    def cost(part: Floats) -> float:
        return float(part @ times(part) / 2 - shares @ np.log(part))

    def newton_step(part: Floats, slope: Floats) -> Floats:
        barrier = shares / part**2
        size = 1 / np.sqrt(variances + barrier)
        curvature = LinearOperator(
            (len(part),) * 2, lambda x: size * (times(size * x) + barrier * size * x), dtype=float
        )
        return -size * cg(curvature, size * slope, rtol=1e-10)[0]

    sizes = np.sqrt(shares) / np.sqrt(variances)
    for _ in range(200):
        variance = sizes @ times(sizes)
        if variance < 1e-12 * (sizes @ np.sqrt(variances)) ** 2:
            return None
        sizes = sizes / np.sqrt(variance)  # the best scale, since the shares sum to 1
        slope = times(sizes) - shares / sizes
        if np.abs(slope * sizes).max() < 1e-11:
            return whole(sizes / sizes.sum())
        step = newton_step(sizes, slope)
        step /= max(1.0, float((-step / sizes).max()) / 0.9)
        while -slope @ step > 1e-9 and cost(sizes + step) > cost(sizes) + slope @ step / 10:
            step /= 2
        sizes = sizes + step
    return None
