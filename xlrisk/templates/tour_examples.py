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
DAILY, POUND, MODELS, LEVELS = map(
    Named, ("DailyReturns", "PoundReturns", "ModelForecasts", "WeeklyPrices")
)
SHARES, MODEL = Named("Shares"), "Simulated world@cb3a7d92"
_POSITION, _MONTHLY = (0.12, 0.99, 10, 1_000_000), (OUTCOMES, FORECASTS, 12)
_COUNTS = look.number("0.00;-0.00;0")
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
        _POSITION,
        "The ten-day 99% VaR of 1,000,000 at a volatility of 12% a year.",
        look.WHOLE,
    ),
    "BIAS_STAT": Example(
        (OUTCOMES, FORECASTS, None, 12),
        "Annual forecasts against monthly returns. 1 is right.",
        look.DECIMAL,
    ),
    "ES_T5": Example(_POSITION, "The mean loss when the VaR above is breached.", look.WHOLE),
    "VAR_NORMAL": Example(_POSITION, "Lower than with fat tails.", look.WHOLE),
    "ES_NORMAL": Example(_POSITION, "About 15% above its VaR.", look.WHOLE),
    "VAR_CHEBYSHEV": Example(_POSITION, "No symmetric distribution gives more.", look.WHOLE),
    "ES_CHEBYSHEV": Example(
        (*_POSITION, 1, False), "No distribution at all gives more.", look.WHOLE
    ),
    "VAR_HISTORICAL": Example((DAILY,), "The one-day loss that 1% of the days reached."),
    "ES_HISTORICAL": Example((DAILY,), "The mean of the worst 1% of days."),
    "VAR_FILTERED": Example((DAILY,), "The same history, at the volatility of its last weeks."),
    "ES_FILTERED": Example((DAILY,), "The mean of the worst 1% of those rescaled days."),
    "VAR_MONTE_CARLO": Example(
        (WEIGHTS, COV, 0.99, 10, 1_000_000),
        "Close to the normal VaR of the portfolio's volatility.",
        look.WHOLE,
    ),
    "ES_MONTE_CARLO": Example(
        (WEIGHTS, COV, 0.99, 10, 1_000_000, "t5 scaled"), "With fat tails.", look.WHOLE
    ),
    "COMPONENT_VAR": Example(
        (WEIGHTS, COV, 0.99, 10, 1_000_000), "The shares carry most of it.", look.WHOLE
    ),
    "CALIBRATION_FACTOR": Example(_MONTHLY, "Realised over forecast volatility.", look.DECIMAL),
    "BIAS_TEST": Example(_MONTHLY, "With 36 returns, the band is wide.", look.DECIMAL),
    "ROLLING_BIAS": Example(
        (OUTCOMES, FORECASTS, 12, 12), "Blank until the window is full.", look.DECIMAL, dated=True
    ),
    "BIAS_MRAD": Example(
        (OUTCOMES, FORECASTS, 12, 12), "Set it against 0.17 for right forecasts.", look.DECIMAL
    ),
    "Q_STAT": Example(
        _MONTHLY, "Useful beside another model's, on the same returns.", look.DECIMAL
    ),
    "BIAS_TABLE": Example(
        (RETURNS, Named("ForecastsByCurrency"), 12), "Each currency counts as a portfolio.", _COUNTS
    ),
    "FORECAST_CHANGE": Example((FORECASTS,), "The forecast moves by this much in a typical month."),
    "IMPLIED_TURNOVER": Example((FORECASTS,), "A year's turnover from those moves alone."),
    "REALISED_VOLATILITY": Example(
        (OUTCOMES, 12, 2, 12), "The volatility of the year from each month on.", dated=True
    ),
    "REALISED_BETA": Example(
        (OUTCOMES, POUND, 12),
        "The euro's beta to the pound in the year from each month on.",
        look.DECIMAL,
        dated=True,
    ),
    "BETA_TEST": Example(
        (OUTCOMES, POUND, 0.5), "Here the predicted beta is 0.5 in every month.", look.DECIMAL
    ),
    "RATIO_NORMALITY": Example(
        _MONTHLY, "Monthly returns are often close to normal.", look.DECIMAL
    ),
    "QQ_POINTS": Example(
        (*_MONTHLY, None, 7),
        "On a chart, right forecasts of normal returns lie on the diagonal.",
        look.DECIMAL,
    ),
    "EXCEEDANCE_TESTS": Example(
        (DAILY, 0.012, 0.99, 0.014), "A constant VaR of 1.2% and shortfall of 1.4%.", look.DECIMAL
    ),
    "COMPARE_MODELS": Example(
        (OUTCOMES, MODELS, 12),
        "So short a history separates only very different models.",
        look.DECIMAL,
    ),
    "FORECAST_OUTLIERS": Example(
        (MODELS,), "The fixed forecast is far below the others.", look.DECIMAL
    ),
    "WALK_FORWARD": Example(
        (LEVELS, "minimum-risk", "ewma 26", 26),
        "Half-year returns, each beside its forecast.",
        dated=True,
    ),
    "WALK_FORWARD_BIAS": Example(
        (LEVELS, "sample 13", 4, 20),
        "A short window underestimates the risk of optimised portfolios.",
        _COUNTS,
    ),
    "DISCRIMINATION_TEST": Example(
        (LEVELS, "ewma 26"),
        "A correlation near 1 means that the portfolios are ranked well.",
        look.DECIMAL,
    ),
    "DISCRIMINATION_POINTS": Example(
        (LEVELS, "ewma 26", None, 10), "Ten portfolios' tracking errors a year."
    ),
    "DISCRIMINATION_STATS": Example(
        (Named("Predicted"), Named("Realised")), "For forecasts from any vendor.", look.DECIMAL
    ),
    "MODEL_TABLE": Example(
        (MODEL, "factors"), "Each factor's risk, and how often it mattered.", look.DECIMAL
    ),
    "RISK_DECOMPOSITION": Example(
        (SHARES, MODEL), "The contributions sum to the total; the risks alone do not."
    ),
    "CUSTOM_DECOMPOSITION": Example(
        (WEIGHTS, COV, Named("Sensitivity")), "Risk seen through two factors of your own."
    ),
    "RETURN_ATTRIBUTION": Example(
        (SHARES, MODEL), "What each group of factors added over the last year."
    ),
    "STRESS_TEST": Example(
        (SHARES, MODEL, Named("Shock")),
        "The market falls by a fifth, and takes other factors along.",
    ),
    "FACTOR_REGRESSION": Example(
        (Named("OneMonth"), Named("Sensitivity")),
        "The factor returns that best explain the month.",
        look.DECIMAL,
    ),
    "STYLE_EXPOSURE": Example(
        (Named("Predicted"),), "Each fund's risk, in deviations from the mean.", look.DECIMAL
    ),
    "HALF_LIFE_SEARCH": Example(
        (Named("PoundWeekly"), None, 104, 0),
        "Seven variance half-lives in weeks, the best first.",
        look.DECIMAL,
    ),
    "REBASED_MODEL": Example(
        (MODEL, "EUR", 0.5),
        "Use this handle for risk in euros, with half of each currency hedged.",
        look.TEXT,
    ),
    "SYNCHRONIZE_RETURNS": Example(
        (Named("TwoMarkets"),),
        "East closes first, so each day it gains part of West's move.",
        dated=True,
    ),
    "COINTEGRATION_TEST": Example(
        (Named("EuroPrice"), Named("FrancPrice")),
        "The euro and the franc are not tied together.",
        look.DECIMAL,
    ),
    "FORECAST_TRUST": Example(
        (WEIGHTS, COV, None, 24),
        "With 24 observations the true risk is quite uncertain.",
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

    def past_volatility(months: int) -> pd.DataFrame:
        return (all_returns.rolling(months).std().shift() * np.sqrt(12)).loc[returns.index].round(4)

    forecasts = past_volatility(24)
    models = {"Two years": forecasts["EUR"], "One year": past_volatility(12)["EUR"], "Fixed": 0.03}
    daily = 1 / data.ecb_rates_per_dollar()[["EUR", "JPY", "GBP", "CHF", "AUD", "CAD"]]
    euro = daily[["EUR"]].pct_change().loc["2024"].round(5)
    weekly = daily.resample("W-FRI").last().loc["2022":"2024"].round(6)
    funds = [f"Fund {letter}" for letter in "ABCDE"]

    def of_funds(heading: str, *risks: float) -> list[list[Any]]:
        return [["Portfolio", heading], *map(list, zip(funds, risks, strict=True))]

    west, east = np.random.default_rng(0).normal(0, 0.01, (2, 40))
    markets = pd.DataFrame(
        {"West": west, "East": east / 2 + np.roll(west, 1) / 2},
        pd.bdate_range("2024-01-02", periods=40),
    )

    return {
        "Shares": Range(
            "Held in the simulated sample model; EUR is cash",
            [
                ["Asset", "Weight"],
                ["Banks 01", 0.4],
                ["Energy 02", 0.3],
                ["Retail 03", 0.2],
                ["EUR", 0.1],
            ],
            look.PERCENT,
        ),
        "Shock": Range("A scenario", [["Factor", "Return"], ["market", -0.2]], look.PERCENT),
        "Sensitivity": Range(
            "Invented exposures",
            [
                ["Asset", "Growth", "Inflation"],
                ["Shares", 1, -0.2],
                ["Bonds", 0.1, -0.6],
                ["Gold", 0, 0.9],
            ],
            look.DECIMAL,
        ),
        "OneMonth": Range(
            "Invented returns",
            [["Asset", "Return"], ["Shares", 0.02], ["Bonds", -0.004], ["Gold", 0.012]],
            look.PERCENT,
        ),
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
            frame_rows(forecasts[["EUR"]]),
            look.PERCENT,
        ),
        "Predicted": Range(
            "Invented forecasts", of_funds("Forecast", 0.02, 0.031, 0.04, 0.055, 0.06), look.PERCENT
        ),
        "Realised": Range(
            "Invented outcomes",
            of_funds("Realised", 0.024, 0.028, 0.047, 0.051, 0.07),
            look.PERCENT,
        ),
        "ForecastsByCurrency": Range(
            "The same as Forecasts, for each currency", frame_rows(forecasts), look.PERCENT
        ),
        "ModelForecasts": Range(
            "Three models' forecasts for the euro", frame_rows(pd.DataFrame(models)), look.PERCENT
        ),
        "PoundReturns": Range(
            "The pound's monthly returns", frame_rows(returns[["GBP"]]), look.PERCENT
        ),
        "DailyReturns": Range("The euro's daily returns", frame_rows(euro), look.PERCENT),
        "TwoMarkets": Range("Simulated daily returns", frame_rows(markets.round(4)), look.PERCENT),
        "PoundWeekly": Range(
            "The pound's weekly returns",
            frame_rows(weekly[["GBP"]].pct_change().iloc[1:].round(5)),
            look.PERCENT,
        ),
        "EuroPrice": Range(
            "Dollars for a euro", frame_rows(weekly[["EUR"]].loc["2024"]), look.number("0.0000")
        ),
        "FrancPrice": Range(
            "Dollars for a franc", frame_rows(weekly[["CHF"]].loc["2024"]), look.number("0.0000")
        ),
        "WeeklyPrices": Range("Dollars for one unit", frame_rows(weekly), look.number("0.0000")),
    }
