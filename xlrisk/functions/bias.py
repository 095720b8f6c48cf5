"""Whether volatility forecasts are right on average, and how much they move."""

import numpy as np
import pandas as pd

from xlrisk.errors import InputError, counted
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Column, Data, as_column
from xlrisk.functions.track_record import by_period
from xlrisk.inputs.cells.histories import History, single
from xlrisk.inputs.cells.scalars import read_count, read_positive
from xlrisk.inputs.checks.forecasts import read_forecasts, read_portfolios, read_volatilities
from xlrisk.results import span_text
from xlrisk.validation import bias
from xlrisk.validation.bias import LEAST_FOR_A_TEST, BiasTable, BiasTest


@sheet_function(
    Group.BIAS,
    example="Outcomes, Forecasts, None, 12",
    reading="Annual forecasts against monthly returns. 1 is right.",
    shown="decimal",
)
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
    return as_column(bias.rolling_deviation(paired.ratios[:, 0], length), paired.index, "bias")


@sheet_function(
    Group.BIAS,
    example="Outcomes, Forecasts, 12",
    reading="With 36 returns, the band is wide.",
    shown="decimal",
)
def bias_test(
    returns: Data, forecasts: Data, periods_per_year: Data = 1, benchmark: Data = None
) -> BiasTest:
    """The bias statistic with its 95% band, a wider band that allows for fat tails, and a verdict.

    Args:
        returns, forecasts, periods_per_year: As in BIAS_STAT.
        benchmark: The benchmark's returns. The test is then of active risk, and the forecasts are
            tracking errors.
    """
    paired = read_forecasts(returns, forecasts, periods_per_year, LEAST_FOR_A_TEST, benchmark)
    return bias.bias_test(paired.complete().ratios[:, 0])


@sheet_function(
    Group.BIAS,
    example="Outcomes, Forecasts, 12, 12",
    reading="Blank until the window is full.",
    shown="decimal",
    dated=True,
)
def rolling_bias(
    returns: Data, forecasts: Data, window: Data, periods_per_year: Data = 1, benchmark: Data = None
) -> pd.DataFrame:
    """The bias statistic over a moving window, with its 95% band for normal returns, ready to chart.

    Args:
        returns, forecasts: As in BIAS_STAT.
        window: How many returns each statistic uses.
        periods_per_year, benchmark: As in BIAS_TEST.
    """
    length = read_count(window, "window", least=2)
    paired = read_forecasts(returns, forecasts, periods_per_year, length, benchmark)
    half = bias.normal_half_width(length)
    rolling = bias.rolling_deviation(paired.ratios[:, 0], length)
    return pd.DataFrame({"Bias": rolling, "Low": 1 - half, "High": 1 + half}, paired.index)


@sheet_function(
    Group.BIAS,
    example="Outcomes, Forecasts, 12, 12",
    reading="Set it against 0.17 for right forecasts.",
    shown="decimal",
)
def bias_mrad(
    returns: Data,
    forecasts: Data,
    window: Data = 12,
    periods_per_year: Data = 1,
    benchmark: Data = None,
) -> float:
    """The mean rolling absolute deviation: how far the rolling bias statistic is from 1 on average.

    Errors that cancel over the whole period still count here. Right forecasts of normal returns
    give about 0.17 with a window of 12.

    Args:
        returns: One column a portfolio, with or without dates and names.
        forecasts: One column a portfolio. Dates and names are matched.
        window, periods_per_year, benchmark: As in ROLLING_BIAS.
    """
    length = read_count(window, "window", least=2)
    ratios = read_portfolios(returns, forecasts, periods_per_year, length, benchmark).ratios
    return float(
        np.mean([bias.mean_rolling_absolute_deviation(column, length) for column in ratios.T])
    )


@sheet_function(
    Group.BIAS,
    example="Outcomes, Forecasts, 12",
    reading="Useful beside another model's, on the same returns.",
    shown="decimal",
)
def q_stat(
    returns: Data, forecasts: Data, periods_per_year: Data = 1, benchmark: Data = None
) -> float:
    """The mean of z^2 - ln z^2, where z is return / forecast. Lower is better.

    It punishes forecasts that are too high and too low alike. Right forecasts of normal returns
    give 2.27. Returns of exactly 0 are left out.

    Args:
        returns, forecasts, periods_per_year, benchmark: As in BIAS_MRAD.
    """
    return bias.q_statistic(
        read_portfolios(returns, forecasts, periods_per_year, 2, benchmark).ratios
    )


