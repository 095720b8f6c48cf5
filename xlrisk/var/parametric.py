"""Losses as multiples of a volatility."""

import math
from statistics import NormalDist

TRADING_DAYS = 252
DISTRIBUTIONS = ("normal", "t5", "t5 scaled")


def t5_quantile(confidence: float, unit_variance: bool) -> float:
    """Newton's method on the closed form, since loading scipy would double a first formula's wait."""
    angle, step = 0.0, 1.0
    while step > 1e-15:  # the curve is concave, so the steps climb to the answer
        cosine = math.cos(angle)
        below = 0.5 + (angle + math.sin(angle) * cosine * (1 + 2 / 3 * cosine**2)) / math.pi
        step = (confidence - below) * 3 * math.pi / (8 * cosine**4)
        angle += max(step, 0.0)
    return math.tan(angle) * math.sqrt(3 if unit_variance else 5)


def quantile(distribution: str, confidence: float) -> float:
    """The VaR as a multiple of the volatility."""
    if distribution == "normal":
        return NormalDist().inv_cdf(confidence)
    return t5_quantile(confidence, distribution == "t5 scaled")


def in_words(distribution: str, confidence: float) -> str:
    """The two forms of t5 differ by sqrt(5 / 3), so each names the other."""
    form = {
        "normal": "normal",
        "t5": "t5 unscaled, which is 29% above t5 with unit variance",
        "t5 scaled": "t5 with unit variance; unscaled, as in VAR_T5, it is 29% higher",
    }[distribution]
    return f"{quantile(distribution, confidence):.3f} × the volatility ({form})"


def shortfall(distribution: str, confidence: float) -> float:
    """The mean loss beyond the VaR, as a multiple of the volatility."""
    if distribution == "normal":
        return NormalDist().pdf(quantile(distribution, confidence)) / (1 - confidence)
    level = t5_quantile(confidence, unit_variance=False)
    density = 8 / (3 * math.pi * math.sqrt(5)) / (1 + level**2 / 5) ** 3
    scale = math.sqrt(3 / 5) if distribution == "t5 scaled" else 1.0
    return scale * density * (5 + level**2) / 4 / (1 - confidence)


def chebyshev_multiple(confidence: float, symmetric: bool) -> float:
    """The worst case for a given variance, of the VaR and of the expected shortfall alike."""
    return math.sqrt((0.5 if symmetric else confidence) / (1 - confidence))
