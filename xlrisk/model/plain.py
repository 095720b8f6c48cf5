"""The statistical model for callers that have only an array of returns."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of, warn
from xlrisk.model import backtest, twins
from xlrisk.model.estimator import Estimator
from xlrisk.model.market import Market
from xlrisk.model.settings import read_settings
from xlrisk.validation.forecasters import Forecast


def covariance(returns: Floats, rows_a_year: float, names: Sequence[str]) -> Floats:
    """For one row. An asset that never moves has no risk."""
    homes = twins.first_copies(returns)
    estimate = _estimator(returns, rows_a_year, homes).at(len(returns))
    if pairs := twins.close_pairs(returns[-round(max(rows_a_year, 36)) :], homes):
        listed = some_of(f"{names[one]} with {names[other]}" for one, other in pairs.items())
        warn(
            'These move almost as one, and the method "factor" overstates the risk between them: '
            f"{listed}."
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
    estimator = _estimator(returns, rows_a_year, np.arange(returns.shape[1]))
    if rows[0] < estimator.market.least_rows:
        raise InputError(
            f'The estimator "factor" needs a warm_up of at least {estimator.market.least_rows} rows.'
        )
    return backtest.forecasts(estimator, rows)


def _estimator(returns: Floats, rows_a_year: float, homes: Ints) -> Estimator:
    rows, count = returns.shape
    market = Market(
        pd.RangeIndex(rows),
        pd.RangeIndex(count),
        returns,
        rows_a_year,
        homes == np.arange(count),
        homes,
    )
    # Without a table to report it in, nothing may be truncated.
    settings = read_settings({"kind": "statistical", "specific_ceiling": 1e6}, rows_a_year)
    return Estimator(market, settings, lambda _: None)
