"""Value at risk and expected shortfall, from history or from a simulation."""

import math

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.labelled import Data
from xlrisk.functions.sources_of_risk import read_risk
from xlrisk.inputs import limits
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.histories import single
from xlrisk.inputs.checks import units
from xlrisk.inputs.checks.series import read_returns
from xlrisk.var import empirical
from xlrisk.var.empirical import Tail
from xlrisk.var.parametric import TRADING_DAYS

_COMPOUNDING_MATTERS = 0.1  # from this volatility over the horizon


@sheet_function(
    Group.VALUE_AT_RISK,
    example="DailyReturns",
    reading="The one-day loss that 1% of the days reached.",
)
def var_historical(
    returns: Data, confidence: Data = 0.99, days: Data = 1, value: Data = 1
) -> float:
    """Value at risk as a past loss: at 99% of 250 returns, the third worst, times sqrt(days).

    Args:
        returns: The portfolio's daily returns, as decimals. Blanks are left out.
        confidence, days: As in VAR_T5.
        value: The position's value; negative for a short position.
    """
    return _from_history(_read_daily(returns), confidence, days, value).var


@sheet_function(
    Group.VALUE_AT_RISK, example="DailyReturns", reading="The mean of the worst 1% of days."
)
def es_historical(returns: Data, confidence: Data = 0.99, days: Data = 1, value: Data = 1) -> float:
    """Expected shortfall as the mean of the worst past losses: at 99% of 250, the worst 2.5.

    Args:
        returns, confidence, days, value: As in VAR_HISTORICAL.
    """
    return _from_history(_read_daily(returns), confidence, days, value).shortfall


@sheet_function(
    Group.VALUE_AT_RISK,
    example="DailyReturns",
    reading="The same history, at the volatility of its last weeks.",
)
def var_filtered(
    returns: Data, confidence: Data = 0.99, days: Data = 1, value: Data = 1, half_life: Data = 11
) -> float:
    """Filtered historical value at risk: past returns are first rescaled to today's volatility.

    Each return is divided by the exponentially weighted volatility known before it. The first 20
    only start that volatility off.

    Args:
        returns: The portfolio's daily returns, oldest first or with dates.
        confidence, days, value: As in VAR_HISTORICAL.
        half_life: Of the volatility, in days. 11 is a decay of about 0.94.
    """
    return _from_history(_filtered(returns, half_life), confidence, days, value).var


@sheet_function(
    Group.VALUE_AT_RISK,
    example="DailyReturns",
    reading="The mean of the worst 1% of those rescaled days.",
)
def es_filtered(
    returns: Data, confidence: Data = 0.99, days: Data = 1, value: Data = 1, half_life: Data = 11
) -> float:
    """Filtered historical expected shortfall, from the same rescaled returns as VAR_FILTERED.

    Args:
        returns, confidence, days, value, half_life: As in VAR_FILTERED.
    """
    return _from_history(_filtered(returns, half_life), confidence, days, value).shortfall


@sheet_function(
    Group.VALUE_AT_RISK,
    example="Weights, Cov, 0.99, 10, 1_000_000",
    reading="Close to the normal VaR of the portfolio's volatility.",
    shown="whole",
)
def var_monte_carlo(
    weights: Data,
    covariance: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    distribution: Data = "normal",
    draws: Data = 100_000,
    seed: Data = 0,
) -> float:
    """Value at risk by simulation: the assets' log returns are drawn, and each holding is revalued.

    Args:
        weights, covariance: As in COMPONENT_VAR.
        confidence, days, value: As in VAR_HISTORICAL.
        distribution: "normal", or "t5 scaled" for fat tails with the same covariance.
        draws: 100,000 leave an error of about 1% in the result.
        seed: The same seed gives the same result.
    """
    return _simulated(weights, covariance, confidence, days, value, distribution, draws, seed).var


@sheet_function(
    Group.VALUE_AT_RISK,
    example='Weights, Cov, 0.99, 10, 1_000_000, "t5 scaled"',
    reading="With fat tails.",
    shown="whole",
)
def es_monte_carlo(
    weights: Data,
    covariance: Data,
    confidence: Data = 0.99,
    days: Data = 1,
    value: Data = 1,
    distribution: Data = "normal",
    draws: Data = 100_000,
    seed: Data = 0,
) -> float:
    """Expected shortfall by the same simulation as VAR_MONTE_CARLO.

    If t5 log returns compounded without limit, a short holding's shortfall would be infinite. So
    beyond a rise of 3 standard deviations, a price grows in a straight line.

    Args:
        weights, covariance, confidence, days, value, distribution, draws, seed: As in VAR_MONTE_CARLO.
    """
    return _simulated(
        weights, covariance, confidence, days, value, distribution, draws, seed
    ).shortfall


def _read_daily(returns: Data) -> Floats:
    history = single(read_returns(returns))
    if (history.periods_per_year or TRADING_DAYS) < TRADING_DAYS:
        warn("returns are not daily, so days counts their rows and not trading days.")
    return history.values[:, 0]


def _filtered(returns: Data, half_life: Data) -> Floats:
    values = _read_daily(returns)
    if len(values) <= empirical.SEED_ROWS:
        raise InputError(
            f"returns has {len(values)} values, and filtering needs over 20. Give more."
        )
    return empirical.at_todays_volatility(values, units.read_half_life(half_life))


def _from_history(returns: Floats, confidence: Data, days: Data, value: Data) -> Tail:
    scale = scalars.read_number(value, "value") * math.sqrt(scalars.read_positive(days, "days"))
    return _tail(returns * scale, confidence, "returns")


def _simulated(
    weights: Data,
    covariance: Data,
    confidence: Data,
    days: Data,
    value: Data,
    distribution: Data,
    draws: Data,
    seed: Data,
) -> Tail:
    years = scalars.read_positive(days, "days") / TRADING_DAYS
    matrix = read_risk(covariance, weights, periods=years)
    units.check_annual(matrix)
    amounts = read_holdings(weights, None, matrix).weights
    held = np.flatnonzero(amounts) if amounts.any() else np.arange(1)
    limits.check_matrix_assets(len(held), "weights")
    money, block = amounts[held] * scalars.read_number(value, "value"), matrix.block(held) * years
    is_fat = scalars.read_choice(distribution, "distribution", ("normal", "t5 scaled")) != "normal"
    if is_fat and (block.diagonal()[money < 0] > _COMPOUNDING_MATTERS**2).any():
        warn(
            "Under t5 log returns a short holding's expected shortfall is infinite, so rises beyond "
            f"{empirical.LINEAR_BEYOND} standard deviations were not compounded. Over so many days "
            'the far tail rests on that choice: compare it with the distribution "normal".'
        )
    gains = empirical.simulated_gains(
        money,
        block,
        is_fat,
        scalars.read_count(draws, "draws", 100, 10_000_000),
        scalars.read_count(seed, "seed", least=0),
    )
    return _tail(gains, confidence, "draws")


def _tail(gains: Floats, confidence: Data, argument: str) -> Tail:
    level = scalars.read_confidence(confidence)
    needed = math.ceil(round(1 / (1 - level), 6))
    if len(gains) < needed:
        raise InputError(
            f"{argument}: {len(gains):,} values cannot show a loss that comes once in {needed:,}. "
            "Give more, or lower the confidence."
        )
    if len(gains) < 2 * needed:
        warn(f"{argument}: with {len(gains):,} values the result rests on the worst one or two.")
    return empirical.tail_of(gains, level)
