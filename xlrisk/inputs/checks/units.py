"""Is it what it claims to be? An error where the data show a mix-up, a warning where they hint."""

from typing import Any

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of, warn
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.cells.scalars import read_positive
from xlrisk.inputs.cells.vectors import Vector
from xlrisk.inputs.checks.jumps import column_medians
from xlrisk.portfolio.risk import Covariance

_MOST_NET, _MOST_GROSS = 3.5, 20  # leverage beyond which weights are hardly decimals


def check_not_returns(history: History) -> None:
    negative = history.values < 0
    if (negative.sum(axis=0) > 0.1 * (~np.isnan(history.values)).sum(axis=0)).any():
        history.refuse_any(
            negative, "These look like returns. Give levels here, or use the returns as they are."
        )


def check_not_prices(history: History) -> None:
    values = history.values
    count = (~np.isnan(values)).sum(axis=0)
    never_falls = (values > 0).sum(axis=0) == count
    if not (never_falls & (count > 1)).any():
        return
    typical = column_medians(values)
    levels = never_falls & (((count >= 5) & (typical >= 0.5)) | ((count > 1) & (typical >= 10)))
    for column in np.flatnonzero(levels)[:1]:
        raise InputError(
            f"{history.argument}: {history.column_name(column)} is always positive and typically "
            f"{typical[column]:.4g}, so it holds prices, not returns. RETURNS_FROM_PRICES "
            "converts them."
        )
    suspects = np.flatnonzero(never_falls & (count >= 20))
    if len(suspects):
        warn(
            f"{history.argument}: {some_of(map(history.column_name, suspects))} never falls. If "
            "that is a price or a rate and not a return, RETURNS_FROM_PRICES converts it."
        )


def check_forecast_scale(returns: History, forecasts: History, periods_per_year: float) -> None:
    """Refuse forecasts in another unit than the returns. `forecasts` are as the user gave them."""
    both = ~np.isnan(returns.values + forecasts.values)
    outcome, forecast = returns.values[both], forecasts.values[both]
    size = float(np.sqrt(np.mean((outcome / forecast) ** 2) * periods_per_year))
    seen = (
        f"{forecasts.argument}: the figures are typically {np.median(forecast):.4g}, and "
        f"{returns.argument} {np.sqrt(np.mean(outcome**2)):.4g} in size"
    )
    if size == 0:
        raise InputError(f"{returns.argument} are all 0. Select the returns.")
    dated = returns.periods_per_year
    if size < (0.1 if len(outcome) >= 5 else 0.03) or _is_annual(size, dated, len(outcome)):
        raise InputError(
            f"{seen}: they are not in the same unit. Forecasts in percent must be divided by "
            "100, and annual forecasts need periods_per_year (252 for daily returns, 52 for "
            "weekly, 12 for monthly; --periods-per-year on the command line)."
        )
    if size > 30 and np.median(np.abs(outcome)) > 0.1 and np.median(forecast) < 1:
        raise InputError(f"{seen}: the returns are in percent or money. Give both as decimals.")
    if periods_per_year >= 52 and 0.6 < size / np.sqrt(periods_per_year) < 1.6:
        raise InputError(
            f"{seen}: the forecasts are already for one period. Leave periods_per_year out."
        )
    if not 0.4 < size < 3 and len(outcome) >= 10:
        warn(f"{seen}. Check the units, and periods_per_year, before you blame the model.")


def read_periods_per_year(value: Any, history: History) -> float:
    periods = read_positive(value, "periods_per_year")
    dated = history.periods_per_year
    if dated and periods != 1 and not 0.65 < periods / dated < 1.4:
        warn(f"periods_per_year is {periods:g}, but the dates of {history.argument} say {dated:g}.")
    return periods


def check_same_unit(first: History, second: History) -> None:
    """For two series of returns, such as a portfolio's and its benchmark's."""
    sizes = [float(np.sqrt(np.nanmean(history.values**2))) for history in (first, second)]
    if max(sizes) > 0.25 and max(sizes) > 30 * min(sizes) > 0:
        raise InputError(
            f"{first.argument} are typically {sizes[0]:.3g} in size and {second.argument} "
            f"{sizes[1]:.3g}, so one is in percent or money. Give both as decimals."
        )


def check_var_scale(returns: Floats, var: Floats, argument: str) -> None:
    size, typical = float(np.sqrt(np.mean(returns**2))), float(np.median(var))
    seen = f"{argument} is typically {typical:.4g}, and returns {size:.4g} in size"
    if (typical > 0.5 and typical > 50 * size) or (size > 0.25 and size > 10 * typical):
        raise InputError(
            f"{seen}: they are not in the same unit. Divide percentages by 100; if one of them is "
            "in money, give the portfolio's value."
        )
    if typical > 12 * size > 0:
        warn(f"{seen}. It must be for one row's period, not for a year or for ten days.")


