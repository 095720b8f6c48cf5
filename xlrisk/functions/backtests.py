"""Tests of forecasts that are given: their shape, their breaches, and one model against another."""

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Data
from xlrisk.inputs.cells import pairing, scalars
from xlrisk.inputs.cells.histories import read_series, single
from xlrisk.inputs.cells.labels import names_or_numbers
from xlrisk.inputs.cells.vectors import is_vector, read_vector
from xlrisk.inputs.checks import forecasts as reading
from xlrisk.inputs.checks import units
from xlrisk.validation import comparison, exceedance, normality
from xlrisk.validation.bias import LEAST_FOR_A_TEST


@sheet_function(
    Group.BACKTESTS,
    example="Outcomes, Forecasts, 12",
    reading="Monthly returns are often close to normal.",
    shown="decimal",
)
def ratio_normality(
    returns: Data, forecasts: Data, periods_per_year: Data = 1, benchmark: Data = None
) -> normality.Normality:
    """The mean, deviation, skew and kurtosis of return / forecast, and the Jarque-Bera test.

    Several portfolios are pooled. Daily returns are rarely normal, so use monthly ones if you can.

    Args:
        returns, forecasts, periods_per_year, benchmark: As in BIAS_MRAD.
    """
    return normality.normality(_pooled_ratios(returns, forecasts, periods_per_year, benchmark))


@sheet_function(
    Group.BACKTESTS,
    example="Outcomes, Forecasts, 12, None, 7",
    reading="On a chart, right forecasts of normal returns lie on the diagonal.",
    shown="decimal",
)
def qq_points(
    returns: Data,
    forecasts: Data,
    periods_per_year: Data = 1,
    benchmark: Data = None,
    points: Data = None,
) -> pd.DataFrame:
    """The points of a Q-Q plot: sorted return / forecast beside a unit normal's quantiles.

    Args:
        returns, forecasts, periods_per_year, benchmark: As in BIAS_MRAD.
        points: At most this many, thinned in the middle and not in the tails; all if left out.
    """
    ratios = np.sort(_pooled_ratios(returns, forecasts, periods_per_year, benchmark))
    wanted = len(ratios) if points is None else scalars.read_count(points, "points", least=2)
    ranks = normality.qq_ranks(len(ratios), wanted)
    return pd.DataFrame(
        {"Normal": normality.normal_scores(ranks, len(ratios)), "Observed": ratios[ranks - 1]}
    )


@sheet_function(
    Group.BACKTESTS,
    example="DailyReturns, 0.012, 0.99, 0.014",
    reading="A constant VaR of 1.2% and shortfall of 1.4%.",
    shown="decimal",
)
def exceedance_tests(
    returns: Data,
    var: Data,
    confidence: Data = 0.99,
    shortfall: Data = None,
    value: Data = None,
    seed: Data = 0,
) -> exceedance.Exceedances:
    """A verdict on a VaR from each of the Basel, binomial, Kupiec, Christoffersen, Haas and
    Acerbi-Szekely tests.

    A test fails at a p-value of 5% or less. The p-values are exact or simulated; the textbook
    chi-square ones are shown beside them, and are unreliable with few breaches.

    Args:
        returns: Returns, or profit and loss in money, with or without dates. Dates are matched.
        var: The VaR for each row, made before its return: all positive or all negative.
        confidence: The VaR's confidence, between 0.5 and 1.
        shortfall: The expected shortfall for each row, at the same confidence and in the VaR's unit.
        value: The portfolio's value, one number or one a row, if the VaR is in money and the
            returns are not, or the other way round.
        seed: For the simulated p-values.
    """
    level = scalars.read_confidence(confidence)
    given = {"var": reading.read_losses(var, "var")}
    if shortfall is not None:
        given["shortfall"] = reading.read_losses(shortfall, "shortfall")
    if value is not None:
        given["value"] = read_series(value, "value")
    own = single(reading.read_outcomes(returns))
    outcomes, *others = pairing.complete_rows(own, list(given.values()), LEAST_FOR_A_TEST).T
    columns = dict(zip(given, others, strict=True))
    if "value" in columns:
        outcomes = outcomes / into_unit_of(outcomes, columns["var"], columns["value"])
    units.check_var_scale(outcomes, columns["var"], "var")
    if shortfall is not None:
        check_shortfall(columns["var"], columns["shortfall"])
    seed = scalars.read_count(seed, "seed", least=0)
    return exceedance.exceedance_tests(
        outcomes, columns["var"], level, columns.get("shortfall"), seed
    )


