"""Returns set against the forecasts that were made for them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted, warn
from xlrisk.inputs.cells import pairing
from xlrisk.inputs.cells.histories import History, read_history, read_series, single
from xlrisk.inputs.cells.labels import names_or_numbers
from xlrisk.inputs.cells.vectors import unknown_assets
from xlrisk.inputs.checks import units
from xlrisk.inputs.checks.padding import without_missing_codes
from xlrisk.names import positions_in


@dataclass(frozen=True)
class Forecasts:
    """Date x column, in time order, on the rows of the returns. NaN marks what is missing."""

    returns: Floats
    volatilities: Floats  # for one period
    index: pd.Index | None
    names: list[str]

    @property
    def ratios(self) -> Floats:
        return self.returns / self.volatilities

    def complete(self) -> "Forecasts":
        """Only the rows that have everything."""
        rows = ~np.isnan(self.ratios).any(axis=1)
        index = None if self.index is None else self.index[rows]
        return Forecasts(self.returns[rows], self.volatilities[rows], index, self.names)


def read_forecasts(
    returns: Any, forecasts: Any, periods_per_year: Any, least: int, benchmark: Any = None
) -> Forecasts:
    """One portfolio and one model."""
    outcomes = read_outcomes(returns, benchmark)
    return _matched(single(outcomes), single(read_volatilities(forecasts)), periods_per_year, least)


def read_models(
    returns: Any, forecasts: Any, periods_per_year: Any, least: int, benchmark: Any
) -> Forecasts:
    """One portfolio and several models, on the dates that all of them have."""
    predicted = read_volatilities(forecasts)
    whole = np.where(
        np.isnan(predicted.values).any(axis=1, keepdims=True), np.nan, predicted.values
    )
    outcomes = single(read_outcomes(returns, benchmark))
    return _matched(outcomes, replace(predicted, values=whole), periods_per_year, least).complete()


def read_portfolios(
    returns: Any, forecasts: Any, periods_per_year: Any, least: int, benchmark: Any
) -> Forecasts:
    """Several portfolios, each with its own column of forecasts."""
    outcomes, predicted = read_outcomes(returns, benchmark), read_volatilities(forecasts)
    if (
        outcomes.values.shape[1] > 1
        and outcomes.labels is not None
        and predicted.labels is not None
    ):
        places = positions_in(outcomes.labels, predicted.labels)
        if (places < 0).any():
            raise InputError(
                unknown_assets(
                    "returns", outcomes.labels[places < 0], predicted.labels, "forecasts"
                )
            )
        predicted = replace(predicted, values=predicted.values[:, places], labels=outcomes.labels)
    if outcomes.values.shape[1] != predicted.values.shape[1]:
        raise InputError(
            f"returns has {counted(outcomes.values.shape[1], 'column')} and forecasts "
            f"{predicted.values.shape[1]}. Give one of each for every portfolio."
        )
    return _matched(outcomes, predicted, periods_per_year, least)


def read_outcomes(returns: Any, benchmark: Any = None) -> History:
    """Returns, less the benchmark's if there is one, in the order given."""
    outcomes = without_missing_codes(read_history(returns, "returns"))
    units.check_not_prices(outcomes)
    if benchmark is None:
        return outcomes
    others = without_missing_codes(read_series(benchmark, "benchmark"))
    units.check_not_prices(others)
    matched = pairing.on_rows_of(outcomes, others)
    units.check_same_unit(outcomes, others)
    lost = int((~np.isnan(outcomes.values).all(axis=1) & np.isnan(matched[:, 0])).sum())
    if lost:
        warn(f"{counted(lost, 'row')} of returns had no benchmark return and were left out.")
    return replace(outcomes, values=outcomes.values - matched)


def read_volatilities(forecasts: Any, argument: str = "forecasts") -> History:
    predicted = read_history(forecasts, argument)
    predicted.refuse_any(
        predicted.values < 1e-100,
        "A volatility forecast is above 0. Clear the cell if there was none, and check that "
        "returns and forecasts are not swapped.",
    )
    return predicted


def read_losses(value: Any, argument: str) -> History:
    """VaR or shortfall, all positive or all negative, as positive numbers."""
    losses = read_series(value, argument)
    sign = np.sign(np.nanmedian(losses.values)) or 1.0
    losses.refuse_any(
        losses.values * sign <= 0,
        f"Give {argument} all as positive numbers or all as negative ones, and never 0.",
    )
    return replace(losses, values=losses.values * sign)


def _matched(outcomes: History, predicted: History, periods_per_year: Any, least: int) -> Forecasts:
    outcomes, predicted = pairing.pair(outcomes, predicted, least)
    periods = units.read_periods_per_year(periods_per_year, outcomes)
    count = predicted.values.shape[1]
    names = names_or_numbers(predicted.labels, count, "column")
    for column, name in enumerate(names):
        forecast = predicted.column(column, f'forecasts of "{name}"' if count > 1 else "forecasts")
        outcome = outcomes.column(min(column, outcomes.values.shape[1] - 1), "returns")
        pairing.count_in_common(outcome, forecast, least)
        units.check_forecast_scale(outcome, forecast, periods)
    return Forecasts(outcomes.values, predicted.values / np.sqrt(periods), outcomes.index, names)
