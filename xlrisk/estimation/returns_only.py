"""The statistical model for callers that have only an array of returns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of, warn
from xlrisk.estimation import backtest
from xlrisk.estimation.forecast import forecast
from xlrisk.estimation.prepare import Prepared, prepare
from xlrisk.factors import twins
from xlrisk.model.market import Market
from xlrisk.model.settings import preset_settings
from xlrisk.validation.forecasters import Forecast


def covariance(returns: Floats, rows_a_year: float, names: Sequence[str]) -> Floats:
    """For one row. An asset that never moves has no risk."""
    homes = twins.first_copies(returns)
    estimate = forecast(_prepared(returns, rows_a_year, homes), len(returns))
    if (old := estimate.covered & ~estimate.coverage.tradable).any():
        warn(
            f"returns has no recent or only occasional returns for {some_of(np.array(names)[old])}, "
            "so their risk rests on earlier ones."
        )
    lost = ~estimate.covered & (np.abs(returns) > 0).any(axis=0)
    if lost.any():
        raise InputError(
            f"returns has too few or no recent returns for {some_of(np.array(names)[lost])}, so the "
            'method "factor" cannot forecast them. Leave them out.'
        )
    matrix = np.zeros((returns.shape[1],) * 2)
    matrix[np.ix_(estimate.covered, estimate.covered)] = estimate.risk.block(
        np.arange(estimate.covered.sum())
    )
    return matrix


def forecasts(returns: Floats, rows: Sequence[int], rows_a_year: float) -> Iterator[Forecast]:
    prepared = _prepared(returns, rows_a_year, np.arange(returns.shape[1]))
    if rows[0] < prepared.market.least_rows:
        raise InputError(
            f'The estimator "factor" needs a warm_up of at least {prepared.market.least_rows} rows.'
        )
    return backtest.forecasts(prepared, rows)


def _prepared(returns: Floats, rows_a_year: float, homes: Ints) -> Prepared:
    rows, count = returns.shape
    market = Market(
        pd.RangeIndex(rows),
        pd.RangeIndex(count),
        returns,
        rows_a_year,
        homes == np.arange(count),
        homes,
        zeros_are_returns=True,
    )
    # Without a table to report it in, nothing may be truncated.
    settings = replace(
        preset_settings("default", rows_a_year), kind="statistical", specific_ceiling=1e6
    )
    return prepare(market, settings, lambda _: None)
