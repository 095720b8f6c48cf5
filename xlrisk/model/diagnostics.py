"""How well a model explains and forecasts returns. A figure that does not apply is NaN."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.validation.bias import BiasSummary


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


@dataclass(frozen=True)
class BiasTests:
    """The model's record in its own history. Empty if the tests were not run."""

    summaries: tuple[BiasSummary, ...] | None = None
    # Period x family x portfolio: realised over forecast volatility.
    ratios: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    # Family x trait, as in `portfolio.trust.traits`.
    traits: Floats = field(default_factory=lambda: np.zeros((0, 0)))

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
