"""Losses as multiples of a volatility."""

import math

TRADING_DAYS = 252


def t5_quantile(confidence: float, unit_variance: bool) -> float:
    """Newton's method on the closed form, since loading scipy would double a first formula's wait."""
    angle, step = 0.0, 1.0
    while step > 1e-15:  # the curve is concave, so the steps climb to the answer
        cosine = math.cos(angle)
        below = 0.5 + (angle + math.sin(angle) * cosine * (1 + 2 / 3 * cosine**2)) / math.pi
        step = (confidence - below) * 3 * math.pi / (8 * cosine**4)
        angle += max(step, 0.0)
    return math.tan(angle) * math.sqrt(3 if unit_variance else 5)
