"""Which limits cannot hold together, and how far one of them must give way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

from xlrisk.portfolio import programs
from xlrisk.portfolio.programs import Problem
from xlrisk.portfolio.region import Kind, Limit

_MOST_TRIALS = 120  # past these, a conflict keeps the limits that were not yet tried
_MOST_REMEDIES = 4


@dataclass(frozen=True)
class Conflict:
    limits: Sequence[Limit]
    remedies: Sequence[tuple[Limit, float]]  # each is enough alone: a limit, and its nearest value
    is_only: bool = True  # false if the remedies leave another conflict


def among_limits(problem: Problem, most_risk: float) -> Conflict:
    """For limits that no portfolio meets, whatever its risk."""
    members = _irreducible(problem.limits, lambda some: programs.is_feasible(problem.within(some)))

    def remedies(limits: Sequence[Limit]) -> list[tuple[Limit, float]]:
        found = (
            (limit, programs.tightest(problem.within(_without(limits, limit)), limit))
            for limit in _worth_changing(members)
        )
        return [(limit, value) for limit, value in found if value is not None]

    def is_enough(limit: Limit, value: float) -> bool:
        mended = [*_without(problem.limits, limit), replace(limit, value=value + limit.sign * 1e-9)]
        return most_risk == inf or _least_risk(problem, mended) <= most_risk

    enough = [remedy for remedy in remedies(problem.limits) if is_enough(*remedy)]
    return Conflict(members, enough or remedies(members), bool(enough))


def with_risk(problem: Problem, risk: Limit) -> Conflict:
    """For limits that can hold, but not at so little risk."""

    def nearest(limit: Limit) -> float | None:
        from scipy.optimize import brentq

        others = _without(problem.limits, limit)
        freed = programs.least_risk(problem.within(others))
        if freed is None or problem.active_risk(freed) > risk.value:
            return None

        def over(step: float) -> float:
            moved = replace(limit, value=limit.value + limit.sign * step)
            return _least_risk(problem, [*others, moved]) - risk.value

        far = problem.universe.excess(limit, freed)
        step = (
            far if over(far) >= 0 else min(brentq(over, 0, far, xtol=1e-7 * far) + 2e-7 * far, far)
        )
        return float(limit.value + limit.sign * step)

    weights = programs.least_risk(problem)
    assert weights is not None
    binding = [each for each in problem.limits if problem.universe.excess(each, weights) > -1e-6]
    members = _irreducible(binding, lambda some: _least_risk(problem, some) <= risk.value)
    typed = [limit for limit in _worth_changing(members) if not limit.implied]
    found = [(limit, nearest(limit)) for limit in typed if limit.kind != Kind.BUDGET]
    remedies = [(limit, value) for limit, value in found if value is not None]
    return Conflict([risk, *members], [(risk, problem.active_risk(weights)), *remedies])


def _least_risk(problem: Problem, limits: Sequence[Limit]) -> float:
    weights = programs.least_risk(problem.within(limits))
    return inf if weights is None else problem.active_risk(weights)


def _irreducible(limits: Sequence[Limit], can_hold: Callable[[list[Limit]], bool]) -> list[Limit]:
    """A deletion filter: drop whatever leaves the rest in conflict, by halves while that works."""
    kept, pending = list(limits), [list(limits)]
    for _ in range(_MOST_TRIALS):
        if not pending:
            break
        part = pending.pop(0)
        rest = _without(kept, *part)
        if not can_hold(rest):
            kept = rest
        elif len(part) > 1:
            pending += [part[: len(part) // 2], part[len(part) // 2 :]]
    return kept


def _worth_changing(limits: Sequence[Limit]) -> list[Limit]:
    """The user's own come first, and of those the ones on the whole portfolio."""
    order = sorted(limits, key=lambda limit: (bool(limit.implied), len(limit.places) == 1))
    return order[:_MOST_REMEDIES]


def _without(limits: Sequence[Limit], *dropped: Limit) -> list[Limit]:
    gone = set(dropped)
    return [limit for limit in limits if limit not in gone]
