"""The steps of a factor model that are useful by themselves."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from xlrisk.covariance.two_speed import Speeds
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.factors import cointegration, least_squares, timing
from xlrisk.factors.averages import filled
from xlrisk.factors.exposures import standardised, winsorised
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Column, Data, Table, as_column, as_history
from xlrisk.functions.sources_of_risk import as_model, with_history
from xlrisk.inputs.cells import pairing, scalars
from xlrisk.inputs.cells.histories import single
from xlrisk.inputs.cells.matrices import read_by_asset
from xlrisk.inputs.cells.vectors import Vector, read_vector
from xlrisk.inputs.checks.series import read_prices, read_returns
from xlrisk.inputs.checks.units import read_half_life
from xlrisk.validation import search
from xlrisk.validation.walk_forward import period_starts

_MOST_CANDIDATES = 500


@sheet_function(
    Group.FACTOR_MODELS,
    example="OneMonth, Sensitivity",
    reading="The factor returns that best explain the month.",
    shown="decimal",
)
def factor_regression(
    returns: Data, exposures: Data, weights: Data = None, robust: Data = False
) -> pd.DataFrame:
    """One period's factor returns and t statistics, by weighted least squares or Huber's method.

    Args:
        returns: One return an asset, with or without names.
        exposures: Assets down the side and factors on top, with their names.
        weights: Each asset's weight in the regression, such as the square root of its cap.
        robust: TRUE for Huber's weights, which limit the pull of outliers.
    """
    table = read_by_asset(exposures, "exposures")
    outcome = _for_each(read_vector(returns, "returns"), table.index, "exposures")
    weight = np.ones(len(table))
    if weights is not None:
        weight = _for_each(read_vector(weights, "weights"), table.index, "exposures")
    if weight.min() < 0:
        raise InputError(f"weights has {weight.min():g}. A regression's weights are 0 or more.")
    used = table.to_numpy()[weight > 0]
    if (
        len(used) <= used.shape[1]
        or np.linalg.matrix_rank(used / (np.abs(used).max(axis=0) + 1e-300), 1e-7) < used.shape[1]
    ):
        raise InputError(
            f"exposures has {counted(used.shape[1], 'factor')} that {counted(len(used), 'asset')} "
            "cannot "
            "tell apart. Leave out a collinear factor, or add assets."
        )
    kept = weight > 0
    returns, t = least_squares.fit(
        outcome[kept], used, weight[kept], scalars.read_switch(robust, "robust")
    )
    return pd.DataFrame({"Return": returns, "t": t}, table.columns.rename("Factor"))


@sheet_function(
    Group.FACTOR_MODELS,
    example="Predicted",
    reading="Each fund's risk, in deviations from the mean.",
    shown="decimal",
)
def style_exposure(
    descriptor: Data, market_caps: Data = None, winsorise: Data = "mad", limit: Data = 4
) -> Column:
    """A descriptor as a style: winsorised, with a cap-weighted mean of 0 and a deviation of 1.

    Args:
        descriptor: One value an asset, with or without names.
        market_caps: One an asset; equal if left out.
        winsorise: "mad", "deviations" or "none". A MAD is scaled to a normal deviation.
        limit: How many of those from the centre a value may lie.
    """
    given = read_vector(descriptor, "descriptor")
    caps = np.ones(len(given.values))
    if market_caps is not None:
        labels = pd.RangeIndex(len(caps)) if given.labels is None else given.labels
        caps = _for_each(read_vector(market_caps, "market_caps"), labels, "descriptor")
    if caps.min() <= 0 or len(caps) < 3 or np.ptp(given.values) == 0:
        raise InputError(
            "A style needs three or more assets with caps above 0 and values that differ."
        )
    method = scalars.read_choice(winsorise, "winsorise", ("mad", "deviations", "none"))
    values = winsorised(given.values[None], caps > 0, method, scalars.read_positive(limit, "limit"))
    return as_column(standardised(values, caps)[0], given.labels, "Exposure")


@sheet_function(
    Group.FACTOR_MODELS,
    example="PoundWeekly, None, 104, 0",
    reading="Seven variance half-lives in weeks, the best first.",
    shown="decimal",
)
def half_life_search(
    returns: Data,
    variance_half_lives: Data = None,
    correlation_half_lives: Data = None,
    lags: Data = None,
) -> pd.DataFrame:
    """Covariance settings ranked by their forecasts a month ahead, best Q statistic first.

    Left out, the candidates are the Japan paper's, for daily returns. Differences in Q below about
    0.02 are mostly luck, and then the smaller forecast change is the better choice.

    Args:
        returns: Dated returns, or a model's handle for its factors' returns.
        variance_half_lives: The candidates, in rows.
        correlation_half_lives: The candidates, in rows.
        lags: The candidates, in rows.
    """
    if model := as_model(returns):
        with_history(model, "this search")
        returns = model.factor_returns.loc[:, ~model.factor_groups.isin(["Statistical", "Macro"])]
        returns = returns.loc[:, (returns.abs() > 0).any()]
        if model.kind == "statistical":
            raise InputError(
                "Statistical factors are found with hindsight. Give the assets' returns."
            )
    history = read_returns(returns)
    if history.periods_per_year is None:
        raise InputError("returns needs daily, weekly or monthly dates, to tell the months.")
    year = history.periods_per_year

    def candidates(value: Data, argument: str, days: tuple[int, ...], least: int) -> list[float]:
        own = [max(round(day * min(year / 252, 1)), least) for day in days]
        return sorted(set(own if value is None else read_vector(value, argument).values.tolist()))

    grid = [
        Speeds(
            read_half_life(quick, "variance_half_lives"),
            read_half_life(slow, "correlation_half_lives"),
            scalars.read_count(lag, "lags", 0, 250),
        )
        for quick, slow, lag in product(
            candidates(
                variance_half_lives, "variance_half_lives", (30, 60, 90, 120, 150, 180, 250), 2
            ),
            candidates(correlation_half_lives, "correlation_half_lives", (480, 750, 1000), 2),
            candidates(lags, "lags", (0, 5, 10, 20), 0),
        )
    ]
    if len(grid) > _MOST_CANDIDATES:
        raise InputError(
            f"That is {len(grid):,} settings, over the limit of {_MOST_CANDIDATES}. Give fewer."
        )
    starts = period_starts(len(history), max(round(year), 24), max(round(year / 12), 1))
    figures = search.scores(history.values, grid, starts)
    if np.isnan(figures).any():
        raise InputError(
            f"returns has {counted(len(starts), 'month')} after its warm-up, and a search needs 12."
        )
    columns = ["Q", "Bias", "Rolling deviation", "Forecast change"]
    table = pd.DataFrame(figures, pd.Index(map(str, grid), name="Settings"), columns)
    return table.sort_values("Q", kind="stable")


@sheet_function(
    Group.GLOBAL_MODELS,
    example="TwoMarkets",
    reading="East closes first, so each day it gains part of West's move.",
    dated=True,
)
def synchronize_returns(returns: Data) -> Column | Table:
    """Daily returns of markets that close at different hours, as if all had closed with the last.

    Each return gains what a vector autoregression expects tomorrow, and loses what it expected for
    today. The whole history sets that expectation, so do not use the result in a backtest.

    Args:
        returns: Daily market returns, one column a market. A holiday may be blank or 0.
    """
    history = read_returns(returns)
    rows, markets = history.values.shape
    if markets < 2 or rows < 10 * markets + 20:
        raise InputError(
            f"returns has {counted(markets, 'market')} and {counted(rows, 'row')}. Give two or more "
            f"markets, and at least {10 * max(markets, 2) + 20} rows."
        )
    if (history.periods_per_year or 252) < 252:
        warn("returns is not daily, and closing hours hardly matter over weeks or months.")
    present = ~np.isnan(history.values)
    alive = np.maximum.accumulate(present) & np.maximum.accumulate(present[::-1])[::-1]
    known = filled(history.values)
    matrix = timing.autoregression(known - known.mean(axis=0))
    return as_history(
        replace(history, values=np.where(alive, known + timing.adjustments(known, matrix), np.nan))
    )


@sheet_function(
    Group.GLOBAL_MODELS,
    example="EuroPrice, FrancPrice",
    reading="The euro and the franc are not tied together.",
    shown="decimal",
)
def cointegration_test(
    prices: Data, other_prices: Data, lags: Data = None
) -> cointegration.Cointegration:
    """The Engle-Granger test of whether two log prices stay together, as a receipt and its home do.

    Args:
        prices: One series of prices.
        other_prices: The other, in the same currency. Dates are matched.
        lags: Of the Dickey-Fuller regression; by Akaike's criterion if left out.
    """
    first, second = pairing.pair(
        single(read_prices(prices)), single(read_prices(other_prices, "other_prices")), 30
    )
    levels = np.log(np.hstack([first.values, second.values]))
    levels = levels[~np.isnan(levels).any(axis=1)]
    if not np.ptp(levels, axis=0).all():
        raise InputError("One of the prices never moves, so there is nothing to test.")
    count = None if lags is None else scalars.read_count(lags, "lags", 0, len(levels) // 4)
    return cointegration.engle_granger(levels[:, 0], levels[:, 1], count)


def _for_each(vector: Vector, labels: pd.Index, among: str) -> np.ndarray:
    named = None if isinstance(labels, pd.RangeIndex) else labels
    values = vector.on(named, len(labels), among, np.nan)
    if np.isnan(values).any():
        raise InputError(
            f"{vector.argument} has no value for {some_of(labels[np.isnan(values)])}. Give one."
        )
    return values
