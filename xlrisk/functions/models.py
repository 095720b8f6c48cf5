"""Using a factor model: its tables, and a portfolio's risk and return seen through it."""

import numpy as np
import pandas as pd

from xlrisk.analysis import decomposition
from xlrisk.analysis.stress import stressed_returns
from xlrisk.covariance.diagnosis import is_singular
from xlrisk.errors import InputError, some_of
from xlrisk.functions import model_tables
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.labelled import Data
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.sources_of_risk import ModelRisk, holding, read_model, read_risk, with_history
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.dates import read_date
from xlrisk.inputs.cells.matrices import read_by_asset
from xlrisk.inputs.cells.vectors import read_vector, unknown_assets
from xlrisk.model.factors import GROUPS
from xlrisk.names import positions_in
from xlrisk.portfolio import risk, trust


@sheet_function(
    Group.FACTOR_MODELS,
    example='Model, "factors"',
    reading="Each factor's risk, and how often it mattered.",
    shown="decimal",
)
def model_table(
    model: Data, table: Data = "summary", start: Data = None, finish: Data = None
) -> pd.DataFrame:
    """One of a factor model's tables. Risks are annual.

    The model itself: "summary", "exposures", "factor covariance", "specific risk", "covariance",
    "factor returns", "factors", "regression", "scree", "links", "link slopes", "data quality" and
    "settings"; or "export" before any of the second to the fourth.

    Its record, which start and finish can narrow: "significance", "bias", "common factor bias",
    "bias by period", "factor bias", "forecast change", "forecast volatility", "realised volatility"
    and "half-year volatility". All but the first need the bias tests.

    Args:
        model: A model's handle, which Rebuild puts into the model workbook.
        table: Such as "summary", "exposures", "factor covariance", "specific risk", "factor returns",
            "covariance", "factors", "significance", "bias", "factor bias", "data quality" or
            "settings". The error for any other word lists them all.
        start: For a table of the model's record: the first date to count.
        finish: The last.
    """
    span = (
        None if start is None else read_date(start, "start"),
        None if finish is None else read_date(finish, "finish"),
    )
    name = scalars.read_choice(table, "table", model_tables.NAMES)
    return model_tables.table(read_model(model), name, span)


@sheet_function(
    Group.GLOBAL_MODELS,
    example='Model, "EUR", 0.5',
    reading="Use this handle for risk in euros, with half of each currency hedged.",
    shown="text",
)
def rebased_model(model: Data, base: Data = None, hedge: Data = 0) -> str | RiskModel:
    """The handle of a global model in another base currency, or hedged. Nothing is rebuilt.

    Args:
        model: As in MODEL_TABLE.
        base: The currency to measure risk in, such as "EUR"; the model's own if left out.
        hedge: The share of each asset's currency that is sold forward, from 0 to 1.
    """
    result = _in_base(read_model(model), base).hedged(hedge)
    return result if isinstance(model, RiskModel) else result.handle


@sheet_function(
    Group.FACTOR_MODELS,
    example="Shares, Model",
    reading="The contributions sum to the total; the risks alone do not.",
)
def risk_decomposition(
    weights: Data,
    model: Data,
    benchmark: Data = None,
    by: Data = "group",
    view: Data = "market",
    base: Data = None,
) -> pd.DataFrame:
    """Annual risk or tracking error, split into contributions that sum to PORTFOLIO_RISK.

    "Alone" is the risk of that part by itself. In a global model a currency's code is cash in it.

    Args:
        weights: As in PORTFOLIO_RISK.
        model: As in MODEL_TABLE.
        benchmark: The benchmark's weights, for active figures.
        by: "group", "factor" or "asset"; or one group's factors: "market", "style", "industry",
            "country", "currency", "macro" or "statistical".
        view: Who carries the market's move. "market": industries and countries are both relative
            to it. "country": industries are relative to countries. "industry": the reverse.
        base: As in REBASED_MODEL.
    """
    source = holding(_in_base(read_model(model), base), weights, benchmark)
    active = read_holdings(weights, benchmark, source).active
    split = scalars.read_choice(by, "by", ("group", "factor", "asset", *map(str.lower, GROUPS)))
    seen = scalars.read_choice(view, "view", decomposition.VIEWS)
    if split == "asset":
        table = decomposition.risk_by_asset(source.labels, source.factored, active)
    elif split == "group":
        table = decomposition.risk_by_group(source.model, source.factored, active, seen)
    else:
        table = decomposition.risk_by_factor(source.model, source.factored, active, seen)
        if split != "factor":
            table = table.iloc[_members(source.model, split)]
    return table.rename_axis(split.capitalize())


@sheet_function(
    Group.FACTOR_MODELS,
    example="Weights, Cov, Sensitivity",
    reading="Risk seen through two factors of your own.",
)
def custom_decomposition(
    weights: Data, covariance: Data, exposures: Data, benchmark: Data = None
) -> pd.DataFrame:
    """Risk split among factors that you define, whatever the model's own factors are.

    The portfolio is split into each factor's pure portfolio and a part, "Other", with no exposure.

    Args:
        weights, covariance: As in PORTFOLIO_RISK.
        exposures: Assets down the side and your factors on top. It must list every asset held.
        benchmark: As in RISK_DECOMPOSITION.
    """
    source = read_risk(covariance, weights, benchmark)
    holdings = read_holdings(weights, benchmark, source)
    if holdings.labels is None:
        raise InputError("exposures is matched by name, so covariance or weights needs names too.")
    table = read_by_asset(exposures, "exposures")
    places = positions_in(table.index, holdings.labels)
    if (places < 0).any():
        raise InputError(
            unknown_assets("exposures", table.index[places < 0], holdings.labels, "covariance")
        )
    unlisted = np.setdiff1d(np.flatnonzero(holdings.active), places)
    if len(unlisted):
        raise InputError(
            f"exposures has no row for {some_of(holdings.labels[unlisted])}, and a blank is never "
            "zero. Add them."
        )
    return decomposition.risk_by_custom(table, places, holdings.active, source).rename_axis(
        "Factor"
    )


