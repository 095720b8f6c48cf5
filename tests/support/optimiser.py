"""Seeded problems for the optimiser, and CVXPY's answer to each, written from the manual alone."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd


@dataclass
class Case:
    covariance: pd.DataFrame
    exposures: pd.DataFrame
    benchmark: pd.Series | None
    current: pd.Series
    alphas: pd.Series | None
    limits: dict

    @property
    def arguments(self):
        return self.benchmark, self.current, self.alphas, self.limits

    def risk(self, weights):
        active = weights - (0 if self.benchmark is None else self.benchmark)
        return float(np.sqrt(max(active @ self.covariance @ active, 0)))

    def measures(self, weights, library=np):
        """What each limit applies to, with its least and most."""
        names = list(self.covariance.index)
        active = weights - (0 if self.benchmark is None else self.benchmark.to_numpy())
        root = np.linalg.cholesky(self.covariance + 1e-14 * np.eye(len(names))).T
        norm = np.linalg.norm if library is np else cp.norm
        whole = {
            "each": weights,
            "each active": active,
            "budget": library.sum(weights),
            "turnover": library.sum(library.abs(weights - self.current.to_numpy())) / 2,
            "risk": norm(root @ active),
        }
        self.active_risk = whole["risk"]
        for name, pair in {"each": (0, None), "budget": (1, 1), **self.limits}.items():
            if name in whole:
                yield whole[name], *pair
            elif name in names:
                yield weights[names.index(name)], *pair
            else:
                yield self.exposures[name].to_numpy() @ active, *pair

    def worst_breach(self, weights):
        return max(
            max(
                np.max(low - x) if low is not None else 0,
                np.max(x - high) if high is not None else 0,
            )
            for x, low, high in self.measures(weights.to_numpy())
        )

    def by_cvxpy(self):
        """None if the limits cannot hold."""
        weights, rules = cp.Variable(len(self.covariance)), []
        for measured, low, high in self.measures(weights, cp):
            rules += [] if low is None else [measured >= low]
            rules += [] if high is None else [measured <= high]
        goal = self.active_risk if self.alphas is None else -self.alphas.to_numpy() @ weights
        problem = cp.Problem(cp.Minimize(goal), rules)
        try:
            problem.solve(cp.CLARABEL)
        except cp.SolverError:  # on the very edge of what can hold
            problem.solve(cp.SCS, eps=1e-8)
        solved = problem.status.startswith("optimal")
        return pd.Series(weights.value, self.covariance.index) if solved else None


def random_case(seed, covariance, exposures):
    rng, names = np.random.default_rng(seed), covariance.index
    count = len(names)

    def portfolio(share):
        sizes = rng.lognormal(0, 0.7, count) * (rng.random(count) < share)
        sizes[0] += 0.1
        return pd.Series(sizes / sizes.sum(), names)

    def sometimes(value, chance=0.5):
        return value if rng.random() < chance else None

    benchmark, current = sometimes(portfolio(0.8), 0.7), portfolio(0.6)
    alphas = sometimes(pd.Series(rng.normal(0, 0.03, count), names))
    case = Case(covariance, exposures, benchmark, current, alphas, {})
    band, share = rng.uniform(0.5, 4) / count, rng.uniform(0, 0.08)
    offered = {
        "each": (
            rng.choice([0, 0, -0.05, 0.2 / count]),
            sometimes(rng.uniform(0.9, 6) / count, 0.8),
        ),
        "each active": None if benchmark is None else (sometimes(-band), band),
        "turnover": (None, rng.uniform(0.02, 0.7)),
        "risk": (None, case.risk(current) * rng.uniform(0.5, 1.3)),
        "budget": [(0.9, 1.0), (0.95, 0.95), (1.0, 1.2)][rng.integers(3)],
        names[rng.integers(count)]: (sometimes(share), sometimes(share + 0.01)),
        names[rng.integers(count)]: (0.01, 0.01),
    }
    for factor in rng.permutation(exposures.columns)[:3]:
        centre = exposures[factor] @ (current - (0 if benchmark is None else benchmark))
        centre += rng.normal(0, 0.03)
        offered[factor] = (sometimes(centre - 0.02, 0.7), sometimes(centre + 0.02, 0.7))
    case.limits = {name: pair for name, pair in offered.items() if pair and rng.random() < 0.5}
    return case
