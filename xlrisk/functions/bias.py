"""The bias statistic."""

from xlrisk.functions.labelled import Column, Data, as_column
from xlrisk.inputs.forecasts import read_forecasts
from xlrisk.inputs.scalars import read_count
from xlrisk.validation import bias


def bias_stat(
    returns: Data, forecasts: Data, window: Data = None, periods_per_year: Data = 1
) -> float | Column:
    """The standard deviation of return / forecast: 1 is right, and above 1 risk is underestimated.

    It is the sample deviation (n - 1). A rolling series has one row for each row of the returns,
    oldest first, and is blank until the window is full.

    Args:
        returns: A row or column of returns, with or without dates. Dates are matched.
        forecasts: Volatility forecasts. A row's forecast is the one made before that row's return.
        window: Gives the rolling statistic over this many returns.
        periods_per_year: For annual forecasts: 252 with daily returns, 52 weekly, 12 monthly.
    """
    length = None if window is None else read_count(window, "window", least=2)
    paired = read_forecasts(returns, forecasts, periods_per_year, least=length or 2)
    if length is None:
        return bias.bias_statistic(paired.ratios)
    return as_column(bias.rolling_deviation(paired.ratios, length), paired.index, "bias")
