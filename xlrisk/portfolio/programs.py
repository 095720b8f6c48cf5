"""The quadratic and linear programs over a region of limits. PIQP solves the first, HiGHS the rest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.portfolio.alpha_factor import WithAlphaFactor
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.quadratic import ROUGH, Program, Screen
from xlrisk.portfolio.region import Kind, Limit, Region, Universe, by_columns
from xlrisk.portfolio.risk import Dense

Risk = Factored | Dense | WithAlphaFactor
TOLERANCE = 1e-8  # by which a result may pass a limit
_SCREENED = 200  # assets, below which the whole program is as quick
_DUST = (3e-7, 1e-8)  # an interior-point solver stops about this short of a bound


@dataclass(frozen=True)
class Problem:
    risk: Risk
    universe: Universe
    limits: Sequence[Limit]  # all but the one on risk

    def within(self, limits: Sequence[Limit]) -> "Problem":
        return replace(self, limits=limits)

    def active_risk(self, weights: Floats) -> float:
        active = weights - self.universe.benchmark
        return math.sqrt(max(float(active @ self.risk.times(active)), 0.0))

    def allows(self, weights: Floats) -> bool:
        return all(self.universe.excess(limit, weights) <= TOLERANCE for limit in self.limits)

    def tidied(self, weights: Floats, most_risk: float) -> Floats:
        """Exactly on its bound, or untraded, where a weight is so but for the solver's dust.

        The other weights make up for that, by the least change that keeps what is limited as it was,
        the budget above all.
        """
        universe = self.universe
        lower, upper = universe.bounds(self.limits)
        for dust in _DUST:
            tidy, loose = np.clip(weights, lower, upper), np.ones(len(weights), dtype=bool)
            for mark in (universe.current, lower, upper):
                near = np.abs(tidy - mark) < dust
                tidy[near], loose[near] = mark[near], False
            trades, pull = weights - universe.current, self.risk.times(weights - universe.benchmark)
            kept = [np.full(len(tidy), 1e3), *universe.exposures.T[limited_factors(self.limits)]]
            kept += [np.sign(trades)] * any(each.kind == Kind.TURNOVER for each in self.limits)
            kept += [pull / (np.abs(pull).max() or 1.0)] * bool(np.isfinite(most_risk))
            rows = np.array(kept)
            tidy[loose] += np.linalg.lstsq(rows[:, loose], rows @ (weights - tidy), rcond=1e-9)[0]
            is_near = np.abs(tidy - weights).max() < 10 * dust
            if is_near and self.allows(tidy) and self.active_risk(tidy) <= most_risk:
                return tidy + 0.0
        return np.clip(weights, lower, upper)


class Frontier:
    """For any appetite t, the weights that minimise x'Qx / 2 - t a'x within the limits.

    With factors, x'Qx is y'Fy + x'SS'x, so the matrix stays sparse and Q is never formed.
    """

    def __init__(self, problem: Problem, alphas: Floats | None = None) -> None:
        self.problem, universe = problem, problem.universe
        if isinstance(problem.risk, WithAlphaFactor):
            exposures = np.hstack([universe.exposures, problem.risk.more_exposures])
            universe = replace(universe, exposures=exposures)
        self._region = Region(universe, problem.limits, np.arange(universe.exposures.shape[1]))
        self._unit = (
            float(np.mean(problem.risk.variances())) / 20 or 1.0
        )  # found to take fewest steps
        self._alphas = np.zeros(len(universe)) if alphas is None else alphas
        self._curvature = _curvature(problem.risk, self._region.size) / self._unit
        is_sparing = any(limit.kind == Kind.TURNOVER for limit in problem.limits)
        self._screen = Screen(self._region) if is_sparing and len(universe) >= _SCREENED else None

    def at(self, appetite: float) -> Floats | None:
        """None if the solver finds no portfolio within the limits."""
        if self._region.is_empty:
            return None
        for variables in self._attempts(appetite):
            if variables is not None and self.problem.allows(self._region.weights(variables)):
                return self._region.weights(variables)
        return None

    def roughly_at(self, appetite: float) -> Floats | None:
        """The screen's first try, which `at` then need not make. None if there is no screen."""
        if self._screen is None or self._region.is_empty:
            return None
        variables, _ = self._screen.tried(self._program(appetite), self._slopes(appetite), ROUGH)
        return None if variables is None else self._region.weights(variables)

    def _program(self, appetite: float) -> Program:
        region, gains = self._region, np.zeros(self._region.size)
        gains[: len(self._alphas)] = appetite * self._alphas * region.scale / self._unit
        size = max(1.0, float(np.abs(gains).max()) / 100)
        return Program.over(region, self._curvature / size, -gains / size)

    def _slopes(self, appetite: float) -> Floats:
        """The objective's, at the current weights."""
        held = self.problem.universe.current - self.problem.universe.benchmark
        return self.problem.risk.times(held) - appetite * self._alphas

    def _attempts(self, appetite: float) -> Iterator[Floats | None]:
        """From the quickest way to the surest."""
        problem, program = self.problem, self._program(appetite)
        if self._screen is not None:
            yield self._screen.solved(program, self._slopes(appetite))
        is_dense = isinstance(problem.risk, Dense) and self._region.size == len(self._alphas)
        for is_careful in (False, True):
            if not is_careful or is_feasible(problem):
                found = program.solved(is_dense, is_careful)
                yield None if found is None else found.variables


