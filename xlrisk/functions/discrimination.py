"""Whether forecasts tell riskier portfolios from calmer ones."""

import numpy as np
import pandas as pd

from xlrisk.errors import InputError
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.estimator_names import read_estimator
from xlrisk.functions.labelled import Data
from xlrisk.functions.walk_forward import DEFAULT_ESTIMATOR, Market
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.dates import read_date
from xlrisk.inputs.cells.vectors import read_vector
from xlrisk.inputs.checks.holdings import read_known_values
from xlrisk.validation import discrimination


@sheet_function(
    Group.BACKTESTS,
    example='WeeklyPrices, "ewma 26"',
    reading="A correlation near 1 means that the portfolios are ranked well.",
    shown="decimal",
)
def discrimination_test(
    prices: Data,
    estimator: Data = DEFAULT_ESTIMATOR,
    market_caps: Data = None,
    portfolios: Data = 300,
    start: Data = None,
    seed: Data = 0,
) -> discrimination.Discrimination:
    """Whether an estimator tells risky portfolios from safe ones, over 12 months and many portfolios.

    Random portfolios and benchmarks are rebalanced monthly. Their tracking error, portfolio risk
    and benchmark risk are set against the first forecast and against the mean of the twelve. The
    rows are those of DISCRIMINATION_STATS, with the confidence rows last.

    Args:
        prices: Daily, weekly or monthly prices with dates, one column an asset.
        estimator: As in WALK_FORWARD.
        market_caps: One an asset, or dated rows. With them, weights are equal, by cap or by its
            square root, at random; without them, equal.
        portfolios: How many pairs of portfolio and benchmark.
        start: The date on which they are formed; 12 months before the end if left out.
        seed: For the random portfolios.
    """
    market = Market.read(prices)
    dates = market.prices.dates
    if dates is None or (market.prices.periods_per_year or 0) < 12:
        raise InputError(
            "prices needs daily, weekly or monthly dates, to tell the months. Include them."
        )
    length = discrimination.MONTHS * market.month
    first = len(market.returns) - length
    if start is not None:
        first = int(dates.searchsorted(read_date(start, "start"), side="right")) - 1
    if first < length // 2 + 3 or first + length > len(market.returns):
        raise InputError(
            f"prices runs from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, but the test needs over "
            "6 months before its start and 12 after. Give more history or another start."
        )
    caps = (
        None
        if market_caps is None
        else read_known_values(market_caps, "market_caps", market.prices, first)
    )
    return discrimination.discriminate(
        market.returns.values,
        read_estimator(estimator, market.returns),
        caps,
        range(first, first + length, market.month),
        scalars.read_count(portfolios, "portfolios", 10, 100_000),
        market.per_year,
        scalars.read_count(seed, "seed", least=0),
    )


@sheet_function(
    Group.BACKTESTS,
    example='WeeklyPrices, "ewma 26", None, 10',
    reading="Ten portfolios' tracking errors a year.",
)
def discrimination_points(
    prices: Data,
    estimator: Data = DEFAULT_ESTIMATOR,
    market_caps: Data = None,
    portfolios: Data = 300,
    start: Data = None,
    seed: Data = 0,
    measure: Data = "tracking error",
) -> pd.DataFrame:
    """Each portfolio's annual forecast and realised risk in DISCRIMINATION_TEST, ready to chart.

    Args:
        prices, estimator, market_caps, portfolios, start, seed: As in DISCRIMINATION_TEST.
        measure: "tracking error", "portfolio risk" or "benchmark risk".
    """
    chosen = scalars.read_choice(measure, "measure", discrimination.MEASURES)
    risks = discrimination_test(prices, estimator, market_caps, portfolios, start, seed).risks[
        chosen
    ]
    return pd.DataFrame(
        {"Initial": risks.initial, "Average": risks.average, "Realised": risks.realised}
    )


@sheet_function(
    Group.BACKTESTS,
    example="Predicted, Realised",
    reading="For forecasts from any vendor.",
    shown="decimal",
)
def discrimination_stats(forecasts: Data, realised: Data) -> discrimination.Agreement:
    """How well forecasts from any source rank many portfolios' risk: correlation, t and bias.

    "Confidence" is how far one portfolio's forecast typically misses, beyond the common bias: the
    standard deviation of forecast - realised. "% Confidence" is that as a share of the mean forecast.

    Args:
        forecasts: One forecast of risk a portfolio, with or without names. Names are matched.
        realised: The risk that each portfolio turned out to have, in the same unit.
    """
    predicted, outcomes = read_vector(forecasts, "forecasts"), read_vector(realised, "realised")
    actual = outcomes.on(predicted.labels, len(predicted.values), "forecasts", absent=np.nan)
    if len(actual) < 4 or not (np.minimum(actual, predicted.values) > 0).all():
        raise InputError(
            "forecasts and realised need a value above 0 for each of four or more portfolios."
        )
    if not 0.1 < predicted.values.mean() / actual.mean() < 10:
        raise InputError(
            f"forecasts average {predicted.values.mean():.4g} and realised {actual.mean():.4g}: "
            "they are not in the same unit. Give both as annual decimals."
        )
    return discrimination.agreement(predicted.values, actual)