@sheet_function(
    Group.BACKTESTS,
    example="Outcomes, ModelForecasts, 12",
    reading="So short a history separates only very different models.",
    shown="decimal",
)
def compare_models(
    returns: Data, forecasts: Data, periods_per_year: Data = 1, benchmark: Data = None
) -> comparison.Comparison:
    """Ranks models on one portfolio, and says whether each is significantly worse than the best.

    The ranking is that of the Q statistic, on the dates that all models have. The test is Diebold
    and Mariano's, with its p-value multiplied by the number of pairs of models.

    Args:
        returns: As in BIAS_STAT.
        forecasts: Volatility forecasts, one column a model.
        periods_per_year, benchmark: As in BIAS_TEST.
    """
    paired = reading.read_models(returns, forecasts, periods_per_year, LEAST_FOR_A_TEST, benchmark)
    return comparison.compare(paired.returns[:, 0], paired.volatilities, paired.names)


@sheet_function(
    Group.BACKTESTS,
    example="ModelForecasts",
    reading="The fixed forecast is far below the others.",
    shown="decimal",
)
def forecast_outliers(forecasts: Data) -> comparison.Outliers:
    """Finds a model whose forecasts are over 1.5 times above or below the models' median.

    Args:
        forecasts: Three or more models' forecasts for one portfolio: one column a model, or one
            forecast each in a single column.
    """
    if is_vector(forecasts, "forecasts"):
        vector = read_vector(forecasts, "forecasts")
        forecasts = pd.DataFrame([vector.values], columns=vector.labels)
    history = reading.read_volatilities(forecasts)
    values, labels = history.values, history.labels
    values = values[~np.isnan(values).any(axis=1)]
    if values.shape[1] < 3 or not len(values):
        raise InputError("forecasts needs three or more models, and a date that they all have.")
    return comparison.outliers(values, names_or_numbers(labels, values.shape[1], "model"))


def check_shortfall(var: Floats, shortfall: Floats) -> None:
    wrong = np.flatnonzero((shortfall < var * (1 - 1e-9)) | (shortfall > 20 * var))
    if len(wrong):
        raise InputError(
            f"shortfall is {shortfall[wrong[0]]:g} where var is {var[wrong[0]]:g}. It is a little "
            "above the VaR of the same confidence, and in the same unit."
        )


def into_unit_of(outcomes: Floats, var: Floats, worth: Floats) -> Floats:
    """What the VaR must be multiplied by, if one of the two is in money and the other a return."""
    if not (worth > 0).all():
        raise InputError(
            f"value is {worth.min():g} in one row, but a portfolio's value is above 0."
        )
    size, typical = np.sqrt(np.mean(outcomes**2)), np.median(var)
    return (
        np.ones_like(worth) if (typical > 1) == (size > 1) else 1 / worth if typical > 1 else worth
    )


def _pooled_ratios(
    returns: Data, forecasts: Data, periods_per_year: Data, benchmark: Data
) -> Floats:
    paired = reading.read_portfolios(
        returns, forecasts, periods_per_year, LEAST_FOR_A_TEST, benchmark
    )
    ratios = paired.ratios[~np.isnan(paired.ratios)]
    if np.ptp(ratios) < 1e-12:
        raise InputError(
            "returns / forecasts is the same in every row, so it has no shape to test."
        )
    return ratios
