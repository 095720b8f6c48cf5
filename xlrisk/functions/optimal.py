"""What to hold: the best portfolio within limits, and risk parity."""

from typing import NamedTuple

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance import diagnosis
from xlrisk.errors import InputError, collect_warnings, counted, some_of, warn
from xlrisk.functions import limits as wording
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import placed
from xlrisk.functions.investable import Assets, exact, read_assets
from xlrisk.functions.labelled import Column, Data, as_column
from xlrisk.functions.risk_model import refuse_dropped
from xlrisk.functions.sources_of_risk import ModelRisk, as_model, read_model, read_risk
from xlrisk.inputs.cells.labels import names_or_numbers
from xlrisk.inputs.cells.matrices import Matrix
from xlrisk.inputs.cells.vectors import Vector, read_vector
from xlrisk.inputs.checks.units import read_volatility
from xlrisk.inputs.limit_rows import read_limit_rows
from xlrisk.portfolio.alpha_factor import Unspanned, WithAlphaFactor
from xlrisk.portfolio.conflicts import Conflict
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.optimal import optimum
from xlrisk.portfolio.parity import risk_parity
from xlrisk.portfolio.programs import Problem, Risk
from xlrisk.portfolio.region import Kind, Limit, Universe
from xlrisk.portfolio.risk import volatility

NOT_SOLVED = "Not solved."


@sheet_function(
    Group.PORTFOLIOS,
    example="Cov, Benchmark, Weights, None, Limits",
    reading="The least tracking error that 5% of turnover can reach.",
)
def optimal_portfolio(
    covariance: Data,
    benchmark: Data = None,
    current: Data = None,
    alphas: Data = None,
    limits: Data = None,
    alpha_factor: Data = 0,
) -> Column:
    """The weights of least risk or tracking error; with alphas, of most alpha within the limit on
    risk. Long-only and fully invested, unless limits say otherwise.

    An optimised portfolio's risk is underestimated, and FORECAST_TRUST says by how much. Limits that
    cannot all hold give an error that names them, and the nearest value that would do.

    Args:
        covariance: A covariance matrix, or a model's handle.
        benchmark: The benchmark's weights. Risk is then tracking error, and exposures are active.
        current: The weights held now, from which turnover is measured. Cash in them may be spent.
        alphas: Each asset's expected return, in any unit. An asset that is not named has 0.
        limits: Rows of a name, the least and the most; a blank is no limit. The names are "each",
            "each active", "turnover" (one-way), "risk", "budget", an asset or a model's factor.
        alpha_factor: An annual volatility for the part of the alphas, or without them of the
            holdings, that the model's factors miss. It counts as risk. ALPHA_FACTOR calibrates it.
    """
    return _solved(covariance, benchmark, current, alphas, limits, alpha_factor).weights


@sheet_function(
    Group.PORTFOLIOS,
    example="Cov, Benchmark, Weights, None, Limits",
    reading="More turnover would cut the tracking error further.",
    shown="text",
)
def check_limits(
    covariance: Data,
    benchmark: Data = None,
    current: Data = None,
    alphas: Data = None,
    limits: Data = None,
    alpha_factor: Data = 0,
) -> str:
    """In words, which limits hold OPTIMAL_PORTFOLIO back, or why it gives an error.

    It starts with "Solved", with "Check" if there is a warning, or with "Not solved".

    Args:
        covariance, benchmark, current, alphas, limits, alpha_factor: As in OPTIMAL_PORTFOLIO.
    """
    try:
        with collect_warnings() as doubts:
            reached = _solved(covariance, benchmark, current, alphas, limits, alpha_factor).reached
    except InputError as error:
        return f"{NOT_SOLVED} {' '.join(str(error).split())}"
    return f"{'Check: ' + ' '.join(doubts) if doubts else 'Solved.'} {wording.binding(reached)}"


