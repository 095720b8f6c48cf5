"""Losses as multiples of a volatility."""

import math

TRADING_DAYS = 252


def t5_quantile(confidence: float, unit_variance: bool) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(5, confidence)) * (math.sqrt(3 / 5) if unit_variance else 1.0)
