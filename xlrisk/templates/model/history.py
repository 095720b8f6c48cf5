"""Today's holdings through the model's past forecasts, for the client report."""

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.estimation import backtest
from xlrisk.estimation.prepare import Prepared
from xlrisk.factors.averages import filled
from xlrisk.inputs.labels import positions_in
from xlrisk.inputs.positions.portfolio import Portfolio
from xlrisk.model.directory import TYPICAL
from xlrisk.templates.kit.form import Progress
from xlrisk.templates.validation.evidence import LEAST_ROWS

_LEAST_COVERED = 0.75  # of the gross weight


def returns_and_forecasts(
    prepared: Prepared, held: Portfolio, benchmark: Portfolio | None, progress: Progress
) -> pd.DataFrame:
    market, money = prepared.market, prepared.market.currencies
    codes = pd.Index([] if money is None else money.names)
    cash = np.flatnonzero(positions_in(codes, market.assets) < 0)
    labels, count = market.assets.append(codes[cash]), len(market.assets)
    sides = np.array([_on(labels, each) for each in (held, benchmark)])
    returns = filled(market.in_base_currency(market.returns))
    if money is not None:
        returns = np.hstack([returns, np.expm1(money.returns_in_base[:, cash])])
    rows = range(backtest.warm_up(prepared), len(returns))
    if len(rows) < LEAST_ROWS:
        raise InputError(
            f"The history has {counted(len(returns), 'return')}, and a report needs "
            f"{rows.start + LEAST_ROWS:,}: a warm-up, and then {LEAST_ROWS} to test. Give more dates."
        )
    table, partial = np.full((len(rows), 2), np.nan), 0
    for at, forecast in enumerate(backtest.estimates(prepared, rows, progress)):
        covered = np.append(forecast.covered, np.ones(len(cash), dtype=bool))
        active = _among(sides, covered)
        if active is not None:
            risk, own = forecast.risk, active[:count][forecast.covered]
            exposure = risk.exposures.T @ own
            exposure[len(exposure) - len(codes) + cash] += active[count:]
            variance = exposure @ risk.factor_covariance @ exposure + own @ risk.specific(own)
            table[at] = returns[rows[at]] @ active, np.sqrt(np.abs(variance))
            partial += bool(sides[:, ~covered].any())
    if partial:
        warn(
            f"On {counted(partial, 'date')} some holdings had no price history. They were left out, "
            "and the other weights were scaled up."
        )
    return pd.DataFrame(table, market.dates[rows.start :], ["Return", "Factor model"])


def _on(labels: pd.Index, portfolio: Portfolio | None) -> Floats:
    """Cash has no return, and a typical asset no history."""
    if portfolio is None:
        return np.zeros(len(labels))
    weights, values = portfolio.weights, np.zeros(len(labels))
    places = labels.map(str).get_indexer(weights.index)
    values[places[places >= 0]] = weights[places >= 0]
    if typical := [name for name in weights.index if name.endswith(TYPICAL)]:
        warn(f"{some_of(typical)} has no history, and counts as cash in this test.")
    return values


def _among(sides: Floats, covered: np.ndarray) -> Floats | None:
    """The portfolio less the benchmark, each scaled up over the covered assets; None if too few are."""
    gross, left = np.abs(sides).sum(axis=1), np.abs(sides) @ covered
    if (left < _LEAST_COVERED * gross).any():
        return None
    scaled = sides * covered * (gross / np.where(left > 0, left, 1.0))[:, None]
    return scaled[0] - scaled[1]