@sheet_function(
    Group.SELECTION_BIAS,
    example="Shares, Model, 0.3",
    reading="With this alpha factor, the forecast would have been the 30% that was realised.",
)
def alpha_factor(
    weights: Data, model: Data, realised: Data, benchmark: Data = None, alphas: Data = None
) -> float:
    """The alpha_factor for OPTIMAL_PORTFOLIO that would raise this portfolio's forecast to the risk
    that was realised. It is 0 if the forecast was not too low.

    Args:
        weights: A portfolio that was optimised without an alpha factor.
        model: As in MODEL_TABLE.
        realised: Its annual risk or tracking error in the event: its forecast times the BIAS_STAT of
            your earlier optimised portfolios.
        benchmark, alphas: As in OPTIMAL_PORTFOLIO.
    """
    given = {"benchmark": benchmark, "alphas": alphas}
    vectors = {name: read_vector(each, name) for name, each in given.items() if each is not None}
    vectors = {"weights": read_vector(weights, "weights"), **vectors}
    assets = read_assets(read_model(model), vectors)
    values = assets.in_order(vectors)
    risk, unspanned = _unspanned(assets, values.get("alphas"))
    active = values["weights"] - values.get("benchmark", 0.0)
    if unspanned.exposure(active) <= 1e-9 * np.linalg.norm(active):
        raise InputError(
            "The portfolio has no exposure to what the model's factors miss, so no alpha factor can "
            "change its forecast. FORECAST_TRUST corrects it instead."
        )
    outcome = read_volatility(realised, "realised", zero_allowed=False)
    return unspanned.volatility_for(active, volatility(active, risk), outcome)


@sheet_function(
    Group.PORTFOLIOS, example="Cov", reading="Each asset bears a third of the portfolio's risk."
)
def risk_parity_portfolio(covariance: Data, budgets: Data = None) -> Column:
    """Long weights, summing to 1, with which each asset bears the same share of risk, or its budget.

    Args:
        covariance: A covariance matrix, or a model's handle.
        budgets: Each asset's share of the risk, in any unit. An asset that is not named is not held.
    """
    source, labels = read_risk(covariance), None
    shares: Floats = np.ones(len(source))
    if budgets is not None:
        vector = read_vector(budgets, "budgets")
        labels, shares = vector.labels, placed(vector, source)
        if isinstance(source, ModelRisk) and labels is not None:
            refuse_dropped(source.model, labels[vector.values != 0], "budgets")
        if vector.values.min() < 0 or not shares.any():
            raise InputError("budgets are shares of risk: none below 0, and at least one above.")
        if not np.isclose(shares.sum(), vector.values.sum()):
            raise InputError("budgets gives cash a share of the risk, but it has none. Remove it.")
    labels = labels if source.labels is None and labels is not None else source.labels
    labels = labels if labels is None or len(labels) == len(source) else None
    names = np.array(names_or_numbers(labels, len(source)))
    if (riskless := (shares > 0) & (source.variances() <= 0)).any():
        raise InputError(
            f"{some_of(names[riskless])} has no risk, so it cannot bear a share of it. Leave it "
            "out, or give it a budget of 0."
        )
    weights = risk_parity(source if isinstance(source, ModelRisk) else exact(source), shares)
    if weights is None:
        raise InputError(
            "Some long portfolio of these assets has no risk, so risk cannot be shared among them. "
            "COVARIANCE_DIAGNOSIS says why. Remove the cause, or apply SPECTRAL_FLOOR."
        )
    return as_column(weights, labels, "weight")


class _Solved(NamedTuple):
    weights: Column
    reached: list[Limit]


def _solved(
    covariance: Data, benchmark: Data, current: Data, alphas: Data, limits: Data, alpha_factor: Data
) -> _Solved:
    rows = read_limit_rows(limits)
    given = {"benchmark": benchmark, "current": current, "alphas": alphas}
    vectors = {name: read_vector(each, name) for name, each in given.items() if each is not None}
    assets = read_assets(covariance, vectors, wording.assets_named(rows, as_model(covariance)))
    values = assets.in_order(vectors)
    named = wording.Named(
        names_or_numbers(assets.labels, assets.count),
        assets.investable,
        assets.can_buy,
        assets.frozen,
        assets.factors,
        values.get("current"),
        benchmark is not None,
    )
    every = wording.limits_of(rows, named)
    _check_sizes(vectors, every)
    none = np.zeros(assets.count)
    exposures = assets.risk.exposures if isinstance(assets.risk, Factored) else none[:, None][:, :0]
    universe = Universe(exposures, values.get("benchmark", none), values.get("current", none))
    risk: Risk = assets.risk
    if missed := read_volatility(alpha_factor, "alpha_factor"):
        risk = WithAlphaFactor(*_unspanned(assets, values.get("alphas")), missed)
    problem = Problem(risk, universe, [each for each in every if each.kind != Kind.RISK])
    most_risk = next((each for each in every if each.kind == Kind.RISK), None)
    weights = optimum(problem, most_risk, values.get("alphas"))
    if isinstance(weights, Conflict):
        raise InputError(wording.described(weights))
    wording.warn_of_surprises(every, weights, assets.investable)
    _warn_of_doubts(assets, problem, weights, most_risk, vectors.get("alphas"))
    reached = [each for each in problem.limits if universe.excess(each, weights) > -1e-7]
    if most_risk is not None and problem.active_risk(weights) > most_risk.value * (1 - 1e-6):
        reached.append(most_risk)
    return _Solved(as_column(weights, assets.labels, "weight"), reached)


