"""Two listings of one company: the Engle-Granger test, and the risk of their spread."""

import math
from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.results import Findings


@dataclass(frozen=True)
class Cointegration(Findings):
    statistic: float
    p_value: float
    slope: float
    lags: int
    observations: int

    @property
    def cointegrated(self) -> bool:
        return self.p_value <= 0.05

    def rows(self) -> list[list[object]]:
        verdict = (
            "Cointegrated: the gap between the two keeps closing."
            if self.cointegrated
            else "Not shown to be cointegrated: the two may drift apart."
        )
        return [
            ["p-value", self.p_value, verdict],
            ["Statistic", self.statistic, "Augmented Dickey-Fuller t of the residual"],
            ["Slope", self.slope, "Of the first log price on the second"],
            ["Lags", self.lags, None],
            ["Prices", self.observations, None],
        ]


def engle_granger(first: Floats, second: Floats, lags: int | None = None) -> Cointegration:
    """Fits first = a + b second + e, and tests e for a unit root. Handbook, 7.6.

    The statistic is the t of c in de_t = c e_(t-1) + sum_k g_k de_(t-k). Left open, the number of lags
    is chosen by Akaike's criterion.
    """
    design = np.column_stack([second, np.ones(len(second))])
    line = np.linalg.lstsq(design, first, rcond=None)[0]
    gap = first - design @ line
    if gap @ gap <= 1e-14 * len(gap) * first.var():
        return Cointegration(math.nan, 0.0, float(line[0]), 0, len(gap))
    if lags is None:
        most = min(math.ceil(12 * (len(gap) / 100) ** 0.25), len(gap) // 2 - 2)
        target, lagged = _dickey_fuller(gap, most)
        explained = np.cumsum((np.linalg.qr(lagged)[0].T @ target) ** 2)
        misfit = np.maximum(target @ target - explained, 1e-300)
        lags = int(np.argmin(len(target) * np.log(misfit) + 2 * np.arange(most + 1)))
    target, lagged = _dickey_fuller(gap, lags)
    inverse = np.linalg.pinv(lagged.T @ lagged)
    slopes = inverse @ lagged.T @ target
    noise = ((target - lagged @ slopes) ** 2).sum() / (len(target) - lags - 1)
    statistic = float(slopes[0] / np.sqrt(max(noise * inverse[0, 0], 1e-300)))
    return Cointegration(statistic, _p_value(statistic), float(line[0]), lags, len(gap))


def spread_variance(spread: Floats, month: int, cointegrated: bool) -> tuple[float, float]:
    """The variance of a change in the spread is the first figure plus the second times the rows.

    The line goes through the variances measured over a month and over a quarter.
    """

    def over(rows: int) -> float:
        return float(np.mean((spread[rows:] - spread[:-rows]) ** 2))

    if len(spread) < 12 * month:  # too short to trust the gap to close
        return 0.0, over(1)
    growth = 0.0 if cointegrated else max(over(3 * month) - over(month), 0.0) / (2 * month)
    growth = min(growth, over(month) / month)
    return over(month) - growth * month, growth


def _dickey_fuller(levels: Floats, lags: int) -> tuple[Floats, Floats]:
    steps = np.diff(levels)
    earlier = [steps[lags - lag : len(steps) - lag] for lag in range(1, lags + 1)]
    return steps[lags:], np.column_stack([levels[lags:-1], *earlier])


def _p_value(statistic: float) -> float:
    """MacKinnon's (1994) response surface for two series and a constant."""
    if not -18.86 <= statistic <= 0.92:
        return float(statistic > 0)
    terms = (
        (2.92, 1.5012, 0.039796) if statistic <= -2.62 else (2.1945, 0.64695, -0.29198, -0.042377)
    )
    score = sum(term * statistic**power for power, term in enumerate(terms))
    return 0.5 * math.erfc(-score / math.sqrt(2))