@sheet_function(
    Group.BIAS,
    example="Returns, ForecastsByCurrency, 12",
    reading="Each currency counts as a portfolio.",
    shown="counts",
)
def bias_table(
    returns: Data,
    forecasts: Data,
    periods_per_year: Data = 1,
    benchmark: Data = None,
    sub_periods: Data = None,
) -> BiasTable | pd.DataFrame:
    """Many portfolios' bias statistics, counted in the buckets of Li and Miller's table.

    Args:
        returns, forecasts, periods_per_year, benchmark: As in BIAS_MRAD.
        sub_periods: Lists each portfolio by name instead, with its verdict, and its bias in this
            many periods of equal length.
    """
    paired = read_portfolios(returns, forecasts, periods_per_year, LEAST_FOR_A_TEST, benchmark)
    ratios = paired.ratios
    if sub_periods is not None:
        count = read_count(sub_periods, "sub_periods")
        parts = bias.sub_periods(len(ratios), LEAST_FOR_A_TEST, count)
        if len(parts) < count:
            raise InputError(
                f"sub_periods is {count}, but {counted(len(ratios), 'return')} are enough for "
                f"{len(parts)}, since each needs {LEAST_FOR_A_TEST}. Give fewer."
            )
        dates = pd.RangeIndex(len(ratios)) if paired.index is None else paired.index
        periods = {span_text(dates[part]): part for part in parts}
        return by_period(ratios, pd.Index(paired.names, name="Portfolio"), periods)
    tests = [bias.bias_test(column[~np.isnan(column)]) for column in ratios.T]
    return BiasTable({"Total" if benchmark is None else "Active": tests})


@sheet_function(
    Group.VALUE_AT_RISK,
    example="Outcomes, Forecasts, 12",
    reading="Realised over forecast volatility.",
    shown="decimal",
)
def calibration_factor(returns: Data, forecasts: Data, periods_per_year: Data = 1) -> float:
    """DiBartolomeo's B: the returns' volatility over the mean forecast. Give it to a VaR as bias.

    Args:
        returns, forecasts, periods_per_year: As in BIAS_STAT.
    """
    paired = read_forecasts(returns, forecasts, periods_per_year, 2).complete()
    return float(paired.returns.std(ddof=1) / paired.volatilities.mean())


@sheet_function(
    Group.BIAS, example="Forecasts", reading="The forecast moves by this much in a typical month."
)
def forecast_change(forecasts: Data) -> float:
    """The mean absolute change from one forecast to the next, relative to the earlier one.

    Args:
        forecasts: A row or column of volatility forecasts, oldest first or with dates.
    """
    return bias.forecast_change(_read_run(forecasts).values)


@sheet_function(
    Group.BIAS, example="Forecasts", reading="A year's turnover from those moves alone."
)
def implied_turnover(forecasts: Data, forecasts_per_year: Data = None) -> float:
    """A year's turnover from holding risk at a target: 6 x FORECAST_CHANGE for monthly forecasts.

    Args:
        forecasts: As in FORECAST_CHANGE.
        forecasts_per_year: How often the portfolio is adjusted. Left out, the dates say.
    """
    history = _read_run(forecasts)
    if forecasts_per_year is None and history.periods_per_year is None:
        raise InputError("forecasts has no regular dates. Give forecasts_per_year: 12 if monthly.")
    given = history.periods_per_year if forecasts_per_year is None else forecasts_per_year
    return bias.implied_turnover(
        bias.forecast_change(history.values), read_positive(given, "forecasts_per_year")
    )


def _read_run(forecasts: Data) -> History:
    history = single(read_volatilities(forecasts)).in_time_order()
    if np.isnan(np.diff(history.values[:, 0])).all():
        raise InputError("forecasts has no two values in a row, so it shows no change. Give more.")
    return history
