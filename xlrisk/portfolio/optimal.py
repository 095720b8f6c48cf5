"""The portfolio of least risk, or of most alpha for its risk, within limits."""

from functools import cache

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.portfolio import conflicts, programs
from xlrisk.portfolio.conflicts import Conflict
from xlrisk.portfolio.critical_line import CriticalLine
from xlrisk.portfolio.programs import Frontier, Problem
from xlrisk.portfolio.region import Kind, Limit

_RISK_TOLERANCE = 1e-8  # as a share of the limit
_NEAR = 0.15  # likewise: from within it, the critical line is quicker than the solver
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
    frontier, found = Frontier(problem, alphas), dict[float, Floats]()
    line = CriticalLine(problem, alphas)

    @cache
    def over(appetite: float) -> float:
        """0 once the answer is found, which the critical line may do from a nearby appetite."""
        if appetite not in found:
            weights = frontier.at(appetite) if appetite else programs.least_risk(problem)
            if weights is None:
                raise InputError(_UNSOLVED)
            found[appetite] = weights
        share = problem.active_risk(found[appetite]) / most - 1
        is_near = abs(share) < _NEAR or len(found) > 2
        if is_near and (answer := line.to_risk(found[appetite], appetite, most)) is not None:
            found[appetite] = answer
            return 0.0
        return 0.0 if abs(share) < _RISK_TOLERANCE else share

    low, high = 0.0, _likely_appetite(problem, alphas, most)
    if (rough := frontier.roughly_at(high)) is not None:
        # Under a limit on turnover, risk was found to grow as about the fifth root of the appetite.
        high /= float(np.clip(problem.active_risk(rough) / most, 0.6, 1.5)) ** 5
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
    if not over(high):
        return found[high]
    from scipy.optimize import brentq  # slower to import than most problems are to solve

    appetite = brentq(over, low, high, xtol=1e-12 * high, disp=False)
    if over(appetite) > 0:
        appetite = max(each for each in found if over(each) <= 0)
    return found[appetite]


def _likely_appetite(problem: Problem, alphas: Floats, most: float) -> float:
    """Twice what would use the limit were the assets independent and free, since limits hold it back.

    It is greater by as many times as that portfolio would pass a limit on turnover.
    """
    typical = float(np.sqrt(np.mean(problem.risk.variances()))) or 1.0
    tilts = alphas - alphas.mean() if np.ptp(alphas) else alphas[:1]
    free = min(most, typical) * typical / float(np.linalg.norm(tilts))
    turnover = free * float(np.abs(tilts).sum()) / typical**2 / 2
    allowed = min((x.value for x in problem.limits if x.kind == Kind.TURNOVER), default=np.inf)
    return 2 * free * max(turnover / max(allowed, 0.05), 1.0)