def read_half_life(value: Any, argument: str = "half_life") -> float:
    rows = read_positive(value, argument)
    if rows < 1:
        raise InputError(
            f"{argument} is {rows:g}, less than one row. If that is a decay factor, its half-life "
            f"is {np.log(0.5) / np.log(rows):.1f} rows."
        )
    return rows


def read_volatility(value: Any, argument: str, zero_allowed: bool = True) -> float:
    volatility = read_positive(value, argument, zero_allowed)
    if volatility >= 5:
        raise InputError(
            f"{argument} is {volatility:g}, which means {volatility:.0%}. For {volatility:g} "
            f"percent, write {volatility:g}% or {volatility / 100:g}."
        )
    if volatility > 1.5:
        warn(f"{argument} is {volatility:g}, which means {volatility:.0%}. Is it in percent?")
    return volatility


def check_floor(floor: float, covariance: Floats, argument: str = "floor") -> None:
    """A floor above every spectral volatility leaves nothing of the matrix."""
    if floor**2 <= covariance.diagonal().max():
        return
    largest = float(np.sqrt(np.linalg.eigvalsh(covariance)[-1]))
    if floor <= largest:
        return
    seen = f"{argument} is {floor:g}, above even the largest spectral volatility, {largest:.4g}"
    if floor > 1 > largest:
        raise InputError(f"{seen}. For {floor:g} percent, write {floor:g}% or {floor / 100:g}.")
    warn(f"{seen}. It must be a decimal, in the matrix's own time unit.")


def check_annual(covariance: Covariance) -> None:
    largest = float(np.sqrt(covariance.variances().max()))
    if largest < 0.04:
        warn(
            f"The largest volatility in covariance is {largest:.2%}, but it is taken as annual. "
            "If it is daily, multiply it by 252."
        )


def check_weight_scale(weights: Vector, other: Vector | None = None) -> None:
    vectors = [weights] if other is None else [weights, other]
    sizes = [float(np.abs(vector.values).sum()) for vector in vectors]
    totals = [float(vector.values.sum()) for vector in vectors]
    seen = " and ".join(
        f"{v.argument} sum to {total:g}" for v, total in zip(vectors, totals, strict=True)
    )
    if 0 < min(sizes) < 5 and max(sizes) > 30:
        raise InputError(
            f"{seen}, so one is in percent or money and the other in decimals. Give both the same way."
        )
    if abs(totals[0] - 100) < 1:
        warn(f"{seen}. If they are in percent, divide them by 100, or read the result as percent.")
    elif max(sizes) > 30 and abs(totals[0] - totals[-1]) > 0.2 * max(sizes):
        warn(f"{seen}. Amounts of money compare only if both portfolios are the same size.")
    elif not all(map(_unit_is_plain, vectors)):
        warn(
            f"{seen}, so the result is not a share of the portfolio. Divide percents by 100. "
            "Numbers of shares need their prices: PORTFOLIO_WEIGHTS converts them. Amounts of "
            'money give a result in money; head them "Value" to say so.'
        )


def _unit_is_plain(weights: Vector) -> bool:
    role = vocabulary.role(weights.heading[-1], "positions") if weights.heading else ""
    net, gross = abs(weights.values.sum()), np.abs(weights.values).sum()
    if role == "value" or weights.is_one_cell:
        return True
    # A minimum-risk portfolio, whose weights or their squares sum to 1, may be of any gross size.
    scaled = min(abs(net - 1), abs(weights.values @ weights.values - 1)) < 0.02
    return role != "quantity" and bool(scaled or (net <= _MOST_NET and gross <= _MOST_GROSS))


def _is_annual(size: float, dated: float | None, count: int) -> bool:
    """Daily or weekly returns, annual forecasts. For monthly ones a poor model could look the same."""
    return dated is not None and dated >= 52 and count >= 20 and size < 0.2


def check_not_percent(history: History) -> None:
    values = history.values
    count = (~np.isnan(values)).sum(axis=0)
    impossible = values < -1
    large = (np.abs(values) > 0.25).sum(axis=0) > count / 3
    in_percent = large & (impossible.any(axis=0) | ((values > 1).sum(axis=0) > count / 3))
    history.refuse_any(
        (np.abs(values) > 1) & in_percent,
        "As a decimal that is a move of over 100%, so these returns are in percent. Divide them "
        'by 100, or for a file set the unit (--unit "percent").',
    )
    if impossible.any():
        row, column = np.argwhere(impossible)[0]
        warn(
            f"{history.argument} has {values[row, column]:g} {history.place(row, column)}, a loss "
            "of over 100%. Only a log return can be that low."
        )
    elif (large & (count >= 10)).any():
        names = some_of(map(history.column_name, np.flatnonzero(large & (count >= 10))))
        warn(f"{history.argument}: {names} often moves by over 25%. Are the returns in percent?")