def _unspanned(assets: Assets, alphas: Floats | None) -> tuple[Factored, Unspanned]:
    risk = assets.risk
    if not isinstance(risk, Factored):
        raise InputError("The alpha factor is what a model's factors miss, so it needs a model.")
    among = np.arange(assets.count) < assets.investable
    return risk, Unspanned.of(risk.exposures, among, alphas)


def _check_sizes(vectors: dict[str, Vector], limits: list[Limit]) -> None:
    """Weights in percent or money would be traded down to a budget of 1."""
    if not any(limit.kind == Kind.BUDGET and limit.implied for limit in limits):
        return
    for name in ("benchmark", "current"):
        total = float(vectors[name].values.sum()) if name in vectors else 1.0
        if total > 5:
            raise InputError(
                f"{name} sums to {total:g}, but the weights are to sum to 1. Give it as decimals; "
                "PORTFOLIO_WEIGHTS converts money and numbers of shares."
            )
        if abs(total - 1) > 0.02 and total:
            warn(
                f'{name} sums to {total:g}, and the result to 1. Name the rest "Cash", or give '
                'limits a "budget".'
            )


def _is_in_percent(limit: Limit, problem: Problem, weights: Floats) -> bool:
    """A limit on a share of the portfolio that is beyond 100%, and far from reached."""
    universe, size = problem.universe, limit.sign * limit.value
    is_active = limit.kind == Kind.ACTIVE_WEIGHT
    if limit.kind == Kind.EXPOSURE:
        members = universe.exposures[:, limit.places]
        if members.min() < 0 or members.max() > 1:  # a style's exposure is no share
            return False
        is_active = bool(universe.benchmark.any())
    is_beyond = size > 1 or (size == 1 and is_active)
    return is_beyond and universe.excess(limit, weights) < -0.5


def _warn_of_doubts(
    assets: Assets, problem: Problem, weights: Floats, most: Limit | None, alphas: Vector | None
) -> None:
    source, risk = assets.source, problem.active_risk(weights)
    largest = float(np.sqrt(source.variances().max()))
    if alphas is not None and most is None:
        warn('limits has no most for "risk", so alpha is maximised whatever the risk.')
    if most is not None and most.value > 1.01 * risk:
        unit = "It is a decimal, in the time unit of covariance."
        if most.value > 2 * largest:
            warn(
                f'limits: "risk" is {most.value:g}, but no asset\'s is above {largest:.3g}. {unit}'
            )
        elif alphas is not None and np.count_nonzero(np.abs(weights) > 1e-6) == 1:
            warn(f'limits: "risk" is {most.value:g}, which lets one asset take it all. {unit}')
    idle = {each.name: each for each in problem.limits if _is_in_percent(each, problem, weights)}
    for limit in idle.values():
        warn(
            f"limits: {wording.said(limit, limit.value)} limits nothing. For {limit.value:g}%, "
            f"write {limit.value / 100:g}."
        )
    if alphas is not None and 0 < (lacking := assets.investable - len(alphas.values)) < len(
        alphas.values
    ):
        warn(f"alphas leaves out {counted(lacking, 'asset')}, whose alpha is taken as 0.")
    active = (weights - problem.universe.benchmark)[: len(source)]
    unhedged = np.abs(active) @ np.sqrt(source.variances())
    if isinstance(source, Matrix) and risk < 1e-4 * unhedged and np.abs(active).sum() > 1e-4:
        cause = diagnosis.describe_dependence(source.values, source.names)
        warn(f"covariance is singular, so this portfolio appears to have no risk at all. {cause}")