@sheet_function(
    Group.FACTOR_MODELS,
    example="Shares, Model, Shock",
    reading="The market falls by a fifth, and takes other factors along.",
)
def stress_test(
    weights: Data,
    model: Data,
    shocks: Data,
    benchmark: Data = None,
    by: Data = "group",
    correlated: Data = True,
) -> pd.DataFrame:
    """The portfolio's return if some factors move by given amounts. The last row is the total.

    It rests on today's betas. In a crash, calm holdings can fall much further.

    Args:
        weights, model: As in RISK_DECOMPOSITION.
        shocks: Factors' names and their returns, such as market and -20%. The market is the
            estimation universe, weighted by cap if there are caps.
        benchmark: As in RISK_DECOMPOSITION.
        by: As in RETURN_ATTRIBUTION.
        correlated: TRUE moves the other factors as their correlations imply; FALSE holds them still.
    """
    source = holding(read_model(model), weights, benchmark)
    active, factors = (
        read_holdings(weights, benchmark, source).active,
        source.model.factor_groups.index,
    )
    given = read_vector(shocks, "shocks")
    if given.labels is None:
        raise InputError(
            "shocks needs each factor's name beside its return, such as market and -20%."
        )
    places = positions_in(given.labels, factors)
    if (places < 0).any():
        raise InputError(
            f"shocks names {some_of(given.labels[places < 0])}, but the model's factors are "
            f"{some_of(factors, 12)}."
        )
    is_return = (source.model.factor_groups.iloc[places] != "Macro").to_numpy()
    if (np.abs(given.values[is_return]) > 1).any():
        raise InputError(
            "shocks has a move of over 100%. For a fall of 20 percent, write -20% or -0.2."
        )
    together = scalars.read_switch(correlated, "correlated")
    returns = stressed_returns(
        source.model, source.factored, active, places, given.values, together
    )
    parts = pd.Series(returns + 0.0, factors)
    return summed(parts, source.model, by, "Return")


@sheet_function(
    Group.SELECTION_BIAS,
    example="Weights, Cov, None, 24",
    reading="With 24 observations the true risk is quite uncertain.",
    shown="decimal",
)
def forecast_trust(
    weights: Data,
    covariance: Data,
    benchmark: Data = None,
    observations: Data = None,
    confidence: Data = 0.9,
) -> trust.Trust:
    """How far to trust a portfolio's forecast: its selection bias, a corrected risk and an interval.

    A model is judged by its bias tests on portfolios like this one. Read the bias first: it says how
    wrong the model has been. The interval is mostly how one month differs from the next. A sample
    covariance is judged by how much of the portfolio lies in directions whose risk such a sample
    understates.

    Args:
        weights, covariance, benchmark: As in PORTFOLIO_RISK.
        observations: For a sample covariance, the number of rows of returns behind it.
        confidence: Of the interval.
    """
    source = read_risk(covariance, weights, benchmark)
    active = read_holdings(weights, benchmark, source).active
    level, forecast = scalars.read_confidence(confidence), risk.volatility(active, source)
    if isinstance(source, ModelRisk):
        model = with_history(source.model, "bias tests to judge by")
        record = model.diagnostics.bias
        if observations is not None:
            raise InputError("observations is for a matrix. Leave it out with a model.")
        if not record.can_judge_a_forecast:
            raise InputError(
                f"The model {model.name} has no bias tests to judge by. Rebuild it with bias_tests "
                "set to yes, on at least two years of daily data or four of monthly."
            )
        risk.marginal_risk(active, source, "The portfolio")
        traits = trust.traits(active[:, None], source.factored)[0]
        return trust.from_record(forecast, traits, record.traits, record.ratios, level)
    if observations is None:
        raise InputError(
            "observations is needed with a matrix: the number of rows of returns behind it."
        )
    rows = scalars.read_count(observations, "observations", least=12)
    if rows <= len(source) + 1 or is_singular(source.values):
        raise InputError(
            f"A sample covariance of {len(source)} assets and {rows} rows, or with pegged assets, is "
            'singular: the bias may be any size. Use COVARIANCE_MATRIX with the method "factor".'
        )
    risk.marginal_risk(active, source, "The portfolio")
    return trust.from_sample(active, source.values, rows, level)


def _in_base(model: RiskModel, base: Data) -> RiskModel:
    return model if base is None else model.rebased(scalars.read_text(base, "base"))


def _members(model: RiskModel, group: str) -> np.ndarray:
    members = np.flatnonzero(model.factor_groups == group.capitalize())
    if not len(members):
        raise InputError(f"The model has no {group} factors. It has {some_of(model.groups, 7)}.")
    return members


def summed(parts: pd.Series, model: RiskModel, by: Data, heading: str) -> pd.DataFrame:
    split = scalars.read_choice(by, "by", ("group", "factor"))
    if split == "group":
        count = len(model.factor_groups)
        groups = parts.iloc[:count].groupby(model.factor_groups.to_numpy()).sum()
        parts = pd.concat([groups[model.groups], parts.iloc[count:]])
    table = pd.concat([parts, pd.Series({"Total": parts.sum()})]).to_frame(heading)
    return table.rename_axis(split.capitalize())
