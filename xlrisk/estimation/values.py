"""What the steps of a forecast pass on. Its assets are those that the window covers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlrisk.arrays import Floats, Ints, Mask
from xlrisk.estimation.coverage import Coverage
from xlrisk.factors.averages import row_means
from xlrisk.factors.cointegration import Cointegration
from xlrisk.factors.statistical import Components
from xlrisk.model.factors import Factor
from xlrisk.model.market import Market
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.links import Links

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Window:
    """The rows that a forecast rests on, for the assets that it covers."""

    market: Market
    rows: slice  # of the market's; the forecast is for rows.stop
    coverage: Coverage
    covered: Mask  # of the market's assets: those that the arrays below are for
    estimation: Mask  # those that factors may be found in
    market_weights: Floats
    kinship: Floats  # from 1 for an asset like the rest, to 0 for one that does not rise with them
    returns: Floats  # row x asset, synchronised
    weights: Floats  # of the rows, by the correlation half-life; they sum to 1
    day_scales: Floats  # how volatile the market was around each row

    @property
    def mean_returns(self) -> Floats:
        return row_means(self.returns[:, self.estimation])

    def among(self, kept: Mask) -> "Window":
        if kept.all():
            return self
        covered = self.covered.copy()
        covered[covered] = kept
        return replace(
            self,
            covered=covered,
            estimation=self.estimation[kept],
            market_weights=self.market_weights[kept],
            kinship=self.kinship[kept],
            returns=self.returns[:, kept],
        )


@dataclass(frozen=True)
class Follower:
    """r = sum_k slope_k r_leader_k + spread. Places are among the window's assets."""

    asset: int
    leaders: Ints
    slopes: Floats
    spread_variance: float
    spread_share: float  # of its variance
    chosen: tuple[int | None, ...]  # the leaders as they were found; None is the market's index


@dataclass(frozen=True)
class Factors:
    """Some factors, with their exposures B and their returns f."""

    labels: tuple[Factor, ...]
    exposures: Floats  # asset x factor
    returns: Floats  # row x factor

    def __len__(self) -> int:
        return len(self.labels)

    def followed_by(
        self, labels: Sequence[Factor], exposures: Floats, returns: Floats
    ) -> "Factors":
        return Factors(
            (*self.labels, *labels),
            np.hstack([self.exposures, exposures]),
            np.hstack([self.returns, returns]),
        )


@dataclass(frozen=True)
class ReturnsModel:
    """r = B f + u, with what is needed to undo the flattery of having fitted it to these rows."""

    factors: Factors
    residuals: Floats  # u: row x asset
    # Fundamental factor x asset: the weights whose returns those factors' are. They come first.
    mimicking_portfolios: Floats
    regression_leverage: Floats  # by asset: the share of its own variance that those factors absorb
    components: Components  # the statistical factors, which come last

    @classmethod
    def without_factors(cls, returns: Floats) -> "ReturnsModel":
        factors = Factors((), returns.T[:, :0], returns[:, :0])
        no_leverage = np.zeros(returns.shape[1])
        return cls(factors, returns, returns[:0], no_leverage, Components.none(*returns.shape))

    @property
    def has_fundamental_factors(self) -> bool:
        return len(self.mimicking_portfolios) > 0


@dataclass(frozen=True)
class Risk:
    """Q = B F B' + D, for one row."""

    factors: Factors
    factor_covariance: Floats  # F
    specific_variances: Floats  # the diagonal of D
    scree: Floats  # as in `Components`
    fit: tuple[Floats, Floats]  # the residuals (row x asset) and exposures that D mostly rests on
    links: Links = field(default_factory=Links)  # with them, D is as in `Factored`


@dataclass(frozen=True)
class LinkTest:
    listing: int  # among the market's assets
    home: int
    cointegration: Cointegration | None  # None with too few prices


@dataclass(frozen=True)
class Estimate:
    """The forecast for one row."""

    coverage: Coverage
    risk: Factored
    market_weights: Floats
    factors: tuple[Factor, ...]
    factor_returns: Floats  # over the window's rows
    scree: Floats
    links: tuple[LinkTest, ...]
    followers: tuple[Follower, ...] = ()

    @property
    def covered(self) -> Mask:
        return self.coverage.covered

    def in_group(self, group: str) -> Mask:
        return np.array([factor.group == group for factor in self.factors], dtype=bool)
