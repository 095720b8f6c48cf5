"""Fully invested portfolios of least variance, within bounds."""

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError


def least_variance(covariance: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """Minimise w'Qw where the weights sum to 1 and lie within bounds, which may be infinite.

    None if many portfolios share the minimum.
    """
    if lower.sum() >= 1 - 1e-12 or upper.sum() <= 1 + 1e-12:
        return lower if lower.sum() >= 1 - 1e-12 else upper
    faces = _Faces(covariance)
    weights = _by_exchanging_bounds(faces, lower, upper)
    if weights is None:
        weights = _by_general_solver(covariance / faces.unit, lower, upper)
    free = (weights > lower + 1e-10) & (weights < upper - 1e-10)
    if faces.root is None and not _has_one_answer(covariance, free):
        return None
    return np.clip(weights, lower, upper) + 0.0


class _Faces:
    """The least variance on a face: some weights are fixed, and the rest make up the budget."""

    def __init__(self, covariance: Floats) -> None:
        from scipy.linalg import lapack

        self.covariance, self.unit = covariance, float(covariance.diagonal().mean()) or 1.0
        root, failed = lapack.dpotrf(covariance.T, lower=True, clean=False)
        least_eigenvalue = 0.0 if failed else lapack.dpocon(root, 1.0, "L")[0]  # roughly
        # L with L L' = Q, if Q is far from singular.
        self.root = root if least_eigenvalue > 1e-6 * covariance.diagonal().max() else None
        self._solved: dict[int, Floats] = {}  # L^-1 e_i

    def minimum(self, weights: Floats, free: Mask) -> tuple[Floats, float]:
        """The free weights, and the multiplier m that makes Q w + m zero for them."""
        if self.root is not None and free.mean() > 0.6:
            return self._through_the_fixed(weights, free)
        system = np.ones((free.sum() + 1,) * 2)
        system[:-1, :-1] = self.covariance[free].compress(free, axis=1) / self.unit
        system[-1, -1] = 0.0
        target = np.append(-(self.covariance @ weights)[free] / self.unit, 1 - weights.sum())
        solution = np.linalg.solve(system.T, target)  # symmetric, and quicker in this order
        return solution[:-1], solution[-1] * self.unit

    def _through_the_fixed(self, weights: Floats, free: Mask) -> tuple[Floats, float]:
        """w = Q^-1 C (C'Q^-1 C)^-1 d for the rules C'w = d, which reuses the one factorisation."""
        from scipy.linalg import lapack

        fixed = np.flatnonzero(~free).tolist()
        rules = [-1, *fixed]  # the budget comes first
        if new := [rule for rule in rules if rule not in self._solved]:
            columns = (np.arange(len(free)) == np.array(new)[:, None]) | (np.array(new) < 0)[
                :, None
            ]
            solved = lapack.dtrtrs(self.root, columns.T * 1.0, lower=True)[0]
            self._solved.update(zip(new, solved.T, strict=True))
        half = np.array([self._solved[rule] for rule in rules])
        multipliers = np.linalg.solve(half @ half.T, np.r_[1.0, weights[fixed]])
        whole = lapack.dtrtrs(self.root, multipliers @ half, lower=True, trans=True)[0]
        return whole[free], -multipliers[0]


def _has_one_answer(covariance: Floats, free: Mask) -> bool:
    """Whether no riskless trade among the assets off their bounds leaves the budget as it is."""
    block = covariance[free].compress(free, axis=1)
    if len(block) < 2:
        return True
    size = np.sqrt(np.where(block.diagonal() > 0, block.diagonal(), block.max() or 1.0))
    budget = 1 / size / np.linalg.norm(1 / size)
    block /= size
    block /= size[:, None]
    block += np.outer(budget, budget)
    block[np.diag_indices(len(block))] -= 1e-10
    try:
        np.linalg.cholesky(block.T)
    except np.linalg.LinAlgError:
        return False
    return True


def _by_exchanging_bounds(faces: _Faces, lower: Floats, upper: Floats) -> Floats | None:
    """A primal-dual active set: guess which bounds bind, solve, and correct the whole guess.

    It usually ends in under ten steps, and then at a point that meets the optimality conditions
    exactly. It may cycle or meet a singular block, and then gives None.
    """
    at_lower, at_upper = lower == upper, np.zeros(len(lower), dtype=bool)
    for _ in range(40):
        free = ~(at_lower | at_upper)
        if not free.any():
            return None
        weights = np.where(at_lower, lower, np.where(at_upper, upper, 0.0))
        try:
            weights[free], multiplier = faces.minimum(weights, free)
        except np.linalg.LinAlgError:
            return None
        slope = (faces.covariance @ weights + multiplier) / faces.unit
        if not np.abs(slope[free]).max() < 1e-9 or np.abs(weights).max() > 1e6:
            return None
        to_lower = np.where(free, weights < lower - 1e-14, at_lower & (slope > -1e-13))
        to_upper = np.where(free, weights > upper + 1e-14, at_upper & (slope < 1e-13))
        to_lower |= lower == upper
        if np.array_equal(to_lower, at_lower) and np.array_equal(to_upper, at_upper):
            return weights
        at_lower, at_upper = to_lower, to_upper
    return None


def _by_general_solver(covariance: Floats, lower: Floats, upper: Floats) -> Floats:
    import daqp

    count = len(covariance)
    equality = 5
    for proximal in (0.0, 1e-6):  # the second copes with a singular matrix
        weights, _, status, _ = daqp.solve(
            covariance,
            np.zeros(count),
            np.ones((1, count)),
            np.append(np.minimum(upper, 1e30), 1.0),
            np.append(np.maximum(lower, -1e30), 1.0),
            np.append(np.zeros(count), equality).astype(np.intc),
            primal_tol=1e-12,
            eps_prox=proximal,
            eta_prox=1e-12,
            iter_limit=100 * count + 1000,
        )
        if status == 1 and abs(weights.sum() - 1) < 1e-8:
            return np.array(weights)
    raise InputError(
        "covariance is too close to singular for a least risky portfolio to be found. "
        "Apply SPECTRAL_FLOOR first."
    )
