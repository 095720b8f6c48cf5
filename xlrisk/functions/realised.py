"""What volatility and beta turned out to be."""

import numpy as np

from xlrisk.errors import InputError
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Column, Data, as_column
from xlrisk.inputs.cells import pairing
from xlrisk.inputs.cells.histories import History, read_series, single
from xlrisk.inputs.cells.scalars import read_count
from xlrisk.inputs.checks import units
from xlrisk.inputs.checks.forecasts import read_outcomes
from xlrisk.inputs.checks.padding import without_missing_codes
from xlrisk.validation import realised
from xlrisk.validation.bias import LEAST_FOR_A_TEST
from xlrisk.validation.realised import BetaTest


@sheet_function(
    Group.BIAS,
    example="Outcomes, 12, 2, 12",
    reading="The volatility of the year from each month on.",
    dated=True,
)
def realised_volatility(
    returns: Data, horizon: Data = 21, lags: Data = None, periods_per_year: Data = 1
) -> Column:
    """For each row, the volatility of that return and those after it, with serial correlation.

    It lines up with the forecast in the same row. It is blank where the horizon runs past the end
    or holds a blank.

    Args:
        returns: A row or column of returns, oldest first or with dates.
        horizon: How many returns each figure uses.
        lags: Of serial correlation; 0 for none. Left out, a quarter of the horizon, at most 5.
        periods_per_year: 252, 52 or 12 makes the result annual.
    """
    history = single(read_outcomes(returns)).in_time_order()
    length = read_count(horizon, "horizon", 2, max(len(history), 2))
    count = (
        realised.default_lags(length) if lags is None else read_count(lags, "lags", 0, length - 1)
    )
    scale = np.sqrt(units.read_periods_per_year(periods_per_year, history))
    if len(history) < length:
        raise InputError("returns has one row, and a volatility needs two. Give more history.")
    values = realised.realised_volatility(history.values[:, 0], length, count)
    return as_column(values * scale, history.index, "volatility")


@sheet_function(
    Group.BIAS,
    example="Outcomes, PoundReturns, 12",
    reading="The euro's beta to the pound in the year from each month on.",
    shown="decimal",
    dated=True,
)
def realised_beta(returns: Data, market: Data, horizon: Data = 63) -> Column:
    """For each row, the beta of that return and those after it, to set beside the predicted beta.

    Args:
        returns: The portfolio's returns, with or without dates. Dates are matched.
        market: The market's returns.
        horizon: How many returns each figure uses.
    """
    length = read_count(horizon, "horizon", least=3)
    own, other = pairing.pair(*_with_market(returns, market), length)
    values = realised.realised_beta(own.values[:, 0], other.values[:, 0], length)
    return as_column(values, own.index, "beta")


@sheet_function(
    Group.BIAS,
    example="Outcomes, PoundReturns, 0.5",
    reading="Here the predicted beta is 0.5 in every month.",
    shown="decimal",
)
def beta_test(returns: Data, market: Data, betas: Data) -> BetaTest:
    """Predicted against realised beta: does hedging at the predicted beta leave any exposure?

    Args:
        returns, market: As in REALISED_BETA.
        betas: The predicted betas. A row's beta is the one predicted before that row's return.
    """
    own, other = _with_market(returns, market)
    table = pairing.complete_rows(own, (other, read_series(betas, "betas")), LEAST_FOR_A_TEST)
    if np.unique(table[:, 1], return_counts=True)[1].max() > len(table) - 2:
        raise InputError("market hardly moves, so there is no beta. Select the market's returns.")
    return realised.beta_test(*table.T)


def _with_market(returns: Data, market: Data) -> tuple[History, History]:
    own, other = (
        single(read_outcomes(returns)),
        without_missing_codes(read_series(market, "market")),
    )
    units.check_not_prices(other)
    units.check_same_unit(own, other)
    return own, other
