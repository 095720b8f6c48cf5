"""How well a model explains and forecasts returns. A figure that does not apply is NaN."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import nan
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.factors.averages import divided, filled
from xlrisk.validation.bias import BiasSummary

# Groups of bias tests, beside the families of portfolios. The last follows a family's name.
FACTORS, SPECIFIC, FACTOR_PART = "Factors", "Specific", ", factor part"
_SIGNIFICANT_T = 1.96


class FactorStatistics(NamedTuple):
    name: str
    group: str
    risk: float  # a year
    mean_t: float  # the mean of |t| in the daily regressions
    significant_share: float  # of those regressions
    alpha: float  # a year, against the market
    alpha_t: float
    beta: float
    beta_t: float


def significance(t: Floats) -> tuple[Floats, Floats]:
    """For each column of t statistics: the mean of |t|, and the share that is significant."""
    sizes, counts = np.abs(filled(t), dtype=float), (~np.isnan(t)).sum(axis=0)
    sums = np.array([sizes.sum(axis=0), (sizes > _SIGNIFICANT_T).sum(axis=0)])
    mean, share = divided(sums, counts, nan)
    return mean, share


class Component(NamedTuple):
    """A principal component's share of variance."""

    in_sample: float
    out_of_sample: float
    used: bool


class LinkedListing(NamedTuple):
    listing: str
    home: str
    p_value: float  # of the test for cointegration
    monthly_spread_risk: float
    slope: float = nan  # as that test estimates it
    slope_used: float = nan


@dataclass(frozen=True)
class BiasRecord:
    """The bias tests month by month, with NaN for what a month lacks.

    Volatilities are annual, and come in threes: the forecast, and what was realised over the month
    and over half a year.
    """

    rows: Ints  # month x its first and last row of the model's history
    groups: NDArray[np.str_]  # of each column of the scores
    scores: Floats  # month x portfolio, asset or factor: return / forecast
    factors: NDArray[np.str_]  # the names of the columns in the group FACTORS
    factor_groups: NDArray[np.str_]
    volatilities: Floats  # month x factor x 3
    specific: Floats  # month x 3

    @property
    def group_names(self) -> list[str]:
        """The portfolios' first."""
        of_portfolios = dict.fromkeys(self.groups[~np.isin(self.groups, [FACTORS, SPECIFIC])])
        return [*map(str, of_portfolios), FACTORS, SPECIFIC]

    def by_group(self, groups: Iterable[str]) -> dict[str, Floats]:
        return {group: self.scores[:, self.groups == group] for group in groups}

    def of_months(self, months: Mask) -> Self:
        dated = ("rows", "scores", "volatilities", "specific")
        return replace(self, **{name: getattr(self, name)[months] for name in dated})


@dataclass(frozen=True)
class BiasTests:
    """The model's record in its own history. Empty if the tests were not run."""

    summaries: tuple[BiasSummary, ...] | None = None
    # Period x family x portfolio: realised over forecast volatility.
    ratios: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    # Family x trait, as in `portfolio.trust.traits`.
    traits: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    record: BiasRecord | None = None  # an older file has none

    @property
    def can_judge_a_forecast(self) -> bool:
        return len(self.ratios) >= 3


@dataclass(frozen=True)
class Diagnostics:
    factors: tuple[FactorStatistics, ...]
    # Row x (R-squared, adjusted R-squared, F), on the dates of the factor returns. A statistical
    # model has no rows.
    regression_fit: Floats
    scree: tuple[Component, ...]
    links: tuple[LinkedListing, ...]
    bias: BiasTests
    # Laid out as the factor returns, but a statistical model has no rows. An older file has none.
    t_statistics: Floats | None = None
