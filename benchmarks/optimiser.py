"""OPTIMAL_PORTFOLIO beside CVXPY with Clarabel, both in factor form: python benchmarks/optimiser.py"""

import time
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import finish, report, side_by_side

import xlrisk
from xlrisk.data.simulated import simulate
from xlrisk.errors import collect_warnings

FACTORS, TURNOVER, BAND = 50, 0.1, 0.01


def model_of(assets: int) -> xlrisk.RiskModel:
    market = simulate(assets, pd.bdate_range("2023-01-02", periods=400), seed=0)
    data = {"prices": market.prices, "market_caps": market.market_caps, "assets": market.assets}
    with collect_warnings():
        known = len(xlrisk.build_model(**data, kind="fundamental").factor_groups)
        return xlrisk.build_model(**data, kind="hybrid", factors=FACTORS - known)


def compare(model: xlrisk.RiskModel, with_alphas: bool) -> None:
    rng, count = np.random.default_rng(0), len(model.assets)
    benchmark = pd.Series(rng.lognormal(0, 1, count), model.assets)
    current = benchmark * rng.lognormal(0, 0.5, count) * (rng.random(count) < 0.7)
    benchmark, current = benchmark / benchmark.sum(), current / current.sum()
    alphas = pd.Series(rng.normal(0, 0.02, count), model.assets) if with_alphas else None
    is_sector = (model.factor_groups == "Industry").to_numpy()
    most_risk = xlrisk.portfolio_risk(current, model, benchmark)
    limits = {"each": (0, 0.05), "turnover": (None, TURNOVER)}
    limits |= dict.fromkeys(model.factor_groups.index[is_sector], (-BAND, BAND))
    limits |= {"risk": (None, most_risk)} if with_alphas else {}
    exposures, specific = model.exposures.to_numpy(), model.specific_risk.to_numpy()
    values, vectors = np.linalg.eigh(model.factor_covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0))).T

    def theirs() -> np.ndarray:
        weights, exposed = cp.Variable(count), cp.Variable(len(root))
        active = weights - benchmark.to_numpy()
        # In percent, without which Clarabel stops short of 1e-5.
        parts = 100 * cp.hstack([root @ exposed, cp.multiply(specific, active)])
        rules = [
            exposed == exposures.T @ active,
            cp.sum(weights) == 1,
            weights >= 0,
            weights <= 0.05,
            cp.norm1(weights - current.to_numpy()) <= 2 * TURNOVER,
            exposed[is_sector] >= -BAND,
            exposed[is_sector] <= BAND,
        ]
        if alphas is None:
            cp.Problem(cp.Minimize(cp.sum_squares(parts)), rules).solve(cp.CLARABEL)
        else:
            rules.append(cp.norm(parts) <= 100 * most_risk)
            cp.Problem(cp.Maximize(100 * alphas.to_numpy() @ weights), rules).solve(cp.CLARABEL)
        return weights.value

    def goal(weights: np.ndarray) -> float:
        named = pd.Series(weights, model.assets)
        return xlrisk.portfolio_risk(named, model, benchmark) if alphas is None else alphas @ named

    ours = partial(xlrisk.optimal_portfolio, model, benchmark, current, alphas, limits)
    found = np.asarray(ours()), theirs()
    gap, apart = goal(found[0]) / goal(found[1]) - 1, np.abs(found[0] - found[1]).max()
    assert abs(gap) < 1e-5 and apart < 1e-5, (gap, apart)
    own, peer = side_by_side(ours, theirs, 11, time.process_time)
    what = "Most alpha" if with_alphas else "Least tracking error"
    report(
        f"{what}, {count:,} assets and {len(root)} factors, times as fast as CVXPY",
        f"{own * 1e3:.0f} ms against {peer * 1e3:.0f} ms; "
        f"optimum {gap:.0e} and weights {apart:.0e} apart",
        peer / own,
        at_least=4,
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        for model in map(model_of, (500, 3000)):
            compare(model, with_alphas=False)
            compare(model, with_alphas=True)
    finish()
