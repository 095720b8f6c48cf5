"""A portfolio seen through a model: where its risk and return come from, and what a shock does."""

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of, warn
from xlrisk.factors.averages import filled
from xlrisk.model.layers import DRIFT
from xlrisk.model.risk_model import GROUPS, RiskModel
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.risk import Covariance, marginal_risk, volatility

VIEWS = ("market", "country", "industry")
_FAR, _FARTHEST = 3, 6


def viewed(model: RiskModel, risk: Factored, view: str) -> tuple[Floats, Floats]:
    """Exposures and factor covariance, with the market's return moved into countries or industries."""
    if view == "market":
        return risk.exposures, risk.factors
    groups = model.factor_groups
    members = (groups == view.capitalize()).to_numpy()
    if not members.any():
        raise InputError(f'The model has no {view} factors, so view must be "market".')
    market = int(np.argmax(groups == "Market"))
    change, exposures = np.eye(len(groups)), risk.exposures.copy()
    change[members, market] = 1.0
    exposures[:, market] -= exposures[:, members].sum(axis=1)
    return exposures, change @ risk.factors @ change.T


def risk_by_factor(model: RiskModel, risk: Factored, weights: Floats, view: str) -> pd.DataFrame:
    exposures, factors = viewed(model, risk, view)
    total, exposure = _risk_to_divide(weights, risk), exposures.T @ weights
    specific = float(weights @ risk.specific(weights))
    table = pd.DataFrame(
        {
            "Exposure": exposure,
            "Alone": np.abs(exposure) * np.sqrt(np.abs(factors.diagonal())),
            "Contribution": exposure * (factors @ exposure) / total + 0.0,
        },
        model.factor_groups.index,
    )
    table.loc["Specific"] = [np.nan, np.sqrt(specific), specific / total]
    return _with_total(table, total)


def risk_by_group(model: RiskModel, risk: Factored, weights: Floats, view: str) -> pd.DataFrame:
    exposures, factors = viewed(model, risk, view)
    total, exposure = _risk_to_divide(weights, risk), exposures.T @ weights
    rows = {}
    for group in groups_in(model):
        part = exposure * (model.factor_groups == group).to_numpy()
        rows[group] = [np.sqrt(abs(part @ factors @ part)), part @ factors @ exposure / total]
    specific = float(weights @ risk.specific(weights))
    rows["Specific"] = [np.sqrt(specific), specific / total]
    return _with_total(
        pd.DataFrame.from_dict(rows, "index", columns=["Alone", "Contribution"]), total
    )


def risk_by_asset(labels: pd.Index, risk: Factored, weights: Floats) -> pd.DataFrame:
    """The assets held, largest contribution first."""
    total = _risk_to_divide(weights, risk)
    whole, specific = (
        weights * risk.times(weights) / total,
        weights * risk.specific(weights) / total,
    )
    columns = {
        "Weight": weights,
        "Factors": whole - specific,
        "Specific": specific,
        "Contribution": whole,
    }
    table = pd.DataFrame(columns, labels)[weights != 0].sort_values(
        "Contribution", ascending=False, kind="stable"
    )
    table = pd.concat([table, table.sum().to_frame("Total").T])
    return table.assign(Share=table["Contribution"] / total)


def risk_by_custom(
    exposures: pd.DataFrame, listed: Ints, weights: Floats, risk: Covariance
) -> pd.DataFrame:
    """The portfolio is split into the factors' pure portfolios and a part without any exposure."""
    values, marginal = exposures.to_numpy(), marginal_risk(weights, risk, "The portfolio")
    size = np.linalg.norm(values, axis=0)
    _, strengths, blends = np.linalg.svd(values / np.where(size > 0, size, 1.0))
    if len(strengths) < values.shape[1] or strengths[-1] < 1e-8:
        raise InputError(
            "exposures has collinear columns: "
            f"{some_of(exposures.columns[np.abs(blends[-1]) > 0.01], 8)}. "
            "Leave one out."
        )
    pure = np.zeros((len(weights), values.shape[1]))
    pure[listed] = np.linalg.pinv(values).T
    exposure = values.T @ weights[listed]
    parts = np.column_stack([pure * exposure, weights - pure @ exposure])
    columns = {
        "Exposure": np.append(exposure, np.nan),
        "Alone": np.sqrt(np.abs((parts * risk.times(parts)).sum(axis=0))),
        "Contribution": marginal @ parts,
    }
    return _with_total(
        pd.DataFrame(columns, [*exposures.columns, "Other"]), volatility(weights, risk)
    )


