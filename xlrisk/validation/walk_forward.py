"""The history of forecasts that a model would have made, beside what then happened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError
from xlrisk.validation.forecasters import Forecast, Forecaster

FAMILIES = ("random", "active", "optimised", "minimum-risk")
# Given a row and its forecast: weights on all assets, one portfolio a column.
Portfolios = Callable[[int, Forecast], Floats]
# Given a row, one portfolio's weights, and the rows in a period.
ValueAtRisk = Callable[[int, Floats, int], float]


@dataclass(frozen=True)
class Run:
    """Period x portfolio. NaN marks a period in which a held asset had no forecast."""

    starts: Sequence[int]
    returns: Floats
    forecasts: Floats  # volatility over the period
    var: Floats  # of the first portfolio; blank unless it was asked for
    betas: Floats  # to the last portfolio; blank unless they were asked for


def returns_across_gaps(prices: Floats) -> Floats:
    """NaN on a day without a price; the next price's return then covers the gap."""
    rows = np.where(np.isnan(prices), 0, np.arange(len(prices))[:, None])
    last_known = np.take_along_axis(prices, np.maximum.accumulate(rows, axis=0), axis=0)
    return prices[1:] / last_known[:-1] - 1


def growth(returns: Floats) -> Floats:
    """The value of 1 held, at the end of each row. An asset without a price keeps its last."""
    return np.cumprod(1 + np.nan_to_num(returns), axis=0)


def period_starts(rows: int, warm_up: int, horizon: int) -> range:
    """Periods do not overlap, and are counted from the start, so later data cannot move them."""
    starts = range(warm_up, rows - horizon + 1, horizon)
    if len(starts) < 2:
        raise InputError(
            f"prices gives {rows:,} returns, but a warm-up of {warm_up:,} and two periods of "
            f"{horizon:,} need {warm_up + 2 * horizon:,}. Give more history or a shorter warm_up."
        )
    return starts


def walk(
    returns: Floats,
    forecaster: Forecaster,
    portfolios: Portfolios,
    starts: range,
    value_at_risk: ValueAtRisk | None = None,
    with_betas: bool = False,
) -> Run:
    outcomes, risks, losses, betas = [], [], [], []
    for row, forecast in zip(starts, forecaster(returns, starts), strict=True):
        weights = portfolios(row, forecast)
        risk = volatilities(weights, forecast) * np.sqrt(starts.step)
        outcome = (growth(returns[row : row + starts.step])[-1] - 1) @ weights
        outcomes.append(np.where(np.isnan(risk), np.nan, outcome))
        risks.append(risk)
        losses.append(np.full(len(risk), np.nan))
        if value_at_risk is not None and not np.isnan(risk[0]):
            losses[-1][0] = value_at_risk(row, weights[:, 0], starts.step)
        betas.append(_betas(weights, forecast, risk) if with_betas else np.full(len(risk), np.nan))
    return Run(starts, np.array(outcomes), np.array(risks), np.array(losses), np.array(betas))


def _betas(weights: Floats, forecast: Forecast, risks: Floats) -> Floats:
    """w'Qm / m'Qm, with m the last portfolio. NaN where either has no forecast."""
    held = weights[forecast.covered]
    covariances = forecast.covariance.times(held[:, -1]) @ held
    return covariances / np.where(np.isnan(risks + risks[-1]), np.nan, covariances[-1])


def market_portfolio(_: int, forecast: Forecast) -> Floats:
    """The model's market, or without one every covered asset alike."""
    weights, own = np.zeros((len(forecast.covered), 1)), forecast.market_weights
    weights[forecast.covered, 0] = 1 / max(forecast.covered.sum(), 1) if own is None else own
    return weights


def volatilities(weights: Floats, forecast: Forecast) -> Floats:
    """For one row. NaN for a portfolio without risk, or with an asset that is not covered."""
    held = weights[forecast.covered]
    variances = (held * forecast.covariance.times(held)).sum(axis=0)
    unknown = (weights[~forecast.covered] != 0).any(axis=0) | ~(variances > 0)
    return np.sqrt(np.where(unknown, np.nan, variances))


def draws(seed: int, purpose: int, count: int, assets: int) -> Floats:
    """Asset x portfolio, uniform. A portfolio's draws do not depend on how many there are."""
    return np.random.default_rng([seed, purpose]).random((count, assets)).T


def lowest(scores: Floats, eligible: Mask, sizes: np.ndarray | int) -> Mask:
    """In each column, the eligible assets with the lowest scores."""
    scores = np.where(eligible[:, None], scores, np.inf)
    places = np.minimum(np.broadcast_to(sizes, scores.shape[1]), eligible.sum()) - 1
    cut = np.take_along_axis(np.sort(scores, axis=0), np.maximum(places, 0)[None, :], axis=0)
    return (scores <= cut) & eligible[:, None]


def family(name: str, count: int, assets: int, seed: int) -> Portfolios:
    """Test portfolios: long-only, long-short against the average, and two kinds of optimised."""
    from scipy.special import ndtri

    scores = draws(seed, 0, 1 if name == "minimum-risk" else count, assets)
    alphas = np.ones_like(scores) if name == "minimum-risk" else ndtri(scores)

    def weights(_: int, forecast: Forecast) -> Floats:
        covered, result = forecast.covered, np.zeros(scores.shape)
        traded = covered if forecast.frozen is None else covered & ~forecast.frozen
        if traded.sum() < 2:
            return result
        if name in ("random", "active"):
            held = lowest(scores, traded, int(np.clip(traded.sum() // 3, 1, 30)))
            return held / held.sum(axis=0) - (name == "active") * traded[:, None] / traded.sum()
        result[covered] = forecast.covariance.solve(alphas[covered])
        if (frozen := ~traded[covered]).any():  # the optimum at which they have no weight
            pulls = forecast.covariance.solve(
                1.0 * (np.c_[: len(frozen)] == np.flatnonzero(frozen))
            )
            result[covered] -= pulls @ np.linalg.solve(pulls[frozen], result[covered][frozen])
            result[~traded] = 0.0
        scale = result.sum(axis=0) if name == "minimum-risk" else np.abs(result).sum(axis=0)
        return result / scale

    return weights


def side_by_side(groups: Sequence[Portfolios]) -> Portfolios:
    return lambda row, forecast: np.hstack([group(row, forecast) for group in groups])
