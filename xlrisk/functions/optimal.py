"""What to hold: the best portfolio within limits, and risk parity."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from xlrisk.analysis.stand_ins import with_stand_ins
from xlrisk.arrays import Floats
from xlrisk.covariance import diagnosis, repair
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.functions import limits as wording
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import placed, sharing_names
from xlrisk.functions.labelled import Column, Data, as_column
from xlrisk.functions.risk_model import refuse_dropped
from xlrisk.functions.sources_of_risk import ModelRisk, as_model, read_risk
from xlrisk.inputs.labels import CASH, names_or_numbers
from xlrisk.inputs.limit_rows import LimitRow, read_limit_rows
from xlrisk.inputs.matching import is_cash
from xlrisk.inputs.matrices import Matrix, read_covariance
from xlrisk.inputs.vectors import Vector, read_vector
from xlrisk.portfolio.conflicts import Conflict
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.optimal import optimum
from xlrisk.portfolio.parity import risk_parity
from xlrisk.portfolio.programs import Problem
from xlrisk.portfolio.region import Kind, Limit, Universe
from xlrisk.portfolio.risk import Dense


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
    """
    rows = read_limit_rows(limits)
    given = {"benchmark": benchmark, "current": current, "alphas": alphas}
    vectors = {name: read_vector(each, name) for name, each in given.items() if each is not None}
    assets = _assets(covariance, vectors, rows)
    for first, second in combinations(vectors, 2):
        vectors[first], vectors[second] = sharing_names(
            vectors[first], vectors[second], assets.source
        )
    values = {name: assets.values_of(vector) for name, vector in vectors.items()}
    named = wording.Named(
        names_or_numbers(assets.labels, assets.count),
        assets.investable,
        assets.factors,
        values.get("current"),
        benchmark is not None,
    )
    every = wording.limits_of(rows, named)
    _check_sizes(values, every)
    none = np.zeros(assets.count)
    exposures = assets.risk.exposures if isinstance(assets.risk, Factored) else none[:, None][:, :0]
    universe = Universe(exposures, values.get("benchmark", none), values.get("current", none))
    problem = Problem(assets.risk, universe, [each for each in every if each.kind != Kind.RISK])
    most_risk = next((each for each in every if each.kind == Kind.RISK), None)
    weights = optimum(problem, most_risk, values.get("alphas"))
    if isinstance(weights, Conflict):
        raise InputError(wording.described(weights))
    wording.warn_of_surprises(every, weights, assets.investable)
    _warn_of_doubts(assets, problem, weights, most_risk, vectors.get("alphas"))
    return as_column(weights, assets.labels, "weight")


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
    weights = risk_parity(source if isinstance(source, ModelRisk) else _exact(source), shares)
    if weights is None:
        raise InputError(
            "Some long portfolio of these assets has no risk, so risk cannot be shared among them. "
            "COVARIANCE_DIAGNOSIS says why. Remove the cause, or apply SPECTRAL_FLOOR."
        )
    return as_column(weights, labels, "weight")


@dataclass(frozen=True)
class _Assets:
    """The source's assets, then its stand-ins, and last any cash."""

    source: Matrix | ModelRisk
    investable: int
    has_cash: bool

    @property
    def count(self) -> int:
        return len(self.source) + self.has_cash

    @property
    def labels(self) -> pd.Index | None:
        labels = self.source.labels
        return labels.append(pd.Index([CASH])) if labels is not None and self.has_cash else labels

    @property
    def factors(self) -> list[str]:
        source = self.source
        return source.model.factor_groups.index.tolist() if isinstance(source, ModelRisk) else []

    @property
    def risk(self) -> Factored | Dense:
        more = (0, int(self.has_cash))
        if isinstance(self.source, Matrix):
            return Dense(np.pad(self.source.values, more) if self.has_cash else self.source.values)
        risk = self.source.factored
        if not self.has_cash:
            return risk
        exposures, variances = np.pad(risk.exposures, (more, (0, 0))), risk.residual_variances
        return replace(risk, exposures=exposures, residual_variances=np.pad(variances, more))

    def values_of(self, vector: Vector) -> Floats:
        values = placed(vector, self.source)
        if not self.has_cash:
            return values
        return np.append(values, vector.values[_cash_in(vector.labels, self.source)].sum())


