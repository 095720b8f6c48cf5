"""Li and Miller's search over half-lives and lags."""

from collections.abc import Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.covariance.two_speed import Speeds
from xlrisk.validation import bias, walk_forward
from xlrisk.validation.forecasters import Forecast, TwoSpeed

_BLENDS, _WINDOW = 20, 12


def scores(returns: Floats, candidates: Sequence[Speeds], starts: range) -> Floats:
    """For each candidate: mean Q, mean bias, mean rolling deviation and mean forecast change.

    The test portfolios are each series by itself and seeded blends of them.
    """
    count = returns.shape[1]
    weights = np.hstack([np.eye(count), np.random.default_rng(0).standard_normal((count, _BLENDS))])

    def held(_: int, forecast: Forecast) -> Floats:
        return weights * forecast.covered[:, None]

    rows = []
    for speeds in candidates:
        run = walk_forward.walk(returns, TwoSpeed(speeds), held, starts)
        figures = []
        for outcome, forecast in zip(run.returns.T, run.forecasts.T, strict=True):
            known = ~np.isnan(forecast) & (outcome != 0)
            if known.sum() >= _WINDOW:
                z = outcome[known] / forecast[known]
                rolling = bias.mean_rolling_absolute_deviation(z, _WINDOW)
                figures.append(
                    [
                        bias.q_statistic(z),
                        bias.bias_statistic(z),
                        rolling,
                        bias.forecast_change(forecast[known]),
                    ]
                )
        rows.append(np.mean(figures, axis=0) if figures else np.full(4, np.nan))
    return np.array(rows)
