"""The holdings through the model's past forecasts, for the client report."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from xlrisk.analysis.past_tails import PastTails
from xlrisk.analysis.short_horizon import METHOD
from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.estimation import backtest
from xlrisk.estimation.prepare import Prepared
from xlrisk.factors.averages import filled
from xlrisk.model.directory import TYPICAL
from xlrisk.names import positions_in
from xlrisk.portfolio.drift import weights_by_row
from xlrisk.templates.kit.form import Progress
from xlrisk.templates.validation.evidence import LEAST_ROWS, Evidence, Terms, from_table
from xlrisk.validation.forecasters import Forecast

_LEAST_COVERED = 0.75  # of the gross weight
_OF_THE_VOLATILITY, _OF_THE_TAIL = ["Return", "Factor model"], ["VaR", "ES"]
_OF_THE_PARTS = {
    "Factor part": ("Factor return", "Factor forecast"),
    "Specific part": ("Specific return", "Specific forecast"),
}
_COLUMNS = [*_OF_THE_VOLATILITY, *chain(*_OF_THE_PARTS.values()), *_OF_THE_TAIL]
# The portfolio's weights, and perhaps its benchmark's: today's, or by date.
Sides = Sequence[pd.Series | pd.DataFrame]


def returns_and_forecasts(
    prepared: Prepared, sides: Sides, confidence: float | None, progress: Progress
) -> pd.DataFrame:
    """With a confidence, also the model's own VaR and shortfall."""
    market, money = prepared.market, prepared.market.currencies
    codes = pd.Index([] if money is None else money.names)
    cash = np.flatnonzero(positions_in(codes, market.assets) < 0)
    labels, count = market.assets.append(codes[cash]), len(market.assets)
    returns = filled(market.in_base_currency(market.returns))
    if money is not None:
        returns = np.hstack([returns, np.expm1(money.returns_in_base[:, cash])])
    weights = [_by_row(side, labels, market.dates, returns) for side in sides]
    first = max(int(np.isnan(side[:, 0]).sum()) for side in weights)
    rows = range(max(backtest.warm_up(prepared), first), len(returns))
    if len(rows) < LEAST_ROWS and first > backtest.warm_up(prepared):
        raise InputError(
            f"The prices have {counted(len(rows), 'return')} after the first date of the holdings, "
            f"and a report needs {LEAST_ROWS}. Add earlier holdings; or keep one date's, to test "
            "them at constant weights."
        )
    if len(rows) < LEAST_ROWS:
        raise InputError(
            f"The history has {counted(len(returns), 'return')}, and a report needs "
            f"{rows.start + LEAST_ROWS:,}: a warm-up, and then {LEAST_ROWS} to test. Give more dates."
        )
    tails = None if confidence is None else PastTails(prepared, confidence)
    table, partial = np.full((len(rows), len(_COLUMNS)), np.nan), 0
    for at, forecast in enumerate(backtest.forecasts(prepared, rows, progress)):
        covered = np.append(forecast.covered, np.ones(len(cash), dtype=bool))
        held = np.array([side[rows[at]] for side in weights])
        active = _among(held, covered)
        if active is not None:
            in_cash = np.eye(len(codes))[:, cash] @ active[count:]
            specific = np.zeros(len(active))  # cash has none
            specific[:count] = active[:count] - forecast.factor_part(active[:count])
            for column, part in ((0, active), (2, active - specific), (4, specific)):
                risk = _volatility(forecast, part[:count], in_cash * (part is not specific))
                table[at, column : column + 2] = returns[rows[at]] @ part, risk
            if tails is not None:
                table[at, -2:] = tails.before(rows[at], active[:count], 1, in_cash)
            partial += bool(held[:, ~covered].any())
    if partial:
        warn(
            f"On {counted(partial, 'date')} some holdings had no price history. They were left out, "
            "and the other weights were scaled up."
        )
    frame = pd.DataFrame(table, market.dates[rows.start :], _COLUMNS)
    return frame.drop(columns=_OF_THE_TAIL) if tails is None else frame


def _volatility(forecast: Forecast, weights: Floats, in_cash: Floats) -> float:
    """The currencies are the last factors."""
    risk, own = forecast.factored, weights[forecast.covered]
    exposure = risk.exposures.T @ own
    exposure[len(exposure) - len(in_cash) :] += in_cash
    variance = exposure @ risk.factor_covariance @ exposure + own @ risk.specific(own)
    return float(np.sqrt(np.abs(variance)))


def evidence_of(table: pd.DataFrame, terms: Terms, origin: str) -> Evidence:
    complete = table[_OF_THE_VOLATILITY].mask(table.isna().any(axis=1), axis=0)
    evidence = from_table(complete, 1, terms, origin)
    tested = table.loc[evidence.dates]
    parts = {
        name: tested[list(columns)].set_axis(["Return", "Forecast"], axis=1)
        for name, columns in _OF_THE_PARTS.items()
    }
    # A portfolio that is all factors, such as cash, leaves only rounding for the other part.
    if all((part["Forecast"] > 1e-6 * tested["Factor model"]).all() for part in parts.values()):
        evidence = replace(evidence, parts=parts)
    if "VaR" not in table:
        return evidence
    var, shortfall = tested[_OF_THE_TAIL].to_numpy().T
    model = replace(evidence.models[0], var=var, shortfall=shortfall, method=METHOD)
    return replace(evidence, models=[model])


def whose_returns(sides: Sides) -> str:
    held, *benchmark = (isinstance(side, pd.DataFrame) for side in sides)
    if not held:
        return (
            "The returns are hypothetical: they are those of today's holdings at constant weights, "
            "and not what the portfolio earned."
        )
    constant = " The benchmark has today's weights throughout, so its returns are hypothetical."
    return (
        "The returns are those of the dated holdings, each kept without trading until the next."
        + constant * (benchmark == [False])
    )


def _by_row(
    side: pd.Series | pd.DataFrame, labels: pd.Index, dates: pd.Index, returns: Floats
) -> Floats:
    """Row x label; NaN before the first date. Cash has no return, and a typical asset no history."""
    table = side if isinstance(side, pd.DataFrame) else side.to_frame().T
    if typical := [name for name in table if name.endswith(TYPICAL)]:
        warn(f"{some_of(typical)} has no history, so in this test alone it counts as cash.")
    weights = table.reindex(columns=labels.map(str), fill_value=0.0).to_numpy()
    if isinstance(side, pd.Series):
        return np.broadcast_to(weights, returns.shape)
    return weights_by_row(weights, dates.searchsorted(table.index, side="right"), returns)


def _among(sides: Floats, covered: np.ndarray) -> Floats | None:
    """The portfolio less the benchmark, each scaled up over the covered assets; None if too few are."""
    gross, left = np.abs(sides).sum(axis=1), np.abs(sides) @ covered
    if (left < _LEAST_COVERED * gross).any():
        return None
    scaled = sides * covered * (gross / np.where(left > 0, left, 1.0))[:, None]
    return scaled[0] - scaled[1:].sum(axis=0)