def factor_moves(model: RiskModel, shocked: Ints, shocks: Floats, correlated: bool) -> Floats:
    """With `correlated`, the other factors move by their expectation given the shocks."""
    factors, moves = model._risk.factors, np.zeros(len(model.factor_groups))
    deviations = np.sqrt(np.abs(factors.diagonal()[shocked]))
    for still in model.factor_groups.index[shocked[deviations == 0]][:1]:
        raise InputError(
            f"shocks moves {still}, which has no risk in this model. Is it the base currency?"
        )
    if correlated:
        block = factors[np.ix_(shocked, shocked)]
        # A thin group's return is mostly its members' own, which says little of other factors.
        seen = (model.factor_returns.iloc[-round(model.periods_per_year) :, shocked] ** 2).mean()
        is_group = model.factor_groups.iloc[shocked].isin(["Industry", "Country"]).to_numpy()
        deviations = np.fmax(
            deviations, np.sqrt(seen.to_numpy() * model.periods_per_year) * is_group
        )
        correlation = block / np.outer(deviations, deviations)
        np.fill_diagonal(correlation, 1.0)
        pull = np.linalg.pinv(correlation, 1e-6, hermitian=True) @ (shocks / deviations)
        names = some_of(model.factor_groups.index[shocked])
        distance = np.sqrt(abs(pull @ (shocks / deviations)))
        if distance > _FARTHEST or not np.allclose(
            correlation @ pull, shocks / deviations, atol=0.01
        ):
            raise InputError(
                f"The shock to {names} is over {_FARTHEST} annual deviations, too far out for "
                "correlations to say what other factors do. Industries and countries move relative "
                "to the market. Give a smaller shock, or set correlated to FALSE."
            )
        if distance > _FAR:
            warn(
                f"The shock to {names} is {distance:.0f} annual deviations, so the other factors' "
                "moves are a long extrapolation."
            )
        moves = factors[:, shocked] @ (pull / deviations)
    moves[shocked] = shocks
    # It is a share of the market's risk, so a move of the market is already whole without it.
    return np.where(model.factor_groups.index == DRIFT, 0.0, moves)


def attribution(model: RiskModel, risk: Factored, holdings: list[Floats], rows: Ints) -> pd.Series:
    """Each factor's part of the compounded return, and the specific part, linked as Carino (1999) does.

    `holdings` has the portfolio and its benchmark, each held at constant weights.
    """
    recent, active = model._recent, holdings[0] - holdings[1]
    count = len(model.assets)
    factors = filled(model.factor_returns.to_numpy()[-len(recent.returns) :][rows])
    money = (model.factor_groups == "Currency").to_numpy()
    local = np.pad(filled(recent.returns[rows]), ((0, 0), (0, len(active) - count)))
    foreign = np.expm1(factors[:, money]) @ risk.exposures[:, money].T
    returns = local + foreign + local * foreign
    # Past the model's assets come cash and stand-ins, which earn only what their currency does.
    earning = risk.exposures[:count].T @ active[:count] + money * (
        risk.exposures[count:].T @ active[count:]
    )
    exposure = np.tile(earning, (len(rows), 1))
    exposure[:, recent.columns] = (active[:count] @ recent.snapshots)[recent.snapshot_of_row[rows]]
    parts = exposure * np.where(money, np.expm1(factors), factors)
    ours, theirs = (returns @ weights for weights in holdings)
    if min(ours.min(), theirs.min()) <= -1:
        raise InputError(
            "The portfolio loses over 100% in one period. Give weights as decimals, not money."
        )
    parts = np.column_stack([parts, ours - theirs - parts.sum(axis=1)])
    whole = _carino(*(np.expm1(np.log1p(r).sum(keepdims=True)) for r in (ours, theirs)))
    return pd.Series(
        _carino(ours, theirs) @ parts / whole + 0.0, [*model.factor_groups.index, "Specific"]
    )


def groups_in(model: RiskModel) -> list[str]:
    return [group for group in GROUPS if group in set(model.factor_groups)]


def _carino(ours: Floats, theirs: Floats) -> Floats:
    gap = ours - theirs
    close = np.abs(gap) < 1e-12
    return np.where(close, 1 / (1 + ours), np.log1p(gap / (1 + theirs)) / np.where(close, 1.0, gap))


def _risk_to_divide(weights: Floats, risk: Covariance) -> float:
    marginal_risk(weights, risk, "The portfolio, less any benchmark,")  # refuses one without risk
    return volatility(weights, risk)


def _with_total(table: pd.DataFrame, total: float) -> pd.DataFrame:
    table = pd.concat([table, pd.DataFrame({"Alone": total, "Contribution": total}, ["Total"])])
    return table.assign(Share=table["Contribution"] / total)
