"""A model from a vendor's tables."""

import hashlib
import json

import numpy as np
import pandas as pd

from xlrisk.analysis.three_tables import from_tables
from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Data
from xlrisk.functions.risk_model import RiskModel
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.factor_groups import groups_of
from xlrisk.inputs.model_tables import ModelTables, read_model_tables
from xlrisk.model.diagnostics import BiasTests, Diagnostics, FactorStatistics
from xlrisk.model.factor_model import Recent
from xlrisk.model.history import ReturnHistory
from xlrisk.storage.handles import check_name
from xlrisk.var.parametric import TRADING_DAYS


@sheet_function(
    Group.FACTOR_MODELS,
    example='Sensitivity, FactorCov, OwnRisk, "Vendor"',
    reading="Use this handle wherever a formula takes a covariance or a model.",
    shown="text",
)
def factor_model(
    exposures: Data, factor_covariance: Data, specific_risk: Data, name: Data = "Imported"
) -> str:
    """The handle of a model made from a vendor's three tables, in annual units. Every formula that
    needs no history of returns works on it.

    Percent and percent squared are noticed and converted, with a warning. The model goes in the store.

    Args:
        exposures: Assets down the side and factors on top; or rows of asset, factor and exposure.
        factor_covariance: With the factors' names, whole or a triangle; or rows of factor, factor
            and covariance.
        specific_risk: Each asset's name and its specific volatility.
        name: The first part of the handle.
    """
    tables = read_model_tables(exposures, factor_covariance, specific_risk)
    return model_of(tables, scalars.read_text(name, "name")).publish()


def model_of(tables: ModelTables, name: str) -> RiskModel:
    risk, kept = from_tables(tables.exposures, tables.factor_covariance, tables.specific_risk)
    assets, groups = tables.exposures.index, groups_of(tables.exposures.loc[:, kept])
    risks = np.sqrt(np.abs(risk.factor_covariance.diagonal()))
    # The base is the currency that has no risk. Another base needs every asset's currency.
    is_currency = (groups == "Currency").to_numpy()
    is_whole = np.ptp(risk.exposures[:, is_currency].sum(axis=1)) < 0.02
    bases = groups.index[is_currency & (risks < 1e-9) & is_whole]
    statistics = tuple(
        FactorStatistics(factor, group, size, *[np.nan] * 6)
        for factor, group, size in zip(groups.index, groups, risks.tolist(), strict=True)
    )
    no_returns, no_places = np.zeros((0, len(assets))), np.zeros(0, dtype=np.intp)
    return RiskModel(
        name=check_name(name),
        settings={"kind": "imported", "preset": "none"},
        digest=_digest(tables),
        periods_per_year=float(TRADING_DAYS),
        assets=assets,
        factor_groups=groups,
        # One blank row carries the date.
        factor_returns=pd.DataFrame(np.nan, pd.DatetimeIndex([tables.as_of]), groups.index),
        base_currency=bases[0] if len(bases) else None,
        risk=risk,
        market_weights=np.zeros(0),
        recent=Recent(no_returns, no_places, np.zeros((0, len(assets), 0)), no_places),
        history=ReturnHistory.of(pd.DatetimeIndex([]), no_returns, no_returns[:, :0]),
        findings=(),
        diagnostics=Diagnostics(statistics, np.zeros((0, 3)), (), (), BiasTests()),
    )


def _digest(tables: ModelTables) -> str:
    names = [tables.exposures.index.tolist(), tables.exposures.columns.tolist(), str(tables.as_of)]
    digest = hashlib.sha256(json.dumps(names).encode())
    for values in (tables.exposures.to_numpy(), tables.factor_covariance, tables.specific_risk):
        digest.update((values + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()
