"""Value at risk and expected shortfall, from a volatility or a covariance matrix."""

import math

from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.labelled import Column, Data, as_column
from xlrisk.functions.sources_of_risk import read_risk
from xlrisk.inputs.cells.scalars import (
    read_choice,
    read_confidence,
    read_number,
    read_positive,
    read_switch,
)
from xlrisk.inputs.checks.units import check_annual, read_volatility
from xlrisk.portfolio import risk
from xlrisk.var import parametric


@sheet_function(
    Group.VALUE_AT_RISK,
    example="0.12, 0.99, 10, 1_000_000",
    reading="The ten-day 99% VaR of 1,000,000 at a volatility of 12% a year.",
    shown="whole",
)
def var_t5(
    volatility: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    bias: Data = 1,
    unit_variance: Data = False,
) -> float:
    """Fat-tailed value at risk, as a positive loss: volatility x bias x t5 quantile x
    sqrt(days / 252) x value.

    The quantiles of Student's t with 5 degrees of freedom are 2.015 at 95% and 3.365 at 99%, used
    unscaled as diBartolomeo does. Scaled to unit variance they are 1.561 and 2.606, and the first
    is below the normal distribution's 1.645.

    Args:
        volatility: Annual volatility, as a decimal.
        confidence: Between 0.5 and 1.
        days: The horizon, in trading days.
        value: The position's value. A short position gives the same as a long one.
        bias: Multiplies the volatility, such as CALIBRATION_FACTOR.
        unit_variance: TRUE scales the t distribution to the volatility given, which lowers the
            VaR by 22.5%.
    """
    multiple = parametric.quantile(_t5(unit_variance), read_confidence(confidence))
    return _loss(multiple, volatility, days, value, bias)


@sheet_function(
    Group.VALUE_AT_RISK,
    example="0.12, 0.99, 10, 1_000_000",
    reading="The mean loss when the VaR above is breached.",
    shown="whole",
)
def es_t5(
    volatility: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    bias: Data = 1,
    unit_variance: Data = False,
) -> float:
    """Expected shortfall, the mean loss beyond the VaR, for Student's t with 5 degrees of freedom.

    Args:
        volatility, confidence, days, value, bias, unit_variance: As in VAR_T5.
    """
    multiple = parametric.shortfall(_t5(unit_variance), read_confidence(confidence))
    return _loss(multiple, volatility, days, value, bias)


@sheet_function(
    Group.VALUE_AT_RISK,
    example="0.12, 0.99, 10, 1_000_000",
    reading="Lower than with fat tails.",
    shown="whole",
)
def var_normal(
    volatility: Data, confidence: Data = 0.99, days: Data = 1, value: Data = 1, bias: Data = 1
) -> float:
    """Value at risk for normal returns with a mean of 0, as a positive loss.

    Args:
        volatility, confidence, days, value, bias: As in VAR_T5.
    """
    multiple = parametric.quantile("normal", read_confidence(confidence))
    return _loss(multiple, volatility, days, value, bias)


@sheet_function(
    Group.VALUE_AT_RISK,
    example="0.12, 0.99, 10, 1_000_000",
    reading="About 15% above its VaR.",
    shown="whole",
)
def es_normal(
    volatility: Data, confidence: Data = 0.99, days: Data = 1, value: Data = 1, bias: Data = 1
) -> float:
    """Expected shortfall, the mean loss beyond the VaR, for normal returns with a mean of 0.

    Args:
        volatility, confidence, days, value, bias: As in VAR_T5.
    """
    multiple = parametric.shortfall("normal", read_confidence(confidence))
    return _loss(multiple, volatility, days, value, bias)


@sheet_function(
    Group.VALUE_AT_RISK,
    example="0.12, 0.99, 10, 1_000_000",
    reading="No symmetric distribution gives more.",
    shown="whole",
)
def var_chebyshev(
    volatility: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    bias: Data = 1,
    symmetric: Data = True,
) -> float:
    """The most that the value at risk can be, whatever the shape of the returns.

    The multiples of the volatility are 3.162 at 95% and 7.071 at 99% for symmetric returns, and
    4.359 and 9.950 with no assumption at all (Cantelli's bound).

    Args:
        volatility, confidence, days, value, bias: As in VAR_T5.
        symmetric: FALSE allows losses to be more extreme than gains.
    """
    multiple = parametric.chebyshev_multiple(
        read_confidence(confidence), read_switch(symmetric, "symmetric")
    )
    return _loss(multiple, volatility, days, value, bias)


@sheet_function(
    Group.VALUE_AT_RISK,
    example="0.12, 0.99, 10, 1_000_000, 1, False",
    reading="No distribution at all gives more.",
    shown="whole",
)
def es_chebyshev(
    volatility: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    bias: Data = 1,
    symmetric: Data = True,
) -> float:
    """The most that the expected shortfall can be, whatever the shape of the returns.

    It equals VAR_CHEBYSHEV, since the worst case puts all of the tail at one loss.

    Args:
        volatility, confidence, days, value, bias, symmetric: As in VAR_CHEBYSHEV.
    """
    return var_chebyshev(volatility, confidence, days, value, bias, symmetric)


@sheet_function(
    Group.VALUE_AT_RISK,
    example="Weights, Cov, 0.99, 10, 1_000_000",
    reading="The shares carry most of it.",
    shown="whole",
)
def component_var(
    weights: Data,
    covariance: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    distribution: Data = "normal",
) -> Column:
    """Each asset's share of a portfolio's value at risk. They sum to it, and a hedge's is negative.

    Args:
        weights: A row or column of weights, with or without names. Names are matched.
        covariance: An annual covariance matrix, or a model's handle.
        confidence, days, value: As in VAR_T5.
        distribution: "normal"; "t5", unscaled as in VAR_T5; or "t5 scaled", to unit variance.
    """
    years = read_positive(days, "days") / parametric.TRADING_DAYS
    matrix = read_risk(covariance, weights, periods=years)
    holdings = read_holdings(weights, None, matrix)
    check_annual(matrix)
    chosen = read_choice(distribution, "distribution", parametric.DISTRIBUTIONS)
    per_unit = _loss(parametric.quantile(chosen, read_confidence(confidence)), 1, days, value, 1)
    marginal = risk.marginal_risk(holdings.weights, matrix, "The portfolio")
    return as_column(holdings.weights * marginal * per_unit + 0.0, holdings.labels, "VaR")


def _t5(unit_variance: Data) -> str:
    return "t5 scaled" if read_switch(unit_variance, "unit_variance") else "t5"


def _loss(multiple: float, volatility: Data, days: Data, value: Data, bias: Data) -> float:
    return (
        read_volatility(volatility, "volatility")
        * read_positive(bias, "bias")
        * multiple
        * math.sqrt(read_positive(days, "days") / parametric.TRADING_DAYS)
        * abs(read_number(value, "value"))
    )
