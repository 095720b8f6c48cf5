"""The portfolio of least risk, or of most alpha for its risk, within limits."""

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.portfolio import conflicts, programs
from xlrisk.portfolio.conflicts import Conflict
from xlrisk.portfolio.programs import Frontier, Problem
from xlrisk.portfolio.region import Limit

_RISK_TOLERANCE = 1e-8  # as a share of the limit
_UNSOLVED = (
    "No portfolio was found, though the limits can hold. They may leave almost no room, or "
    "covariance may be nearly singular. Loosen the tightest limit a little, or apply SPECTRAL_FLOOR."
)


def optimum(problem: Problem, risk: Limit | None, alphas: Floats | None) -> Floats | Conflict:
    most = np.inf if risk is None else risk.value
    if alphas is not None and alphas.any() and most > 0:
        weights = _most_alpha(problem, alphas, most)
    else:
        weights = programs.least_risk(problem)
    if weights is None:
        if programs.is_feasible(problem):
            raise InputError(_UNSOLVED)
        return conflicts.among_limits(problem, most)
    allowed = most * (1 + 2 * _RISK_TOLERANCE) + 1e-12
    if risk is not None and problem.active_risk(weights) > allowed:
        return conflicts.with_risk(problem, risk)
    return problem.tidied(weights, allowed)


def _most_alpha(problem: Problem, alphas: Floats, most: float) -> Floats | None:
    """Risk rises with the frontier's appetite, so the appetite that uses the limit is a root.

    If even the least risky portfolio is over the limit, that one is given. If the limit is never
    reached, the result is the least risky of the portfolios that share the most alpha.
    """
    from scipy.optimize import brentq

    frontier, found = Frontier(problem, alphas), dict[float, Floats]()

    def over(appetite: float) -> float:
        if appetite not in found:
            weights = frontier.at(appetite) if appetite else programs.least_risk(problem)
            if weights is None:
                raise InputError(_UNSOLVED)
            found[appetite] = weights
        share = problem.active_risk(found[appetite]) / most - 1
        return 0.0 if abs(share) < _RISK_TOLERANCE else share

    # Were the assets independent and free, this appetite would use the limit.
    typical = float(np.sqrt(np.mean(problem.risk.variances()))) or 1.0
    spread = float(np.linalg.norm(alphas - alphas.mean()) if np.ptp(alphas) else np.abs(alphas[0]))
    low, high = 0.0, min(most, typical) * typical / spread
    if (first := frontier.at(high)) is None:
        return None
    found[high], ceiling = first, None
    if over(high) > 0 and over(0.0) >= 0:
        return found[0.0]
    while over(high) < 0:
        if len(found) > 2:
            ceiling = programs.most_alpha(problem, alphas) if ceiling is None else ceiling
            gained = alphas @ (found[high] - problem.universe.benchmark)
            if gained >= ceiling - 1e-9 * np.abs(alphas).max():
                return found[high]
            if len(found) > 15 or ceiling == most == np.inf:
                raise InputError(
                    "Alpha can grow without end, since no limit stops ever larger positions. "
                    'Give limits a most for "risk", or a least and a most for "each".'
                )
        low, high = high, high * min(1.5 / max(over(high) + 1, 0.1) ** 2 * len(found), 30)
        over(high)
    appetite = brentq(over, low, high, xtol=1e-12 * high, disp=False)
    if over(appetite) > 0:
        appetite = max(each for each in found if over(each) <= 0)
    return found[appetite]