def _assets(covariance: Data, vectors: dict[str, Vector], rows: list[LimitRow]) -> _Assets:
    limited = [row.name.removeprefix(wording.ASSET) for row in rows]
    source: Matrix | ModelRisk
    if (model := as_model(covariance)) is None:
        source = _exact(read_covariance(covariance))
        investable = len(source)
        for vector in vectors.values():
            if source.labels is None and vector.labels is not None:
                vector.on(None, len(source), "covariance")
                is_named = len(vector.labels) == len(source) and vector.labels.dtype.kind != "i"
                source = replace(source, labels=vector.labels if is_named else None)
    else:
        bare = (row.name for row in rows if row.name.upper() not in model.currencies)
        names = [name.removeprefix(wording.ASSET) for name in bare]
        refuse_dropped(model, pd.Index(limited), "limits")
        for argument, vector in vectors.items():
            if vector.labels is not None and not vector.labels.equals(model.assets):
                names += vector.labels.tolist() if argument != "alphas" else []
                refuse_dropped(model, vector.labels[vector.values != 0], argument)
        source, investable = ModelRisk(model, *with_stand_ins(model, names)), len(model.assets)
    held = vectors["current"].labels if "current" in vectors else None
    has_cash = bool(_cash_in(held, source) or _cash_in(pd.Index(limited), source))
    return _Assets(source, investable, has_cash)


def _cash_in(names: pd.Index | None, source: Matrix | ModelRisk) -> list[int]:
    if names is None or source.labels is None or names.equals(source.labels):
        return []
    assets = source.labels.tolist()
    return [at for at, name in enumerate(names.tolist()) if is_cash(name, assets)]


def _exact(matrix: Matrix) -> Matrix:
    if not matrix.rounded:
        return matrix
    return replace(matrix, values=repair.nearest_covariance(matrix.values), rounded=False)


def _check_sizes(values: dict[str, Floats], limits: list[Limit]) -> None:
    """Weights in percent or money would be traded down to a budget of 1."""
    if not any(limit.kind == Kind.BUDGET and limit.implied for limit in limits):
        return
    for name in ("benchmark", "current"):
        total = float(values[name].sum()) if name in values else 1.0
        if total > 5:
            raise InputError(
                f"{name} sums to {total:g}, but the weights are to sum to 1. Give it as decimals; "
                "PORTFOLIO_WEIGHTS converts money and numbers of shares."
            )
        if abs(total - 1) > 0.02 and name == "current" and total:
            warn(
                f'current sums to {total:g}, and the result to 1. Name the rest "Cash", or give '
                'limits a "budget".'
            )


def _warn_of_doubts(
    assets: _Assets, problem: Problem, weights: Floats, most: Limit | None, alphas: Vector | None
) -> None:
    source, risk = assets.source, problem.active_risk(weights)
    largest = float(np.sqrt(source.variances().max()))
    if alphas is not None and most is None:
        warn('limits has no most for "risk", so alpha is maximised whatever the risk.')
    if most is not None and most.value > 2 * largest and most.value > 1.01 * risk:
        warn(
            f'limits: "risk" is {most.value:g}, but no asset\'s is above {largest:.3g}. It is a '
            "decimal, in the time unit of covariance."
        )
    for limit in problem.limits:
        is_slack = limit.is_most and problem.universe.excess(limit, weights) < -0.5
        if limit.value > 1 and is_slack and limit.kind != Kind.EXPOSURE:
            warn(
                f'limits: "{limit.name}" at most {limit.value:g} limits nothing. For '
                f"{limit.value:g}%, write {limit.value / 100:g}."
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
