"""Where a portfolio's past return came from."""

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError
from xlrisk.factors.averages import filled
from xlrisk.model.factor_model import FactorModel
from xlrisk.portfolio.factored import Factored


def attribution(
    model: FactorModel, risk: Factored, holdings: list[Floats], rows: Ints
) -> pd.Series:
    """Each factor's part of the compounded return, and the specific part, linked as Carino (1999) does.

    `holdings` has the portfolio and its benchmark, each held at constant weights. Factor k's part
    is sum_t c_t x_tk f_tk / c, with x_t the active exposures known before row t, and c_t and c
    Carino's coefficients for that row and for the whole period. `rows` are of `model.recent`.
    """
    recent, active = model.recent, holdings[0] - holdings[1]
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


def _carino(ours: Floats, theirs: Floats) -> Floats:
    """(log(1 + r) - log(1 + b)) / (r - b), for the portfolio's r and the benchmark's b."""
    gap = ours - theirs
    close = np.abs(gap) < 1e-12
    return np.where(close, 1 / (1 + ours), np.log1p(gap / (1 + theirs)) / np.where(close, 1.0, gap))