def least_risk(problem: Problem) -> Floats | None:
    benchmark = problem.universe.benchmark
    return benchmark.copy() if problem.allows(benchmark) else Frontier(problem).at(0.0)


def is_feasible(problem: Problem) -> bool:
    region = Region(problem.universe, problem.limits, limited_factors(problem.limits))
    return not region.is_empty and _least(region, np.zeros(region.size)) < np.inf


def most_alpha(problem: Problem, alphas: Floats) -> float:
    """The greatest a'x, whatever the risk. It may be infinite."""
    region = Region(problem.universe, problem.limits, limited_factors(problem.limits))
    size = float(np.abs(alphas).max())
    costs = np.r_[-alphas / size, np.zeros(region.size - len(alphas))]
    return -_least(region, costs) * size / region.scale


def tightest(problem: Problem, limit: Limit) -> float | None:
    """The tightest value of a further limit that the problem's own allow, if they can hold."""
    factors = limited_factors([*problem.limits, limit])
    region = Region(problem.universe, problem.limits, factors, limit.kind == Kind.TURNOVER)
    if region.is_empty:
        return None
    rows, offsets = region.measure(limit)
    worst = (limit.sign * rows, -limit.sign * offsets * region.scale)
    found = _least(region, np.zeros(region.size), worst)
    return limit.sign * found / region.scale if np.isfinite(found) else None


def _least(region: Region, costs: Floats, worst: tuple[Any, Floats] | None = None) -> float:
    """min c'v; with `worst` = (M, m), plus the largest of M v - m. Infinite if the region is empty."""
    from scipy import sparse
    from scipy.optimize import linprog

    rows = sparse.vstack([region.rows, -region.rows], "csr")
    most = np.r_[region.most, -region.least]
    rows, most, equalities = rows[np.isfinite(most)], most[np.isfinite(most)], region.equalities
    bounds = np.column_stack([region.lower, region.upper])
    if worst is not None:
        largest = np.r_[np.zeros(len(most)), -np.ones(len(worst[1]))]
        rows = sparse.hstack([sparse.vstack([rows, worst[0]]), largest[:, None]])
        equalities = sparse.hstack([equalities, sparse.csc_matrix((equalities.shape[0], 1))])
        most, costs = np.r_[most, worst[1]], np.r_[costs, 1.0]
        bounds = np.vstack([bounds, [-np.inf, np.inf]])
    options = {"primal_feasibility_tolerance": 1e-9, "presolve": False}
    found = linprog(costs, rows, most, equalities, region.targets, bounds, options=options)
    unbounded = 3
    return float(found.fun) if found.success else -np.inf if found.status == unbounded else np.inf


def limited_factors(limits: Sequence[Limit]) -> Ints:
    places = {int(limit.places[0]) for limit in limits if limit.kind == Kind.EXPOSURE}
    return np.array(sorted(places), dtype=np.intp)


def _curvature(risk: Risk, size: int) -> Any:
    from scipy import sparse

    if isinstance(risk, Dense):
        matrix = by_columns(risk.values)
    elif isinstance(risk, WithAlphaFactor):
        own, across, more = risk.more_curvature()
        known = sum(risk.model.exposures.shape)
        after = (0, known - len(own))
        first = _curvature(risk.model, known) + sparse.diags(np.pad(own, after))
        cross = by_columns(np.pad(across, (after, (0, 0))))
        matrix = sparse.bmat([[first, cross], [cross.T, sparse.csc_matrix(more)]], "csc")
    else:
        specific, count = risk.specific_covariance(), len(risk.exposures)
        factors = by_columns(risk.factor_covariance)
        matrix = sparse.csc_matrix(  # their block diagonal, which scipy is slow to make
            (
                np.r_[specific.data, factors.data],
                np.r_[specific.indices, factors.indices + count],
                np.r_[specific.indptr, factors.indptr[1:] + specific.nnz],
            ),
            (count + factors.shape[0],) * 2,
        )
    matrix.resize(size, size)
    return matrix
