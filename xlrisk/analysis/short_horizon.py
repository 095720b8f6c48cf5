"""A portfolio's value at risk over the next days. A model and its backtest both get it here."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlrisk.analysis.replay import OVERLAP_ROWS, Position, is_priced, replay
from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.model.factor_model import FactorModel
from xlrisk.model.history import ReturnHistory
from xlrisk.portfolio.factored import Factored
from xlrisk.var import parametric
from xlrisk.var.empirical import Tail
from xlrisk.var.filtered import Filtered, HalfLives, filter_returns

METHOD = "filtered historical simulation"


@dataclass(frozen=True)
class Modelled:
    """The factor model's view of the holdings, for those that have no fresh prices."""

    risk: Factored  # for one row
    assets: Mask  # of the holdings: those that are its rows, in order
    in_market: Mask  # of its rows: the real assets
    is_currency: Mask  # of its factors


class ShortHorizon:
    """The holdings are the history's assets, then any stand-ins.

    The last filter is kept, since a backtest asks about the same weights row after row.
    """

    def __init__(
        self, history: ReturnHistory, currency_exposures: Floats, base: int, rows_a_year: float
    ) -> None:
        self._history, self._currency_exposures = history, currency_exposures
        self._gains, self._half_lives = history.currency_gains(base), HalfLives.of(rows_a_year)
        self._kept: tuple[Floats, tuple[Ints, Filtered]] | None = None

    @classmethod
    def of_model(cls, model: FactorModel, risk: Factored) -> "ShortHorizon":
        """`risk` is the model's, with stand-ins."""
        exposures = risk.exposures[:, model.factor_groups == "Currency"]
        return cls(model.history, exposures, model.base_place, model.periods_per_year)

    def unpriced(self, weights: Floats, row: int) -> Ints:
        """The holdings whose own history cannot show their risk."""
        held = np.flatnonzero(weights)
        priced = held < self._history.returns.shape[1]
        priced[priced] = is_priced(self._history, held[priced], row)
        return held[~priced]

    def tail(
        self,
        weights: Floats,
        cash: Floats,
        row: int,
        terms: tuple[float, float],
        modelled: Callable[[], Modelled],
    ) -> Tail:
        """From the rows before `row`. `terms` are the confidence and the horizon in rows."""
        if len(self.unpriced(weights, row)):
            tail = self._partly_modelled(weights, cash, row, terms, modelled())
        else:
            tail = self._from_history(weights, cash, row, terms)
        if (weights < 0).any() or (cash < 0).any():
            return tail
        return Tail(*np.minimum(tail, weights.sum() + cash.sum()).tolist())  # all that it has

    def _from_history(
        self, weights: Floats, cash: Floats, row: int, terms: tuple[float, float]
    ) -> Tail:
        held = np.flatnonzero(weights)
        position = Position(held, weights[held], self._currency_exposures[held], cash)
        listing = self._history.first_rows[held].max(initial=0)
        if listing and row < listing + OVERLAP_ROWS:  # the past is still being rescaled
            return self._tail(self._filter(position, row), row, terms)
        key = np.append(weights, cash)
        if self._kept is None or not np.array_equal(key, self._kept[0]):
            self._kept = key, self._filter(position, len(self._history))
        return self._tail(self._kept[1], row, terms)

    def _filter(self, position: Position, rows: int) -> tuple[Ints, Filtered]:
        past = replay(self._history, position, self._gains, rows)
        market = self._history.mean_returns[past.rows]
        return past.rows, filter_returns(past.returns, past.moves, market, self._half_lives)

    @staticmethod
    def _tail(found: tuple[Ints, Filtered], row: int, terms: tuple[float, float]) -> Tail:
        rows, filtered = found
        return filtered.tail(int(rows.searchsorted(row)), *terms)

    def _partly_modelled(
        self, weights: Floats, cash: Floats, row: int, terms: tuple[float, float], model: Modelled
    ) -> Tail:
        """The market, times their beta, stands in for the unpriced holdings.

        The model says how the real portfolio's variance differs from that proxy's. Less of it scales
        the tail down. More is added as an independent risk, with a t5 tail.
        """
        if weights[~model.assets].any():
            return Tail(np.nan, np.nan)
        unpriced, priced = self.unpriced(weights, row), weights.copy()
        priced[unpriced] = 0.0
        risk, market = model.risk, model.in_market / model.in_market.sum()
        local = replace(risk, exposures=risk.exposures * ~model.is_currency)
        with_market = local.times(market)
        beta = float((weights - priced)[model.assets] @ with_market / (market @ with_market))
        held = np.flatnonzero(priced)
        abroad = cash + (weights - priced) @ self._currency_exposures
        position = Position(held, priced[held], self._currency_exposures[held], abroad, beta)
        proxy = self._tail(self._filter(position, row), row, terms)

        currencies = cash + weights @ self._currency_exposures

        def variance(own: Floats) -> float:
            exposure = risk.exposures.T @ own
            exposure[model.is_currency] = currencies
            return float(exposure @ risk.factor_covariance @ exposure + own @ risk.specific(own))

        real = variance(weights[model.assets])
        assumed = variance(priced[model.assets] + beta * market)
        if real < assumed:
            return Tail(*(loss * np.sqrt(max(real, 0.0) / assumed) for loss in proxy))
        rest = _t5_tail(np.sqrt((real - assumed) * terms[1]), terms[0])
        return Tail(*map(float, np.hypot(proxy, rest)))


def _t5_tail(volatility: float, confidence: float) -> Tail:
    multiples = (f("t5 scaled", confidence) for f in (parametric.quantile, parametric.shortfall))
    return Tail(*(volatility * multiple for multiple in multiples))
