"""Why a portfolio's risk changed."""

import pandas as pd

from xlrisk.analysis import change
from xlrisk.errors import InputError, warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.labelled import Data
from xlrisk.functions.sources_of_risk import holding, read_model


@sheet_function(
    Group.FACTOR_MODELS,
    example="SharesBefore, Model, Shares, Model",
    reading="The model is the same, so the trades explain it all.",
)
def risk_change(
    weights_before: Data,
    model_before: Data,
    weights: Data,
    model: Data,
    benchmark_before: Data = None,
    benchmark: Data = None,
) -> pd.DataFrame:
    """The change in annual risk or tracking error, split into holdings, exposures, factor
    volatilities, correlations and specific risk. They sum to the last row, Total.

    Each part is the mean over every order of making the five changes. Statistical factors are
    matched first, so their rotation between builds is no change.

    Args:
        weights_before: The earlier portfolio, as in PORTFOLIO_RISK.
        model_before: The earlier model's handle.
        weights: The later portfolio.
        model: The later model's handle.
        benchmark_before: The earlier benchmark, for tracking error. Its change counts as holdings.
        benchmark: The later benchmark. If only one of the two is given, it serves for both.
    """
    if (benchmark is None) != (benchmark_before is None):
        warn("Only one of benchmark_before and benchmark was given, so it was used for both dates.")
        benchmark = benchmark_before = benchmark_before if benchmark is None else benchmark
    try:
        before = _held(weights_before, model_before, benchmark_before)
    except InputError as error:
        raise InputError(f"In weights_before, model_before or benchmark_before: {error}") from None
    after = _held(weights, model, benchmark)
    bases = before.model.base_currency, after.model.base_currency
    if None not in bases and bases[0] != bases[1]:
        warn(
            f"model_before is in {bases[0]} and model in {bases[1]}, which shows as a change in "
            "volatilities and correlations. REBASED_MODEL puts them in one currency."
        )
    parts = change.risk_change(before, after).round(15) + 0.0
    parts["Total"] = parts.sum()
    return parts.to_frame("Change").rename_axis("Cause")


def _held(weights: Data, model: Data, benchmark: Data) -> change.Held:
    source = holding(read_model(model), weights, benchmark)
    active = read_holdings(weights, benchmark, source).active
    return change.Held(source.model, source.labels, source.factored, active)
