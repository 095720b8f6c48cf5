"""Holdings that are not among a model's assets: cash in a currency, and typical assets."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.model.directory import TYPICAL
from xlrisk.model.factor_model import FactorModel
from xlrisk.names import label_key, positions_in
from xlrisk.portfolio.factored import Factored


def with_stand_ins(model: FactorModel, named: Iterable[Any]) -> tuple[pd.Index, Factored]:
    """The assets, then those currencies and typical assets that are named and are not assets."""
    named, risk = list(named), model.risk
    typical = {label_key(n): n for n in named if isinstance(n, str) and n.endswith(TYPICAL)}
    codes = (
        model.currencies[positions_in(model.currencies, named) >= 0] if model.base_currency else []
    )
    extras = pd.Index([*codes, *typical.values()], dtype=object)
    new = positions_in(extras, model.assets) < 0 if len(extras) else np.zeros(0, dtype=bool)
    if not new.any():
        return model.assets, risk
    cash = np.eye(len(model.factor_groups))[model.factor_groups.index.get_indexer(codes)]
    exposures, variance = risk.typical()
    added = np.vstack([cash, np.tile(exposures, (len(typical), 1))])[new]
    variances = np.repeat([0.0, variance], [len(codes), len(typical)])[new]
    return model.assets.append(extras[new]), replace(
        risk,
        exposures=np.vstack([risk.exposures, added]),
        residual_variances=np.append(risk.residual_variances, variances),
    )
