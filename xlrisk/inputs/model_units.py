"""The units of a vendor's tables, told from the risk that they give a typical asset."""

import re

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of, warn

_MOST_DECIMAL = 1.2  # a typical asset's annual volatility
# Between the two it may be a bond's in percent, or a share's from a covariance times 100.
_LEAST_PERCENT = 6.0
_MOST_PERCENT = 120.0
_LEAST_ANNUAL = 0.04
_LEAST_FOR_SHARES, _MOST_FOR_SHARES = 0.11, 0.9  # a share's whole risk
_WAY_OUT = "Give all three tables in annual decimals, or use the command line with --unit."


def in_decimals(
    exposures: pd.DataFrame,
    covariance: Floats,
    specific: Floats,
    heading: str,
    unit: str | None,
) -> tuple[pd.DataFrame, Floats, Floats]:
    """Each table is judged by itself, unless `unit` is that of both the covariance and the specific.

    `heading` is that of the specific risks, in lower case.
    """
    exposures = _memberships_as_ones(exposures)
    values = exposures.to_numpy()
    common = _typical(np.sqrt(np.abs(((values @ covariance) * values).sum(axis=1))))
    is_variance = re.search(r"varian|var(\b|_)", heading)
    specific = np.sqrt(specific) if is_variance else specific
    own = _typical(specific)
    if unit is not None:
        squared = percent = unit == "percent"
    else:
        squared = _is_percent_squared(common)
        percent = _is_percent(own, beside_percent=squared)
        if squared:
            warn(
                "factor_covariance was read as percent squared, and divided by 10,000: the factors "
                f"give a typical asset a risk of {common:.3g}% a year."
            )
        if percent:
            warn(f"specific_risk was read as percent: a typical asset's is {own:.3g}% a year.")
    common, own = common / 100**squared, own / 100**percent
    if period := re.search("daily|weekly|monthly", heading):
        warn(f'specific_risk is headed "{period[0]}", but the tables are taken as annual.')
    elif unit is None and (doubt := _doubt(common, own, heading)):
        warn(doubt)
    return exposures, covariance / 10_000**squared, specific / 100**percent


def _doubt(common: float, own: float, heading: str) -> str:
    """On a typical asset's risks as they were read. Bonds and funds have little of their own."""
    whole = float(np.hypot(common, own))
    taken = f"The tables give a typical asset a risk of {whole:.2%}, which is taken as annual."
    scale = "multiply the covariance by {} and the specific risk by its square root."
    if whole < _LEAST_ANNUAL:
        return f"{taken} If they are daily, {scale.format(252)}"
    if whole < _LEAST_FOR_SHARES and own > common / 2:
        return f"{taken} If they are monthly, {scale.format(12)}"
    if whole > _MOST_FOR_SHARES:
        return f"{taken} If they are in percent, or daily, that is wrong. {_WAY_OUT}"
    is_stated = re.search("risk|vol|var|std|dev|sigma", heading)
    may_be_variance = not is_stated and 3 * own < min(common, 0.4) and np.sqrt(own) < 3 * common
    if own and common and (may_be_variance or not 0.1 < common / own < 30):
        return (
            f"A typical asset's risk is {common:.2%} from factors and {own:.2%} specific. Check that "
            "both tables are annual, and that specific_risk holds volatilities, not variances."
        )
    return ""


def _typical(risks: Floats) -> float:
    return float(np.median(risks[risks > 0])) if (risks > 0).any() else 0.0


def _memberships_as_ones(exposures: pd.DataFrame) -> pd.DataFrame:
    """Some vendors give an asset's share in an industry or a country in percent."""
    in_percent = (exposures.min() >= 0) & (exposures.max() == 100)
    in_percent &= (exposures == 100).sum() >= (exposures > 0).sum() / 2
    others = exposures.loc[:, ~in_percent & exposures.any()].abs().max()
    if in_percent.any() and others.median() > 20:
        raise InputError(
            f"exposures to {some_of(exposures.columns[in_percent])} are in percent, and those to "
            f"{some_of(others.index[others > 20])} may be too. Give them all as decimals."
        )
    if in_percent.any():
        warn(f"exposures to {some_of(exposures.columns[in_percent])} were read as percent.")
    return exposures / np.where(in_percent, 100, 1)


def _is_percent_squared(risk: float) -> bool:
    if _MOST_DECIMAL < risk < _LEAST_PERCENT or risk > _MOST_PERCENT:
        raise InputError(
            f"exposures and factor_covariance give a typical asset a risk of {risk:,.0%} a year, or "
            f"{risk:.3g}% if the covariance is in percent squared, so its unit is in doubt. {_WAY_OUT}"
        )
    return risk > _MOST_DECIMAL


def _is_percent(risk: float, beside_percent: bool) -> bool:
    if risk > _MOST_PERCENT:
        raise InputError(
            f"specific_risk is typically {risk:,.0f}, which looks like a variance in percent "
            'squared. Give its square root, or head the column "Specific variance".'
        )
    if beside_percent and _MOST_DECIMAL / 2 < risk <= _MOST_DECIMAL:
        raise InputError(
            f"specific_risk is typically {risk:.3g}, which may be {risk:.0%} or {risk:.3g}%. {_WAY_OUT}"
        )
    return risk > _MOST_DECIMAL
