"""A model's forecasts through its own history, from the one regression pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted
from xlrisk.factors.averages import divided, filled
from xlrisk.model.estimator import Estimate, Estimator
from xlrisk.model.fundamental import Progress
from xlrisk.model.layers import DRIFT
from xlrisk.model.market import Currencies, Market
from xlrisk.portfolio.trust import traits
from xlrisk.validation import walk_forward as engine
from xlrisk.validation.bias import BiasTable, bias_test
from xlrisk.validation.forecasters import Forecast

LEAST_PERIODS, _MOST_PERIODS, _FAMILY_SIZE, _MOST_ASSETS, _LEAST_SPAN = 10, 60, 20, 500, 12


@dataclass(frozen=True)
class Backtest:
    bias: BiasTable
    record: Floats  # period x family x portfolio: realised over forecast volatility
    traits: Floats  # family x trait


def currency_moves(money: Currencies) -> Floats:
    return filled(money.returns - money.returns[:, [money.names.index(money.base)]])


def base_returns(market: Market, local: Floats) -> Floats:
    money = market.currencies
    if money is None:
        return local
    # The currency moves on a day when the asset does not trade.
    return (1 + filled(local)) * np.exp(currency_moves(money)[:, money.of_asset]) - 1


def estimates(estimator: Estimator, rows: Sequence[int], progress: Progress) -> Iterator[Estimate]:
    """Daily forecasts are renewed once a week."""
    step, made = max(estimator.market.month // 4, 1), None
    for number, row in enumerate(rows):
        if made is None or row - made >= step:
            progress(f"Walking forward: {number / len(rows):.0%}")
            estimate, made = estimator.at(row), row
        yield estimate


def forecasts(estimator: Estimator, rows: Sequence[int]) -> Iterator[Forecast]:
    horizon = rows[1] - rows[0] if len(rows) > 1 else 1
    for estimate in estimates(estimator, rows, lambda _: None):
        yield Forecast(estimate.covered, estimate.risk.over(horizon))


def warm_up(estimator: Estimator) -> int:
    return estimator.first + max(estimator.market.year, estimator.market.least_rows)


def run(estimator: Estimator, progress: Progress) -> Backtest:
    market = estimator.market
    returns, synchronous = (base_returns(market, r) for r in (market.returns, estimator.returns))
    month, count = market.month, len(market.assets)
    starts = range(warm_up(estimator), len(returns) - month + 1, month)[-_MOST_PERIODS:]
    if len(starts) < LEAST_PERIODS or count < 2:
        raise InputError(
            f"After the warm-up, the history has {counted(len(starts), 'month')} of "
            f"{counted(count, 'asset')}, and bias tests need {LEAST_PERIODS} months of two or more."
        )
    families = [engine.family(name, _FAMILY_SIZE, count, 0) for name in engine.FAMILIES]
    ratios: dict[str, dict[object, list[float]]] = {}
    record, seen = [], []
    for number, row in enumerate(starts):
        progress(f"Bias tests: {number / len(starts):.0%}")
        estimate = estimator.at(row)
        forecast = Forecast(estimate.covered, estimate.risk.over(month))
        outcome = engine.growth(returns[row : row + month])[-1] - 1
        ahead, span = (
            filled(synchronous[row : row + max(month, _LEAST_SPAN)]),
            max(month, _LEAST_SPAN),
        )
        held = [family(row, forecast) for family in families]
        risks = [engine.volatilities(weights, forecast) for weights in held]
        found = {
            name.capitalize(): dict(enumerate(outcome @ weights / risk / np.sqrt(month)))
            for name, weights, risk in zip(engine.FAMILIES, held, risks, strict=True)
        }
        for group, values in (found | _parts(estimator, estimate, row)).items():
            for key, value in values.items():
                if np.isfinite(value):
                    ratios.setdefault(group, {}).setdefault(key, []).append(value)
        if len(ahead) == span:
            # Row by row, a receipt's gap to its home listing weighs more than over a month.
            daily = Forecast(estimate.covered, estimate.risk)
            realised = [
                np.sqrt(((ahead @ w) ** 2).mean(axis=0)) / engine.volatilities(w, daily)
                for w in held
            ]
            record.append([np.resize(ratio, _FAMILY_SIZE) for ratio in realised])
        seen.append(
            [traits(w[estimate.covered], estimate.risk.over(month)).mean(axis=0) for w in held]
        )
    tests = {
        group: [
            bias_test(np.array(z)) for z in series.values() if len(z) >= LEAST_PERIODS and np.ptp(z)
        ]
        for group, series in ratios.items()
    }
    table = BiasTable({group: found for group, found in tests.items() if found})
    return Backtest(
        table, np.reshape(record, (-1, len(families), _FAMILY_SIZE)), np.mean(seen, axis=0)
    )


def _parts(estimator: Estimator, estimate: Estimate, row: int) -> dict[str, dict[object, float]]:
    """Return over forecast for each factor's mimicking portfolio, and for each asset's remainder."""
    market, risk, month = estimator.market, estimate.risk, estimator.market.month
    homes = (market.homes == np.arange(len(market.homes)))[estimate.covered]
    local = (np.array(estimate.kinds) != "Currency") & (np.array(estimate.names) != DRIFT)
    loadings, own = risk.exposures[homes][:, local], np.maximum(risk.own[homes], 1e-16)
    outcome = filled(estimator.returns[row : row + month])[:, estimate.covered][:, homes].sum(
        axis=0
    )
    inverse = np.linalg.pinv((loadings.T / own) @ loadings, 1e-12, hermitian=True)
    portfolios = inverse @ (loadings.T / own)
    exposed = portfolios @ loadings
    variances = ((exposed @ risk.factors[np.ix_(local, local)]) * exposed).sum(
        axis=1
    ) + inverse.diagonal()
    moves = portfolios @ outcome
    left = own - ((loadings @ inverse) * loadings).sum(axis=1)
    left = np.where(
        left > 0.05 * own, left, 0.0
    )  # an asset that is a factor by itself leaves nothing
    specific = divided(outcome - loadings @ moves, np.sqrt(left * month), np.nan)
    factors = divided(moves, np.sqrt(np.abs(variances) * month), np.nan)
    assets = np.flatnonzero(estimate.covered)[homes]
    sampled = assets % max(len(market.assets) // _MOST_ASSETS, 1) == 0
    return {
        "Factors": dict(zip(np.array(estimate.names)[local].tolist(), factors, strict=True)),
        "Specific": dict(zip(assets[sampled].tolist(), specific[sampled], strict=True)),
    }
