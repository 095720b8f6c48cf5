"""Value at risk."""

import math

from xlrisk.functions.labelled import Data
from xlrisk.inputs.scalars import read_confidence, read_number, read_positive, read_switch
from xlrisk.inputs.units import read_volatility
from xlrisk.var.parametric import TRADING_DAYS, t5_quantile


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
        value: The position's value. A short position has the same VaR as a long one.
        bias: Multiplies the volatility, such as the model's BIAS_STAT.
        unit_variance: TRUE scales the t distribution to the volatility given, which lowers the
            VaR by 22.5%.
    """
    quantile = t5_quantile(read_confidence(confidence), read_switch(unit_variance, "unit_variance"))
    return (
        read_volatility(volatility, "volatility")
        * read_positive(bias, "bias")
        * quantile
        * math.sqrt(read_positive(days, "days") / TRADING_DAYS)
        * abs(read_number(value, "value"))
    )
