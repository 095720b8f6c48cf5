"""The value at risk that a model built before each row would have given."""

import numpy as np

from xlrisk.analysis.short_horizon import Modelled, ShortHorizon
from xlrisk.arrays import Floats
from xlrisk.estimation.forecast import forecast
from xlrisk.estimation.prepare import Prepared
from xlrisk.model.history import ReturnHistory
from xlrisk.var.empirical import Tail


class PastTails:
    """Weights are on the market's assets. A model is estimated only where a holding is unpriced."""

    def __init__(self, prepared: Prepared, confidence: float) -> None:
        self._prepared, self._confidence = prepared, confidence
        market, money = prepared.market, prepared.market.currencies
        exposures = (
            market.returns.T[:, :0] if money is None else np.eye(len(money.names))[money.of_asset]
        )
        base = 0 if money is None else money.names.index(money.base)
        history = ReturnHistory.of_market(market)
        self._forecaster = ShortHorizon(history, exposures, base, market.rows_a_year)
        self._no_cash = np.zeros(exposures.shape[1])

    def before(self, row: int, weights: Floats, horizon: int, cash: Floats | None = None) -> Tail:
        def modelled() -> Modelled:
            estimate = forecast(self._prepared, row)
            covered, is_currency = estimate.covered, estimate.in_group("Currency")
            return Modelled(estimate.risk.over(horizon), covered, covered[covered], is_currency)

        cash = self._no_cash if cash is None else cash
        return self._forecaster.tail(weights, cash, row, (self._confidence, horizon), modelled)
