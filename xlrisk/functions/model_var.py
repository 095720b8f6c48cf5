"""A model's own value at risk and expected shortfall, for the next days."""

import numpy as np

from xlrisk.analysis.replay import TRUSTED_ROWS
from xlrisk.analysis.short_horizon import Modelled, ShortHorizon
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.labelled import Data
from xlrisk.functions.sources_of_risk import ModelRisk, holding, read_model, with_history
from xlrisk.inputs.cells import scalars
from xlrisk.var.empirical import Tail
from xlrisk.var.parametric import TRADING_DAYS

_NOTABLE_SHARE = 0.05  # of the gross weight


@sheet_function(
    Group.VALUE_AT_RISK,
    example="Shares, Model, 0.99, 1, 1_000_000",
    reading="Tomorrow's loss on 1,000,000 has one chance in 100 of being larger.",
    shown="whole",
)
def model_var(
    weights: Data,
    model: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    benchmark: Data = None,
) -> float:
    """The model's value at risk for the next days, as a positive loss, by filtered historical
    simulation.

    It follows the latest days' moves, rises faster after the market falls, and takes its tail from
    the history of these holdings. So it is not a fixed multiple of PORTFOLIO_RISK, which looks
    months ahead.

    Args:
        weights, model: As in RISK_DECOMPOSITION.
        confidence: Between 0.5 and 1.
        days: The horizon, in trading days, up to 252.
        value: The portfolio's value; negative to sell it short.
        benchmark: The benchmark's weights, for the loss against it.
    """
    return _tail(weights, model, confidence, days, value, benchmark).var


@sheet_function(
    Group.VALUE_AT_RISK,
    example="Shares, Model, 0.99, 1, 1_000_000",
    reading="The mean loss when MODEL_VAR is breached.",
    shown="whole",
)
def model_es(
    weights: Data,
    model: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    benchmark: Data = None,
) -> float:
    """The model's expected shortfall: the mean loss beyond MODEL_VAR, from the same forecast.

    Args:
        weights, model, confidence, days, value, benchmark: As in MODEL_VAR.
    """
    return _tail(weights, model, confidence, days, value, benchmark).shortfall


def _tail(
    weights: Data, model: Data, confidence: Data, days: Data, value: Data, benchmark: Data
) -> Tail:
    built = with_history(read_model(model), "this forecast", "VAR_T5 on its PORTFOLIO_RISK")
    source = holding(built, weights, benchmark)
    amount = scalars.read_number(value, "value")
    active = read_holdings(weights, benchmark, source).active * np.sign(amount)
    tail = tail_of(source, active, scalars.read_confidence(confidence), days)
    return Tail(*(float(loss * abs(amount)) for loss in tail))


def tail_of(source: ModelRisk, active: np.ndarray, level: float, days: Data) -> Tail:
    """For weights in the source's order, as shares of the value. The model must have a history."""
    built = source.model
    horizon = _rows_in(days, built.periods_per_year)
    forecaster = ShortHorizon.of_model(built, source.factored)
    _say_what_is_thin(source, active, forecaster, level)
    everything = np.arange(len(source))
    modelled = Modelled(
        source.factored.in_units_of(1 / built.periods_per_year).over(horizon),
        everything >= 0,
        everything < len(built.assets),
        (built.factor_groups == "Currency").to_numpy(),
    )
    no_cash = np.zeros(len(built.currencies))  # it is among the stand-ins
    tail = forecaster.tail(active, no_cash, len(built.history), (level, horizon), lambda: modelled)
    return Tail(*map(float, tail))


def _rows_in(days: Data, rows_a_year: float) -> float:
    count = scalars.read_positive(days, "days")
    if count > TRADING_DAYS:
        raise InputError(
            f"days is {count:g}, and this forecast reaches {TRADING_DAYS} trading days at most. "
            "If that is the portfolio's value, give it as the next argument."
        )
    if rows_a_year >= 200:
        return count
    rows = count * rows_a_year / TRADING_DAYS
    if rows < 0.9:
        warn(
            f"The model has {rows_a_year:g} returns a year, so a loss over "
            f"{count:g} day{'s' * (count != 1)} is scaled down from a longer one by the square root "
            "of time. Build it from daily prices to follow daily moves."
        )
    return rows


def _say_what_is_thin(
    source: ModelRisk, active: np.ndarray, forecaster: ShortHorizon, confidence: float
) -> None:
    model, rows = source.model, len(source.model.history)
    unpriced = forecaster.unpriced(active, rows)
    unpriced = unpriced[~source.labels[unpriced].isin(model.currencies)]
    notable = _NOTABLE_SHARE * np.abs(active).sum()
    if np.abs(active[unpriced]).sum() > notable:
        warn(
            f"There are no fresh prices for {some_of(source.labels[unpriced])}, so that part of the "
            "VaR comes from the factor model, and reacts more slowly."
        )
    young = np.flatnonzero(
        (model.history.first_rows > rows - TRUSTED_ROWS) & (active[: len(model.assets)] != 0)
    )
    if np.abs(active[young]).sum() > notable:
        warn(
            f"With under {TRUSTED_ROWS} returns for {some_of(model.assets[young])}, that part of the "
            "VaR leans on a typical asset's."
        )
    if rows * (1 - confidence) < 1:
        warn(
            f"The model keeps {counted(rows, 'return')}, too few to show a loss that comes once in "
            f"{1 / (1 - confidence):,.0f}, so the tail is extrapolated. Rebuild it with more history."
        )
