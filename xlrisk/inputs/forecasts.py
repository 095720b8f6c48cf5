"""Returns set against the volatility forecasts that were made for them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted
from xlrisk.inputs import pairing, units
from xlrisk.inputs.histories import History, read_series


@dataclass(frozen=True)
class Forecasts:
    """In time order, on the rows of the returns. NaN marks a row without a return or a forecast."""

    returns: Floats
    volatilities: Floats  # for one period
    index: pd.Index | None

    @property
    def ratios(self) -> Floats:
        return self.returns / self.volatilities


def read_forecasts(returns: Any, forecasts: Any, periods_per_year: Any, least: int) -> Forecasts:
    outcomes, predicted = read_series(returns, "returns"), read_series(forecasts, "forecasts")
    predicted.refuse_any(
        predicted.values <= 0,
        "A volatility forecast is above 0. Clear the cell if there was none, and check that "
        "returns and forecasts are not swapped.",
    )
    units.check_not_prices(outcomes)
    outcomes, predicted = pair_series(outcomes, predicted, least)
    periods = units.read_periods_per_year(periods_per_year, outcomes)
    units.check_forecast_scale(outcomes, predicted, periods)
    return Forecasts(
        outcomes.values[:, 0], predicted.values[:, 0] / np.sqrt(periods), outcomes.index
    )


def pair_series(first: History, second: History, least: int) -> tuple[History, History]:
    """Pair two series, of which the second may be one number for every row."""
    if len(second) == 1 and second.index is None and not second.blanks_after:
        second = replace(second, values=np.where(np.isnan(first.values), np.nan, second.values))
    left, right = pairing.pair(first, second)
    count = int((~np.isnan(left.values + right.values)).sum())
    if count < least:
        raise InputError(
            f"{first.argument} and {second.argument} have {counted(count, 'row')} in common, and "
            f"at least {least} are needed. Give more history."
        )
    pairing.warn_of_unpaired(first, second, count)
    return left, right
