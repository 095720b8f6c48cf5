"""The sample ranges that the functions' examples use, on the tour and the reference page."""

import ast
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from xlrisk import data
from xlrisk.functions.declaration import Example, Shown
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


MODEL = "Simulated world@75b8ae12"
_MATRIX = look.number("0.00000")
STYLES: dict[Shown, Style] = {
    "percent": look.PERCENT,
    "decimal": look.DECIMAL,
    "whole": look.WHOLE,
    "counts": look.number("0.00;-0.00;0"),
    "matrix": _MATRIX,
    "text": look.TEXT,
}


def arguments_of(example: Example) -> list[Any]:
    """Each is a `Named` range or a plain value."""

    def value(node: ast.expr) -> Any:
        if not isinstance(node, ast.Name):
            return ast.literal_eval(node)
        return MODEL if node.id == "Model" else Named(node.id)

    listed = ast.parse(f"[{example.arguments}]", mode="eval").body
    assert isinstance(listed, ast.List)
    return [value(node) for node in listed.elts]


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
        "SharesBefore": Range(
            "The same before some trades",
            [["Asset", "Weight"], ["Banks 01", 0.6], ["Energy 02", 0.4]],
            look.PERCENT,
        ),
        "Trades": Range(
            "Changes to those weights",
            [["Asset", "Weight"], ["Banks 01", -0.1], ["Health 01", 0.1]],
            look.PERCENT,
        ),
        "Target": Range(
            "The weights after them",
            [
                ["Asset", "Weight"],
                ["Banks 01", 0.3],
                ["Energy 02", 0.3],
                ["Retail 03", 0.2],
                ["Health 01", 0.1],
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
        "FactorCov": Range(
            "Those factors' invented annual covariance",
            [
                ["Factor", "Growth", "Inflation"],
                ["Growth", 0.0256, 0.002],
                ["Inflation", 0.002, 0.01],
            ],
            _MATRIX,
        ),
        "OwnRisk": Range(
            "Invented specific risks",
            [["Asset", "Specific risk"], ["Shares", 0.06], ["Bonds", 0.02], ["Gold", 0.12]],
            look.PERCENT,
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
        "Limits": Range(
            "For the optimiser; a blank is no limit",
            [["Limit", "Least", "Most"], ["each", 0, 0.6], ["turnover", None, 0.05]],
            look.PERCENT,
        ),
        "Positions": Range(
            "An invented custodian's export",
            [
                ["Security", "Market value"],
                ["Shares", 30_000],
                ["Bonds", 45_000],
                ["Shares", 20_000],
                ["Cash", 5_000],
                ["Total", 100_000],
            ],
            look.WHOLE,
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
