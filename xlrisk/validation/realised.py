"""What risk and beta turned out to be, looking forward from each date."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.two_speed import bartlett_weights
from xlrisk.results import Findings
from xlrisk.validation.significance import LEVEL, two_sided_p


def default_lags(horizon: int) -> int:
    return min(5, horizon // 4)


def realised_volatility(returns: Floats, horizon: int, lags: int) -> Floats:
    """For each row, the volatility a period of that row and the next `horizon` - 1.

    The mean is taken as 0: removing a short window's own mean would cancel much of the serial
    correlation that is being measured.
    """
    variances = _forward_sums(returns**2, horizon, len(returns))
    for lag, weight in enumerate(bartlett_weights(lags), 1):
        products = returns[lag:] * returns[:-lag]
        variances += 2 * weight * _forward_sums(products, horizon - lag, len(returns))
    return np.sqrt(np.maximum(variances, 0) / horizon)


def realised_variances(returns: Floats, horizon: int, lags: int) -> Floats:
    """The square of `realised_volatility` in the first row alone, for many columns at once."""
    if len(returns) < horizon:
        return np.full(returns.shape[1], np.nan)
    rows = returns[:horizon]
    sums = np.einsum("ti,ti->i", rows, rows)
    for lag, weight in enumerate(bartlett_weights(lags), 1):
        sums += 2 * weight * np.einsum("ti,ti->i", rows[lag:], rows[:-lag])
    return np.maximum(sums, 0) / horizon


def realised_beta(returns: Floats, market: Floats, horizon: int) -> Floats:
    def mean(values: Floats) -> Floats:
        return _forward_sums(values, horizon, len(values)) / horizon

    variances = mean(market**2) - mean(market) ** 2
    usable = np.where(variances > 1e-12 * mean(market**2), variances, np.nan)
    return (mean(returns * market) - mean(returns) * mean(market)) / usable


@dataclass(frozen=True)
class BetaTest(Findings):
    observations: int
    predicted: float
    realised: float
    error: float  # the beta that is left in the returns after hedging at the predicted beta
    standard_error: float
    p_value: float

    def rows(self) -> list[list[object]]:
        verdict = "No bias shown: hedging at the predicted beta leaves no market exposure."
        if self.p_value <= LEVEL:
            verdict = (
                f"Beta is {'under' if self.error > 0 else 'over'}estimated, by "
                f"{abs(self.error):.2f}."
            )
        return [
            ["Predicted beta", self.predicted, "The mean of the forecasts"],
            ["Realised beta", self.realised, "Over the whole period"],
            ["Beta left after hedging", self.error, verdict],
            ["Standard error", self.standard_error, "Allows for changing volatility"],
            ["p-value", self.p_value, None],
            ["Returns", self.observations, None],
        ]


def beta_test(returns: Floats, market: Floats, betas: Floats) -> BetaTest:
    """Regress the hedged return on the market, with White's standard error (HC3)."""
    count, centred = len(returns), market - market.mean()
    spread = centred @ centred
    hedged = returns - betas * market
    error = float(centred @ hedged / spread)
    residuals = (hedged - hedged.mean() - error * centred) / (1 - 1 / count - centred**2 / spread)
    standard_error = float(np.linalg.norm(centred * residuals) / spread)
    p_value = two_sided_p(error if abs(error) > 1e-12 else 0.0, standard_error, count - 2)
    realised = float(centred @ returns / spread)
    return BetaTest(count, float(betas.mean()), realised, error, standard_error, p_value)


def _forward_sums(values: Floats, window: int, length: int) -> Floats:
    """NaN where the window runs past the end or holds a gap."""
    sums = np.full(length, np.nan)
    if len(values) >= window:
        sums[: len(values) - window + 1] = np.convolve(values, np.ones(window), "valid")
    return sums
