"""Whether return / forecast is a unit normal."""

from dataclasses import dataclass

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.results import Findings
from xlrisk.validation.bias import FEW_POINTS
from xlrisk.validation.significance import LEVEL


@dataclass(frozen=True)
class Normality(Findings):
    """Skew and kurtosis are the plain moments, without a small-sample correction."""

    observations: int
    mean: float
    deviation: float
    skew: float
    kurtosis: float

    @property
    def jarque_bera(self) -> float:
        return self.observations / 6 * (self.skew**2 + (self.kurtosis - 3) ** 2 / 4)

    @property
    def p_value(self) -> float:
        return float(np.exp(-self.jarque_bera / 2))  # chi-square with 2 degrees of freedom

    @property
    def verdict(self) -> str:
        if self.p_value <= LEVEL:
            fat = self.kurtosis - 3 > 2 * abs(self.skew)
            why = (
                "fat tails"
                if fat
                else "skew"
                if self.kurtosis > 3 - 2 * abs(self.skew)
                else "thin tails"
            )
            return f"Not normal, mainly through {why}: a normal VaR will mislead."
        if self.observations < FEW_POINTS:
            return f"Too few to tell: {self.observations} returns say little about their shape."
        return "No departure from the normal shape is shown."

    def rows(self) -> list[list[object]]:
        return [
            ["Mean", self.mean, "0 is right"],
            ["Standard deviation", self.deviation, "1 is right"],
            ["Skew", self.skew, "0 if normal"],
            ["Kurtosis", self.kurtosis, "3 if normal"],
            ["Jarque-Bera statistic", self.jarque_bera, None],
            ["p-value", self.p_value, self.verdict],
            ["Returns", self.observations, None],
        ]


def normality(ratios: Floats) -> Normality:
    scores = (ratios - ratios.mean()) / ratios.std()
    moments = (float(np.mean(scores**power)) for power in (3, 4))
    return Normality(len(ratios), float(ratios.mean()), float(ratios.std(ddof=1)), *moments)


def qq_ranks(count: int, points: int) -> np.ndarray:
    """Ranks from 1, evenly spread on the normal scale, so that the tails are never thinned."""
    from scipy.special import ndtr

    if points >= count:
        return np.arange(1, count + 1)
    reach = normal_scores(np.array([count]), count)[0]
    return np.unique(np.round(ndtr(np.linspace(-reach, reach, points)) * count + 0.5).astype(int))


def normal_scores(ranks: np.ndarray, count: int) -> Floats:
    from scipy.special import ndtri

    return ndtri((ranks - 0.5) / count)
