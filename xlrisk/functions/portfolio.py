"""A portfolio's risk, its sources and its beta."""

import numpy as np

from xlrisk.errors import warn
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.labelled import Column, Data, as_column
from xlrisk.functions.sources_of_risk import read_risk
from xlrisk.inputs.cells.scalars import read_choice, read_positive
from xlrisk.portfolio import risk


@sheet_function(
    Group.PORTFOLIOS,
    example="Weights, Cov",
    reading="The volatility a year. The weights are in another order than the matrix, and are "
    "matched by name.",
)
def portfolio_risk(
    weights: Data, covariance: Data, benchmark: Data = None, periods: Data = 1
) -> float:
    """A portfolio's volatility, sqrt(periods x w'Qw); with a benchmark, its tracking error.

    Args:
        weights: A row or column of weights, with or without names. Names are matched.
        covariance: A covariance matrix, or a model's handle.
        benchmark: The benchmark's weights.
        periods: The horizon, in the matrix's time unit: 252 makes a daily matrix's risk annual.
            A model's unit is a year.
    """
    horizon = read_positive(periods, "periods")
    matrix = read_risk(covariance, weights, benchmark, periods=horizon)
    active = read_holdings(weights, benchmark, matrix).active
    volatility = risk.volatility(active, matrix)
    if volatility == 0 and (active * matrix.variances()).any():
        warn("The risk is 0 because covariance is singular. COVARIANCE_DIAGNOSIS says why.")
    return volatility * float(np.sqrt(horizon))


@sheet_function(
    Group.PORTFOLIOS, example="Weights, Cov", reading="These sum to the portfolio's risk."
)
def risk_contributions(
    weights: Data,
    covariance: Data,
    benchmark: Data = None,
    periods: Data = 1,
    measure: Data = "risk",
) -> Column:
    """Each asset's contribution to risk. The contributions sum to PORTFOLIO_RISK.

    Args:
        weights: A row or column of weights, with or without names. Names are matched.
        covariance: A covariance matrix, or a model's handle.
        benchmark: The benchmark's weights, for contributions to tracking error.
        periods: The horizon, in the matrix's time unit.
        measure: "risk"; "share", which sums to 1; or "marginal", the change in risk for a unit
            of weight.
    """
    horizon = read_positive(periods, "periods")
    matrix = read_risk(covariance, weights, benchmark, periods=horizon)
    holdings = read_holdings(weights, benchmark, matrix)
    chosen = read_choice(measure, "measure", ("risk", "share", "marginal"))
    what = "The portfolio" if benchmark is None else "The active portfolio"
    values = risk.marginal_risk(holdings.active, matrix, what)
    values = values * np.sqrt(horizon)
    if chosen != "marginal":
        values = values * holdings.active + 0.0
    return as_column(
        values / values.sum() if chosen == "share" else values, holdings.labels, chosen
    )


@sheet_function(
    Group.PORTFOLIOS,
    example="Weights, Cov, Benchmark",
    reading="Below 1: the portfolio moves less than its benchmark.",
    shown="decimal",
)
def predicted_beta(weights: Data, covariance: Data, market: Data) -> float:
    """A portfolio's beta to a market portfolio, as the matrix predicts it: w'Qm / m'Qm.

    Args:
        weights: A row or column of weights, with or without names. Names are matched.
        covariance: A covariance matrix, or a model's handle.
        market: The weights of the market, or of a benchmark.
    """
    matrix = read_risk(covariance, weights, market)
    holdings = read_holdings(weights, [market] if market is None else market, matrix, "market")
    assert holdings.other is not None
    return float(holdings.weights @ risk.asset_betas(holdings.other, matrix))
