"""Where a portfolio's past return came from."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.analysis.stand_ins import with_stand_ins
from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError
from xlrisk.factors.averages import filled
from xlrisk.model.directory import TYPICAL
from xlrisk.model.factor_model import FactorModel
from xlrisk.names import positions_in
from xlrisk.portfolio.factored import Factored


def with_dropped_assets(model: FactorModel, names: list[Any]) -> tuple[pd.Index, Factored]:
    """As `with_stand_ins`. A dropped asset has a typical one's exposures, in its own currency."""
    labels, risk = with_stand_ins(model, names)
    exposures, money = risk.exposures.copy(), model.factor_groups == "Currency"
    for at in range(len(model.assets), len(labels)):
        code = model.directory.currencies.get(labels[at].removesuffix(TYPICAL))
        if code in model.currencies:
            exposures[at, money] = (model.currencies == code) * exposures[at, money].sum()
    return labels, replace(risk, exposures=exposures)


def local_returns(model: FactorModel, labels: pd.Index, rows: int) -> Floats:
    """The holdings' last rows. NaN for cash, and for a stand-in unless it is for a dropped asset."""
    history, recent, count = model.history, model.recent.returns, len(model.assets)
    local = np.full((rows, len(labels)), np.nan)
    local[:, :count] = history.returns[-rows:]
    local[-len(recent) :, :count] = recent
    places = positions_in(labels[count:], [name + TYPICAL for name in history.dropped_names])
    local[:, count + np.flatnonzero(places >= 0)] = history.dropped_returns[
        -rows:, places[places >= 0]
    ]
    return local


def holding_returns(model: FactorModel, risk: Factored, local: Floats) -> Floats:
    """(1 + r)(1 + x) - 1 on the model's last rows, with x the return of each holding's currency."""
    gains = model.history.currency_gains(model.base_place)[-len(local) :]
    foreign, local = gains @ risk.exposures[:, model.factor_groups == "Currency"].T, filled(local)
    return local + foreign + local * foreign


def attribution(
    model: FactorModel, risk: Factored, local: Floats, holdings: list[Floats], rows: Ints
) -> pd.Series:
    """Each factor's part of the compounded return, and the specific part, linked as Carino (1999) does.

    Factor k's part is sum_t c_t x_tk f_tk / c, with x_t the active exposures known before row t, and
    c_t and c Carino's coefficients for that row and for the whole period. `local` has the holdings'
    returns, and `holdings` the weights of the portfolio and its benchmark: all are row x holding,
    on the rows of `model.recent`, of which `rows` count.
    """
    recent, count = model.recent, len(model.assets)
    active = (holdings[0] - holdings[1])[rows]
    factors = filled(model.factor_returns.to_numpy()[-len(local) :][rows])
    money = (model.factor_groups == "Currency").to_numpy()
    exposure = active[:, :count] @ risk.exposures[:count]
    snapshot_of_row = recent.snapshot_of_row[rows]
    for snapshot in np.unique(snapshot_of_row):
        days = np.flatnonzero(snapshot_of_row == snapshot)
        exposure[np.ix_(days, recent.columns)] = active[days, :count] @ recent.snapshots[snapshot]
    # Past the model's assets come stand-ins. Without a return, one earns only what its currency does.
    others, earning = active[:, count:], ~np.isnan(local[rows, count:])
    exposure += np.where(
        money, others @ risk.exposures[count:], others * earning @ risk.exposures[count:]
    )
    parts = exposure * np.where(money, np.expm1(factors), factors)
    returns = holding_returns(model, risk, local)
    ours, theirs = ((returns * weights).sum(axis=1)[rows] for weights in holdings)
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
