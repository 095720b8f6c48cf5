"""Where a portfolio's risk comes from.

With weights w, exposures x = B'w and risk s = sqrt(w'Qw), factor k contributes x_k (Fx)_k / s, the
specific part w'Dw / s, and asset i w_i (Qw)_i / s. Each set sums to s, by Euler's theorem.
"""

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of
from xlrisk.model.factor_model import FactorModel
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.risk import Covariance, marginal_risk, volatility

VIEWS = ("market", "country", "industry")


def viewed(model: FactorModel, risk: Factored, view: str) -> tuple[Floats, Floats]:
    """Exposures and factor covariance, with the market's return moved into countries or industries."""
    if view == "market":
        return risk.exposures, risk.factor_covariance
    groups = model.factor_groups
    members = (groups == view.capitalize()).to_numpy()
    if not members.any():
        raise InputError(f'The model has no {view} factors, so view must be "market".')
    market = int(np.argmax(groups == "Market"))
    change, exposures = np.eye(len(groups)), risk.exposures.copy()
    change[members, market] = 1.0
    exposures[:, market] -= exposures[:, members].sum(axis=1)
    return exposures, change @ risk.factor_covariance @ change.T


def risk_by_factor(model: FactorModel, risk: Factored, weights: Floats, view: str) -> pd.DataFrame:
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


def risk_by_group(model: FactorModel, risk: Factored, weights: Floats, view: str) -> pd.DataFrame:
    exposures, factors = viewed(model, risk, view)
    total, exposure = _risk_to_divide(weights, risk), exposures.T @ weights
    rows = {}
    for group in model.groups:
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


def _risk_to_divide(weights: Floats, risk: Covariance) -> float:
    marginal_risk(weights, risk, "The portfolio, less any benchmark,")  # refuses one without risk
    return volatility(weights, risk)


def _with_total(table: pd.DataFrame, total: float) -> pd.DataFrame:
    table = pd.concat([table, pd.DataFrame({"Alone": total, "Contribution": total}, ["Total"])])
    return table.assign(Share=table["Contribution"] / total)
