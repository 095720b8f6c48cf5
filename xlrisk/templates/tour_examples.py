"""A worked example of every function, on a few small ranges. The reference page shows them too."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from xlrisk import data
from xlrisk.templates.kit import look
from xlrisk.templates.kit.form import frame_rows
from xlrisk.templates.kit.look import Style


@dataclass(frozen=True)
class Named:
    """An argument that is one of the named ranges."""

    name: str


@dataclass(frozen=True)
class Range:
    description: str
    rows: list[list[Any]]
    style: Style


@dataclass(frozen=True)
class Example:
    arguments: tuple[Any, ...]
    reading: str  # how to read the result
    style: Style = look.PERCENT
    dated: bool = False


COV, WEIGHTS, BENCHMARK = Named("Cov"), Named("Weights"), Named("Benchmark")
RETURNS, OUTCOMES, FORECASTS = Named("Returns"), Named("Outcomes"), Named("Forecasts")
_MATRIX = look.number("0.00000")

EXAMPLES = {
    "RETURNS_FROM_PRICES": Example(
        (Named("Prices"),), "Shares went from 100 to 104, which is 4%.", dated=True
    ),
    "RETURNS_FROM_RATES": Example(
        (Named("Rates"), "per base"),
        "More yen per dollar is a loss for whoever holds yen.",
        dated=True,
    ),
    "COVARIANCE_MATRIX": Example(
        (RETURNS, "shrunk", None, 12),
        "An annual matrix from monthly returns, with the names carried along.",
        _MATRIX,
    ),
    "REPAIR_COVARIANCE": Example(
        (Named("Broken"),), "The variances stay, and the correlations now fit together.", _MATRIX
    ),
    "PORTFOLIO_RISK": Example(
        (WEIGHTS, COV),
        "The volatility a year. The weights are in another order than the matrix, and are "
        "matched by name.",
    ),
    "RISK_CONTRIBUTIONS": Example((WEIGHTS, COV), "These sum to the portfolio's risk."),
    "PREDICTED_BETA": Example(
        (WEIGHTS, COV, BENCHMARK),
        "Below 1: the portfolio moves less than its benchmark.",
        look.DECIMAL,
    ),
    "MIN_RISK_PORTFOLIO": Example(
        (COV, "long", 0, 0.6),
        "Fully invested, with no short position and at most 60% in one asset.",
    ),
    "COVARIANCE_DIAGNOSIS": Example(
        (COV, 24, 0.06),
        "For a matrix from 24 observations, when 6% is the least that you would believe.",
        look.DECIMAL,
    ),
    "SPECTRAL_FLOOR": Example(
        (COV, 0.06), "Only the bonds' direction was below 6%, so little else changes.", _MATRIX
    ),
    "SUGGESTED_FLOOR": Example(
        (RETURNS, 12),
        "The least risky portfolio's volatility a year, in months that did not pick it.",
    ),
    "SPECTRAL_VOLATILITIES": Example(
        (COV,), "The first is the least risk of any portfolio whose squared weights sum to 1."
    ),
    "SPECTRAL_PORTFOLIOS": Example(
        (COV,), "Each column goes with one spectral volatility.", look.DECIMAL
    ),
    "VAR_T5": Example(
        (0.12, 0.99, 10, 1_000_000),
        "The ten-day 99% VaR of 1,000,000 at a volatility of 12% a year.",
        look.WHOLE,
    ),
    "BIAS_STAT": Example(
        (OUTCOMES, FORECASTS, None, 12),
        "Annual forecasts against monthly returns. 1 is right.",
        look.DECIMAL,
    ),
    "RISK_ERRORS": Example(
        (),
        "Lists what went wrong in any xlrisk formula. The test only checks that it gives text.",
        look.TEXT,
    ),
}


@cache
def ranges() -> dict[str, Range]:
    assets = ["Shares", "Bonds", "Gold"]
    volatilities = np.array([0.18, 0.05, 0.15])

    def matrix(shares_bonds: float, shares_gold: float, bonds_gold: float) -> list[list[Any]]:
        upper = np.array([[0, shares_bonds, shares_gold], [0, 0, bonds_gold], [0, 0, 0]])
        values = (upper + upper.T + np.eye(3)) * np.outer(volatilities, volatilities)
        return frame_rows(pd.DataFrame(values.round(6), assets, assets), "Asset")

    months = pd.date_range("2024-01-31", periods=4, freq="ME")
    prices = pd.DataFrame(
        {"Shares": [100, 104, 101.4, 106.47], "Bonds": [50, 50.1, 50.6, 50.3]}, months
    )
    rates = data.ecb_rates_per_dollar()[["EUR", "JPY", "GBP"]].resample("ME").last()
    all_returns = rates.shift() / rates - 1
    returns = all_returns.loc["2022":"2024"].round(5)
    forecasts = (all_returns[["EUR"]].rolling(24).std().shift() * np.sqrt(12)).loc[returns.index]
    return {
        "Cov": Range("An invented annual covariance matrix", matrix(0.2, 0.1, 0.3), _MATRIX),
        "Broken": Range("Correlations that cannot all be true", matrix(0.9, 0.9, 0.3), _MATRIX),
        "Weights": Range(
            "A portfolio",
            [["Asset", "Weight"], ["Gold", 0.1], ["Shares", 0.5], ["Bonds", 0.4]],
            look.PERCENT,
        ),
        "Benchmark": Range(
            "It holds no gold", [["Asset", "Weight"], ["Shares", 0.6], ["Bonds", 0.4]], look.PERCENT
        ),
        "Prices": Range("Invented prices", frame_rows(prices), look.number("0.00")),
        "Rates": Range(
            "Units per dollar", frame_rows(rates.loc[months].round(4)), look.number("0.0000")
        ),
        "Returns": Range("Monthly returns in dollars", frame_rows(returns), look.PERCENT),
        "Outcomes": Range("The euro's monthly returns", frame_rows(returns[["EUR"]]), look.PERCENT),
        "Forecasts": Range(
            "Its annual volatility over the 24 months before",
            frame_rows(forecasts.round(4)),
            look.PERCENT,
        ),
    }
