"""Forecasts made afresh from prices, with no look-ahead, and the tests that need them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xlrisk.errors import InputError, counted, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.estimator_names import read_estimator
from xlrisk.functions.labelled import Data
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.checks.holdings import read_weights_over_time
from xlrisk.inputs.checks.series import read_prices
from xlrisk.validation import bias
from xlrisk.validation import walk_forward as engine
from xlrisk.validation.bias import LEAST_FOR_A_TEST
from xlrisk.validation.forecasters import Forecast, Forecaster

DEFAULT_ESTIMATOR = "japan-short"


@dataclass(frozen=True)
class Market:
    prices: History
    returns: History

    @classmethod
    def read(cls, prices: Data) -> "Market":
        levels = read_prices(prices, trim_dead=False)
        returns = engine.returns_across_gaps(levels.values)
        return cls(levels, replace(levels.rows(slice(1, None)), values=returns))

    @property
    def per_year(self) -> float:
        return self.prices.periods_per_year or 252

    @property
    def month(self) -> int:
        return max(round(self.per_year / 12), 1)

    def starts(self, horizon: Data, warm_up: Data) -> range:
        rows = (
            max(round(self.per_year), 24)
            if warm_up is None
            else scalars.read_count(warm_up, "warm_up", 5)
        )
        return engine.period_starts(len(self.returns), rows, scalars.read_count(horizon, "horizon"))


@sheet_function(
    Group.BACKTESTS,
    example='WeeklyPrices, "minimum-risk", "ewma 26", 26',
    reading="Half-year returns, each beside its forecast.",
    dated=True,
)
def walk_forward(
    prices: Data,
    weights: Data,
    estimator: Data = DEFAULT_ESTIMATOR,
    horizon: Data = 1,
    benchmark: Data = None,
    warm_up: Data = None,
    seed: Data = 0,
    beta_to: Data = None,
    parts: Data = False,
) -> pd.DataFrame:
    """A portfolio's returns, each beside the volatility that would have been forecast for it.

    Each period is bought at its start and held, and is dated by its end. Periods do not overlap.
    An asset without a price keeps its last one.

    Args:
        prices: One row a date and one column an asset.
        weights: One set of weights; or dated rows of them, each held from the day after its date;
            or "random", "active", "optimised" or "minimum-risk".
        estimator: "factor"; "japan-short", "japan-long" or "japan-no-lags"; two half-lives and lags, as
            "90/480/10"; a half-life, as "ewma 60"; or a window, as "sample 252" or "shrunk 504".
        horizon: Rows in each period. The forecast is for the period, not for a year.
        benchmark: The benchmark's weights, for active returns and tracking error.
        warm_up: Returns before the first forecast; a year's, and at least 24, if left out.
        seed: For the random portfolios.
        beta_to: A market's weights, or "market" for the model's own. Adds "Market return" and
            "Predicted beta", for BETA_TEST.
        parts: TRUE adds the return and the forecast of the factor part and of the specific part,
            for BIAS_TEST. It needs a factor model.
    """
    market = Market.read(prices)
    forecaster = read_estimator(estimator, market.returns)
    return walk(market, forecaster, (weights, benchmark), horizon, warm_up, seed, beta_to, parts)


def walk(
    market: Market,
    forecaster: Forecaster,
    holdings: tuple[Data, Data],
    horizon: Data,
    warm_up: Data,
    seed: Data,
    beta_to: Data,
    parts: Data,
    value_at_risk: engine.ValueAtRisk | None = None,
) -> pd.DataFrame:
    weights, benchmark = holdings
    own = read_portfolio(weights, "weights", market, seed)
    other = None if benchmark is None else read_portfolio(benchmark, "benchmark", market, seed)

    in_parts, index = scalars.read_switch(parts, "parts"), _read_index(beta_to, market, seed)

    def held(row: int, forecast: Forecast) -> np.ndarray:
        """The portfolio, then perhaps its two parts, and perhaps the market."""
        whole = own(row, forecast)
        if other is not None:
            against = other(row, forecast)
            whole = (whole - against) * (whole.any() and against.any())
        columns = [whole]
        if in_parts:
            of_factors = forecast.factor_part(whole) * (not whole[~forecast.covered].any())
            rest = whole - of_factors
            # What only rounding leaves has no bias to test.
            columns += [p * (abs(p).sum() > 1e-8 * abs(whole).sum()) for p in (of_factors, rest)]
        return np.hstack(columns if index is None else [*columns, index(row, forecast)])

    starts = market.starts(horizon, warm_up)
    run = engine.walk(
        market.returns.values, forecaster, held, starts, value_at_risk, index is not None
    )
    missing = int(np.isnan(run.forecasts[:, 0]).sum())
    why = "nothing was held yet, or a held asset had too little history or had stopped trading"
    if missing == len(starts):
        raise InputError(f"No period has a forecast: {why}. Check weights against prices.")
    if missing:
        warn(f"{counted(missing, 'period')} of {len(starts):,} are blank: {why}.")
    ends = market.returns.rows(np.array(starts) + starts.step - 1).index
    table = pd.DataFrame({"Return": run.returns[:, 0], "Forecast": run.forecasts[:, 0]}, ends)
    if value_at_risk is not None:
        table["VaR"] = run.var[:, 0]
    for at, part in enumerate(("Factor", "Specific") if in_parts else (), 1):
        table[f"{part} return"] = run.returns[:, at]
        table[f"{part} forecast"] = run.forecasts[:, at]
    if index is not None:
        if np.isnan(run.betas[:, 0]).all():
            raise InputError(f"No period has a beta: in beta_to, {why}. Check it against prices.")
        table["Market return"], table["Predicted beta"] = run.returns[:, -1], run.betas[:, 0]
    return table


def _read_index(beta_to: Data, market: Market, seed: Data) -> engine.Portfolios | None:
    if beta_to is None:
        return None
    if scalars.is_one_word(beta_to, "beta_to"):
        scalars.read_choice(beta_to, "beta_to", ("market",))
        return engine.market_portfolio
    return read_portfolio(beta_to, "beta_to", market, seed)


@sheet_function(
    Group.BACKTESTS,
    example='WeeklyPrices, "sample 13", 4, 20',
    reading="A short window underestimates the risk of optimised portfolios.",
    shown="counts",
)
def walk_forward_bias(
    prices: Data,
    estimator: Data = DEFAULT_ESTIMATOR,
    horizon: Data = None,
    portfolios: Data = 50,
    warm_up: Data = None,
    seed: Data = 0,
) -> bias.BiasTable:
    """An estimator's bias statistics on random, active, optimised and minimum-risk portfolios.

    Random portfolios hold up to 30 assets equally, and active ones set those against all assets.
    Optimised ones have the best ratio of a random expected return to the forecast risk.

    Args:
        prices, estimator: As in WALK_FORWARD.
        horizon: Rows in each period; a month's if left out.
        portfolios: How many of each kind.
        warm_up, seed: As in WALK_FORWARD.
    """
    market = Market.read(prices)
    count = scalars.read_count(portfolios, "portfolios", most=10_000)
    seed, assets = scalars.read_count(seed, "seed", least=0), market.returns.values.shape[1]
    families = [engine.family(name, count, assets, seed) for name in engine.FAMILIES]
    run = engine.walk(
        market.returns.values,
        read_estimator(estimator, market.returns),
        engine.side_by_side(families),
        market.starts(market.month if horizon is None else horizon, warm_up),
    )
    ratios = run.returns / run.forecasts
    periods = int((~np.isnan(ratios)).sum(axis=0).min())
    if periods < LEAST_FOR_A_TEST:
        raise InputError(
            f"prices gives {counted(periods, 'period')} with a forecast, and a test needs 10. "
            "Give two or more assets, more history, or a shorter horizon."
        )
    tests = [bias.bias_test(column[~np.isnan(column)]) for column in ratios.T]
    return bias.BiasTable(
        {
            name.capitalize(): tests[at * count : (at + 1) * count]
            for at, name in enumerate(engine.FAMILIES)
        }
    )


def read_portfolio(value: Data, argument: str, market: Market, seed: Data) -> engine.Portfolios:
    if scalars.is_one_word(value, argument):
        name = scalars.read_choice(value, argument, engine.FAMILIES)
        own_seed = scalars.read_count(seed, "seed", least=0) + (argument == "benchmark")
        return engine.family(name, 1, market.returns.values.shape[1], own_seed)
    weights = read_weights_over_time(value, argument, market.prices)
    return lambda row, _: weights(row)[:, None]
